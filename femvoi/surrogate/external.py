"""Tables from another FE program: written from arrays, and checked whenever they are read."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from femvoi.arrays import Bools, Floats, unit
from femvoi.deterioration.growth import MOST_ENTRIES
from femvoi.errors import FemvoiWarning, InputError
from femvoi.files.tables.capacity import read_capacity
from femvoi.surrogate import store
from femvoi.surrogate.grid import Axes
from femvoi.surrogate.table import (
    READINGS,
    CapacityTable,
    ModalTable,
    StaticTable,
    Surrogate,
    align_signs,
)

_LEAST_MAC = 0.5  # between a mode's shapes at neighbouring nodes
_LARGEST_CAPACITY = 10.0  # damage may relieve a section, but a value above this is a slip of units
_LARGEST_READING = 1.0  # m, rad or m/m under 1 N/m; no bridge is that soft
_STRAIGHT_NODES = (2**12, 2**16, 2**19)  # for one to three damage entries


def write_table(
    path: Path | str,
    *,
    damage: Sequence[ArrayLike] | ArrayLike,
    positions: ArrayLike,
    frequencies: ArrayLike,
    shapes: ArrayLike,
    damping: ArrayLike,
    capacity: ArrayLike | None = None,
    deflection: ArrayLike | None = None,
    tilt: ArrayLike | None = None,
    strain_top: ArrayLike | None = None,
    strain_bottom: ArrayLike | None = None,
    weight: float | None = None,
) -> None:
    """Writes the file that `structure.table` names, from another FE program's arrays.

    Bad arrays raise `InputError`.

    Args:
        path: Of the HDF5 file.
        damage: The grid: each entry's values of D, rising from 0.
        positions: The places along the deck at which a sensor can sit, in m.
        frequencies: `[*grid, mode]` in Hz, rising at each node.
        shapes: `[*grid, mode, position]`, vertical and mass-normalised, with any signs.
        damping: Ratios: one for all, one a mode, or one for each frequency.
        capacity: `[*grid]`, as a share of the intact one. Without it, a study needs
            `capacity.table`.
        deflection: `[*grid, position]` in m, upwards positive, under 1 N/m downwards on the whole
            deck. It and the next three serve gauges; give those that yours read.
        tilt: The same for the deflection's slope, in rad.
        strain_top: The same for the top fibre's strain, in m/m, positive in tension.
        strain_bottom: The same for the bottom fibre.
        weight: Of the deck, in N/m: the load of a gauge that states none.
    """
    try:
        axes, hertz = _axes_of(damage), _numbers("frequencies", frequencies)
        _require("frequencies", hertz, hertz > 0, "must be positive")
        ratios = _numbers("damping", damping)
        if ratios.shape in ((), hertz.shape[-1:]):
            ratios = np.broadcast_to(ratios, hertz.shape)
        modal = ModalTable(
            axes,
            _numbers("positions", positions),
            (2 * np.pi * hertz) ** 2,
            ratios,
            _numbers("shapes", shapes),
        )
        left = None if capacity is None else CapacityTable(axes, _numbers("capacity", capacity))
        static = _static_table(axes, (deflection, tilt, strain_top, strain_bottom), weight)
        surrogate = _checked(Surrogate(modal, left, static=static), "frequencies")
    except InputError as error:
        raise InputError(f"{path}: not written: {error}") from None
    _warn_of_jumps(surrogate.modal, path)
    store.refuse_other_files(Path(path))
    store.save(surrogate, Path(path))


def load_table(path: Path) -> Surrogate:
    """One that femvoi built itself has a recipe, and is spared the checks for slips of units."""
    surrogate, built = store.load(path), bool(store.stored_recipe(path))
    try:
        first, *others = places = [_checked(one, "eigenvalues", built) for one in surrogate.places]
        for number, other in enumerate(others, 2):
            if _outline(other) != _outline(first):
                cause = "must have the first one's positions, datasets and largest damage"
                raise InputError(f"places/{number} {cause}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for place in () if built else places:
        _warn_of_jumps(place.modal, path)
    return replace(first, elsewhere=tuple(others))


def load_capacity(path: Path, entries: int) -> CapacityTable:
    """Straight in D between the rows, as anybody who plots the file takes it to be."""
    table = CapacityTable(*read_capacity(path, entries))
    try:
        _check_capacity(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A CapacityTable is straight in D / (D + c), which differs little between nodes this close.
    parts = max(1, int((_STRAIGHT_NODES[entries - 1] / table.values.size) ** (1 / entries)))
    axes, values = [], table.values
    for k, axis in enumerate(table.axes):
        steps = np.arange((len(axis) - 1) * parts + 1) / parts
        axes.append(np.interp(steps, np.arange(len(axis)), axis))
        values = make_interp_spline(axis, values, k=1, axis=k)(axes[-1])
    return CapacityTable(tuple(axes), values)


def _checked(surrogate: Surrogate, name: str, built: bool = False) -> Surrogate:
    """With its shapes' signs aligned. `name` is what the user calls the eigenvalues."""
    modal = surrogate.modal
    grid = _check_axes(modal.axes, "damage")
    _check_rising("positions", modal.positions)
    values = modal.eigenvalues
    if values.shape[:-1] != grid or not values.size:
        needed = ", ".join(map(str, grid))
        raise InputError(f"{name} has the shape {values.shape}, not ({needed}, modes)")
    _check_array(name, values, values.shape)
    _require(name, values, values > 0, "must be positive")
    rising = np.diff(values, prepend=0) >= -1e-9 * values
    shown = values if name == "eigenvalues" else modal.frequencies
    _require(name, shown, rising, "must rise from mode to mode; sort the modes at every node")
    _check_array("damping", modal.damping, values.shape)
    ratio = (modal.damping > 0) & ((modal.damping < 1) | built)
    _require("damping", modal.damping, ratio, "must lie between 0 and 1, as 0.02 for 2%")
    _check_array("shapes", modal.shapes, (*values.shape, len(modal.positions)))
    size = np.abs(modal.shapes).max(axis=(-2, -1))
    _require("shapes", size, (size > 1e-12) & (size < 1e12), "must be mass-normalised")
    if surrogate.capacity is not None:
        if len(surrogate.capacity.axes) != len(grid):
            counts = f"{len(surrogate.capacity.axes)} damage axes, but the modes have {len(grid)}"
            raise InputError(f"capacity has {counts}")
        _check_capacity(surrogate.capacity, built)
    if surrogate.static is not None:
        _check_static(surrogate.static, (*grid, len(modal.positions)))
    return replace(surrogate, modal=replace(modal, shapes=align_signs(modal.shapes)))


