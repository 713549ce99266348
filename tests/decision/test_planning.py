"""Backward induction against trying every plan, and yearly totals against adding up by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from femvoi.decision.costs import Prices
from femvoi.decision.lives import Lives
from femvoi.decision.planning import best_plans
from femvoi.decision.problem import REPAIRED
from femvoi.decision.renewal import outcomes_of
from femvoi.decision.totals import INSPECTIONS, totals_of
from tests.decision import toys

LIMITS = {"plain": {}, "a cap": {"cap": 3e-5}, "not at once": {"earliest": 1, "cap": 1e-5}}


def outcomes(decision, plans, lives):
    totals = totals_of(decision.stage(), np.array(plans, np.int8), lives, decision.renews)
    return outcomes_of(decision, totals[None, :, None], 1, np.ones(1))


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("choices", toys.CHOICES)
def test_no_plan_costs_less_than_the_best(choices, limits):
    decision = toys.decision_of(toys.CHOICES[choices], years=3, repair=70.0, **LIMITS[limits])
    rates = toys.random_rates(decision, 12, np.random.default_rng(0), scale=2)
    plans = best_plans(decision.stage(), rates)
    assert len(np.unique(plans, axis=0)) > 1
    for plan, own in zip(plans, rates, strict=True):
        least = min(toys.plan_cost(decision, other, own) for other in toys.every_plan(decision, 3))
        assert toys.plan_cost(decision, plan, own) == approx(least, rel=1e-4)


@pytest.mark.parametrize(
    ("actions", "failure", "tolerance"), [((), 160.0, 1e-6), ((toys.WORKS, toys.LIMIT), 1e3, 5e-3)]
)
def test_the_best_plan_where_failure_is_likely(actions, failure, tolerance):
    """With several states it takes survival as certain, which matters little to the choice."""
    decision = toys.decision_of(actions, years=3, failure=failure, repair=100.0)
    rates = toys.random_rates(decision, 48, np.random.default_rng(1), scale=4e6 / failure)
    for plan, own in zip(best_plans(decision.stage(), rates), rates, strict=True):
        least = min(toys.plan_cost(decision, other, own) for other in toys.every_plan(decision, 3))
        assert toys.plan_cost(decision, plan, own) == approx(least, rel=tolerance)


@pytest.mark.parametrize("entries", [1, 2])
def test_totals_give_the_cost_and_the_chance_of_each_action(entries):
    rng, decision = (
        np.random.default_rng(0),
        toys.decision_of(toys.CHOICES["all kinds"], 4, entries),
    )
    rates, weights = toys.random_rates(decision, 200, rng, scale=1e3), rng.dirichlet(np.ones(200))
    every = np.array(list(toys.every_plan(decision, 4)))
    allowed = [plan for plan in every if toys.plan_cost(decision, plan, rates[0]) < np.inf]
    plans = rng.choice(allowed, 200)
    found = outcomes(decision, plans, Lives(rates, weights))
    costs = [toys.plan_cost(decision, *own) for own in zip(plans, rates, strict=True)]
    assert found.costs[0, 0] == approx(weights @ costs, rel=1e-6)
    taken = (decision.states.in_force[plans] & (plans != REPAIRED)[..., None]).any(axis=1)
    repaired = plans[:, -1] == REPAIRED
    assert found.chances[0, 0] == approx(weights @ np.column_stack([repaired, taken]))
    harmless = replace(decision, intact_rates=(0.0,) * len(decision.states))
    spent = [toys.plan_cost(harmless, plan, 0 * rates[0]) for plan in plans]
    assert found.spent[0, 0].sum() == approx(weights @ spent)


def test_planned_inspections_outlast_a_repair_and_those_by_alarm_do_not():
    decision = toys.decision_of(years=3, discount_rate=1.0)
    visits = np.array([[[0, 8, 8], [0, 100, 100]]], np.float32)
    lives = Lives(np.zeros((1, 1, 3), np.float32), np.ones(1), None, visits)
    found = outcomes(decision, [[0, REPAIRED, REPAIRED]], lives)
    assert found.inspections[0, 0] == approx(8 / 2 + 8 / 4 + 100 / 2)


@pytest.mark.parametrize("renews", [False, True])
def test_planned_inspections_outlast_the_damage(renews):
    decision = toys.decision_of([toys.WORKS], 3, entries=1, discount_rate=1.0)
    visits = np.array([[[0, 8, 8], [0, 100, 100]]], np.float32)
    lives = Lives(np.zeros((1, 1, 3), np.float32), np.ones(1), None, visits)
    totals = totals_of(decision.stage(), np.array([[0, 1, 1]], np.int8), lives, renews)
    assert totals[INSPECTIONS] == approx([0, 108 / 2, 8 / 4])


def test_monitoring_costs_by_hand():
    prices = Prices(100, 10, 4, renewal=20, renewal_per_sensor=2, renewal_interval=2, removal=32)
    assert prices.purchase(3) == 130
    # No renewal falls due on the last day.
    assert prices.upkeep(3, 4, 1.0) == approx(4 * 15 / 16 + 26 / 4 + 32 / 16)
