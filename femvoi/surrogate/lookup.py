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
from femvoi.simd import LANES, Vector, load, store
from femvoi.surrogate.grid import Axes, coordinate, subdivide

_CELLS = 4096  # of ln D
_BELOW = 6.0  # of ln D under an axis's first node above zero, where damage counts as none

# The first value of the grid's cell, and the way across that cell along each of three axes.
Place = tuple[uintp, float, float, float]
Places = tuple[Ints, Floats]  # the same for several points: [point], and [axis, point]
_AT_A_TIME = 256  # points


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
    values, strides = lookup.values, lookup.strides
    if len(strides) == 1:
        return _on_line(values, first, strides[0], x)
    near = _on_plane(values, first, strides[0], strides[1], x, y)
    if len(strides) == 2:
        return near
    return near + z * (_on_plane(values, first + strides[2], strides[0], strides[1], x, y) - near)


@kernel
def room_for_places(count: int) -> Places:
    return np.zeros(count, uintp), np.zeros((MOST_ENTRIES, count), f32)


@inline
def locate_all(lookup: Lookup, paths: Floats, count: int, places: Places) -> None:
    """`locate` for the first `count` of `paths[point, column]`, an axis at a time."""
    (firsts, ways), entries = places, len(lookup.strides)
    for point in range(uintp(count)):
        firsts[point] = 0
    for point in range(uintp(count if lookup.place_stride else 0)):
        firsts[point] = int(paths[point, entries]) * lookup.place_stride
    for entry in range(entries):
        lowest, scale = lookup.ranges[entry, 0], lookup.ranges[entry, 1]
        stride = lookup.strides[entry]
        own, indices, logs = ways[entry], lookup.indices[entry], paths[:, entry]
        for point in range(uintp(count)):
            node, own[point] = _on_axis(indices, (logs[point] - lowest) * scale)
            firsts[point] += node * stride


@inline
def read_each(lookup: Lookup, places: Places, quantity: int, found: Floats) -> None:
    """`read` of one quantity into `found[point]`."""
    (firsts, ways), values, entries = places, lookup.values[quantity:], len(lookup.strides)
    across, up = lookup.strides[0], lookup.strides[1 % entries]
    x, y, z = ways[0], ways[1], ways[2]
    if entries == 1:
        for k in range(uintp(len(found))):
            found[k] = _on_line(values, firsts[k], across, x[k])
    elif entries == 2:
        for k in range(uintp(len(found))):
            found[k] = _on_plane(values, firsts[k], across, up, x[k], y[k])
    else:
        for k in range(uintp(len(found))):
            near = _on_plane(values, firsts[k], across, up, x[k], y[k])
            far = _on_plane(values, firsts[k] + lookup.strides[2], across, up, x[k], y[k])
            found[k] = near + z[k] * (far - near)


@inline
def read_vector(lookup: Lookup, places: Places, point: int, quantity: int, count: int) -> Vector:
    """`read` of at most `count` quantities from that one on, at one of the `places`."""
    k, ways = uintp(point), places[1]
    first, x, y = places[0][k] + uintp(quantity), ways[0, k], ways[1, k]
    if len(lookup.strides) == 1:
        return _vector_on_line(lookup, first, count, x)
    near = _vector_on_plane(lookup, first, count, x, y)
    if len(lookup.strides) == 2:
        return near
    far = _vector_on_plane(lookup, first + lookup.strides[2], count, x, y)
    return near + ways[2, k] * (far - near)


@kernel
def _read_rows(lookup: Lookup, log_damage: Floats, found: Floats) -> None:
    count, places = found.shape[1], room_for_places(_AT_A_TIME)
    for start in range(0, len(found), _AT_A_TIME):
        rows = found[start : start + _AT_A_TIME]
        locate_all(lookup, log_damage[start:], len(rows), places)
        if count == 1:
            read_each(lookup, places, 0, rows.reshape(-1))
            continue
        for q in range(0, count, LANES):
            for row in range(len(rows)):
                store(rows, (row, q), count - q, read_vector(lookup, places, row, q, count - q))


@inline
def _across(lookup: Lookup, entry: int, log_damage: float) -> tuple[uintp, float]:
    position = (log_damage - lookup.ranges[entry, 0]) * lookup.ranges[entry, 1]
    node, way = _on_axis(lookup.indices[entry], position)
    return node * lookup.strides[entry], way


@inline
def _on_axis(indices: Floats, position: float) -> tuple[uintp, float]:
    """The node below a `position` among the cells of ln D, and the way to the next."""
    position = position if position > 0 else 0.0  # NaN too stays inside the table
    position = position if position < _CELLS else float(_CELLS)
    cell = np.int64(position)
    low, high = indices[uintp(cell)], indices[uintp(cell + 1)]
    index = low + (position - cell) * (high - low)
    node = np.int64(index)
    return uintp(node), index - node


@inline
def _on_line(values: Floats, first: uintp, across: uintp, x: float) -> float:
    near = values[first]
    return near + x * (values[first + across] - near)


@inline
def _on_plane(values: Floats, first: uintp, across: uintp, up: uintp, x: float, y: float) -> float:
    near = _on_line(values, first, across, x)
    return near + y * (_on_line(values, first + up, across, x) - near)


@inline
def _vector_on_line(lookup: Lookup, first: uintp, count: int, x: float) -> Vector:
    near = load(lookup.values, (first,), count)
    return near + x * (load(lookup.values, (first + lookup.strides[0],), count) - near)


@inline
def _vector_on_plane(lookup: Lookup, first: uintp, count: int, x: float, y: float) -> Vector:
    near = _vector_on_line(lookup, first, count, x)
    return near + y * (_vector_on_line(lookup, first + lookup.strides[1], count, x) - near)