def _outline(surrogate: Surrogate) -> tuple[object, ...]:
    """What the tables of all places must share."""
    modal, capacity, static = surrogate.modal, surrogate.capacity, surrogate.static
    ends = [axis[-1] for axis in (*modal.axes, *(capacity.axes if capacity else ()))]
    return modal.positions.tolist(), ends, static and set(static.readings)


def _static_table(
    axes: Axes, given: Sequence[ArrayLike | None], weight: float | None
) -> StaticTable | None:
    """`given` is in the order of `READINGS`."""
    named = zip(READINGS, given, strict=True)
    readings = {name: _numbers(name, values) for name, values in named if values is not None}
    if weight is None:
        return StaticTable(axes, readings) if readings else None
    if not readings:
        raise InputError(f"weight has no use without one of {', '.join(READINGS)}")
    if _numbers("weight", weight).ndim:
        raise InputError("weight must be one number, in N/m")
    return StaticTable(axes, readings, float(weight))


def _check_static(table: StaticTable, shape: tuple[int, ...]) -> None:
    for name, values in table.readings.items():
        _check_array(name, values, shape)
        _require(name, values, np.abs(values) < _LARGEST_READING, "must be in SI units for 1 N/m")
    if table.weight is not None and not 0 < table.weight < np.inf:
        raise InputError(f"weight must be positive and finite, not {table.weight:g}")


