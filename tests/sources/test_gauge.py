"""Gauges: their readings, their likelihood against a dense normal density, and their keys."""

import numpy as np
import pytest
from scipy import stats

import femvoi
from femvoi.chain.full_life import full_life
from femvoi.deterioration.growth import Paths
from femvoi.errors import InputError
from femvoi.runs.store.basis import basis_of
from femvoi.sensing.discrepancy import Weather
from femvoi.structure.statics import static_readings
from femvoi.study.build import model_of
from femvoi.study.model import bridge_of

TILT = {"reads": "tilt", "load": 1000.0, "bias": 1e-4, "drift": 4e-6, "scatter": 5e-6}
SONAR = {"reads": "damage", "bias": 0.1, "drift": 0.02, "scatter": 0.2, "floor": 0.05}
BOTH = [{"kind": "tilt", "position": 21.0}, {"kind": "sonar", "entry": 1}]
KEYS = {
    "years": 12,
    "age": 30,
    "costs.repair": 1e5,
    "gauges": {"tilt": TILT | {"slope": {"mean": 1e-6, "sd": 3e-6}}, "sonar": SONAR},
    "temperature": {"mean": 8.0, "swing": 10.0, "sd": 3.0},
    "layouts": [{"gauges": BOTH}],
}


def study_with(**changes):
    return femvoi.load_study("scour", KEYS | {k.replace("_", "."): v for k, v in changes.items()})


def gauges_of(study, layout=0):
    return model_of(study).systems[layout].sources[0]


def test_the_readings_are_the_fe_models_and_ln_d():
    gauges, bridge = gauges_of(study_with()), bridge_of(study_with())
    for damage in (1e-4, 0.03, 0.7, 9.0, 60.0):
        tilt, log = gauges.predicted(np.log([[damage]]))[0]
        assert tilt == pytest.approx(1000 * static_readings(bridge, [damage])["tilt"][168], 2e-3)
        assert log == pytest.approx(np.log(damage + 0.05), abs=1e-3)


def test_the_load_is_by_default_the_decks_weight():
    weighed = gauges_of(study_with(gauges_tilt=TILT | {"load": None}))
    bridge = bridge_of(study_with())
    weight = 9.81 * bridge.density * bridge.width * bridge.height
    assert weighed.gauges[0].load == pytest.approx(weight, 1e-3)


