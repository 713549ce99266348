"""A few long signals into a few others: the product of a small matrix and a wide one.

BLAS would first repack the wide matrix, which takes as long as the product. Here four signals go
into four at a time, over a stretch that stays in the processor's first cache.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uintp

from femvoi.arrays import Floats
from femvoi.jit import inline, kernel

_STRETCH = 512  # samples
_LINE = 16  # single-precision values in a cache line

Four = tuple[f32, f32, f32, f32]


def mix(weights: Floats, signals: Floats) -> Floats:
    """`weights @ signals[channel, sample]`, in single precision."""
    tiles = padded(weights)
    mixed = aligned(len(tiles), signals.shape[1])
    mix_into(mixed, tiles, np.ascontiguousarray(signals, f32), 0, signals.shape[1])
    return mixed[: len(weights)]


def padded(weights: Floats) -> Floats:
    """In single precision, and with zeros up to a multiple of four in both directions."""
    rows, columns = weights.shape
    tiles = np.zeros((rows + -rows % 4, columns + -columns % 4), f32)
    tiles[:rows, :columns] = weights
    return tiles


def aligned(rows: int, columns: int) -> Floats:
    """An empty float32 array that starts on a cache line, which halves a wide load's cost."""
    room = np.empty(rows * columns + _LINE, f32)
    start = -(room.ctypes.data // room.itemsize) % _LINE
    return room[start : start + rows * columns].reshape(rows, columns)


@kernel
def mix_into(y: Floats, weights: Floats, x: Floats, offset: int, count: int) -> None:
    """Sets `y[:, :count]` to the `padded` weights times `count` samples of x from `offset` on."""
    last = len(x) - 1
    for start in range(0, count, _STRETCH):
        first, end = uintp(start), uintp(min(start + _STRETCH, count))
        for i in range(0, len(y), 4):
            for row in range(i, i + 4):
                for t in range(first, end):  # unsigned, so that no index may wrap around
                    y[row, t] = 0
            for j in range(0, len(x), 4):
                k, m, n = min(j + 1, last), min(j + 2, last), min(j + 3, last)
                a, b = _four(weights, i, j), _four(weights, i + 1, j)
                c, d = _four(weights, i + 2, j), _four(weights, i + 3, j)
                for t in range(first, end):
                    s = t + uintp(offset)
                    now = x[j, s], x[k, s], x[m, s], x[n, s]
                    y[i, t] += _dot(a, now)
                    y[i + 1, t] += _dot(b, now)
                    y[i + 2, t] += _dot(c, now)
                    y[i + 3, t] += _dot(d, now)


@inline
def _four(weights: Floats, i: int, j: int) -> Four:
    return weights[i, j], weights[i, j + 1], weights[i, j + 2], weights[i, j + 3]


@inline
def _dot(a: Four, b: Four) -> f32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
