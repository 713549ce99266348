"""The posteriors of many lives at once, as importance weights on one fixed set of points.

Whitening turns a likelihood into a distance between a life's data and a point's prediction. So one
matrix product brings a record into the weights of all lives, and another turns these into beliefs.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy import float32 as f32
from scipy import special
from scipy.linalg.blas import sgemm

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Paths
from femvoi.exponential import fast_exp
from femvoi.inference.filters.filter import LEAST_SURVIVAL
from femvoi.inference.observations import Factors, Observations
from femvoi.jit import kernel
from femvoi.reliability.hazard import knots
from femvoi.reliability.risk import Belief, Risk

_LEAST_VALUE = 1e-20  # times any weight, it is no subnormal number, on which a processor crawls
_LANES = 64  # the number of points is a multiple
_CACHED = 2**16  # weights that are turned into beliefs at a time


@dataclass(frozen=True, eq=False)
class Points:
    """A quasi-random sample of a prior without events, and what each point would imply."""

    risk: Risk
    paths: Paths
    _factors: dict[Observations, Factors] = field(default_factory=dict)

    def factors(self, data: Observations) -> Factors:
        """Made once, as several strategies weigh the same observations."""
        if data not in self._factors:
            self._factors[data] = data.factors(self._damage_at)
        return self._factors[data]

    def forget(self) -> None:
        """Frees the factors of the observations so far."""
        self._factors.clear()

    @cached_property
    def summands(self) -> Floats:
        """[year, quantity, point]: survival, and that times each quantity of a belief."""
        risk, entries = self.risk, len(self.risk.deterioration.entries)
        rates, targets = np.ascontiguousarray(risk.rates(self.paths).T), knots(risk.years)
        damage = np.exp(np.minimum(self._yearly[:-1, :, :entries].mT, 15), order="C")
        size = 1 + rates.shape[1] * targets.shape[1] + 2 * entries
        summands = np.empty((risk.years, size, len(self.paths)), f32)
        _fill_summands(rates, targets, damage, summands)
        return summands

    @cached_property
    def _yearly(self) -> Floats:
        """[year from 0, point, column] of log damage."""
        times = np.arange(self.risk.years + 1.0)
        return self.risk.deterioration.log_damage_of(self.paths, times).swapaxes(0, 1).copy()

    def _damage_at(self, times: Floats) -> Floats:
        if (times == (years := times.astype(int))).all():
            return self._yearly[years]
        return self.risk.deterioration.log_damage_of(self.paths, times).swapaxes(0, 1).copy()


class FixedPoints:
    """The filter of so many `lives` on the same `points`."""

    def __init__(self, points: Points, lives: int) -> None:
        self.points = points
        self.log_weights = np.tile(np.log(points.paths.weights, dtype=f32), (lives, 1))
        self._effective = np.full(lives, points.paths.effective)
        self._room = np.empty((max(_CACHED // len(points.paths), 8), len(points.paths)), f32)

    def advance(self, years: int) -> None:
        pass

    def weigh(self, data: Observations, records: Ints, lives: Ints) -> None:
        lefts, rights = zip(*map(self.points.factors(data), records), strict=True)
        left, right = (np.hstack(lefts), np.vstack(rights)) if lefts[1:] else (lefts[0], rights[0])
        if len(lives) == len(self.log_weights):  # in place
            sgemm(1, right.T, left.T, 1, self.log_weights.T, overwrite_c=True)
        else:
            self.log_weights[lives] += left[lives] @ right

    def belief(self, year: int, lives: Ints) -> Belief:
        summands, risk = self.points.summands[year], self.points.risk
        sums = np.empty((len(lives), len(summands)), f32)
        for first in range(0, len(lives), len(self._room)):
            some = lives[first : first + len(self._room)]
            _exponentiate(self.log_weights, some, self._room, self._effective)
            np.matmul(self._room[: len(some)], summands.T, out=sums[first : first + len(some)])
        means, entries = sums[:, 1:] / sums[:, :1], len(risk.deterioration.entries)
        damage = means[:, -2 * entries :].reshape(len(lives), 2, entries)
        damage[:, 1] = np.sqrt(np.maximum(damage[:, 1] - damage[:, 0] ** 2, 0))
        return Belief(
            means[:, : -2 * entries].reshape(len(lives), len(risk.conditions), -1), damage
        )

    def effective(self) -> Floats:
        return self._effective

    def posterior(self, life: int) -> Paths:
        weights = special.softmax(self.log_weights[life].astype(float))
        return replace(self.points.paths, weights=weights)


@kernel
def _fill_summands(rates: Floats, targets: Ints, damage: Floats, summands: Floats) -> None:
    """From `rates[year, condition, point]` and `damage[year, entry, point]`."""
    (years, conditions, points), count, entries = rates.shape, targets.shape[1], damage.shape[1]
    standing, lasting = np.ones(points, f32), np.empty(points, f32)
    for year in range(years):
        own = summands[year]
        for p in range(points):
            own[0, p] = standing[p]
        for c in range(conditions):
            for p in range(points):
                lasting[p] = standing[p]
            later = year
            for k in range(count):
                while later < targets[year, k]:
                    for p in range(points):
                        lasting[p] = max(lasting[p] * (f32(1) - rates[later, c, p]), f32(1e-15))
                    later += 1
                for p in range(points):
                    own[1 + c * count + k, p] = max(lasting[p] * rates[later, c, p], _LEAST_VALUE)
        for e in range(entries):
            for p in range(points):
                value = max(damage[year, e, p], f32(1e-7))
                own[len(own) - 2 * entries + e, p] = standing[p] * value
                own[len(own) - entries + e, p] = standing[p] * value * value
        for p in range(points):
            standing[p] = max(standing[p] * (f32(1) - rates[year, 0, p]), f32(LEAST_SURVIVAL))


@kernel
def _exponentiate(log_weights: Floats, lives: Ints, weights: Floats, effective: Floats) -> None:
    """Fills the first rows of `weights` for those `lives`, and their `effective` sizes."""
    tops = np.empty(_LANES, f32)
    for k in range(len(lives)):
        row, logs = weights[k], log_weights[lives[k]]
        tops[:] = -np.inf
        for start in range(0, len(row), _LANES):
            for lane in range(_LANES):
                value = logs[np.uintp(start + lane)]
                tops[lane] = value if value > tops[lane] else tops[lane]
        top, total, square = tops.max(), f32(0), f32(0)
        for i in range(len(row)):
            weight = fast_exp(logs[i] - top)
            row[i] = weight
            total += weight
            square += weight * weight
        effective[lives[k]] = total * total / square
