"""Sequential adaptive Metropolis with delayed rejection (Haario et al., 2006).

The proposal learns the chain's covariance as it goes, and a rejected step gets a second, shorter
try. Each year's chain starts from the mean and covariance of the year before.
"""

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.growth import Paths
from femvoi.deterioration.priors import parameters_at
from femvoi.inference.likelihood import Compiled, Problem, log_density, workspace
from femvoi.inference.samplers.sampler import effective_size
from femvoi.jit import inline, kernel

_BURN_IN = 200
_ADAPT_EVERY = 50
_MEMORY = 20  # the start covariance counts as this many steps
_SECOND_TRY = 0.3
_BATCHES = 20


class Metropolis:
    def __init__(self, problem: Problem, samples: int, rng: np.random.Generator) -> None:
        self.samples, self.rng = samples, rng
        self.mean: Floats = np.zeros(len(problem.prior))
        self.covariance = np.eye(len(problem.prior))

    def update(self, problem: Problem) -> Paths:
        size, samples, start = len(problem.prior), self.samples, self.mean
        # The burn-in adapts on its own, so that the way in is forgotten.
        for steps in (_BURN_IN, samples):
            jumps = self.rng.standard_normal((steps, 2, size))
            uniforms = -self.rng.standard_exponential((steps, 2))
            chain = _walk(problem.compiled, start, self.covariance, jumps, uniforms)
            start = chain[-1]
        self.mean = chain.mean(axis=0)
        moves = np.flatnonzero(np.diff(chain[:, 0], prepend=np.inf))
        stays = np.diff(moves, append=samples)
        batches = chain[samples % _BATCHES :].reshape(_BATCHES, -1, size)
        parameters = parameters_at(problem.prior, chain[moves])
        return Paths(parameters, stays / samples, independent=effective_size(batches))


def _walk(
    problem: Compiled, start: Floats, covariance: Floats, jumps: Floats, uniforms: Floats
) -> Floats:
    """A chain [step, coordinate], from normal `jumps` and log-uniform `uniforms`.

    `covariance` is adapted in place.
    """
    chain, scatter = np.empty((len(jumps), len(start))), _MEMORY * covariance
    room = start.copy(), start.copy(), start.copy(), np.zeros_like(scatter)
    _fill_chain(problem, scatter, jumps, uniforms, room, chain)
    covariance[:] = scatter / (_MEMORY + len(jumps))
    return chain


@kernel
def _fill_chain(
    problem: Compiled,
    scatter: Floats,
    jumps: Floats,
    uniforms: Floats,
    room: tuple[Floats, Floats, Floats, Floats],
    chain: Floats,
) -> None:
    (steps, size), (here, trial, mean, root), work = chain.shape, room, workspace(problem)
    density = log_density(problem, here, work)
    for step in range(steps):
        if step % _ADAPT_EVERY == 0:
            _cholesky(scatter, 2.38**2 / size / (_MEMORY + step), root)
        rejected = 0.0
        for attempt in range(2):
            reach = _SECOND_TRY if attempt else 1.0
            for i in range(size):
                trial[i] = here[i]
                for j in range(i + 1):
                    trial[i] += reach * root[i, j] * jumps[step, attempt, j]
            proposed = log_density(problem, trial, work)
            odds = proposed - density
            if attempt:
                odds += _second_try_odds(density, rejected, proposed, jumps[step])
            if uniforms[step, attempt] < odds:
                for i in range(size):
                    here[i] = trial[i]
                density = proposed
                break
            rejected = proposed
        seen = _MEMORY + step + 1
        for i in range(size):
            for j in range(size):
                scatter[i, j] += (here[i] - mean[i]) * (here[j] - mean[j]) * (1 - 1 / seen)
        for i in range(size):
            mean[i] += (here[i] - mean[i]) / seen
            chain[step, i] = here[i]


@inline
def _cholesky(matrix: Floats, factor: float, root: Floats) -> None:
    """Of `factor * matrix`. NumPy's own would take seconds to compile."""
    for i in range(len(root)):
        for j in range(i + 1):
            rest = factor * matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(rest) if i == j else rest / root[j, j]


@inline
def _second_try_odds(here: float, rejected: float, second: float, jumps: Floats) -> float:
    """What keeps the chain reversible: the way back must propose and reject the same first try."""
    if rejected >= second:
        return -np.inf
    odds = np.log(np.expm1(rejected - second) / np.expm1(rejected - here))
    for i in range(jumps.shape[1]):
        odds += 0.5 * (jumps[0, i] ** 2 - (jumps[0, i] - _SECOND_TRY * jumps[1, i]) ** 2)
    return odds
