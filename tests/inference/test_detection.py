from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from femvoi.distributions import Gumbel, Normal
from femvoi.errors import InputError
from femvoi.inference.detection import Detector, JointDetector, sampled_indication

DETECTOR = Detector(lambda a: a, lambda a: 1.0, Normal(0.0, 1.0), threshold=1.5)


def test_the_area_under_the_roc_is_the_chance_that_signal_beats_noise():
    alarms = stats.norm.cdf(np.linspace(-7, 7, 2001))
    assert np.trapezoid(DETECTOR.roc(alarms, 1.2), alarms) == approx(
        stats.norm.cdf(1.2 / 2**0.5), abs=1e-4
    )
    assert DETECTOR.with_false_alarm(1e-6).false_alarm == approx(1e-6)


def test_one_signal_of_any_shape_from_two_damages():
    detector = Detector(np.hypot, lambda a, b: 0.5, Gumbel(0, 0.5), 6.0, shape=Gumbel(0, 1))
    assert detector.indication([0, 3], [0, 4]) == approx(stats.gumbel_r.sf(6, [0, 5], 0.5))
    assert detector.false_alarm == approx(detector.indication(0, 0))


@pytest.mark.parametrize("correlation", [0, 0.5, 0.99])
def test_joint_indication_is_that_of_a_multivariate_normal(correlation):
    system = JointDetector((DETECTOR, replace(DETECTOR, threshold=2.0)), correlation)
    covariance = [[1, correlation], [correlation, 1]]
    for damages, found in (((1, 0.3), system.indication(1, 0.3)), ((0, 0), system.false_alarm)):
        assert found == approx(1 - stats.multivariate_normal.cdf([1.5, 2], damages, covariance))
    alarms, found = system.roc(np.array([0, 0.1, 1]), 0, 0)
    assert found == approx(alarms)


def test_the_lectures_printed_scale_is_refused():
    printed = replace(DETECTOR, scale=lambda a: 0.5 - 0.1 * a)
    with pytest.raises(InputError, match="not positive at a damage of 5"):
        printed.indication(np.arange(11))


def test_the_error_of_a_sampled_indication_includes_that_of_its_threshold():
    rng, exact = np.random.default_rng(0), DETECTOR.roc(0.1, 1.5)
    found = [
        sampled_indication(rng.normal(size=100), rng.normal(1.5, size=400), 0.1) for _ in range(30)
    ]
    misses = np.array([estimate.value - exact for estimate in found])

    def honest(errors):
        return 0.7 < np.sqrt(np.mean((misses / errors) ** 2)) < 1.4

    assert honest([estimate.se for estimate in found])
    assert not honest(np.sqrt(exact * (1 - exact) / 400))
