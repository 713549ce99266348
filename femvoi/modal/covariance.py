"""Lagged covariances of a record: the only step of SSI whose cost grows with its length.

With so few channels and lags, the plain sums of products beat both BLAS and Fourier transforms,
provided that they keep the vector unit busy. So they run over an aligned copy of a short stretch,
and for two lags and four channels at once, whose eight sums stay in registers.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uintp

from femvoi.arrays import Floats
from femvoi.jit import inline, kernel
from femvoi.mixing import Four, aligned, mix_into, padded

_STRETCH = 2048  # samples; within one, single precision is enough


def covariances(signals: Floats, lags: int, weights: Floats | None = None) -> Floats:
    """R[k] = E[y(t + k) y(t)ᵀ] for k from 1 to `lags`, from zero-mean `signals[channel, sample]`.

    Lag zero stays out, as it holds the white noise. Every lag averages over the same t, so that a
    mode is an exact exponential in k even in a finite record. With `weights`, y is
    `weights @ signals`, which is formed a stretch at a time.
    """
    weights = np.eye(len(signals)) if weights is None else weights
    sums, count = np.zeros((lags, len(weights), len(weights))), signals.shape[1] - lags
    tiles = padded(weights)
    stretch = aligned(len(tiles), _STRETCH + 32 * (lags // 32 + 1))  # room for a whole tile
    stretch[:] = 0
    _add_products(np.ascontiguousarray(signals, f32), tiles, count, stretch, sums)
    return sums / count


@kernel
def _add_products(signals: Floats, weights: Floats, count: int, y: Floats, sums: Floats) -> None:
    lags, channels, _ = sums.shape
    for start in range(0, count, _STRETCH):
        size = min(_STRETCH, count - start)
        mix_into(y, weights, signals, start, size + lags)
        for j in range(0, channels, 4):
            for i in range(channels):
                for k in range(0, lags, 2):
                    tile = _tile(y, size, i, j, k + 1)
                    for m in range(min(2, lags - k)):
                        for n in range(min(4, channels - j)):
                            sums[k + m, i, j + n] += tile[m][n]


@inline
def _tile(y: Floats, size: int, i: int, j: int, k: int) -> tuple[Four, Four]:
    """Channel i at lags k and k + 1, times four channels from j."""
    a = b = f32(0), f32(0), f32(0), f32(0)
    for t in range(uintp(size)):  # unsigned, so that no index may wrap around
        now = y[j, t], y[j + 1, t], y[j + 2, t], y[j + 3, t]
        a, b = _plus(a, y[i, t + uintp(k)], now), _plus(b, y[i, t + uintp(k + 1)], now)
    return a, b


@inline
def _plus(sums: Four, x: f32, y: Four) -> Four:
    return sums[0] + x * y[0], sums[1] + x * y[1], sums[2] + x * y[2], sums[3] + x * y[3]
