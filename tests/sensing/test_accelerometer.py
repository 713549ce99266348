import numpy as np
import pytest
from scipy import signal

from femvoi import InputError, load_study, simulate
from femvoi.study.build import model_of
from femvoi.study.model import noise_of
from femvoi.workflows.placement.score import linearise
from femvoi.workflows.placement.site import site_of

MEMS = 2.5e-4
SHEET = {"monitoring.noise_density": MEMS, "monitoring.ambient": 5e-3}


def test_the_floor_has_the_data_sheets_spectrum_at_every_sensor():
    places = {"positions": [0.0, 6.0, 12.0]}
    layouts = [places | {"name": "cheap"}, places | {"name": "ideal", "noise_density": 0}]
    study = load_study("scour", SHEET | {"layouts": layouts})
    noise = simulate(study, layout="cheap").signals - simulate(study, layout="ideal").signals
    spectrum = signal.periodogram(noise.astype(float), study.monitoring.sampling_rate)[1]
    bands = spectrum[:, 1:].reshape(3, 4, -1)  # each line is exponential about the density²

    def agrees(density):
        return np.all(np.abs(bands.mean(axis=2) / density**2 - 1) < 4 / bands.shape[2] ** 0.5)

    assert agrees(MEMS)
    assert not agrees(1.05 * MEMS)


def test_ambient_is_the_rms_at_the_liveliest_node():
    layouts = [{"positions": np.linspace(0, 25, 201).tolist(), "noise_density": 0}]
    study = load_study("scour", SHEET | {"layouts": layouts, "monitoring.duration": 50})
    powers = np.array([simulate(study, seed=seed).signals.var(axis=1) for seed in range(24)])
    liveliest = powers[:, powers.mean(axis=0).argmax()]
    error = liveliest.std(ddof=1) / len(liveliest) ** 0.5
    assert abs(liveliest.mean() - 5e-3**2) < 4 * error < 0.1 * 5e-3**2
    assert powers.mean(axis=0).min() < 0.8 * 5e-3**2


def test_each_layout_identifies_under_its_own_noise():
    layouts = [{"count": 4, "name": "cheap"}, {"count": 4, "noise_density": 1e-6}]
    model = model_of(load_study("scour", SHEET | {"layouts": layouts, "monitoring.ambient": 5e-5}))
    cheap, good = model.recorder.identify(
        model.recorder.tables[0].at(np.zeros((4, 1))), model.seed, 0
    )
    assert np.isfinite(cheap.frequencies).mean() < 0.3 < 0.7 < np.isfinite(good.frequencies).mean()


def test_more_sensors_find_more_of_the_faint_modes():
    layouts = [{"count": 4}, {"count": 12}]
    model = model_of(load_study("scour", SHEET | {"layouts": layouts, "monitoring.ambient": 7e-4}))
    truth = model.recorder.tables[0].at(np.zeros((12, 1)))
    few, many = (
        np.sum(np.abs(found.frequencies / truth.frequencies[:, :6] - 1) < 0.01, axis=1)
        for found in model.recorder.identify(truth, model.seed, 0)
    )
    assert np.mean(many - few) > 3 * np.std(many - few, ddof=1) / 12**0.5


def test_the_score_has_the_records_ratio_of_noise_to_signal():
    floor = linearise(site_of(load_study("corrosion", SHEET))).modal.noise
    signals = linearise(site_of(load_study("corrosion", {"monitoring.noise": 1}))).modal.noise
    assert np.ptp(floor) == 0
    # The score's first state is all but intact, and its variances leave out the modes' overlap.
    assert floor[0, 0] / signals[:, 0].max() == pytest.approx(MEMS**2 * 100 / 5e-3**2, rel=0.3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"monitoring.noise_density": MEMS}, "monitoring.ambient: is required"),
        ({"monitoring.ambient": 1e-3}, "monitoring.noise_density: is required"),
        (SHEET | {"monitoring.noise": 0.1}, "monitoring.noise: has no effect"),
        (SHEET | {"monitoring.ambient": 0}, "monitoring.ambient: should be greater"),
        ({"layouts": [{"count": 4, "noise_density": MEMS}]}, "layouts.1.noise_density: needs"),
    ],
)
def test_contradictions_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_study("scour", changes)


def test_new_sensors_need_the_density_of_monitoring():
    changes = {"monitoring.ambient": 1e-3, "layouts": [{"count": 4, "noise_density": MEMS}]}
    with pytest.raises(InputError, match=r"monitoring\.noise_density: is required"):
        noise_of(load_study("scour", changes))
