"""The one reader of tables: records, modal histories, capacity tables and monitored series.

It takes delimited text and .xlsx workbooks as people save them, and MATLAB files. Text is read a
block of rows at a time, so a long record costs little more memory than its numbers. A cell that
cannot be read is refused only when its column is asked for, so a column of remarks does no harm.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from femvoi.arrays import Bools, Floats, Ints
from femvoi.errors import InputError, suggestion
from femvoi.files.guards import check_size, warn
from femvoi.files.tables.columns import Column, ColumnReader
from femvoi.files.tables.header import column_of, find_header, is_text, name_and_unit, tidy
from femvoi.files.tables.matlab import is_matlab, matlab_columns
from femvoi.files.tables.numbers import Spelling, spelling_of
from femvoi.files.tables.rows import Row, Sift, is_comment, is_value, open_rows

_BLOCK = 50_000  # cells held as text at one time
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|min|max|std)\W*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. Each is asked for by its index, or its name in any letter case."""

    source: str  # the file, and the sheet, for messages
    columns: tuple[Column, ...]
    lines: Ints  # the line in the file of each row; of each column, if `by_row`
    preamble: tuple[str, ...] = ()  # the lines above the data
    by_row: bool = False
    line_word: str = "line"  # what messages call a row

    def __len__(self) -> int:
        return len(self.columns[0].values)

    @property
    def names(self) -> tuple[str, ...]:
        """The headings without their units; empty for a column that has none."""
        return tuple(column.name for column in self.columns)

    def find(self, *names: str) -> int | None:
        """The index of the first of `names` that the table has."""
        for name in names:
            key = name_key(name)
            found = [i for i, c in enumerate(self.columns) if key == name_key(c.heading)]
            found = found or [i for i, c in enumerate(self.columns) if key == name_key(c.name)]
            if len(found) > 1:
                raise InputError(f"{self.source}: {len(found)} columns are named {name!r}")
            if found:
                return found[0]
        return None

    def index(self, column: str | int) -> int:
        found = column if isinstance(column, int) else self.find(column)
        if found is None:
            known = [name for name in self.names if name]
            hint = suggestion(str(column), known) if known else "add a header row that names it"
            raise InputError(f"{self.source}: no column {column!r}; {hint}")
        return found

    def numbers(self, column: str | int) -> Floats:
        """The column's values, with NaN for empty cells."""
        return self._values(column, "number")

    def dates(self, column: str | int) -> NDArray[np.datetime64]:
        """The column as datetime64[us], with NaT for empty cells. Times with a zone are in UTC."""
        return self._values(column, "date")

    def place(self, row: int, column: str | int | None = None) -> str:
        """The start of a message about a row (from 0) or one of its cells."""
        index = None if column is None else self.index(column)
        if self.by_row:
            return f"{self.source}, line {self.lines[index or 0]}, value {row + 1}"
        line = f"{self.source}, {self.line_word} {self.lines[row]}"
        return line if index is None else f"{line}, column {self.names[index] or index + 1!r}"

    def refuse(self, column: int, wrong: Bools, cause: str) -> None:
        """Raises an InputError for the first cell that is `wrong`, with its value."""
        for row in np.flatnonzero(wrong)[:1].tolist():
            raise InputError(f"{self.place(row, column)}: {self.numbers(column)[row]:.10g} {cause}")

    def refuse_unread(self, column: int) -> None:
        """Raises an InputError for the column's first cell that could not be read."""
        if fault := self.columns[column].fault:
            raise InputError(f"{self.place(fault[0], column)}: {fault[1]}")

    def _values(self, column: str | int, kind: str) -> NDArray:
        found = self.columns[self.index(column)]
        if found.kind != kind:
            row, cell = found.first_cell_that_is_no(kind)
            raise InputError(f"{self.place(row, column)}: {cell!r:.40} is not a {kind}")
        if fault := found.fault or found.doubt:
            raise InputError(f"{self.place(fault[0], column)}: {fault[1]}")
        return found.values


