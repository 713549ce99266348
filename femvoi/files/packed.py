"""Zipped and gzipped files, read as a stream; and the names of formats that are not read."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast
from zipfile import BadZipFile, ZipFile, ZipInfo

from femvoi.errors import InputError
from femvoi.files.guards import only_match, reading

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_BEST_RATIO = 1032  # that deflate can reach
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow or Feather file",
    b"SQLite format": "an SQLite database",
    b"CDF\x01": "a netCDF 3 file",
    b"CDF\x02": "a netCDF 3 file",
    b"MDF     ": "an ASAM MDF file",
    b"TDSh": "the index of a TDMS file",
    b"fLaC": "a FLAC sound file",
    b"OggS": "an Ogg sound file",
    b"ID3\x03": "an MP3 sound file",
    b"ID3\x04": "an MP3 sound file",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


@contextmanager
def unpacked(path: Path, member: str | None = None) -> Iterator[tuple[IO[bytes], float]]:
    """The bytes of a plain or packed file, and about how many there are, known beforehand."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    with file:
        if not file.seekable():
            raise InputError(f"{path}: is a pipe or a terminal; save its content to a file first")
        start, size = file.peek(4)[:4], path.stat().st_size
        if start.startswith(GZIP):
            with reading(path, "a gzip file"), gzip.open(file) as stream:
                yield cast(IO[bytes], stream), _gzip_size(file, size)
        elif start == ZIP:
            with reading(path, "a zip archive"), ZipFile(file) as archive:
                chosen = _member(path, archive, member)
                with archive.open(chosen) as content:
                    yield content, chosen.file_size
        else:
            yield file, size


def is_workbook(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def foreign_format(start: bytes) -> str | None:
    return next((kind for mark, kind in _FOREIGN.items() if start.startswith(mark)), None)


def _gzip_size(file: IO[bytes], packed: int) -> float:
    """About the unpacked size. The file states it modulo 4 GB, so its start is sampled too."""
    file.seek(max(packed - 4, 0))
    stated = int.from_bytes(file.read(4), "little")
    file.seek(0)
    sample, inflater = file.read(50_000), zlib.decompressobj(wbits=31)
    file.seek(0)
    inflated = len(inflater.decompress(sample, 1_000_000))
    used = len(sample) - len(inflater.unconsumed_tail) - len(inflater.unused_data)
    return max(packed * inflated / used, stated if stated < _BEST_RATIO * packed else 0)


def _member(path: Path, archive: ZipFile, name: str | None) -> ZipInfo:
    if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
        raise InputError(f"{path}: an office document other than .xlsx; save it as .xlsx or CSV")
    infos = [
        info
        for info in archive.infolist()
        if not info.is_dir() and not _base_name(info.filename).startswith(".")  # macOS's
    ]
    files = [info.filename for info in infos]
    if name is None and len(files) != 1:
        raise InputError(
            f"{path}: holds {len(files)} files ({', '.join(files):.200}); unpack the one you mean "
            "or, for a record, name it with --variable"
        )
    if name is None:
        name = files[0]
    if files.count(name) > 1:
        raise InputError(f"{path}: holds {name!r} more than once; unpack the one you mean")
    in_folders = [file for file in files if _base_name(file) == name]
    chosen = infos[files.index(only_match(path, "file", name, files, in_folders))]
    if chosen.flag_bits & 1:
        raise InputError(f"{path}: is protected by a password; unpack it first")
    return chosen


def _base_name(member: str) -> str:
    return member.replace("\\", "/").rpartition("/")[2]
