"""Expected costs without information and with perfect information. The VPPI is their difference."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tests.independent.bridge import chance_of_failure, costs, failure_curve, quadrature


class Bounds(NamedTuple):
    prior_cost: float
    informed_cost: float

    @property
    def vppi(self):
        return self.prior_cost - self.informed_cost


@dataclass(frozen=True)
class Action:
    """Taken at the end of some year, it removes entries' damage or scales the load for good."""

    cost: float = 0.0
    cost_a_year: float = 0.0
    removes: tuple = ()  # entries, from 0
    load: float = 1.0


def one_repair(bridge, repair, points=2**15, seed=0):
    """A repair ends all risk."""
    curves, weights = _curves(bridge, points, seed)
    each = costs(bridge, curves, repair)
    return Bounds((weights @ each).min(), weights @ each.min(axis=1))


def renewal(bridge, repair, points=2**15, seed=0):
    """A repair starts a bridge of age 0, with fresh parameters."""
    curves, weights = _curves(bridge, points, seed)
    new, _ = _curves(replace(bridge, age=0), points, seed)
    return Bounds(
        renewal_cost(bridge, repair, weights @ curves, weights @ new),
        weights @ renewal_cost(bridge, repair, curves, new, weights),
    )


def renewal_cost(bridge, repair, curves, new, weights=1.0):
    """The least cost for an owner who knows today's failure curve, and each new bridge's."""
    later = [0.0]  # the expected cost of a new bridge, by the years that are left
    for left in range(1, bridge.years + 1):
        # The infinite cost forbids a repair before the bridge is a year old.
        price = repair + np.array([np.inf, *later[:0:-1]])
        later.append(np.sum(weights * costs(bridge, new[..., :left], price).min(axis=-1)))
    return costs(bridge, curves, repair + np.array(later[:0:-1])).min(axis=-1)


def several_actions(bridge, repair, actions, points=2**12, seed=0):
    """By trying every year, or never, for each action and for the repair.

    As damage only grows, lifting an action before the repair is not tried.
    """
    damage, weights = quadrature(bridge, points, seed)
    years, discount = bridge.years, bridge.discount
    chances = {}
    for in_force in product((False, True), repeat=len(actions)):
        left, load = damage.copy(), 1.0
        for action in (action for action, on in zip(actions, in_force, strict=True) if on):
            left[..., list(action.removes)] = 0
            load *= action.load
        chances[in_force] = chance_of_failure(bridge, left, load).T.copy()

    prior, informed = np.inf, np.full(points, np.inf)
    for starts in product(range(years + 1), repeat=len(actions)):  # T stands for never
        plan = [chances[tuple(start <= j for start in starts)][j] for j in range(years)]
        each = costs(bridge, failure_curve(np.transpose(plan)), repair)
        for action, start in zip(actions, starts, strict=True):
            if start < years:
                each += action.cost * discount[start]
                each[:, start + 1 :] += action.cost_a_year * np.cumsum(discount[start:-1])
        prior = min(prior, (weights @ each).min())
        informed = np.minimum(informed, each.min(axis=1))
    return Bounds(prior, weights @ informed)


def _curves(bridge, points, seed):
    damage, weights = quadrature(bridge, points, seed)
    return failure_curve(chance_of_failure(bridge, damage)), weights
