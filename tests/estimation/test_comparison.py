"""Paired errors, the bound on unseen cases, and the one comparison of strategies."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from femvoi import run
from femvoi.estimation.comparison import ranked, verdict
from femvoi.estimation.sampled import Sampled
from femvoi.study.load import revise
from tests.runs.tiny import blurred, reference, tiny

pytestmark = pytest.mark.filterwarnings("ignore::femvoi.FemvoiWarning")
LAYOUTS = {"a": {"count": 4}, "b": {"count": 4}, "other": {"count": 2}}


@cache
def result_of(estimator, *order):
    layouts = [LAYOUTS[name] | {"name": name} for name in order]
    changes = {"layouts": layouts, "estimator": estimator, "histories": 4, "quick_histories": 64}
    return run(blurred(changes | {"costs.repair": 1e4}), workers=1)


@pytest.mark.parametrize("estimator", ["importance", "two-level"])
def test_identical_layouts_differ_by_nothing_in_any_order(estimator):
    first, second = (
        {(row.layout, row.inspections, row.policy): row.net for row in result.strategies}
        for result in (result_of(estimator, *o) for o in (("a", "b", "other"), ("b", "other", "a")))
    )
    for (layout, *rest), net in first.items():
        alike = [second[layout, *rest], *([first["b", *rest]] if layout == "a" else [])]
        for gap in (net - other for other in alike):
            assert (gap.value, gap.se) == pytest.approx((0, 0), abs=1e-6)
    assert (first["a", None, "look-ahead"] - first[None, None, "look-ahead"]).se > 1


def test_the_bound_on_unseen_cases_is_no_part_of_the_error():
    """Data that are not trusted change no decision, so the lives show no scatter at all."""
    result = run(revise(tiny(), {"updating.error": 1e6, "costs.repair": 1e4}), workers=1)
    row = next(row for row in result.strategies if row.layout and row.policy == "look-ahead")
    assert row.unseen == pytest.approx(3 * result.prior[0].vppi / result.histories)
    assert row.voi_se < 0.01 * row.unseen


def test_a_lead_must_exceed_two_errors_and_the_bound_on_unseen_cases():
    lead, nothing = Sampled.exact(10.0).widened(3.0), Sampled.exact(0.0)
    assert replace(lead, unseen=3.9).beats(nothing) and replace(lead, unseen=3.9).se == 3
    assert not replace(lead, unseen=4.1).beats(nothing)


def test_a_verdict_compares_across_policies_and_a_rows_gain_within_its_own():
    result = result_of("two-level", "a", "b", "other")
    nets = {"threshold": (900, 100), "look-ahead": (700, 400)}  # sensors, and inspections

    def row_of(policy, layout, net):
        row = next(
            row
            for row in result.strategies
            if (row.policy, row.layout) == (policy, layout)
            and bool(row.inspections) != bool(layout)
        )
        return replace(row, net=Sampled.exact(net), net_value=net, error_holds=True)

    rows = {
        policy: ranked([row_of(policy, "a", sensors), row_of(policy, None, inspections)])
        for policy, (sensors, inspections) in nets.items()
    }
    assert [own[0].gain for own in rows.values()] == [800, 300]
    found = verdict(result.prior[0], [*rows["threshold"], *rows["look-ahead"]], [4, 4, 2])
    assert (found.gain, found.choice.gain, found.pays) == (500, 500, True)
    assert (found.choice.policy, found.without.policy) == ("threshold", "look-ahead")


def test_a_runs_gains_follow_from_its_net_values():
    result = result_of("two-level", "a", "b", "other")
    without = [row for row in result.strategies if row.layout is None]
    for row in result.strategies:
        best = max(other.net_value for other in without if other.policy == row.policy)
        assert row.gain == pytest.approx(row.net_value - best)
    (found,) = result.verdicts
    assert found.without.net_value == max(row.net_value for row in without)
    assert found.gain == pytest.approx(found.choice.net_value - found.without.net_value)
    assert found.gain_se == (found.choice.net - found.without.net).se


def test_the_control_variate_takes_most_of_the_scatter_out_of_sharp_data():
    """The same lives, valued with the control variate and by their plain weighted mean."""
    result = reference()
    row = next(row for row in result.layouts if row.policy == "look-ahead")
    decision, rule, model = result.model.decisions[0], row.value.rule, result.model
    discount, savings = (1 + decision.discount_rate) ** -np.arange(7.0), []
    for life in result.lives:
        rates = model.risk.rates(life.path)
        lives = model.lives(model.strategies[0], life.path, rates, life.tracks[0].beliefs)
        failures = np.cumsum(
            [0, *decision.failure * model.risk.curves(life.path)[0] * discount[1:]]
        )
        costs = failures + decision.repair * np.append(discount[:-1], 0)
        year, usual = (
            np.argmax(np.append(rule.plans(lives)[0], -1) < 0),
            result.prior[0].repair_year,
        )
        savings.append(life.path.weights[0] * (costs[-1 if usual is None else usual] - costs[year]))
    plain = np.std(savings, ddof=1) / len(savings) ** 0.5
    assert abs(row.voi - np.mean(savings)) < 3 * plain
    residuals = row.value.residuals
    assert residuals.std(ddof=1) / residuals.size**0.5 < plain / 3
    assert row.voi_se < plain / 2  # it is at least one wrong life, however small the scatter
