"""Records among the named arrays of NumPy, MATLAB and HDF5 files.

Each format is first listed by names and shapes alone. The record is the one long array that is
not time; a time vector, a sampling rate and channel names are found beside it by their names.
"""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from femvoi.errors import InputError
from femvoi.files.guards import check_size, only_match, reading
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

FORMAT_VERSION = 1  # of the HDF5 records that femvoi writes
_RATE = re.compile(r"f_?s|sr|rate|(sampl(e|ing)|samp)_?(rate|freq(uency)?)(_hz)?|fs_hz|f_?samp")
_NUMERIC = re.compile(r"double|single|u?int\d+")  # MATLAB's classes
_UNREAD = {
    "O": "pickled objects are never loaded, so save a plain array",
    "X": "MATLAB objects such as tables are not read, so save a plain array",
    "c": "complex values are a spectrum or the like, so save the real signals",
}
_STEP = re.compile(r"dt|delta_?t|time_?step|sampl(e|ing)_?(interval|period)")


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


def read_npy(path: Path, variable: str | None) -> Recording:
    with reading(path, "a NumPy file"):
        with path.open("rb") as file:
            array = _npy_variable(file, partial(np.load, path, allow_pickle=False))
        return _recording(path, {path.stem: array}, path.stem)


def read_npz(path: Path, variable: str | None) -> Recording:
    with reading(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:

        def load(member: str) -> NDArray:
            with archive.open(member) as file:
                return np.lib.format.read_array(file, allow_pickle=False)

        variables = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    variables[member[:-4]] = _npy_variable(file, partial(load, member))
        return _recording(path, variables, variable)


def read_mat(path: Path, variable: str | None) -> Recording:
    from scipy.io import loadmat

    from femvoi.files.signals.matlab import listed

    def load(name: str) -> Any:
        return loadmat(str(path), variable_names=[name], simplify_cells=True)[name]

    with reading(path, "a MATLAB file"):
        variables: dict[str, Variable] = {}
        held = 0
        for name, shape, kind, size in listed(path):
            if kind == "struct":
                check_size(path, (held := held + size) / 8)
                variables.update(_fields(name, load(name)))
            else:
                letter = "f" if _NUMERIC.fullmatch(kind) else "X" if kind == "object" else "U"
                variables[name] = Variable(shape, letter, partial(load, name))
        return _recording(path, variables, variable)


def read_hdf5(path: Path, variable: str | None) -> Recording:
    """Also MATLAB's version 7.3."""
    import h5py

    variables: dict[str, Variable] = {}

    def note(name: str, node: Any) -> None:
        matlab_class = _attribute(node, "MATLAB_class")
        if name.startswith("#") or matlab_class in ("char", "cell", "logical"):
            return
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            kind = "c" if node.dtype.names == ("real", "imag") else node.dtype.kind
            kind = kind if _NUMERIC.fullmatch(matlab_class or "double") else "X"
            unit = _attribute(node, "units") or _attribute(node, "unit")
            variables[name] = Variable(node.shape, kind, lambda: node[()], unit)
        for key in node.attrs:
            if _RATE.fullmatch(key.lower()) or _STEP.fullmatch(key.lower()) or key == "channels":
                variables.update(_fields(f"{name}/{key}".lstrip("/"), node.attrs[key]))

    def opened() -> Any:
        try:
            return h5py.File(path, "r", locking=False)  # locks fail on some network drives
        except OSError:  # a process that holds the file already must open it the same way
            return h5py.File(path, "r")

    with reading(path, "an HDF5 file"), opened() as file:
        version = file.attrs.get("format_version")
        if "acceleration" in file and isinstance(version, np.integer) and version > FORMAT_VERSION:
            raise InputError(f"{path}: a record of format {version}; upgrade femvoi to read it")
        note("", file)
        file.visititems(note)
        return _recording(path, variables, variable)


def _attribute(node: Any, key: str) -> str:
    value = node.attrs.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _npy_variable(file: IO[bytes], load: Callable[[], Any]) -> Variable:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return Variable(shape, "O" if dtype.hasobject else dtype.kind, load)


def _fields(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if isinstance(value, Mapping):
        for key, field in value.items():
            yield from _fields(f"{name}/{key}", field)
    elif isinstance(value, list):  # an array of structs
        for number, entry in enumerate(value, 1):
            yield from _fields(f"{name}({number})", entry)
    else:
        array = np.asarray(value)
        yield name, Variable(array.shape, array.dtype.kind, lambda: array)


def _recording(path: Path, variables: dict[str, Variable], asked: str | None) -> Recording:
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
            is_rate, is_step = _RATE.fullmatch(key), _STEP.fullmatch(key)
            if (is_rate or is_step) and 0 < (value := float(np.ravel(variable.load())[0])) < np.inf:
                if is_rate:
                    return value * (1000 if variable.unit.lower() == "khz" else 1)
                return 1 / (value * (seconds_in(variable.unit) or 1))
    return None
