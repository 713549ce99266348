import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femvoi import load_study
from femvoi.arrays import unit
from femvoi.modal import pyoma2, ssi
from femvoi.modal.covariance import covariances
from femvoi.modal.pairing import pair
from femvoi.records import Modes
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sources.accelerometers.records import record
from femvoi.streams import record_key
from femvoi.study.build import model_of


@given(st.integers(1, 9), st.integers(50, 4500), st.integers(1, 40))
def test_covariances_equal_plain_products(channels, samples, lags):
    y = np.random.default_rng(samples).standard_normal((channels, samples))
    n = samples - lags
    plain = [y[:, k : k + n] @ y[:, :n].T / n for k in range(1, lags + 1)]
    assert covariances(y, lags) == pytest.approx(np.array(plain), abs=1e-5)
    weights = np.random.default_rng(1).uniform(-0.5, 0.5, (5, len(y)))
    mixed = weights @ np.array(plain) @ weights.T
    assert covariances(y, lags, weights) == pytest.approx(mixed, abs=1e-5)


def test_exact_covariances_give_exact_modes():
    poles = np.array([-0.3 + 20j, -2 + 150j])
    shapes = np.array([[1, 2, -1], [0.5, -1, 3.0]])
    lagged = np.einsum(
        "km,mi,mj->kij", np.exp(np.arange(12)[:, None] * poles / 100).real, *[shapes] * 2
    )
    found = ssi.physical_modes(
        *ssi.poles_of(ssi.observability(ssi.hankel(lagged, 6, 5), 4), 3, 100)
    )
    assert found.frequencies == pytest.approx(abs(poles) / 2 / np.pi)
    assert found.damping == pytest.approx(-poles.real / abs(poles))
    assert np.abs(np.vecdot(found.shapes, unit(shapes))) == pytest.approx(1)


def errors_of(preset, damage, repeats, changes=None):
    model = model_of(load_study(preset, changes))
    truth = model.recorder.tables[0].at(np.tile(damage, (repeats, 1)))
    found = model.recorder.identify(truth, model.seed, 0)[0]
    return found.frequencies / truth.frequencies[:, :6] - 1


@pytest.mark.parametrize(
    ("preset", "damage"),
    [("scour", [d]) for d in (0, 1.3, 9, 100)] + [("corrosion", d) for d in ([0.5, 0.5], [30, 4])],
)
def test_error_and_misses_meet_their_limits(preset, damage):
    errors = errors_of(preset, damage, 40)
    assert np.isnan(errors).mean() <= 0.01
    assert np.sqrt(np.nanmean(errors**2)) <= 0.002


def test_a_short_record_does_not_meet_them():
    errors = errors_of("scour", [100], 40, {"monitoring.duration": 5})
    assert np.sqrt(np.nanmean(errors**2)) > 0.002


def test_pyoma2_finds_the_same_frequencies_and_leaves_no_trace():
    before = np.geterr(), logging.getLogger("matplotlib").level
    theirs = errors_of("corrosion", [3, 3], 2, {"monitoring.identification": "pyoma2"})
    ours = errors_of("corrosion", [3, 3], 2)
    assert 0 < np.abs(ours - theirs)[:, :5].max() < 1e-3
    # Mode 6 is faint, and pyOMA2 does not scale it up; the chain's limit holds all the same.
    assert np.sqrt(np.mean(theirs**2)) <= 0.002
    assert (np.geterr(), logging.getLogger("matplotlib").level) == before
    assert pyoma2.ssi_functions().logger.getEffectiveLevel() == logging.WARNING


@pytest.fixture(scope="module")
def scour():
    return model_of(load_study("scour"))


@pytest.mark.parametrize("damage", [0.0, 1.3, 40.0])
@pytest.mark.parametrize("lost", [0, 1, 3])
def test_a_missed_mode_shifts_no_other_and_a_stray_pole_is_dropped(scour, damage, lost):
    sensors = scour.recorder.instruments[0]
    true = scour.recorder.tables[0].at(np.array([damage]))
    shapes = unit(true.shapes[:, sensors.nodes])
    stray = Modes(true.frequencies.copy(), true.damping, shapes.copy())
    stray.shapes[lost] = shapes[8]  # at the right frequency, but with another shape
    paired = pair(stray, sensors.states).frequencies
    assert np.isnan(paired[lost])
    assert np.delete(paired, lost).tolist() == np.delete(true.frequencies, lost).tolist()


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dead_record_is_missed_whole(scour, value):
    modes = scour.recorder.instruments[0].identify(np.full((12, 2000), value, np.float32))
    assert np.isnan(modes.frequencies).all()


def test_a_record_without_noise_is_identified(scour):
    true, sensors = scour.recorder.tables[0].at(np.array([2.0])), scour.recorder.instruments[0]
    (signals,) = record(
        true, sensors.settings, [(sensors.nodes, SensorNoise())], record_key(1, 0, 0)
    )
    assert sensors.identify(signals).frequencies == pytest.approx(true.frequencies[:6], rel=3e-3)
