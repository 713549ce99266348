"""How a real bridge's modes differ from its model's, and how the weather moves them.

    ln f = ln f_model + bias + walk(t) + scatter + slope · (T − mean) + frost · max(−T, 0)
    φ    = φ_model + RMS(φ_model) · (bias + walk(t) + scatter)

The first three terms of ln f are correlated between modes. Those of a shape belong to a node, and
are independent. Every term has a stream of its own mode and node, so any two layouts, and any two
counts of modes, see the same bridge.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from femvoi.arrays import Bools, Floats, Ints
from femvoi.sensing.noise import white_noise

_STREAMS_A_MODE = 2**24  # one for its frequency, and then one for each node
_COLDEST = 0.04  # of the calendar year: the middle of January
_SEASONS = 48  # that stand for an unknown one


@dataclass(frozen=True)
class Climate:
    """In °C. `slope` and `frost` are each the mean and standard deviation of a mode's own."""

    mean: float
    swing: float
    sd: float
    slope: tuple[float, float]
    frost: tuple[float, float]
    measured: bool = True

    def seasonal(self, seasons: Floats) -> Floats:
        """The usual temperature at these fractions of the calendar year."""
        return self.mean - self.swing * np.cos(2 * np.pi * (seasons - _COLDEST))

    def effects(self, temperatures: Floats) -> Floats:
        """[..., 2]: what `slope` and `frost` multiply."""
        return np.stack([temperatures - self.mean, np.maximum(-temperatures, 0)], axis=-1)

    def expected_effects(self, weather: "Weather") -> tuple[Floats, Floats]:
        """Their mean [record, 2] and covariance [record, 2, 2], given what is known of a record."""
        means, squares = self._moments(weather.seasons)
        undated = np.isnan(weather.seasons)
        any_season = self._moments(np.arange(_SEASONS) / _SEASONS)
        means[undated], squares[undated] = (moment.mean(axis=0) for moment in any_season)
        covariances = squares - means[:, :, None] * means[:, None]
        read = np.isfinite(weather.temperatures) & self.measured
        means[read], covariances[read] = self.effects(weather.temperatures[read]), 0
        return means, covariances

    def _moments(self, seasons: Floats) -> tuple[Floats, Floats]:
        """The first and second of `effects`, for a normal temperature about each season's."""
        usual, sd = self.seasonal(seasons), max(self.sd, 1e-9)
        frozen, edge = special.ndtr(-usual / sd), np.exp(-0.5 * (usual / sd) ** 2) * sd
        frost = edge / np.sqrt(2 * np.pi) - usual * frozen
        frost_square = sd**2 * frozen - usual * frost
        warmth, mixed = usual - self.mean, -frost_square - self.mean * frost
        squares = np.stack([warmth**2 + sd**2, mixed, mixed, frost_square], axis=-1)
        return np.stack([warmth, frost], axis=-1), squares.reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False)
class Weather:
    """Of each record: the fraction of the calendar year, and °C. NaN is unknown."""

    seasons: Floats
    temperatures: Floats

    @classmethod
    def unknown(cls, records: int) -> "Weather":
        return cls(np.full(records, np.nan), np.full(records, np.nan))


@dataclass(frozen=True)
class Discrepancy:
    """Standard deviations; those of a drift are for each √year. The default is an exact model."""

    bias: float = 0.0
    drift: float = 0.0
    scatter: float = 0.0
    correlation: float = 0.0
    shape_bias: float = 0.0
    shape_drift: float = 0.0
    shape_scatter: float = 0.0
    climate: Climate | None = None

    def weather(self, years: int, records_a_year: int, rng: np.random.Generator) -> Weather:
        """Each year's records are evenly spread over the seasons, from a random day on."""
        if self.climate is None:
            return Weather.unknown(years * records_a_year)
        seasons = ((rng.random((years, 1)) + np.arange(records_a_year)) / records_a_year).ravel()
        chance = self.climate.sd * rng.standard_normal(len(seasons))
        return Weather(seasons, self.climate.seasonal(seasons) + chance)

    def of_frequencies(
        self, key: Ints, lives: int, times: Floats, weather: Weather, modes: int
    ) -> Floats:
        """[life, record, mode]: what is added to ln f."""
        streams = _STREAMS_A_MODE * np.arange(modes + 1)
        normals = white_noise(key, streams, (2 * len(times) + 3) * lives)
        normals = normals.reshape(modes + 1, -1, lives)
        common, own = normals[:1, 2:], normals[1:, 2:]
        mixed = self.correlation**0.5 * common + (1 - self.correlation) ** 0.5 * own
        errors = wandering(mixed, times, self.bias, self.drift, self.scatter)
        if self.climate is not None:
            means, sds = np.transpose([self.climate.slope, self.climate.frost])[..., None]
            errors += self.climate.effects(weather.temperatures) @ (means + sds * normals[1:, :2])
        return errors.T

    def of_shapes(self, key: Ints, lives: int, times: Floats, modes: int, nodes: Ints) -> Floats:
        """[life, record, mode, node]: what is added to a shape, as shares of its RMS."""
        sizes = self.shape_bias, self.shape_drift, self.shape_scatter
        if not any(sizes):
            return np.zeros((lives, len(times), modes, len(nodes)), np.float32)
        streams = (_STREAMS_A_MODE * np.arange(1, modes + 1)[:, None] + 1 + nodes).ravel()
        normals = white_noise(key, streams, (2 * len(times) + 1) * lives)
        errors = wandering(normals.reshape(len(streams), -1, lives), times, *sizes)
        return errors.T.reshape(lives, len(times), modes, len(nodes))

    def spread(self, years: int) -> tuple[float, float]:
        """The standard deviations of ln f late in life: what all modes share, and each's own."""
        variance = self.bias**2 + self.drift**2 * years + self.scatter**2
        shared, own = self.correlation * variance, (1 - self.correlation) * variance
        if climate := self.climate:
            coldest = climate.mean - abs(climate.swing) - climate.sd
            effects = climate.effects(np.array(coldest))
            means, sds = np.transpose([climate.slope, climate.frost])
            shared, own = shared + (effects @ means) ** 2, own + effects**2 @ sds**2
        return float(shared**0.5), float(own**0.5)


def working(nodes: Ints, times: Floats, failure: float, service: int | None, key: Ints) -> Bools:
    """[record, sensor]. One that fails in a year misses its records, and all until a service."""
    if not failure:
        return np.ones((len(times), len(nodes)), bool)
    years = np.ceil(times - 1e-9).astype(int)
    fails = special.ndtri(failure) > white_noise(key, nodes, int(years.max())).T
    so_far = np.vstack([np.zeros(len(nodes), int), fails.cumsum(axis=0)])
    serviced = (years - 1) // service * service if service else 0 * years
    return so_far[years] == so_far[serviced]


def wandering(normals: Floats, times: Floats, bias: float, drift: float, scatter: float) -> Floats:
    """[stream, record, life], from one normal for the bias and two for each record."""
    count = len(times)
    steps = (drift * np.sqrt(np.diff(times, prepend=0))).astype(np.float32)[:, None]
    errors = steps * normals[:, 1 : count + 1]
    errors[:, 0] += bias * normals[:, 0]
    for record in range(1, count):  # cumsum would not run along the lives in vectors
        errors[:, record] += errors[:, record - 1]
    errors += scatter * normals[:, count + 1 :]
    return errors