def read_table(
    path: Path, sheet: str | None = None, *, may_lie_by_row: bool = False, sift: Sift = iter
) -> Table:
    """The table in a text file, workbook or MATLAB file. It has at least one row.

    With `may_lie_by_row`, a few long lines with no header are read as one column each.
    """
    if is_matlab(Path(path)):
        found = matlab_columns(Path(path))
        return Table(str(path), found, np.arange(len(found[0].values)) + 1, line_word="row")
    with open_rows(Path(path), sheet, sift) as (source, delimiter, rows):
        head = _take(rows, 300)
        usual = {";": Spelling(",")}.get(delimiter, Spelling("."))
        if may_lie_by_row and _lies_by_row(head):
            table = _read_by_row(source, chain(head, rows), usual)
            return table if len(table) > len(table.columns) else read_table(path, sheet)
        header = find_header(head, source)
        body = head[header.start :]
        sample = [cells for _, cells in body if not is_comment(cells)]
        spelling = _spelling([cell for cells in sample for cell in cells], delimiter)
        readers = [ColumnReader(column_of(sample, i), spelling) for i in range(len(header.names))]
        lines = []
        for block in _blocks(source, chain(body, rows), 1 + _BLOCK // len(readers)):
            lines.append(np.array([line for line, _ in block]))
            columns = _transposed(source, block, len(readers), spaced=delimiter == " ")
            for reader, cells in zip(readers, columns, strict=True):
                reader.add(cells)
            check_size(path, readers[0].rows * len(readers))  # an archive may understate its size
    read = map(ColumnReader.finish, readers, header.names, header.units)
    kept = tuple(column for column in read if column.name or not column.is_empty)
    if not lines or not kept:
        raise InputError(f"{source}: has no rows of numbers")
    return Table(source, kept, np.concatenate(lines), header.preamble)


def name_key(name: str) -> str:
    return tidy(name).casefold().replace(" ", "").replace("[", "(").replace("]", ")")


def _take(rows: Iterator[Row], count: int) -> list[Row]:
    """Up to `count` rows; fewer, if they are very long."""
    taken, cells = [], 0
    for row in islice(rows, count):
        taken.append(row)
        cells += len(row[1])
        if cells > _BLOCK and len(taken) > 1:
            break
    return taken


def _spelling(cells: list[str], delimiter: str) -> Spelling:
    """The table's spelling of numbers, for columns that do not show their own."""
    shown = spelling_of(cells[:3000], Spelling("none"))
    if shown.decimal != "none":
        # Nobody types "1,234" in quotes among decimal points: a spreadsheet grouped it.
        return Spelling(".", ",") if (delimiter, shown.decimal) == (",", ".") else shown
    commas = delimiter == ";" and any("," in cell and is_value(cell) for cell in cells)
    return Spelling("," if commas else ".", shown.thousands)


def _blocks(source: str, rows: Iterator[Row], size: int) -> Iterator[list[Row]]:
    """The rows of data, without comments, and without the totals or notes below them."""
    rows = (row for row in rows if not is_comment(row[1]))
    block = list(islice(rows, size))
    while len(following := list(islice(rows, size))) == size:
        yield block
        block = following
    block += following
    while block and _is_footer(block[-1][1]):
        line, cells = block.pop()
        warn(f"{source}, line {line}: {' '.join(cells).strip()!r:.40} left out, as not data")
    if block:
        yield block


def _is_footer(cells: list[str]) -> bool:
    first = next(cell.strip() for cell in cells if cell.strip())
    words_only = is_text(first) and first[0].isalpha() and not any(map(is_value, cells))
    return words_only or _SUMMARY.fullmatch(first) is not None


def _transposed(source: str, block: list[Row], width: int, spaced: bool) -> list[Sequence[str]]:
    for line, cells in block:
        if len(cells) > width and any(cell and is_value(cell) for cell in cells[width:]):
            raise InputError(
                f"{source}, line {line}: more values than the table's {width} columns; name every "
                "column, and use no separator inside a number"
            )
        if spaced and len(cells) < width:
            raise InputError(
                f"{source}, line {line}: only {len(cells)} of {width} values; remove the line if "
                "the file is truncated, or write NaN for each missing value. If one channel runs "
                "over several values a line, save it with one a line"
            )
    columns = list(islice(zip_longest(*(cells for _, cells in block), fillvalue=""), width))
    return [*columns, *[("",) * len(block)] * (width - len(columns))]


def _lies_by_row(head: list[Row]) -> bool:
    longest = max((cells for _, cells in head), key=len, default=[])
    if len(longest) <= max(len(head), 32):
        return False
    return not any(2 * sum(map(is_text, cells[:32])) > 32 for _, cells in head)


def _read_by_row(source: str, rows: Iterator[Row], usual: Spelling) -> Table:
    columns: list[Column] = []
    lines, preamble = [], []
    for line, cells in rows:
        while not cells[-1].strip():
            cells.pop()
        if is_comment(cells) or (not columns and len(cells) < 32):
            preamble.append(" ".join(cells))
            continue
        label = cells.pop(0) if is_text(cells[0]) else ""
        reader = ColumnReader(cells[:300], usual)
        reader.add(cells)
        columns.append(reader.finish(*name_and_unit(label)))
        lines.append(line)
        if len(cells) != len(columns[0].values):
            raise InputError(
                f"{source}, line {line}: {len(cells)} values, but line {lines[0]} has "
                f"{len(columns[0].values)}; if the file is truncated, export it again"
            )
    if not columns:
        raise InputError(f"{source}: has no rows of numbers")
    return Table(source, tuple(columns), np.array(lines), tuple(preamble), by_row=True)
