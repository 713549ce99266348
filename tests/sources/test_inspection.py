"""What inspections see, and when they are made."""

import numpy as np
import pytest

from femvoi.chain.quick_lives import QuickFilters
from femvoi.study.build import model_of
from tests.runs.tiny import SHOCKS, blurred

LIVES = 4000


def setting(plan, **changes):
    model = model_of(blurred({"layouts": [], "inspections": [plan]} | changes))
    rng = np.random.default_rng(0)
    return model, model.prior.proposal.draw(rng.random(LIVES)), model.environment.draw(LIVES, rng)


def test_results_scatter_about_the_damage_with_their_cv_and_independently():
    model, paths, world = setting({"interval": 2, "cv": 0.5, "floor": 0.2})
    (findings,) = model.plans[0].observe(paths, world)
    assert np.all(findings.schedule.planned == np.isin(findings.times, [2, 4]))
    damage = model.deterioration.damage_of(paths, findings.times)
    errors = (findings.logs - np.log(damage + 0.2))[:, [2, 4], 0] / np.log(1.25) ** 0.5
    assert errors.mean(axis=0) == pytest.approx(0, abs=4 / LIVES**0.5)
    assert np.cov(errors.T) == pytest.approx(np.eye(2), abs=4 * (2 / LIVES) ** 0.5)


def test_an_observed_shock_is_inspected_at_the_end_of_its_year():
    shocks = {"damage.1.shocks": SHOCKS | {"observed": True}}
    model, paths, world = setting({"after_shock": True, "cv": 0.5}, **shocks)
    (findings,) = model.plans[0].observe(paths, world)
    struck = np.diff(paths.sudden[..., 0], prepend=0) > 0
    assert struck.any() and not findings.schedule.planned[:, 0].any()
    assert np.array_equal(findings.schedule.planned[:, 1:], struck[:, :-1])


def test_an_alarm_calls_an_inspection_once_the_believed_hazard_reaches_it():
    model, paths, world = setting({"alarm": 1e-5, "cv": 0.1})
    filters = QuickFilters(model, model.strategies, {None: 1024}, np.random.default_rng(1))
    (beliefs,) = filters.learn(paths, world, {}).beliefs
    prior = model.prior.quadrature.beliefs.hazards[0]
    first = int(np.argmax(prior >= 1e-5))
    assert 0 < first < 5 and beliefs.inspected[:, first].all()
    assert not beliefs.inspected[:, :first].any()
    assert np.all(beliefs.hazards[:, :first] == prior[:first])
    true = model.risk.rates(paths)[:, 0, first]
    assert np.corrcoef(np.log([beliefs.hazards[:, first], true]))[0, 1] > 0.9
    assert 0 < beliefs.inspected[:, first + 1].mean() < 1
