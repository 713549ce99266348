"""Forecasts of a monitored series, with its outliers, shifts and reliability indices."""

import warnings
from dataclasses import dataclass, field, fields

import numpy as np
from scipy import special

from femvoi.arrays import Bools, Floats
from femvoi.companions.forecasting.cycle_fit import fit_cycle
from femvoi.companions.forecasting.cycles import Cycle, days_in_a_unit, periods_of
from femvoi.companions.forecasting.dynamic_fit import fit_dynamics, starting_level
from femvoi.companions.forecasting.dynamic_linear import Dynamics, Monitor, by_model, combine, track
from femvoi.companions.forecasting.initial_information import Mixture
from femvoi.companions.forecasting.model_file import ForecastModel
from femvoi.companions.forecasting.shifts import (
    Change,
    lasting_changes,
    lasting_restarts,
    steady_drift,
)
from femvoi.errors import FemvoiWarning
from femvoi.files.tables.series import DAY, Series
from femvoi.records import Estimate
from femvoi.reliability.updating import fosm_index


@dataclass(frozen=True)
class Step:
    """The forecast of one value from those before it. What does not apply is None.

    `cumulative_factor` is that of the recent run that fits worst, and `log_total_factor` the
    logarithm of the product over all values kept. `model_means` are the forecasts combined.
    """

    time: float | str
    observed: float | None
    mean: float
    variance: float
    lower: float
    upper: float
    bayes_factor: float | None
    cumulative_factor: float | None
    log_total_factor: float
    outlier: bool
    shift: bool
    beta: float | None
    model_means: list[float]
    model_variances: list[float]


@dataclass(frozen=True)
class Forecast:
    """`coverage` is the share of all values, outliers too, inside the band meant to hold `band`."""

    settings: Dynamics
    estimated: tuple[str, ...]
    initial: tuple[Mixture, ...]
    combination: str
    band: float
    coverage: Estimate
    steps: tuple[Step, ...]
    ahead: tuple[Step, ...]
    series: Series = field(repr=False)
    periods: tuple[float, ...] = ()  # of the cycles, in the unit of the times
    changes: tuple[Change, ...] = ()


def forecast(series: Series, model: ForecastModel | None = None, ahead: int = 1) -> Forecast:
    """Forecasts each value of a series from those before it, and flags outliers and shifts.

    Args:
        series: From `read_series`.
        model: From `load_forecast_model`. What it leaves open is estimated.
        ahead: The number of steps past the end.

    Returns:
        The `steps` and those `ahead`, each with its mean and band in the series' unit, and the
            share of the values that the band held, `coverage`.
    """
    model, count = model or ForecastModel(), len(series.times)
    step = model.step or _usual_step(series.times)
    monitor = Monitor(**model.outliers.model_dump())
    cycle, dynamics, estimated = _fitted(series, model, step, monitor)
    initial = tuple(entry.as_mixture() for entry in model.initial) or (
        starting_level(series.times, series.values, dynamics, cycle),
    )

    times = np.r_[series.times, series.times[-1] + step * np.arange(1, ahead + 1)]
    values = np.r_[series.values, np.full(ahead, np.nan)]
    filtered = track(times, values, dynamics, initial, monitor, cycle)
    mean, variance = combine(filtered, initial, model.combination)
    half = special.ndtri((1 + model.band) / 2) * np.sqrt(variance)  # eq. 26
    log_factor = monitor.log_factor(filtered.error)
    beta: Floats = np.full(len(times), np.nan)
    if limit := model.reliability:
        beta = fosm_index(mean, variance, limit.capacity, limit.factor)
    levels = series.values - (cycle.at(series.times) if cycle else 0)
    jumps = np.where(filtered.shift, values - mean, 0)[:count]
    shifts, changes = _shifts(series, levels, jumps, dynamics, model)
    model_means, model_variances = by_model(filtered, initial)
    columns = {
        "observed": values,
        "mean": mean,
        "variance": variance,
        "lower": mean - half,
        "upper": mean + half,
        "bayes_factor": np.exp(log_factor),
        "cumulative_factor": np.exp(filtered.log_cumulative),
        "log_total_factor": np.nancumsum(np.where(filtered.outlier, 0, log_factor)),
        "outlier": filtered.outlier,
        "shift": np.pad(shifts, (0, ahead)),
        "beta": beta,
        "model_means": model_means,
        "model_variances": model_variances,
    }
    cells = (_with_none(columns[own.name]) for own in fields(Step)[1:])
    steps = tuple(map(Step, _labels(series, times), *cells))
    result = Forecast(
        settings=dynamics,
        estimated=estimated,
        initial=initial,
        combination=model.combination,
        band=model.band,
        coverage=_coverage((np.abs(values - mean) <= half)[~np.isnan(values)], model.band),
        steps=steps[:count],
        ahead=steps[count:],
        series=series,
        periods=cycle.periods if cycle else (),
        changes=tuple(changes),
    )
    _warn_of_shifts(result)
    return result


