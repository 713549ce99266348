"""The arrays of a MATLAB file as the columns of a table.

The vector of times sets the number of rows. Each other array of that length gives a column, or one
for each of its own: the matrix `f` gives `f1`, `f2`, …, unless a list of labels names them.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femvoi.errors import InputError
from femvoi.files.guards import check_size, reading, warn
from femvoi.files.tables.columns import Column, ColumnReader
from femvoi.files.tables.header import name_and_unit
from femvoi.files.tables.numbers import Spelling
from femvoi.files.text import first_bytes

_TIME = re.compile(r"dates?|date_?(num|time|vec|str)s?|sdn|time_?stamps?|times?|t|years?|days?")
_FREQUENCIES = re.compile(r"f|f_?n|f_?id|(eigen_?|nat_?)?freq(s|uency|uencies)?", re.IGNORECASE)
_DATEVEC = ("year", "month", "day", "hour", "minute")  # its sixth column, the second, is dropped
_OBJECTS = "MATLAB's table and datetime objects are not read; save plain arrays, with datenum(t)"


def is_matlab(path: Path) -> bool:
    return path.is_file() and re.match(rb"MATLAB \d\.\d MAT", first_bytes(path, 14)) is not None


def matlab_columns(path: Path) -> tuple[Column, ...]:
    with reading(path, "a MATLAB file"):
        variables, has_objects = _variables(path)
    arrays = {name: values for name, values in variables if values.size}
    timed = [name for name in arrays if _TIME.fullmatch(_leaf(name).lower()) and _leaf(name) != "T"]
    modal = [name for name in arrays if _FREQUENCIES.fullmatch(_leaf(name))]
    if not timed and not modal:
        held = ", ".join(f"{n} ({' × '.join(map(str, v.shape))})" for n, v in arrays.items())
        cause = _OBJECTS if has_objects else "save the times as `date`, and frequencies as `f`"
        raise InputError(f"{path}: a MATLAB file with {held or 'no array':.200}; {cause}")
    if has_objects:
        warn(f"{path}: {_OBJECTS}")
    if len(modal) > 1:
        raise InputError(f"{path}: {' and '.join(modal[:2])} both give frequencies; save only one")
    if timed:  # of several, the first that goes with the frequencies
        lengths = {*arrays[modal[0]].shape, 1} if modal else ()
        time = min(timed, key=lambda name: len(arrays[name]) not in lengths)
        rows = len(arrays[time])
    else:
        time, rows = "", max(arrays[modal[0]].shape) if arrays[modal[0]].ndim > 1 else 1

    columns: list[Column] = []
    unread = []
    for name, values in arrays.items():
        values = values if rows > 1 else values.reshape(1, -1)
        if values.ndim > 2 or rows not in values.shape or values.dtype.kind == "c":
            unread += [name] * (values.dtype.kind != "U" and values.size > 1)
            continue
        values = (values if len(values) == rows else values.T).reshape(rows, -1)
        headings = _headings(name, values.shape[1], arrays, name == time)
        if name in modal and (values == 0).any():  # as a matrix is filled before it is written
            warn(f"{path}: the zeros of {name} count as missed modes")
            values = np.where(values == 0, np.nan, values)
        columns += map(_column, headings, values.T)
    if unread:
        warn(f"{path}: left out, as not a real vector or matrix of {rows} rows: {unread}")
    return tuple(columns)


def _headings(name: str, count: int, arrays: Mapping[str, NDArray], is_time: bool) -> list[str]:
    leaf, struct = _leaf(name), name.removesuffix(_leaf(name))
    if _FREQUENCIES.fullmatch(leaf):
        return [f"f{k}" for k in range(1, count + 1)]
    if is_time and count == 6:
        return list(_DATEVEC)
    general = ["labels"] * (leaf in ("values", "data"))
    for key in (f"labels_{leaf}", f"{leaf}_labels", *general):
        labels = arrays.get(struct + key, np.empty(0))
        if labels.dtype.kind == "U" and labels.size == count:
            return labels.ravel().tolist()
    return [leaf] if count == 1 else [f"{leaf}_{k}" for k in range(1, count + 1)]


def _column(heading: str, values: NDArray) -> Column:
    if values.dtype.kind != "U":
        return Column(*name_and_unit(heading), "number", values.astype(float))
    reader = ColumnReader(values[:300].tolist(), Spelling())
    reader.add(values.tolist())
    return reader.finish(*name_and_unit(heading))


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _variables(path: Path) -> tuple[list[tuple[str, NDArray]], bool]:
    """The arrays by dotted name, and whether the file has objects too."""
    import h5py
    from scipy.io import loadmat

    from femvoi.files.signals.matlab import listed

    if h5py.is_hdf5(path):  # version 7.3
        with h5py.File(path, "r", locking=False) as file:
            names: list[str] = []
            file.visit(names.append)
            sets = {n: file[n] for n in names if n[0] != "#" and isinstance(file[n], h5py.Dataset)}
            check_size(path, sum(node.size or 0 for node in sets.values()))
            plain = [n for n, node in sets.items() if "MATLAB_object_decode" not in node.attrs]
            held = {name.replace("/", "."): _from_hdf5(sets[name]) for name in plain}
        return list(_arrays("", held)), len(plain) < len(sets)
    entries = list(listed(path))
    check_size(path, sum(size for *_, size in entries) / 8)
    plain = [name for name, _, kind, _ in entries if kind != "object"]
    held = loadmat(str(path), variable_names=plain, simplify_cells=True) if plain else {}
    return list(_arrays("", {name: held[name] for name in plain})), len(plain) < len(entries)


def _from_hdf5(node: Any) -> Any:
    values, kind = node[()].T, node.attrs.get("MATLAB_class")  # MATLAB stores by column
    if kind == b"cell":
        return [_from_hdf5(node.file[reference]) for reference in values.ravel()]
    if kind == b"char":
        return np.squeeze(["".join(map(chr, row)) for row in np.atleast_2d(values)])
    return np.squeeze(values)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, NDArray]]:
    if isinstance(value, list) and value and isinstance(value[0], Mapping):  # a struct a record
        value = {key: [entry[key] for entry in value] for key in value[0]}
    if isinstance(value, Mapping):
        for key, field in value.items():
            yield from _arrays(f"{name}.{key}".lstrip("."), field)
        return
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        cells = list(np.atleast_1d(value) if isinstance(value, np.ndarray) else value)
        if len({np.shape(cell) for cell in cells}) > 1:
            cause = "has cells of different lengths; save a matrix, with NaN for what is missing"
            warn(f"left out: {name} {cause}")
            return
        value = cells
    if (array := np.atleast_1d(value)).dtype.kind in "fiucU":
        yield name, array
