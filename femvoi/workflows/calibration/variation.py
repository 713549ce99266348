"""How a history's modes vary: with the temperature, over the years, and from record to record.

Each mode's ln f is regressed as level + slope (T − mean) + frost max(−T, 0) + trend (t − t0), with
only those terms that the history can show. Frequencies scatter more while there is ice, so the
least squares are weighted, by a variance that grows with the square of the recent frost.
Neighbouring records are alike, so standard errors come from a jackknife over blocks of time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from femvoi.arrays import Bools, Floats
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.changes.days import daily

FEWEST_RECORDS = 8  # for a term beside the level, and for a correlation
_LEAST_SPREAD = 2.0  # °C
_FROST = -1.0  # °C
_OUTLYING = 6.0  # robust standard deviations: a wrongly identified mode
_BLOCKS = 12
_REWEIGHTINGS = 2
_TERMS = ("level", "slope", "frost", "trend")


@dataclass(frozen=True, eq=False)
class Variation:
    """`terms` and their `errors` are [mode] by name. NaN stands for what cannot be told.

    `scatter` is that of days without ice, and `icy_scatter` that of the days with it.
    """

    terms: dict[str, Floats]
    errors: dict[str, Floats]
    scatter: float
    scatter_se: float
    correlation: float
    correlation_se: float
    persistence: float  # the correlation of a record's residuals with those of the next
    outliers: int
    icy_scatter: float


def climate(history: ModalHistory) -> dict[str, float]:
    """The `mean` and `sd` in °C, and the `swing` if the dates go round the year."""
    known = np.isfinite(history.temperatures)
    if 2 * known.sum() < len(known) or known.sum() < FEWEST_RECORDS:
        return {}
    dated = known & np.isfinite(history.seasons)
    quarters = np.unique(np.floor(4 * history.seasons[dated]))
    if len(quarters) < 4 or dated.sum() < FEWEST_RECORDS:
        degrees = history.temperatures[known]
        return {"mean": float(degrees.mean()), "sd": float(degrees.std(ddof=1))}
    angles, degrees = 2 * np.pi * history.seasons[dated], history.temperatures[dated]
    design = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    fit = np.linalg.lstsq(design, degrees)[0]
    sd = np.std(degrees - design @ fit, ddof=3)
    return {"mean": float(fit[0]), "swing": float(np.hypot(*fit[1:])), "sd": float(sd)}


def variation(history: ModalHistory, mean_temperature: float | None) -> Variation:
    """The regression of a history in the order of time, whose every mode has a frequency."""
    design = np.zeros((len(history.years), len(_TERMS)))
    design[:, 0], design[:, 3] = 1, history.years - history.years[0]
    if mean_temperature is not None:
        design[:, 1] = history.temperatures - mean_temperature
        design[:, 2] = np.maximum(-history.temperatures, 0)
    logs = np.log(history.frequencies)
    shown = np.array([_terms_shown(design[np.isfinite(log)]) for log in logs.T])
    logs[np.isnan(design[:, 1])[:, None] & shown[:, 1]] = np.nan  # cannot be corrected
    design = np.nan_to_num(design)

    widths: Floats = np.ones(logs.shape)
    ice, given = _ice(history), logs.copy()
    for _ in range(_REWEIGHTINGS):
        raw = given - design @ np.nan_to_num(_regress(design, logs, shown, widths)[0])
        widths = np.column_stack([_widths(residual, ice) for residual in raw.T])
        logs = np.where(np.transpose([*map(_outlying, (raw / widths).T)]), np.nan, given)
    outliers = int(np.sum(np.isfinite(given) & np.isnan(logs)))

    def estimates(rows: Bools) -> Floats:
        terms, left = _regress(design[rows], logs[rows], shown, widths[rows])
        left = left / widths[rows]
        return np.append(terms, (_scatter(left, shown.sum(axis=1)), _correlation(left)))

    count = min(_BLOCKS, len(logs))
    blocks = np.arange(len(logs)) * count // len(logs)
    whole = estimates(blocks >= 0)
    errors = np.full(whole.shape, np.nan)
    if count > 2:
        errors = np.std([estimates(blocks != k) for k in range(count)], axis=0) * (count - 1) ** 0.5
    residuals = _regress(design, logs, shown, widths)[1]
    icy = _scatter(residuals[ice > -_FROST], np.zeros(1)) if (widths > 1).any() else np.nan
    residuals = residuals / widths
    return Variation(
        dict(zip(_TERMS, whole[:-2].reshape(len(_TERMS), -1), strict=True)),
        dict(zip(_TERMS, errors[:-2].reshape(len(_TERMS), -1), strict=True)),
        scatter=float(whole[-2]),
        scatter_se=float(errors[-2]),
        correlation=float(whole[-1]),
        correlation_se=float(errors[-1]),
        persistence=_uncentred_correlation(residuals[1:].ravel(), residuals[:-1].ravel()),
        outliers=outliers,
        icy_scatter=icy,
    )


def _ice(history: ModalHistory) -> Floats:
    """Each record's recent frost in °C, as the change detector takes it."""
    if not (history.temperatures < _FROST).any():
        return np.zeros(len(history.years))
    logs = np.log(history.frequencies)
    days = daily(history.years, logs, history.temperatures, history.seasons, np.empty(0))
    return np.repeat(days.ice, np.diff(days.firsts))


