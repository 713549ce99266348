"""The whole chain against values computed independently, by scikit-fem and quadrature."""

from dataclasses import FrozenInstanceError
from functools import cache

import numpy as np
import pytest

import femvoi
from femvoi.runs.engines.engine import Engine
from femvoi.runs.valuation import value
from femvoi.study.load import revise
from tests.runs.tiny import reference, tiny

# By repair cost: the prior cost, the repair year, the VPPI and the threshold policy's VoI.
EXPECTED = {
    "scour": {
        1e6: (44_920, None, 26_900, 22_820),
        1e5: (44_920, None, 39_820, 38_860),
        1e4: (6_588, 25, 5_006, 4_780),
    },
    "corrosion": {
        1e6: (26_970, None, 7, 0),
        1e5: (26_970, None, 2_620, 810),
        3.5e4: (26_970, None, 8_820, 6_230),
        1e4: (9_302, 8, 773, 357),
    },
}
# The share of the VPPI that the best threshold reaches with perfect information.
BEST_THRESHOLD = {"scour": {1e6: 0.86, 1e5: 0.98, 1e4: 0.96}, "corrosion": {3.5e4: 0.72}}


@pytest.mark.parametrize("preset", EXPECTED)
def test_prior_costs_and_vppi(cli, preset):
    costs = list(EXPECTED[preset])
    priors = cli("vppi", preset, "--set", f"costs.repair={costs}", "--json").json["prior"]
    assert [prior["repair_cost"] for prior in priors] == costs
    for prior, (cost, year, vppi, _) in zip(priors, EXPECTED[preset].values(), strict=True):
        assert prior["expected_cost"] == pytest.approx(cost, rel=0.02)
        assert prior["repair_year"] == year
        assert prior["vppi"] == pytest.approx(vppi, rel=0.02, abs=20 * (vppi < 100))


@pytest.mark.parametrize(
    ("preset", "repairs", "tolerance", "least_share"),
    [("scour", [1e6, 1e5, 1e4], 0.03, 0.97), ("corrosion", [3.5e4], 0.10, 0.85)],
)
@pytest.mark.slow
def test_voi(preset, repairs, tolerance, least_share):
    study = femvoi.load_study(preset, {"costs.repair": repairs})
    result = femvoi.run(study, histories=32, workers=1)
    assert (result.records, result.missing_records) == (32 * 50, 0)
    for row in result.layouts:
        *_, vppi, voi = EXPECTED[preset][row.repair_cost]
        lost = vppi * (1 - BEST_THRESHOLD[preset][row.repair_cost]) * (row.policy == "threshold")
        assert row.policy_loss == pytest.approx(lost, abs=0.012 * vppi)
        assert row.sensor_loss == pytest.approx(0, abs=(tolerance + 0.02) * vppi)
        if row.policy == "threshold":
            assert row.voi == pytest.approx(voi, abs=tolerance * vppi)
        else:
            assert row.share >= least_share


@pytest.mark.slow
def test_a_study_unlike_the_presets(cli, three_spans):
    flags = ("--histories", 8, "--workers", 1, "--set", "monitoring.duration=40", "--json")
    result = cli("run", three_spans, *flags).json
    assert result["records"] == 8 * 30 * 2
    assert [row["sensors"] for row in result["layouts"]] == [3, 3, 10, 10]
    assert result["layouts"][-1]["voi"] == pytest.approx(result["prior"][0]["vppi"], rel=0.3)
    assert result["quality"][1]["frequency_error"] < 0.005


def test_model_command(cli):
    state = cli("model", "scour", "--damage", 9, "--json").json
    assert state["frequencies"][:2] == pytest.approx([4.5699, 7.7143], rel=1e-4)
    assert state["capacity"] == pytest.approx(0.6924, rel=2e-3)
    assert "one value for each entry" in cli("model", "corrosion", "--damage", 9).err


