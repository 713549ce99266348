"""Gauges' readings in a real history: their columns, and their likelihood.

Within a bin of time, a gauge's rows are moved to the bin's mean temperature, and pooled into one
reading. Their variance is inflated for their neighbours, as that of the frequencies is.
"""

from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.observations import Series
from femvoi.sensing.discrepancy import Climate, Weather
from femvoi.sources.gauge import LEAST_FLOOR, Gauge, Gauges
from femvoi.study.keys.monitoring import Layout
from femvoi.study.schema import Study
from femvoi.workflows.advice.inflation import neighbour_inflation
from femvoi.workflows.advice.likelihood import Breaks
from femvoi.workflows.advice.outliers import outlying
from femvoi.workflows.advice.pooling import pooled_channels, step_factors

_TREND = 1e3  # scatters a year: a deviation wide enough for any gauge


@dataclass(frozen=True, eq=False)
class GaugeLikelihood:
    """The gauges' `records`, as rows or bins, which are `worth` so many independent rows."""

    records: Series
    worth: float


def column_names(layout: Layout) -> dict[str, list[str]]:
    """The headings that each gauge's column may have, by its name: `sonar`, or `tiltmeter2`."""
    kinds, found = [site.kind for site in layout.gauges], {}
    for k, kind in enumerate(kinds):
        number = kinds[: k + 1].count(kind)
        own = [kind] * (kinds.count(kind) == 1) + [f"{kind}{number}", f"{kind}_{number}"]
        found[own[0]] = [*own, f"g{k + 1}", f"gauge{k + 1}"]
    return found


def headings(layout: Layout) -> list[str]:
    """Every heading that the column of one of the layout's gauges may have."""
    return [heading for own in column_names(layout).values() for heading in own]


def as_the_gauges(study: Study, history: ModalHistory, layout: Layout) -> ModalHistory:
    """The history with one reading for each of the layout's gauges. Damage becomes ln D."""
    readings = {}
    for (name, own), site in zip(column_names(layout).items(), layout.gauges, strict=True):
        given, kind = [each for each in own if each in history.readings], study.gauges[site.kind]
        if given[1:]:
            raise InputError(f"{history.source}: {given[0]} and {given[1]} are one gauge")
        values = history.readings[given[0]] if given else np.full(len(history.years), np.nan)
        if kind.reads == "damage":
            floor = kind.floor or 0.0
            for value in values[values + floor <= 0][:1].tolist():
                raise InputError(
                    f"{history.source}: {given[0]} = {value:g} cannot be weighed on a scale of"
                    f" ratios; give as gauges.{site.kind}.floor the least damage that shows"
                )
            values = np.log(values + max(floor, LEAST_FLOOR))
        readings[name] = values
    if missing := [name for name, values in readings.items() if np.isnan(values).all()]:
        warn(f"{history.source}: has no readings of {', '.join(missing)}")
    return replace(history, readings=readings if len(missing) < len(readings) else {})


def gauge_likelihood(
    gauges: Gauges, history: ModalHistory, climate: Climate | None, breaks: Breaks
) -> GaugeLikelihood:
    """The readings' likelihood. Without a `climate`, the history's temperatures make one."""
    times, bins, known = history.years, breaks.bins, np.isfinite(history.temperatures)
    if climate is None and known.any():
        degrees = history.temperatures[known]
        climate = Climate(degrees.mean(), 0, degrees.std(), (0, 0), (0, 0))
    weather = Weather(history.seasons, history.temperatures)
    warmth: Floats = np.zeros(len(times))
    warmth_variance = warmth
    if climate:
        climate = replace(climate, measured=True)
        effects, effect_variances = climate.expected_effects(weather)
        warmth, warmth_variance = effects[:, 0], effect_variances[:, 0, 0]
    counts = np.diff(bins.firsts, append=len(times))
    mean_warmth = np.add.reduceat(warmth, bins.firsts) / counts
    warmer, pooled = warmth - mean_warmth.repeat(counts), len(counts) < len(times)
    steps = step_factors(times, np.union1d(breaks.steps, breaks.jumps))
    course, columns = np.column_stack([np.ones(len(times)), warmth, steps]), []
    for gauge, (name, values) in zip(gauges.gauges, history.readings.items(), strict=True):
        slope, slope_sd = np.divide(gauge.slope, gauge.scatter)
        variances, values = 1 + warmth_variance * (slope**2 + slope_sd**2), values / gauge.scatter
        steepest = np.array([abs(slope) + 2 * slope_sd])
        outliers = outlying(values, variances**0.5, warmth[:, None], steepest)
        if outliers.any():
            cause = "left out, as far from the rows on both sides"
            warn(f"{history.source}: {cause}: {outliers.sum():,} readings of {name}")
        values = np.where(outliers, np.nan, values)
        quiet = np.where(breaks.sound, values, np.nan)[:, None]
        inflation = neighbour_inflation(times, quiet, variances[:, None], course)
        levels, noise = values, inflation
        if pooled:
            values = values - warmer * _slope(gauge, times, values, warmer, variances, breaks)
            own = bins, times, values[:, None], np.ones(1), inflation * variances, _TREND
            levels, noise = (part[:, 0] for part in pooled_channels(*own))
            spans = times[bins.firsts + counts - 1] - times[bins.firsts]
            noise += spans / 12 * (gauge.drift / gauge.scatter) ** 2  # a walk about its mean
        columns.append((gauge.scatter * levels, noise, np.sum(np.isfinite(values) / inflation)))
    levels, noise, worths = (np.transpose(own) for own in zip(*columns, strict=True))
    if pooled:
        degrees = mean_warmth + (climate.mean if climate else 0)
        weather = Weather(np.full(len(counts), np.nan), degrees)
    records = gauges.series(bins.times, levels[None], weather, climate, breaks.steps - 1e-9, noise)
    return GaugeLikelihood(records, float(worths.max()))


def _slope(
    gauge: Gauge, times: Floats, values: Floats, warmer: Floats, variances: Floats, breaks: Breaks
) -> float:
    """The posterior mean of the slope with temperature, from the contrasts within the bins."""
    mean, sd = np.divide(gauge.slope, gauge.scatter)
    sums = np.zeros((2, 2))
    for rows in breaks.bins.rows(len(times)) if sd else ():
        if len(rows := rows[np.isfinite(values[rows])]) > 2:
            sds = np.sqrt(variances[rows, None])
            line = np.vander(times[rows] - times[rows].mean(), 2) / sds
            both = np.column_stack([warmer[rows], values[rows] - mean * warmer[rows]]) / sds
            both -= line @ np.linalg.lstsq(line, both)[0]
            sums += both.T @ both
    return float(mean + sd**2 * sums[0, 1] / (1 + sd**2 * sums[0, 0]))
