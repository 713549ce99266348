"""Lagged covariances of a record: the only step of SSI whose cost grows with its length."""

import numpy as np

from femvoi.arrays import Floats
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
    return sums / (samples - lags + 1)


@kernel
def _lagged_products(y: Floats, sums: Floats) -> None:
    lags, channels, _ = sums.shape
    rows = lags * channels  # one for each lag and channel
    flat = sums.reshape(rows, channels)
    whole = y.shape[1] - lags + 1  # samples that every lag can follow
    for start in range(0, whole, _BLOCK):
        size = min(_BLOCK, whole - start)
        for r in range(0, rows, 4):
            later = (
                _stretch(y, r, rows, start, size),
                _stretch(y, r + 1, rows, start, size),
                _stretch(y, r + 2, rows, start, size),
                _stretch(y, r + 3, rows, start, size),
            )
            for c in range(0, channels, 3):
                earlier = (
                    _stretch(y, c, channels, start, size),
                    _stretch(y, c + 1, channels, start, size),
                    _stretch(y, c + 2, channels, start, size),
                )
                tile = _tile(later, earlier)
                for i in range(min(4, rows - r)):
                    for j in range(min(3, channels - c)):
                        flat[r + i, c + j] += tile[3 * i + j]


@inline
def _stretch(y: Floats, row: int, rows: int, start: int, size: int) -> Floats:
    """A block of one channel at one lag. Rows past the last repeat it, to fill a tile."""
    lag, channel = divmod(min(row, rows - 1), len(y))
    return y[channel, start + lag : start + lag + size]


@inline
def _tile(later: tuple[Floats, ...], earlier: tuple[Floats, ...]) -> tuple[np.float32, ...]:
    """Twelve dot products from seven loads a step, with every sum in a register."""
    a, b, c, d = later
    x, y, z = earlier
    ax = ay = az = bx = by = bz = cx = cy = cz = dx = dy = dz = np.float32(0)
    for t in range(len(a)):
        ax, ay, az = ax + a[t] * x[t], ay + a[t] * y[t], az + a[t] * z[t]
        bx, by, bz = bx + b[t] * x[t], by + b[t] * y[t], bz + b[t] * z[t]
        cx, cy, cz = cx + c[t] * x[t], cy + c[t] * y[t], cz + c[t] * z[t]
        dx, dy, dz = dx + d[t] * x[t], dy + d[t] * y[t], dz + d[t] * z[t]
    return ax, ay, az, bx, by, bz, cx, cy, cz, dx, dy, dz
