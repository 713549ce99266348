"""Tables with a row for each mode, as FE and OMA programs write them.

A column numbers the mode, and another gives its frequency, circular frequency or period. Rows of
one time are one record. `phi3` is the shape at the third sensor.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.errors import InputError
from femvoi.files.tables.columns import Column
from femvoi.files.tables.history_columns import HERTZ, RADIANS, TEMPERATURE, slot_in, slot_of
from femvoi.files.tables.table import Table, name_key

_NUMBER = re.compile(r"mode_?(n[or]\.?|num(ber)?|id|index|#)?|stepnum|set|n[or]\.?|#")
_QUANTITIES = (  # in the order of preference
    re.compile(r"f|f_?n|(natural_?|eigen_?|modal_?|time/)?freq(\.|uency|uenz)?([_/]?hz)?"),
    re.compile(r"circ(ular)?_?freq(uency)?|omega|ω"),
    re.compile(r"period"),
)
_SHAPE = re.compile(r"(?:phi|φ|shape)_?0*([1-9]\d{0,2})")
_MOST_MODES = 999


def names_modes(names: Sequence[str]) -> bool:
    """Whether these headings are those of modal data, in either arrangement."""
    keys = [name_key(name) for name in names]
    if any((slot := slot_of(name)) and slot[0] and not slot[1] for name in names):
        return True
    quantities = [key for key in keys if any(rule.fullmatch(key) for rule in _QUANTITIES)]
    return bool(quantities) and any(map(_NUMBER.fullmatch, keys))


def with_a_row_a_record(table: Table) -> Table:
    """The table with the columns `f1`, `f2`, …; unchanged if it has them, or gives no mode."""
    keys = [name_key(name) for name in table.names]
    slots = [slot_in(table, index) for index in range(len(keys))]
    quantities = [
        (kind, index)
        for kind, rule in enumerate(_QUANTITIES)
        for index, key in enumerate(keys)
        if rule.fullmatch(key) and table.columns[index].kind == "number"
    ]
    if not quantities or any(slot and slot[0] for slot in slots):
        return table
    times = [index for index, slot in enumerate(slots) if slot and slot != TEMPERATURE]
    records, firsts = _records(table, times)
    counters = [index for index, key in enumerate(keys) if _NUMBER.fullmatch(key)]
    counter = min(counters, key=lambda index: not keys[index].startswith("mode"), default=None)
    modes = np.ones(len(table), int) if counter is None else _mode_numbers(table, counter)
    _, first, which = np.unique(records * (_MOST_MODES + 1) + modes, True, True)
    for row in np.flatnonzero(first[which] != np.arange(len(table)))[:1].tolist():
        fix = "add a column `mode`" if counter is None else "give each record its own time"
        raise InputError(
            f"{table.place(row)}: gives mode {modes[row]} of the same record as line"
            f" {table.lines[first[which[row]]]}; {fix}"
        )

    modal = {"f{}": _hertz(table, *quantities[0])}
    shapes = {i: found[1] for i, key in enumerate(keys) if (found := _SHAPE.fullmatch(key))}
    modal |= {f"phi{{}}_{sensor}": table.numbers(index) for index, sensor in shapes.items()}
    used = {counter, *shapes, *(index for _, index in quantities)}
    columns = [
        _of_records(table, index, firsts)
        for index, column in enumerate(table.columns)
        if index not in used and (slots[index] or _is_shared(column, firsts[records]))
    ]
    for heading, values in modal.items():
        for mode in np.unique(modes).tolist():
            own = np.full(len(firsts), np.nan)
            own[records[modes == mode]] = values[modes == mode]
            columns.append(Column(heading.format(mode), "", "number", own))
    return replace(table, columns=tuple(columns), lines=table.lines[firsts])


def _records(table: Table, times: list[int]) -> tuple[Ints, Ints]:
    """The record of each row, and the first row of each record."""
    codes = [np.unique(table.columns[i].values, return_inverse=True)[1] for i in times]
    keys = np.column_stack([np.zeros(len(table), int), *codes])
    _, firsts, records = np.unique(keys, True, True, axis=0)
    return np.argsort(np.argsort(firsts))[records.ravel()], np.sort(firsts)


def _mode_numbers(table: Table, index: int) -> Ints:
    column = table.columns[index]
    if column.kind == "text":  # `Mode 2`, or `f2`
        rule = re.compile(r"(?:mode|f|m)[_#]?(\d+)")
        found = [rule.fullmatch(name_key(cell)) for cell in column.values]
        numbers = np.array([float(each[1]) if each else np.nan for each in found])
    else:
        numbers = table.numbers(index)
    for row in np.flatnonzero(~np.isin(numbers, range(1, _MOST_MODES + 1)))[:1].tolist():
        raise InputError(f"{table.place(row, index)}: is no mode's number; count them from 1")
    return numbers.astype(int)


def _hertz(table: Table, kind: int, index: int) -> Floats:
    values, column = table.numbers(index), table.columns[index]
    table.refuse(index, values <= 0, "is not above 0; leave a missed mode empty")
    unit = column.unit.casefold()
    if kind == 2 and unit in ("", "s", "sec"):
        return 1 / values
    if unit in RADIANS or (kind == 1 and unit in ("", "1/s")):
        return values / (2 * np.pi)
    if kind or unit not in HERTZ:
        raise InputError(f"{table.source}: {column.name} is in {column.unit}; give it in Hz")
    return values


def _is_shared(column: Column, firsts: Ints) -> bool:
    """Whether all rows of a record agree, as on a gauge's reading, and not on the damping."""
    values = column.values
    return column.kind == "number" and np.array_equal(values, values[firsts], equal_nan=True)


def _of_records(table: Table, index: int, firsts: Ints) -> Column:
    column = table.columns[index]
    table.refuse_unread(index)  # the cell's row has a meaning only in this table
    doubt = column.doubt and (int(np.searchsorted(firsts, column.doubt[0])), column.doubt[1])
    return replace(column, values=column.values[firsts], doubt=doubt)
