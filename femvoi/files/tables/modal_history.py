"""A modal history: a row for each record, with its time, `f1`, `f2`, … and perhaps more.

The time is a date, a day number, a calendar year, or years since year 0. `phi2_5` is the shape of
mode 2 at the fifth sensor from the left. An empty cell is a missed mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.history_columns import (
    CLIMATE,
    DATE,
    HERTZ,
    RADIANS,
    TEMPERATURE,
    YEAR,
    history_columns,
    scale_of,
)
from femvoi.files.tables.mode_rows import with_a_row_a_record
from femvoi.files.tables.table import Table, read_table
from femvoi.files.tables.times import times_in


@dataclass(frozen=True, eq=False)
class ModalHistory:
    """`frequencies[record, mode]` in Hz and `shapes[record, mode, sensor]`; NaN is a miss.

    `years` count from year 0, whose date is `start` if the file follows the calendar. `seasons`
    are fractions of the calendar year, and `temperatures` are in °C; both are NaN where unknown.
    Without shapes, there are no sensors. `readings` holds further columns by name, such as a
    gauge's.
    """

    years: Floats
    frequencies: Floats
    shapes: Floats
    temperatures: Floats
    seasons: Floats
    source: str = "the history"
    start: date | None = None
    readings: dict[str, Floats] = field(default_factory=dict)

    def take(self, rows: Ints) -> "ModalHistory":
        names = ("years", "frequencies", "shapes", "temperatures", "seasons")
        taken = {name: getattr(self, name)[rows] for name in names}
        return replace(self, readings={k: v[rows] for k, v in self.readings.items()}, **taken)


def read_modal_history(
    path: Path, start: date | None = None, readings: Sequence[str] = ()
) -> ModalHistory:
    """The records in the file's order.

    `start` is the date of year 0; by default, the file's first date. Of the columns that
    `readings` names, those that the file has are read too, and it then needs no frequency.
    """
    return history_in(read_table(path), start, readings)


def history_in(
    table: Table, start: date | None = None, readings: Sequence[str] = (), *, timeless: bool = False
) -> ModalHistory:
    """The history in a table. With `timeless`, one without times passes, as all of year 0."""
    table = with_a_row_a_record(table)
    further = {name: index for name in readings if (index := table.find(name)) is not None}
    columns = history_columns(table, further.values())
    modal = [slot for slot in columns if slot[0]]
    timed = YEAR in columns or DATE in columns
    if not (modal or further) or not (timed or timeless):
        found = ", ".join(filter(None, table.names[:8])) or "no header"
        wanted = "year,f1,f2,… or date,f1,f2,…" + "".join(f" or date,{n}" for n in readings[:3])
        raise InputError(f"{table.source}: needs the columns {wanted}, but has {found}")
    modes, sensors = np.max([(0, 0), *modal], axis=0)
    cells = np.full((len(table), modes, sensors + 1), np.nan)
    for mode, sensor in modal:
        cells[:, mode - 1, sensor] = _modal_values(table, columns[mode, sensor], sensor)
    read = {name: table.numbers(index) for name, index in further.items()}
    measured = np.isfinite(np.column_stack([cells.reshape(len(table), -1), *read.values()])).any(1)
    untimed = np.zeros(len(table)), np.full(len(table), np.nan), None
    years, seasons, start = times_in(table, columns, start) if timed else untimed
    for row in np.flatnonzero(np.isnan(years) & measured)[:1].tolist():
        raise InputError(f"{table.place(row)}: the {'date' if start else 'year'} is missing")
    temperatures = _temperatures(table, columns.get(TEMPERATURE))
    _refuse_repeats(table, np.flatnonzero(measured), years, temperatures, cells, *read.values())
    history = ModalHistory(
        years, cells[..., 0], cells[..., 1:], temperatures, seasons, table.source, start, read
    )
    return history.take(np.flatnonzero(np.isfinite(years))) if np.isnan(years).any() else history


def _temperatures(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.full(len(table), np.nan)
    values, own = table.numbers(column), table.columns[column]
    scale = scale_of(own.unit) or scale_of(own.name)
    if scale == "k" or (not scale and 200 < np.nanmedian(values) < 350):
        values = values - 273.15
    elif scale == "f":
        values = (values - 32) / 1.8
    wild = (values < CLIMATE[0]) | (values > CLIMATE[1])
    for row in np.flatnonzero(wild)[:1].tolist():
        warn(
            f"{table.place(row, column)}: {own.values[row]:g} is no bridge's temperature, so it and"
            f" {wild.sum() - 1} more like it count as missing. If the column is in °F, say so in"
            " its heading: temperature (°F)"
        )
    return np.where(wild, np.nan, values)


def _modal_values(table: Table, column: int, sensor: int) -> Floats:
    values, name, unit = table.numbers(column), table.names[column], table.columns[column].unit
    if sensor:
        table.refuse(column, np.abs(values) > 1e100, "is no value of a shape")
        return values
    circular, radians = name.casefold().startswith(("omega", "ω")), unit.casefold() in RADIANS
    if unit.casefold() not in (("", "1/s", *RADIANS) if circular else HERTZ):
        hint = ", or name a circular frequency as omega1" * radians
        raise InputError(f"{table.source}: {name} is in {unit}; give it in Hz, as f1{hint}")
    wrong = (values < 1e-6) | (values > 1e9)
    table.refuse(column, wrong, "is no frequency; leave a missed mode empty")
    return values / (2 * np.pi) if circular else values


def _refuse_repeats(table: Table, rows: Ints, years: Floats, *contents: Floats) -> None:
    _, which, counts = np.unique(years[rows], return_inverse=True, return_counts=True)
    seen: dict[bytes, int] = {}
    for row in rows[counts[which] > 1].tolist():
        content = b"".join(values[row].tobytes() for values in (years, *contents))
        if (first := seen.setdefault(content, row)) != row:
            cause = (
                f"repeats {table.line_word} {table.lines[first]}, and would count twice; remove one"
            )
            raise InputError(f"{table.place(row)}: {cause}")
