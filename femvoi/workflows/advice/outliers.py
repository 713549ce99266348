"""False poles and typing errors in a long history, which a normal likelihood would follow.

A value is held against the running median of its mode. That median follows a trend or a lasting
step exactly, and is the value itself at either end, so no sign of damage is taken out.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from femvoi.arrays import Bools, Floats
from femvoi.files.guards import warn
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference import kalman
from femvoi.sensing.discrepancy import Discrepancy, Weather
from femvoi.workflows.advice.misfit import critical_value
from femvoi.workflows.advice.pooling import MOST_BINS

_WINDOW = 7  # rows, of which three may be outliers


def without_outliers(history: ModalHistory, assumed: Discrepancy, own: Floats) -> ModalHistory:
    """The history with outliers as missed modes. `own[mode]` is identification's variance."""
    outliers = np.zeros(history.frequencies.shape, bool)
    weather = Weather(history.seasons, history.temperatures)
    one = kalman.readings_of(assumed, weather, np.zeros(1))
    factors, climate = one.loadings[:, 0], assumed.climate
    steepest = np.abs([(0, 0), climate.slope, climate.frost] if climate else [(0, 0)]) @ [1, 2]
    for mode, values in enumerate(history.frequencies.T):
        allowed = np.sqrt(one.noise[:, 0, 0] + own[mode])
        outliers[:, mode] = outlying(np.log(values), allowed, factors, steepest, outliers.size)
    if not outliers.any():
        return history
    row, mode = np.argwhere(outliers)[-1]
    warn(
        f"{history.source}: left out, as far from the rows on both sides: {outliers.sum():,} of"
        f" {np.isfinite(history.frequencies).sum():,} frequencies. The last is f{mode + 1} ="
        f" {history.frequencies[row, mode]:g} Hz in year {history.years[row]:.3f}"
    )
    return replace(
        history,
        frequencies=np.where(outliers, np.nan, history.frequencies),
        shapes=np.where(outliers[..., None], np.nan, history.shapes),
    )


def outlying(values: Floats, sds: Floats, factors: Floats, slopes: Floats, tests: int = 0) -> Bools:
    """Which rows lie further from the running median than `factors` times `slopes` explain.

    The rows' own deviations count if they exceed the `sds`. A short history has no outliers.
    """
    found, rows = np.zeros(len(values), bool), np.flatnonzero(np.isfinite(values))
    if len(rows) > MOST_BINS:
        deviations = _deviations(values[rows])
        limits = np.maximum(sds[rows], np.quantile(deviations, 0.68))
        limits *= critical_value(tests or len(values))
        found[rows] = deviations > limits + _deviations(factors[rows]) @ slopes
    return found


def _deviations(values: Floats) -> Floats:
    """The absolute deviations of each column from its running median."""
    medians = np.apply_along_axis(ndimage.median_filter, 0, values, _WINDOW, mode="nearest")
    return np.abs(values - medians)
