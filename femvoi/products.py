"""Products of a small matrix and a wide one, in single precision.

BLAS would first repack the wide matrix, which takes as long as the product. Here a tile of four
rows by two vectors stays in registers while its sums run.
"""

import numpy as np

from femvoi.arrays import Floats
from femvoi.jit import inline, kernel
from femvoi.simd import LANES, Vector, aligned, broadcast, load, store

TILE = 2 * LANES  # columns

Row = tuple[Vector, Vector]


def mix(weights: Floats, signals: Floats) -> Floats:
    """`weights @ signals[channel, sample]`."""
    mixed = aligned(len(weights), signals.shape[1])
    _multiply(mixed, *(np.ascontiguousarray(own, np.float32) for own in (weights, signals)))
    return mixed


@inline
def multiply(out: Floats, left: Floats, right: Floats, add: bool) -> None:
    """Sets `out` to `left @ right`, or adds that to it. `out` decides the rows and columns."""
    rows, columns = out.shape
    for column in range(0, columns, TILE):
        for row in range(0, rows, 4):
            if columns - column >= TILE:  # a constant width needs no masks
                _tile(out, left, right, add, row, column, TILE)
            else:
                _tile(out, left, right, add, row, column, columns - column)


@kernel
def _multiply(out: Floats, left: Floats, right: Floats) -> None:
    multiply(out, left, right, False)


@inline
def _tile(
    out: Floats, left: Floats, right: Floats, add: bool, row: int, column: int, width: int
) -> None:
    last = len(out) - 1  # which a short tile repeats
    i, j = np.uintp(row), np.uintp(min(row + 1, last))
    m, n = np.uintp(min(row + 2, last)), np.uintp(min(row + 3, last))
    a = b = c = d = broadcast(0), broadcast(0)
    if add:
        a, b = _read(out, i, column, width), _read(out, j, column, width)
        c, d = _read(out, m, column, width), _read(out, n, column, width)
    for k in range(np.uintp(len(right))):
        values = _read(right, k, column, width)
        a, b = _plus(a, left[i, k], values), _plus(b, left[j, k], values)
        c, d = _plus(c, left[m, k], values), _plus(d, left[n, k], values)
    _write(out, i, column, width, a)
    _write(out, j, column, width, b)
    _write(out, m, column, width, c)
    _write(out, n, column, width, d)


@inline
def _read(matrix: Floats, row: np.uintp | int, column: int, width: int) -> Row:
    return load(matrix, (row, column), width), load(matrix, (row, column + LANES), width - LANES)


@inline
def _write(matrix: Floats, row: np.uintp, column: int, width: int, values: Row) -> None:
    store(matrix, (row, column), width, values[0])
    store(matrix, (row, column + LANES), width - LANES, values[1])


@inline
def _plus(sums: Row, factor: np.float32, values: Row) -> Row:
    return sums[0] + factor * values[0], sums[1] + factor * values[1]
