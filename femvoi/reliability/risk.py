"""From damage to the yearly probability of failure, now and as forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.distributions import Distribution
from femvoi.jit import kernel
from femvoi.reliability.hazard import failure_curves, knots
from femvoi.surrogate.grid import Axes, along, regrid
from femvoi.surrogate.lookup import (
    Lookup,
    finer,
    locate,
    locate_all,
    read,
    read_each,
    room_for_places,
    stacked,
    tabulate,
    values_at,
)
from femvoi.surrogate.table import CapacityTable

_NEGLIGIBLE = 1e-10  # a weight that adds nothing to a forecast
_SAFE = 0.005  # a probability of failure so far, below which a rough one will do
_NODES = (8192, 2**18, 2**22)  # of the hazard's table, for one to three damage entries
_NODES_AHEAD = (1024, 96, 36)  # along each axis of a table that holds every year ahead


@dataclass(frozen=True)
class Condition:
    """What actions have changed: the `removed` entries' damage, and a `factor` on capacity."""

    removed: frozenset[int] = frozenset()
    factor: float = 1.0


class Belief(NamedTuple):
    """A summary of the posteriors of several lives at the end of one year, given survival."""

    forecast: Floats  # [life, condition, knot]: the probability of failing first in that year
    damage: Floats  # [life, mean or standard deviation, entry]


@dataclass(frozen=True, eq=False)
class Risk:
    """How likely a year's largest `load` is to exceed the capacity (Kamariotis et al., eq. 11).

    There is a table of `capacities` for each place of the damage. The first of the `conditions`
    is the bridge as it is.
    """

    deterioration: Deterioration
    capacities: tuple[CapacityTable, ...]
    load: Distribution
    years: int
    conditions: tuple[Condition, ...] = (Condition(),)

    def intact_rate(self, factor: float = 1.0) -> float:
        """The hazard with no damage, and that `factor` on the capacity."""
        return float(self.load.sf(factor * self.capacities[0].values.flat[0]))

    def rates(self, paths: Paths) -> Floats:
        """[path, condition, year]: each year's hazard, with the damage at its end."""
        times = np.arange(1.0, self.years + 1)
        log_damage = self.deterioration.log_damage(paths.parameters, times, paths.sudden)
        rates = values_at(self.fragility, log_damage.swapaxes(0, 1))
        return np.ascontiguousarray(rates.transpose(1, 2, 0))

    def curves(self, paths: Paths) -> Floats:
        """[path, year]: the failure curves of the bridge as it is."""
        return failure_curves(self.rates(paths)[:, 0])

    def expected_rates(self, paths: Paths) -> Floats:
        """As `rates`, but averaged over the events after the last year that `paths` hold."""
        known = 0 if paths.sudden is None else paths.sudden.shape[1]
        years = np.arange(self.years)
        sudden = (
            paths.sudden.take(years, 1, mode="clip") if paths.sudden is not None and known else None
        )
        log_damage = self.deterioration.log_damage(paths.parameters, years + 1.0, sudden)
        rates = np.empty((len(paths), len(self.conditions), self.years), np.float32)
        _read_ahead(
            self._ahead, np.ascontiguousarray(log_damage), self._years_ahead(years, known), rates
        )
        return rates

    def belief(
        self, year: int, parameters: Floats, weights: Floats, sudden: Floats | None
    ) -> Belief:
        """From `weights[life, point]`, which include survival, and `sudden[life, point, entry]`."""
        growth, targets = self.deterioration, knots(self.years)[year]
        weights = (weights / weights.sum(axis=1, keepdims=True)).astype(f32)
        weights[weights < _NEGLIGIBLE] = 0
        times, now = np.append(targets + 1.0, year), None if sudden is None else sudden[:, :, None]
        log_damage = np.ascontiguousarray(
            growth.log_damage(parameters, times, now).transpose(2, 0, 1, 3)
        )
        forecast = np.empty((len(weights), len(self.conditions), len(targets)))
        ahead = self._years_ahead(targets, growth.events.known(year, self.years))
        _forecast(self._ahead, log_damage, weights, targets, ahead, forecast)
        damage = np.empty((len(weights), 2, len(growth.entries)))
        for k in range(damage.shape[2]):
            own = np.exp(np.minimum(log_damage[-1, ..., k], 20))
            damage[:, 0, k] = mean = np.vecdot(weights, own)
            damage[:, 1, k] = np.sqrt(np.vecdot(weights, np.square(own - mean[:, None])))
        return Belief(forecast, damage)

    def survival(self, parameters: Floats, year: int) -> Floats:
        """[point]: of lasting until the end of `year` without events, by the trapezoidal rule."""

        def rates(points: Floats, times: Floats) -> Floats:
            log_damage = self.deterioration.log_damage(points, times).swapaxes(0, 1)
            return values_at(self.fragility, log_damage, 1)[..., 0]

        total = year / 2 * rates(parameters, np.array([float(year)]))[0]
        if len(risky := np.flatnonzero(total > _SAFE)):
            times = np.unique(np.maximum(year + 1.0 - 2 ** np.arange(year.bit_length() + 1), 1))
            gaps = np.diff(times, prepend=times[0] - 1, append=times[-1] + 1)
            logs = np.log1p(-np.minimum(rates(parameters[risky], times), 0.999))
            total[risky] = -(gaps[:-1] + gaps[1:]) / 2 @ logs
        return np.exp(-total)

    @cached_property
    def fragility(self) -> Lookup:
        """The hazard [condition] over damage."""
        nodes = _NODES[len(self.deterioration.entries) - 1] / len(self.capacities)
        axes = finer(self.capacities[0].axes, nodes)
        return stacked([tabulate(axes, self._rates_on(axes, own)) for own in self.capacities])

    @cached_property
    def _ahead(self) -> Lookup:
        """[n, condition]: the hazard after n further years of events, among standing bridges."""
        if not (events := self.deterioration.events):
            return self.fragility
        shares = np.linspace(0, 1, _NODES_AHEAD[events.entries - 1])
        axes = tuple(along(axis, shares * (len(axis) - 1)) for axis in self.capacities[0].axes)
        expectation, places = events.expectation(axes), []
        for capacity in self.capacities:
            now = self._rates_on(axes, capacity)
            # The probabilities of failing in that year, and of standing until it.
            rates, both = [now], np.stack([now, np.ones(now.shape)], axis=-1)
            for _ in range(self.years):
                both = expectation(both)
                fails, stands = both[..., 0], both[..., 1]
                rates.append(np.where(stands > 1e-200, fails / (stands + 1e-300), 1))
                both = np.maximum(both * (1 - now[..., None]), 1e-250)
            places.append(tabulate(axes, np.stack(rates, axis=-2)))
        return stacked(places)

    def _years_ahead(self, years: Ints, known: int) -> Ints:
        return np.maximum(years + 1 - known, 0) * bool(self.deterioration.events)

    def _rates_on(self, axes: Axes, capacity: CapacityTable) -> Floats:
        """[*grid, condition]."""
        rates = np.empty((*map(len, axes), len(self.conditions)))
        for k, condition in enumerate(self.conditions):
            own = [axis[:1] if n in condition.removed else axis for n, axis in enumerate(axes)]
            left = regrid(capacity.axes, capacity.values, own, degree=1)
            rates[..., k] = self.load.sf(condition.factor * left)
        return rates


