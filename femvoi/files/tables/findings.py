"""What inspections found: a row for each, with its time, `D1`, `D2`, … and perhaps `cv`, `floor`.

Times are written as in a modal history. An empty cell is a place that was not looked at. A column
of findings may bear its damage entry's name. A column `event` marks the floods and the like that
the owner saw, by name or with `yes`; such a row needs no finding.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.history_columns import DATE, YEAR, history_columns
from femvoi.files.tables.numbers import is_missing
from femvoi.files.tables.table import Table, name_key, read_table
from femvoi.files.tables.times import times_in

_DAMAGE = re.compile(r"(?:d|damage)_?(\d*)")
_YES, _NO = ("yes", "y", "true", "x", "1"), ("no", "n", "false", "0")
_FIRST_DAY = 1 / 365


@dataclass(frozen=True)
class SeenEvent:
    """An event that the owner saw. `name` is None for a plain `yes`; `place` is for messages."""

    year: float
    name: str | None
    place: str


@dataclass(frozen=True, eq=False)
class Findings:
    """`damage[row, entry]`, by rising year. `start` is the date of year 0, if the rows need it."""

    years: Floats
    damage: Floats
    cv: Floats
    floor: Floats
    start: date | None
    events: tuple[SeenEvent, ...] = ()  # by rising year


def read_findings(
    path: Path,
    entries: int,
    start: date | None = None,
    age: float = 0.0,
    cv: float = np.nan,
    floor: float = 0.0,
    names: Sequence[str] = (),
) -> Findings:
    """The inspections in a file. `cv` and `floor` serve rows without their own, unless NaN."""
    table = read_table(path)
    places, seen_in = _damage_columns(table, entries, names), table.find("event", "events")
    times = history_columns(table, places.values(), quiet=True)
    if (not places and seen_in is None) or not (YEAR in times or DATE in times):
        found = ", ".join(filter(None, table.names[:8])) or "no header"
        raise InputError(
            f"{table.source}: needs the columns year,D1,… or date,D1,…, but has {found}"
        )
    damage = np.full((len(table), entries), np.nan)
    for entry, column in places.items():
        damage[:, entry] = _sizes(table, column, table.columns[column].heading in names)
    looked = np.isfinite(damage).any(axis=1)
    marked = {} if seen_in is None else _events(table, seen_in)
    if not (looked.any() or marked):
        raise InputError(f"{table.source}: holds no damage to learn from")
    years, _, year_zero = times_in(table, times, start, age)
    for row in (row for row in marked if np.isnan(years[row])):
        raise InputError(f"{table.place(row)}: the time is missing")
    cvs, floors = _own_or(table, "cv", cv), _own_or(table, "floor", floor)
    for name, values in (("time", years), ("cv", cvs), ("floor", floors)):
        for row in np.flatnonzero(looked & np.isnan(values))[:1].tolist():
            hint = f"; give a column {name}, or one {name} for all of the study's [[inspections]]"
            raise InputError(f"{table.place(row)}: the {name} is missing{hint * (name != 'time')}")
    for entry, column in places.items():
        cause = "cannot be weighed on a scale of ratios; give as floor the least damage that shows"
        table.refuse(column, damage[:, entry] + floors == 0, cause)
        # A floor explains a small finding on a new bridge, but not a start that nobody gave.
        unexplained = (floors == 0) | (start is None and year_zero is not None)
        cause = (
            "is found on the day that the bridge is new, when it has no damage; give the study"
            " start, the date of year 0, and age, the bridge's age then"
        )
        new = age + years < _FIRST_DAY
        table.refuse(column, new & unexplained & (damage[:, entry] > 0), cause)

    used = {*times.values(), *places.values(), table.find("cv"), table.find("floor"), seen_in}
    for index, other in enumerate(table.columns):
        if index not in used and other.kind == "number" and not other.is_empty:
            warn(f"{table.source}: left out, as giving no time or damage: {other.name!r}")
    rows = np.flatnonzero(looked)[np.argsort(years[looked], kind="stable")]
    seen: dict[bytes, int] = {}
    for row in rows.tolist():
        if (first := seen.setdefault(years[row].tobytes() + damage[row].tobytes(), row)) != row:
            cause = f"repeats line {table.lines[first]}, and would count twice; remove one"
            raise InputError(f"{table.place(row)}: {cause}")
    events = {  # the rows of two piers may name one flood
        (years[row], name): SeenEvent(float(years[row]), name, table.place(row))
        for row, name in marked.items()
    }
    in_order = tuple(sorted(events.values(), key=lambda event: event.year))
    return Findings(years[rows], damage[rows], cvs[rows], floors[rows], year_zero, in_order)


def _events(table: Table, column: int) -> dict[int, str | None]:
    """The event's name by row."""
    if table.columns[column].kind == "text":
        cells = table.columns[column].values.tolist()
    else:
        marks = table.numbers(column)
        table.refuse(column, (marks != 0) & (np.abs(marks - 1) > 0), "is not 1, 0 or a name")
        cells = [f"{mark:g}" for mark in marks]
    return {
        row: None if cell.casefold() in _YES else cell
        for row, cell in enumerate(cells)
        if not is_missing(cell) and cell.casefold() not in _NO
    }


def _damage_columns(table: Table, entries: int, names: Sequence[str]) -> dict[int, int]:
    """The column of each entry, from 0. An entry's own name goes before the numbering."""
    named = {name_key(name): entry for entry, name in enumerate(names)}
    places: dict[int, int] = {}
    for column, name in enumerate(table.names):
        entry = named.get(name_key(table.columns[column].heading), named.get(name_key(name)))
        if entry is None and (found := _DAMAGE.fullmatch(name_key(name))):
            entry = int(found[1] or entries == 1) - 1
        if entry is not None:
            if not 0 <= entry < entries or entry in places:
                known = ", ".join(names or (f"D{k + 1}" for k in range(entries)))
                raise InputError(
                    f"{table.source}: column {name!r}: the study's damage is {known}, each once"
                )
            places[entry] = column
    return places


def _own_or(table: Table, name: str, usual: float) -> Floats:
    column = table.find(name)
    own = np.full(len(table), np.nan) if column is None else _sizes(table, column)
    return np.where(np.isnan(own), usual, own)


def _sizes(table: Table, column: int, named: bool = False) -> Floats:
    values, unit = table.numbers(column), table.columns[column].unit
    if unit not in ("", "-", "1") and not named:
        cause = f"is in {unit}; give it as the study does, as a plain number"
        raise InputError(f"{table.source}: {table.names[column]} {cause}")
    table.refuse(column, (values < 0) | (values > 1e9), "is not between 0 and 1e9")
    return values
