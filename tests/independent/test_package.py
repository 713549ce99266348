"""The package's public functions against the independent program, within fixed tolerances."""

from dataclasses import replace

import pytest
from pytest import approx

import femvoi
from tests.independent import bounds, cases, look_ahead, optimum, shocks
from tests.independent.bridge import CORROSION, SCOUR, Entry

pytestmark = pytest.mark.filterwarnings("ignore::femvoi.FemvoiWarning")
FAST_SCOUR = replace(SCOUR, entries=(Entry((0.3, 0.6), (1.6, 0.1)),), years=8)


def study_of(bridge, repair, changes=()):
    """The preset of the bridge's table, with the bridge's priors."""
    keys = {"age": bridge.age, "years": bridge.years, "costs.repair": repair}
    keys |= {"costs.failure": bridge.failure, "costs.discount_rate": bridge.discount_rate}
    for k, entry in enumerate(bridge.entries, 1):
        for name, (mean, cv) in (("A", entry.A), ("B", entry.B)):
            keys |= {f"damage.{k}.{name}.mean": mean, f"damage.{k}.{name}.cv": max(cv, 1e-6)}
    return femvoi.load_study(bridge.table, keys | dict(changes))


def inspected(plan):
    inspections = [{"interval": plan.interval, "cv": plan.cv}]
    return {"layouts": [], "inspections": inspections, "estimator": "two-level", "histories": 4}


def bounds_of(study):
    (row,) = femvoi.vppi(study).prior
    return row.expected_cost, row.vppi


@pytest.mark.parametrize(
    ("bridge", "repair"), [(FAST_SCOUR, 2e4), (replace(CORROSION, age=10, years=20), 1e4)]
)
def test_the_bounds_with_and_without_renewal(bridge, repair):
    safe, new = (f(bridge, repair, points=2**13) for f in (bounds.one_repair, bounds.renewal))
    assert bounds_of(study_of(bridge, repair)) == approx((safe.prior_cost, safe.vppi), rel=0.005)
    renewed = bounds_of(study_of(bridge, repair, {"policy.after_repair": "new"}))
    assert renewed == approx((new.prior_cost, new.vppi), rel=0.005)
    assert renewed != approx((safe.prior_cost, safe.vppi), rel=0.02)


def test_the_bounds_with_shocks():
    bridge, floods, repair = cases.FLOODS
    bridge = replace(bridge, years=20, failure=2e8)
    size = {"distribution": "lognormal", "mean": floods.mean, "cv": floods.cv}
    study = study_of(bridge, repair, {"damage.1.shocks": {"rate": floods.rate, "size": size}})
    found = bounds_of(study)
    for rate, agrees in ((floods.rate, True), (1.02 * floods.rate, False)):
        exact = shocks.on_a_lattice(bridge, replace(floods, rate=rate), repair, points=2**6)
        expected = (exact.prior_cost, exact.prior_cost - exact.informed_cost)
        assert (found == approx(expected, rel=0.015)) == agrees


def test_both_policies_under_inspections():
    bridge, plan, repair = cases.WAITING[2]
    exact = optimum.solve(bridge, plan, repair, nodes=401)
    result = femvoi.run(
        study_of(bridge, repair, inspected(plan) | {"quick_histories": 4096}), workers=1
    )
    voi = {row.policy: row.voi for row in result.strategies if row.inspections}
    tolerance = 0.03 * exact.vppi
    assert voi["look-ahead"] == approx(exact.look_ahead, abs=tolerance)
    assert voi["threshold"] == approx(exact.threshold, abs=tolerance)
    sharper = optimum.solve(bridge, replace(plan, cv=0.25), repair, nodes=401)
    assert voi["look-ahead"] != approx(sharper.look_ahead, abs=tolerance)


@pytest.mark.slow
def test_look_ahead_from_frequencies():
    """On a short life, and with a scatter that hides the identification's own error."""
    bridge = FAST_SCOUR
    source = look_ahead.Frequencies(modes=3, bias=0.03, drift=0.04, scatter=0.04, correlation=0.5)
    keys = ("bias", "drift", "scatter", "correlation")
    changes = {"discrepancy": {key: getattr(source, key) for key in keys}, "histories": 16}
    changes |= {"monitoring.modes": 3, "monitoring.duration": 20, "layouts.1.count": 4}
    changes |= {"estimator": "two-level", "quick_histories": 8192, "updating.method": "weights"}
    result = femvoi.run(study_of(bridge, 2e4, changes | {"updating.samples": 256}), workers=1)
    (voi,) = (row.voi for row in result.layouts if row.policy == "look-ahead")
    for errors, agrees in ((source, True), (replace(source, drift=0.0), False)):
        ((expected, _),) = look_ahead.voi(bridge, [errors], [2e4], lives=2**15, points=2**9)
        assert (voi == approx(expected, abs=250)) == agrees
