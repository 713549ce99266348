"""The same identification through pyOMA2, as an independent reference."""

import logging
from functools import cache
from typing import Any

import numpy as np

from femvoi.arrays import Complexes, Floats
from femvoi.modal.ssi import physical_modes
from femvoi.records import Modes


def identify_modes(signals: Floats, sampling_rate: float, block_rows: int, order: int) -> Modes:
    """The counterpart of `ssi.identify_modes`, on all channels and in double precision."""
    signals = np.ascontiguousarray(signals, float)
    return physical_modes(*poles_of(signals, sampling_rate, block_rows, order, "cov"))


def poles_of(
    signals: Floats, sampling_rate: float, block_rows: int, order: int, method: str
) -> tuple[Complexes, Complexes]:
    """Poles and their shapes [pole, channel], from the Hankel matrix of pyOMA2's `method`."""
    ssi = ssi_functions()
    with np.errstate(divide="ignore", invalid="ignore"):
        hankel, _ = ssi.build_hank(signals, signals, block_rows, method)
        observability, transitions, outputs, _ = ssi.SSI_fast(hankel, block_rows, order, order)
        _, _, shapes, poles, *_ = ssi.SSI_poles(
            observability, transitions, outputs, order, 1 / sampling_rate, order, HC=False
        )
    # A negative real eigenvalue has no conjugate, and lands on the Nyquist frequency.
    upper = (poles[:, -1].imag > 0) & ~np.isclose(poles[:, -1].imag, np.pi * sampling_rate)
    return poles[upper, -1], shapes[upper, -1]


@cache
def ssi_functions() -> Any:
    """`pyoma2.functions.ssi`, with what its import does to NumPy and logging undone."""
    plots = logging.getLogger("matplotlib")
    level = plots.level
    with np.errstate():
        from pyoma2.functions import ssi
    plots.setLevel(level)
    logging.getLogger("pyoma2").handlers.clear()
    logging.getLogger("pyoma2").setLevel(logging.WARNING)
    ssi.trange = range  # its progress bars have no switch that leaves other bars alone
    return ssi
