"""Records in the TDMS files of National Instruments, read by npTDMS."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from femvoi.errors import InputError
from femvoi.files.guards import check_size, only_match, optional_library, reading, warn
from femvoi.files.signals.recording import (
    Channel,
    Clock,
    Recording,
    axis_seconds,
    is_spectral,
    with_clocks,
)
from femvoi.files.tables.header import tidy

_LEAD_IN = 28  # bytes that open a segment
_BIG_ENDIAN = 1 << 6
_LEFT_OPEN = 2**64 - 1  # the length of a segment that is still being written
_NEVER = np.datetime64("1905")  # a start time that is not set lies in 1904
_SECOND = np.timedelta64(1, "s")
_REMARKS = {  # by the npTDMS module that logs them
    "nptdms.tdms_segment": "a segment's data end within a chunk, so check its last samples",
    "nptdms.scaling": "a scale is of an unknown type, so its channel keeps its raw values",
}


def read_tdms(path: Path, variable: str | None) -> Recording:
    """The channels of the group that `variable` names, or of the only one."""
    nptdms = optional_library("nptdms", path)
    # Given a path, npTDMS would trust the .tdms_index beside it, which may be stale.
    with reading(path, "a TDMS file"), path.open("rb") as raw, _logged() as modules:
        segments, ending = _segments(raw, path.stat().st_size)
        if ending:
            warn(f"{path}: {ending}")
        with nptdms.TdmsFile.open(segments) as file:
            group = _group(path, file.groups(), variable)
            check_size(path, sum(map(len, group.channels())))
            channels = _channels(path, group.channels())
    for module in sorted(modules & _REMARKS.keys() - {ending and "nptdms.tdms_segment"}):
        warn(f"{path}: {_REMARKS[module]}")
    return Recording(str(path), with_clocks(str(path), channels, [c.load() for c in channels]))


def _segments(file: IO[bytes], size: int) -> tuple[IO[bytes], str]:
    """The file without what follows its segments, and what is amiss with its end."""
    position, ending = 0, ""
    while len(lead_in := file.read(_LEAD_IN)) == _LEAD_IN and lead_in.startswith(b"TDSm"):
        (length,) = struct.unpack(">Q" if lead_in[4] & _BIG_ENDIAN else "<Q", lead_in[12:20])
        if length == _LEFT_OPEN:
            ending = "was never closed, as after a crash, and is read as far as it goes"
        elif position + _LEAD_IN + length > size:
            ending = "is truncated in its last segment; what followed is lost"
        position = file.seek(min(position + _LEAD_IN + length, size))
    if 0 < position < size:
        ending = f"is truncated or padded: its last {size - position:,} bytes are no whole segment"
    file.seek(0)
    return io.BytesIO(file.read(position)) if 0 < position < size else file, ending


def _channels(path: Path, found: list[Any]) -> list[Channel]:
    signals, clock = [], None
    for channel in found:
        if len(channel) > 1 and channel.dtype.kind == "M":
            clock = Clock((channel[:] - channel[0]) / _SECOND, 1.0)
        elif len(channel) < 2 or channel.dtype.kind not in "fiu":
            warn(f"{path}: channel {channel.name!r} is left out, as it holds no signal")
        elif is_spectral(_axis(channel) or str(channel.properties.get("wf_xname", ""))):
            warn(f"{path}: channel {channel.name!r} is left out, as it is a spectrum")
        else:
            signals.append(channel)
    if not signals:
        raise InputError(f"{path}: holds a spectrum or other data, not a time record")
    began = [channel.properties.get("wf_start_time") for channel in signals]
    dated = all(isinstance(moment, np.datetime64) and moment > _NEVER for moment in began)
    starts = (np.array(began) - min(began)) / _SECOND if dated else np.zeros(len(began))
    return [
        replace(_waveform(path, channel, start), clock=clock)
        for channel, start in zip(signals, starts, strict=True)
    ]


def _waveform(path: Path, channel: Any, start: float) -> Channel:
    stated, seconds = channel.properties, axis_seconds(_axis(channel), path)
    step = seconds * stated.get("wf_increment", 0)
    rate = 1 / step if step > 0 and step != 1 else None  # LabVIEW writes 1 s where it knows none
    start += seconds * stated.get("wf_start_offset", 0)
    unit = str(stated.get("unit_string", ""))
    return Channel(tidy(channel.name), unit, channel[:].view, rate, start)


def _axis(channel: Any) -> str:
    return str(channel.properties.get("wf_xunit_string", ""))


def _group(path: Path, groups: list[Any], name: str | None) -> Any:
    filled = {group.name: group for group in groups if any(len(c) > 1 for c in group.channels())}
    if not filled:
        raise InputError(f"{path}: holds no channel with samples")
    if name is None and len(filled) > 1:
        raise InputError(
            f"{path}: several groups could be the record: {', '.join(map(repr, filled))}; "
            "choose with --variable NAME"
        )
    if name is None:
        return next(iter(filled.values()))
    alike = [title for title in filled if title.casefold() == name.casefold()]
    return filled[only_match(path, "group", name, list(filled), alike)]


@contextmanager
def _logged() -> Iterator[set[str]]:
    """Keeps npTDMS's log from the terminal, and notes which of its modules complained."""
    modules: set[str] = set()

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            modules.add(record.name)
        return False

    names = [name for name in logging.root.manager.loggerDict if name.startswith("nptdms.")]
    for name in names:
        logging.getLogger(name).addFilter(note)
    try:
        yield modules
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(note)
