"""A user's modal history and inspections, checked against a study and cut to what it can use."""

import math
from dataclasses import replace
from datetime import UTC, date, datetime, time
from pathlib import Path

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.calendar import dates_of, years_since
from femvoi.files.tables.findings import SeenEvent, read_findings
from femvoi.files.tables.history_columns import CALENDAR
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.inspection import Inspection
from femvoi.study.keys.monitoring import Layout
from femvoi.study.model import layout_named
from femvoi.study.schema import LONGEST_LIFE, Study

_FIRST = 1 / 12  # years after a mode's first value, before damage can have moved it far
_LAST_DAYS = 14  # of a year's records, which show the shocks of that year


def installed(study: Study, layout: str | None) -> Layout:
    if not study.layouts:
        raise InputError(f"{study.name}: layouts: modal data need the sensors that gave them")
    return layout_named(study, layout)


def check_years(study: Study, years: Floats, source: str, earliest: float = 0.0) -> None:
    for year in years[~((years >= earliest) & (years <= study.years))][:1].tolist():
        hint = "count from the start of " + ("the study" if study.age else "the bridge's life")
        if 0 < year <= LONGEST_LIFE:
            hint += ", or raise years"
        raise InputError(
            f"{source}: year {year:g} is not in the study's 0 to {study.years}; {hint}"
        )


def check_sensors(study: Study, history: ModalHistory, layout: Layout) -> None:
    sensors = history.shapes.shape[-1]
    if sensors not in (0, layout.accelerometers) and set(study.updating.data) != {"eigenvalues"}:
        raise InputError(
            f"{history.source}: has shapes at {sensors} sensors, but the layout '{layout.label}'"
            f" has {layout.accelerometers}; name the right one with --layout"
        )


def no_history(study: Study, source: str) -> ModalHistory:
    none, modes = np.empty(0), study.monitoring.modes
    return ModalHistory(none, np.empty((0, modes)), np.empty((0, modes, 0)), none, none, source)


def usable(study: Study, given: ModalHistory, layout: Layout) -> ModalHistory:
    """The records that hold data for this study, by rising year, with exactly its modes."""
    check_sensors(study, given, layout)
    modes, kinds, notes = study.monitoring.modes, set(study.updating.data), []
    frequencies = _with_modes(given.frequencies, modes)
    shapes: Floats = np.empty((*frequencies.shape, 0))
    has_data = np.zeros(len(frequencies), bool)
    if not layout.accelerometers and np.isfinite(given.frequencies).any():
        raise InputError(
            f"{given.source}: has frequencies, but the layout '{layout.label}' has no"
            " accelerometers; name the right one with --layout"
        )
    if given.shapes.size and kinds != {"eigenvalues"}:
        shapes = _with_modes(given.shapes, modes)
        # Only the paper's likelihood needs every sensor; a lone one has no shape.
        least = layout.accelerometers if study.belief is None else min(2, layout.accelerometers)
        shown = (np.isfinite(shapes).sum(axis=2) >= least) & (np.abs(shapes) > 0).any(axis=2)
        shapes[~shown], has_data = np.nan, shown.any(axis=1)
    if kinds != {"eigenvalues"} and not has_data.any() and given.frequencies.size:
        notes.append("has no whole shapes (phi1_1, phi1_2, …), so only its frequencies count")
    if np.isfinite(given.frequencies[:, modes:]).any():
        notes.append(f"modes above f{modes} are left out; raise monitoring.modes to use them")
    if "eigenvalues" in kinds:
        has_data |= np.isfinite(frequencies).any(axis=1)
    for values in given.readings.values():
        has_data |= np.isfinite(values)
    if not has_data.any():
        wanted = study.updating.data if layout.accelerometers else ["readings"]
        raise InputError(f"{given.source}: holds no {' or '.join(wanted)} to learn from")
    check_years(study, given.years[has_data], given.source)
    rows = np.flatnonzero(has_data)[np.argsort(given.years[has_data], kind="stable")]
    for note in notes:
        warn(f"{given.source}: {note}")
    return replace(given, frequencies=frequencies, shapes=shapes).take(rows)


