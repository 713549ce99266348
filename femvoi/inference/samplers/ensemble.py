"""emcee's affine-invariant ensemble, whose walkers carry over from year to year."""

from functools import partial

import numpy as np

from femvoi.deterioration.growth import Paths
from femvoi.deterioration.priors import parameters_at
from femvoi.inference.likelihood import Problem, log_posterior
from femvoi.inference.samplers.sampler import effective_size

_WALKERS = 32
_BURN_IN = 100


class Ensemble:
    def __init__(self, problem: Problem, samples: int, rng: np.random.Generator) -> None:
        self.steps, self.rng = -(-samples // _WALKERS), rng
        self.walkers = rng.standard_normal((_WALKERS, len(problem.prior)))

    def update(self, problem: Problem) -> Paths:
        import emcee

        size, density = len(problem.prior), partial(log_posterior, problem)
        sampler = emcee.EnsembleSampler(_WALKERS, size, density, vectorize=True)
        # A new State, as an old one keeps last year's densities; emcee takes no other seed.
        stream = np.random.RandomState(self.rng.integers(2**32)).get_state()
        start = emcee.State(self.walkers, random_state=stream)
        end = sampler.run_mcmc(start, _BURN_IN + self.steps, skip_initial_state_check=True)
        self.walkers, chains = end.coords, sampler.get_chain(discard=_BURN_IN)
        points = np.ascontiguousarray(chains.reshape(-1, size))
        weights = np.full(len(points), 1 / len(points))
        effective = effective_size(chains.transpose(1, 0, 2))
        return Paths(parameters_at(problem.prior, points), weights, independent=effective)
