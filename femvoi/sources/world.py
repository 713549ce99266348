"""All chance in a life apart from its deterioration.

That is the model's error, the weather, the failures of sensors and the errors of inspections.
Every strategy meets the same world, so their differences are paired.
"""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.records import Modes
from femvoi.sensing.discrepancy import Discrepancy, Weather, working


@dataclass(frozen=True)
class Environment:
    """The distribution of worlds. `discrepancy` is None for a bridge without model error."""

    years: int
    entries: int
    records_a_year: int = 1
    at_once: bool = False
    discrepancy: Discrepancy | None = None
    sensor_failure: float = 0.0
    service_interval: int | None = None

    @property
    def truth(self) -> Discrepancy:
        return self.discrepancy or Discrepancy()

    @property
    def times(self) -> Floats:
        """Of the records: evenly spread, with one at each decision that they can inform."""
        return (
            np.arange(self.years * self.records_a_year) + (not self.at_once)
        ) / self.records_a_year

    def draw(self, lives: int, rng: np.random.Generator) -> "World":
        keys = rng.integers(2**32, size=(2, 2), dtype=np.uint32)
        errors = rng.standard_normal((lives, self.years, self.entries), np.float32)
        weather = self.truth.weather(self.years, self.records_a_year, rng)
        return World(self, self.times, weather, keys, errors)


@dataclass(frozen=True, eq=False)
class World:
    """Several lives in one world share its weather and its sensors' failures, and no more."""

    environment: Environment
    times: Floats  # of the records
    weather: Weather
    keys: Ints  # of the model's error, and of the sensors' failures
    inspection_errors: Floats  # standard normals [life, year, entry]

    @property
    def lives(self) -> int:
        return len(self.inspection_errors)

    def generator(self, *stream: int) -> np.random.Generator:
        """Further chance in this world, which is the same for the same `stream`."""
        return np.random.default_rng([*self.keys.ravel().tolist(), *stream])

    def frequency_errors(self, modes: int) -> Floats:
        """[life, record, mode]: what the model's error and the weather add to ln f."""
        truth = self.environment.truth
        return truth.of_frequencies(self.keys[0], self.lives, self.times, self.weather, modes)

    def shape_errors(self, modes: int, nodes: Ints) -> Floats:
        """[life, record, mode, node]: what is added to a shape, as shares of its RMS."""
        return self.environment.truth.of_shapes(self.keys[0], self.lives, self.times, modes, nodes)

    def true_modes(self, model: Modes) -> Modes:
        """The first life's, from the model's modes [record, mode] over the whole deck."""
        if self.environment.discrepancy is None:
            return model
        _, modes, nodes = model.shapes.shape
        rms = np.sqrt(np.mean(model.shapes**2, axis=-1, keepdims=True))
        return Modes(
            model.frequencies * np.exp(self.frequency_errors(modes)[0]),
            model.damping,
            model.shapes + rms * self.shape_errors(modes, np.arange(nodes))[0],
        )

    def working(self, sensors: Ints) -> Bools:
        """[record, sensor], for sensors with these numbers. An accelerometer has its node's."""
        own = self.environment
        times = self.times + own.at_once / own.records_a_year
        return working(sensors, times, own.sensor_failure, own.service_interval, self.keys[1])
