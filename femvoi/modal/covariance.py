"""Lagged covariances of a record: the only step of SSI whose cost grows with its length.

With so few channels and lags, the plain sums of products beat both BLAS and Fourier transforms,
provided that they keep the vector unit busy. So they run over an aligned copy of a short stretch,
for three lagged channels and four others at once, whose twelve sums stay in registers.
"""

import numpy as np
from numpy import float32 as f32

from femvoi.arrays import Floats
from femvoi.jit import inline, kernel
from femvoi.products import multiply
from femvoi.simd import LANES, Vector, aligned, broadcast, load, total

_CACHED = 8192  # numbers of a stretch, which stay in the first cache
_SHORTEST = 512  # samples of a stretch

Four = tuple[Vector, Vector, Vector, Vector]


def covariances(signals: Floats, lags: int, weights: Floats | None = None) -> Floats:
    """R[k] = E[y(t + k) y(t)ᵀ] for k from 1 to `lags`, from zero-mean `signals[channel, sample]`.

    Lag zero stays out, as it holds the white noise. Every lag averages over the same t, so that a
    mode is an exact exponential in k even in a finite record. With `weights`, y is
    `weights @ signals`, which is formed a stretch at a time.
    """
    weights = np.eye(len(signals)) if weights is None else weights
    channels, count = len(weights), signals.shape[1] - lags
    rows = channels + -channels % 4
    length = max(_CACHED // rows // LANES * LANES, _SHORTEST)
    stretch, sums = aligned(rows, length + lags + -lags % 16 + 16), np.zeros((lags, channels, rows))
    stretch[:] = 0
    signals, weights = np.ascontiguousarray(signals, f32), np.ascontiguousarray(weights, f32)
    _add_products(signals, weights, count, length, stretch, sums)
    return sums[..., :channels] / count


@kernel
def _add_products(
    signals: Floats, weights: Floats, count: int, length: int, y: Floats, sums: Floats
) -> None:
    """Within one stretch of that `length`, single precision is enough."""
    lags, channels, columns = sums.shape
    rows = sums.reshape(lags * channels, columns)
    for start in range(0, count, length):
        size = min(length, count - start)
        multiply(y[:channels, : size + lags], weights, signals[:, start:], False)
        for column in range(0, columns, 4):
            for row in range(0, len(rows), 3):
                tile = _tile(y, size, channels, row, len(rows) - 1, column)
                for k in range(min(3, len(rows) - row)):
                    for n, vector in enumerate(tile[k]):
                        rows[row + k, column + n] += total(vector)


@inline
def _tile(y: Floats, size: int, channels: int, row: int, last: int, j: int) -> tuple[Four, ...]:
    """Three rows, each a lag and a channel, times the four channels from j."""
    m, n = min(row + 1, last), min(row + 2, last)
    first = y[row % channels, row // channels + 1 :]
    second, third = y[m % channels, m // channels + 1 :], y[n % channels, n // channels + 1 :]
    a = b = c = broadcast(0), broadcast(0), broadcast(0), broadcast(0)
    whole = size - size % LANES
    for t in range(0, whole, LANES):
        now = _four(y, j, t, LANES)
        a, b, c = _plus(a, first, t, now), _plus(b, second, t, now), _plus(c, third, t, now)
    now = _four(y, j, whole, size - whole)
    return _plus(a, first, whole, now), _plus(b, second, whole, now), _plus(c, third, whole, now)


@inline
def _four(y: Floats, j: int, t: int, count: int) -> Four:
    first, second = load(y, (j, t), count), load(y, (j + 1, t), count)
    return first, second, load(y, (j + 2, t), count), load(y, (j + 3, t), count)


@inline
def _plus(sums: Four, lagged: Floats, t: int, now: Four) -> Four:
    x = load(lagged, (t,), LANES)
    return sums[0] + x * now[0], sums[1] + x * now[1], sums[2] + x * now[2], sums[3] + x * now[3]
