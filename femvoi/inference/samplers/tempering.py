"""One posterior from all data at once, wherever they put it.

The yearly samplers start from the year before. A real history may begin late, or lie so far in the
prior's tail that no draw from the prior feels it. So particles start ten times wider than the
prior, and are tempered towards the posterior (sequential Monte Carlo; Del Moral, Doucet and Jasra,
2006). They only show where it lies. The answer is importance sampling from normals fitted to them,
local ones for curved ridges and wide ones for the tails, in replicates whose scatter is its error.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize, special

from femvoi.arrays import Floats
from femvoi.deterioration.priors import sobol_normals
from femvoi.inference.filters.resampling import resample

LogDensity = Callable[[Floats], Floats]  # at [point, coordinate], but for a constant
Component = tuple[Floats, Floats, int]  # a normal's mean and Cholesky factor, and its draws

_START = 10.0  # standard deviations of the prior, in whose coordinates it is a standard normal
_PARTICLES = 1024
_MOVES = 8
_FLATTER = 0.25  # a power of the target that reaches twice as far along a ridge
_LOCAL = 32
REPLICATES = 16


def sample(log_density: LogDensity, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points [replicate, point, coordinate], and weights [replicate, point] that sum to one."""
    points, log_weights = log_weighted(log_density, size, rng)
    return points, special.softmax(log_weights)


def log_weighted(
    log_density: LogDensity, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """As `sample`, with log weights whose sum is in proportion to the density's integral."""
    mixture = _mixture(*_tempered(log_density, size, rng))
    ends = np.cumsum([count for *_, count in mixture])
    normals = np.array([sobol_normals(int(ends[-1]), size, rng) for _ in range(REPLICATES)])
    blocks = zip(mixture, np.split(normals, ends[:-1], axis=1), strict=True)
    points = np.concatenate([mean + block @ root.T for (mean, root, _), block in blocks], axis=1)
    flat = points.reshape(-1, size)
    log_weights = log_density(flat) - _log_mixture(mixture, flat)
    return points, log_weights.reshape(points.shape[:2])


def weighted_mean(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean of `values[replicate, point, quantity]`, and its standard error."""
    sums, masses = (weights[:, None] @ values)[:, 0], weights.sum(axis=1, keepdims=True)
    mean = sums.sum(axis=0)
    return mean, np.sqrt(len(sums)) * np.std(sums - masses * mean, axis=0, ddof=1)


def _tempered(log_density: LogDensity, size: int, rng: np.random.Generator) -> list[Floats]:
    """Equally weighted particles of start^(1 − power) · target^power: the flatter one, and at 1."""

    def start(points: Floats) -> Floats:
        return -0.5 * np.sum((points / _START) ** 2, axis=1)

    points = _START * sobol_normals(_PARTICLES, size, rng)
    excess, power = log_density(points) - start(points), 0.0
    stages: list[Floats] = []
    while power < 1:
        goal = 1.0 if stages else _FLATTER
        step = _longest_step(excess, goal - power)
        power = goal if step == goal - power else power + step
        kept = resample(special.softmax(step * excess)[None], _PARTICLES, rng)[0]
        points, excess = points[kept], excess[kept]
        for _ in range(_MOVES * (3 if power == goal else 1)):
            # Differences between particles have the target's shape; short ones follow a curve.
            reach = rng.choice([1.2, 0.6, 0.2, 0.04], (_PARTICLES, 1)) / size**0.5
            trials = points + reach * (rng.permutation(points) - rng.permutation(points))
            proposed = log_density(trials) - start(trials)
            odds = power * (proposed - excess) + start(trials) - start(points)
            moved = -rng.standard_exponential(_PARTICLES) < odds
            points[moved], excess[moved] = trials[moved], proposed[moved]
        if power == goal:
            stages.append(rng.permutation(points))
    return stages


def _longest_step(excess: Floats, left: float) -> float:
    """The rise in power that leaves half of the particles effective."""

    def spare(log_step: float) -> float:
        return 1 / np.sum(special.softmax(np.exp(log_step) * excess) ** 2) - len(excess) / 2

    if spare(np.log(left)) >= 0:
        return left
    return float(np.exp(optimize.brentq(spare, -700, np.log(left), xtol=0.01)))


def _mixture(flatter: Floats, particles: Floats) -> list[Component]:
    """Each count is a power of two, so that each component gets an even block of Sobol points."""
    mean, root = particles.mean(axis=0), _root(particles)
    wide = [(mean, 1.1 * root, 1024), (mean, 2 * root, 512), (mean, 1.5 * np.eye(len(mean)), 512)]
    return [*wide, *_local(particles), *_local(flatter)]


def _local(particles: Floats) -> Iterator[Component]:
    """Normals that tile the particles: each sits as far as it can from those before it."""
    white = particles @ np.linalg.inv(_root(particles)).T
    gaps = np.full(len(white), np.inf)
    for _ in range(_LOCAL):
        distances = np.sum((white - white[gaps.argmax()]) ** 2, axis=1)
        gaps = np.minimum(gaps, distances)
        near = particles[np.argsort(distances)[: 16 * white.shape[1]]]
        yield near.mean(axis=0), 1.5 * _root(near), 32


def _root(points: Floats) -> Floats:
    covariance = np.cov(points.T)
    return np.linalg.cholesky(covariance + np.diag(1e-9 * covariance.diagonal() + 1e-18))


def _log_mixture(mixture: list[Component], points: Floats) -> Floats:
    total = np.full(len(points), -np.inf)
    for mean, root, count in mixture:
        white = (points - mean) @ np.linalg.inv(root).T
        scale = np.log(count) - np.log(root.diagonal()).sum()
        total = np.logaddexp(total, scale - 0.5 * np.vecdot(white, white))
    return total
