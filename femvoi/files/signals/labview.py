"""LabVIEW measurement files (.lvm), after NI's specification of that format.

A file header is followed by segments of a table. A segment may have a header of its own, whose
lines are a tag and then a value in the column of each channel. Special blocks may stand anywhere.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.signals.recording import (
    Channel,
    Clock,
    Recording,
    axis_seconds,
    is_spectral,
    step_rounding,
    with_clocks,
)
from femvoi.files.signals.tabular import watching_the_end
from femvoi.files.tables.dates import NO_TIME, to_moment
from femvoi.files.tables.numbers import is_number
from femvoi.files.tables.table import Table, read_table

Header = dict[str, list[str]]  # each line's cells, by its tag

_SEPARATOR = re.compile(r"Separator([^\w\n]+?)(?:\1|[A-Za-z]|$)")
_TAG = re.compile(r"\*\*\*|(?!(nan|inf)\b)[a-z]", re.IGNORECASE)
_ESCAPE = re.compile(r"\\([0-7][0-9A-F])")  # a separator or line break within a text
_END_OF_HEADER = "***End_of_Header***"


@dataclass
class _Layout:
    """What the lines between the data say. It is filled in while the table is read."""

    headings: list[str] = field(default_factory=list)
    segments: dict[int, Header] = field(default_factory=dict)  # by their first line of data


def read_lvm(path: Path, member: str | None) -> Recording:
    layout = _Layout()
    table = read_table(path, member, sift=partial(_table_lines, path, layout))
    if len(table.columns) != len(layout.headings):
        raise InputError(f"{path}: its data do not match its headings; export it again")
    headers = list(layout.segments.values())
    for tag in ("X_Dimension", "X_Unit_Label"):
        if any(map(is_spectral, headers[0].get(tag, []))):
            raise InputError(f"{path}: holds a spectrum, not a time record; export the signals")
    parts = np.split(np.arange(len(table)), np.searchsorted(table.lines, list(layout.segments))[1:])
    axes = [index for index, name in enumerate(layout.headings) if name == "X_Value"]
    filled = [index for index, column in enumerate(table.columns) if not column.is_empty]
    plain = {
        index: Channel(c.name, c.unit, partial(table.numbers, index), place=table.place)
        for index, c in enumerate(table.columns)
        if index in filled and index not in axes and c.kind == "number"
    }
    column_of = {channel.load: index for index, channel in plain.items()}
    # A single X column is that of one channel, and serves the others only if they are timed alike.
    timings = {(_cell(headers[0], "X0", i), _cell(headers[0], "Delta_X", i)) for i in plain}
    usable = [x for x in axes if x in filled and (len(axes) > 1 or len(timings) == 1)]
    values = [table.columns[index].values for index in plain]
    channels = []
    for channel in with_clocks(table.source, list(plain.values()), values):
        column = column_of[channel.load]
        axis = max(x for x in axes if x < column)
        has_time_channel = channel.clock and not np.isnan(channel.clock.seconds or 0)
        if axis in usable or ("Delta_X" in headers[0] and not has_time_channel):
            channel = _timed(
                table, channel, column, axis if axis in usable else None, headers, parts
            )
        channels.append(channel)
    return Recording(table.source, channels)


def _separator(head: list[str]) -> str:
    """The characters that follow the tag `Separator`, or else the file's first words."""
    stated = next(filter(None, map(_SEPARATOR.match, head)), None)
    found = stated or re.match(r"LabVIEW Measurement([,;])", head[0])
    return found[1] if found else "\t"


def _table_lines(path: Path, layout: _Layout, lines: Iterator[str]) -> Iterator[str]:
    """The headings and data with tabs and decimal points. All other lines are left blank."""
    head = list(islice(lines, 100))
    separator, lines = _separator(head), chain(head, lines)
    header: Header = {}
    in_header, is_new, comma = True, True, False
    for number, line in enumerate(_without_special_blocks(watching_the_end(path, lines)), 1):
        cells, kept = line.rstrip("\n").split(separator), ""
        if not line.replace(separator, "").strip():
            pass
        elif cells[0] == "X_Value":
            in_header, kept = False, _headings(f"{path}, line {number}", cells, layout)
        elif _TAG.match(cells[0]):
            if not is_new:
                header, is_new = {}, True
            header[cells[0]] = cells
            in_header = cells[0] != _END_OF_HEADER
            comma |= cells[:2] == ["Decimal_Separator", ","]
        elif layout.headings and not in_header:
            if is_new:
                layout.segments[number], is_new = header, False
            kept = "\t".join(cells[: len(layout.headings)])
            kept = kept.replace(",", ".") if comma else kept
        elif all(is_number(cell) for cell in cells if cell.strip()):
            raise InputError(
                f"{path}, line {number}: data follow text, with no {_END_OF_HEADER} and X_Value "
                "line between; the file is damaged, so export it again"
            )
        yield kept + "\n"
    if not layout.segments:
        raise InputError(f"{path}: has no data below a line of headings that begins with X_Value")
    if is_new:
        warn(f"{path}: ends with text in place of data; it may be truncated")


