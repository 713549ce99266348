"""The past of a real bridge, in which some events and repairs have a date.

A simulated life has one step of events a year. Here, each dated event and each repair is a further
step, and a particle filter goes through all of them in the order of time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.deterioration.events import INSTANT, Events
from femvoi.deterioration.growth import Deterioration

_ONE_EVENT = 1e-9  # a rate at which a step that has an event has no second one


@dataclass(frozen=True, order=True)
class Step:
    """At `time`, each `seen` process has an event, and the `repaired` entries lose all damage.

    A `yearly` step brings a whole year's events of the processes that are not observed.
    """

    time: float
    seen: tuple[int, ...] = ()
    repaired: tuple[int, ...] = ()
    yearly: bool = False


@dataclass(frozen=True)
class Timeline(Events):
    """Events that come in these `steps`. What `Events` counts in years, it counts in steps."""

    steps: tuple[Step, ...] = ()

    @property
    def seen(self) -> Bools:
        """[step, process and then whether the step is yearly]."""
        processes = range(len(self.processes))
        return np.array([[*(k in s.seen for k in processes), s.yearly] for s in self.steps])

    def arrivals(self, years: int) -> Floats:
        return np.array([step.time for step in self.steps[:years]])

    def repaired(self, year: int) -> list[int]:
        return list(self.steps[year].repaired)

    def _chances(self, seen: Bools) -> Floats:
        dated, yearly = seen[..., :-1], seen[..., -1:]
        return np.where(dated, 1.0, yearly * super()._chances(dated))


def with_dates(
    growth: Deterioration, years: int, seen: Sequence[tuple[float, int]]
) -> Deterioration:
    """With a timeline of the events `seen`, each a time and a process, and of its restarts.

    An observed process has had no other event. If none is `seen`, no process counts as observed.
    """
    processes = tuple(
        replace(one, rate=_ONE_EVENT) if seen and one.observed else replace(one, observed=False)
        for one in growth.events.processes
    )
    steps = [Step(year + INSTANT, yearly=True) for year in range(years)]
    # An observation at the very time of an event or a repair comes after it.
    steps += [Step(time - 2 * INSTANT, seen=(process,)) for time, process in seen]
    for k, entry in enumerate(growth.entries):
        steps += [Step(time - INSTANT, repaired=(k,)) for time in entry.restarts]
    timeline = Timeline(growth.events.entries, processes, steps=tuple(sorted(steps)))
    return replace(growth, events=timeline)
