"""Small random decision problems, and the cost of a plan in the slowest and plainest way."""

from itertools import product

import numpy as np

from femvoi.decision.actions import Action, States
from femvoi.decision.lives import Beliefs, Lives
from femvoi.decision.problem import REPAIRED, Decision
from femvoi.reliability.hazard import failure_curves

WORKS = Action("works", cost=40.0, removes=frozenset({0}))
LIMIT = Action("limit", yearly=8.0, factor=1.1)
SIGNS = Action("signs", cost=6.0, yearly=3.0, factor=1.05, failure=7e5)
CLOSURE = Action("closure", yearly=60.0, failure=1e5)
CHOICES = {
    "repair alone": (),
    "works": (WORKS,),
    "free restrictions": (LIMIT, CLOSURE),
    "all kinds": (WORKS, LIMIT, SIGNS),
}


def decision_of(actions=(), years=5, entries=2, **changes):
    states = States(tuple(actions), entries)
    given = {"failure": 1e6, "repair": 120.0, "discount_rate": 0.1} | changes
    return Decision(years, states=states, intact_rates=(1e-7,) * len(states), **given)


def random_rates(decision, lives, rng, scale=1.0):
    """[life, condition, year]: mostly rising, and lower under every action."""
    steps = rng.normal(0.5, 0.7, (lives, 1, decision.years)).cumsum(axis=-1)
    rates = np.exp(rng.normal(-12, 1, (lives, 1, 1)) + steps)
    relief = rng.uniform(0.05, 0.8, (lives, len(decision.states.conditions), 1))
    relief[:, 0] = 1
    return np.minimum(scale * rates * relief, 0.5).astype(np.float32)


def random_lives(decision, count, rng, scale=1.0, noise=0.7):
    """Their owners misjudge the hazards anew each year."""
    rates, weights = random_rates(decision, count, rng, scale), rng.uniform(0.5, 1.5, count)
    errors = np.exp(noise * rng.standard_normal((count, decision.years, 1, 1)))
    beliefs = Beliefs.from_curves(failure_curves(np.minimum(rates[:, None] * errors, 0.5)))
    return Lives(rates, weights / weights.sum(), beliefs)


def every_plan(decision, years):
    for length in range(years + 1):
        for states in product(range(len(decision.states)), repeat=length):
            yield (*states, *[REPAIRED] * (years - length))


def rate_in(decision, state, rates, year):
    condition = decision.states.condition_numbers[state]
    return decision.intact_rates[state] if condition < 0 else float(rates[condition, year])


def plan_cost(decision, plan, rates, start=0, survival=True):
    """For `rates[condition, year]`, from the state `start`. A forbidden plan costs infinity."""

    def in_force(state):
        return {decision.states.actions[k] for k in np.flatnonzero(decision.states.in_force[state])}

    total, standing, before = 0.0, 1.0, in_force(start)
    for year, state in enumerate(plan):
        worth = (1 + decision.discount_rate) ** -year
        if state == REPAIRED:
            return total + worth * decision.repair if year >= decision.earliest else np.inf
        now, rate = in_force(state), rate_in(decision, state, rates, year)
        if any(action.yearly is None for action in before - now):
            return np.inf
        if rate >= decision.cap and year >= decision.earliest:
            return np.inf
        total += worth * (sum(a.cost for a in now - before) + sum(a.yearly or 0 for a in now))
        loss = min((a.failure for a in now if a.failure is not None), default=decision.failure)
        total += worth / (1 + decision.discount_rate) * standing * rate * loss
        standing, before = standing * (1 - rate * survival), now
    return total
