"""NumPy, MATLAB and HDF5 files, whose arrays are listed by name and shape before any is loaded."""

import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from femvoi.errors import InputError
from femvoi.files.guards import check_size, reading
from femvoi.files.signals.recording import (
    Recording,
)
from femvoi.files.signals.variables import RATE, STEP, Variable, recording_among

FORMAT_VERSION = 1  # of the HDF5 records that femvoi writes
_NUMERIC = re.compile(r"double|single|u?int\d+")  # MATLAB's classes


def read_npy(path: Path, variable: str | None) -> Recording:
    with reading(path, "a NumPy file"):
        with path.open("rb") as file:
            array = _npy_variable(file, partial(np.load, path, allow_pickle=False))
        return recording_among(path, {path.stem: array}, path.stem)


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
        return recording_among(path, variables, variable)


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
        return recording_among(path, variables, variable)


def read_hdf5(path: Path, variable: str | None) -> Recording:
    """The record in an HDF5 file, which may be a MATLAB file of version 7.3."""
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
            if RATE.fullmatch(key.lower()) or STEP.fullmatch(key.lower()) or key == "channels":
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
        return recording_among(path, variables, variable)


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
