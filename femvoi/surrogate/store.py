"""Surrogate tables as HDF5 files. surrogates/README.md gives the format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.atomic import new_hdf5
from femvoi.surrogate.grid import Axes
from femvoi.surrogate.table import (
    ERRORS,
    READINGS,
    CapacityTable,
    ModalTable,
    StaticTable,
    Surrogate,
)

FORMAT = "femvoi surrogate"
FORMAT_VERSION = 1
_MODAL = ("positions", "eigenvalues", "damping", "shapes")


def save(surrogate: Surrogate, path: Path, recipe: str = "") -> None:
    """`recipe` says what the table was built from."""
    with new_hdf5(path) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, recipe=recipe)
        _write(surrogate, file)
        for number, other in enumerate(surrogate.elsewhere, 2):
            _write(other, file.create_group(f"places/{number}"))


def load(path: Path) -> Surrogate:
    with _open(path) as file:
        try:
            others: list[Surrogate] = []
            while isinstance(group := file.get(f"places/{len(others) + 2}"), h5py.Group):
                others.append(_read(group))
            return replace(_read(file), elsewhere=tuple(others))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def stored_recipe(path: Path) -> str:
    with _open(path) as file:
        return _text(file, "recipe")


def refuse_other_files(path: Path) -> None:
    """A new table may replace an old one, but nothing else."""
    try:
        if path.exists():
            _open(path).close()
    except InputError:
        raise InputError(f"{path}: exists and is no surrogate table, so it is left alone") from None


def _write(surrogate: Surrogate, group: h5py.Group) -> None:
    arrays = {name: getattr(surrogate.modal, name) for name in _MODAL}
    arrays |= _named("damage", surrogate.modal.axes)
    if surrogate.capacity is not None:
        arrays |= _named("capacity", surrogate.capacity.axes)
        arrays["capacity/values"] = surrogate.capacity.values
    if surrogate.static is not None:
        arrays |= {f"static/{name}": values for name, values in surrogate.static.readings.items()}
    for name in ERRORS:
        if getattr(surrogate, name) is not None:
            group.attrs[name] = getattr(surrogate, name)
    if surrogate.static is not None and surrogate.static.weight is not None:
        group.attrs["weight"] = surrogate.static.weight
    for name, array in arrays.items():
        group.create_dataset(name, data=array, compression="gzip", shuffle=True, fletcher32=True)


def _read(group: h5py.Group) -> Surrogate:
    modal = ModalTable(_axes(group, "damage"), *(_array(group, name) for name in _MODAL))
    capacity = None
    if "capacity" in group:
        capacity = CapacityTable(_axes(group, "capacity"), _array(group, "capacity/values"))
    readings = {n: _array(group, f"static/{n}") for n in READINGS if f"static/{n}" in group}
    static = StaticTable(modal.axes, readings, _number(group, "weight")) if readings else None
    errors: dict[str, Any] = {name: _number(group, name) for name in ERRORS}
    return Surrogate(modal, capacity, static=static, **errors)


def _open(path: Path) -> h5py.File:
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError:
        cause = "is not a whole HDF5 file" if path.exists() else "does not exist"
        raise InputError(f"{path}: {cause}") from None
    version = _text(file, "format_version").removesuffix(".0")
    if _text(file, "format") != FORMAT or not version.isdecimal():
        file.close()
        raise InputError(f"{path}: is not a surrogate table; femvoi.write_table writes one")
    if int(version) > FORMAT_VERSION:
        file.close()
        raise InputError(f"{path}: has format version {version}; upgrade femvoi to read it")
    return file


def _text(file: h5py.Group, name: str) -> str:
    """An attribute, which other programs store as bytes or as a list of one."""
    values = np.ravel(file.attrs.get(name, "")).tolist()
    return " ".join(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)


def _number(file: h5py.Group, name: str) -> float | None:
    try:
        return float(_text(file, name)) if name in file.attrs else None
    except ValueError:
        raise InputError(f"the attribute '{name}' is not a number") from None


def _named(group: str, axes: Axes) -> dict[str, Floats]:
    return {f"{group}/D{k}": axis for k, axis in enumerate(axes, 1)}


def _axes(file: h5py.Group, group: str) -> Axes:
    count = 1
    while f"{group}/D{count + 1}" in file:
        count += 1
    return tuple(_array(file, f"{group}/D{k}") for k in range(1, count + 1))


def _array(file: h5py.Group, name: str) -> Floats:
    if not isinstance(file.get(name), h5py.Dataset):
        raise InputError(f"the dataset '{name}' is missing")
    try:
        values = np.asarray(file[name][()])
    except OSError:
        raise InputError(f"the dataset '{name}' is corrupted") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"the dataset '{name}' must hold real numbers, not {values.dtype}")
    return values if values.dtype == np.float32 else values.astype(float)
