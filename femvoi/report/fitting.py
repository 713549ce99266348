"""A table within a terminal's width, with every word and figure whole."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

from rich.cells import cell_len
from rich.table import Column, Table

_GAP = 2  # between columns


def fitted(table: Table, width: int) -> Iterator[Table]:
    """Headings and words wrap first. Columns that still do not fit follow in a further table."""
    two = [column.justify for column in table.columns[1:3]] == ["left", "right"]
    names = table.columns[: 1 + two]  # which tell the rows apart
    groups = [[*names]]
    for column in table.columns[len(names) :]:
        if len(groups[-1]) > len(names) and _total([*groups[-1], column], width) > width:
            groups.append([*names])
        groups[-1].append(column)
    for columns in groups:
        least = [_least(column, width) for column in columns]
        widths = [_longest(column.header, *column.cells) for column in columns]
        cells = [max(low, _longest(*c.cells)) for low, c in zip(least, columns, strict=True)]
        for floors in (cells, least):
            while sum(widths) + _GAP * (len(widths) - 1) > width:
                slack = [now - floor for now, floor in zip(widths, floors, strict=True)]
                if max(slack) <= 0:
                    break
                widths[slack.index(max(slack))] -= 1
        part = copy(table)
        part.show_edge = part.pad_edge = False  # so that gaps are all that the widths leave out
        part.columns = [replace(c, max_width=w) for c, w in zip(columns, widths, strict=True)]
        yield part


def _total(columns: list[Column], width: int) -> int:
    return sum(_least(column, width) for column in columns) + _GAP * (len(columns) - 1)


def _least(column: Column, width: int) -> int:
    """A figure stays with its error. Only a word of more than half the width is cut."""
    pieces = [str(cell) for cell in column.cells]
    if column.justify != "right":
        pieces = " ".join(pieces).split()
    return min(_longest(*str(column.header).split(), *pieces), width // 2)


def _longest(*texts: object) -> int:
    return max((cell_len(line) for text in texts for line in str(text).splitlines()), default=1)
