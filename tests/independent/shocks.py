"""Sudden damage: Poisson events of lognormal size, which count in the risk of their own year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, poisson

from tests.independent.bounds import renewal_cost
from tests.independent.bridge import (
    chance_of_failure,
    costs,
    damage_at,
    failure_curve,
    log_sd,
    lognormal,
    quadrature,
)


@dataclass(frozen=True)
class Shocks:
    """With a `correlation` of their sizes, an event strikes all entries, and otherwise one."""

    rate: float
    mean: float
    cv: float
    correlation: float | None = None


class Costs(NamedTuple):
    no_repair: float
    prior_cost: float
    prior_cost_with_renewal: float  # of a bridge that is new today
    informed_cost: float  # knowing the parameters, and each shock as it comes


def on_a_lattice(bridge, shocks, repair, points=2**10, nodes=241, top=60.0, seed=0):
    """For one entry, with the shocks' sum on `nodes` even steps from 0 to `top`."""
    gradual, weights = quadrature(bridge, points, seed)
    sums = np.linspace(0, top, nodes)
    step = _transition(shocks, sums)
    chances = [
        chance_of_failure(bridge, gradual[:, None, year] + sums[:, None])
        for year in range(bridge.years)
    ]

    standing, curve = np.outer(weights, sums == 0), []
    for chance in chances:
        standing = standing @ step
        curve.append(np.sum(standing * chance))
        standing = standing * (1 - chance)
    curve = np.array(curve)

    ahead = 0.0
    for chance in reversed(chances):
        waiting = (chance * bridge.failure + (1 - chance) * ahead) @ step.T * bridge.discount[1]
        ahead = np.minimum(repair, waiting)

    plans = costs(bridge, curve, repair)
    renewed = renewal_cost(bridge, repair, curve, curve)
    return Costs(plans[-1], plans.min(), renewed, weights @ ahead[:, 0])


def simulated(bridge, shocks, repair, lives=2**18, seed=0):
    """(Cost, error) of no repair, of the best plan, and of foreseeing every shock."""
    random, each = np.random.default_rng(seed), []
    for count in np.diff([*range(0, lives, 2**13), lives]):
        damage = damage_at(bridge, random.normal(size=(count, 2 * len(bridge.entries))))
        damage += _yearly_shocks(shocks, damage.shape, random).cumsum(axis=1)
        each.append(costs(bridge, failure_curve(chance_of_failure(bridge, damage)), repair))
    each = np.concatenate(each)
    plans = (each[:, -1], each[:, each.mean(axis=0).argmin()], each.min(axis=1))
    return [(plan.mean(), plan.std() / np.sqrt(lives)) for plan in plans]


def _yearly_shocks(shocks, shape, random):
    shared, rho = shocks.correlation is not None, shocks.correlation or 0
    one_for_all = (*shape[:-1], 1)
    counts = random.poisson(shocks.rate, one_for_all if shared else shape)
    total = np.zeros(shape)
    for earlier in range(counts.max()):
        struck = (counts > earlier).any(axis=-1)
        common, own = (random.normal(size=(struck.sum(), size)) for size in (1, shape[-1]))
        sizes = lognormal(shocks.mean, shocks.cv, np.sqrt(rho) * common + np.sqrt(1 - rho) * own)
        total[struck] += sizes * (counts[struck] > earlier)
    return total


def _transition(shocks, sums):
    """The chances of going from one sum to another in a year. The last takes all beyond it."""
    edges = (sums[1:] + sums[:-1]) / 2
    below = norm.cdf(np.log(edges / lognormal(shocks.mean, shocks.cv, 0)) / log_sd(shocks.cv))
    size = np.diff([0, *below, 1])
    one = np.zeros((len(sums), len(sums)))
    for start in range(len(sums)):
        np.add.at(one[start], np.minimum(start + np.arange(len(sums)), len(sums) - 1), size)
    return sum(poisson.pmf(n, shocks.rate) * np.linalg.matrix_power(one, n) for n in range(12))
