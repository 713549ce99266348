"""Damage in an unknown place, against studies that each have it in one known place."""

import numpy as np
import pytest
from scipy import special

import femvoi
from femvoi.chain.full_life import full_life, modal_data, posteriors, world_of
from femvoi.chain.model import Strategy
from femvoi.errors import FemvoiWarning, InputError
from femvoi.inference.likelihood import Likelihoods, Problem
from femvoi.runs.store.folder import open_run
from femvoi.study.build import model_of
from femvoi.study.model import capacity_rule, surrogate_of
from femvoi.surrogate import store

PLACES = [[3.0, 3.5], [4.0, 7.0], [18.0, 19.5]]
STRAIN = {"reads": "strain", "fibre": "top", "load": 1e3, "bias": 1e-4, "drift": 5e-7}
GAUGES = [{"kind": "strain", "position": x} for x in (5.5, 19.0)]
STUDY = {
    "years": 12,
    "age": 10,
    "structure": {"mesh": [50, 3]},
    "damage": [
        {
            "kind": "corrosion",
            "depth": 0.3,
            "somewhere": PLACES,
            "A": {"distribution": "lognormal", "mean": 0.3, "cv": 0.6},
            "B": {"distribution": "normal", "mean": 1.0, "cv": 0.15},
        }
    ],
    "capacity": {"sections": PLACES[:1]},
    "monitoring": {"modes": 3, "sampling_rate": 50, "duration": 40},
    "updating": {"method": "weights", "samples": 2**14},
    "gauges": {"strain": STRAIN | {"scatter": 2e-6}},
    "layouts": [{"gauges": GAUGES}, {"count": 4}],
    "costs": {"failure": 1e7, "repair": 1e4},
}


def known(place, changes=None):
    own = {"damage.1.between": place, "capacity.sections": [place]}
    return femvoi.load_study(STUDY, own | (changes or {}))


def test_the_prior_is_the_mean_of_its_places():
    def failure(study):
        lives = model_of(study).prior.quadrature.lives
        return np.mean([own.total_curves[0].sum() for own in lives])

    each = [failure(known(place)) for place in PLACES]
    assert failure(femvoi.load_study(STUDY)) == pytest.approx(np.mean(each), rel=0.01)
    assert np.abs(np.array(each) / np.mean(each) - 1).min() > 0.03  # no one place would pass


@pytest.mark.parametrize("layout", [0, 1])
def test_the_posterior_of_the_place_is_that_by_enumeration(layout):
    model, strategy = model_of(femvoi.load_study(STUDY)), Strategy(layout, None)
    singles, found, expected = [model_of(known(place)) for place in PLACES], [], []
    for index in range(3):
        life, world = full_life(model, index), world_of(model, index)
        *_, last = posteriors(model, life, strategy)
        found.append(np.bincount(model.deterioration.place_of(last.parameters), last.weights, 3))

        readings, evidence = model.systems[0].sources[0].readings(life.path, world), []
        for single in singles:
            data = single.systems[0].sources[0].series(world.times, readings, world.weather)
            if layout:
                (data,) = modal_data(single, life)[1].observe(life.path, world)
            points = single.deterioration.sample(2**13, 12, np.random.default_rng(index))
            logs = Likelihoods(points).absorb(Problem(single.deterioration, {data: np.arange(12)}))
            evidence.append(special.logsumexp(logs, b=points.weights))
        expected.append(special.softmax(evidence))
    np.testing.assert_allclose(found, expected, atol=0.03)
    assert np.abs(np.array(expected) - 1 / 3).max() > 0.3  # the data tell of the place


@pytest.mark.slow
def test_identical_places_are_one_place():
    def value(study):
        (row,) = femvoi.run(study, workers=1).layouts
        return np.array([row.voi, row.voi_se])

    changes = {"estimator": "two-level", "histories": 2, "quick_histories": 2048}
    changes |= {"layouts": STUDY["layouts"][:1], "policy.compare": ["look-ahead"]}
    changes |= {"age": 0, "years": 25, "costs.repair": 1.5e4, "updating.samples": 256}
    twice = {"damage.1.somewhere": [PLACES[1]] * 2, "capacity.sections": [PLACES[1]]}
    one = value(known(PLACES[1], changes))
    same, other = (value(femvoi.load_study(STUDY, changes | own)) for own in (twice, {}))
    assert abs(same[0] - one[0]) < 3 * np.hypot(same[1], one[1])
    assert abs(other[0] - one[0]) > 3 * np.hypot(other[1], one[1])


def test_a_section_moves_with_the_damage_and_others_stay():
    study = femvoi.load_study(STUDY, {"capacity.sections": [*PLACES[:2], [20.0, 22.0]]})
    assert capacity_rule(study, 2).sections == ((18.0, 19.5), (20.0, 22.0))


def test_places_are_numbered_as_their_tables():
    second = STUDY["damage"][0] | {"somewhere": [[7.0, 8.0], [20.0, 21.0]]}
    study = femvoi.load_study(
        STUDY,
        {"damage": [*STUDY["damage"], second], "capacity": {"sections": [PLACES[0], [7.0, 8.0]]}},
    )
    number = study.deterioration.place_of(np.array([1, 1, 1, 1, 2.5, 0.5]))
    assert study.places[number] == ((18.0, 19.5), (7.0, 8.0))


def test_a_table_keeps_all_places(tmp_path):
    study, path = femvoi.load_study(STUDY), tmp_path / "table.h5"
    store.save(surrogate_of(study), path, "a recipe")
    changes = {"structure": {"table": path}, "capacity": {}}
    tabled = femvoi.load_study(STUDY, changes)
    assert femvoi.vppi(tabled).prior[0].vppi == pytest.approx(
        femvoi.vppi(study).prior[0].vppi, rel=1e-6
    )
    with pytest.raises(InputError, match="holds 3 places of the damage, and somewhere gives 2"):
        femvoi.load_study(STUDY, changes | {"damage.1.somewhere": PLACES[:2]})


@pytest.mark.slow
def test_a_run_folder_keeps_all_places(tmp_path):
    result = femvoi.run(STUDY, histories=4, workers=1, out=tmp_path / "run")
    assert len(surrogate_of(open_run(tmp_path / "run").tabled).places) == 3
    assert femvoi.open_run(tmp_path / "run").layouts[1].voi == result.layouts[1].voi


def test_one_state_of_damage_is_in_the_first_place():
    assert femvoi.model(STUDY, [5]) == femvoi.model(known(PLACES[0]), [5])
    assert femvoi.simulate(STUDY, [5], layout="4 sensors").signals.shape == (4, 2000)


def test_a_place_without_risk_is_pointed_out():
    with pytest.warns(FemvoiWarning, match=r"somewhere: at .*\[18.0, 19.5\] this damage never"):
        femvoi.load_study(STUDY, {"capacity.sections": [[2.5, 4.5]]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"damage.1.somewhere": [[3.0, 4.0]] * 37}, "gives 37 places, and 36 in all"),
        ({"damage.1.somewhere": [[3.0, 4.0], [24.0, 26.0]]}, "somewhere: 26 m is off the deck"),
        ({"damage.1.somewhere": [PLACES[0], [11.5, 12.5]]}, "in tension at .11.5, 12.5."),
        ({"damage.1.somewhere": PLACES, "damage.1.between": [3, 4]}, "contradicts between"),
        ({"damage.1.kind": "scour", "damage.1.support": 2}, "somewhere: belongs to corrosion"),
    ],
)
def test_bad_keys_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        femvoi.load_study(STUDY, changes)
