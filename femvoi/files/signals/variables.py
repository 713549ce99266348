"""The record among a file's named arrays.

It is the one long array that is not time. A time vector, a sampling rate and channel names are
found beside it by their names.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femvoi.errors import InputError
from femvoi.files.guards import check_size, only_match
from femvoi.files.signals.recording import (
    Channel,
    Recording,
    clock_of,
    is_time_name,
    rises,
    seconds_in,
    with_clocks,
)
from femvoi.files.tables.header import tidy

RATE = re.compile(r"f_?s|sr|rate|(sampl(e|ing)|samp)_?(rate|freq(uency)?)(_hz)?|fs_hz|f_?samp")
_UNREAD = {
    "O": "pickled objects are never loaded, so save a plain array",
    "X": "MATLAB objects such as tables are not read, so save a plain array",
    "c": "complex values are a spectrum or the like, so save the real signals",
}
STEP = re.compile(r"dt|delta_?t|time_?step|sampl(e|ing)_?(interval|period)")


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    kind: str  # numpy's letter for the type, or X for a MATLAB object
    load: Callable[[], Any]
    unit: str = ""

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def recording_among(path: Path, variables: dict[str, Variable], asked: str | None) -> Recording:
    names = _named(path, variables, asked) if asked else [_only_record(path, variables)]
    check_size(path, sum(variables[name].size for name in names))
    source = f"{path}, variable {', '.join(map(repr, names))}" if len(variables) > 1 else str(path)
    columns = [pair for name in names for pair in _columns(source, name, variables[name], names)]
    samples = len(columns[0][1])
    beside = _beside(variables, names)
    labels = next((_labels(v) for key, v in beside if key in ("channels", "channel_names")), [])
    if len(labels) != len(columns):
        labels = [label for label, _ in columns]
    rate = _stated_rate(beside)
    values = [column for _, column in columns]
    channels = [
        Channel(label, "", partial(np.asarray, column), rate)
        for label, column in zip(labels, values, strict=True)
    ]
    for key, found in beside:
        if is_time_name(key) and found.size == found.length == samples and found.kind in "fiuM":
            times, unit = np.ravel(found.load()), found.unit
            if found.kind == "M":
                times, unit = (times - times[0]) / np.timedelta64(1, "s"), "s"
            clock = clock_of(Channel(key, unit, times.view))
            channels = [replace(channel, clock=clock) for channel in channels]
            break
    return Recording(source, with_clocks(source, channels, values))


def _named(path: Path, variables: dict[str, Variable], asked: str) -> list[str]:
    def plain(name: str) -> str:
        return name.strip(" /").replace(".", "/").lower()

    names = []
    for word in [asked] if asked in variables else asked.split(","):
        alike = [name for name in variables if plain(name) == plain(word)]
        leaves = [name for name in variables if _leaf(name) == plain(word)]
        names.append(only_match(path, "variable", word, list(variables), alike, leaves))
    return names


def _only_record(path: Path, variables: dict[str, Variable]) -> str:
    arrays = {name: v for name, v in variables.items() if v.kind in "fiuV" and v.size > 1}
    clocks = [name for name, v in arrays.items() if _is_clock(path, name, v)]
    others = {name: v for name, v in arrays.items() if name not in clocks}
    unread = [_UNREAD[v.kind] for v in variables.values() if v.kind in _UNREAD]
    if not others or (unread and max(v.length for v in others.values()) < 16):
        note = f"; {unread[0]}" if unread else ""
        raise InputError(f"{path}: holds no array of real numbers that could be a record{note}")
    least = min(256, max(v.length for v in others.values()))
    found = [name for name, v in others.items() if v.length >= least]
    if len(found) > 1:
        listed = ", ".join(f"{n} ({' × '.join(map(str, others[n].shape))})" for n in found[:12])
        raise InputError(
            f"{path}: several variables could be the record: {listed}; "
            "choose with --variable NAME, or join channels with --variable A,B"
        )
    return found[0]


def _is_clock(path: Path, name: str, variable: Variable) -> bool:
    if variable.size != variable.length or variable.kind == "V" or not is_time_name(_leaf(name)):
        return False
    check_size(path, variable.size)
    return _leaf(name) in ("t", "time") or rises(np.ravel(variable.load()))


def _columns(
    source: str, name: str, variable: Variable, joined: list[str]
) -> list[tuple[str, NDArray]]:
    """The array's channels, which lie along its shorter side."""
    if variable.kind in _UNREAD:
        raise InputError(f"{source}: is no record; {_UNREAD[variable.kind]}")
    array = np.atleast_1d(np.squeeze(variable.load()))
    if array.dtype.names and array.ndim == 1:
        fields = [key for key in array.dtype.names if array.dtype[key].kind in "fiu"]
        if fields:
            return [(key, array[key]) for key in fields]
    if array.dtype.kind not in "fiu" or array.ndim > 2 or array.size == 0:
        raise InputError(
            f"{source}: a record is a table of real numbers, samples by channels, "
            f"but this is {array.dtype} of shape {array.shape}"
        )
    rows = np.atleast_2d(array if len(array) < array.shape[-1] else array.T)
    if len(joined) == 1:
        return [("", row) for row in rows]
    return [(name if len(rows) == 1 else f"{name} {i}", row) for i, row in enumerate(rows, 1)]


def _leaf(name: str) -> str:
    return name.rpartition("/")[2].lower()


def _beside(variables: dict[str, Variable], names: list[str]) -> list[tuple[str, Variable]]:
    """The record's own attributes and its neighbours, nearest first; none of another group."""
    own = [
        name
        for name in variables
        if name not in names and f"/{names[0]}/".startswith(f"/{name}".rpartition("/")[0] + "/")
    ]
    return [(_leaf(name), variables[name]) for name in sorted(own, key=lambda n: -n.count("/"))]


def _labels(variable: Variable) -> list[str]:
    if variable.kind not in "USO" or variable.size > 10_000:
        return []
    try:
        words = np.ravel(variable.load())
    except ValueError:  # pickled
        return []
    return [tidy(w.decode(errors="replace") if isinstance(w, bytes) else str(w)) for w in words]


def _stated_rate(beside: list[tuple[str, Variable]]) -> float | None:
    for key, variable in beside:
        if variable.size == 1 and variable.kind in "fiu":
            is_rate, is_step = RATE.fullmatch(key), STEP.fullmatch(key)
            if (is_rate or is_step) and 0 < (value := float(np.ravel(variable.load())[0])) < np.inf:
                if is_rate:
                    return value * (1000 if variable.unit.lower() == "khz" else 1)
                return 1 / (value * (seconds_in(variable.unit) or 1))
    return None