def _check_capacity(table: CapacityTable, built: bool = False) -> None:
    values = table.values
    _check_array("capacity", values, _check_axes(table.axes, "the capacity's damage"))
    if abs(values.flat[0] - 1) > 0.01:
        raise InputError(
            f"capacity is {values.flat[0]:g} without damage, not 1; divide by the intact capacity"
        )
    if not built:  # the rule "sum" can take it through zero
        _require("capacity", values, values >= 0, "must not be negative")
        _require(
            "capacity", values, values < _LARGEST_CAPACITY, "must be a share of the intact one"
        )


def _check_axes(axes: Axes, name: str) -> tuple[int, ...]:
    if not 1 <= len(axes) <= MOST_ENTRIES:
        raise InputError(f"{name} has {len(axes)} axes; a table has 1 to {MOST_ENTRIES}")
    for number, axis in enumerate(axes, 1):
        _check_rising(f"{name} D{number}", axis)
        if axis[0] != 0:
            raise InputError(f"{name} D{number} must begin intact, at 0, not at {axis[0]:g}")
        if axis[-1] > 1e9:
            raise InputError(f"{name} D{number} may reach 1e9, not {axis[-1]:g}")
    return tuple(map(len, axes))


def _check_rising(name: str, values: Floats) -> None:
    if values.ndim != 1 or len(values) < 2:
        raise InputError(
            f"{name} must be a list of two or more values, not of shape {values.shape}"
        )
    _check_array(name, values, values.shape)
    _require(name, values, np.diff(values, prepend=-np.inf) > 0, "must rise")


def _check_array(name: str, values: Floats, shape: tuple[int, ...]) -> None:
    if values.shape != shape:
        hint = "; its axes are in another order" * (sorted(values.shape) == sorted(shape))
        raise InputError(f"{name} has the shape {values.shape}, not {shape}{hint}")
    _require(name, values, np.isfinite(values), "must be finite")


def _require(name: str, values: Floats, holds: Bools, rule: str) -> None:
    if not holds.all():
        index = np.argwhere(~holds)[0].tolist()
        raise InputError(f"{name} {rule} (it is {values[tuple(index)]:g} at index {index})")


def _warn_of_jumps(modal: ModalTable, path: Path | str) -> None:
    """A spline through two different modes' shapes is neither of them."""
    directions = unit(modal.shapes)
    size = np.linalg.norm(modal.shapes, axis=-1)
    visible = size > 0.01 * size.max(axis=-1, keepdims=True)
    for k, axis in enumerate(modal.axes):
        along, seen = np.moveaxis(directions, k, 0), np.moveaxis(visible, k, 0)
        jumps = (np.vecdot(along[:-1], along[1:]) ** 2 < _LEAST_MAC) & seen[:-1] & seen[1:]
        for node, *_, mode in np.argwhere(jumps)[:1].tolist():
            message = (
                f"{path}: the shape of mode {mode + 1} jumps between D{k + 1} = {axis[node]:g} and"
                f" {axis[node + 1]:g}, as where modes cross; add nodes there"
            )
            warnings.warn(message, FemvoiWarning, stacklevel=3)


def _axes_of(damage: Sequence[ArrayLike] | ArrayLike) -> Axes:
    """One list of numbers stands for one entry."""
    several = isinstance(damage, Sequence | np.ndarray) and np.iterable(damage)
    parts = list(damage) if several else []  # type: ignore[arg-type]
    if not (parts and np.iterable(parts[0])):
        return (_numbers("damage", damage),)
    return tuple(_numbers("damage", part) for part in parts)


def _numbers(name: str, given: object) -> Floats:
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}")
    return values.astype(float)
