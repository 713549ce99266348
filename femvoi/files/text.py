"""Bytes into text, whichever way the user's editor or spreadsheet saved them."""

import codecs
import warnings
from collections.abc import Iterator
from pathlib import Path

from femvoi.errors import FemvoiWarning, InputError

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
    raw = first_bytes(path, -1)
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a table, one at a time.

    Unlike `read_text`, this lets a legacy code page pass with a warning: digits are the same in
    all of them, so only a name can come out wrong.
    """
    encoding = encoding_of(first_bytes(path, 4096))
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    warned = False
    with path.open(encoding=encoding, errors=errors) as file:
        for number, line in enumerate(file, 1):
            if "\0" in line:
                raise InputError(f"{path}, line {number}: binary data where text should be")
            if not line.isascii() and any("\udc80" <= letter <= "\udcff" for letter in line):
                line = line.encode(errors="surrogateescape").decode("cp1252", errors="replace")
                if not warned:
                    warned = True
                    message = f"{path}, line {number}: not UTF-8, so read as Windows-1252"
                    warnings.warn(message, FemvoiWarning, stacklevel=2)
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
    head = raw[:4096]
    if head.count(0) > len(head) / 4:  # UTF-16 with no mark
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"
