"""A monitored series: one column of values, and the times at which they were taken."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.table import Table, read_table

_TIME_NAMES = ("time", "timestamp", "datetime", "date", "day", "days", "t", "hour", "year", "step")
_ZONES = (  # one for each common rule of summer time
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Santiago"),
    *("Australia/Sydney", "Pacific/Auckland"),
)
DAY = np.timedelta64(86_400_000_000, "us")


@dataclass(frozen=True, eq=False)
class Series:
    """Rising `times`, and NaN `values` in gaps. With an `origin`, times are days since then."""

    times: Floats
    values: Floats
    name: str = "value"
    time_name: str = "time"
    origin: np.datetime64 | None = None


def read_series(path: str | Path, column: str | None = None, time: str | None = None) -> Series:
    """The series in a table. A lone column of values is taken at the times 1, 2, 3…

    Args:
        path: A text table or a workbook.
        column: The heading of the values, where the table has several columns.
        time: The heading of the times.

    Returns:
        Rising `times`, in days if they were dates, and `values` with NaN in gaps.
    """
    table = read_table(Path(path))
    named = table.index(time) if time else _named_time(table)
    wanted = table.index(column) if column else None
    when = 0 if named is None and len(table.columns) > 1 and wanted != 0 else named
    what = _only_values(table, when) if wanted is None else wanted
    if what == when:
        raise InputError(f"{table.source}: one column cannot be both the times and the values")
    values = table.numbers(what)
    if len(huge := np.flatnonzero(np.abs(values) > 1e100)):  # its square would overflow
        raise InputError(f"{table.place(huge[0], what)}: is too large; leave a gap empty")
    if np.isnan(values).all():
        raise InputError(f"{table.source}: the column of values is empty")
    name = _heading(table, what, "value")
    if when is None:
        return Series(np.arange(1.0, len(values) + 1), values, name, "row")

    moments = _moments(table, when)
    if moments.dtype.kind == "M":
        moments = _in_winter_time(table, moments)
    rows = _in_order(table, when, moments, values, may_sort=named is not None)
    if moments.dtype.kind == "M":
        origin = moments[rows[0]]
        return Series((moments[rows] - origin) / DAY, values[rows], name, "date", origin)
    time_name = "time" if named is None else _heading(table, when, "time")
    return Series(moments[rows], values[rows], name, time_name)


def _named_time(table: Table) -> int | None:
    dated = [i for i, column in enumerate(table.columns) if column.kind == "date"]
    return dated[0] if dated else table.find(*_TIME_NAMES)


def _only_values(table: Table, when: int | None) -> int:
    others = [i for i, c in enumerate(table.columns) if i != when and c.kind != "clock"]
    numeric = [i for i in others if table.columns[i].kind == "number"]
    filled = [i for i in numeric if not table.columns[i].is_empty]
    if len(filled) > 1:
        names = ", ".join(repr(table.names[i]) for i in filled if table.names[i])
        fix = f"choose from {names}" if names else "name them in a header row, and choose one"
        raise InputError(f"{table.source}: has several columns of values; {fix} with --column")
    if not others:
        raise InputError(f"{table.source}: has times, but no column of values")
    return (filled or numeric or others)[0]


def _heading(table: Table, index: int, otherwise: str) -> str:
    heading = table.columns[index].heading
    return heading if any(map(str.isalpha, heading)) else otherwise


def _moments(table: Table, when: int) -> NDArray:
    if table.columns[when].kind != "date":
        return table.numbers(when)
    moments = table.dates(when)
    for index, column in enumerate(table.columns):
        if column.kind == "clock":  # a logger's date and time of day, in two columns
            table.refuse_unread(index)
            return moments + column.values
    return moments


def _in_winter_time(table: Table, moments: NDArray) -> NDArray:
    """Local times without summer time, if all that repeat lie in an autumn's repeated hour."""
    rows = np.flatnonzero(np.isfinite(moments))
    rows = rows[::-1] if len(rows) and moments[rows[0]] > moments[rows[-1]] else rows
    local = moments[rows]
    again = np.r_[False, local[1:] <= np.maximum.accumulate(local)[:-1]]

    def summer(moment: datetime, zone: ZoneInfo, second_time: bool) -> timedelta:
        return moment.replace(tzinfo=zone, fold=int(second_time)).dst() or timedelta()

    for zone in map(ZoneInfo, _ZONES if again.any() else ()):
        if all(summer(m, zone, False) > summer(m, zone, True) for m in local[again].tolist()):
            warn(
                f"{table.place(rows[again.argmax()])}: this hour repeats, as the clocks went back "
                "from summer time; both its values are kept, and all times are given in winter time"
            )
            latest = np.maximum.accumulate(np.where(again, local, local[0] - DAY))
            second = local < latest + np.timedelta64(1, "h")
            shifts = [summer(m, zone, s) for m, s in zip(local.tolist(), second, strict=True)]
            moments = moments.copy()
            moments[rows] -= np.array(shifts, "m8[us]")
            break
    return moments


def _in_order(table: Table, when: int, moments: NDArray, values: Floats, may_sort: bool) -> NDArray:
    """The rows that have a time, earliest first."""
    timed = np.isfinite(moments)
    if len(lost := np.flatnonzero(~timed & ~np.isnan(values))):
        raise InputError(f"{table.place(lost[0], when)}: this value has no time")
    rows = np.flatnonzero(timed)
    falls = moments[rows][1:] < moments[rows][:-1]
    if falls.any() and not (falls.all() or may_sort):
        raise InputError(
            f"{table.place(rows[falls.argmax() + 1], when)}: the times go back; sort the rows, or "
            "name the column of times with --time"
        )
    rows = rows[np.argsort(moments[rows], kind="stable")]
    if len(same := np.flatnonzero(moments[rows][1:] == moments[rows][:-1])):
        first, second = rows[same[0]], rows[same[0] + 1]
        raise InputError(
            f"{table.place(second, when)}: the same time as on line {table.lines[first]}; keep one "
            "value for each time or, if the clocks went back, write the times with their zone"
        )
    return rows
