"""The exponential function for kernels, without a call into libm, so that loops run in vectors."""

import numpy as np
from numpy import float32 as f32

from femvoi.jit import inline

_LEAST = -30.0


@inline
def fast_exp(x: f32) -> f32:
    """To 5e-5 for x up to 0.3. Below −30 it stays at e⁻³⁰."""
    x = x if x > f32(_LEAST) else f32(_LEAST)
    halvings = np.int32(f32(0.5) - x * f32(1.4426950408889634))
    r = x + f32(halvings) * f32(0.6931471805599453)
    series = f32(1) + r * (f32(1) + r * (f32(1 / 2) + r * (f32(1 / 6) + r * f32(1 / 24))))
    return series * np.int32(np.int32(np.int32(127) - halvings) << 23).view(np.float32)
