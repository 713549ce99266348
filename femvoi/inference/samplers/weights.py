"""Importance sampling: fixed points, weighted by the likelihood.

It assumes no shape and needs no burn-in, so it is the reference for the other methods for as long
as many points share the weight.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from femvoi.deterioration.growth import Paths
from femvoi.inference.likelihood import Likelihoods, Problem
from femvoi.inference.samplers.sampler import Sampler

_NEGLIGIBLE = 200.0  # of log weight below the best: later data do not bring such a point back


class Weights:
    """Quasi-random points of the prior."""

    def __init__(self, problem: Problem, samples: int, rng: np.random.Generator) -> None:
        normals, weights = problem.deterioration.points(samples, rng)
        self.points = Likelihoods(Paths(problem.deterioration.parameters_at(normals), weights))

    def update(self, problem: Problem) -> Paths:
        logs = self.points.absorb(problem)
        if 2 * len(alive := np.flatnonzero(logs > logs.max() - _NEGLIGIBLE)) < len(logs):
            self.points.keep(alive)
        return _weighted(self.points)


class Reweighted:
    """Another sampler, asked anew only when its last points have lost half of their effective size.

    A new fit weighs every record again, so one in each year would cost the square of the life.
    """

    def __init__(self, sampler: Sampler, every_year_until: float) -> None:
        self.sampler, self.every_year_until = sampler, every_year_until
        self.points: Likelihoods | None = None
        self.fresh = 0.0

    def update(self, problem: Problem) -> Paths:
        if self.points is not None:
            self.points.absorb(problem)
            if (posterior := _weighted(self.points)).effective > self.fresh / 2:
                return posterior
        posterior = self.sampler.update(problem)
        if problem.now > self.every_year_until:
            self.points = Likelihoods(replace(posterior, independent=None))
            self.points.absorb(problem)[:] = 0  # for the filters' states; the weights hold the rest
            self.fresh = self.points.paths.effective
        return posterior


def _weighted(points: Likelihoods) -> Paths:
    weights = special.softmax(np.log(points.paths.weights) + points.values)
    return replace(points.paths, weights=weights)
