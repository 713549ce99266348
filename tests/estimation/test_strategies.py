"""Inspections, shocks and renewal on the tiny bridge, by full lives and by quick ones."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from femvoi import FemvoiWarning, InputError, detection_curves
from femvoi.decision.lives import encode
from femvoi.runs.engines.engine import Engine
from femvoi.runs.gather import answer, gather
from femvoi.runs.precision import Goal
from femvoi.runs.store.folder import open_run
from femvoi.runs.stored import result_of
from femvoi.runs.valuation import screen, value
from femvoi.study.load import revise
from tests.runs.tiny import WORLDS, assert_same, blurred, tiny

ONE = Engine(workers=1)


@cache
def blurred_result():
    return answer(blurred(), engine=ONE)


def look_ahead(result, layout, inspections):
    return next(
        row
        for row in result.strategies
        if (bool(row.layout), row.inspections, row.policy) == (layout, inspections, "look-ahead")
    )


@pytest.mark.parametrize("after_repair", ["safe", "new"])
def test_a_useless_inspection_is_worth_nothing_and_an_exact_one_nearly_all(after_repair):
    plans = [
        {"name": "useless", "interval": 1, "cv": 0.5, "floor": 1e9},
        {"name": "exact", "interval": 1, "cv": 0},
    ]
    study = blurred({"layouts": [], "inspections": plans, "policy.after_repair": after_repair})
    result = answer(revise(study, {"histories": 1}), engine=ONE)
    bound = result.prior[0].vppi
    assert abs(look_ahead(result, False, "useless").voi) < 1e-3 * bound
    assert 0.93 * bound < look_ahead(result, False, "exact").voi < 1.01 * bound


def test_inspections_are_paid_when_they_happen_and_alarms_add_to_them():
    plans = [
        {"name": "fixed", "interval": 2, "cv": 0.5, "cost": 100},
        {"name": "alarmed", "interval": 2, "alarm": 1e-5, "cv": 0.5, "cost": 100},
    ]
    never, early = (
        screen(blurred({"layouts": [], "inspections": plans, "costs.repair": cost}), 1)
        for cost in (1e9, 10)
    )
    fixed = look_ahead(never, False, "fixed").information_cost
    assert fixed == pytest.approx(100 * (1.02**-2 + 1.02**-4))  # none at the end of the life
    assert 1.2 * fixed < look_ahead(never, False, "alarmed").information_cost < 2.1 * fixed
    # After a repair in year 0, planned visits are still paid, as sensors are, and no alarm comes.
    assert early.prior[0].repair_year == 0
    for name in ("fixed", "alarmed"):
        assert look_ahead(early, False, name).information_cost == pytest.approx(fixed)


def test_gains_are_over_the_best_strategy_without_sensors_and_paired():
    result = blurred_result()
    name = result.study.inspections[0].label
    inspected, both = look_ahead(result, False, name), look_ahead(result, True, name)
    assert len(result.strategies) == 4 * 2 * len(result.study.policies) and inspected.net_value > 0
    assert (inspected.gain, inspected.gain_se) == (0, 0)
    assert both.gain == pytest.approx(both.net_value - inspected.net_value)
    sensors = look_ahead(result, True, None)
    assert both.gain_se == (both.net - inspected.net).se > 0
    assert (both.net - sensors.net).se < np.hypot(both.net_value_se, sensors.net_value_se)
    priced = revise(result.study, {"costs.monitoring.installation": both.break_even_price})
    assert look_ahead(value(priced, result.lives, ONE), True, name).gain == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.slow
def test_quick_lives_agree_with_full_ones_and_a_stored_run_with_both(world, tmp_path):
    study = blurred(WORLDS[world] | {"histories": 64, "costs.repair": 1e4})
    quick = answer(study, tmp_path, ONE)
    stored = result_of(open_run(tmp_path), {"estimator": "importance"})
    assert_same(stored.lives, quick.lives)
    rows = {(row.strategy, row.policy): row for row in quick.strategies}
    for other in stored.strategies:  # full lives alone are too few for the fitted policy
        row = rows[other.strategy, other.policy]
        assert abs(row.voi - other.voi) <= 4 * np.hypot(row.voi_se, other.voi_se)
    best = max(quick.strategies, key=lambda row: row.voi)
    assert best.voi > 5 * best.voi_se


@pytest.mark.slow
def test_quick_lives_are_the_same_for_any_workers_order_and_other_layouts():
    result = blurred_result()
    assert value(result.study, result.lives[::-1], Engine(2)) == result
    alone, beside = (
        screen(blurred({"layouts": layouts, "quick_histories": 64}), 1).layouts[-1]
        for layouts in ([{"count": 8}], [{"count": 3}, {"count": 8}])
    )
    assert alone.voi == pytest.approx(beside.voi)


def test_full_lives_that_disagree_with_their_paired_quick_lives_warn():
    result = blurred_result()
    assert all(abs(row.real_less_quick) <= 4 * row.real_less_quick_se for row in result.layouts)

    def alarmed(track):
        forecast = encode(np.full(track.beliefs.forecast.shape, 0.1))
        return replace(track, beliefs=replace(track.beliefs, forecast=forecast))

    panicked = [replace(life, tracks=tuple(map(alarmed, life.tracks))) for life in result.lives]
    with pytest.warns(FemvoiWarning, match="below that of their paired quick lives"):
        value(result.study, panicked, ONE)


def test_posteriors_on_too_few_points_warn_and_widen_the_error():
    changes = {"updating.error": 1e-3, "estimator": "two-level", "quick_histories": 128}
    changes |= {"histories": 4, "monitoring.noise": 3}
    with pytest.warns(FemvoiWarning, match="effective points"):
        result = answer(revise(tiny(), changes), engine=ONE)
    row, points = result.layouts[1], result.quality[0].effective_points
    assert row.voi_se >= abs(row.sensor_loss) / points > 0


@pytest.mark.parametrize(("between", "level"), [(0.0, "quick_histories"), (3.0, "histories")])
def test_precision_adds_to_the_level_whose_error_is_larger(between, level):
    result, rng = blurred_result(), np.random.default_rng(0)
    halves = rng.standard_normal((16, 1)) * [1, -1] + between * rng.standard_normal((16, 1))
    rows = [
        replace(r, value=replace(r.value, residuals=halves)) for r in result.strategies if r.value
    ]
    result = replace(result, strategies=tuple(rows), quick_histories=4096)
    assert list(Goal(1e-6, None).next(result)) == [level]


def test_an_aged_run_cannot_be_given_renewal_afterwards(tmp_path):
    gather(revise(tiny(), {"age": 2, "histories": 2}), tmp_path, ONE)
    with pytest.raises(InputError, match="start a new run"):
        result_of(open_run(tmp_path), {"policy.after_repair": "new"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"layouts": []}, r"layouts: is required, unless the study has \[\[inspections"),
        ({"inspections": [{"cv": 0.5}]}, "inspections.1: a plan needs interval, alarm or"),
        (
            {"inspections": [{"cv": 1, "after_shock": True}]},
            "after_shock: needs events, .* observed",
        ),
        ({"inspections": [{"cv": 1, "interval": 2}] * 2}, "two plans are called 'every 2 years'"),
        ({"policy": {"hazard_cap": 1e-4, "least_beta": 3}}, "least_beta: says the same as"),
        ({"discrepancy.bias": 2}, "discrepancy.bias: should be less than or equal to 0.5"),
    ],
)
def test_bad_keys_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        revise(tiny(), changes)


def test_a_detection_curve_bears_the_label_of_a_layout_with_no_name():
    assert detection_curves(tiny(), [1.0], records=10, false_alarm=0.1)[0].layout == "8 sensors"


@pytest.mark.slow
def test_the_memory_of_quick_lives_does_not_grow_with_their_number():
    peaks = []
    for lives in (2**10, 2**15, 2**17):
        tracemalloc.start()
        screen(blurred({"quick_histories": lives, "inspections": [], "costs.repair": 1e4}), 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
