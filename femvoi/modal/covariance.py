"""Lagged covariances of a record: the only step of SSI whose cost grows with its length."""

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.jit import inline, kernel

_BLOCK = 1024  # samples: a block of ten channels stays in the first-level cache


def covariances(signals: Floats, lags: int) -> Floats:
    """R[k] = E[y(t + k) y(t)ᵀ] for k < `lags`, from zero-mean `signals[channel, sample]`.

    Every lag averages over the same t, so that a mode is an exact exponential in k even in a
    finite record. Products are summed in float32 within a block and in float64 across blocks.
    """
    channels, samples = signals.shape
    sums = np.zeros((lags, channels, channels))
    _lagged_products(np.ascontiguousarray(signals, np.float32), sums)
    sums[0] = np.tril(sums[0]) + np.tril(sums[0], -1).T
    return sums / (samples - lags + 1)


def aligned(channels: int, samples: int) -> Floats:
    """An empty float32 record that starts on a cache line, which saves a fifth of the time."""
    room = np.empty(channels * samples + 16, np.float32)
    start = -room.ctypes.data % 64 // 4
    return room[start : start + channels * samples].reshape(channels, samples)


@kernel
def _lagged_products(y: Floats, sums: Floats) -> None:
    lags, channels, _ = sums.shape
    flat = sums.reshape(lags * channels, channels)  # a row for each lag and channel
    # Where each row's samples start. Rows past the last repeat it, to fill a tile.
    rows = np.minimum(np.arange(len(flat) + 3), len(flat) - 1)
    starts = (rows % channels * y.shape[1] + rows // channels).astype(np.uintp)
    samples, whole = y.ravel(), y.shape[1] - lags + 1
    for first in range(0, whole, _BLOCK):
        last = min(first + _BLOCK, whole)
        for r in range(0, len(flat), 4):
            # Lag zero is symmetric, so its upper triangle is left out.
            for c in range(0, min(channels, r + 4), 3):
                tile = _tile(samples, starts, r, c, first, last)
                for i in range(min(4, len(flat) - r)):
                    for j in range(min(3, channels - c)):
                        flat[r + i, c + j] += tile[3 * i + j]


@inline
def _tile(
    samples: Floats, starts: Ints, row: int, column: int, first: int, last: int
) -> tuple[np.float32, ...]:
    """Twelve dot products from seven loads a step, with every sum in a register."""
    ax = ay = az = bx = by = bz = cx = cy = cz = dx = dy = dz = np.float32(0)
    for t in range(np.uintp(first), np.uintp(last)):
        a, b = samples[starts[row] + t], samples[starts[row + 1] + t]
        c, d = samples[starts[row + 2] + t], samples[starts[row + 3] + t]
        x, y = samples[starts[column] + t], samples[starts[column + 1] + t]
        z = samples[starts[column + 2] + t]
        ax, ay, az = ax + a * x, ay + a * y, az + a * z
        bx, by, bz = bx + b * x, by + b * y, bz + b * z
        cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
        dx, dy, dz = dx + d * x, dy + d * y, dz + d * z
    return ax, ay, az, bx, by, bz, cx, cy, cz, dx, dy, dz
