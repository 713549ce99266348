"""Tables in the form that kernels read: a fine grid, indexed by ln D, interpolated linearly.

Deterioration is D = A t^B, so ln D is linear in ln t, and a look-up needs no exponential.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from femvoi.arrays import Floats, Ints
from femvoi.jit import inline
from femvoi.surrogate.grid import Axes, coordinate, subdivide

_LOWEST, _HIGHEST, _CELLS = -14.0, 18.0, 4096  # of ln D
_CELLS_A_UNIT = _CELLS / (_HIGHEST - _LOWEST)

# The first value of the grid's cell, and the way across that cell along each of three axes.
Place = tuple[uintp, float, float, float]


class Lookup(NamedTuple):
    indices: Floats  # [entry, cell of ln D]: the fractional index along that entry's axis
    strides: Ints  # of `values`, for each entry
    values: Floats  # [*grid, quantity], flattened


def finer(axes: Axes, most_nodes: int) -> Axes:
    """Every interval split into as many parts as `most_nodes` allows."""
    room = most_nodes / np.prod([len(axis) for axis in axes])
    return tuple(subdivide(axis, max(1, int(room ** (1 / len(axes))))) for axis in axes)


def tabulate(axes: Axes, values: Floats, step: float | None = None) -> Lookup:
    """With a `step`, damage is rounded to its multiples, as by a nearest-neighbour table."""
    damage = np.exp(_LOWEST + np.arange(_CELLS + 2) / _CELLS_A_UNIT)
    if step is not None:
        damage = np.round(damage / step) * step
    indices = []
    for axis in axes:
        index = np.interp(coordinate(axis, damage), coordinate(axis, axis), np.arange(len(axis)))
        indices.append(np.minimum(index, len(axis) - 1 - 1e-9))  # the last node starts no cell
    strides = [np.prod(values.shape[k + 1 :], dtype=int) for k in range(len(axes))]
    return Lookup(np.array(indices), np.array(strides, uintp), values.astype(np.float32).ravel())


@inline
def log_curves(parameters: Floats, curves: Floats) -> None:
    """(A1, B1, A2, …) into (ln A1, B1, ln A2, …). A rate below zero is no damage."""
    for k in range(0, len(parameters), 2):
        curves[k] = np.log(max(parameters[k], 1e-300))
        curves[k + 1] = parameters[k + 1]


@inline
def locate(lookup: Lookup, curves: Floats, log_time: float) -> Place:
    """Where the damage of these `log_curves` lies at that time (Kamariotis et al., eq. 31)."""
    first, x = _across(lookup, 0, curves[0] + curves[1] * log_time)
    y = z = 0.0
    if len(lookup.strides) > 1:
        offset, y = _across(lookup, 1, curves[2] + curves[3] * log_time)
        first += offset
    if len(lookup.strides) > 2:
        offset, z = _across(lookup, 2, curves[4] + curves[5] * log_time)
        first += offset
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
def _across(lookup: Lookup, entry: int, log_damage: float) -> tuple[uintp, float]:
    position = (log_damage - _LOWEST) * _CELLS_A_UNIT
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