def mean_rates(rates: Floats, weights: Floats | Sequence[float]) -> Floats:
    """[condition, year]: the hazard of a weighted mixture of `rates[path, condition, year]`."""
    lasting = np.log1p(-np.minimum(rates, 1 - 1e-7), dtype=float)
    with np.errstate(divide="ignore"):
        logs = np.log(weights)[:, None, None] + lasting.cumsum(axis=-1) - lasting
    shares = np.exp(logs - logs.max(axis=0))
    return np.sum(shares * rates, axis=0) / shares.sum(axis=0)


@kernel
def _read_ahead(table: Lookup, log_damage: Floats, ahead: Ints, rates: Floats) -> None:
    paths, conditions, years = rates.shape
    for path in range(paths):
        for year in range(years):
            place = locate(table, log_damage[path], year)
            for c in range(conditions):
                rates[path, c, year] = read(table, place, ahead[year] * conditions + c)


@kernel
def _forecast(
    table: Lookup, log_damage: Floats, weights: Floats, targets: Ints, ahead: Ints, found: Floats
) -> None:
    """The weighted failure curves `found[life, condition, target]`, from `log_damage[target]`."""
    (lives, conditions, count), points = found.shape, weights.shape[1]
    standing, last = np.empty((conditions, points), f32), np.zeros((conditions, points), f32)
    now, places = np.empty(points, f32), room_for_places(points)
    for life in range(lives):
        for k in range(count):
            gap = targets[k] - targets[k - 1] if k else 0
            locate_all(table, log_damage[k, life], points, places)
            for c in range(conditions):
                read_each(table, places, ahead[k] * conditions + c, now)
                own, before, total = standing[c], last[c], f32(0)
                for point in range(points if gap else 0):
                    # The years between two targets have the mean of their hazards.
                    between = f32(0.5 * (gap - 1)) * (before[point] + now[point])
                    lasting = (f32(1) - before[point]) / (f32(1) + between + f32(0.5) * between**2)
                    own[point] = max(own[point] * lasting, f32(1e-20))
                for point in range(0 if k else points):
                    own[point] = weights[life, point]
                for point in range(points):
                    before[point] = max(now[point], f32(1e-17))
                    total += own[point] * before[point]
                found[life, c, k] = total
