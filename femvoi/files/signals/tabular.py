"""The channels in a table: a column for each, or a row for each sensor and time."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.files.guards import warn
from femvoi.files.signals.recording import (
    Channel,
    Clock,
    Recording,
    is_time_name,
    seconds_in,
    with_clocks,
)
from femvoi.files.tables.columns import Column
from femvoi.files.tables.table import Table, read_table

_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)(e[+-]?\d+)?"
_STATED = re.compile(
    r"\b(?:(fs|sampl(?:e|ing)[ _]?(?:rate|frequency))|dt|delta[ _]?t|time[ _]?step"
    rf"|sampl(?:e|ing)[ _]?(?:interval|period))\W*?([a-zµμ]*)[^\w.]*{_NUMBER} ?([a-zµμ]*)\W*$"
)
_HERTZ = {"": 1.0, "hz": 1.0, "k": 1e3, "khz": 1e3}
_SENSOR = re.compile(
    r"sensor|chan|kanal|node|device|station|axis|name|label|(\b|_)(ch|id|tag)(\b|_)", re.IGNORECASE
)
_WITHIN_PACKET = re.compile(r"sample|index|idx|count|seq", re.IGNORECASE)
_ENDING = re.compile(r"(?:[.,]\d+(?:[eEdD][+-]?\d+)?|[^\d.,eEdD+-])?$")
_SHAPE = str.maketrans("123456789+", "000000000-")
_HEADER_ROWS = 20  # of numbers, at most


def read_columns(path: Path, sheet: str | None) -> Recording:
    table = read_table(path, sheet, may_lie_by_row=True, sift=partial(watching_the_end, path))
    rate = next(filter(None, map(_stated_rate, table.preamble)), None)
    rows = np.arange(_numeric_header(table), len(table))
    sensors = list(_sensors(table, rows, (), ()))
    if len(sensors) > 1:
        keys = " and ".join(repr(table.names[index] or index + 1) for index in sensors[0][1])
        warn(f"{table.source}: read as {len(sensors)} sensors, told apart by column {keys}")
    for index, column in enumerate(table.columns):
        if (column.kind == "text" or column.is_empty) and index not in sensors[0][1]:
            name = column.name or index + 1
            warn(f"{table.source}: column {name!r} is left out, as it holds no numbers")
    channels = []
    for labels, keys_at, own in sensors:
        found = _channels_in(table, own, keys_at)
        for channel in found:
            name = " ".join([*labels, channel.name] if len(found) > 1 or not labels else labels)
            channels.append(replace(channel, name=name.strip(), rate=rate))
    return Recording(table.source, channels)


def _channels_in(table: Table, rows: Ints, without: tuple[int, ...]) -> list[Channel]:
    """The columns of numbers in these `rows`, each with its clock."""
    part = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows  # no copy

    def load(index: int) -> Floats:
        return table.numbers(index)[part]

    def place(sample: int) -> str:
        return table.place(rows[sample])

    columns = {
        index: column
        for index, column in enumerate(table.columns)
        if column.kind == "number" and not column.is_empty and index not in without
    }
    channels = [Channel(c.name, c.unit, partial(load, i), place=place) for i, c in columns.items()]
    signals = with_clocks(table.source, channels, [c.values[part] for c in columns.values()])
    if (seconds := _timestamps(table, rows)) is None:
        return signals
    stamps = Clock(seconds, 1.0)
    return [s if s.clock and s.clock.seconds == 1 else replace(s, clock=stamps) for s in signals]


def watching_the_end(path: Path, lines: Iterator[str]) -> Iterator[str]:
    """Warns of a last line with no line end, unless it ends just as those above it do."""
    last: deque[str] = deque(maxlen=20)
    for line in lines:
        last.append(line)
        yield line
    if last and last[-1].strip() and not last[-1].endswith("\n"):
        endings = {_ENDING.findall(line[-50:].strip().translate(_SHAPE))[0] for line in last}
        if len(endings) > 1 or endings == {""}:
            warn(
                f"{path}: the last line has no line end; if the file is truncated there, its last "
                "value is wrong, so stop before it with --end"
            )


def _stated_rate(line: str) -> float | None:
    """The rate in Hz from a line such as `Sampling rate: 2 kHz` or `dt (ms) = 20`."""
    if not (found := _STATED.search(line.lower())):
        return None
    is_rate, before, digits, exponent, after = found.groups("")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):  # has two readings
        return None
    value, unit = float(digits.replace(",", ".") + exponent), after or before
    if is_rate:
        return value * _HERTZ.get(unit, 0)
    step = value * (seconds_in(unit or "s") or 0)
    return 1 / step if step and (unit or step < 1) else None


def _numeric_header(table: Table) -> int:
    """How many of the first rows are serial numbers, rates or the like, far outside the data."""
    columns = [c.values for c in table.columns if c.kind == "number" and not c.is_empty]
    if len(table) < 10 * _HEADER_ROWS or not columns:
        return 0
    head = np.array([values[:_HEADER_ROWS] for values in columns])
    whole = ~(head % 1 > 0).any(axis=0)
    bounds = [[np.fmin.reduce(c[_HEADER_ROWS:]), np.fmax.reduce(c[_HEADER_ROWS:])] for c in columns]
    for count in range(_HEADER_ROWS, 0, -1):
        # Against all that follows, so that an impact, which dies away, is not wild.
        rest = np.hstack([head[:, count:], bounds])
        low, high = np.fmin.reduce(rest, 1)[:, None], np.fmax.reduce(rest, 1)[:, None]
        wild = (np.abs(head - (low + high) / 2) > 2.5 * (high - low)) & (high > low)
        foreign = (wild.mean(axis=0) >= 0.5) | (wild.any(axis=0) & whole)
        if foreign[count - 1] and (wild.any(axis=0) | whole)[:count].all():
            warn(
                f"{table.place(count - 1)}: the numbers up to here lie far outside the rest, and "
                "are left out as a header"
            )
            return count
    return 0


def _sensors(
    table: Table, rows: Ints, labels: tuple[str, ...], keys: tuple[int, ...]
) -> Iterator[tuple[tuple[str, ...], tuple[int, ...], Ints]]:
    """Each sensor's labels, the columns that hold them, and its rows. A wide table is one."""
    for index, column in enumerate(table.columns):
        if groups := _split(table, column, rows):
            for own in groups:
                label = column.values[own[0]]
                label = label if column.kind == "text" else f"{label:.0f}"
                yield from _sensors(table, own, (*labels, label), (*keys, index))
            return
    yield labels, keys, rows


