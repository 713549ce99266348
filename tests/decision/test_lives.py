"""How beliefs are stored: in 16 bits, and at a few years ahead."""

import numpy as np
import pytest
from pytest import approx

from femvoi import load_study
from femvoi.decision.lives import Beliefs, Lives, decode, decoded, encode, informed
from femvoi.decision.policies.function import Belief
from femvoi.reliability.hazard import failure_curves, interpolation, knots
from femvoi.study.build import model_of


def test_codes_keep_the_order_and_a_twentieth_of_a_percent_without_bias():
    values = np.sort(10 ** np.random.default_rng(0).uniform(-13, 6, 10**5))
    codes = encode(values)
    errors = decode(codes) / values - 1
    assert np.abs(errors).max() < 5e-4 and abs(errors.mean()) < 3e-6
    assert (np.diff(codes.astype(int)) >= 0).all()
    assert [decoded(code) for code in codes[::999]] == decode(codes[::999]).tolist()


def test_every_code_stands_for_itself_and_extremes_do_not_wrap_round():
    lowest, highest = encode(np.array([0.0, np.inf]))
    codes = np.arange(highest + 1).astype(np.uint16)
    assert lowest == 0 and decode(codes[-1:]) > 1e6
    assert (encode(decode(codes)) == codes).all()


@pytest.mark.parametrize("years", [1, 2, 5, 9, 50, 100])
def test_the_interpolation_is_exact_for_a_cubic_and_starts_at_the_coming_year(years):
    own, times = knots(years), np.arange(years) / years
    assert (own[:, 0] == np.arange(years)).all() and (own[:, -1] == years - 1).all()
    cubic = 1 + times - 3 * times**2 + 2 * times**3
    found = np.einsum("ylk,yk->yl", interpolation(years), cubic[own])
    assert found == approx(np.triu(np.tile(cubic, (years, 1))), abs=1e-5)


@pytest.mark.parametrize("preset", ["scour", "corrosion"])
def test_a_forecast_at_the_knots_gives_the_remaining_risk_of_a_known_path(preset):
    risk = model_of(load_study(preset)).risk
    paths = risk.deterioration.sample(1024, risk.years, np.random.default_rng(0))
    rates = risk.rates(paths)
    beliefs = informed(risk, paths, rates).beliefs
    assert beliefs.hazards == approx(rates[:, 0], rel=1e-3)
    for year in (0, 20, 45):
        true = failure_curves(rates[:, 0, year:]).sum(axis=1)
        believed = failure_curves(Belief(beliefs, year, risk.years).hazard).sum(axis=1)
        assert paths.weights @ np.abs(believed / true - 1) < 0.01


def test_beliefs_from_curves_are_given_survival():
    rates = np.array([0.1, 0.2, 0.5])
    beliefs = Beliefs.from_curves(failure_curves(rates)[None, None, None])
    assert beliefs.hazards[0] == approx(rates, rel=1e-3)
    assert decode(beliefs.forecast[0, 1, 0, :2]) == approx([0.2, 0.8 * 0.5], rel=1e-3)


def test_one_pooled_life_has_the_mean_failure_curve():
    rng = np.random.default_rng(0)
    lives = Lives(rng.uniform(0, 0.3, (9, 2, 4)).astype(np.float32), rng.random(9))
    pooled, expected = lives.uninformed(None, True), failure_curves(lives.rates).T @ lives.weights
    assert approx(expected, rel=1e-5) == (pooled.weights * failure_curves(pooled.rates[0])).T
