"""The posterior of one life from a sampler, which is run again whenever there are new data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters.filter import LEAST_SURVIVAL
from femvoi.inference.likelihood import Problem
from femvoi.inference.observations import Observations
from femvoi.reliability.risk import Belief, Risk

_MANY, _NEGLIGIBLE = 4096, 1e-10  # of more points, those of less weight are left out


class Refit:
    """`fit` turns all data so far into a posterior. It knows of no events."""

    def __init__(self, risk: Risk, problem: Problem, fit: Callable[[Problem], Paths]) -> None:
        self.risk, self.problem, self.fit = risk, problem, fit
        self._posterior: Paths | None = None

    def advance(self, years: int) -> None:
        pass

    def weigh(self, data: Observations, records: Ints, lives: Ints) -> None:
        earlier = self.problem.records.get(data, records[:0])
        so_far = {**self.problem.records, data: np.append(earlier, records)}
        now = max(self.problem.now, float(data.times[records[-1]]))
        self.problem, self._posterior = replace(self.problem, records=so_far, now=now), None

    def belief(self, year: int, lives: Ints) -> Belief:
        points = self.posterior(0)
        if len(points) > _MANY:
            points = points[np.flatnonzero(points.weights > _NEGLIGIBLE)]
        standing = np.maximum(self.risk.survival(points.parameters, year), LEAST_SURVIVAL)
        return self.risk.belief(
            year, points.parameters[None], standing * points.weights[None], None
        )

    def effective(self) -> Floats:
        return np.array([self.posterior(0).effective])

    def posterior(self, life: int) -> Paths:
        if self._posterior is None:
            self._posterior = self.fit(self.problem)
        return self._posterior