def _split(table: Table, column: Column, rows: Ints) -> list[Ints]:
    """The rows of each value in `column`, if these take turns or pass through the same times."""
    if column.kind == "number":
        head = column.values[rows[:2000]]
        if (head % 1 != 0).any() or len(set(head)) > len(head) / 8:
            return []
    elif column.kind != "text":
        return []
    if is_time_name(column.name) or _WITHIN_PACKET.search(column.name):
        return []
    _, first, key, counts = np.unique(column.values[rows], True, True, True)
    if len(counts) < 2 or counts.min() < 8:
        return []
    groups = [rows[key == value] for value in first.argsort()]
    is_label = column.kind == "text" or _SENSOR.search(column.name)
    changes = np.diff(key) != 0
    in_turn = changes.mean() > 0.3 and np.mean(key[len(counts) :] == key[: -len(counts)]) > 0.9
    if is_label and in_turn:
        return groups
    named = (c for c in table.columns if c.kind != "text" and is_time_name(c.name))
    dated = [c for kind in ("clock", "date") for c in table.columns if c.kind == kind]
    time = next(iter(dated), None) or next(named, table.columns[0])
    if time.kind == "text" or time is column:
        return []
    times = time.values.astype(float)
    shared = np.mean(np.diff(times[rows])[changes] <= 0) > 0.4  # time waits for the next sensor
    return groups if shared and all(np.mean(np.diff(times[g]) > 0) > 0.99 for g in groups) else []


def _timestamps(table: Table, rows: Ints) -> Floats | None:
    """The rows' seconds, from a column of clock times or else of dates; None without either."""
    for kind in ("clock", "date"):
        for index, column in enumerate(table.columns):
            if column.kind != kind:
                continue
            table.refuse_unread(index)
            filled = column.values[~np.isnat(column.values)]
            seconds = (column.values[rows] - filled[0]) / np.timedelta64(1, "s")
            known = np.isfinite(seconds)
            if kind == "clock":  # past midnight, or past the hour on a stopwatch
                period = 86400 if filled.max() > np.timedelta64(1, "h") else 3600
                seconds[known] += period * np.cumsum(
                    np.diff(seconds[known], prepend=0) < 60 - period
                )
            if known.any() and np.ptp(seconds[known]) > 0:
                return seconds
    return None