def first_rows(history: ModalHistory) -> tuple[Ints, Bools]:
    """The modes that have any frequency, and [row, mode]: which lie in each one's first month."""
    seen, years = np.isfinite(history.frequencies), history.years[:, None]
    modes = np.flatnonzero(seen.any(axis=0))
    seen = seen[:, modes]
    begins = np.where(seen, years, np.inf).min(axis=0, initial=np.inf)
    return modes, seen & (years < begins + _FIRST)


def ends_of_years(history: ModalHistory) -> ModalHistory:
    """The history's last rows of each year. An earlier one may precede a shock, and deny it."""
    years = np.maximum(np.ceil(history.years - 1e-9), 1)
    lasts = history.years[np.searchsorted(years, years, "right") - 1]
    late = history.years > lasts - _LAST_DAYS / 365
    if not late.all():
        warn(
            f"{history.source}: shocks are known only by their year, so only the last {_LAST_DAYS}"
            f" days of each year's records count: {late.sum():,} of {len(late):,}. If you saw the"
            " events, set observed = true and enter their dates in the table of inspections"
        )
    return history.take(np.flatnonzero(late))


def as_monitored(study: Study, data: ModalHistory, layout: Layout) -> Study:
    """The study with the history's layout and kinds of data. A shape's gap is a dead sensor."""
    seen = np.isfinite(data.shapes)
    gaps = (seen.any(axis=2) != seen.all(axis=2)).any()
    kinds = study.updating.data if seen.any() else ("eigenvalues",)
    changes = {
        "layouts": (layout,),
        "monitoring": study.monitoring.model_copy(update={"sensor_failure": float(gaps)}),
        "updating": study.updating.model_copy(update={"data": kinds}),
    }
    return study.model_copy(update=changes)


def inspections_in(
    study: Study, path: Path, history: ModalHistory
) -> tuple[tuple[Inspection, ...], tuple[SeenEvent, ...], date | None]:
    """The inspections, the events that were seen, and the date of year 0.

    A row without a cv or a floor has that of the study's plans.
    """
    start = study.start or history.start
    cvs, floors = ({getattr(plan, key) for plan in study.inspections} for key in ("cv", "floor"))
    cv, floor = (each.pop() if len(each) == 1 else np.nan for each in (cvs, floors or {0.0}))
    found = read_findings(path, len(study.damage), start, study.age, cv, floor, study.entry_names)
    if found.start and not start and len(history.years):
        raise InputError(
            f"{path}: follows the calendar, but {history.source} counts years from 0; give the"
            " study the date of year 0, as start = 2024-03-01"
        )
    check_years(
        study, np.append(found.years, [e.year for e in found.events]), str(path), -study.age
    )
    logs = np.log(found.damage + found.floor[:, None])
    parts = found.years.tolist(), logs, found.cv.tolist(), found.floor.tolist()
    return tuple(map(Inspection, *parts)), found.events, start or found.start


def in_utc(moment: date) -> datetime:
    """The moment in UTC without a zone, as the times of a table are."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time())
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def year_of(moment: float | date, start: date | None, name: str) -> float:
    """Years since year 0, from those, a calendar year or a date."""
    if not isinstance(moment, date) and not CALENDAR[0] <= moment <= CALENDAR[1]:
        return float(moment)
    if start is None:
        raise InputError(f"{name}: {moment} needs the date of year 0; give the study start")
    day = np.datetime64(in_utc(moment)) if isinstance(moment, date) else dates_of(np.array(moment))
    return float(years_since(start, np.array(day)))


def present_year(study: Study, given: ModalHistory, last: float, now: float | None) -> float:
    """The year that it is `now`; by default `last`, that of the latest data."""
    if now is None:
        if math.ceil(given.years.max(initial=0)) > math.ceil(last):
            warn(
                f"{given.source}: the rows after year {last:g} hold no data, so the advice is for"
                " that year; if it is later, say so with --now"
            )
        return last
    if not last <= now <= study.years:
        limits = f"the last record, in year {last:g}, and the end of the life, {study.years}"
        raise InputError(f"now must lie between {limits}, not at {now:g}")
    return now


def _with_modes(values: Floats, modes: int) -> Floats:
    padded = np.full((len(values), modes, *values.shape[2:]), np.nan)
    padded[:, : values.shape[1]] = values[:, :modes]
    return padded
