"""The posteriors of many lives at once, as importance weights on one fixed set of points.

Whitening turns a likelihood into a distance between a life's data and a point's prediction. So one
matrix product brings a record into the weights of all lives, and another turns these into beliefs.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy import float32 as f32
from scipy import special

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters.filter import LEAST_SURVIVAL
from femvoi.inference.observations import Factors, Observations
from femvoi.jit import inline, kernel
from femvoi.products import TILE, multiply
from femvoi.reliability.hazard import knots
from femvoi.reliability.risk import Belief, Risk
from femvoi.simd import LANES, aligned, exp, load, maximum, store, zeros

_LEAST_VALUE = 1e-20  # times any weight, it is no subnormal number, on which a processor crawls
_STRETCH = 64  # points whose weights stay in the first cache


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
        # With rows of 2ᵏ numbers, all quantities would compete for the same lines of the cache.
        summands = np.zeros((risk.years, size, len(self.paths) + 16), f32)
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
    """The filter of so many `lives` on the same `points`.

    The lives lie along the processor's vectors, a tile of them at a time.
    """

    def __init__(self, points: Points, lives: int) -> None:
        self.points, tiles, prior = points, -(-lives // TILE), np.log(points.paths.weights)
        self._log_weights = aligned(tiles, len(prior), TILE)
        self._log_weights[:] = prior.astype(f32)[:, None]
        self._highest = np.full((tiles, TILE), prior.max(), f32)
        self._effective = np.full(lives, points.paths.effective)

    def advance(self, years: int) -> None:
        pass

    def weigh(self, data: Observations, records: Ints, lives: Ints) -> None:
        for left, right in map(self.points.factors(data), records):
            _weigh(self._log_weights, self._highest, left, right, lives)

    def belief(self, year: int, lives: Ints) -> Belief:
        summands, risk = self.points.summands[year], self.points.risk
        entries = len(risk.deterioration.entries)
        weights = self._log_weights, self._highest, self._effective
        forecast, damage = _means(*weights, lives, summands, entries)
        return Belief(forecast.reshape(len(lives), len(risk.conditions), -1), damage)

    def effective(self) -> Floats:
        return self._effective

    def posterior(self, life: int) -> Paths:
        weights = special.softmax(self._log_weights[life // TILE, :, life % TILE].astype(float))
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
def _weigh(log_weights: Floats, highest: Floats, left: Floats, right: Floats, lives: Ints) -> None:
    """Adds the factors' product to `log_weights[tile, point, life]`, and finds their `highest`."""
    data = zeros(len(highest), left.shape[1] * TILE).reshape(len(highest), -1, TILE)
    for life in lives:
        data[life // TILE, :, life % TILE] = left[life]
    for tile in range(len(data)):
        if data[tile].any():
            highest[tile] = -np.inf
            for start in range(0, len(right), _STRETCH):
                logs = log_weights[tile, start : start + _STRETCH]
                multiply(logs, right[start:], data[tile], True)
                _raise(highest[tile], logs)


@kernel
def _means(
    log_weights: Floats,
    highest: Floats,
    effective: Floats,
    lives: Ints,
    summands: Floats,
    entries: int,
) -> tuple[Floats, Floats]:
    """The forecast and the damage of those `lives`. It notes their `effective` sizes."""
    count = len(summands) - 1 - 2 * entries
    forecast, damage = np.empty((len(lives), count), f32), np.empty((len(lives), 2, entries), f32)
    sums, moments = zeros(len(summands) - 1, TILE), zeros(3, TILE)
    room, done = zeros(_STRETCH, TILE), -1
    for k, life in enumerate(lives):
        tile, lane = divmod(life, TILE)
        if tile != done:
            sums[:], moments[:], done = 0, 0, tile
            for start in range(0, log_weights.shape[1], _STRETCH):
                logs, own = log_weights[tile, start : start + _STRETCH], summands[:, start:]
                _exponentiate(logs, highest[tile], own[0], room, moments)
                multiply(sums, own[1:], room[: len(logs)], True)
        effective[life], scale = moments[0, lane] ** 2 / moments[1, lane], 1 / moments[2, lane]
        for q in range(count):
            forecast[k, q] = scale * sums[q, lane]
        for e in range(entries):
            mean, square = scale * sums[count + e, lane], scale * sums[count + entries + e, lane]
            damage[k, 0, e], damage[k, 1, e] = mean, np.sqrt(max(square - mean * mean, 0))
    return forecast, damage


@inline
def _raise(highest: Floats, logs: Floats) -> None:
    """Raises `highest[life]` to the largest of `logs[point, life]`."""
    one, other = load(highest, (0,), LANES), load(highest, (LANES,), LANES)
    for point in range(len(logs)):
        one = maximum(load(logs, (point, 0), LANES), one)
        other = maximum(load(logs, (point, LANES), LANES), other)
    store(highest, (0,), LANES, one)
    store(highest, (LANES,), LANES, other)


@inline
def _exponentiate(
    logs: Floats, highest: Floats, standing: Floats, weights: Floats, moments: Floats
) -> None:
    """Fills `weights[point, life]`. `moments` gain their sum, squares and sum times `standing`."""
    for lane in range(0, TILE, LANES):
        top, total = load(highest, (lane,), LANES), load(moments, (0, lane), LANES)
        squares, survival = load(moments, (1, lane), LANES), load(moments, (2, lane), LANES)
        for point in range(len(logs)):
            weight = exp(load(logs, (point, lane), LANES) - top)
            store(weights, (point, lane), LANES, weight)
            total, squares = total + weight, squares + weight * weight
            survival = survival + standing[point] * weight
        store(moments, (0, lane), LANES, total)
        store(moments, (1, lane), LANES, squares)
        store(moments, (2, lane), LANES, survival)
