"""Time records in a universal file: its datasets 58, as text, and 58b, with binary values.

A dataset lies between two lines of `    -1`. In dataset 58, a line with its number and eleven
lines of fixed-width fields come before the values.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from femvoi.errors import InputError
from femvoi.files.guards import check_size, reading, warn
from femvoi.files.signals.recording import Channel, Clock, Recording, axis_seconds, is_spectral
from femvoi.files.tables.header import tidy
from femvoi.files.text import first_bytes

_END = rb"(?:\r\n?|\n)"
_MARK = rb"    -1[ \t\0\x1a]*(?:\r\n?|\n|\Z)"
_TEXT_MARK, _ANY_MARK = re.compile(rb"(?<![^\r\n\xbf])" + _MARK), re.compile(_MARK)  # \xbf: a BOM
_HEADER = re.compile(rb" *58[bB ]?(?!\d)[^\r\n]*%s(?:[^\r\n]*%s){11}" % (_END, _END))
_TIME_FUNCTIONS = (0, 1)  # general, and time response
_SPECTRAL_AXES = (18, 19, 20)  # frequency, rpm and order
_SINGLE, _DOUBLE = 2, 4  # the real types of value
_BYTE_ORDERS = {1: "<", 2: ">"}
_IEEE, _OTHER_FLOATS = 2, {1: "DEC VMS", 3: "IBM 5/370"}
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_TRUNCATED = "the file is truncated, so copy or export it again"


def read_uff(path: Path, variable: str | None) -> Recording:
    binary = re.search(rb"[\r\n] +58b", first_bytes(path, 100_000))
    check_size(path, path.stat().st_size / (4 if binary else 13))
    with reading(path, "a universal file"):
        functions = [_channel(path, *found) for found in _functions(path, first_bytes(path, -1))]
    channels = [channel for channel in functions if channel]
    if not channels:
        holds = "a spectrum or other function, not a time record" if functions else "no dataset 58"
        raise InputError(f"{path}: holds {holds}; export the time histories as UFF 58")
    if others := len(functions) - len(channels):
        warn(f"{path}: {others} of its {len(functions)} functions left out, as not time records")
    return Recording(str(path), channels)


def _functions(path: Path, content: bytes) -> Iterator[tuple[list[str], bytes]]:
    """The twelve lines of each dataset 58, and the bytes of its values."""
    position = 0
    while opening := _TEXT_MARK.search(content, position):
        header = _HEADER.match(content, opening.end())
        lines = [_decoded(line) for line in header[0].splitlines()] if header else []
        if header and _is_binary(lines):  # whose values may hold the mark by chance
            closing = _ANY_MARK.search(content, header.end() + 4 * int(lines[7][10:20]))
        else:
            closing = _TEXT_MARK.search(content, opening.end())
        if closing is None:
            raise InputError(f"{path}: the last dataset has no closing -1; {_TRUNCATED}")
        if header:
            yield lines, content[header.end() : closing.start()]
        position = closing.end()
    if position and content[position:].strip(b" \t\r\n\0\x1a"):
        warn(f"{path}: what follows the last whole dataset is left out; it may be truncated")


def _channel(path: Path, lines: list[str], body: bytes) -> Channel | None:
    function, layout, abscissa, ordinate = lines[6:10]
    precision, count, even = (int(layout[at : at + 10]) for at in (0, 10, 20))
    if (
        int(function[:5]) not in _TIME_FUNCTIONS
        or precision not in (_SINGLE, _DOUBLE)
        or int(abscissa[:10]) in _SPECTRAL_AXES
        or is_spectral(abscissa[46:])
    ):
        return None
    name, unit = _name(lines), tidy(ordinate[46:])
    order = _byte_order(path, lines[0]) if _is_binary(lines) else None
    fields = _fields(order, body, precision, even, count)
    if len(fields) < count:
        raise InputError(
            f"{path}, channel {name!r}: {len(fields)} of {count} samples; {_TRUNCATED}"
        )
    surplus = body[count * fields.itemsize :].strip(b" \r\n\0")
    if surplus if _is_binary(lines) else len(fields) > count + 5:  # a last line may be filled up
        warn(f"{path}, channel {name!r}: holds more than its {count} samples; it may be damaged")
    values, seconds = fields["y"][:count].astype(float), axis_seconds(abscissa[46:].strip(), path)
    if not even:
        clock = Clock(fields["x"][:count].astype(float), seconds)
        return Channel(name, unit, values.view, clock=clock)
    start, step = (
        seconds * float(layout[at : at + 13].upper().replace("D", "E")) for at in (30, 43)
    )
    return Channel(name, unit, values.view, 1 / step if step > 0 else None, start)


def _byte_order(path: Path, line: str) -> str:
    """The byte order from a dataset 58b's first line. Refuses numbers that are not IEEE 754."""
    order, floats = int(line[7:13]), int(line[13:19])
    if floats != _IEEE or order not in _BYTE_ORDERS:
        form = _OTHER_FLOATS.get(floats, f"an unknown (byte order {order}, format {floats})")
        raise InputError(
            f"{path}: its binary values are in {form} floating-point format, which is not read; "
            "export them as IEEE 754, or as text"
        )
    return _BYTE_ORDERS[order]


def _fields(order: str | None, body: bytes, precision: int, even: int, count: int) -> NDArray:
    """The values as `y`, each after its time `x` if those are uneven. Text has no byte `order`."""
    if order:
        y = f"{order}f{2 * precision}"
        x = y if len(body) >= 4 * precision * count else f"{order}f4"
    else:
        x, y = "S13", "S13" if precision == _SINGLE else "S20"
    kind = np.dtype([("y", y)] if even else [("x", x), ("y", y)])
    if not order:
        rows = (row.rstrip() for row in body.upper().replace(b"D", b"E").splitlines())
        body = b"".join(row + b" " * (-len(row) % kind.itemsize) for row in rows)
    return np.frombuffer(body, kind, len(body) // kind.itemsize)


def _name(lines: list[str]) -> str:
    node, direction = (int(field.strip() or 0) for field in (lines[6][41:51], lines[6][51:55]))
    if node:
        direction *= abs(direction) < len(_DIRECTIONS)
        return f"{node}{'-' * (direction < 0)}{_DIRECTIONS[abs(direction)]}"
    names = map(tidy, (lines[6][30:41], lines[1]))
    return next((name for name in names if name not in ("", "NONE")), "")


def _is_binary(lines: list[str]) -> bool:
    return lines[0][6:7].lower() == "b"


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
