"""Whether the model can explain the data at all.

A posterior always exists, however wrong the model. So the data are held against the posterior's
best point, where each error over its assumed size should be a standard normal.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Paths
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.inspection import Findings
from femvoi.inference.kalman import Filtered, whitened
from femvoi.inference.likelihood import Problem
from femvoi.inference.observations import IndependentSeries, Series
from femvoi.study.schema import Study
from femvoi.surrogate.lookup import values_at

CHANCE = 1e-4  # of a false alarm from each test
_POOLED = 2.0  # a bin's variance is itself an estimate, and may be off by this factor


def misfits(
    study: Study,
    corrected: ModalHistory,
    problem: Problem,
    best: Paths,
    fitted: Floats,
    gauges: Series | None,
) -> Iterator[str]:
    """What speaks against the model at `best`, whose frequencies [record, mode] are `fitted`.

    Of the problem's series, that of the `gauges` holds the history's readings.
    """
    if study.belief is None and "eigenvalues" in study.updating.data:
        yield from _of_frequencies(corrected, fitted, study.updating.error)
    for data, records in problem.records.items():
        path = problem.deterioration.log_damage_of(best, data.times)
        if isinstance(data, IndependentSeries) and data.data.seen.any():
            yield from _of_shapes(data, records, path)
        if isinstance(data, Series):
            slack = _POOLED if len(data.times) < len(fitted) else 1.0
            names = [*corrected.readings] if data is gauges else []
            yield from _of_innovations(study, data.of_life(0), data.times, path[0], slack, names)
        if isinstance(data, Findings):
            yield from _of_inspections(study, data, path[0])


def prior_distance(point: Floats) -> float | None:
    """The distance from the prior's centre in standard deviations, if the prior rules it out."""
    distance = float(np.linalg.norm(point))
    return distance if _chi2_tail(distance**2, len(point)) < CHANCE else None


def critical_value(count: float) -> float:
    """The Bonferroni critical value for `count` tests."""
    return float(-special.ndtri(CHANCE / 2 / max(count, 1)))


def _of_frequencies(history: ModalHistory, fitted: Floats, error: float) -> Iterator[str]:
    """The plainest finding: one value, one mode's bias, or the scatter of all."""
    errors = ((fitted / history.frequencies) ** 2 - 1) / error  # Kamariotis et al., eq. 6
    counts, errors = np.isfinite(errors).sum(axis=0), np.nan_to_num(errors)
    if not counts.any():
        return
    bias = np.abs(errors.sum(axis=0)) / np.sqrt(np.maximum(counts, 1))
    row, mode = np.unravel_index(np.abs(errors).argmax(), errors.shape)
    worst = abs(errors[row, mode])
    if worst > critical_value(counts.sum()) and worst >= bias.max():
        found, expected = history.frequencies[row, mode], fitted[row, mode]
        yield (
            f"f{mode + 1} in year {history.years[row]:g} is {found:.4g} Hz,"
            f" where the best fit gives {expected:.4g} Hz"
        )
    elif bias.max() > critical_value(len(counts)):
        mode = bias.argmax()
        gap = np.nanmean(history.frequencies[:, mode] / fitted[:, mode]) - 1
        side = "above" if gap > 0 else "below"
        yield f"f{mode + 1} lies {abs(gap):.1%} {side} the best fit on average"
    elif _chi2_tail(np.sum(errors**2), counts.sum()) < CHANCE:
        spread = np.sqrt(np.sum(errors**2) / counts.sum())
        yield f"the eigenvalues scatter by {spread:.2g} times updating.error"


def _of_shapes(series: IndependentSeries, records: Ints, path: Floats) -> Iterator[str]:
    """A chi-squared test of the shapes alone, under the paper's likelihood."""
    data = series.data
    shapes = replace(series, data=data._replace(inverse_eigenvalues=0 * data.inverse_eigenvalues))
    squares = -2 * shapes.log_likelihoods(records[:1], records, path[None], np.empty(0))[0, 0]
    free = max(data.seen.sum() * (data.directions.shape[-1] - 1), 1)
    if _chi2_tail(squares, free) < CHANCE:
        yield f"the shapes are off by {np.sqrt(squares / free):.2g} times updating.error"


def _of_innovations(
    study: Study, records: Filtered, times: Floats, path: Floats, slack: float, gauges: list[str]
) -> Iterator[str]:
    """Tests of the Kalman filter's innovations: the largest, and their sum of squares."""
    gains, modes = records.filter, records.filter.whiteners.shape[1]
    model = [values_at(records.frequencies, path)]
    if gains.shape_gains.size:
        model.append(values_at(records.shapes, path))
    residuals = (records.data - np.hstack(model))[..., None]
    errors, shapes = np.hsplit(np.hstack(list(whitened(gains, residuals))).T, [modes])
    allowed = "what [discrepancy] allows" if study.belief else "updating.error"
    allowed = "what [gauges] allows" if gauges else allowed
    names = gauges or [f"f{mode + 1}" for mode in range(modes)]

    def spread(errors: Floats, count: int) -> float | None:
        squares = float(np.sum(errors**2))
        too_large = count and _chi2_tail(squares / slack, count) < CHANCE
        return float(np.sqrt(squares / count)) if too_large else None

    count = int(np.count_nonzero(gains.whiteners.any(axis=2))) if study.belief or gauges else 0
    row, mode = np.unravel_index(np.abs(errors).argmax(), errors.shape)
    if count and abs(worst := errors[row, mode]) > slack**0.5 * critical_value(count):
        # Whitening passes one mode's error on to the later ones; each given all others does not.
        whitener = gains.whiteners[row]
        alone = errors[row] @ whitener / np.maximum(np.linalg.norm(whitener, axis=0), 1e-30)
        if np.abs(alone).max() > abs(worst):
            mode = np.abs(alone).argmax()
            worst = alone[mode]
        side = f"{abs(worst):.0f} standard deviations too {'high' if worst > 0 else 'low'}"
        yield f"{names[mode]} in year {times[row]:.4g} is {side} for {allowed}"
    elif ratio := spread(errors, count):
        what = "readings" if gauges else "frequencies"
        yield f"the {what} scatter by {ratio:.2g} times {allowed}"
    if ratio := spread(shapes, int(np.count_nonzero(gains.shape_whiteners))):
        yield f"the shapes are off by {ratio:.2g} times {allowed}"


def _of_inspections(study: Study, findings: Findings, path: Floats) -> Iterator[str]:
    life = np.zeros(1, int)
    errors = np.array([findings.errors(life, k, at[None, None])[0, 0] for k, at in enumerate(path)])
    row, entry = np.unravel_index(np.nanargmax(np.abs(errors)), errors.shape)
    if abs(errors[row, entry]) > critical_value(np.isfinite(errors).sum()):
        found = max(np.exp(findings.logs[0, row, entry]) - findings.floors[row], 0)
        yield (
            f"the inspection of year {findings.times[row]:.4g} found {study.entry_names[entry]} ="
            f" {found:.3g}, where the best fit gives {np.exp(path[row, entry]):.3g}"
        )


def _chi2_tail(squares: float, freedom: float) -> float:
    return float(special.chdtrc(freedom, squares))