def _without_special_blocks(lines: Iterator[str]) -> Iterator[str]:
    inside = False
    for line in lines:
        inside |= line.startswith("***Start_Special***")
        yield "\n" if inside else line
        inside &= not line.startswith("***End_Special***")
    if inside:
        yield "***Start_Special***\n"  # counts as a header that never ends


def _headings(place: str, cells: list[str], layout: _Layout) -> str:
    """The table's first line; nothing for a later segment, which must have the same channels."""
    while cells[-1] == "":
        cells.pop()
    cells = cells[: -1 if cells[-1] == "Comment" else None]
    names = [" ".join(_ESCAPE.sub(lambda e: chr(int(e[1], 16)), c).split()) for c in cells]
    if not layout.headings:
        layout.headings = names
        return "\t".join(name or str(index) for index, name in enumerate(names))
    if names != layout.headings:
        raise InputError(
            f"{place}: this segment has other channels than the first, or is truncated; "
            "save each record in its own file"
        )
    return ""


def _timed(
    table: Table,
    channel: Channel,
    column: int,
    axis: int | None,
    headers: list[Header],
    parts: Sequence[Ints],
) -> Channel:
    """The channel, timed by the X column `axis` or by X0 and Delta_X. `parts` are the segments."""

    def stated(tag: str) -> Floats:
        try:
            return np.array([float(_cell(header, tag, column)) for header in headers])
        except ValueError:
            raise InputError(
                f"{table.source}: a header has no {tag} for {channel.name!r}"
            ) from None

    parts = [
        _own_rows(rows, table.columns[column].values, _cell(header, "Samples", column))
        for header, rows in zip(headers, parts, strict=True)
    ]
    own = np.concatenate(parts)
    channel = replace(
        channel,
        load=lambda: table.numbers(column)[own],
        place=lambda sample: table.place(own[sample]),
        clock=None,
    )
    units = [_cell(header, "X_Unit_Label", column) for header in headers]
    seconds = np.array([axis_seconds(unit or units[0], table.source) for unit in units])
    if axis is not None:
        times = [table.numbers(axis)[rows] * s for rows, s in zip(parts, seconds, strict=True)]
        shifts = _shifts(np.array([part[0] for part in times]), headers, column)
        readings = np.concatenate([part + s for part, s in zip(times, shifts, strict=True)])
        return replace(channel, clock=Clock(readings, 1.0 if units[0] else None))
    steps, starts = seconds * stated("Delta_X"), seconds * stated("X0")
    if not (steps > 0).all() or steps[0] == 1:  # LabVIEW writes 1 s where it knows no step
        return channel
    rounding = step_rounding(_cell(headers[0], "Delta_X", column), seconds[0])
    if len(headers) == 1:
        return replace(channel, rate=1 / steps[0], rounding=rounding, start=starts[0])
    starts += _shifts(starts, headers, column)
    counts = np.array([len(rows) for rows in parts])
    finer = np.median(np.diff(starts) / counts[:-1])  # the segments' starts have more digits
    if abs(steps[0] - finer) <= 5e-7 * seconds[0]:
        steps[steps == steps[0]] = finer
    elif not np.ptp(steps):
        channel = replace(channel, rate=1 / steps[0], rounding=rounding)
    times = [t + step * np.arange(n) for t, step, n in zip(starts, steps, counts, strict=True)]
    return replace(channel, clock=Clock(np.concatenate(times), 1.0))


def _own_rows(rows: Ints, values: Floats, samples: str) -> Ints:
    """The rows without the empty cells below a channel that has fewer `samples` than others."""
    count = int(samples) if re.fullmatch(r"[1-9][0-9]{0,9}", samples) else len(rows)
    return rows[:count] if np.isnan(values[rows[count:]]).all() else rows


def _shifts(starts: Floats, headers: list[Header], column: int) -> Floats:
    """Seconds to add to each segment: if x starts anew in each, it counts from its time stamp."""
    stamps = [" ".join(_cell(h, tag, column) for tag in ("Date", "Time")) for h in headers]
    moments = [to_moment(stamp)[0] for stamp in stamps]
    if np.ptp(starts) or NO_TIME in moments:
        return np.zeros(len(starts))
    return (np.array(moments) - moments[0]) / 1e6


def _cell(header: Header, tag: str, column: int) -> str:
    return "".join(header.get(tag, [])[column : column + 1]).strip().replace(",", ".")
