"""Numbers as people and spreadsheets spell them.

Most spellings have one reading: `12,5`, `1.234,5`, `1 234`, `−3`, `(3)`, `1.5D-3`. Only a lone
mark before three digits, as in `1,234`, has two. Its neighbours settle which, and where they
cannot, the cell is refused.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats

UNCALCULATED = "#FORMULA!"  # stands for a workbook's formula whose value is not stored
_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "-", "--", "–", "—"}
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


@dataclass(frozen=True)
class Spelling:
    """The marks that `1.234` or `1,234` may hold; empty where nothing tells."""

    decimal: str = "."
    thousands: str = ""


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    if cell == UNCALCULATED:  # so that its column is refused with that cause, not passed over
        return True
    text = _tidy(cell)
    return not text.endswith(",") and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def spelling_of(cells: Iterable[str], otherwise: Spelling) -> Spelling:
    """What the cells with one reading say about those with two."""
    decimals, thousands = set(), set()
    for text in map(_tidy, cells):
        if TWO_READINGS.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            decimals |= set(text) & {".", ","}
        elif grouped := _GROUPED.fullmatch(text):
            thousands |= {grouped[1]} & {".", ","}
            decimals |= {grouped[2]} - {None}
    if len(decimals) > 1:
        return Spelling("", "")
    decimal = decimals.pop() if decimals else otherwise.decimal
    group = thousands.pop() if len(thousands) == 1 else otherwise.thousands
    return Spelling(decimal, "" if group == decimal else group)


def to_number(cell: str, spelling: Spelling) -> float:
    """A cell's number, or NaN if it is empty. A ValueError carries the cause of any fault."""
    if is_missing(cell):
        return math.nan
    if cell == UNCALCULATED:
        raise ValueError(
            "is a formula with no stored value; open the workbook in a spreadsheet program and "
            "save it again"
        )
    text = _tidy(cell)
    if doubtful := TWO_READINGS.fullmatch(text):
        if doubtful[1] == spelling.thousands:
            text = text.replace(doubtful[1], "")
        elif doubtful[1] != spelling.decimal:
            raise ValueError(
                f"may be {text.replace(',', '.')} or {text.replace(doubtful[1], '')}; "
                "write all numbers with a decimal point and no thousands marks"
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    elif not is_number(text):
        raise ValueError("is not a number; correct it or leave the cell empty")
    number = float(text.lower().replace(",", ".").replace("d", "e"))
    if math.isinf(number):
        raise ValueError("is too large a number")
    return number


def to_numbers(cells: Sequence[str], spelling: Spelling) -> tuple[Floats, tuple[int, str] | None]:
    """The cells' values, with the index of the first that is no number and the cause."""
    joined = "\0".join(cells)
    foreign = "," if spelling.decimal == "." else "."
    if spelling.decimal and foreign not in joined and "_" not in joined:
        plain = joined.replace(",", ".").split("\0") if "," in joined else cells
        with suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in plain])
            if not np.isinf(values).any():
                return values, None
    values, fault = np.full(len(cells), np.nan), None
    for index, cell in enumerate(cells):
        try:
            values[index] = to_number(cell, spelling)
        except ValueError as error:
            shown = "the cell" if cell == UNCALCULATED else f"{cell.strip()!r:.40}"
            fault = fault or (index, f"{shown} {error}")
    return values, fault


def _tidy(cell: str) -> str:
    text = cell.strip()
    if not text.isascii() and not any(unicodedata.category(letter) == "No" for letter in text):
        # Full-width digits and no-break spaces; but NFKC would also turn 10² into 102.
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text
