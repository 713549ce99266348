"""Modal data as a source: identified in a full life's records, or resampled for quick lives."""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.growth import Paths
from femvoi.inference.observations import Observations
from femvoi.jit import kernel
from femvoi.records import Modes
from femvoi.sources.accelerometers.bootstrap import Bootstrap
from femvoi.sources.accelerometers.likelihood import Accelerometers
from femvoi.sources.world import World
from femvoi.surrogate.lookup import values_at


@dataclass(frozen=True, eq=False)
class Identified:
    """The modes [record, mode] that were `found` in one life's records.

    With `normal`, the paper's likelihood takes its form for small errors, as in quick lives.
    """

    sensors: Accelerometers
    found: Modes
    normal: bool = False

    def observe(self, paths: Paths, world: World) -> list[Observations]:
        sensors, frequencies, shapes = self.sensors, self.found.frequencies, self.found.shapes
        if sensors.assumptions.discrepancy is None and not self.normal:
            return [sensors.independent(world.times, frequencies, shapes)]
        data = sensors.channels.measured(frequencies, shapes)
        return [sensors.series(world.times, data[None], world.weather)]


@dataclass(frozen=True, eq=False)
class Resampled:
    """The table's modal data with the model's error, plus errors and misses from a `bootstrap`.

    The lives are alike in risk, and `rank` says where they lie among all, from 0 to 1.
    """

    sensors: Accelerometers
    bootstrap: Bootstrap
    rank: float

    def observe(self, paths: Paths, world: World) -> list[Observations]:
        sensors, modes = self.sensors, self.sensors.modes
        growth = sensors.recorder.deterioration
        log_damage, working = growth.log_damage_of(paths, world.times), world.working(sensors.nodes)
        table = values_at(sensors.truth, log_damage).reshape(*log_damage.shape[:2], modes, -1)
        data: Floats = table[..., 0] + world.frequency_errors(modes)
        if sensors.has_shapes:
            shapes = _with_errors(table, world.shape_errors(modes, sensors.nodes))
            if not working.all():
                shapes = np.where(working[:, None], shapes, np.nan)
            data = sensors.channels.of(data, shapes)

        # Every layout draws alike, which pairs them.
        rng = world.generator(1)
        levels = np.exp(log_damage[..., : len(growth.entries)]) @ np.ones(len(growth.entries))
        typical, count = np.median(levels, axis=0), working.sum(axis=1)
        missed = self.bootstrap.missed(self.rank, typical, count, modes, rng)
        data += self.bootstrap.errors(levels, sensors.channels.modes, rng)
        data[:, missed[:, sensors.channels.modes]] = np.nan
        return [sensors.series(world.times, data, world.weather)]


@kernel
def _with_errors(table: Floats, errors: Floats) -> Floats:
    """The shapes of a `table` like `Accelerometers.truth`, plus `errors` as shares of their RMS."""
    lives, records, modes, sensors = errors.shape
    shapes = np.empty(errors.shape, np.float32)
    for record in range(records):  # the errors of one record's lives lie side by side
        for mode in range(modes):
            for life in range(lives):
                own = table[life, record, mode]
                for k in range(sensors):
                    shapes[life, record, mode, k] = (
                        own[2 + k] + own[1] * errors[life, record, mode, k]
                    )
    return shapes
