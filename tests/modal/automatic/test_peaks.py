import numpy as np
import pytest
from scipy import signal

from benchmarks.random_systems import filtered_bridge
from femvoi.errors import FemvoiWarning
from femvoi.modal.automatic.identification import identify
from femvoi.modal.automatic.stabilisation import Verdict
from femvoi.report.modes import modes_table
from tests.modal.systems import ambient, frequencies, record_of

MAY_BE_DOUBTFUL = pytest.mark.filterwarnings("ignore:.*the peak is broad")
FILTERS = {
    "Butterworth": signal.butter(10, 32, fs=100),
    "Chebyshev": signal.cheby1(8, 0.05, 36, fs=100),
    "windowed": (signal.firwin(41, 35, fs=100), 1),
}


def filtered(seed, name, true, damping):
    """Modes, and a load that reaches each of three sensors a sample later, through a filter."""
    random = np.random.default_rng([seed, 1])
    load = random.standard_normal(5000)
    signals = ambient(seed, true, damping, 3, samples=5000, noise=0.1)[0]
    signals += 0.3 * np.array([np.roll(load, delay) for delay in range(3)])
    signals = signal.lfilter(*FILTERS[name], signals)
    return record_of(signals + 0.01 * random.standard_normal(signals.shape))


@pytest.mark.parametrize("name", FILTERS)
def test_a_filters_edge_is_no_mode(name):
    reasons = set()
    for seed in range(5):
        found = identify(filtered(seed, name, [3.9, 5.1], 0.01))
        assert frequencies(found) == pytest.approx([3.9, 5.1], rel=0.015)
        # At the corner, a few stray poles borrow no stability from the filter's full columns.
        strays = [c for c in found.candidates if c.frequency > 31 and c.stability < 0.2]
        assert {c.reason for c in strays} == {Verdict.UNSTABLE}
        reasons |= {pole.reason for pole in found.dropped}
    assert Verdict.EDGE in reasons  # so these records do hold poles that pass every other test


@MAY_BE_DOUBTFUL
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(("frequency", "damping"), [(32, 0.01), (29, 0.08), (12, 0.08)])
def test_a_mode_at_the_edge_or_as_damped_as_the_filter_is_kept(name, frequency, damping):
    found = identify(filtered(1, name, [5, frequency], [0.01, damping]))
    # A corner inside a mode's half-power band pushes the mode down, but not out of that band.
    assert frequencies(found) == [pytest.approx(5, rel=0.015), pytest.approx(frequency, damping)]


@MAY_BE_DOUBTFUL
@pytest.mark.parametrize(("frequency", "damping"), [(49, 0.005), (47, 0.02), (42, 0.08)])
def test_a_mode_near_nyquist_is_kept(frequency, damping):
    found = identify(record_of(ambient(1, [frequency], damping, 3, samples=6000)[0]))
    assert frequencies(found) == pytest.approx([frequency], rel=0.015)


@pytest.mark.parametrize("number", [11, 25, 58])  # in which the hump passes every other test
def test_the_hump_below_a_filters_corner_is_doubtful(number):
    with pytest.warns(FemvoiWarning, match="may be the filter's"):
        found = identify(record_of(filtered_bridge(1, number).signals))
    assert [mode.doubtful for mode in found.modes] == [f > 20 for f in frequencies(found)]
    assert list(modes_table(found).columns[0].cells)[-1].endswith("?")


def test_a_mode_that_is_only_broad_or_only_high_is_not_doubtful():
    found = identify(record_of(ambient(1, [12, 32], [0.08, 0.01], 3, samples=6000)[0]))
    assert [mode.doubtful for mode in found.modes] == [False, False]
