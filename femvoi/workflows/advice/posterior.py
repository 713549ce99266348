"""The posterior of a real bridge, in replicates whose scatter is its sampling error."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

import numpy as np
from scipy import special

from femvoi.arrays import Floats
from femvoi.chain.loop import simulate
from femvoi.deterioration.events import Events
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.deterioration.timeline import Timeline
from femvoi.inference.filters.filter import Filter
from femvoi.inference.filters.particles import Particles
from femvoi.inference.filters.refit import Refit
from femvoi.inference.filters.resampling import resample
from femvoi.inference.likelihood import Likelihoods, Problem, log_posterior
from femvoi.inference.observations import Observations
from femvoi.inference.samplers import tempering
from femvoi.inference.samplers.tempering import REPLICATES
from femvoi.reliability.risk import Risk, mean_rates

_PARTICLES = 2048
_FEW = 256  # points of each replicate whose Kalman states are kept
_NEGLIGIBLE = 1e-9  # the probability of a place whose points are dropped


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted `paths`, which hold the replicates one after the other, each with as many points."""

    paths: Paths

    @property
    def weights(self) -> Floats:
        """The points' weights: [replicate, point]."""
        return self.paths.weights.reshape(REPLICATES, -1)

    def replicates(self) -> Iterator[Paths]:
        for own in np.arange(self.weights.size).reshape(self.weights.shape):
            paths = self.paths[own]
            weights = paths.weights if paths.weights.any() else np.ones(len(own))
            yield replace(paths, weights=weights / weights.sum())

    def hazards(self, risk: Risk) -> tuple[Floats, Floats]:
        """Hazards [condition, year] given survival (Kamariotis et al., eq. 19), and errors."""
        rates = np.array([mean_rates(risk.expected_rates(p), p.weights) for p in self.replicates()])
        # A replicate counts in each year by its weight, and its chance of lasting until then.
        masses, lasting = self.weights.sum(axis=1), np.log1p(-np.minimum(rates, 1 - 1e-7))
        logs = np.log(masses + 1e-300)[:, None, None] + lasting.cumsum(axis=-1) - lasting
        weights = special.softmax(logs, axis=0)
        means = np.sum(weights * rates, axis=0)
        errors = REPLICATES**0.5 * np.std(weights * (rates - means), axis=0, ddof=1)
        return np.minimum(means, 1), errors

    def by_year(
        self, dated: Deterioration, events: Events, exposures: Floats, years: int, seed: int
    ) -> "Posterior":
        """The posterior with the events' damage by year, in place of by `dated` step.

        The last year gains those that are still to come: each process's in `exposures` years.
        """
        if (sudden := dated.sudden_at(self.paths.sudden, np.arange(1.0, years + 1))) is None:
            sudden = np.zeros((len(self.paths), years, events.entries), np.float32)
        rng = np.random.default_rng(seed)
        for process, exposure in zip(events.processes, exposures * bool(years), strict=True):
            if (counts := rng.poisson(process.rate * exposure, len(sudden))).any():
                sudden[:, -1, process.entries] += process.totals(counts, rng)
        return Posterior(replace(self.paths, sudden=sudden))


@dataclass(frozen=True, eq=False)
class Subsample:
    """A few of a posterior's points, with the Kalman states after the last record."""

    weights: Floats  # [replicate, point]
    states: dict[Observations, Floats]  # [point, state]
    paths: Paths
    best: int  # the point of the highest density
    best_normals: Floats  # its laws' parameters as standard normals of the prior


