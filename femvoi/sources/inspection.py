"""Inspections as a source: at an interval, after an observed event, or at an alarm."""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.deterioration.events import INSTANT
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.inference.inspection import Findings, log_sd, visible
from femvoi.inference.observations import Observations, Schedule
from femvoi.sources.world import World


@dataclass(frozen=True)
class Inspections:
    """One plan of inspections.

    Attributes:
        sees: The damage entries that it looks at.
        delay: The share of a year from an event to the result.
        stream: Of its errors. Plans that are never used together share stream 0.
    """

    name: str
    deterioration: Deterioration
    years: int
    cv: float
    floor: float
    cost: float
    sees: tuple[int, ...]
    interval: int | None = None
    alarm: float | None = None
    after_event: bool = False
    delay: float = 0.0
    stream: int = 0

    def planned(self, paths: Paths) -> list[Bools]:
        """For each of its observations, [life, year from 0]: the visits that no alarm decides.

        Where the owner acts at once, a routine visit comes before the year's events, and so is
        another observation than a visit after them.
        """
        events = self.deterioration.events
        routine, called = np.zeros((2, len(paths), self.years), bool)
        if self.interval:
            routine[:, self.interval :: self.interval] = True
        if self.after_event and paths.occurred is not None:
            seen, first = paths.occurred @ events.observed, int(not events.at_once)
            called[:, first:] = seen[:, : self.years - first]
        return [routine, called] if events.at_once else [routine | called]

    def observe(self, paths: Paths, world: World) -> list[Observations]:
        years, (*routine, last) = np.arange(float(self.years)), self.planned(paths)
        found = [self._findings(paths, world, years - 2 * INSTANT, Schedule(r), 1) for r in routine]
        return [
            *found,
            self._findings(paths, world, years, Schedule(last, self.alarm, self.delay), 0),
        ]

    def _findings(
        self, paths: Paths, world: World, times: Floats, schedule: Schedule, part: int
    ) -> Observations:
        errors, sd = np.roll(world.inspection_errors, 1, axis=1), log_sd(self.cv)
        if self.stream or part:
            errors = world.generator(0, self.stream, part).standard_normal(errors.shape, np.float32)
        truth = self.deterioration.log_damage_of(paths, times)[..., : errors.shape[2]]
        logs = visible(truth, self.floor) + sd * errors
        logs[..., [k not in self.sees for k in range(logs.shape[2])]] = np.nan
        sds, floors = np.full(len(times), sd, np.float32), np.full(len(times), self.floor)
        return Findings(times, logs, sds, floors, schedule=schedule)
