"""Any file of vibration signals into one checked, evenly sampled record.

The format is told by the file's first bytes. Channels and the time window are chosen before
anything is checked, so a gap or a broken sensor outside them does no harm.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from femvoi.errors import InputError
from femvoi.files.guards import only_match
from femvoi.files.packed import is_workbook, unpacked
from femvoi.files.signals.containers import read_hdf5, read_mat, read_npy, read_npz
from femvoi.files.signals.labview import read_lvm
from femvoi.files.signals.peer import AT2_COUNTS, read_at2
from femvoi.files.signals.recording import Channel, Recording
from femvoi.files.signals.sampling import Request, sampled_together
from femvoi.files.signals.tabular import read_columns
from femvoi.files.signals.tdms import read_tdms
from femvoi.files.signals.uff import read_uff
from femvoi.files.signals.wav import read_wav
from femvoi.files.tables.table import name_key
from femvoi.files.text import encoding_of, first_bytes, refuse_binary
from femvoi.records import Record

Reader = Callable[[Path, str | None], Recording]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_FORMATS = (
    "delimited text (also zipped or gzipped), .xlsx, .npy, .npz, .mat, HDF5, UFF 58, TDMS, "
    ".lvm, .at2 or WAV"
)


def read_record(
    path: Path | str,
    sampling_rate: float | None = None,
    channels: Sequence[str] | None = None,
    variable: str | None = None,
    start: float | None = None,
    end: float | None = None,
    bridge_gaps: int = 0,
) -> Record:
    """The record in a file, in the file's own units.

    Args:
        path: Its format is found from the file.
        sampling_rate: In Hz. If the file has one too, they must agree within 0.5%.
        channels: Names, or numbers from 1; by default all.
        variable: The name of an array, a TDMS group, a sheet, or a file in a zip archive.
        start: Of a window, in seconds from the first sample.
        end: Of that window.
        bridge_gaps: Up to this many lost samples in a row are filled in by a straight line, with
            a warning.
    """
    if sampling_rate is not None and not 0 < sampling_rate < math.inf:
        raise InputError(f"--fs must be a positive number of Hz, not {sampling_rate:g}")
    first, last = start or 0.0, math.inf if end is None else end
    if not 0 <= first < last:
        raise InputError("--start and --end are seconds from the first sample, with start < end")
    if bridge_gaps < 0:
        raise InputError(f"--bridge-gaps is a number of samples, 0 or more, not {bridge_gaps}")
    recording = _reader(Path(path), variable)(Path(path), variable)
    request = Request(sampling_rate, first, last, bridge_gaps)
    return sampled_together(recording.source, _choose(recording, channels), request)


def _reader(path: Path, member: str | None) -> Reader:
    start, suffix = first_bytes(path, 1024), path.suffix.lower()
    if not start:
        raise InputError(f"{path}: is empty")
    if reader := _instrument_or_array(path, start, suffix):
        return reader
    if is_workbook(path):
        return read_columns
    with unpacked(path, member) as (file, _):
        start = file.read(1024)
    if _instrument_or_array(path, start, ""):
        raise InputError(f"{path}: only text is read from an archive; unpack it first")
    refuse_binary(path, start, _FORMATS)
    text = start.decode(encoding_of(start), "replace")
    if text.startswith("LabVIEW Measurement"):
        return read_lvm
    return read_at2 if AT2_COUNTS.search(text) else read_columns


def _instrument_or_array(path: Path, start: bytes, suffix: str) -> Reader | None:
    if start.startswith(b"\x93NUMPY"):
        return read_npy
    if _HDF5 in (start[:8], start[512:520]):  # MATLAB 7.3 has its own header first
        return read_hdf5
    if start.startswith(b"TDSm"):
        return read_tdms
    if start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE":
        return read_wav
    if re.match(rb"\s*-1 *\r?\n {2,5}\d{1,4}[b\s]", start) or suffix in (".uff", ".unv"):
        return read_uff
    if start.startswith(b"\x80") and suffix in (".npy", ".npz", ".pkl", ".pickle"):
        raise InputError(f"{path}: a pickle, which is never loaded; save a plain array")
    if start.startswith(b"MATLAB") or (suffix == ".mat" and b"\0" in start):
        return read_mat
    by_suffix = {".npy": read_npy, ".npz": read_npz, ".h5": read_hdf5, ".hdf5": read_hdf5}
    return {**by_suffix, ".tdms": read_tdms}.get(suffix)


def _choose(recording: Recording, asked: Sequence[str] | None) -> list[Channel]:
    names = [channel.name or str(number) for number, channel in enumerate(recording.channels, 1)]
    channels = [
        replace(channel, name=name if names.count(name) == 1 else f"{name} #{number}")
        for number, (channel, name) in enumerate(zip(recording.channels, names, strict=True), 1)
    ]
    if not channels:
        raise InputError(f"{recording.source}: holds no signal beside its times")
    if not asked:
        return channels
    chosen = [_find(recording.source, channels, str(word)) for word in asked]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--channels names a channel twice: {', '.join(map(str, asked))}")
    return chosen


def _find(source: str, channels: list[Channel], word: str) -> Channel:
    key = name_key(word)
    names = [channel.name for channel in channels]
    name = only_match(
        source,
        "channel",
        word,
        names,
        [c.name for c in channels if key in (name_key(c.name), name_key(f"{c.name}({c.unit})"))],
        [name for number, name in enumerate(names, 1) if key == str(number)],
        [name for name in names if re.match(rf"{re.escape(key)}[\W_]", name_key(name))],
    )
    return channels[names.index(name)]
