"""Lagged covariances of a record: the only step of SSI whose cost grows with its length.

The record is cut into blocks. Their cross-spectra, summed, give circular covariances at all lags
for the price of a few. Only the products that wrap around a block's end are then put right.
"""

import numpy as np
from scipy import fft

from femvoi.arrays import Floats
from femvoi.jit import kernel

_BLOCK = 256  # samples, unless the lags ask for more


def covariances(signals: Floats, lags: int) -> Floats:
    """R[k] = E[y(t + k) y(t)ᵀ] for k < `lags`, from zero-mean `signals[channel, sample]`.

    Every lag averages over the same t, so that a mode is an exact exponential in k even in a
    finite record.
    """
    signals = np.asarray(signals, np.float32)
    channels, whole = len(signals), signals.shape[1] - lags + 1
    size = max(_BLOCK, fft.next_fast_len(8 * lags, real=True))
    end = whole // size * size
    rest = np.lib.stride_tricks.sliding_window_view(signals[:, end:], lags, axis=1)
    sums = (rest.transpose(2, 0, 1).copy() @ signals[:, end:whole].T).astype(float)
    if end:
        blocks = signals[:, :end].reshape(channels, -1, size)
        sums += _circular(blocks, lags) + _unwrapping(blocks, signals[:, end : end + lags - 1])
    return sums / whole


def _circular(blocks: Floats, lags: int) -> Floats:
    """[lag, channel, channel] of `blocks[channel, block, sample]`."""
    spectra = _cross_spectra(fft.rfft(blocks).view(np.float32))
    pairs = fft.irfft(spectra[:, 0] + 1j * spectra[:, 1], blocks.shape[-1]).T
    rows, columns = np.tril_indices(len(blocks))
    sums = np.empty((lags, len(blocks), len(blocks)))
    sums[:, rows, columns], sums[:, columns, rows] = pairs[:lags], pairs[-np.arange(lags)]
    return sums


@kernel
def _cross_spectra(spectra: Floats) -> Floats:
    """[pair, real or imaginary, line], summed over blocks, for the pairs of a lower triangle.

    `spectra[channel, block]` holds real and imaginary parts in turn.
    """
    channels, blocks, lines = len(spectra), spectra.shape[1], spectra.shape[2] // 2
    # Two blocks at a time, with their parts apart and padded, keep the vector unit full.
    parts = np.zeros((channels, 4, -(-lines // 8) * 8), np.float32)
    sums = np.zeros((channels * (channels + 1) // 2, 2, parts.shape[2]), np.float32)
    for block in range(0, blocks, 2):
        for i in range(channels):
            for half in range(2):
                if block + half == blocks:
                    parts[i, 2:] = 0
                    continue
                for k in range(lines):
                    parts[i, 2 * half, k] = spectra[i, block + half, 2 * k]
                    parts[i, 2 * half + 1, k] = spectra[i, block + half, 2 * k + 1]
        pair = 0
        for i in range(channels):
            for j in range(i + 1):
                for k in range(parts.shape[2]):
                    a, b, c, d = parts[i, 0, k], parts[i, 1, k], parts[i, 2, k], parts[i, 3, k]
                    p, q, r, s = parts[j, 0, k], parts[j, 1, k], parts[j, 2, k], parts[j, 3, k]
                    sums[pair, 0, k] += a * p + b * q + c * r + d * s
                    sums[pair, 1, k] += b * p - a * q + d * r - c * s
                pair += 1
    return sums[:, :, :lines]


def _unwrapping(blocks: Floats, following: Floats) -> Floats:
    """A block's tail has met its own head, and should have met that of the next."""
    channels, count, size = blocks.shape
    reach = following.shape[1]
    heads = np.concatenate([blocks[..., :reach], following[:, None]], axis=1)
    changes = np.diff(heads, axis=1).transpose(2, 0, 1).reshape(reach * channels, count)
    tails = blocks[..., : size - reach - 1 : -1].transpose(1, 2, 0).reshape(count, reach * channels)
    sums = np.zeros((reach + 1, channels, channels))
    for ahead in range(reach):
        products = changes[ahead * channels :][:channels] @ tails[:, : (reach - ahead) * channels]
        sums[ahead + 1 :] += products.reshape(channels, -1, channels).transpose(1, 0, 2)
    return sums
