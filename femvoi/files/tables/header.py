"""Where a table's data begin, and what its columns are called.

The last of the first few hundred rows show which columns hold values. The data begin at the first
row that fits them. Of the rows just above it, the one with the most different words gives the
names, and one made of units gives the units. Anything higher is a title or an export's details.
"""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.tables.numbers import is_missing, is_number
from femvoi.files.tables.rows import Row, is_comment, is_value

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–%]|.*(/s|/sec|\^|°).*|[kmunμMG]?(m|s|g|Pa|N|V|Hz|ε|strain|rad|sec)"
    r"|(?i:hz|mpa|gal|volts?|counts?|secs?|seconds?|unitless|min|h|d|days?|a|yrs?|years|deg|t|kg)"
)
_NO_NAME = re.compile(r"[\W_]+|.*[:=]|(?i:at|by|for|from|in|is|of|on|the|to|was|with|and)")
_NAME_AND_UNIT = re.compile(r"(.*?\S)\s*(?:\((.*)\)|\[(.*)\])")


@dataclass(frozen=True)
class Header:
    """`names` and `units` have an entry for each column, empty where the file gives none."""

    start: int  # the index of the first row of data
    names: list[str]
    units: list[str]
    preamble: tuple[str, ...]


def find_header(head: list[Row], source: str) -> Header:
    rows = [cells for _, cells in head]
    valued = [cells for cells in rows if not is_comment(cells) and any(map(is_value, cells))]
    if not valued:
        cause = "has no rows of numbers" if rows else "is empty"
        raise InputError(f"{source}: {cause}")
    columns = _columns_of_values(valued[len(valued) // 2 :][-30:])
    start = _first_data_row(rows, columns)
    above = [_uncommented(cells) for cells in rows[:start]]
    width = max(_width(cells) for cells in rows[start:] if not is_comment(cells))
    # A comment, or a single word above several columns, is a header only if it fits exactly.
    nearby = [
        index
        for index in range(max(start - 4, 0), start)
        if (
            _width(above[index]) == width
            if is_comment(rows[index]) or _width(above[index]) == 1
            else 2 * len(_words(above[index], columns)) >= len(columns)
        )
        and not _is_detail(above[index])
        and not (is_comment(rows[index]) and _is_remark(above[index]))
    ]
    preamble = tuple(" ".join(cells).strip() for cells in above)
    if not nearby:
        return Header(start, [""] * width, [""] * width, preamble)

    def merit(index: int) -> tuple[bool, bool, int, int]:
        words = _words(above[index], columns)
        return not any(map(is_value, words)), not _are_units(words), len(set(words)), index

    named = max(nearby, key=merit)
    units = _units(head[named + 1 : start], columns, source)
    headings = above[named]
    for other in {named - 1, named + 1} & set(nearby):
        if not _are_units(_words(above[other], columns)) and not is_comment(rows[other]):
            upper, lower = above[min(named, other)], above[max(named, other)]
            if both := _two_tiers(headings, upper, lower):
                headings, units = both, [] if units is lower else units
    pairs = [name_and_unit(cell) for cell in headings]
    given = [tidy(cell).strip("()[]-–") for cell in units] + [""] * len(pairs)
    return Header(
        start,
        [name for name, _ in pairs],
        [unit or given[index] for index, (_, unit) in enumerate(pairs)],
        preamble,
    )


def column_of(rows: list[list[str]], index: int) -> list[str]:
    return [cells[index] if index < len(cells) else "" for cells in rows]


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def tidy(name: str) -> str:
    """A name on one line, with composed accents, plain brackets and no control characters."""
    name = unicodedata.normalize("NFC", name).translate(str.maketrans("（）［］", "()[]"))
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def _columns_of_values(rows: list[list[str]]) -> list[int]:
    """The columns that hold mostly values, or else that of the last row's first value."""
    columns = [
        index
        for index in range(max(map(len, rows)))
        if sum(map(is_value, cells := column_of(rows, index))) >= max(sum(map(is_text, cells)), 1)
    ]
    return columns or [next(index for index, cell in enumerate(rows[-1]) if is_value(cell))]


def _units(between: list[Row], columns: list[int], source: str) -> list[str]:
    """Of the rows `between` the names and the data, the first of units, or else the first."""
    texts = []
    for line, cells in between:
        if is_comment(cells):
            continue
        if any(map(is_value, cells)):
            warn(f"{source}, line {line}: left out, as it begins with {cells[0].strip()!r:.40}")
        else:
            texts.append(cells)
    return min(texts, key=lambda cells: not _are_units(_words(cells, columns)), default=[])


def _first_data_row(rows: list[list[str]], columns: list[int]) -> int:
    def values(cells: list[str]) -> int:
        return 0 if is_comment(cells) else sum(map(is_value, _words(cells, columns)))

    def fits(cells: list[str]) -> bool:
        return 2 * values(cells) > len(columns) and not any(map(is_text, _words(cells, columns)))

    def leads_with_value(cells: list[str]) -> bool:
        first = [*_words(cells, columns), ""][0]
        # `#DIV/0!` or `about 3` beside numbers is a faulty cell, not a label.
        faulty = (
            values(cells) > 0 and re.search(r"^#|\s\d|^\d|^-?[iI]nf(inity)?$", first) is not None
        )
        return not is_comment(cells) and (is_value(first) or faulty or _all_missing(cells))

    found = [index for index, cells in enumerate(rows) if fits(cells)]
    start = found[0] if found else max(i for i, cells in enumerate(rows) if values(cells))
    if _counts_columns(rows[start]) and len(rows) > start + 1 and start == 0:
        return 1 if any("." in cell for cell in rows[1]) else 0
    for index in range(start - 1, -1, -1):
        if leads_with_value(rows[index]):
            start = index
        elif not is_comment(rows[index]):
            break
    return start


def _all_missing(cells: list[str]) -> bool:
    return all(map(is_missing, cells)) and any("n" in cell.lower() for cell in cells)


def _counts_columns(cells: list[str]) -> bool:
    """Whether this is the `0,1,2` that pandas writes above unnamed columns."""
    words = [cell for cell in cells if cell]
    return len(words) > 1 and words == [str(index) for index in range(len(words))]


def _is_detail(cells: list[str]) -> bool:
    """Whether a row is an export's detail, such as `Rate:,200`, and holds no names."""
    text = " ".join(cells).strip()
    return bool(re.search(r"[:=]\s*[\d.]+\s*\w*$", text) and not re.search(r"\d:\d", text)) or (
        _width(cells) == 2 and is_number(cells[1]) and "rate" in text.lower()
    )


def _is_remark(cells: list[str]) -> bool:
    """Whether a comment is prose, which has as many words as there are columns only by chance."""
    return any(_NO_NAME.fullmatch(cell.strip()) for cell in cells) or is_number(cells[0])


def _two_tiers(headings: list[str], upper: list[str], lower: list[str]) -> list[str] | None:
    """Empty and repeated `headings` completed, as `S1` above `x` and `y`, if all then differ."""
    both = [
        name if name.strip() and headings.count(name) == 1 else f"{top} {bottom}".strip()
        for name, top, bottom in zip_longest(headings, upper, lower, fillvalue="")
    ]
    named = [name for name in both if name]
    spanning = any(left.strip() and left == right for left, right in pairwise(upper))
    return both if spanning and len(set(named)) == len(named) else None


def _words(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[i].strip() for i in columns if i < len(cells) and cells[i].strip()]


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _are_units(words: list[str]) -> bool:
    plain = [unicodedata.normalize("NFKC", word) for word in words]
    units = [word for word in plain if _UNIT.fullmatch(word) and not _NAME_AND_UNIT.fullmatch(word)]
    return 2 * len(units) >= len(words)


def _uncommented(cells: list[str]) -> list[str]:
    if not is_comment(cells):
        return cells
    first = cells[0].lstrip(" #%/`")
    return [first, *cells[1:]] if first else cells[1:]


def name_and_unit(cell: str) -> tuple[str, str]:
    heading = tidy(cell)
    found = _NAME_AND_UNIT.fullmatch(heading)
    unit = (found[2] or found[3] or "").strip() if found else ""
    if found is None or unit.isdigit():  # `acc[0]` is a name
        return heading, ""
    return found[1], unit.strip("-–")
