"""Gauges as a source: each gives one static reading, or ln D itself, with every record.

    reading = model(D) + bias + walk(t) + slope · (T − mean) + scatter

All errors are normal and independent between gauges, so a Kalman filter integrates them out.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.inference import kalman
from femvoi.inference.observations import Observations, Series
from femvoi.sensing.discrepancy import Climate, Weather, wandering
from femvoi.sources.world import World
from femvoi.surrogate.grid import Axes, nodes, regrid
from femvoi.surrogate.lookup import Lookup, finer, stacked, tabulate, values_at
from femvoi.surrogate.table import Surrogate

_NODES = (4096, 2**16, 2**19)  # of a look-up, for one to three damage entries
_MOST_VALUES = 2**22
LEAST_FLOOR = 1e-6  # keeps ln D finite on an intact bridge
_LOG_STEP = 0.35  # between nodes of ln D; straight lines then miss it by 0.015 at most
_STREAM = 3  # of a world's generator


@dataclass(frozen=True)
class Gauge:
    """One gauge. Its errors are standard deviations, in the unit of its reading.

    Attributes:
        reads: "deflection", "tilt", "strain", or "damage" for ln(D + `floor`).
        at: Its node of the deck, or for "damage" the index of the entry.
        drift: For each √year.
        slope: Its mean and standard deviation, for each °C.
        load: On the whole deck, in N/m.
    """

    kind: str
    reads: str
    at: int
    bias: float
    drift: float
    scatter: float
    slope: tuple[float, float] = (0.0, 0.0)
    load: float = 1.0
    fibre: str | None = None
    floor: float = 0.0

    @property
    def number(self) -> int:
        """Of its random streams: the same in every layout, and no accelerometer's."""
        return 2**31 | zlib.crc32(f"{self.kind} at {self.at}".encode())


@dataclass(frozen=True, eq=False)
class Gauges:
    """Those of one layout, with one of the `surrogates` for each place of the damage."""

    gauges: tuple[Gauge, ...]
    surrogates: tuple[Surrogate, ...]
    deterioration: Deterioration

    def observe(self, paths: Paths, world: World) -> list[Observations]:
        readings, climate = self.readings(paths, world), world.environment.truth.climate
        return [self.series(world.times, readings, world.weather, climate)]

    def readings(self, paths: Paths, world: World) -> Floats:
        """[life, record, gauge], with all errors; NaN while a gauge is out of order."""
        found = self.predicted(self.deterioration.log_damage_of(paths, world.times))
        climate, times = world.environment.truth.climate, world.times
        for k, gauge in enumerate(self.gauges):
            rng = world.generator(_STREAM, gauge.number)
            normals = rng.standard_normal((1, 2 * len(times) + 2, world.lives))
            errors = wandering(normals[:, 1:], times, gauge.bias, gauge.drift, gauge.scatter)[0]
            if climate:
                slopes = gauge.slope[0] + gauge.slope[1] * normals[0, 0]
                errors += np.outer(world.weather.temperatures - climate.mean, slopes)
            found[..., k] += errors.T
        found[:, ~world.working(np.array([gauge.number for gauge in self.gauges]))] = np.nan
        return found

    def predicted(self, log_damage: Floats) -> Floats:
        """[..., gauge]: the readings without any error, at `log_damage[..., column]`."""
        return self.scatters * values_at(self.model, log_damage)

    def series(
        self,
        times: Floats,
        readings: Floats,
        weather: Weather,
        climate: Climate | None = None,
        restarts: Sequence[float] | Floats = (),
        variances: Floats | float = 1.0,
    ) -> Series:
        """The likelihood of `readings[life, record, gauge]`, in which all lives have the same NaN.

        Args:
            times: In years, rising. They need not be evenly spread.
            climate: Without one, temperature has no effect.
            restarts: Times at which every gauge gets a further unknown zero.
            variances: [record, gauge]: of the scatter, as multiples of one reading's.
        """
        rows = [(one.bias, one.drift, *one.slope) for one in self.gauges]
        bias, drift, slope, slope_sd = np.transpose(rows) / self.scatters
        warmth: Floats = np.zeros((len(times), 1, 1))
        doubt = warmth
        if climate:
            effects, doubts = climate.expected_effects(weather)
            warmth, doubt = effects[:, :1, None], doubts[:, :1, :1]
        identity, sloped = np.eye(len(bias)), (slope_sd > 0) & bool(climate)
        means = warmth[:, 0] * slope
        loadings = np.dstack([identity + 0 * warmth, warmth * identity[:, sloped]])
        # An unknown temperature times an unknown slope is not normal; its variance is kept.
        noise = doubt * (np.outer(slope, slope) + np.diag(slope_sd**2))
        noise += np.broadcast_to(variances, means.shape)[..., None] * identity

        anew = np.diff(np.searchsorted(np.sort(restarts), times, side="right"), prepend=0) > 0
        growth = np.outer(np.diff(times, prepend=0), drift**2) + np.outer(anew, bias**2)
        seen, start = np.isfinite(readings[0]), np.diag(np.append(bias, slope_sd[sloped]) ** 2)
        whiteners, scaled, gains, _ = kalman.level_filter(
            growth[..., None] * identity, kalman.Readings(means, loadings, noise), seen, start
        )
        data, none = np.where(seen, readings / self.scatters - means, 0), np.empty((len(times), 0))
        filter = kalman.Gains(whiteners, scaled, gains, none, none)
        return Series(times, kalman.Filtered(self.model, self._no_shapes, data, filter))

    @cached_property
    def scatters(self) -> Floats:
        return np.array([gauge.scatter for gauge in self.gauges])

    @cached_property
    def model(self) -> Lookup:
        """[gauge] over damage, in units of each gauge's scatter, as a `series` holds its data."""
        axes = self._axes()
        tables = (
            np.stack([_tabulated(gauge, surrogate, axes) for gauge in self.gauges], axis=-1)
            for surrogate in self.surrogates
        )
        return stacked([tabulate(axes, table / self.scatters) for table in tables])

    @cached_property
    def _no_shapes(self) -> Lookup:
        return self.model._replace(strides=0 * self.model.strides, place_stride=0)

    def _axes(self) -> Axes:
        """The table's, with further nodes at even steps of any ln D that is read."""
        axes = list(self.surrogates[0].modal.axes)
        for entry, floor in {(one.at, one.floor) for one in self.gauges if one.reads == "damage"}:
            floor = max(floor, LEAST_FLOOR)
            steps = np.arange(0, np.log1p(axes[entry][-1] / floor), _LOG_STEP)
            axes[entry] = np.union1d(axes[entry], floor * np.expm1(steps))
        return finer(tuple(axes), min(_NODES[len(axes) - 1], _MOST_VALUES // len(self.gauges)))


def _tabulated(gauge: Gauge, surrogate: Surrogate, axes: Axes) -> Floats:
    """[*grid]: what it reads at the nodes of these `axes`."""
    if gauge.reads == "damage":
        return np.log(nodes(axes)[..., gauge.at] + max(gauge.floor, LEAST_FLOOR))
    assert surrogate.static is not None
    values = surrogate.static.values([(gauge.reads, gauge.fibre, gauge.at)])[..., 0]
    return gauge.load * regrid(surrogate.static.axes, values, axes)
