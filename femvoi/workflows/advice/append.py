"""From a real record to a row of a modal history."""

from datetime import date, datetime
from pathlib import Path

import numpy as np

from femvoi.arrays import unit
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.append import append_row, has_rows
from femvoi.files.tables.calendar import dates_of
from femvoi.files.tables.history_columns import CALENDAR, CLIMATE, TEMPERATURE, YEAR, heading_of
from femvoi.files.tables.modal_history import read_modal_history
from femvoi.modal.automatic import identification as automatic
from femvoi.modal.pairing import pair
from femvoi.records import Modes, Record
from femvoi.sources.accelerometers.records import instrument
from femvoi.study.build import recording_of
from femvoi.study.load import StudyLike, load_study
from femvoi.study.model import deck_of, noise_of, sensor_nodes, surrogate_of
from femvoi.study.schema import Study
from femvoi.workflows.advice.gauges import headings
from femvoi.workflows.advice.inputs import check_sensors, check_years, in_utc, installed, year_of


def append_record(
    study: StudyLike,
    history: Path | str,
    record: Record,
    year: float | date,
    *,
    layout: str | None = None,
    temperature: float | None = None,
) -> Modes:
    """Identifies a record, and adds its modes to a modal history.

    Args:
        history: The modal history's file, which is started if there is none.
        record: Its channels are the layout's sensors, from left to right.
        year: When it was taken: years from year 0, a calendar year, a date or a datetime.
        layout: A layout's name; by default the first.
        temperature: In °C.

    Returns:
        The `frequencies` in Hz, `damping` and `shapes` in the model's order; NaN where missed.
    """
    study = load_study(study)
    path, sensors, taken = Path(history), installed(study, layout), _moment(year)
    known = read_modal_history(path, study.start, headings(sensors)) if has_rows(path) else None
    start = study.start or (known.start if known else taken and taken.date())
    since = year_of(taken or year, start, "the record")
    check_years(study, np.array([since]), "the record")
    if temperature is not None and not CLIMATE[0] <= temperature <= CLIMATE[1]:
        raise InputError(f"the record: {temperature:g} °C is no bridge's temperature")
    if known:
        check_years(study, known.years, known.source)
        check_sensors(study, known, sensors)
        if np.isfinite(known.frequencies[np.isclose(known.years, since, 1e-9, 0)]).any():
            raise InputError(
                f"{path}: has data for {taken} already"
                if taken
                else f"{path}: has data for year {since:g} already; a second record in a year"
                " takes a fractional one"
            )
    modes = paired_modes(study, record, layout)
    row = {} if taken else {YEAR: since}
    row |= {(m, 0): f for m, f in enumerate(modes.frequencies.tolist(), 1)}
    row |= {} if temperature is None else {TEMPERATURE: temperature}
    shapes = {(m + 1, s + 1): float(value) for (m, s), value in np.ndenumerate(modes.shapes)}
    wanted = set(study.updating.data) != {"eigenvalues"}
    # A new history gets shapes only if the study reads them; an old one, if it has their columns.
    lost = append_row(path, row | shapes if wanted or known else row, study.start, taken)
    if lost := [slot for slot in lost if wanted or not slot[1]]:
        names = ", ".join(map(heading_of, lost[:6])) + ", …" * (len(lost) > 6)
        warn(f"{path}: has no columns for {names}")
    return modes


def paired_modes(study: Study, record: Record, layout: str | None = None) -> Modes:
    """The study's monitored modes as `identify` finds them in the record, with NaN for a miss."""
    sensors = installed(study, layout)
    if len(record.channels) != sensors.accelerometers:
        raise InputError(
            f"the record has {len(record.channels)} channels, but the layout '{sensors.label}' has"
            f" {sensors.accelerometers} sensors; choose with --layout or --channels, from left to"
            " right"
        )
    found = automatic.identify(record).modes
    shapes = unit(np.array([mode.shape for mode in found]).reshape(-1, sensors.accelerometers))
    poles = Modes(
        np.array([m.frequency for m in found]), np.array([m.damping for m in found]), shapes
    )
    nodes = sensor_nodes(sensors, deck_of(study))
    # A real bridge differs from its model, even where the study says nothing of that.
    spread = (study.belief or study.truth).spread(study.years)
    tables = [place.modal for place in surrogate_of(study).places]
    known = instrument(tables, recording_of(study), nodes, noise_of(study, sensors), spread)
    paired = pair(poles, known.states, known.leeway)
    count = study.monitoring.modes
    missed = np.flatnonzero(np.isnan(paired.frequencies[:count])) + 1
    if len(missed) == count:
        raise InputError(
            f"none of the record's {len(found)} modes is like one of the model's; compare `femvoi"
            " identify` with `femvoi model`, and check the channels' order"
        )
    if len(missed):
        warn(f"the record does not show mode {', '.join(map(str, missed))}, which stays empty")
    if not shapes.any(axis=0).all():  # a dead channel's zeros are no measurement of a shape
        paired.shapes[:] = np.nan
    return Modes(paired.frequencies[:count], paired.damping[:count], paired.shapes[:count])


def _moment(year: float | date) -> datetime | None:
    """The time of a date or a calendar year; None for years that count from year 0."""
    if isinstance(year, date):
        return in_utc(year)
    if CALENDAR[0] <= year <= CALENDAR[1]:
        return datetime.fromisoformat(str(dates_of(np.array(year))))
    return None
