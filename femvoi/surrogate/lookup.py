"""Tables in the form that kernels read: a fine grid, indexed by ln D, interpolated linearly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uintp

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import MOST_ENTRIES
from femvoi.errors import InputError
from femvoi.jit import inline, kernel
from femvoi.surrogate.grid import Axes, coordinate, subdivide

_CELLS = 4096  # of ln D
_BELOW = 6.0  # of ln D under an axis's first node above zero, where damage counts as none

# The first value of the grid's cell, and the way across that cell along each of three axes.
Place = tuple[uintp, float, float, float]


class Lookup(NamedTuple):
    ranges: Floats  # [entry]: the lowest ln D, and the cells in a unit of ln D
    indices: Floats  # [entry, cell of ln D]: the fractional index along that entry's axis
    strides: Ints  # of `values`, for each entry
    values: Floats  # [place, *grid, quantity], flattened
    place_stride: int = 0  # of `values`; zero if the damage has one place


def finer(axes: Axes, most_nodes: float) -> Axes:
    """Every interval split into as many parts as `most_nodes` allows."""
    room = most_nodes / np.prod([len(axis) for axis in axes])
    return tuple(subdivide(axis, max(1, int(room ** (1 / len(axes))))) for axis in axes)


def tabulate(axes: Axes, values: Floats, step: float | None = None) -> Lookup:
    """With a `step`, damage is rounded to its multiples, as by a nearest-neighbour table."""
    if len(axes) > MOST_ENTRIES:
        raise InputError(f"a table has at most {MOST_ENTRIES} axes of damage, not {len(axes)}")
    ranges, indices = [], []
    for axis in axes:
        lowest = np.log(axis[axis > 0][0]) - _BELOW
        ranges.append((lowest, _CELLS / (np.log(axis[-1]) - lowest)))
        damage = np.exp(lowest + np.arange(_CELLS + 2) / ranges[-1][1])
        if step is not None:
            damage = np.round(damage / step) * step
        index = np.interp(coordinate(axis, damage), coordinate(axis, axis), np.arange(len(axis)))
        indices.append(np.minimum(index, len(axis) - 1 - 1e-9))  # the last node starts no cell
    strides = [np.prod(values.shape[k + 1 :], dtype=int) for k in range(len(axes))]
    flat = values.astype(np.float32).ravel()
    return Lookup(np.array(ranges), np.array(indices), np.array(strides, uintp), flat, 0)


def stacked(places: Sequence[Lookup]) -> Lookup:
    """One table from those of several places of the damage, which share their grid."""
    if len(places) == 1:
        return places[0]
    values = np.concatenate([place.values for place in places])
    return places[0]._replace(values=values, place_stride=len(places[0].values))


def values_at(lookup: Lookup, log_damage: Floats, count: int | None = None) -> Floats:
    """[..., quantity] at `log_damage[..., column]`; with a `count`, only the first so many."""
    flat = np.ascontiguousarray(log_damage, np.float32).reshape(-1, log_damage.shape[-1])
    found = np.empty((len(flat), count or int(lookup.strides[-1])), np.float32)
    _read_rows(lookup, flat, found)
    return found.reshape(*log_damage.shape[:-1], found.shape[1])


@inline
def locate(lookup: Lookup, path: Floats, time: int) -> Place:
    """Where the damage with the logarithms `path[time, entry]` lies. Its place comes last."""
    first, x = _across(lookup, 0, path[time, 0])
    y = z = 0.0
    if len(lookup.strides) > 1:
        offset, y = _across(lookup, 1, path[time, 1])
        first += offset
    if len(lookup.strides) > 2:
        offset, z = _across(lookup, 2, path[time, 2])
        first += offset
    if lookup.place_stride:
        first += uintp(int(path[time, len(lookup.strides)]) * lookup.place_stride)
    return first, x, y, z


@inline
def read(lookup: Lookup, place: Place, quantity: int) -> float:
    first, x, y, z = place
    first += uintp(quantity)
    if len(lookup.strides) == 1:
        return _on_line(lookup, first, x)
    if len(lookup.strides) == 2:
        return _on_plane(lookup, first, x, y)
    near = _on_plane(lookup, first, x, y)
    return near + z * (_on_plane(lookup, first + lookup.strides[2], x, y) - near)


@inline
def read_all(lookup: Lookup, place: Place, found: Floats) -> None:
    """`read` of the first so many quantities, in single precision and in vectors."""
    first, x, y, z = place
    values, entries = lookup.values, len(lookup.strides)
    across, dx, dy = first + lookup.strides[0], f32(x), f32(y)
    if entries == 1:
        for q in range(uintp(len(found))):
            found[q] = values[first + q] + dx * (values[across + q] - values[first + q])
    elif entries == 2:
        up, far = first + lookup.strides[1], across + lookup.strides[1]
        for q in range(uintp(len(found))):
            near = values[first + q] + dx * (values[across + q] - values[first + q])
            found[q] = near + dy * (values[up + q] + dx * (values[far + q] - values[up + q]) - near)
    else:
        for quantity in range(len(found)):
            found[quantity] = read(lookup, (first, x, y, z), quantity)


@kernel
def _read_rows(lookup: Lookup, log_damage: Floats, found: Floats) -> None:
    for row in range(len(found)):
        read_all(lookup, locate(lookup, log_damage, row), found[row])


@inline
def _across(lookup: Lookup, entry: int, log_damage: float) -> tuple[uintp, float]:
    position = (log_damage - lookup.ranges[entry, 0]) * lookup.ranges[entry, 1]
    position = min(position, _CELLS) if position > 0 else 0.0  # NaN too stays inside the table
    cell = np.int64(position)
    low, high = lookup.indices[entry, uintp(cell)], lookup.indices[entry, uintp(cell + 1)]
    index = low + (position - cell) * (high - low)
    node = np.int64(index)
    return uintp(node) * lookup.strides[entry], index - node


@inline
def _on_line(lookup: Lookup, first: uintp, x: float) -> float:
    near = lookup.values[first]
    return near + x * (lookup.values[first + lookup.strides[0]] - near)


@inline
def _on_plane(lookup: Lookup, first: uintp, x: float, y: float) -> float:
    near = _on_line(lookup, first, x)
    return near + y * (_on_line(lookup, first + lookup.strides[1], x) - near)
