import numpy as np
import pytest
from scipy import signal

from femvoi.errors import FemvoiWarning, InputError
from femvoi.modal.automatic.identification import identify
from femvoi.modal.automatic.stabilisation import Verdict, mac
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sensing.ambient import modal_accelerations, sensor_signals
from femvoi.sensing.layout import uniform_nodes
from femvoi.structure.bridge import Bridge, Scour
from femvoi.structure.dynamics import natural_modes
from tests.modal.systems import ambient, blows, frequencies, record_of, resonance, shapes

TIME = np.arange(20_000) / 100


def in_bursts(load):
    sizes = np.exp(1.5 * np.random.default_rng(3).standard_normal(load.shape[-1] // 200))
    return load * np.repeat(sizes, 200)


SYSTEMS = {
    "close": ([5, 5.1, 12, 12.12], 0.01, 4, {}),
    "close, one channel": ([5, 5.2, 12, 12.4], 0.005, 1, {}),
    "many, one channel": ([1, 3, 7, 11, 16, 22, 31, 44], 0.01, 1, {}),
    "wide": ([0.1, 0.5, 3, 20, 45], 0.01, 3, {"samples": 100_000}),
    "on the octaves' borders": ([2, 4, 8, 16], 0.01, 3, {}),
    "heavy": ([7, 20], [0.15, 0.08], 3, {"samples": 60_000}),
    "light": ([1.2, 4, 15], [0.001, 0.001, 0.0005], 3, {}),
    "noisy": ([2, 5, 9, 21], 0.015, 4, {"noise": 3}),
    "no noise, more channels than modes": ([2, 5, 9], 0.01, 8, {"noise": 0}),
    "short": ([4, 11, 23], 0.01, 3, {"samples": 1500}),
    "bursts": ([2, 5, 9, 21], 0.015, 3, {"load": in_bursts}),
    "coloured": ([2, 5, 21], 0.015, 3, {"load": lambda x: signal.lfilter([1], [1, -0.9], x)}),
}


@pytest.mark.filterwarnings("ignore:.*it may be a machine")
@pytest.mark.parametrize("name", SYSTEMS)
def test_every_mode_is_found_once_and_no_other(name):
    true, damping, channels, options = SYSTEMS[name]
    signals, true_shapes = ambient(1, true, damping, channels, **options)
    found = identify(record_of(signals))
    assert frequencies(found) == pytest.approx(true, rel=0.015)
    assert np.diag(mac(shapes(found), true_shapes)).min() > 0.95
    for mode, ratio in zip(found.modes, np.broadcast_to(damping, len(true)), strict=True):
        assert abs(mode.damping - ratio) < 4 * mode.damping_se + 0.1 * ratio


NOISES = {
    "white": lambda x: x,
    "random walk": lambda x: x.cumsum(axis=1),
    "rising": lambda x: np.diff(x, 2),
    "bursts": in_bursts,
    "band-passed": lambda x: signal.sosfilt(signal.butter(8, [0.05, 0.4], "band", output="sos"), x),
    "tones": lambda x: x + 0.2 * np.sin(44.8 * TIME) + 30 * np.sin(111.3 * TIME),
}


@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize("name", NOISES)
def test_noise_has_no_modes(name, channels):
    noise = NOISES[name](np.random.default_rng(channels).standard_normal((channels, 20_000)))
    assert identify(record_of(noise)).modes == ()


def test_short_white_records_have_no_modes_until_a_weak_one_is_added():
    for seed in range(12):
        random = np.random.default_rng(seed)
        noise = random.standard_normal((1 + 2 * seed, 2000))
        assert identify(record_of(noise)).modes == ()
    weak = noise + 0.25 * resonance(random.standard_normal(2000), 20, 0.01, 100)
    assert frequencies(identify(record_of(weak))) == pytest.approx([20], rel=0.015)


@pytest.mark.slow
def test_standard_errors_match_the_scatter():
    true, scores = np.array([6.0, 23.0]), []
    for seed in range(40):
        modes = identify(record_of(ambient(seed, true, 0.02, 2, samples=6000)[0])).modes
        for mode, frequency in zip(modes, true, strict=True):
            errors = np.array([mode.frequency - frequency, mode.damping - 0.02])
            scores.append(errors / [mode.frequency_se, mode.damping_se])

    def calibrated(scores):  # 80 scores give their root mean square to 8%
        return np.abs(np.sqrt(np.mean(np.square(scores), axis=0)) - 1) < 0.25

    assert calibrated(scores).all()
    assert not calibrated(1.6 * np.array(scores)).any()
    assert not calibrated(np.array(scores) / 1.6).any()


def test_a_dirty_record_keeps_its_modes_and_units():
    true, random = [2.0, 5, 9, 21], np.random.default_rng(5)
    signals, true_shapes = ambient(2, true, 0.015, 5, samples=40_000, rate=200)
    time = np.arange(40_000) / 200
    mains = 50 * time + 0.04 * 30 * np.sin(time / 30)  # wanders by 0.04 Hz
    signals += np.outer(random.standard_normal(5), np.sin(2 * np.pi * mains))
    signals += 0.5 * np.sin(2 * np.pi * 23.3 * time)
    signals += 1000 + time + 0.05 * random.standard_normal(signals.shape).cumsum(axis=1)
    signals[random.integers(5, size=6), random.integers(40_000, size=6)] += 300
    signals[1], true_shapes[:, 1] = 9.81, 0
    scales = np.array([1, 1, 1e3, 1e-3, 1])
    with pytest.warns(FemvoiWarning, match="'c2' does not move"):
        found = identify(record_of(signals * scales[:, None], 200))
    assert frequencies(found) == pytest.approx(true, rel=0.015)
    assert np.diag(mac(shapes(found) / scales, true_shapes)).min() > 0.99
    assert not shapes(found)[:, 1].any()
    reasons = {(round(c.frequency, 1), c.reason) for c in found.dropped}
    assert {(50.0, Verdict.MAINS), (23.3, Verdict.TONE)} <= reasons


def test_a_mode_at_the_mains_frequency_is_kept():
    found = identify(record_of(ambient(1, [50], 0.01, 2, rate=200)[0], 200))
    assert frequencies(found) == pytest.approx([50], rel=0.003)


@pytest.mark.parametrize(
    ("damping", "noise", "within"), [(0.01, 1e-5, 1e-3), (0.006, 5e-3, 0.01), (0.0025, 0.05, 0.1)]
)
def test_a_free_decay_is_a_mode(damping, noise, within):
    (mode,) = identify(record_of(blows([0], [(3, damping, [1])], noise))).modes
    assert (mode.frequency, mode.damping) == pytest.approx((3, damping), rel=within)


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("times", [[4.567], [2, 15.5]])
def test_impacts_give_their_modes_however_clean(times, noise):
    true = [(3.4, 0.006, [0.7, 1]), (11.7, 0.01, [0.5, -0.25]), (22, 0.01, [0.3, 0.3])]
    modes = identify(record_of(blows(times, true, noise))).modes
    for mode, (frequency, damping, shape) in zip(modes, true, strict=True):
        assert mode.frequency == pytest.approx(frequency, rel=1e-3)
        assert mode.damping == pytest.approx(damping, rel=0.1)
        assert mac(np.array([mode.shape]), np.array([shape])) > 0.99


@pytest.mark.parametrize("lateness", [0, 1, 3])
def test_a_late_channel_shows_as_complexity(lateness, recwarn):
    random = np.random.default_rng(lateness)
    response = resonance(random.standard_normal(8000), 8, 0.01, 100)
    signals = np.array([response[10:], np.roll(response, lateness)[10:]])
    signals = [[1], [1000]] * (signals + 0.05 * random.standard_normal(signals.shape))
    (mode,) = identify(record_of(signals)).modes
    assert mode.complexity == pytest.approx(np.sin(2 * np.pi * 0.08 * lateness) ** 2, abs=0.02)
    assert ["one channel may be late" in str(w.message) for w in recwarn] == [True] * (lateness > 0)


@pytest.mark.parametrize(("sensors", "scour", "peaks"), [(4, 0, 9), (24, 100, 10)])
def test_femvois_own_records(sensors, scour, peaks):
    """To few sensors, the tenth mode is only a shoulder of the eleventh, and is dropped."""
    true, key = natural_modes(Bridge(damage=(Scour(2),)), [scour], 11), np.uint32([1, 2])
    nodes = uniform_nodes(np.linspace(0, 25, 201), sensors)
    signals = sensor_signals(
        modal_accelerations(true, 200, 40_000, key), true, nodes, SensorNoise(0.02), key
    )
    found = identify(record_of(signals, 200), (0, 95))  # the eleventh lies at Nyquist
    assert frequencies(found) == pytest.approx(true.frequencies[:peaks], rel=0.005)
    for hidden in true.frequencies[peaks:10]:
        assert any(abs(pole.frequency / hidden - 1) < 0.015 for pole in found.dropped)
    assert np.diag(mac(shapes(found), true.shapes[:, nodes])).min() > 0.95


@pytest.fixture(scope="module")
def record():
    return record_of(ambient(4, [3, 8, 17], 0.01, 3, samples=8000)[0])


def test_a_band_only_filters(record):
    assert identify(record, (5, 20)).modes == identify(record).modes[1:]


def test_settings_are_used(record):
    found = identify(record, decimation=3, block_rows=15, order=20)
    assert [(o.decimation, o.block_rows, o.order) for o in found.octaves] == [(3, 15, 20)]
    assert frequencies(found) == pytest.approx([3, 8], rel=0.01)


def test_pyoma2_agrees_within_the_error(record):
    ours, theirs = identify(record), identify(record, backend="pyoma2")
    for mode, other in zip(ours.modes, theirs.modes, strict=True):
        assert 0 < abs(mode.frequency - other.frequency) < 2 * mode.frequency_se


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (9, 3)}, "--band"),
        ({"band": (60, 70)}, "reaches 50 Hz"),
        ({"decimation": 0}, "--decimate must be from 1 to 31"),
        ({"block_rows": 1000}, "--block-rows must be from 4 to 300"),
        ({"order": 1}, "--order"),
        ({"backend": "pyoma"}, "did you mean 'pyoma2'"),
    ],
)
def test_bad_settings(record, options, message):
    with pytest.raises(InputError, match=message):
        identify(record, **options)
