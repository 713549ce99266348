"""The results of a calibration."""

from dataclasses import dataclass
from typing import Any

from femvoi.structure.dynamics import Kind
from femvoi.workflows.advice.alarms import Alarm

# What a model is taken to be off by before any data, which counts as much as two spare modes.
USUAL_BIAS, USUAL_SHAPE_BIAS, USUAL_WEIGHT = 0.02, 0.03, 2


@dataclass(frozen=True)
class PairedMode:
    """A measured mode in Hz, at the mean temperature and the first record's time; NaN is unknown.

    `mode` is the model's number for it, or None if the model has no such mode.
    """

    column: int
    measured: float
    measured_se: float
    mode: int | None
    kind: Kind | None
    before: float
    fitted: float
    mac: float
    slope: float
    slope_se: float
    frost: float
    frost_se: float


@dataclass(frozen=True)
class Parameter:
    """A `factor` on the study's value, with the standard error of its logarithm."""

    name: str
    factor: float
    log_se: float
    determined: bool


@dataclass(frozen=True)
class Calibration:
    """A fitted model. `changes` are for `load_study`, and `lines` are the same as TOML."""

    name: str
    records: int
    damage: tuple[float, ...]
    modes: tuple[PairedMode, ...]
    parameters: tuple[Parameter, ...]
    scatter: float
    scatter_se: float
    correlation: float
    correlation_se: float
    notes: tuple[str, ...]
    changes: dict[str, Any]
    lines: str
    alarms: tuple[Alarm, ...] = ()
