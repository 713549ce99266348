"""One more row for a modal history, in the spelling of the user's file.

Every byte of the file stays. The new content replaces it only after a copy has been read back and
found to hold the old rows and the new one.
"""

import os
import re
import tempfile
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice, product
from pathlib import Path

import numpy as np

from femvoi.errors import InputError
from femvoi.files.atomic import write_atomically
from femvoi.files.tables.calendar import calendar_years, dates_after, day_zero, years_since
from femvoi.files.tables.header import name_and_unit
from femvoi.files.tables.history_columns import (
    CLOCK,
    DATE,
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    TEMPERATURE,
    YEAR,
    Slot,
    heading_of,
    history_columns,
    slot_of,
)
from femvoi.files.tables.matlab import is_matlab
from femvoi.files.tables.modal_history import ModalHistory, history_in, read_modal_history
from femvoi.files.tables.rows import is_comment, is_value, open_rows
from femvoi.files.tables.table import read_table
from femvoi.files.text import encoding_of, first_bytes

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", "T%H:%M", "T%H:%M:%S", "T%H:%M:%SZ")

Row = dict[Slot, float]


@dataclass(frozen=True)
class _Form:
    """How a file spells its rows."""

    delimiter: str
    slots: list[Slot | None]
    last: int  # the line after which a row goes
    decimal_comma: bool = False
    date_format: str = "%Y-%m-%dT%H:%M:%S"
    history: ModalHistory | None = None
    day_zero: np.datetime64 | None = None  # if its dates are day numbers


def append_row(
    path: Path, row: Row, start: date | None = None, taken: datetime | None = None
) -> list[Slot]:
    """Adds a row to a history, or starts one. Returns the slots for which it has no column.

    The record's time is `row[YEAR]`, in years since year 0, or else `taken`. It is written as the
    file has its times. `start` is the date of year 0; by default, the file's first date.
    """
    path = path.resolve()  # a link stays a link
    exists = path.exists()
    old = first_bytes(path, -1) if exists else b""
    cells = {} if YEAR in row or taken is None else {DATE: taken.isoformat(timespec="seconds")}
    cells |= {slot: _cell(slot, value) for slot, value in row.items()}
    header, line = ",".join(map(heading_of, cells)), ",".join(cells.values())
    try:
        if path.suffix.lower() == ".xlsx" or old.startswith(b"PK\x03\x04"):
            raise InputError("writing a workbook would lose its formulas and charts")
        if is_matlab(path):
            raise InputError("a MATLAB file is not written to")
        if exists and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise InputError("it is read-only")
        if old.strip():
            new, lost = _extended(path, old, row, start, taken)
        else:
            new, lost = f"{header}\n{line}\n".encode(), []
        if exists and first_bytes(path, -1) != old:
            raise InputError("it has just been changed by something else")
    except InputError as error:
        message = f"{path}: left as it is, since {error}. Add this row yourself:\n{header}\n{line}"
        raise InputError(message) from None
    mode = path.stat().st_mode if exists else None
    write_atomically(path, new)
    if mode is not None:
        path.chmod(mode)
    return lost


def has_rows(path: Path) -> bool:
    """Whether there is more than a header, so that the file can be read as a history."""
    if not path.exists():
        return False
    if is_matlab(path):
        return True
    with open_rows(path, None) as (_, _, rows):
        return any(any(map(is_value, cells)) for _, cells in rows if not is_comment(cells))


