"""Independent priors of (A1, B1, A2, …), in the coordinates in which samplers move.

Each coordinate is a standard normal under the prior. For a lognormal A and a normal B, ln D is
linear in them, so the ridge that data on D leave behind is straight.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import qmc

from femvoi.arrays import Bools, Floats
from femvoi.distributions import Distribution, Lognormal, Normal, Uniform
from femvoi.jit import inline, kernel

_NORMAL, _LOGNORMAL, _UNIFORM, _RAW_LOGNORMAL = range(4)
_WIDENING = 1.5


@dataclass(frozen=True)
class Fixed(Distribution):
    """A parameter that is known to be `mean`."""

    mean: float
    sd: float = 0.0

    def from_normal(self, u: ArrayLike) -> Floats:
        return np.full(np.shape(u), self.mean)

    def to_normal(self, x: ArrayLike) -> Floats:
        return np.zeros(np.shape(x))

    def pdf(self, x: ArrayLike) -> Floats:
        return np.where(np.equal(x, self.mean), np.inf, 0.0)


def encode(priors: Sequence[Distribution], raw: bool = False) -> Floats:
    """The priors as rows that kernels read: kind, shift, scale, and the logarithm's mean and sd.

    With `raw`, a lognormal's coordinate is the standardised parameter itself.
    """
    rows = []
    for prior in priors:
        if isinstance(prior, Lognormal):
            kind = _RAW_LOGNORMAL if raw else _LOGNORMAL
            rows.append((kind, prior.mean, prior.sd, prior.log.mean, prior.log.sd))
        elif isinstance(prior, Normal | Fixed):
            rows.append((_NORMAL, prior.mean, prior.sd, 0, 0))
        elif isinstance(prior, Uniform):
            rows.append((_UNIFORM, prior.low, prior.high - prior.low, 0, 0))
        else:
            raise TypeError(f"a prior is normal, lognormal or uniform, not {prior}")
    return np.array(rows, float)


def sobol_normals(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Quasi-random standard normals [point, dimension]."""
    points = qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(count)))
    return special.ndtri(points[:count] + 2.0**-31)  # the shift keeps a point off zero


def widened_points(count: int, widened: Bools, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Quasi-random normals that are wider along the `widened` axes, with weights that undo that."""
    points = sobol_normals(count, len(widened), rng)
    points[:, widened] *= _WIDENING
    squares = np.sum(points[:, widened] ** 2, axis=1)
    return points, special.softmax(-0.5 * (1 - _WIDENING**-2) * squares)


@kernel
def parameters_at(prior: Floats, points: Floats) -> Floats:
    """Parameters [point, parameter] from their coordinates."""
    parameters = np.empty_like(points)
    for i in range(len(points)):
        decode(prior, points[i], parameters[i])
    return parameters


@inline
def decode(prior: Floats, point: Floats, parameters: Floats) -> float:
    """Fills `parameters`, and returns the log prior density of `point` but for a constant."""
    log_density = 0.0
    for k in range(len(point)):
        kind, shift, scale, u = prior[k, 0], prior[k, 1], prior[k, 2], point[k]
        if kind == _LOGNORMAL:
            parameters[k] = np.exp(prior[k, 3] + prior[k, 4] * u)
        elif kind == _UNIFORM:
            parameters[k] = shift + scale * 0.5 * math.erfc(-u / math.sqrt(2))
        else:
            parameters[k] = shift + scale * u
        if kind == _RAW_LOGNORMAL:
            logarithm = np.log(max(parameters[k], 1e-300))
            log_density -= logarithm
            u = (logarithm - prior[k, 3]) / prior[k, 4]
        log_density -= 0.5 * u * u
    return log_density
