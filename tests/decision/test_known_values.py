"""Whole studies against values computed apart. `benchmarks.decisions` has the full sizes."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from benchmarks import decisions as known
from femvoi import load_study, vppi
from femvoi.runs.valuation import screen
from tests.independent import bounds
from tests.independent.bridge import CORROSION

slow = pytest.mark.slow


@slow
@pytest.mark.parametrize("case", known.OPTIMA, ids=str)
def test_fitted_comes_within_a_hundredth_of_the_vppi_of_the_exact_optimum(case):
    (rows,) = known.by_policy(screen(known.known_exponent(case), 1)).values()
    bound, *exact = known.OPTIMA[case]
    assert [rows[policy].voi for policy in known.POLICIES] == approx(exact, abs=0.01 * bound)


def test_a_bridge_that_is_due_for_repair_is_worth_inspecting():
    case = (25, 6, 0.5, 2e4)
    (rows,) = known.by_policy(screen(known.known_exponent(case, lives=2048), 1)).values()
    bound, *exact = known.OPTIMA[case]
    assert [rows[policy].voi for policy in known.POLICIES] == approx(exact, abs=0.03 * bound)
    assert rows["look-ahead"].actions["repair"].chance == approx(1)


@slow
def test_fitted_reaches_the_values_for_four_parameters():
    study = known.inspected("corrosion", 20, 6, 0.5, list(known.WAITING), {})
    for (*_, repair), rows in known.by_policy(screen(study, 1)).items():
        for policy, (voi, error) in zip(known.POLICIES, known.WAITING[repair], strict=True):
            assert rows[policy].voi == approx(voi, abs=2 * error + 1e-3)
        assert rows["fitted"].net.beats(rows["look-ahead"].net)


@slow
@pytest.mark.parametrize("preset", ["scour", "corrosion", "field"])
def test_fitted_loses_to_no_other_policy_on_a_preset(preset):
    for rows in known.by_policy(screen(load_study(preset, {"quick_histories": 2048}), 1)).values():
        for lead in (rows["fitted"].net - rows[other].net for other in known.POLICIES[1:]):
            assert lead.value >= -2 * lead.se - 1e-6


@slow
@pytest.mark.parametrize("choices", known.ACTIONS)
def test_several_actions_on_the_corrosion_preset(choices):
    changes, cost, value = known.ACTIONS[choices]
    (prior,) = vppi(load_study("corrosion", changes)).prior
    assert prior.expected_cost == approx(cost, rel=0.003)
    assert prior.vppi == approx(value, rel=0.003, abs=3 * prior.vppi_se)


def test_works_and_a_load_limit_against_trying_every_year():
    bridge = replace(CORROSION, age=30, years=8)
    actions = [
        {"name": "span 1", "cost": 2.5e3, "removes": ["D1"]},
        {"name": "limit", "cost_a_year": 100, "load": 0.9},
    ]
    changes = {"age": 30, "years": 8, "costs.repair": 1.2e4, "actions": actions}
    (prior,) = vppi(load_study("corrosion", changes)).prior
    works, limit = bounds.Action(2.5e3, removes=(0,)), bounds.Action(cost_a_year=100, load=0.9)
    for own, agrees in (([works, limit], True), ([works], False), ([limit], False)):
        exact = bounds.several_actions(bridge, 1.2e4, own, points=2**14)
        expected = approx((exact.prior_cost, exact.vppi), rel=0.005)
        assert ((prior.expected_cost, prior.vppi) == expected) == agrees


@slow
@pytest.mark.parametrize("events", known.EVENTS)
def test_events_on_two_entries(events):
    """Within three combined errors. The quadrature's own is 0.2% of a cost with no repair."""
    changes, *expected = known.EVENTS[events]
    changes = changes | {"costs.repair": [1e9, 1e5], "updating.method": "weights"}
    for prior, (cost, error) in zip(
        vppi(load_study("corrosion", changes)).prior, expected, strict=True
    ):
        own = 0.002 * cost if prior.repair_year is None else 60
        assert prior.expected_cost == approx(cost, abs=3 * math.hypot(error, own))
        assert prior.knowledge == "foresight of events"


@slow
@pytest.mark.parametrize(
    ("preset", "blind", "perfect"),
    [("corrosion", 17_320, 13_340), ("scour", 6_834, 1_601)],
)
def test_renewal(preset, blind, perfect):
    (prior,) = vppi(load_study(preset, {"costs.repair": 1e4, "policy.after_repair": "new"})).prior
    assert prior.expected_cost == approx(blind, rel=2e-3)
    assert prior.expected_cost - prior.vppi == approx(perfect, rel=2e-3)


@slow
def test_shocks():
    """One who foresaw them would pay 158,000."""
    prior, never = vppi(load_study("floods", {"costs.repair": [6e5, 1e10]})).prior
    assert (prior.expected_cost, prior.repair_year) == (approx(432_600, rel=5e-3), 25)
    assert prior.expected_cost - prior.vppi == approx(166_900, rel=5e-3)
    assert never.expected_cost == approx(470_700, rel=5e-3)
