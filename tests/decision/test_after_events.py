"""The days after a flood, against a decision tree for one year without gradual damage."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm, poisson, qmc

from femvoi import load_study
from femvoi.runs.valuation import screen
from tests.independent.bridge import SCOUR, chance_of_failure, lognormal

RATE, MEAN, CV = 0.3, 12.0, 0.6
REPAIR, FAILURE, A_DAY, DAYS = 1e5, 1e7, 1500.0, 14
SHARE = DAYS / 365


def tree(a_day=A_DAY, share=SHARE):
    """The expected cost by what the owner knows. A closed bridge carries no load."""
    sizes = lognormal(MEAN, CV, norm.ppf(qmc.Sobol(6, rng=0).random(2**15))).cumsum(axis=1)
    risk, intact = (
        FAILURE * SCOUR.discount[1] * chance_of_failure(SCOUR, damage)
        for damage in (sizes[..., None], np.zeros((1, 1)))
    )
    counts, closed = poisson.pmf(np.arange(1, 7), RATE), 365 * a_day
    flood, calm = counts.sum(), np.exp(-RATE) * intact[0]

    def given_a_flood(costs):
        return costs.mean(axis=0) @ counts / flood

    unknown, afterwards = given_a_flood(risk), np.minimum(REPAIR, (1 - share) * risk)
    costs = {
        "flood": min(REPAIR, unknown),
        "diver": share * min(unknown, closed) + given_a_flood(afterwards),
        "sensors": given_a_flood(np.minimum(REPAIR, risk)),
        "both": given_a_flood(share * np.minimum(risk, closed) + afterwards),
    }
    prior = min(REPAIR, calm + flood * unknown)
    return {"prior": prior} | {known: calm + flood * cost for known, cost in costs.items()}


def result_of(a_day=A_DAY):
    size = {"distribution": "lognormal", "mean": MEAN, "cv": CV}
    changes = {
        "years": 1,
        "quick_histories": 2048,
        "damage.1.A": 0,
        "damage.1.shocks": {"rate": RATE, "size": size, "observed": True},
        "monitoring.duration": 20,
        "updating": {"method": "weights", "error": 0.004},
        "inspections": [{"name": "diver", "after_shock": True, "cv": 0.02, "delay": DAYS}],
        "actions": [{"name": "closure", "cost_a_day": a_day, "load": 0}],
        "costs.repair": REPAIR,
        "policy": {"after_event": "at once", "compare": ["look-ahead", "fitted"]},
    }
    return screen(load_study("scour", changes), 1)


def rows_of(result, policy):
    names = {(0, 0): "flood", (0, 1): "diver", (1, 0): "sensors", (1, 1): "both"}
    rows = (row for row in result.strategies if row.policy == policy)
    return {names[bool(row.layout), bool(row.inspections)]: row for row in rows}


@pytest.mark.parametrize("a_day", [A_DAY, pytest.param(300.0, marks=pytest.mark.slow)])
def test_each_strategy_costs_what_the_tree_says(a_day):
    result, exact = result_of(a_day), tree(a_day)
    (prior,) = result.prior
    assert prior.expected_cost == approx(exact["prior"], rel=0.005)
    assert prior.expected_cost - prior.bound == approx(exact["sensors"], rel=0.005)
    for policy in ("look-ahead", "fitted"):
        rows = rows_of(result, policy)
        costs = {known: prior.expected_cost - row.voi for known, row in rows.items()}
        for known, cost in costs.items():
            assert cost == approx(exact[known], rel=0.015), known
        assert costs["diver"] != approx(tree(a_day, share=0)["diver"], rel=0.015)
        assert rows["sensors"].actions["closure"].chance == 0
        closure = rows["both"].actions["closure"]
        assert closure.expected_cost == approx(closure.chance * DAYS * a_day, rel=1e-3)
        assert closure.chance > 0.01
    for row in result.layouts:
        assert row.own_voi == approx(exact["flood"] - exact["sensors"], rel=0.02)
        assert row.own_voi < 0.8 * row.voi
