"""All filters, and the samplers' kernel, against plain sums over the same observations."""

from functools import cache

import numpy as np
import pytest
from scipy import special

from femvoi.chain.full_life import modal_data, recorded, world_of
from femvoi.decision.lives import decode
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters.particles import Particles
from femvoi.inference.filters.points import FixedPoints, Points
from femvoi.inference.filters.refit import Refit
from femvoi.inference.inspection import Findings, Inspection
from femvoi.inference.likelihood import Likelihoods, Problem, log_posterior
from femvoi.inference.samplers.weights import Weights
from femvoi.reliability.hazard import knots
from femvoi.study.build import model_of
from tests.runs.tiny import SHOCKS, blurred

TRUTH = Paths(np.array([[0.14, 2.1]]), np.ones(1))
PLAN = {"inspections": [{"interval": 2, "cv": 0.3, "floor": 0.1}]}


@cache
def setting():
    """One life's modal data and inspections."""
    model = model_of(blurred(PLAN))
    modal = modal_data(model, recorded(model, 0, TRUTH))
    both = next(one for one in model.strategies if (one.layout, one.plan) == (0, 0))
    return model, model.observe(TRUTH, world_of(model, 0), modal, [both])[0]


def beliefs(model, filter, observations):
    """The forecasts [year, knot] and the damage's moments [year, 2], from year 1 on."""
    ends = model.simulate(filter, observations, TRUTH)
    rows = [[part.ravel().copy() for part in end.belief] for end in ends if 0 < end.year < 6]
    return [np.array(own) for own in zip(*rows, strict=True)]


def plain_beliefs(model, paths, observations):
    """The same by importance weights, one record and one year at a time."""
    growth, rates = model.deterioration, model.risk.rates(paths)[:, 0].astype(float)
    logs, forecasts, moments = np.log(paths.weights), [], []
    states = {data: np.zeros((1, len(paths), data.state_size), np.float32) for data in observations}
    for year in range(1, 6):
        for data in observations:
            (record,) = np.flatnonzero(data.times == year)
            if data.schedule is None or data.schedule.planned[0, record]:
                own = growth.log_damage_of(paths, np.array([float(year)]))[None]
                life, records = np.zeros(1, int), np.array([record])
                logs = logs + data.log_likelihoods(life, records, own, states[data])[0]
        weights = special.softmax(logs + np.log1p(-rates[:, :year].clip(max=1 - 1e-9)).sum(axis=1))
        later = [np.prod(1 - rates[:, year:k], axis=1) * rates[:, k] for k in knots(6)[year]]
        forecasts.append(np.array(later) @ weights)
        damage = growth.damage_of(paths, np.array([float(year)]))[:, 0, 0]
        moments.append([weights @ damage, np.sqrt(weights @ (damage - weights @ damage) ** 2)])
    return np.array(forecasts), np.array(moments)


def sample(model, count):
    return model.deterioration.sample(count, model.years, np.random.default_rng(0))


def test_fixed_points_equal_plain_sums_over_the_same_points():
    model, observations = setting()
    filter = FixedPoints(Points(model.risk, paths := sample(model, 1024)), 1)
    expected = plain_beliefs(model, paths, observations)
    for ours, plain in zip(beliefs(model, filter, observations), expected, strict=True):
        assert ours == pytest.approx(plain, rel=1e-3)
    assert plain_beliefs(model, paths, observations[:1])[1] != pytest.approx(plain, rel=0.05)


def test_fixed_points_count_survival_where_failure_is_likely():
    model = model_of(
        blurred(PLAN | {"damage.1.A.mean": 2, "inspections": [{"interval": 2, "cv": 3}]})
    )
    (observations,) = model.observe(TRUTH, world_of(model, 0), {}, model.strategies[-1:])
    paths = sample(model, 1024)
    assert paths.weights @ model.risk.curves(paths)[:, :4].sum(axis=1) > 0.01
    ours = beliefs(model, FixedPoints(Points(model.risk, paths), 1), observations)
    for own, plain in zip(ours, plain_beliefs(model, paths, observations), strict=True):
        assert own[1:] == pytest.approx(plain[1:], rel=2e-3)


def test_each_life_on_fixed_points_takes_its_own_findings_and_no_others():
    model, lives = setting()[0], 70
    points, some = Points(model.risk, paths := sample(model, 200)), np.array([0, 17, 33, 69])
    logs = np.random.default_rng(0).normal(0, 1, (lives, 1, 1))
    filter = FixedPoints(points, lives)
    filter.weigh(Findings(np.array([3.0]), logs, np.array([0.5]), np.zeros(1)), some[:1], some)
    damage = model.deterioration.damage_of(paths, np.array([3.0]))[:, 0, 0]
    squares = ((logs[:, 0] - np.log(damage)) / 0.5) ** 2 * np.isin(np.arange(lives), some)[:, None]
    weights = paths.weights * np.exp(-squares / 2) * (1 - model.risk.curves(paths)[:, :3].sum(1))
    found = filter.belief(3, np.arange(lives)).damage[:, 0, 0]
    assert found == pytest.approx(weights @ damage / weights.sum(axis=1), rel=1e-3)


@pytest.mark.parametrize("kind", ["fixed points", "particles", "refit"])
def test_every_filter_believes_the_same_of_one_life(kind):
    model, observations = setting()
    if kind == "fixed points":
        filter = FixedPoints(Points(model.risk, sample(model, 2**14)), 1)
    elif kind == "refit":
        problem = Problem(model.deterioration)
        filter = Refit(
            model.risk, problem, Weights(problem, 2**14, np.random.default_rng(1)).update
        )
    else:  # with shocks that are so rare as not to count
        risk = model_of(blurred(PLAN | {"damage.1.shocks": SHOCKS | {"rate": 1e-9}})).risk
        filter = Particles(risk, observations, np.zeros((1, 6, 1), bool), 2**14, seed=1)
    forecast, damage = beliefs(model, filter, observations)
    expected = plain_beliefs(model, sample(model, 2**16), observations)
    assert forecast == pytest.approx(expected[0], rel=0.03)
    assert damage == pytest.approx(expected[1], rel=0.01)
    prior = decode(model.prior.quadrature.beliefs.forecast)[0, 1:, 0]
    assert forecast != pytest.approx(prior, rel=0.3)


def test_the_samplers_kernel_equals_the_observations_own_likelihoods():
    model, observations = setting()
    records = dict(zip(observations, [np.arange(5), np.array([2, 4])], strict=True))
    problem = Problem(model.deterioration, records, 5.0)
    points = np.random.default_rng(0).standard_normal((20, 2))
    paths = Paths(model.deterioration.parameters_at(points), np.ones(20))
    plain = Likelihoods(paths).absorb(problem) - 0.5 * np.sum(points**2, axis=1)
    assert log_posterior(problem, points) == pytest.approx(plain, rel=1e-4)


def test_an_inspection_has_a_lognormal_likelihood_of_the_entries_that_it_sees():
    findings = Findings.of([Inspection(1.0, np.log([2.0, np.nan]), 0.3, floor=0.5)])
    damage, first = np.array([[0.1, 9.0], [1.5, 1.0], [4.0, 0.2]]), np.zeros(1, int)
    found = findings.log_likelihoods(first, first, np.log(damage)[None, :, None], np.empty(0))
    assert found[0] == pytest.approx(-0.5 * np.log(2 / (damage[:, 0] + 0.5)) ** 2 / np.log(1.09))
