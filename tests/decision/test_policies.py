"""Each policy against its definition, on small random problems."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from femvoi.decision.lives import Beliefs, Lives, decode, encode
from femvoi.decision.policies import POLICIES
from femvoi.decision.policies.function import FunctionPolicy
from femvoi.decision.problem import REPAIRED
from femvoi.decision.renewal import outcomes_of
from femvoi.decision.totals import totals_of
from femvoi.reliability.hazard import failure_curves
from tests.decision import toys

OWN = FunctionPolicy("own", lambda year, belief: belief.hazard[:, 0] > 1e-4)
EVERY = {**POLICIES, "own": OWN}


def cost_of(decision, rule, lives):
    totals = rule.totals(lives, lives)[None]
    return outcomes_of(decision, totals, len(rule.settings), np.ones(1)).costs.min()


@pytest.mark.parametrize("limits", [{}, {"cap": 1e-2, "earliest": 1}, {"renews": True}], ids=str)
def test_one_pass_over_all_thresholds_equals_following_each(limits):
    rng, decision = np.random.default_rng(0), toys.decision_of([toys.WORKS], years=6, **limits)
    lives = toys.random_lives(decision, 64, rng, scale=100)
    shares = rng.choice([0, 0.3], (64, 6, 1))
    beliefs = replace(lives.beliefs, waiting=encode(np.dstack([shares, 0 * shares, 0 * shares])))
    lives = replace(lives, beliefs=beliefs, inspections=rng.random((64, 2, 6), np.float32))
    rule = POLICIES["threshold"].fit(decision, lives, lives)
    totals = rule.totals(lives, lives)
    assert rule.settings[-1] == decision.cap
    for k in [*range(0, len(rule.settings), 17), len(rule.settings) - 1]:
        plans = rule.plans(lives, k)
        for plan, hazards in zip(plans, beliefs.hazards, strict=True):
            due = [y for y in range(decision.earliest, 6) if hazards[y] >= rule.settings[k]]
            assert (plan != REPAIRED).sum() == min(due, default=6)
        plain = totals_of(decision.stage(), plans, lives, decision.renews)
        assert totals[:, k] == approx(plain, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("cap", [np.inf, 6e-5])
@pytest.mark.parametrize("choices", toys.CHOICES)
def test_look_ahead_takes_the_first_step_of_the_plan_that_seems_best(choices, cap):
    decision = toys.decision_of(toys.CHOICES[choices], years=3, repair=70.0, cap=cap)
    lives = toys.random_lives(decision, 16, np.random.default_rng(1), scale=2)
    plans = POLICIES["look-ahead"].fit(decision, lives, lives).plans(lives)
    assert len(np.unique(plans, axis=0)) > 1
    for plan, forecast in zip(plans, decode(lives.beliefs.forecast), strict=True):
        for year, state in enumerate([0, *plan[plan != REPAIRED]][:3]):
            costs = {
                rest: toys.plan_cost(decision, rest, forecast[year], state, survival=False)
                for rest in toys.every_plan(decision, 3 - year)
            }
            taken = min(cost for rest, cost in costs.items() if rest[0] == plan[year])
            assert taken == approx(min(costs.values()), rel=1e-5)


@pytest.mark.parametrize("name", EVERY)
def test_a_decision_rests_on_the_beliefs_so_far_and_on_nothing_else(name):
    rng, decision = np.random.default_rng(2), toys.decision_of(toys.CHOICES["all kinds"], years=6)
    lives, others = (toys.random_lives(decision, 256, rng) for _ in range(2))
    rule = EVERY[name].fit(decision, lives, lives)
    setting = len(rule.settings) // 3
    forecast = np.hstack([lives.beliefs.forecast[:, :3], others.beliefs.forecast[:, 3:]])
    changed = rule.plans(replace(others, beliefs=Beliefs.of(forecast)), setting)
    differs = (changed != rule.plans(lives, setting)).any(axis=0)
    assert differs[:4].tolist() == [False, False, False, True]


@pytest.mark.parametrize("name", EVERY)
def test_no_year_begins_above_the_cap(name):
    decision = toys.decision_of(toys.CHOICES["all kinds"], years=6, repair=1e4, cap=3e-5)
    lives = toys.random_lives(decision, 256, np.random.default_rng(3))

    def highest(decision):
        rule = EVERY[name].fit(decision, lives, lives)
        plans = rule.plans(lives, len(rule.settings) - 1)
        conditions = decision.states.condition_numbers[plans][..., None]
        hazards = np.take_along_axis(decode(lives.beliefs.forecast[..., 0]), conditions, 2)
        return hazards[plans != REPAIRED].max()

    assert highest(decision) < 3e-5 < highest(replace(decision, cap=np.inf))


@pytest.mark.parametrize(
    "actions", [(), (replace(toys.WORKS, cost=100.0),)], ids=["repair", "works"]
)
def test_fitted_waits_for_news_that_look_ahead_ignores(actions):
    """Half of the bridges are sound, and after a year the owner knows which."""
    decision = toys.decision_of(actions, 2, 1, repair=100.0 + 50 * len(actions), discount_rate=0.0)
    rates = np.tile(np.array([[[1e-5, 1e-7]], [[1e-5, 3e-4]]], np.float32), (256, 1, 1))
    curves = np.stack([np.broadcast_to(rates.mean(axis=0), rates.shape), rates], axis=1)
    lives = Lives(rates, np.full(512, 1 / 512), Beliefs.from_curves(failure_curves(curves)))
    costs = {
        n: cost_of(decision, p.fit(decision, lives, lives), lives) for n, p in POLICIES.items()
    }
    assert costs["look-ahead"] == approx(100, abs=0.3)
    assert costs["fitted"] == approx(10 + 100 / 2, abs=0.3)
