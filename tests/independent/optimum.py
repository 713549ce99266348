"""The exact optimum under free inspections, for one entry whose B is known.

The posterior of ln A is then normal, with a variance that depends on the year alone. Its mean is
the whole state, so backward induction on a grid of it values any policy without sampling.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tests.independent.bridge import chance_of_failure, costs, damage_at, failure_curve, log_sd

THRESHOLDS = np.logspace(-6, -1, 201)


class Values(NamedTuple):
    prior_cost: float
    vppi: float
    optimal: float  # the VoI of each policy
    look_ahead: float
    threshold: float


def solve(bridge, inspections, repair, nodes=801):
    """`nodes` is odd, so that the prior's mean is one of them. B is taken at its mean."""
    (entry,) = bridge.entries
    grid = np.linspace(-7, 7, nodes)  # ln A, in standard deviations of its prior
    damage = damage_at(bridge, np.column_stack([grid, 0 * grid]))
    curves = failure_curve(chance_of_failure(bridge, damage))
    made = np.arange(bridge.years + 1) // inspections.interval
    variance = 1 / (1 + made * (log_sd(entry.A[1]) / log_sd(inspections.cv)) ** 2)

    def expected(values, variance):
        """The mean of `values` under a normal about each node."""
        if variance == 0:
            return values
        sd = np.sqrt(variance) / (grid[1] - grid[0])
        return gaussian_filter1d(values, sd, axis=0, mode="nearest", truncate=7)

    # A life's whole expected cost if it has had no repair yet: the optimal policy's in the first
    # column, look-ahead's in the second, and then each threshold's.
    never = expected(costs(bridge, curves, repair)[:, -1:], variance[-1])
    cost = np.tile(never, 2 + len(THRESHOLDS))
    beliefs = {each: expected(curves, each) for each in set(variance)}
    for year in reversed(range(bridge.years)):
        waiting = expected(cost, variance[year] - variance[year + 1])
        belief = beliefs[variance[year]]
        believed = costs(bridge, belief, repair)
        now = believed[:, year]
        standing = 1 - belief[:, :year].sum(axis=1, keepdims=True)
        reached = belief[:, year, None] >= THRESHOLDS * standing
        optimal, ahead = now <= waiting[:, 0], now <= believed[:, year + 1 :].min(axis=1)
        due = np.column_stack([optimal, ahead, reached])
        cost = np.where(due, now[:, None], waiting)

    middle = nodes // 2
    prior_cost = believed[middle].min()
    informed = expected(costs(bridge, curves, repair).min(axis=1), 1.0)[middle]
    voi = prior_cost - cost[middle]
    return Values(prior_cost, prior_cost - informed, voi[0], voi[1], voi[2:].max())
