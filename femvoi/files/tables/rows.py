"""Delimited text and workbooks, as one stream of numbered rows of text cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from femvoi.errors import InputError
from femvoi.files.guards import check_size
from femvoi.files.packed import is_workbook, unpacked
from femvoi.files.tables.dates import is_moment
from femvoi.files.tables.numbers import is_number
from femvoi.files.tables.workbook import Row, open_sheet
from femvoi.files.text import encoding_of, read_lines, refuse_binary

Sift = Callable[[Iterator[str]], Iterator[str]]  # may watch or blank the lines of a text file

_DELIMITERS = ("\t", ";", ",", "|", " ")  # the first wins a tie; a space stands for any run of them
_LONGEST_VALUE = 100  # bytes, so that a huge file of anything else is refused too
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\d\s]\S*)?)')  # `Time (s)` is one heading
_NUMERAL = re.compile(r"\d[\d.:/eE+-]*")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|##+$)|%|//|```)")


class Rows(NamedTuple):
    source: str  # the file, and the sheet, for messages
    delimiter: str  # empty for a workbook
    rows: Iterator[Row]  # without the blank ones


def is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


def is_comment(cells: list[str]) -> bool:
    return _COMMENT.match(cells[0]) is not None


@contextmanager
def open_rows(path: Path, sheet: str | None, sift: Sift = iter) -> Iterator[Rows]:
    """The rows of a text file or a sheet. `sheet` may also name a file in a zip archive."""
    if is_workbook(path):
        with open_sheet(path, sheet) as (title, rows):
            yield Rows(f"{path}, sheet {title!r}", "", _filled(rows))
        return
    with unpacked(path, sheet) as (file, size):
        start = file.read(200_000)
    refuse_binary(path, start, "delimited text, which may be zipped or gzipped, or .xlsx")
    sample = start.decode(encoding_of(start), "replace")
    values = len(_NUMERAL.findall(sample.replace(",", ".") if ";" in sample else sample))
    check_size(path, size * max(values / max(len(start), 1), 1 / _LONGEST_VALUE))
    lines = sift(read_lines(path, sheet))
    head = list(_up_to(lines, characters=200_000))
    delimiter = _delimiter([line[:2000] for line in head if line.strip()][:300])
    yield Rows(str(path), delimiter, _filled(_split(path, chain(head, lines), delimiter)))


def _up_to(lines: Iterator[str], characters: int) -> Iterator[str]:
    for line in lines:
        yield line
        characters -= len(line)
        if characters < 0:
            return


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(str.strip, row[1])))


def _split(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        # A quoted cell may hold line breaks. A quote inside a cell, as in 12", opens nothing.
        while '"' in line and delimiter != " " and _cells(line, delimiter)[-1].endswith("\n"):
            _, more = next(numbered, (0, None))
            if more is None or len(line) > 10_000:
                raise InputError(f"{path}, line {number}: a quotation mark is never closed")
            line += more
        yield number, _cells(line.rstrip("\n"), delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        if any(mark in line for mark in '"(['):
            return [quoted or bare for quoted, bare in _WORD.findall(line)]
        return line.split()
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell of more than 128 kB
            pass
    return line.rstrip("\n").split(delimiter)


def _delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the most digits in cells that are numbers or dates."""

    def digits(delimiter: str) -> tuple[int, bool]:
        rows = [_cells(line, delimiter) for line in lines[len(lines) > 2 :][-30:]]  # no header
        values = "".join(cell for row in rows for cell in row if is_value(cell))
        return sum(map(str.isdigit, values)), 2 * sum(len(row) > 1 for row in rows) > len(rows)

    best = max(_DELIMITERS, key=digits)
    return ";" if best == "," and _one_column_with_decimal_commas(lines) else best


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    """`12,5` on each line is one number if the header has no comma or `-0,05` occurs."""
    body = [line.strip() for line in lines if is_value(line.split(",")[0])]
    if not all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", line) for line in body):
        return False
    above = [line for line in lines if line.strip() not in body and not is_comment([line])]
    if above:
        return not any("," in line for line in above)
    return any(re.search(r"^-0,|,0\d", line) for line in body)
