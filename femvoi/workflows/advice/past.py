"""All that is known of a real bridge's past: its records, inspections, changes and events."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.events import INSTANT
from femvoi.deterioration.growth import Deterioration
from femvoi.errors import InputError, suggestion
from femvoi.files.guards import warn
from femvoi.files.tables.findings import SeenEvent
from femvoi.files.tables.modal_history import ModalHistory, read_modal_history
from femvoi.inference.inspection import Inspection
from femvoi.study.schema import Study
from femvoi.workflows.advice import inputs
from femvoi.workflows.advice.alarms import Alarm, alarms_in, declared_years
from femvoi.workflows.advice.columns import as_the_models
from femvoi.workflows.advice.gauges import as_the_gauges, headings


@dataclass(frozen=True, eq=False)
class Past:
    """Times are years since year 0, whose date is `start`.

    Attributes:
        study: With the layout and the kinds of data of the `history` alone.
        given: All rows and columns of the file, which the `alarms` rest on.
        history: The rows that can be used, by rising time.
        renumbered: A sentence on the columns that were taken for other modes, if any were.
        declared: The times of the study's changes.
        events: The time and the process of each event that the owner saw.
        deterioration: The study's, with the repairs until `now`.
    """

    study: Study
    given: ModalHistory
    history: ModalHistory
    renumbered: str | None
    findings: tuple[Inspection, ...]
    declared: Floats
    events: tuple[tuple[float, int], ...]
    deterioration: Deterioration
    alarms: tuple[Alarm, ...]
    start: date | None
    now: float


def read_past(
    study: Study,
    history: Path | None,
    inspections: Path | None,
    layout: str | None,
    now: float | date | None,
) -> Past:
    monitored, given = study, inputs.no_history(study, str(inspections))
    data, renumbered = given, None
    if history is not None:
        sensors = inputs.installed(study, layout)
        given = read_modal_history(history, study.start, headings(sensors))
        given = as_the_gauges(study, given, sensors)
        paired, renumbered = as_the_models(study, given, sensors)
        data = inputs.usable(study, paired, sensors)
        monitored = inputs.as_monitored(study, data, sensors)
    findings: tuple[Inspection, ...] = ()
    seen: tuple[SeenEvent, ...] = ()
    start = study.start or data.start
    if inspections is not None:
        findings, seen, start = inputs.inspections_in(study, inspections, data)
    events, processes = _processes_of(study, seen), study.deterioration.events.processes
    if any(not (events and process.observed) for process in processes):
        data = inputs.ends_of_years(data)

    declared, repairs = declared_years(study, replace(given, start=start)), _repairs(study, start)
    times = [*data.years[-1:].tolist(), *(time for time, _ in events), *(f.time for f in findings)]
    last = max([0.0, *times])
    if now is None:  # a declared repair has been done
        last = max([last, *(time for time, _ in repairs)])
    now = None if now is None else inputs.year_of(now, start, "now")
    now = inputs.present_year(study, given, last, now)
    repairs = [(time, entry) for time, entry in repairs if -study.age < time <= now]
    alarms = alarms_in(monitored, given, declared)
    return Past(
        monitored,
        given,
        data,
        renumbered,
        _before_their_repairs(findings, repairs),
        declared,
        events,
        _restarted(study.deterioration, repairs),
        alarms,
        start,
        now,
    )


def _processes_of(study: Study, seen: tuple[SeenEvent, ...]) -> tuple[tuple[float, int], ...]:
    """Each event's time and process. It needs no name where only one process can be meant."""
    processes = study.deterioration.events.processes
    if seen and not processes:
        warn(f"{seen[0].place}: the events are left out, as the study has no [[events]] or shocks")
        return ()
    names = [process.name for process in processes]
    likely = [k for k, one in enumerate(processes) if one.observed] or list(range(len(names)))
    found = []
    for event in seen:
        named = [k for k, name in enumerate(names) if name.casefold() == str(event.name).casefold()]
        if event.name is not None and not named and study.events:
            hint = suggestion(event.name, names)
            raise InputError(f"{event.place}: the study has no event {event.name!r:.40}; {hint}")
        meant = named if len(named) == 1 else likely
        if len(meant) > 1 and not study.events:  # one flood, whose shocks several entries list
            found += [(event.year, k) for k in meant]
        elif len(meant) > 1:
            choice = ", ".join(names[k] for k in meant)
            raise InputError(f"{event.place}: say which event it was: {choice}")
        else:
            found.append((event.year, meant[0]))
    return tuple(sorted(set(found)))


def _repairs(study: Study, start: date | None) -> list[tuple[float, int]]:
    """The time and the entry of each declared repair, by rising time."""
    return sorted(
        (inputs.year_of(change.date, start, "changes"), entry)
        for change in study.changes
        for entry in study.entries_named(change.repaired, "changes")
    )


def _restarted(growth: Deterioration, repairs: list[tuple[float, int]]) -> Deterioration:
    entries = (
        replace(entry, restarts=tuple(time for time, repaired in repairs if repaired == k))
        for k, entry in enumerate(growth.entries)
    )
    return replace(growth, entries=tuple(entries))


def _before_their_repairs(
    findings: tuple[Inspection, ...], repairs: list[tuple[float, int]]
) -> tuple[Inspection, ...]:
    """The findings, with any damage found on the date of its repair dated just before it."""

    def moved(one: Inspection) -> Inspection:
        found = np.exp(one.logs) > one.floor * (1 + 1e-9)
        before = any(abs(one.time - time) < INSTANT and found[entry] for time, entry in repairs)
        return replace(one, time=one.time - 1.5 * INSTANT) if before else one

    return tuple(sorted(map(moved, findings), key=lambda one: one.time))
