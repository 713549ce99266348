"""A study's alarms in a modal history, and the changes that it declares."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.errors import InputError
from femvoi.files.tables.calendar import dates_after
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.changes import alarms as detector
from femvoi.study.schema import Study
from femvoi.workflows.advice.inputs import year_of

_RESOLUTION = 1e-3  # of ln f: no measured bridge is steadier from day to day
_GAUGE_RESOLUTION = 0.2  # of a reading's scatter: the same for a gauge
_MOVED = 3.0  # standard deviations
_LONGEST_LEFT_OUT = 1.0  # years


@dataclass(frozen=True)
class Alarm:
    """A lasting change of frequencies or readings, in years and, if year 0 has one, by date."""

    date: str | None  # on which it began
    year: float
    changes: dict[str, float]  # the share by which f1, f2, … moved; at its most, if it ended
    ongoing: bool
    modes: tuple[str, ...]  # that clearly moved, the clearest first
    changes_sd: dict[str, float]
    raised_date: str | None  # on which the rows first sufficed
    raised_year: float
    ended_date: str | None
    ended_year: float | None
    absolute: tuple[str, ...] = ()  # gauges whose change is in their own unit, and no share


def declared_years(study: Study, history: ModalHistory) -> Floats:
    """The years of the study's changes, in order."""
    start, years = study.start or history.start, []
    for number, change in enumerate(study.changes, 1):
        years.append(year_of(change.date, start, f"changes.{number}.date"))
        if years[-1] > study.years:
            cause = f"{change.date} is after the study's {study.years} years from {start}"
            raise InputError(f"changes.{number}.date: {cause}")
    return np.sort(years)


def alarms_in(study: Study, history: ModalHistory, declared: Floats) -> tuple[Alarm, ...]:
    """The alarms in all rows and columns, whatever the likelihood then keeps of them.

    Any readings are those of the first layout's gauges. They share the false alarms with the modes.
    """
    weather, assumed, start = study.temperature, study.belief, study.start or history.start
    southern = weather is not None and weather.swing < 0
    kinds = bool(history.readings) + bool(np.isfinite(history.frequencies).any())
    find = partial(
        detector.find_alarms,
        history.years,
        temperatures=history.temperatures,
        seasons=history.seasons + 0.5 * southern,
        declared=declared.tolist(),
        false_alarms=study.false_alarms / max(kinds, 1),
    )
    modes, found = [f"f{k + 1}" for k in range(history.frequencies.shape[1])], []
    if modes:
        scatter = assumed.scatter if assumed else study.updating.error / 2
        own = find(np.log(history.frequencies), scatter=scatter, resolution=_RESOLUTION)
        found += [_named(alarm, start, modes, np.ones(len(modes), bool)) for alarm in own]
    if history.readings:
        gauges = [study.gauges[site.kind] for site in study.layouts[0].gauges]
        scatters, drifts = np.transpose([(one.scatter, one.drift) for one in gauges])
        values = np.column_stack([*history.readings.values()]) / scatters
        least = np.hypot(_GAUGE_RESOLUTION, drifts / scatters / 12**0.5)  # with a month's drift
        logs = np.array([one.reads == "damage" for one in gauges])
        for alarm in find(values, frost=False, scatter=1.0, resolution=least.tolist()):
            sizes = {key: scatters * getattr(alarm, key) for key in ("changes", "sds")}
            found.append(_named(replace(alarm, **sizes), start, [*history.readings], logs))
    return tuple(sorted(found, key=lambda alarm: alarm.year))


def unexplained(alarms: tuple[Alarm, ...], residual: tuple[Alarm, ...]) -> tuple[Alarm, ...]:
    """The `alarms` that overlap in time with one in the residuals about the fitted law."""

    def overlap(one: Alarm, other: Alarm) -> bool:
        ends = (np.inf if own.ended_year is None else own.ended_year for own in (one, other))
        return max(one.year, other.year) <= min(ends)

    return tuple(alarm for alarm in alarms if any(overlap(alarm, other) for other in residual))


def sound_rows(years: Floats, alarms: tuple[Alarm, ...]) -> Bools:
    """The rows outside every alarm, which alone may tell of the scatter."""
    sound = np.ones(len(years), bool)
    for alarm in alarms:
        sound &= (years < alarm.year) | (years >= (alarm.ended_year or np.inf))
    return sound


def without_episodes(history: ModalHistory, alarms: tuple[Alarm, ...]) -> ModalHistory:
    """Drops the rows of alarms that ended within a year, as works do: those are no damage."""
    over = (a for a in alarms if (a.ended_year or np.inf) - a.year < _LONGEST_LEFT_OUT)
    kept = sound_rows(history.years, tuple(over))
    return history.take(np.flatnonzero(kept)) if kept.any() else history


def _named(alarm: detector.Alarm, start: date | None, names: list[str], logs: Bools) -> Alarm:
    """The alarm with dates and names. The change of a channel in `logs` becomes a share."""

    def day(year: float | None) -> str | None:
        if start is None or year is None:
            return None
        return str(dates_after(start, np.array(year)).astype("datetime64[D]"))

    changes, sds = np.array(alarm.changes), np.array(alarm.sds)
    measured, sizes = np.flatnonzero(np.isfinite(changes)), np.nan_to_num(np.abs(changes) / sds)
    sds[logs], changes[logs] = sds[logs] * np.exp(changes[logs]), np.expm1(changes[logs])
    moved = [k for k in np.argsort(-sizes) if sizes[k] > _MOVED or k == alarm.channel]
    return Alarm(
        date=day(alarm.onset),
        year=alarm.onset,
        changes={names[k]: float(changes[k]) for k in measured},
        ongoing=alarm.ongoing,
        modes=tuple(names[k] for k in moved if k in measured),
        changes_sd={names[k]: float(sds[k]) for k in measured},
        raised_date=day(alarm.raised),
        raised_year=alarm.raised,
        ended_date=day(alarm.ended),
        ended_year=alarm.ended,
        absolute=tuple(names[k] for k in measured if not logs[k]),
    )