def test_the_likelihood_is_the_dense_normal_density():
    study = study_with()
    gauges, climate, rng = gauges_of(study), study.truth.climate, np.random.default_rng(1)
    times, warmth = np.sort(rng.uniform(0, 12, 15)), rng.normal(0, 8, 15)
    paths = study.deterioration.sample(8, 12, rng)
    damage = study.deterioration.log_damage_of(paths, times)
    model, variances = gauges.predicted(damage), rng.uniform(0.2, 2, (15, 2))
    readings = model[0] + rng.normal(0, [3e-5, 0.3], (15, 2))
    readings[rng.random((15, 2)) < 0.3] = np.nan

    dense, later = np.zeros(len(paths)), times >= 5
    for k, gauge in enumerate(gauges.gauges):
        seen = np.isfinite(readings[:, k])
        covariance = (
            gauge.bias**2 * (1 + np.outer(later, later))
            + gauge.drift**2 * np.minimum.outer(times, times)
            + gauge.slope[1] ** 2 * np.outer(warmth, warmth)
            + gauge.scatter**2 * np.diag(variances[:, k])
        )
        normal = stats.multivariate_normal(gauge.slope[0] * warmth[seen], covariance[seen][:, seen])
        dense += normal.logpdf((readings - model)[:, seen, k])

    weather = Weather(np.full(15, np.nan), climate.mean + warmth)
    series = gauges.series(times, readings[None], weather, climate, [5.0], variances)
    states = np.zeros((1, len(paths), series.state_size), np.float32)
    found = series.log_likelihoods(np.zeros(1, int), np.arange(15), damage[None], states)[0]
    assert np.ptp(dense) > 10
    np.testing.assert_allclose(found - found[0], dense - dense[0], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("measured", [True, False])
def test_simulated_readings_have_the_errors_that_the_likelihood_assumes(measured):
    def squares(truth, belief):
        model, rng, found = model_of(truth), np.random.default_rng(2), []
        for _ in range(400):
            path, world = model.deterioration.draw(12, rng), model.environment.draw(1, rng)
            readings = gauges.readings(path, world)
            series = belief.series(world.times, readings, world.weather, truth.truth.climate)
            damage = model.deterioration.log_damage_of(path, world.times)[None]
            states = np.zeros((1, 1, series.state_size), np.float32)
            own = series.log_likelihoods(np.zeros(1, int), np.arange(12), damage, states)
            found.append(-2 * own.item() / 24)
        return (np.mean(found) - 1) / stats.sem(found)

    study = study_with(temperature_measured=measured)
    gauges = gauges_of(study)
    assert abs(squares(study, gauges)) < 3.5
    assert squares(study, gauges_of(study_with(gauges_sonar=SONAR | {"scatter": 0.15}))) > 3.5


def test_a_gauge_reads_and_fails_alike_in_two_layouts():
    layouts = [{"gauges": BOTH}, {"gauges": BOTH[1:]}]
    study = study_with(layouts=layouts, monitoring={"sensor_failure": 0.2, "service_interval": 3})
    model, rng = model_of(study), np.random.default_rng(0)
    paths = Paths.joined([model.deterioration.draw(12, rng) for _ in range(3)])
    world = model.environment.draw(3, rng)
    both, one = (system.sources[0].readings(paths, world) for system in model.systems)
    np.testing.assert_allclose(both[..., 1], one[..., 0], rtol=1e-5)
    assert 0 < np.isnan(both).mean() < 1
    assert (np.isnan(both[..., 0]) != np.isnan(both[..., 1])).any()


@pytest.mark.parametrize("method", ["laplace", "mcmc", "emcee"])
def test_every_method_finds_the_same_posterior(method):
    found, exact = (
        full_life(model_of(study_with(years=4, updating_method=own)), 3)
        for own in (method, "weights")
    )
    assert not found.modes
    (track,), (expected,) = found.tracks, exact.tracks
    assert expected.sd[-1, 1] < 0.7 * study_with().priors[1].sd
    assert np.abs((track.mean - expected.mean) / expected.sd)[-1].max() < 0.35


def test_each_kind_has_its_own_price_and_prices_are_free_keys():
    layouts = [{"count": 3, "gauges": BOTH, "costs": {"installation": 4000}}]
    costs = {"installation": 9e4, "per_sensor": 100, "renewal_interval": 10}
    tilt = KEYS["gauges"]["tilt"] | {"price": 900, "per_year": 7, "renewal": 50}
    study = study_with(layouts=layouts, costs_monitoring=costs, gauges_tilt=tilt)
    (system,) = model_of(study).systems
    assert (system.sensors, system.positions[3:]) == (5, (21.0, 12.0))
    assert system.purchase == 4000 + 300 + 900
    assert system.upkeep == pytest.approx(7 * (1 - 1.02**-12) / 0.02 + 50 * 1.02**-10)
    assert basis_of(study) == basis_of(study_with(layouts=[{"count": 3, "gauges": BOTH}]))
    assert not [key for key in basis_of(femvoi.load_study("scour")) if "gauges" in key]


@pytest.mark.slow
def test_a_run_mixes_kinds_and_is_kept(tmp_path):
    layouts = [{"name": "a", "gauges": BOTH}, {"count": 2}, {"count": 2, "gauges": BOTH[:1]}]
    changes = {"estimator": "two-level", "histories": 4, "monitoring.duration": 20}
    study = femvoi.load_study(study_with(layouts=layouts), changes | {"quick_histories": 128})
    result = femvoi.run(study, workers=1, out=tmp_path / "run")
    assert result.records == 2 * 4 * 12
    assert femvoi.open_run(tmp_path / "run").layouts[0].voi == result.layouts[0].voi > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gauges_tilt": {"reads": "tilt", "scatter": 1}}, "gauges.tilt.drift: is required"),
        ({"gauges_tilt": TILT | {"reads": "strain"}}, "gauges.tilt.fibre: is required"),
        ({"gauges_sonar": SONAR | {"load": 1}}, "gauges.sonar.load: has no effect"),
        ({"gauges_accelerometer": TILT}, "that name is taken"),
        ({"layouts": [{"gauges": [{"kind": "tlt", "position": 1}]}]}, "gauges.1.kind: .*tilt"),
        ({"layouts": [{"gauges": [{"kind": "tilt", "position": 26}]}]}, "off the deck"),
        ({"layouts": [{"gauges": [{"kind": "tilt", "entry": 1}]}]}, "takes position"),
        ({"layouts": [{"gauges": [{"kind": "sonar"}]}]}, "gauges.1.entry: is required"),
        ({"layouts": [{"gauges": [{"kind": "sonar", "entry": 2}]}]}, "no damage entry"),
        ({"layouts": [{"gauges": BOTH * 2}]}, "gauges.3: two gauges"),
        ({"layouts": [{"gauges": BOTH, "costs": {"renewal": 1}}]}, "renewal_interval"),
        ({"layouts": [{"gauges": []}]}, "either count or positions"),
    ],
)
def test_bad_keys_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        study_with(**changes)


def test_gauges_give_no_record():
    with pytest.raises(InputError, match="no accelerometers"):
        femvoi.simulate(study_with())
