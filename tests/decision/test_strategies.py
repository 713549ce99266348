"""What must hold among the strategies of any study, whatever its events, actions and limits."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

from femvoi import load_study, vppi
from femvoi.runs.valuation import screen
from femvoi.study.build import model_of
from femvoi.workflows.sensitivity import sensitivity

SIZE = {"distribution": "lognormal", "mean": 4.0, "cv": 0.5}
BASE = {
    "years": 6,
    "damage.1.A.mean": 0.2,
    "layouts": [],
    "inspections": [{"interval": 2, "cv": 0.4, "cost": 50}],
    "costs.repair": 2e4,
    "quick_histories": 512,
    "updating.method": "weights",
}
SHOCKS = {"damage.1.shocks": {"rate": 0.1, "size": SIZE, "observed": True}}
ACTIONS = {
    "actions": [
        {"name": "riprap", "cost": 1.2e4, "capacity": 1.15},
        {"name": "limit", "cost_a_year": 1500, "load": 0.9},
        {"name": "closure", "cost": 500, "cost_a_day": 30, "load": 0},
    ]
}
RENEWAL, CAP = {"policy.after_repair": "new", "age": 1}, {"policy.hazard_cap": 1e-3}
CASES = {
    "shocks": SHOCKS,
    "renewal": RENEWAL,
    "a cap": CAP,
    "actions": ACTIONS,
    "everything": pytest.param(SHOCKS | ACTIONS | RENEWAL | CAP, marks=pytest.mark.slow),
}


def result_of(changes, preset="scour"):
    return screen(load_study(preset, BASE | changes), 1)


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_fitted_does_best_within_the_bound_and_its_costs_add_up(changes):
    result = result_of(changes)
    (prior,) = result.prior
    assert prior.bound >= prior.vppi > 0
    for row in result.strategies:
        assert row.voi <= prior.bound + 2 * row.voi_se
        assert list(row.actions) == ["repair", *(a["name"] for a in changes.get("actions", ()))]
        assert all(-1e-9 <= use.chance <= 1 + 1e-9 for use in row.actions.values())
        if row.value and "actions" not in changes and changes is not RENEWAL:
            repairs, worth = row.value.repairs.mean(axis=0), 1.02 ** -np.arange(7.0)
            assert row.actions["repair"].chance == approx(repairs.sum())
            assert row.actions["repair"].expected_cost == approx(2e4 * repairs @ worth[:-1])
        if row.value and not changes.keys() & {"actions", "age"}:
            spent = row.actions["repair"].expected_cost + 1e7 * row.value.failures @ worth[1:]
            assert spent == approx(prior.expected_cost - row.voi, rel=0.1)
    *others, fitted = (row for row in result.strategies if row.inspections)
    assert fitted.policy == "fitted" and fitted.voi > 0.5 * prior.vppi
    assert not any(other.net.beats(fitted.net) for other in others)


@pytest.mark.parametrize(
    "changes", [{"years": 1, "age": 9}, {"costs.repair": 0}, {"damage.1.A": 0.2, "damage.1.B": 2}]
)
@pytest.mark.slow
def test_information_that_can_change_nothing_is_worth_nothing(changes):
    for row in result_of(changes | ACTIONS | {"quick_histories": 64}).strategies:
        if row.policy != "threshold" or "costs.repair" in changes:
            assert row.voi == approx(0, abs=0.01)


def test_a_policy_alone_has_the_value_that_it_has_among_others():
    together = {row.policy: row.voi for row in result_of({}).strategies if row.inspections}
    for policy, voi in together.items():
        result = result_of({"policy.compare": [policy]})
        assert [(row.policy, row.voi) for row in result.strategies[:1]] == [(policy, voi)]


def test_an_inspection_is_worth_only_what_the_entries_that_it_sees_are():
    plans = [
        {"name": f"sees {k}", "interval": 2, "cv": 0.3, "sees": k} for k in ([1], ["b"], [1, 2])
    ]
    changes = {"damage.2.name": "b", "damage.1.A": 0.5, "damage.1.B": 0.5, "inspections": plans}
    changes |= {"age": 30, "years": 12, "costs.repair": 2.5e4, "policy.compare": ["fitted"]}
    result = result_of(changes, "corrosion")
    voi = {row.inspections: row.voi for row in result.strategies}
    first, second, both = (voi[plan["name"]] for plan in plans)
    assert second == approx(both) and both > 0.2 * result.prior[0].vppi > 20 * abs(first)


def test_a_required_inspection_is_in_every_strategy_and_paid_for_to_the_end():
    plans = [
        {"name": "by law", "interval": 2, "cv": 0.6, "cost": 50, "required": True},
        {"name": "extra", "interval": 3, "cv": 0.1, "cost": 70},
    ]
    changes = {"inspections": plans, "layouts": [{"count": 6}], "monitoring.duration": 10}
    result = result_of(changes | {"policy.compare": ["fitted"]})
    law, extra = 50 * (1.02**-2 + 1.02**-4), 70 * 1.02**-3
    assert len(result.strategies) == 4
    for row in result.strategies:
        assert row.actions["repair"].chance > 0.1 and row.voi > 0
        assert row.inspection_cost == approx(law + extra * bool(row.inspections), rel=1e-5)
    (alone,) = (row for row in result.strategies if not (row.layout or row.inspections))
    assert result.layouts[0].own_voi == approx(result.layouts[0].voi - alone.voi)


def test_the_bound_under_a_cap_is_that_of_an_owner_who_is_free_of_it():
    """Knowing more can cost money there, as it shows which bridges break the cap."""
    changes = BASE | SHOCKS | {"costs.repair": 2e6}
    (free,), (capped,) = (
        vppi(load_study("scour", changes | own)).prior for own in ({}, {"policy.least_beta": 2.2})
    )
    assert capped.vppi < 0 < capped.bound
    assert capped.bound == approx(free.vppi)


@pytest.mark.slow
def test_the_bound_with_shocks_on_two_entries_is_above_what_exact_inspections_give():
    shocks = {"rate": 0.05, "size": SIZE | {"mean": 2.0}}
    changes = {f"damage.{k}.shocks": shocks for k in (1, 2)}
    changes |= {"inspections": [{"interval": 1, "cv": 0.05}], "costs.repair": [1e3, 3e3]}
    result = result_of(changes, "corrosion")
    for prior in result.prior:
        best = max(row.voi for row in result.strategies if row.repair_cost == prior.repair_cost)
        assert prior.knowledge == "foresight of events"
        assert 0 < best < prior.bound and prior.bound_se < 0.03 * prior.bound


def test_the_reliability_index_under_rare_large_shocks_falls_smoothly():

    shocks = {"rate": 0.01, "size": SIZE | {"mean": 1.5, "cv": 1.0}}
    study = load_study(
        "scour", BASE | {"years": 20, "damage.1.A.mean": 1e-3, "damage.1.shocks": shocks}
    )
    steps = np.diff(-special.ndtri(model_of(study).baselines[0].hazard))
    assert (steps < 0).all() and (np.diff(steps[:8]) > 0).all()


@pytest.mark.slow
def test_the_tornado_centres_on_the_vppi_with_shocks_and_no_discounting():
    study = load_study("scour", BASE | SHOCKS | {"costs.discount_rate": 0, "years": 3, "age": 2})
    found = sensitivity(study)
    assert found.prior[0].vppi > 1000
    assert found.sensitivity[0].vppi == approx(found.prior[0].vppi, rel=0.03)
