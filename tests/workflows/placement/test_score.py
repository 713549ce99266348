"""The linearised score, and the search by it."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import femvoi
from femvoi.inference.kalman import whitened
from femvoi.sensing.discrepancy import Weather
from femvoi.study.build import model_of
from femvoi.study.load import revise
from femvoi.workflows.placement import search
from femvoi.workflows.placement.mixes import counts_for, mixes_for
from femvoi.workflows.placement.scenarios import paths_of
from femvoi.workflows.placement.score import linearise
from femvoi.workflows.placement.site import site_of
from tests.runs.tiny import tiny
from tests.workflows.placement.studies import DECK, KINDS, TILT, site_with


@cache
def score_of(preset):
    return linearise(site_of(femvoi.load_study(preset)))


@pytest.mark.parametrize(("preset", "count"), [("corrosion", 4), ("field", 3)])
def test_the_search_finds_the_best_of_every_layout(preset, count):
    candidates, score = np.arange(4, 200, 12), score_of(preset)
    site = replace(site_with(), allowed=np.isin(np.arange(201), candidates))
    scores = score(np.array(list(combinations(candidates, count))))
    found = search.proposals(score, site, (count,), 3)
    assert score(np.array(found))[0] == pytest.approx(scores.max(), rel=1e-9)
    assert np.median(scores) < scores.max() - 1e-4  # a layout at random would not do


def test_a_move_from_coarse_to_fine_finds_the_best_node():
    score, others = score_of("field"), (48, 148)
    free = site_with().free(others, 0)
    every = score(search.joined(others, free))
    assert search.best_addition(score, others, free)[1] == pytest.approx(every.max(), rel=1e-9)
    assert every[::4].max() < every.max()  # the coarse nodes alone would not do


def test_the_score_knows_that_a_sensor_on_a_node_misses_the_mode():
    modal = score_of("scour").modal
    shape = np.abs(modal.shapes[:, 0, 2])  # the third mode, in the first state
    node, crest = 20 + shape[20:80].argmin(), shape.argmax()
    only = np.arange(6)[:, None] == 2
    modal = replace(modal, frequency_slopes=modal.frequency_slopes * only)
    on_node, on_crest = modal(np.array([[node], [crest]]))[:, 0, 0, 0, 0]
    assert on_node < on_crest / 4
    layouts = [{"name": str(k), "positions": [DECK[k]]} for k in (node, crest)]
    recorder = model_of(femvoi.load_study("scour", {"layouts": layouts})).recorder
    found = recorder.identify(recorder.tables[0].at(np.zeros((10, 1))), 0, 0)
    missed = [np.isnan(modes.frequencies[:, 2]).mean() for modes in found]
    assert missed[0] > 0.5 > missed[1]  # and so it is in simulated records


@settings(max_examples=10)
@given(st.integers(1, 5), st.integers(0, 2), st.integers(0, 1), st.floats(0, 2), st.floats(1, 15))
def test_every_layout_keeps_to_the_rules(accelerometers, tiltmeters, sonars, spacing, start):
    site = site_with(KINDS, forbidden=[[start, start + 5]], installed=[22.0], spacing=spacing)
    mix, wishes = (accelerometers, tiltmeters, sonars), np.nan_to_num(np.sin(site.positions))
    shapes = np.sin(np.outer(np.arange(1, 7), DECK) * np.pi / 25)
    layouts = search.proposals(lambda layouts: wishes[layouts].sum(axis=1), site, mix, 3)
    layouts += [search.uniform(site, mix), search.effective_independence(shapes, site, layouts[0])]
    for entry in map(site.entry, layouts):
        tilts = [gauge.position for gauge in entry.gauges if gauge.kind == "tilt"]
        assert (len(entry.positions), len(tilts), entry.sensors) == (*mix[:2], sum(mix))
        assert 22.0 in entry.positions
        for positions in map(np.array, (entry.positions, tilts)):
            assert np.all(np.diff(positions) >= max(spacing - 1e-9, 0.125))
            assert not np.any((start <= positions) & (positions <= start + 5))


def test_a_cluster_stands_for_its_count_only_if_it_scores_clearly_better():
    def gap(lead):
        score = lambda layouts: 1 + lead * np.exp(-np.ptp(DECK[layouts], axis=1))  # noqa: E731
        return np.ptp(DECK[list(search.representative(score, site_with(), (2,)))])

    assert gap(0.001) > 4
    assert gap(0.1) == 0.125


def test_effective_independence_takes_the_crests_of_separate_modes():
    shapes = np.exp(-((DECK - np.array([[4.0], [12.0], [20.0]])) ** 2))
    nodes = search.effective_independence(shapes, site_with(), (0, 1, 2))
    assert DECK[list(nodes)].tolist() == [4, 12, 20]


def damage_near_the_first_scenario(model, times):
    """D [side and parameter, time, entry], a hundredth of a deviation away."""
    growth, size = model.deterioration, len(model.deterioration.priors)
    points = -(size**-0.5) + 0.01 * np.vstack([np.eye(size), -np.eye(size)])
    return growth.damage_of(paths_of(growth.parameters_at(points)), times), size


@pytest.mark.parametrize("kind", ["eigenvalues", "shapes"])
def test_the_scores_information_is_that_of_the_lives_own_likelihood(kind):
    errors = {"bias": 0.02, "drift": 0.01, "scatter": 0.01, "correlation": 0.8}
    errors |= {"shape_bias": 0.1, "shape_drift": 0.05, "shape_scatter": 0.05}
    changes = {"years": 4, "discrepancy": errors, "updating.data": [kind], "layouts.1.count": 5}
    study = revise(tiny(), changes | {"monitoring.duration": 2000, "monitoring.modes": 2})
    model, times = model_of(study), np.arange(1.0, 4)
    sensors, (damage, size) = (
        model.systems[0].accelerometers,
        damage_near_the_first_scenario(model, times),
    )
    modes = model.recorder.tables[0].at(damage).lowest(2)
    data = sensors.channels.of(np.log(modes.frequencies), modes.shapes[..., sensors.nodes])
    slopes = (data[:size] - data[size:]) / 0.02
    gains = sensors.series(times, slopes.copy(), Weather.unknown(3)).kalman.filter
    z = np.vstack(list(whitened(gains, slopes.transpose(1, 2, 0))))

    def information(study):
        return linearise(site_of(study)).information(sensors.nodes[None])[0, 0, -1]

    assert information(study) == pytest.approx(z.T @ z, rel=0.05)
    unbiased = revise(study, {"discrepancy.bias": 0, "discrepancy.shape_bias": 0})
    assert information(unbiased) != pytest.approx(z.T @ z, rel=0.05)


def test_gauges_add_the_information_of_a_dense_normal_model():
    site, times = site_with(KINDS), np.arange(1.0, 6)  # the last period ends in year 5
    score, layout = linearise(site), (40, 160, 201 + 72, 402)
    model = model_of(site.study_of({"": layout}, 0, 64))
    damage, size = damage_near_the_first_scenario(model, times)
    (source,) = model.systems[0].sources
    readings = source.predicted(np.log(damage))

    def dense(drift):
        total = 0
        for gauge, slopes in zip(
            source.gauges, ((readings[:size] - readings[size:]) / 0.02).T, strict=True
        ):
            walk = (drift * gauge.drift) ** 2 * np.minimum.outer(times, times)
            covariance = gauge.bias**2 + walk + gauge.scatter**2 * np.eye(5)
            total += slopes.T @ np.linalg.solve(covariance, slopes)
        return total

    with_them, without = (score.information(np.array([k]))[0, 0, -1] for k in (layout, layout[:2]))
    assert with_them - without == pytest.approx(dense(1), rel=0.02)
    assert with_them - without != pytest.approx(dense(0), rel=0.02)


def test_mixes_keep_to_one_budget_and_leave_out_what_costs_more_for_less():
    def mixes(changes, sensors=None):
        site = site_with(KINDS | changes, budget=100)
        return mixes_for(linearise(site), site, counts_for(site, sensors, np.inf))

    found = mixes({})
    assert max(np.array(found) @ [10, 30, 80]) <= 100
    assert any(np.count_nonzero(mix) > 1 for mix in found)
    assert set(mixes({}, 2)) == {(2, 0, 0), (1, 1, 0), (0, 2, 0), (1, 0, 1)}
    assert set(mixes({"updating.data": ["shapes"]}, 2)) == {(2, 0, 0), (0, 2, 0)}
    blind = mixes({"gauges.tilt": TILT | {"drift": 1.0}, "placement.most_sensors": 3})
    assert {(1, 0, 0), (2, 0, 0), (3, 0, 0)} <= set(blind) and (0, 3, 0) not in blind
