"""Small probabilities as products of large ones: subset simulation, with likelihoods.

A population of standard normal points is led in steps, first into the inequalities that are
known to hold, then up the likelihood, and last into failure. Each step weights the points, keeps
a tenth as seeds and regrows the population by Markov chains; the mean weights multiply to the
probability. The population is divided into runs that never exchange points, and their scatter
gives a standard error that includes the chains' correlation.
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from femvoi.arrays import Floats
from femvoi.errors import FemvoiWarning, InputError

RUNS = 25
_CHAIN = 10  # points grown from each seed
_KEPT = 0.15  # the share of the population that passes a level
_MOST_STEPS = 30  # which reaches probabilities of 1e-25
_KNOWN, _LOG_LIKELIHOOD, _MARGIN = range(3)


def split(
    scores: Callable[[Floats], Floats], dimension: int, samples: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each run's log evidence, and its probability of failure given the information.

    `scores(u[variable, point])` has three rows: the margin of the known inequalities, the
    log-likelihood, and the margin of failure.
    """
    size = RUNS * _CHAIN * -(-samples // (RUNS * _CHAIN))
    population = _Population(scores, rng.standard_normal((dimension, size)), rng)
    if not (population.descend(_KNOWN) and population.temper()):
        raise InputError("the information is impossible under this model, or all but impossible")
    log_evidence, population.log_mass = population.log_mass, np.zeros(RUNS)
    if population.descend(_MARGIN):
        return log_evidence, np.exp(population.log_mass)
    bound = max(np.exp(population.log_mass).mean(), 1e-300) * 3 / size
    message = f"no failure was found, so 0 is given; its probability is below about {bound:.0e}"
    warnings.warn(message, FemvoiWarning, stacklevel=3)
    return log_evidence, np.zeros(RUNS)


class _Population:
    """Points from φ(u) L(u)^temperature, within both levels. Each run's points are adjacent."""

    def __init__(self, score: Callable[[Floats], Floats], u: Floats, rng: np.random.Generator):
        self.score, self.rng = score, rng
        self.u, self.scores = u, score(u)
        self.levels = {_KNOWN: np.inf, _MARGIN: np.inf}
        self.temperature, self.step = 0.0, 1.0
        self.own_steps = np.full(len(u), 0.5)
        self.log_mass = np.zeros(RUNS)

    def descend(self, row: int) -> bool:
        """Lower the level of a margin to zero; False if it cannot get there."""
        for _ in range(_MOST_STEPS):
            margins = self.scores[row]
            level = max(float(np.quantile(margins, _KEPT, method="lower")), 0.0)
            if level > 0 and level == margins.max():  # a plateau
                if level == margins.min():
                    return False
                level = max(float(margins[margins < level].max()), 0.0)
            self.levels[row] = level
            weights = (margins <= level).astype(float)
            self._weigh(weights)
            if not (weights.all() or (row == _MARGIN and level == 0)):
                self._regrow(weights)
            if level == 0:
                return True
        return False

    def temper(self) -> bool:
        """Raise the likelihood to its full power, in steps that keep half the points useful."""
        for _ in range(4 * _MOST_STEPS):
            logs = self.scores[_LOG_LIKELIHOOD]
            if not np.isfinite(top := logs.max()):
                return False
            left = 1 - self.temperature
            rise = _rise(logs[np.isfinite(logs)] - top, left)
            self.temperature = 1.0 if rise == left else self.temperature + rise
            weights = np.exp(rise * (logs - top))
            self._weigh(weights)
            self.log_mass += rise * top
            if logs.min() < top:
                self._regrow(weights)
            if self.temperature == 1:
                return True
        return False

    def _weigh(self, weights: Floats) -> None:
        with np.errstate(divide="ignore"):
            self.log_mass = self.log_mass + np.log(weights.reshape(RUNS, -1).mean(axis=1))

    def _regrow(self, weights: Floats) -> None:
        seeds = self._seeds(weights)
        self.u, self.scores = self.u[:, seeds], self.scores[:, seeds]
        # Steps along the seeds' principal axes, short where they are thin, follow a narrow ridge.
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(self.u)))
        spread = np.sqrt(np.maximum(variances, 1e-16))[:, None]
        chain = [(self.u, self.scores)]
        for _ in range(_CHAIN - 1):
            moved = self._shaken(axes.T @ self.u, np.minimum(self.step * spread, 1.0))
            self.step = min(self.step * self._try(axes @ moved), 10.0)
            if self.step < 0.2:  # a curved ridge, which should not hold back the other variables
                self._sweep()
            chain.append((self.u, self.scores))
        self.u, self.scores = (
            np.stack(states, axis=-1).reshape(len(states[0]), -1)
            for states in zip(*chain, strict=True)
        )

    def _sweep(self) -> None:
        for variable, step in enumerate(self.own_steps):
            moved = self.u.copy()
            moved[variable] = self._shaken(moved[variable], step)
            self.own_steps[variable] = min(step * self._try(moved), 1.0)

    def _shaken(self, u: Floats, step: Floats) -> Floats:
        """A Crank–Nicolson step, which leaves the standard normal as it is."""
        return np.sqrt(1 - step**2) * u + step * self.rng.standard_normal(u.shape)

    def _try(self, u: Floats) -> float:
        """Move each point or not, by Metropolis; return the factor by which to adapt the step."""
        scores = self.score(u)
        accept = np.all([scores[row] <= level for row, level in self.levels.items()], axis=0)
        if self.temperature:
            gain = self.temperature * (scores[_LOG_LIKELIHOOD] - self.scores[_LOG_LIKELIHOOD])
            accept &= gain > -self.rng.exponential(size=len(gain))
        self.u, self.scores = np.where(accept, u, self.u), np.where(accept, scores, self.scores)
        return float(np.exp(accept.mean() - 0.4))

    def _seeds(self, weights: Floats) -> np.ndarray:
        """Systematic resampling within each run."""
        totals = weights.reshape(RUNS, -1).cumsum(axis=1)
        length = totals.shape[1]
        count, seeds = length // _CHAIN, []
        for own in range(RUNS):
            # A run that has died out counts as zero for good, and only needs valid points.
            run = own if totals[own, -1] > 0 else int(totals[:, -1].argmax())
            marks = (np.arange(1, count + 1) - self.rng.random()) / count * totals[run, -1]
            seeds.append(run * length + np.searchsorted(totals[run], marks))
        return np.concatenate(seeds)


def _rise(logs: Floats, most: float) -> float:
    """The power of the likelihood that halves the effective sample size, or else `most`."""

    def excess(log_power: float) -> float:
        weights = np.exp(np.exp(log_power) * logs)
        return weights.sum() ** 2 / (weights @ weights) / len(logs) - 0.5

    if excess(np.log(most)) >= 0:
        return most
    return float(np.exp(brentq(excess, np.log(0.1 / -logs.min()), np.log(most), xtol=0.05)))
