"""The estimator on a toy problem whose expected costs are known in closed form.

A life has a standard normal severity x, and is repaired if its reading x + noise passes a
threshold. The repair saves x − 1 of a prior cost of 10.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from femvoi.estimation import estimator
from femvoi.estimation.estimator import Controls, estimate
from femvoi.estimation.sampled import Sampled

PRIOR, GROUPS, RUNS = 10.0, 32, 60
THRESHOLDS, ONE = np.append(np.arange(0, 3, 0.04), np.inf), np.array([1.0])


def saving(thresholds, noise):
    spread = np.hypot(1, noise)
    return stats.norm.pdf(thresholds / spread) / spread - stats.norm.sf(thresholds / spread)


BASE = SimpleNamespace(prior=SimpleNamespace(costs=np.full(16, PRIOR)), bound=saving(ONE, 0))


def inputs(seed, noise, thresholds, lives=256):
    x, errors = np.random.default_rng(seed).standard_normal((2, GROUPS, lives // GROUPS, 1))
    costs, informed = (
        PRIOR - np.mean((x - 1) * (read > thresholds), axis=1) for read in (x + noise * errors, x)
    )
    known = np.tile(PRIOR - saving(thresholds, 0), (16, 1))
    controls, expected = (Controls(own, np.full_like(own, PRIOR)) for own in (informed, known))
    return [BASE, costs, controls, expected, np.full(GROUPS, lives / GROUPS)]


def trial(noise, thresholds, lives=256):
    """The misses and the stated errors of many runs."""
    found = [estimate(*inputs(seed, noise, thresholds, lives)).voi for seed in range(RUNS)]
    values, errors = np.transpose([(one.value, one.se) for one in found])
    return values - saving(thresholds, noise).max(), errors


def coverage(misses, errors):
    return np.mean(np.abs(misses) <= 1.96 * errors)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("thresholds", [ONE, THRESHOLDS], ids=["one setting", "many"])
def test_intervals_hold_and_are_not_too_wide(thresholds):
    misses, errors = trial(0.5, thresholds)
    assert coverage(misses, errors) >= 0.88
    assert rms(errors) < 1.5 * rms(misses)
    assert coverage(misses, errors / 2) < 0.88


def test_intervals_hold_where_most_samples_show_no_wrong_decision(monkeypatch):
    assert coverage(*trial(0.05, ONE, 64)) >= 0.88
    monkeypatch.setattr(Sampled, "widened", lambda self, error: self)
    assert coverage(*trial(0.05, ONE, 64)) < 0.7


def test_the_error_covers_one_wrong_life_among_those_that_carry_the_value():
    given = inputs(0, 0.0, ONE)
    found = [estimate(*given, concentration=own).voi.se for own in (1, 8)]
    assert found == pytest.approx(BASE.bound / [257, 33], rel=1e-3)


def test_smoothing_finds_the_least_of_costs_that_jump(monkeypatch):
    def misses():
        found = []
        for seed in range(20):
            given = inputs(seed, 0, THRESHOLDS)
            given[1] = given[1] + np.random.default_rng(seed).normal(0, 0.1, given[1].shape)
            found.append(estimate(*given).voi.value - saving(THRESHOLDS, 0).max())
        return rms(np.array(found))

    smoothed = misses()
    monkeypatch.setattr(estimator, "gaussian", np.eye)
    assert smoothed < 0.6 * misses()


def test_smoothing_keeps_a_step_that_all_lives_share(monkeypatch):
    given = inputs(0, 0.2, THRESHOLDS)
    plain = estimate(*given).voi
    given[1] = given[1] + 5 * (THRESHOLDS < 1)  # up to the best threshold
    assert estimate(*given).voi.value == pytest.approx(plain.value, abs=2 * plain.se)
    monkeypatch.setattr(estimator, "noise_share", lambda rough: 1.0)
    assert estimate(*given).voi.value != pytest.approx(plain.value, abs=2 * plain.se)


def test_equal_strategies_differ_by_nothing_and_others_by_a_paired_error():
    one, same, other = (estimate(*inputs(0, noise, THRESHOLDS)).voi for noise in (0.5, 0.5, 0.55))
    assert ((one - same).value, (one - same).se) == (0, 0)
    assert 0 < (one - other).se < 0.7 * np.hypot(one.se, other.se)


def test_a_policy_that_reads_no_data_is_worth_exactly_nothing():
    voi = estimate(*inputs(0, 0.5, np.array([np.inf]))).voi
    assert (voi.value, voi.se) == pytest.approx((0, 0), abs=1e-12)


def test_rounding_errors_do_not_pass_for_a_perfect_strategy(monkeypatch):
    """No life of the sample is repaired, with any beliefs, so it says nothing of the strategy."""
    base, costs, _, expected, sizes = inputs(0, 0.5, ONE)
    alike = np.full_like(costs, PRIOR)
    rounded = alike * np.random.default_rng(0).normal(1, 1e-7, alike.shape)
    given = base, alike, Controls(alike, rounded), expected, sizes
    assert not estimate(*given).holds
    monkeypatch.setattr(estimator, "_ROUNDING", 1e-12)
    assert estimate(*given).holds


def test_too_few_groups_say_so():
    given = inputs(0, 0.5, ONE)
    assert estimate(*given).holds
    assert not estimate(*given, cluster=4).holds
