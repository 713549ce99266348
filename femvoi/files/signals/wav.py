"""WAV files (RIFF, RIFX and RF64) of integer or floating-point samples.

A recorder writes the lengths into the header last, so after a crash they are zero or too small.
SciPy and libsndfile believe them, and then lose samples without a warning.
"""

import re
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from femvoi.errors import InputError
from femvoi.files.guards import check_size, reading, warn
from femvoi.files.signals.recording import Channel, Recording
from femvoi.files.text import first_bytes

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CODECS = {2: "ADPCM", 6: "A-law", 7: "µ-law", 0x11: "ADPCM", 0x31: "GSM", 0x55: "MP3"}
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_PADDING_OR_TAG = re.compile(rb"[\0\s\x1a]*\Z|ID3[\2-\4]\0|TAG.{125}\Z", re.DOTALL)


def read_wav(path: Path, variable: str | None) -> Recording:
    with reading(path, "a WAV file"):
        check_size(path, path.stat().st_size / 2)
        content = first_bytes(path, -1)
        order = ">" if content.startswith(b"RIFX") else "<"
        chunks = _chunks(path, content, order)
        form = chunks[b"fmt "][0]
        codec, count, rate, _, frame = struct.unpack_from(f"{order}HHIIH", content, form)
        if codec == _EXTENSIBLE:
            (codec,) = struct.unpack_from(f"{order}I", content, form + 24)
        if codec not in (_INTEGER, _FLOAT):
            name = _CODECS.get(codec, f"format {codec:#x}")
            raise InputError(f"{path}: is compressed as {name}; save it as PCM or floating point")
        widths = (4, 8) if codec == _FLOAT else (1, 2, 3, 4, 8)
        if not count or frame / count not in widths:
            raise InputError(f"{path}: its header is damaged: {count} channels in {frame} bytes")
        start, length = chunks[b"data"][0], _data_length(path, content, order, chunks)
        if length < frame:
            raise InputError(f"{path}: holds no samples")
        raw = np.frombuffer(content, np.uint8, length - length % frame, start)
        columns = _decoded(raw, order, codec, frame // count).reshape(-1, count).T
    return Recording(str(path), [Channel("", "", column.view, float(rate)) for column in columns])


def _chunks(path: Path, content: bytes, order: str) -> dict[bytes, tuple[int, int]]:
    """The start and stated length of the whole form, and of each chunk up to the data."""
    chunks = {b"RIFF": (8, struct.unpack_from(f"{order}I", content, 4)[0])}
    position = 12
    while b"data" not in chunks and position + 8 <= len(content):
        name, length = struct.unpack_from(f"{order}4sI", content, position)
        chunks[name] = position + 8, length
        position += 8 + length + length % 2
    if not {b"fmt ", b"data"} <= chunks.keys():
        raise InputError(f"{path}: its header is truncated or damaged; copy or export it again")
    if b"ds64" in chunks:  # RF64 keeps its lengths here
        whole, data = struct.unpack_from("<QQ", content, chunks[b"ds64"][0])
        chunks |= {b"RIFF": (8, whole), b"data": (chunks[b"data"][0], data)}
    return chunks


def _data_length(
    path: Path, content: bytes, order: str, chunks: dict[bytes, tuple[int, int]]
) -> int:
    """The bytes of samples: as stated, unless the file is shorter or has more of them."""
    start, stated = chunks[b"data"]
    present = len(content) - start
    if stated > present:
        warn(f"{path}: is truncated or was never closed, and is read as far as it goes")
        return present
    for end in (start + stated + stated % 2, start + stated):  # some writers omit the pad byte
        if end >= len(content) or _PADDING_OR_TAG.match(content, end):
            return stated
        if _CHUNK_NAME.match(content, end):
            size = int.from_bytes(content[end + 4 : end + 8], "big" if order == ">" else "little")
            if end + 8 + size <= max(len(content), sum(chunks[b"RIFF"])):
                return stated
    warn(
        f"{path}: its header states {stated:,} of {present:,} bytes of samples, as if it was never "
        "closed; all are read"
    )
    return present


def _decoded(raw: NDArray, order: str, codec: int, width: int) -> NDArray:
    if width != 3:
        return raw.view(f"{order}{'f' if codec == _FLOAT else 'u' if width == 1 else 'i'}{width}")
    words = np.zeros((len(raw) // 3, 4), np.uint8)
    words[:, 1:] = raw.reshape(-1, 3)[:, :: 1 if order == "<" else -1]
    return words.view("<i4").ravel() >> 8  # the shift keeps the sign