def _extended(
    path: Path, old: bytes, row: Row, start: date | None, taken: datetime | None
) -> tuple[bytes, list[Slot]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the reader has said these already
        form = _form(path, start)
        origin = form.history.start if form.history else None
        year, times, slack = _time_cells(form, row.get(YEAR), taken, origin or start)
        kept = {slot: row[slot] for slot in row if slot in form.slots and slot != YEAR}
        spelled = {slot: _cell(slot, value) for slot, value in kept.items()} | times
        missed = "NaN" if form.delimiter == " " else ""
        cells = []
        for slot in form.slots:
            cell = (spelled.get(slot) if slot else None) or missed
            if form.decimal_comma and (slot != DATE or form.day_zero is not None):
                cell = cell.replace(".", ",")
            cells.append(f'"{cell}"' if form.delimiter in cell else cell)
        new = _inserted(old, form.last, form.delimiter.join(cells))
        if not _reads_back(new, form.history, origin or start, kept, year, slack):
            raise InputError("a new row would not be read back as it is meant")
    return new, [slot for slot in row if slot not in kept and slot != YEAR]


def _form(path: Path, start: date | None) -> _Form:
    table = read_table(path) if has_rows(path) else None
    with open_rows(path, None) as (_, delimiter, rows):
        head = list(islice(rows, 400))
        headers = [(line, _headings(cells)) for line, cells in head]
        headers = [(line, h) for line, h in headers if any((slot_of(*c) or YEAR)[0] for c in h)]
        if not headers:
            raise InputError("it has no header year,f1,f2,…")
        last, headings = headers[-1]
        if table is None:
            return _Form(delimiter, [slot_of(*heading) for heading in headings], last)
        last = int(table.lines[-1])
        head = [(line, cells) for line, cells in head if line <= last]
        final = dict(head).get(last) or next(cells for line, cells in rows if line == last)
    columns = history_columns(table)
    slots: list[Slot | None] = [None] * len(headings)
    # The table drops columns that have neither name nor values, so places are found by name.
    for slot, index in columns.items():
        places = [i for i, (name, _) in enumerate(headings) if name == table.names[index]]
        filled = [i for i in places if i < len(final) and final[i].strip()]
        for place in (filled or places)[:1]:
            slots[place] = slot
    for place, heading in enumerate(headings):
        if slot_of(*heading) == TEMPERATURE and TEMPERATURE not in slots:  # empty so far
            slots[place] = TEMPERATURE
    numbers = (cell for _, cells in head for cell in cells if is_value(cell))
    commas = any(re.fullmatch(r"\s*-?\d+,\d+\s*", cell) for cell in numbers)
    spelling, zero = _Form.date_format, None
    if DATE in slots[: len(final)]:
        latest = table.columns[columns[DATE]].values[-1]
        spelling = _date_format(final[slots.index(DATE)].strip(), latest) or spelling
        zero = day_zero(np.array([latest])) if isinstance(latest, float) else None
    return _Form(delimiter, slots, last, commas, spelling, history_in(table, start), zero)


def _headings(cells: list[str]) -> list[tuple[str, str]]:
    first = cells[0].lstrip(" #%")
    names = [first, *cells[1:]] if first or not is_comment(cells) else cells[1:]
    return [name_and_unit(name) for name in names]


def _date_format(cell: str, read: np.generic) -> str | None:
    """The strftime format in which `cell` means the date that was `read` from it."""
    for spelling in map("".join, product(_DAYS, _CLOCKS)):
        with suppress(ValueError):
            meant = np.datetime64(datetime.strptime(cell, spelling))
            if not isinstance(read, np.datetime64) or meant == read:
                return spelling
    return None


def _time_cells(
    form: _Form, year: float | None, taken: datetime | None, start: date | None
) -> tuple[float, dict[Slot, str], float]:
    """The record's year, its time as cells, and how many years the file's spelling may lose."""
    history = form.history
    by_calendar = history.start is not None if history else YEAR not in form.slots
    if start is None and taken is not None and by_calendar:
        start = taken.date()
    if year is None and start is not None and taken is not None:
        year = float(years_since(start, np.array(np.datetime64(taken))))
    if year is None or (by_calendar and start is None):
        raise InputError("its times and the record's need the date of year 0: give the study start")
    if taken is None and start is not None:
        taken = datetime.fromisoformat(str(dates_after(start, np.array(year))))
    cells = {YEAR: _cell(YEAR, year)}
    if taken is not None:
        parts = {DATE: form.date_format, CLOCK: "%H:%M:%S", MONTH: "%m", DAY: "%d", HOUR: "%H"}
        parts[MINUTE] = "%M"
        cells |= {slot: taken.strftime(spelling) for slot, spelling in parts.items()}
        if form.day_zero is not None:
            cells[DATE] = f"{(np.datetime64(taken) - form.day_zero) / np.timedelta64(1, 'D'):.5f}"
    if not by_calendar or taken is None or start is None:
        return year, cells, 1e-6 * year
    if DATE in form.slots or MONTH in form.slots:
        by_day = DATE in form.slots or DAY in form.slots
        return year, cells | {YEAR: str(taken.year)}, (1 if by_day else 17) / 365
    if history and np.isnan(history.seasons).all():  # whole calendar years, which stay whole
        return taken.year - start.year, cells | {YEAR: str(taken.year)}, 0.0
    return year, cells | {YEAR: _cell(YEAR, calendar_years(np.array(np.datetime64(taken))))}, 1e-5


def _cell(slot: Slot, value: float | np.ndarray) -> str:
    if np.isnan(value):
        return ""
    # Three decimals could be taken for a group of thousands.
    return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.10g}" if slot == YEAR else f"{value:.7g}")


def _inserted(old: bytes, after: int, line: str) -> bytes:
    """The file with a new line. Latin-1 carries any 8-bit encoding through unchanged."""
    encoding = encoding_of(old)
    if encoding.startswith("utf-8"):
        encoding = "latin-1"
    else:
        encoding = next((wide for wide in _WIDE if old.startswith("\ufeff".encode(wide))), encoding)
    try:
        text = old.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"it is not whole {encoding} text") from None
    ends = list(re.finditer(r"\r\n|\r|\n", text))
    end = ends[0][0] if ends else "\n"
    if after > len(ends):
        return f"{text}{end}{line}{end}".encode(encoding)
    cut = ends[after - 1].end()
    return f"{text[:cut]}{line}{end}{text[cut:]}".encode(encoding)


def _reads_back(
    content: bytes,
    before: ModalHistory | None,
    start: date | None,
    row: Row,
    year: float,
    slack: float,
) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "history.csv")
        copy.write_bytes(content)
        try:
            history = read_modal_history(copy, start)
        except InputError:
            return False
    last = np.column_stack([history.frequencies[-1], history.shapes[-1]])
    read = [last[mode - 1, sensor] if mode else history.temperatures[-1] for mode, sensor in row]
    return (
        np.array_equal(history.years[:-1], before.years if before else [])
        and abs(history.years[-1] - year) <= slack
        and np.allclose(read, list(row.values()), rtol=1e-6, atol=0, equal_nan=True)
    )
