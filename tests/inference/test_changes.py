import numpy as np
import pytest

from benchmarks import bridges
from benchmarks.bridges import YEAR
from femvoi.inference.changes.alarms import find_alarms
from femvoi.inference.changes.days import daily
from femvoi.inference.changes.reference import Reference, window_of


def alarms(history, **options):
    return find_alarms(*history.arguments, **options)


def test_a_prediction_is_the_conditional_normal():
    history = bridges.bridge(0, 60, a_day=1, modes=1, frost=0.005)
    history.logs[[7, 50]] = np.nan
    days = daily(*history.arguments, np.empty(0))
    reference, window = Reference(days, 0, 0), window_of(days, np.arange(60), np.zeros(60, int))
    changes, sds = reference.whitened(window).from_before(45)
    # Kriging with an unknown level, by its Lagrange multiplier.
    covariance, values = np.tensordot(reference.variances, window.terms, 1), days.values[:, 0]
    old = np.flatnonzero(np.isfinite(values[:45]))
    system = np.pad(covariance[np.ix_(old, old)], (0, 1), constant_values=1)
    system[-1, -1] = 0
    sides = np.vstack([covariance[old, 45:], np.ones(15)])
    weights, seen = np.linalg.solve(system, sides), np.isfinite(values[45:])
    assert changes == pytest.approx(values[45:] - values[old] @ weights[:-1], abs=1e-7, nan_ok=True)
    variances = covariance.diagonal()[45:] - np.sum(weights * sides, axis=0)
    assert sds[seen] == pytest.approx(variances[seen] ** 0.5, rel=1e-4)


@pytest.mark.parametrize(("size", "over", "within"), [(-0.02, 0, 2), (0.02, 0, 2), (-0.04, 28, 14)])
def test_a_step_a_rise_and_a_ramp_are_found_and_more_rows_keep_them(size, over, within):
    history = bridges.bridge(1, 700).changed(200, size, over, mode=1)
    (alarm,) = alarms(history)
    assert alarm.onset * YEAR + 1e-6 >= 200 and alarm.raised * YEAR < 200 + within
    assert alarm.ongoing and alarm.channel == 1
    assert np.all(np.abs(np.array(alarm.changes) - [0, size, 0]) < 3 * np.array(alarm.sds))
    assert max(alarm.sds) < abs(size) / 3
    for end in (alarm.raised * YEAR, *range(215, 700, 60)):
        (early,) = alarms(history.take(history.days <= end + 1e-6))
        assert (early.onset, early.raised, early.ongoing) == (alarm.onset, alarm.raised, True)
    assert not alarms(history.take(history.days < alarm.raised * YEAR - 1))


@pytest.mark.parametrize(
    ("make", "day", "size", "over"),
    [
        (bridges.frosty, 314 + 270, -0.11, 35),
        (bridges.unmeasured_frost, 274 + 225, -0.02, 0),
        (bridges.nine_days, 200, -0.1, 0),
        (bridges.campaigns, 2000, -0.05, 0),
    ],
)
def test_weather_gaps_and_false_poles_raise_next_to_none_but_damage_does(make, day, size, over):
    histories = [make(seed) for seed in range(500, 505)]
    false = [len(alarms(one)) for one in histories]
    assert sum(false) <= 1
    for one, count in zip(histories, false, strict=True):
        found = alarms(one.changed(day, size, over))[-1]
        assert found.ongoing and found.changes[0] < size / 2
        assert found.raised * YEAR > day or count  # it joins an alarm of the last three months


def test_unmeasured_frost_is_an_alarm_in_a_channel_that_frost_does_not_raise():
    assert alarms(bridges.unmeasured_frost(500), frost=False)


def test_a_rise_in_winter_counts_once_it_outlasts_a_cold_spell():
    history = bridges.bridge(2, 450).without_thermometer().changed(340, 0.03)
    (alarm,) = alarms(history)
    assert round(alarm.onset * YEAR) == 340 and 385 < alarm.raised * YEAR < 388


def test_the_setting_bounds_the_false_alarms():
    histories = [bridges.bridge(seed, 730, a_day=1, modes=1) for seed in range(500, 520)]
    few, many = (sum(len(alarms(h, false_alarms=rate)) for h in histories) for rate in (0.05, 2))
    assert few <= 4 < 10 < many <= 2 * 40  # of 40 years


def test_a_change_ends_when_it_is_undone_soon_or_late_or_declared():
    history = bridges.bridge(3, 700).changed(150, -0.03)
    for day in (170, 550):
        (alarm,) = alarms(history.changed(day, 1 / 0.97 - 1))
        assert alarm.ended * YEAR == pytest.approx(day) and alarm.changes[0] < -0.025
    assert not alarms(history, declared=[150 / YEAR])
    (alarm,) = alarms(history, declared=[200 / YEAR])
    assert alarm.ended * YEAR == pytest.approx(200)
    first, second = alarms(history.changed(500, -0.03, mode=2))
    assert first.ongoing and second.ongoing and second.channel == 2


def test_what_is_over_in_a_day_and_a_last_false_pole_raise_none():
    history = bridges.bridge(4, 200)
    brief = history.changed(120, -0.05).changed(121, 1 / 0.95 - 1)
    assert not alarms(brief) and alarms(brief.take(brief.days < 121))
    daily_rows = bridges.bridge(4, 200, a_day=1)
    assert not alarms(daily_rows.changed(199, -0.1)) and alarms(daily_rows.changed(198, -0.1))


def test_steady_deterioration_is_no_change():
    history = bridges.bridge(5, 3000, a_day=1)
    history.logs[:] -= 0.08 * (history.days[:, None] / 3000) ** 2
    assert not alarms(history)


def test_units_order_and_empty_channels_do_not_matter():
    times, logs, degrees, seasons = bridges.bridge(6, 250).changed(200, -0.02).arguments
    (usual,) = find_alarms(times, logs, degrees, seasons)
    rows = np.random.default_rng(0).permutation(len(times))
    values = np.column_stack([3e8 * logs + 1e9, np.nan * times, np.ones(len(times))])
    (other,) = find_alarms(times[rows], values[rows], degrees[rows], seasons[rows])
    assert other.onset == usual.onset and np.isnan(other.changes[3])
    assert other.changes[0] == pytest.approx(3e8 * usual.changes[0], rel=1e-3)
    for count in (0, 1, 40):
        assert find_alarms(times[:count], np.ones(count)) == []