@cache
def last_means(*changes):
    """Of two lives: the posterior means of A and B, and their standard deviations."""
    usual = {"updating.samples": None}  # the tiny study's are too few for a reference
    result = femvoi.run(revise(tiny(), usual | dict(changes)), histories=2, workers=1)
    return np.array([(h.tracks[0].mean[-1], h.tracks[0].sd[-1]) for h in result.lives])


@pytest.mark.parametrize(
    "change",
    [
        ("monitoring.identification", "pyoma2"),
        ("updating.method", "mcmc"),
        ("updating.method", "laplace"),
        ("updating.method", "emcee"),
        ("surrogate.eigenvalues", "nearest"),
        ("surrogate.eigenvalues", "polynomial"),
    ],
    ids=lambda change: change[1],
)
def test_every_option_learns_the_same_bridge(change):
    usual, other = last_means(), last_means(change)
    assert 0 < np.abs((other - usual)[:, 0] / usual[:, 1]).max() < 1
    assert np.abs((usual[0, 0] - usual[1, 0]) / usual[0, 1]).max() > 1  # another bridge is told


def test_a_likelihood_that_trusts_nothing_gives_no_value():
    result = femvoi.run(revise(tiny(), {"updating.error": 1e6}), workers=1)
    assert all(abs(row.voi) <= 2 * row.voi_se + 1e-6 for row in result.layouts)  # rounding
    assert reference().layouts[0].voi > 2 * reference().layouts[0].voi_se


def test_the_crude_estimator_agrees():
    crude = femvoi.run(revise(tiny(), {"estimator": "crude"}), histories=128, workers=1)
    for theirs, ours in zip(crude.layouts, reference().layouts, strict=True):
        assert abs(theirs.voi - ours.voi) < 3 * np.hypot(theirs.voi_se, ours.voi_se)


def valued(changes):
    return value(revise(tiny(), changes), reference().lives, Engine(1))


def test_a_hazard_cap_binds_the_prior_decision_and_both_policies():
    free = valued({"costs.repair": 1e7})
    capped = valued({"costs.repair": 1e7, "policy.hazard_cap": 1e-5})
    assert free.prior[0].repair_year is None
    year, hazards = capped.prior[0].repair_year, capped.prior[0].baseline.hazard
    assert hazards[:year].max() < 1e-5 <= hazards[year]
    assert capped.layouts[0].threshold <= 1e-5
    for loose, bound in zip(free.layouts, capped.layouts, strict=True):
        assert bound.expected_cost > 10 * loose.expected_cost


def test_net_value_and_break_even_price():
    prices = {"installation": 100, "per_sensor": 10, "per_year": 5, "removal": 50}
    result = valued({"costs.monitoring": prices})
    row, upkeep = result.layouts[0], 5 * (1 - 1.02**-6) / 0.02 + 50 * 1.02**-6
    assert row.voi == reference().layouts[0].voi
    assert row.net_value == pytest.approx(row.voi - 180 - upkeep)
    assert row.relative_voi == pytest.approx(row.voi / result.prior[0].expected_cost)
    even = prices | {"installation": row.break_even_price, "per_sensor": 0}
    assert valued({"costs.monitoring": even}).layouts[0].net_value == pytest.approx(0, abs=1e-6)


def test_results_are_frozen():
    with pytest.raises(FrozenInstanceError):
        reference().layouts[0].voi = 0


def test_a_table_in_small_units_of_damage_gives_the_same_vppi(tmp_path):
    def vppi(unit):
        rows = (f"{unit * d},{capacity}" for d, capacity in enumerate([1, 0.9, 0.7, 0.6, 0.5]))
        (path := tmp_path / f"{unit}.csv").write_text("\n".join(["D1,capacity", *rows]))
        changes = {"capacity": {"table": str(path)}, "damage.1.A.mean": 0.05 * unit}
        return femvoi.vppi(revise(tiny(), changes)).prior[0].vppi

    with pytest.warns(femvoi.FemvoiWarning, match="ends at D1"):
        assert vppi(1e-9) == pytest.approx(vppi(1.0), rel=1e-3) != 0