def _fitted(
    series: Series, model: ForecastModel, step: float, monitor: Monitor
) -> tuple[Cycle | None, Dynamics, tuple[str, ...]]:
    """The series' cycle if it has one, the filter's settings, and the names of those estimated."""
    given = {"variance": model.variance, "discount": model.discount, "drift": model.drift}
    estimated = [name for name, value in given.items() if value is None]
    # A variance or a discount that is given with no periods describes a model without any.
    wanted = () if model.periods is None and (model.variance or model.discount) else model.periods
    periods = periods_of(series, wanted, step)
    cyclic = fit_cycle(series.times, series.values, step, periods, bool(wanted), **given)
    if cyclic is None:
        dynamics = fit_dynamics(series.times, series.values, step, monitor, **given)
        return None, dynamics, tuple(estimated)
    # The level's random walk stands in for a discount.
    estimated = ["wander" if name == "discount" else name for name in estimated]
    estimated += ["passing", "memory"] + ["periods"] * (not wanted)
    return *cyclic, tuple(estimated)


def _shifts(
    series: Series, levels: Floats, jumps: Floats, dynamics: Dynamics, model: ForecastModel
) -> tuple[Bools, list[Change]]:
    """The rows marked as shifts, and the lasting changes, of which each is marked once."""
    unit, times = days_in_a_unit(series), series.times - series.times[0]
    drift = model.drift or 0.0
    if model.drift is None and dynamics.drift:
        drift = steady_drift(times, levels)
    days, levels, step = times * unit, levels - drift * times, dynamics.step * unit
    brief = model.outliers.run * step <= 1  # else a run of outliers takes more than a day
    shifts = lasting_restarts(days, levels, jumps) if brief else jumps != 0
    noise = float(np.sqrt(dynamics.variance * min(step, 1)))
    changes = lasting_changes(days, levels, noise, model.false_alarms)
    for change in changes:
        last = days[change.found] + model.outliers.run * step
        near = (days >= days[change.onset] - 1) & (days <= last)
        shifts[change.found] |= not shifts[near].any()
    return shifts, changes


def change_text(result: Forecast, change: Change) -> str:
    onset, found = (time_text(result.steps[row].time) for row in (change.onset, change.found))
    return (
        f"a {'fall' if change.size < 0 else 'rise'} of {abs(change.size):.3g} (sd {change.sd:.2g})"
        f" from {onset}, found at {found}, which {'goes on' if change.ongoing else 'has ended'}"
    )


def time_text(time: float | str) -> str:
    return time if isinstance(time, str) else f"{time:.12g}"


def _usual_step(times: Floats) -> float:
    """The mean of the steps near the median, so that rounded times do not bias it."""
    if len(times) < 2:
        return 1.0
    steps = np.diff(times)
    middle = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - middle) <= 0.1 * middle].mean())


def _labels(series: Series, times: Floats) -> list:
    if series.origin is None:
        return times.tolist()
    milliseconds = np.round(times * (DAY / np.timedelta64(1, "ms"))).astype("timedelta64[ms]")
    moments = series.origin + milliseconds
    own = moments[: len(series.times)]
    if (moments == moments.astype("datetime64[D]")).all():
        return np.datetime_as_string(moments, "D").tolist()
    whole = (own == own.astype("datetime64[s]")).all()
    return np.datetime_as_string(moments, "s" if whole else "ms").tolist()


def _with_none(column: Floats | Bools) -> list:
    return [None if value != value else value for value in column.tolist()]


def _coverage(inside: Bools, band: float) -> Estimate:
    share = float(inside.mean())
    if abs(share - band) > max(3 * (band * (1 - band) / len(inside)) ** 0.5, 0.03):
        message = f"the {100 * band:g}% band holds {share:.0%} of the values, so do not rely on it"
        warnings.warn(message, FemvoiWarning, stacklevel=3)
    return Estimate(share, (share * (1 - share) / len(inside)) ** 0.5)


def _warn_of_shifts(result: Forecast) -> None:
    for change in [change for change in result.changes if change.ongoing][-3:]:
        warnings.warn(f"the level shows {change_text(result, change)}", FemvoiWarning, stacklevel=3)
    if times := [time_text(step.time) for step in result.steps if step.shift]:
        more = f" and {len(times) - 3} later times" if len(times) > 3 else ""
        message = f"a shift in level was found at {', '.join(times[:3])}{more}, and followed"
        if len(times) >= 10:
            message += "; if the series has a cycle that was not found, give its period"
        warnings.warn(message, FemvoiWarning, stacklevel=3)
