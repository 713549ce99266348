"""The Laplace approximation: a normal at the posterior's mode (Kamariotis et al., eq. 10).

Newton's method starts from the mode of the year before. Its differences are taken along the axes
of the current covariance, so they suit a posterior of any width and step over a table's kinks.
"""

from functools import cache
from itertools import combinations

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.growth import Paths
from femvoi.deterioration.priors import parameters_at, sobol_normals
from femvoi.inference.likelihood import Problem, log_posterior

_SPACING = 0.25  # of the differences, in standard deviations
_CONVERGED = 0.2  # Newton converges quadratically, so a step this short leaves next to nothing
_MOST_STEPS = 25
_LEAST_PRECISION = 0.25  # of the prior's: where the mode is flat, a normal would be far too wide


class Laplace:
    def __init__(self, problem: Problem, samples: int, rng: np.random.Generator) -> None:
        size = len(problem.prior)
        self.normals = sobol_normals(samples, size, rng)
        self.weights = np.full(samples, 1 / samples)
        self.mode: Floats = np.zeros(size)
        self.root: Floats = np.eye(size)

    def update(self, problem: Problem) -> Paths:
        self.mode, self.root = fit(problem, self.mode, self.root)
        parameters = parameters_at(problem.prior, self.mode + self.normals @ self.root.T)
        return Paths(parameters, self.weights)


def fit(problem: Problem, mode: Floats, root: Floats) -> tuple[Floats, Floats]:
    """The mode and the symmetric root of the covariance, from a guess at each."""
    offsets, derivatives = _stencil(len(mode))
    for _ in range(_MOST_STEPS):
        heights = log_posterior(problem, mode + offsets @ root)
        slopes = derivatives @ (heights - heights[0])
        inverse = np.linalg.inv(root)
        gradient = inverse @ slopes[: len(mode)]
        precisions, axes = np.linalg.eigh(
            -inverse @ slopes[len(mode) :].reshape(root.shape) @ inverse
        )
        root = axes / np.sqrt(np.maximum(np.abs(precisions), _LEAST_PRECISION)) @ axes.T
        stride = root @ gradient  # Newton's step, in standard deviations
        settled = np.abs(np.linalg.svd(inverse @ root, compute_uv=False) - 1).max() < 0.4
        if settled and np.linalg.norm(stride) < _CONVERGED:
            return mode + root @ stride, root
        for share in 0.5 ** np.arange(12):
            trial = mode + share * root @ stride
            if log_posterior(problem, trial[None])[0] > heights[0]:
                mode = trial
                break
        else:
            if settled:
                break
    return mode, root


@cache
def _stencil(size: int) -> tuple[Floats, Floats]:
    """Offsets [point, axis], and the map from heights there to the gradient and flat Hessian."""
    steps = [*np.eye(size), *(a + b for a, b in combinations(np.eye(size), 2))]
    offsets = _SPACING * np.vstack([np.zeros(size), steps, np.negative(steps)])
    squares = 0.5 * (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
    # The axes alone give the gradient, so that third derivatives across them stay out of it.
    on_axis = offsets * (np.count_nonzero(offsets, axis=1) == 1)[:, None]
    return offsets, np.vstack([np.linalg.pinv(on_axis), np.linalg.pinv(squares)])
