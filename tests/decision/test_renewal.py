"""The renewal equation against simulating one bridge after another."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from femvoi.decision.policies import POLICIES
from femvoi.decision.problem import REPAIRED
from femvoi.decision.renewal import outcomes_of, yearly_failures
from femvoi.decision.totals import totals_of
from tests.decision import toys

YEARS, POOL, OWNERS = 7, 32, 20_000
DECISION = toys.decision_of(
    [replace(toys.WORKS, cost=25.0), toys.LIMIT], YEARS, repair=40.0, renews=True
)


def simulated(rule, setting, today, new, rng):
    """[owner]: the cost, and whether each action was ever taken. Also the yearly failures."""
    costs, taken, failures = np.zeros(OWNERS), np.zeros((OWNERS, 3), bool), np.zeros(YEARS)
    starts = np.zeros(OWNERS, int)  # of each owner's next bridge
    for year, lives, left in [(0, today, None), *((y, new, YEARS - y) for y in range(YEARS))]:
        owners = np.flatnonzero(starts == year)
        drawn, plans = (
            rng.choice(POOL, len(owners), p=lives.weights),
            rule.plans(lives, setting, left),
        )
        for life, (plan, rates) in enumerate(zip(plans, lives.rates, strict=True)):
            own, lasted = owners[drawn == life], plan[plan != REPAIRED]
            costs[own] += (
                toys.plan_cost(DECISION, plan, rates) / (1 + DECISION.discount_rate) ** year
            )
            taken[own] |= [REPAIRED in plan, *DECISION.states.in_force[lasted].any(axis=0)]
            for age, state in enumerate(lasted):
                failures[year + age] += len(own) * toys.rate_in(DECISION, state, rates, age)
            starts[own] = year + len(lasted)
    return costs, taken, failures / OWNERS


@pytest.mark.parametrize("name", POLICIES)
def test_the_recursion_equals_simulating_the_renewals(name):
    rng = np.random.default_rng(0)
    today, new = (toys.random_lives(DECISION, POOL, rng, scale) for scale in (1.5, 0.7))
    rule = POLICIES[name].fit(DECISION, today, new)
    totals, settings = rule.totals(today, new), len(rule.settings)
    found = outcomes_of(DECISION, totals[None], settings, np.ones(1))
    best = found.costs[0].argmin()
    costs, taken, failures = simulated(rule, best, today, new, rng)
    error = 3.5 / OWNERS**0.5
    assert found.costs[0, best] == approx(costs.mean(), abs=error * costs.std())
    assert found.chances[0, best] == approx(taken.mean(axis=0), abs=error / 2)
    assert yearly_failures(DECISION, totals, settings, best) == approx(failures, rel=0.05)

    once = replace(DECISION, renews=False)
    first = totals_of(once.stage(), rule.plans(today, best), today, False)[None, :, None]
    alone = outcomes_of(once, first, 1, np.ones(1)).costs[0, 0]
    assert alone != approx(costs.mean(), abs=error * costs.std())


def test_the_groups_of_a_renewal_average_to_the_whole_and_scatter_as_its_error():
    rng, sizes = np.random.default_rng(0), np.full(16, POOL)
    groups = [toys.random_lives(DECISION, POOL, rng) for _ in range(16 * 40)]
    rule = POLICIES["look-ahead"].fit(DECISION, groups[0], groups[0])
    totals = np.reshape([rule.totals(g, g) for g in groups], (40, 16, -1, 1 + YEARS, YEARS))
    costs = np.array([outcomes_of(DECISION, own, 1, sizes).costs[:, 0] for own in totals])
    whole = outcomes_of(DECISION, totals[0].mean(axis=0)[None], 1, np.ones(1)).costs
    assert costs[0].mean() == approx(whole[0, 0])
    assert costs.std(axis=1, ddof=1).mean() / 4 == approx(costs.mean(axis=1).std(ddof=1), rel=0.3)
