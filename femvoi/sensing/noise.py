"""White Gaussian noise, at the speed of the processor's vector unit.

A record needs over a million normal numbers, and NumPy's generators would take most of a run to
draw them. Here each pair of numbers is a pure function of (key, stream, index): the Threefry-2×32
cipher of Salmon et al. (2011) gives two words, and Box and Muller's transform makes them normal.
With no state to carry and no call into libm, the loop compiles to vector instructions.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from femvoi.arrays import Floats, Ints
from femvoi.jit import inline, kernel


def white_noise(key: Ints, streams: Ints, samples: int) -> Floats:
    """[stream, sample] standard normals. `key` is two uint32; no stream depends on the others."""
    noise = np.zeros((len(streams), samples), np.float32)
    add_white_noise(noise, np.ones(len(streams), np.float32), key, streams)
    return noise


@kernel
def add_white_noise(signals: Floats, sizes: Floats, key: Ints, streams: Ints) -> None:
    """Adds to each float32 row of `signals` its stream's noise, of standard deviation `sizes`."""
    pairs = signals.shape[1] // 2
    key0, key1 = key[0], key[1]
    for row in range(len(signals)):
        front, back = signals[row, :pairs], signals[row, pairs:]
        size, stream = sizes[row], u32(streams[row])
        for index in range(pairs):
            first, second = _normal_pair(key0, key1, u32(index), stream)
            front[index] += size * first
            back[index] += size * second
        if len(back) > pairs:
            back[pairs] += size * _normal_pair(key0, key1, u32(pairs), stream)[0]


@inline
def _normal_pair(key0: u32, key1: u32, index: u32, stream: u32) -> tuple[f32, f32]:
    first, second = threefry(key0, key1, index, stream)
    radius = np.sqrt(f32(-2) * _log((f32(np.int32(first >> u32(1))) + f32(0.5)) * f32(2.0**-31)))
    # The series are short on a quarter turn, so take half of an angle within ±π/2, and a sign.
    half = f32(np.int32(second)) * f32(np.pi / 4 * 2.0**-31)
    square = half * half
    sine = half * _horner(square, 1, -1 / 6, 1 / 120, -1 / 5040, 1 / 362880)
    cosine = _horner(square, 1, -1 / 2, 1 / 24, -1 / 720, 1 / 40320)
    signed = radius if u32(first & u32(1)) else -radius
    return signed * (cosine - sine) * (cosine + sine), signed * f32(2) * sine * cosine


@inline
def _log(x: f32) -> f32:
    """ln x = e ln 2 + 2 atanh((m − 1) / (m + 1)), for x = m 2^e with m between √½ and √2."""
    bits = f32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> 23)
    mantissa = np.int32(bits - np.int32(exponent << 23)).view(np.float32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    series = _horner(ratio * ratio, 2, 2 / 3, 2 / 5, 2 / 7, 2 / 9)
    return f32(exponent) * f32(0.6931471805599453) + ratio * series


@inline
def _horner(x: Any, a: float, b: float, c: float, d: float, e: float) -> f32:
    return f32(a) + x * (f32(b) + x * (f32(c) + x * (f32(d) + x * f32(e))))


@inline
def threefry(key0: u32, key1: u32, x: u32, y: u32) -> tuple[u32, u32]:
    """Thirteen rounds, which its authors found to pass BigCrush. The key enters every fourth."""
    key2 = u32(key0 ^ key1 ^ u32(0x1BD11BDA))
    x, y = _four_rounds(u32(x + key0), u32(y + key1), 13, 15, 26, 6)
    x, y = _four_rounds(u32(x + key1), u32(y + key2 + u32(1)), 17, 29, 16, 24)
    x, y = _four_rounds(u32(x + key2), u32(y + key0 + u32(2)), 13, 15, 26, 6)
    return _round(u32(x + key0), u32(y + key1 + u32(3)), 17)


@inline
def _four_rounds(x: u32, y: u32, a: int, b: int, c: int, d: int) -> tuple[u32, u32]:
    x, y = _round(x, y, a)
    x, y = _round(x, y, b)
    x, y = _round(x, y, c)
    return _round(x, y, d)


@inline
def _round(x: u32, y: u32, bits: int) -> tuple[u32, u32]:
    # numba widens every integer operation to 64 bits; the casts let LLVM narrow it again.
    total = u32(x + y)
    return total, u32(u32(u32(y << u32(bits)) | u32(y >> u32(32 - bits))) ^ total)