def posterior_of(
    risk: Risk, observations: Sequence[Observations], now: float, rng: np.random.Generator
) -> Posterior:
    """Takes the observations through the yearly loop, to the end of the year that holds `now`."""
    growth, lives = risk.deterioration, 1
    arrivals = growth.events.arrivals(risk.years)
    filter: Filter = Refit(risk, Problem(growth), partial(_tempered, rng))
    if isinstance(timeline := growth.events, Timeline):  # a particle filter for each replicate
        lives, arrivals = REPLICATES, timeline.arrivals(len(timeline.steps))
        seen = np.repeat(timeline.seen[None], lives, axis=0)
        filter = Particles(risk, list(observations), seen, _PARTICLES, int(rng.integers(2**63)))
    for _ in islice(simulate(filter, observations, lives, arrivals), math.ceil(now - 1e-9) + 1):
        pass
    paths = Paths.joined([filter.posterior(life) for life in range(lives)])
    posterior = Posterior(paths.scaled(1 / lives))
    return _with_effective_size(posterior, growth, now) if lives > 1 else posterior


def subsample(problem: Problem, posterior: Posterior, rng: np.random.Generator) -> Subsample:
    weights, growth = posterior.weights, problem.deterioration
    kept = resample(weights, _FEW, rng) + weights.shape[1] * np.arange(REPLICATES)[:, None]
    few = Likelihoods(posterior.paths[kept.ravel()])
    normals = np.zeros((len(few.paths), _law_parameters(growth)))
    for k, prior in enumerate(growth.priors[: normals.shape[1]]):
        normals[:, k] = prior.to_normal(few.paths.parameters[:, k])
    best = int((few.absorb(problem) - 0.5 * np.vecdot(normals, normals)).argmax())
    states = {data: own[0] for data, own in few.states.items()}
    shares = np.repeat(weights.sum(axis=1, keepdims=True) / _FEW, _FEW, axis=1)
    return Subsample(shares, states, few.paths, best, normals[best])


def _with_effective_size(posterior: Posterior, growth: Deterioration, now: float) -> Posterior:
    """The posterior with its size judged by the mean damage's error, as particles repeat."""
    paths, weights = posterior.paths, posterior.weights
    damage = growth.damage_of(paths, np.array([now])).reshape(*weights.shape, -1)
    mean, error = tempering.weighted_mean(damage, weights)
    variance, _ = tempering.weighted_mean((damage - mean) ** 2, weights)
    varies = error > 1e-9 * (1 + mean)
    size = np.min(variance[varies] / error[varies] ** 2, initial=paths.effective)
    return Posterior(replace(paths, independent=float(size)))


def _law_parameters(growth: Deterioration) -> int:
    return sum(len(entry.priors) for entry in growth.entries)


def _tempered(rng: np.random.Generator, problem: Problem) -> Paths:
    """A posterior for each place of the damage, weighted by its marginal likelihood.

    One sampler across the places could lose a place for good while the data are still tempered.
    """
    growth, parts = problem.deterioration, []
    size, counts = _law_parameters(growth), [e.places for e in growth.entries if e.places > 1]
    for place in product(*(special.ndtri((np.arange(n) + 0.5) / n) for n in counts)):

        def placed(points: Floats, place: tuple[float, ...] = place) -> Floats:
            own = np.broadcast_to(place, (*points.shape[:-1], len(place)))
            return np.concatenate([points[..., :size], own], axis=-1)

        def log_density(points: Floats, place: tuple[float, ...] = place) -> Floats:
            spare = points[:, size:]  # the sampler needs two coordinates
            rest = 0.5 * (np.dot(place, place) - np.vecdot(spare, spare))
            return log_posterior(problem, placed(points)) + rest

        points, log_weights = tempering.log_weighted(log_density, max(size, 2), rng)
        parts.append((placed(points), log_weights))
    shares = special.softmax([special.logsumexp(log_weights) for _, log_weights in parts])
    likely = (part for part, share in zip(parts, shares, strict=True) if share > _NEGLIGIBLE)
    points, log_weights = (np.hstack(own) for own in zip(*likely, strict=True))
    parameters = growth.parameters_at(points.reshape(log_weights.size, -1))
    return Paths(parameters, special.softmax(log_weights).ravel())
