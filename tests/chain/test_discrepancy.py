"""A bridge that differs from its model, through records, identification and updating."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from femvoi import InputError, load_study
from femvoi.chain.bands import damage_band
from femvoi.chain.full_life import posteriors, recorded, true_path
from femvoi.modal import ssi
from femvoi.records import Modes
from femvoi.runs.valuation import screen
from femvoi.study.build import model_of

SHORT = {
    "years": 4,
    "estimator": "crude",
    "damage.1.A.mean": 2.0,
    "damage.2.A.mean": 2.0,
    "layouts": [{"count": 6}],
    "inspections.1.interval": 3,
    "monitoring": {"duration": 20, "records_a_year": 2, "sensor_failure": 0.05},
    "updating.samples": 512,
}


def last_posterior(model, life, strategy=0):
    *_, last = posteriors(model, life, model.strategies[strategy])
    return last


def life_of(model, index):
    return recorded(model, index, *true_path(model, index))


@pytest.mark.slow
def test_intervals_of_damage_hold_and_those_of_the_papers_likelihood_do_not():
    changes = [{}, {"updating.likelihood": "independent"}]
    models, end, held = (
        [model_of(load_study("field", SHORT | c)) for c in changes],
        np.array([4.0]),
        [],
    )
    for index in range(90):
        life = life_of(models[0], index)
        true = models[0].deterioration.damage_of(life.path, end)[0]
        bands = [damage_band(model, last_posterior(model, life), end, 0.9) for model in models]
        held.append([((band.low <= true) & (true <= band.high)).mean() for band in bands])
    (ours, theirs), errors = np.mean(held, axis=0), np.std(held, axis=0) / len(held) ** 0.5
    assert abs(ours - 0.9) < 3 * errors[0]
    assert 0.9 - theirs > 3 * errors[1]


@pytest.mark.parametrize("data", [["eigenvalues"], ["curvatures"], ["eigenvalues", "shapes"]])
def test_every_method_gives_the_same_posterior_with_an_inspection(data):
    def moments(method, samples, strategy=1):
        changes = {"updating": {"method": method, "samples": samples, "data": data}}
        model = model_of(load_study("field", SHORT | changes))
        found = last_posterior(model, life_of(model, 1), strategy)
        return found.mean, found.sd

    mean, sd = moments("weights", 2**14)
    for method in ("laplace", "mcmc", "emcee")[: 3 if len(data) > 1 else 1]:
        other, spread = moments(method, 8000)
        assert np.all(np.abs(other - mean) < 0.25 * sd) and spread == pytest.approx(sd, rel=0.2)
    assert np.any(np.abs(moments("weights", 2**14, strategy=0)[0] - mean) > 0.25 * sd)


@pytest.mark.slow
def test_the_value_of_frequencies_and_inspections_against_an_independent_computation():
    sizes = {"bias": 0.02, "drift": 0.001, "scatter": 0.005, "correlation": 0.8}
    changes = {
        "discrepancy": sizes,
        "quick_histories": 2048,
        "layouts": [{"count": 12}],
        "inspections": [{"interval": 6, "cv": 0.5}],
        "updating.data": ["eigenvalues"],
        "costs.repair": [3.5e4],
    }
    expected = {(True, False): (4760, 130), (False, True): (7270, 60), (True, True): (7380, 90)}
    for row in screen(load_study("corrosion", changes), 1).strategies:
        if row.policy == "look-ahead" and row.value:
            voi, error = expected[bool(row.layout), bool(row.inspections)]
            assert abs(row.voi - voi) < 3 * np.hypot(row.voi_se, error) < 800

    naive = changes | {"updating.likelihood": "independent", "inspections": []}
    row = screen(load_study("corrosion", naive | {"quick_histories": 256, "costs.repair": 1e5}), 1)
    assert row.layouts[1].voi < -5 * row.prior[0].vppi


def test_a_belief_is_the_truth_but_for_what_it_assumes():
    study = load_study("field", {"updating.assumes": {"bias": 0.005}})
    assert study.belief == replace(study.truth, bias=0.005) != study.truth
    assert load_study("scour").belief is None
    with pytest.raises(InputError, match=r"updating\.assumes: has no effect"):
        load_study("field", {"updating": {"assumes": {"bias": 0}, "likelihood": "independent"}})


def test_a_dead_sensor_leaves_a_gap_and_the_modes_are_still_found():
    model = model_of(load_study("field", SHORT))
    truth = model.recorder.tables[0].at(np.ones((3, 2)))
    working = np.array([[1, 1, 0, 1, 1, 1], [0] * 6, [1] * 6], bool)
    world = SimpleNamespace(working=lambda nodes: working)
    (found,) = model.recorder.identify(truth, model.seed, 0, world)
    assert np.array_equal(np.isfinite(found.shapes[:, 0]), working)
    assert found.frequencies[0] == pytest.approx(truth.frequencies[0, :6], rel=0.02)


def test_a_fault_in_the_identification_is_not_taken_for_a_record_with_no_modes(monkeypatch):
    sensors = model_of(load_study("field", SHORT)).recorder.instruments[0]
    assert np.isnan(sensors.identify(np.zeros((6, 2000))).frequencies).all()
    monkeypatch.setattr(ssi, "identify_modes", lambda *_: Modes(*np.ones(4).reshape(3)))
    with pytest.raises(ValueError, match="reshape"):
        sensors.identify(np.ones((6, 2000)))
