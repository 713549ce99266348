"""Bytes into text, whichever way the user's editor or spreadsheet saved them."""

import codecs
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.packed import foreign_format, unpacked

# From the code points that stand for bytes which are no UTF-8.
_WINDOWS_1252 = dict(enumerate(bytes(range(128, 256)).decode("cp1252", "replace"), 0xDC80))
_PADDING = "\0\x1a"  # that memory cards and DOS leave at the end
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    return "".join(read_lines(path))


def read_lines(path: Path, member: str | None = None) -> Iterator[str]:
    """The lines of a plain or packed file, one at a time.

    A legacy code page passes with a warning: digits and keys are the same in all of them, so only
    a name can come out wrong.
    """
    with unpacked(path, member) as (raw, _):
        encoding = encoding_of(raw.read(4096))
        raw.seek(0)
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        with io.TextIOWrapper(raw, encoding, errors) as file:
            yield from _checked(path, file)


def refuse_binary(path: Path, start: bytes, readable: str) -> None:
    """Name the format of a file that is no text, and those that could be read in its place."""
    kind = foreign_format(start)
    text = start[:1000].decode(encoding_of(start), "replace").rstrip("\0\ufffd")
    if kind is None and "\0" in text:
        kind = f"binary data of an unknown format ({''.join(path.suffixes[-2:]) or 'no suffix'})"
    if kind:
        raise InputError(f"{path}: holds {kind}, which is not read; save the data as {readable}")


def _checked(path: Path, lines: Iterable[str]) -> Iterator[str]:
    warned = False
    for number, line in enumerate(lines, 1):
        if not line.endswith("\n"):
            line = line.rstrip(_PADDING)
        if "\0" in line:
            raise InputError(f"{path}, line {number}: binary data where text should be")
        if not line.isascii() and (legacy := line.translate(_WINDOWS_1252)) != line:
            line = legacy
            if not warned:
                warned = True
                warn(f"{path}, line {number}: not UTF-8, so read as Windows-1252")
        yield line


def first_bytes(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096].rstrip(b"\0")
    if abs(head[1::2].count(0) - head[::2].count(0)) > len(head) / 4:  # UTF-16 with no mark
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
