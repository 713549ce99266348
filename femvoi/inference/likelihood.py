"""The posterior density of one bridge's parameters, as samplers evaluate it.

For the power law, one kernel goes from a point to its density, so that a Markov chain runs without
Python. Any other deterioration goes through the observations' own likelihoods.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.deterioration.priors import decode, encode
from femvoi.inference.independent import Independent, independent_misfit
from femvoi.inference.inspection import NOTHING_SEEN, Findings
from femvoi.inference.kalman import Filtered, filtered_misfit, state_size
from femvoi.inference.observations import IndependentSeries, Observations, Series
from femvoi.jit import inline, kernel

_ONE_LIFE = np.zeros(1, int)
_MOST_VALUES = 2**22  # of paths at a time


class Compiled(NamedTuple):
    """A problem as kernels read it. They are compiled for the likelihoods that are not None."""

    prior: Floats
    log_ages: Floats  # of the series' records so far, and then of the inspections
    independent: Independent | None
    filtered: tuple[Filtered, ...] | None
    inspections: Floats  # [inspection]: its precision, its floor and its logs
    state_size: int


@dataclass(frozen=True, eq=False)
class Problem:
    """The prior, and for each of one life's observations the records that count so far.

    With `raw`, a lognormal's coordinate is the standardised parameter, and not its logarithm.
    """

    deterioration: Deterioration
    records: Mapping[Observations, Ints] = field(default_factory=dict)
    now: float = 0.0
    raw: bool = False

    @property
    def prior(self) -> Floats:
        return _encoded(self.deterioration, self.raw)

    @cached_property
    def compiled(self) -> Compiled:
        """All series must have their records at the same times."""
        times: Floats = np.empty(0)
        independent, filtered, rows = None, list[Filtered](), list[Floats]()
        for data, records in self.records.items():
            if isinstance(data, Findings):
                parts = data.times, data.sds**-2, data.floors, data.logs[0]
                rows.append(np.column_stack(parts)[records])
                continue
            times = data.times[records]
            if isinstance(data, Series):
                filtered.append(data.of_life(0))
            elif isinstance(data, IndependentSeries):
                independent = data.data
        table = np.vstack([np.empty((0, 3 + len(self.deterioration.entries))), *rows])
        ages = np.maximum(self.deterioration.age + np.append(times, table[:, 0]), 1e-12)
        size, findings = max(map(state_size, filtered), default=0), table[:, 1:].copy()
        return Compiled(
            self.prior, np.log(ages), independent, tuple(filtered) or None, findings, size
        )


@lru_cache(maxsize=4)
def _encoded(deterioration: Deterioration, raw: bool) -> Floats:
    return encode(deterioration.priors, raw)


class Likelihoods:
    """The log likelihoods of fixed `paths`, which take in a problem's records as they come."""

    def __init__(self, paths: Paths) -> None:
        self.paths, self.values = paths, np.zeros(len(paths))
        self.states: dict[Observations, Floats] = {}
        self._done: dict[Observations, int] = {}

    def absorb(self, problem: Problem) -> Floats:
        """Adds the records that are new in `problem`, and returns the sums."""
        for data, records in problem.records.items():
            if data not in self.states:
                self.states[data] = np.zeros((1, len(self.paths), data.state_size), np.float32)
            step = -(-_MOST_VALUES // len(self.paths))
            for first in range(self._done.get(data, 0), len(records), step):
                new = records[first : first + step]
                paths = problem.deterioration.log_damage_of(self.paths, data.times[new])[None]
                self.values += data.log_likelihoods(_ONE_LIFE, new, paths, self.states[data])[0]
            self._done[data] = len(records)
        return self.values

    def keep(self, points: Ints) -> None:
        self.paths, self.values = self.paths[points], self.values[points]
        self.states = {data: states.take(points, 1) for data, states in self.states.items()}


def log_posterior(problem: Problem, points: Floats) -> Floats:
    """At the coordinates `points[point, parameter]`, but for a constant. Events are left out."""
    if not problem.deterioration.obstacle:
        return _log_densities(problem.compiled, np.ascontiguousarray(points))
    paths = Paths(problem.deterioration.parameters_at(points), np.ones(len(points)))
    return Likelihoods(paths).absorb(problem) - 0.5 * np.vecdot(points, points)


@kernel
def workspace(problem: Compiled) -> tuple[Floats, Floats, Floats]:
    """Room for `log_density`: the parameters, their path, and a Kalman filter's state."""
    size = len(problem.prior)
    return (
        np.empty(size),
        np.empty((len(problem.log_ages), size // 2)),
        np.empty(problem.state_size),
    )


@inline
def log_density(problem: Compiled, point: Floats, work: tuple[Floats, Floats, Floats]) -> float:
    parameters, path, state = work
    log_prior = decode(problem.prior, point, parameters)
    for entry in range(path.shape[1]):
        log_rate = np.log(max(parameters[2 * entry], 1e-300))
        for time in range(len(path)):
            path[time, entry] = log_rate + parameters[2 * entry + 1] * problem.log_ages[time]
    records = len(path) - len(problem.inspections)
    misfit = _series_misfit(problem.independent, problem.filtered, path[:records], state)
    return log_prior - 0.5 * (misfit + _inspection_misfit(problem.inspections, path[records:]))


@kernel
def _log_densities(problem: Compiled, points: Floats) -> Floats:
    densities, work = np.empty(len(points)), workspace(problem)
    for i in range(len(points)):
        densities[i] = log_density(problem, points[i], work)
    return densities


@inline
def _series_misfit(
    independent: Independent | None,
    filtered: tuple[Filtered, ...] | None,
    path: Floats,
    state: Floats,
) -> float:
    misfit = 0.0
    if independent is not None:
        misfit += independent_misfit(independent, path, 0)
    if filtered is not None:
        for series in filtered:
            for k in range(len(state)):
                state[k] = 0
            misfit += filtered_misfit(series, path, 0, state)
    return misfit


@inline
def _inspection_misfit(rows: Floats, path: Floats) -> float:
    misfit = 0.0
    for row in range(len(rows)):
        precision, floor = rows[row, 0], rows[row, 1]
        for entry in range(path.shape[1]):
            own, seen = path[row, entry], rows[row, 2 + entry]
            own = np.log(np.exp(min(own, 700.0)) + floor) if floor else max(own, NOTHING_SEEN)
            if seen == seen:
                misfit += precision * (seen - own) ** 2
    return misfit