def _widths(residuals: Floats, ice: Floats) -> Floats:
    """Each record's sd over that without ice, √(1 + (k ice)²); 1 unless the data show a k.

    The likelihood is Student's, which a false pole does not lead.
    """
    seen = np.isfinite(residuals)
    sizes, icy = np.abs(residuals[seen]), ice[seen]
    if min(np.sum(icy > -_FROST), np.sum(icy < -_FROST)) < FEWEST_RECORDS or not np.median(sizes):
        return np.ones(len(ice))

    def loss(log_sd: float, k: float) -> float:
        sds = np.median(sizes) * np.exp(log_sd) * np.hypot(1, k * icy)
        return float(np.sum(np.log(sds) + 2.5 * np.log1p((sizes / sds) ** 2 / 4)))

    best = optimize.minimize(lambda x: loss(*x), [0, 0.5], method="Nelder-Mead")
    plain = optimize.minimize_scalar(loss, args=(0,), bounds=(-5, 5))
    return np.hypot(1, best.x[1] * ice * (2 * (plain.fun - best.fun) > np.log(len(sizes))))


def _outlying(residuals: Floats) -> Bools:
    if np.isfinite(residuals).sum() < FEWEST_RECORDS:
        return np.zeros(len(residuals), bool)
    off = np.abs(residuals - np.nanmedian(residuals))
    return off > _OUTLYING * max(1.4826 * np.nanmedian(off), 1e-3)


def _terms_shown(design: Floats) -> list[bool]:
    known = design[np.isfinite(design[:, 1])]
    slope = len(known) >= FEWEST_RECORDS and known[:, 1].std() >= _LEAST_SPREAD
    sides = np.sum(known[:, 2] > -_FROST), np.sum(known[:, 2] == 0)
    # Within less than two years, a trend would take up a part of the seasons.
    trend = len(design) >= FEWEST_RECORDS and np.ptp(design[:, 3]) >= (0.9 if slope else 1.9)
    return [True, bool(slope), bool(slope and min(sides) >= FEWEST_RECORDS), bool(trend)]


def _regress(design: Floats, logs: Floats, shown: Bools, widths: Floats) -> tuple[Floats, Floats]:
    """Terms [term, mode] and residuals [record, mode]."""
    terms, residuals = np.full(shown.T.shape, np.nan), np.full(logs.shape, np.nan)
    for mode, log in enumerate(logs.T):
        if (rows := np.isfinite(log)).any():
            own = design[rows][:, shown[mode]]
            sds = widths[rows, mode]
            fit = np.linalg.lstsq(own / sds[:, None], log[rows] / sds)[0]
            if shown[mode, 2] and (frost := own[:, 2]).any():
                # Weights favour night frosts that leave no ice, and would flatten the bend.
                fit[2] += frost @ (log[rows] - own @ fit) / (frost @ frost)
            terms[shown[mode], mode] = fit
            residuals[rows, mode] = log[rows] - own @ fit
    return terms, residuals


def _scatter(residuals: Floats, fitted: Floats) -> float:
    freedom = np.maximum(np.isfinite(residuals).sum(axis=0) - fitted, 0)
    return float(np.sqrt(np.nansum(residuals**2) / freedom.sum())) if freedom.max() > 1 else np.nan


def _correlation(residuals: Floats) -> float:
    """The residuals' mean correlation over all pairs of modes."""
    pairs = zip(*np.triu_indices(residuals.shape[1], 1), strict=True)
    found = np.array([_uncentred_correlation(residuals[:, i], residuals[:, j]) for i, j in pairs])
    return float(np.nanmean(found)) if np.isfinite(found).any() else np.nan


def _uncentred_correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first + second)
    size = np.linalg.norm(first[both]) * np.linalg.norm(second[both])
    enough = both.sum() >= FEWEST_RECORDS and size > 1e-18
    return float(first[both] @ second[both] / size) if enough else np.nan
