"""What each column of a modal history holds, by its heading."""

import re
from collections.abc import Collection

import numpy as np

from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.calendar import calendar_years, day_zero
from femvoi.files.tables.columns import Column
from femvoi.files.tables.table import Table, name_key

# A column's mode and sensor, from 1. Sensor 0 is the mode's frequency, and mode 0 the conditions.
Slot = tuple[int, int]
YEAR, TEMPERATURE, DATE, CLOCK, MONTH, DAY, HOUR, MINUTE = ((0, k) for k in range(8))

CALENDAR = (1800, 2500)  # years in this range are the calendar's: no study is that long
CLIMATE = (-70, 80)  # °C; beyond lie loggers' codes for a missing value
HERTZ = ("", "hz", "1/s", "cps", "cyc/sec", "cycles/s", "cycles/sec", "cycles/time")
RADIANS = ("rad/s", "rad/sec", "rad/time")

_CONDITIONS = {
    YEAR: ("year", r"years?|yr|age|times?|t"),
    TEMPERATURE: (
        "temperature",
        r"(.*[_.-]|air|deck|mean)?temp([eé]rat.*|[\d_.°/-].*)?|t_(air|deck)",
    ),
    DATE: ("date", r"dates?|datum|date_?(time|num)s?|time_?stamps?|sdn"),
    CLOCK: ("clock", r"clock"),
    MONTH: ("month", r"month"),
    DAY: ("day", r"day"),
    HOUR: ("hour", r"hour"),
    MINUTE: ("minute", r"minute"),
}
_FREQUENCY = re.compile(r"(?:fn?|freq|frequency|mode|omega|ω)_?0*([1-9]\d{0,2})(?:[_/]?hz)?")
_SHAPE = re.compile(r"(?:phi|φ|shape)_?0*([1-9]\d{0,2})_0*([1-9]\d{0,2})")
_THERMOMETER = re.compile(r"[tT][A-Z\d_]\w*")  # as `T_3` or `tBD31A`
_DEGREES = re.compile(r"(?:[°º]|deg(?:rees?)?\.?|^|[_/])_?(c|f|k|celsius|fahrenheit|kelvin)$")


def slot_of(name: str, unit: str = "") -> Slot | None:
    key = name_key(name)
    if found := _FREQUENCY.fullmatch(key):
        return int(found[1]), 0
    if found := _SHAPE.fullmatch(key):
        return int(found[1]), int(found[2])
    if scale_of(unit) or ("°" in key and scale_of(key)):
        return TEMPERATURE
    return next((slot for slot, (_, rule) in _CONDITIONS.items() if re.fullmatch(rule, key)), None)


def heading_of(slot: Slot) -> str:
    mode, sensor = slot
    return _CONDITIONS[slot][0] if not mode else f"phi{mode}_{sensor}" if sensor else f"f{mode}"


def scale_of(text: str) -> str:
    """`c`, `f` or `k`, if a unit or heading ends in that scale of temperature."""
    found = _DEGREES.search(name_key(text).replace("℃", "°c").replace("℉", "°f"))
    return found[1][0] if found else ""


def history_columns(
    table: Table, taken: Collection[int] = (), *, quiet: bool = False
) -> dict[Slot, int]:
    """The column of each slot. Warns of other columns of numbers, but for those `taken`."""
    slots = [None if i in taken else slot_in(table, i) for i in range(len(table.columns))]
    columns: dict[Slot, int] = {}
    # Of several dates or thermometers, the one that bears the plain name counts, or else the first.
    for index in sorted(range(len(slots)), key=lambda i: not _is_plain(table.names[i], slots[i])):
        slot = slots[index]
        if slot is not None and slot in columns and (slot == YEAR or slot[0]):
            names = f"{table.names[columns[slot]]!r} and {table.names[index]!r}"
            raise InputError(f"{table.source}: {names} both give {heading_of(slot)}; rename one")
        if slot is not None:
            columns.setdefault(slot, index)
    if DATE in columns or not _has_calendar_years(table, columns):
        for part in (MONTH, DAY) if DATE in columns else (MONTH, DAY, HOUR, MINUTE):
            columns.pop(part, None)
    if quiet or not (taken or any(mode for mode, _ in columns)):
        return columns
    others = [i for i in range(len(slots)) if i not in (*columns.values(), *taken)]
    likely = [index for index in others if _may_be_a_thermometer(table.columns[index])]
    if TEMPERATURE not in columns and likely:
        others.remove(columns.setdefault(TEMPERATURE, likely[0]))
        warn(
            f"{table.source}: {table.names[likely[0]]!r} is taken for the temperature in °C; if"
            " another column is, name that one temperature"
        )
    unknown = [
        repr(column.name or index + 1)
        for index, column in enumerate(table.columns)
        if index in others
        and (column.kind == "number" or slot_of(column.name, column.unit) == TEMPERATURE)
        and not column.is_empty
    ]
    if unknown:
        names = ", ".join(unknown[:8]) + ", …" * (len(unknown) > 8)
        warn(f"{table.source}: left out, as giving no time, temperature or mode: {names}")
    return columns


def _may_be_a_thermometer(column: Column) -> bool:
    """Whether a column is named like one and varies as weather, unlike a period `T1`."""
    if column.kind != "number" or column.unit or not _THERMOMETER.fullmatch(column.name):
        return False
    values = column.values[np.isfinite(column.values)]
    low, high = np.quantile(values, [0.05, 0.95]) if len(values) else (0, 0)
    return bool(CLIMATE[0] < low < high - 2 < CLIMATE[1])


def _has_calendar_years(table: Table, columns: dict[Slot, int]) -> bool:
    return YEAR in columns and bool((table.numbers(columns[YEAR]) >= CALENDAR[0]).any())


def _is_plain(name: str, slot: Slot | None) -> bool:
    return slot is not None and name_key(name) == heading_of(slot)


def slot_in(table: Table, index: int) -> Slot | None:
    """What a column holds, judged by its heading and its values."""
    column = table.columns[index]
    if column.kind in ("date", "clock"):
        return DATE if column.kind == "date" else CLOCK
    slot = slot_of(column.name, column.unit)
    may_count_days = slot in (YEAR, DAY) or not (index or column.name)
    if (
        may_count_days
        and column.kind == "number"
        and column.unit.casefold() in ("", "d", "day", "days", "datenum", "matlab", "excel")
        and day_zero(column.values) is not None
        and not any(other.kind == "date" for other in table.columns)
    ):
        return DATE
    optional = slot in _CONDITIONS and slot != YEAR
    is_note = column.kind == "text" and slot != DATE
    if slot == CLOCK or (optional and (column.is_empty or is_note)):
        return None
    if name_key(column.name) in ("t", "time") and slot == YEAR and _is_not_the_year(table, index):
        return TEMPERATURE if column.name == "T" else None
    return slot


def _is_not_the_year(table: Table, index: int) -> bool:
    """Whether `T` or `time` stands beside years, or beside dates that it does not follow."""
    own = table.columns[index]
    dates = next((column for column in table.columns if column.kind == "date"), None)
    if dates is None or own.kind != "number":
        others = (slot_in(table, i) for i, name in enumerate(table.names) if name != "T")
        return own.name == "T" and any(slot in (YEAR, DATE) for slot in others)
    lags = own.values - calendar_years(dates.values)
    lags = lags[np.isfinite(lags)]
    return own.is_empty or (lags.size > 0 and np.ptp(lags) > 1)
