"""Surrogate tables as HDF5 files. surrogates/README.md gives the format."""

from pathlib import Path

import h5py
import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.atomic import new_hdf5
from femvoi.surrogate.grid import Axes
from femvoi.surrogate.table import CapacityTable, ModalTable, Surrogate

FORMAT = "femvoi surrogate"
FORMAT_VERSION = 1
_MODAL = ("positions", "eigenvalues", "damping", "shapes")
_ERRORS = ("frequency_error", "capacity_error")


def save(surrogate: Surrogate, path: Path, recipe: str = "") -> None:
    """`recipe` says what the table was built from."""
    arrays = {name: getattr(surrogate.modal, name) for name in _MODAL}
    arrays |= _named("damage", surrogate.modal.axes)
    if surrogate.capacity is not None:
        arrays |= _named("capacity", surrogate.capacity.axes)
        arrays["capacity/values"] = surrogate.capacity.values
    with new_hdf5(path) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, recipe=recipe)
        for name in _ERRORS:
            if getattr(surrogate, name) is not None:
                file.attrs[name] = getattr(surrogate, name)
        for name, array in arrays.items():
            file.create_dataset(name, data=array, compression="gzip", shuffle=True, fletcher32=True)


def load(path: Path) -> Surrogate:
    with _open(path) as file:
        try:
            modal = ModalTable(_axes(file, "damage"), *(_array(file, name) for name in _MODAL))
            capacity = None
            if "capacity" in file:
                capacity = CapacityTable(_axes(file, "capacity"), _array(file, "capacity/values"))
            errors = [_number(file, name) for name in _ERRORS]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return Surrogate(modal, capacity, *errors)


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


def _text(file: h5py.File, name: str) -> str:
    """An attribute, which other programs store as bytes or as a list of one."""
    values = np.ravel(file.attrs.get(name, "")).tolist()
    return " ".join(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)


def _number(file: h5py.File, name: str) -> float | None:
    try:
        return float(_text(file, name)) if name in file.attrs else None
    except ValueError:
        raise InputError(f"the attribute '{name}' is not a number") from None


def _named(group: str, axes: Axes) -> dict[str, Floats]:
    return {f"{group}/D{k}": axis for k, axis in enumerate(axes, 1)}


def _axes(file: h5py.File, group: str) -> Axes:
    count = 1
    while f"{group}/D{count + 1}" in file:
        count += 1
    return tuple(_array(file, f"{group}/D{k}") for k in range(1, count + 1))


def _array(file: h5py.File, name: str) -> Floats:
    if not isinstance(file.get(name), h5py.Dataset):
        raise InputError(f"the dataset '{name}' is missing")
    try:
        values = np.asarray(file[name][()])
    except OSError:
        raise InputError(f"the dataset '{name}' is corrupted") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"the dataset '{name}' must hold real numbers, not {values.dtype}")
    return values if values.dtype == np.float32 else values.astype(float)
