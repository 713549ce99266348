"""The VoI of the look-ahead policy, with posteriors as weights on a fixed set of points."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from tests.independent.bounds import one_repair
from tests.independent.bridge import (
    chance_of_failure,
    costs,
    failure_curve,
    log_frequencies,
    log_sd,
    quadrature,
    widened,
)


@dataclass(frozen=True)
class Frequencies:
    """One record a year, whose ln f has a discrepancy and the identification's white error."""

    modes: int = 6
    bias: float = 0.02
    drift: float = 0.001
    scatter: float = 0.005
    correlation: float = 0.8
    identification: float = 0.0006

    def whitened(self, bridge, damage):
        """The data's means, turned so that their errors are independent standard normals."""
        years = np.arange(1, bridge.years + 1)
        in_time = self.bias**2 + self.drift**2 * np.minimum.outer(years, years)
        in_time += self.scatter**2 * np.eye(bridge.years)
        between_modes = self.correlation + (1 - self.correlation) * np.eye(self.modes)
        covariance = np.kron(in_time, between_modes)
        covariance += self.identification**2 * np.eye(len(covariance))
        means = log_frequencies(bridge, damage, self.modes)
        means -= log_frequencies(bridge, 0 * damage[:1], self.modes)
        # The factor is triangular, so no year draws on a later one.
        flat = np.linalg.solve(np.linalg.cholesky(covariance), means.reshape(len(means), -1).T)
        return flat.T.reshape(means.shape)


@dataclass(frozen=True)
class Inspections:
    """Every entry's damage with a lognormal error, at the end of every `interval` years."""

    interval: int = 6
    cv: float = 0.5

    def whitened(self, bridge, damage):
        made = np.arange(1, bridge.years + 1) % self.interval == 0
        return made[:, None] * np.log(damage) / log_sd(self.cv)


def voi(bridge, sources, repairs, lives=2**13, points=2**12, seed=0):
    """(VoI, error) at each repair cost. The error leaves out that of the posteriors' points."""

    def data_and_curves(damage):
        data = np.concatenate([source.whitened(bridge, damage) for source in sources], axis=-1)
        return data, failure_curve(chance_of_failure(bridge, damage))

    random = np.random.default_rng(seed)
    damage, prior = quadrature(bridge, points, seed)
    predicted, curves = data_and_curves(damage)
    damage, weights = widened(bridge, random.normal(size=(lives, 2 * len(bridge.entries))))
    means, true_curves = data_and_curves(damage)
    data = means + random.normal(size=means.shape)
    blocks = np.array_split(data, max(lives // 64, 1))
    chosen = [_repair_years(bridge, repairs, block, predicted, curves, prior) for block in blocks]

    results = []
    for repair, years in zip(repairs, np.concatenate(chosen, axis=1), strict=True):
        each = costs(bridge, true_curves, repair)
        unmonitored = each[:, costs(bridge, prior @ curves, repair).argmin()]
        saving = weights * (unmonitored - each[np.arange(lives), years])
        # What perfect information saves on the same lives is a control variate of known mean.
        vppi = one_repair(bridge, repair, 8 * points, seed).vppi
        control = weights * (unmonitored - each.min(axis=1)) - vppi
        saving -= np.polyfit(control, saving, 1)[0] * control
        results.append((saving.mean(), saving.std() / np.sqrt(lives)))
    return results


def _repair_years(bridge, repairs, data, predicted, curves, prior):
    """By repair cost and life: the first year in which no later plan is believed cheaper, or T."""
    chosen = np.full((len(repairs), len(data)), bridge.years)
    log_posterior = np.tile(np.log(prior), (len(data), 1))
    for year in range(bridge.years):
        belief = softmax(log_posterior, axis=1) @ curves
        for years, repair in zip(chosen, repairs, strict=True):
            believed = costs(bridge, belief, repair)
            due = believed[:, year] <= believed[:, year + 1 :].min(axis=1)
            years[due & (years == bridge.years)] = year
        coming = predicted[:, year]
        log_posterior += data[:, year] @ coming.T - np.sum(coming**2, axis=1) / 2
    return chosen
