"""Forecasts of failure against plain products of yearly hazards, and against simulated shocks."""

from dataclasses import replace

import numpy as np
import pytest

from femvoi import load_study
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import failure_curves, interpolation, knots
from femvoi.reliability.risk import Condition, mean_rates
from femvoi.study.build import model_of
from tests.inference.filters.test_particles import RATE, YEARS, small_study

CONDITIONS = (Condition(), Condition(frozenset({0})), Condition(factor=1.2))


def plain_rates(risk, paths):
    """[path, condition, year], from the table of capacity."""
    damage = risk.deterioration.damage_of(paths, np.arange(1.0, risk.years + 1))
    rates = []
    for condition in risk.conditions:
        left = damage * [k not in condition.removed for k in range(damage.shape[2])]
        rates.append(risk.load.sf(condition.factor * risk.capacities[0].at(left)))
    return np.stack(rates, axis=1)


@pytest.fixture(scope="module")
def corrosion():
    risk = replace(model_of(load_study("corrosion")).risk, conditions=CONDITIONS)
    return risk, risk.deterioration.sample(64, 50, np.random.default_rng(0))


def test_each_condition_has_its_own_hazard(corrosion):
    risk, paths = corrosion
    for rates in (risk.rates(paths), risk.expected_rates(paths)):
        assert rates == pytest.approx(plain_rates(risk, paths), rel=5e-3)


@pytest.mark.parametrize("year", [0, 20, 49])
def test_a_belief_is_the_mean_of_its_points_failure_curves(corrosion, year):
    risk, paths = corrosion
    belief = risk.belief(year, paths.parameters[None], 3 * paths.weights[None], None)
    curves = np.average(failure_curves(plain_rates(risk, paths)[..., year:]), 0, paths.weights)
    assert belief.forecast[0] == pytest.approx(curves[:, knots(50)[year] - year], rel=5e-3)
    damage = risk.deterioration.damage_of(paths, np.array([float(year)]))[:, 0]
    mean = paths.weights @ damage
    sd = np.sqrt(paths.weights @ (damage - mean) ** 2)
    assert belief.damage[0] == pytest.approx(np.array([mean, sd]), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("year", [0, 1, 7, 50])
def test_survival_is_the_product_over_the_years(corrosion, year):
    """It serves as a weight, so a small chance of failure need not be exact."""
    risk, paths = corrosion
    plain = np.prod(1 - plain_rates(risk, paths)[:, 0, :year], axis=1)
    assert 1 - risk.survival(paths.parameters, year) == pytest.approx(1 - plain, rel=0.05, abs=1e-3)
    assert year < 50 or plain.min() < 0.9


def test_the_weak_drop_out_of_a_mixtures_hazard():
    rates = np.array([[[0.5, 0.5]], [[0.0, 0.1]]])
    assert mean_rates(rates, [1, 1])[0] == pytest.approx([0.25, (0.25 + 0.1) / 1.5])


def test_a_cubic_is_found_again_between_the_knots():
    cubic = np.polyval([1e-4, -3e-3, 0.1, 1], np.arange(50))
    for year in (0, 30, 48):
        found = interpolation(50)[year] @ cubic[knots(50)[year]]
        assert found[year:] == pytest.approx(cubic[year:], rel=1e-5)


def test_a_prediction_holds_the_shocks_still_to_come():
    risk, count = model_of(small_study()).risk, 100_000
    later = np.random.default_rng(0).poisson(RATE, (count, 3, 1)).cumsum(axis=1)
    sudden = 3.0 + np.pad(later, ((0, 0), (1, 0), (0, 0)))
    paths = Paths(np.tile([0.3, 1.0], (count, 1)), np.ones(count), sudden)
    curves = risk.curves(paths)
    mean, limit = curves.mean(axis=0), 4 * curves.std(axis=0) / count**0.5 + 1e-3 * curves[0]
    known = replace(paths[:1], sudden=sudden[:1, :1])
    assert np.all(np.abs(failure_curves(risk.expected_rates(known)[:, 0]) - mean) < limit)
    belief = risk.belief(1, known.parameters[None], np.ones((1, 1)), known.sudden)
    assert np.all(np.abs(belief.forecast[0, 0, :3] * (1 - mean[0]) - mean[1:]) < limit[1:])
    calm = risk.curves(replace(known, sudden=np.full((1, YEARS, 1), 3.0)))
    assert np.all(np.abs(calm - mean)[0, 1:] > limit[1:])
