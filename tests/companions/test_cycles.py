import numpy as np
import pytest
from pytest import approx

from benchmarks.forecasts import held_out, simulated
from femvoi import forecast
from femvoi.companions.forecasting.cycles import Cycle, harmonics_of
from femvoi.companions.forecasting.dynamic_linear import Dynamics, Monitor, track
from femvoi.companions.forecasting.initial_information import Mixture
from femvoi.companions.forecasting.model_file import ForecastModel
from femvoi.companions.forecasting.scatter import Scatter, products
from femvoi.distributions import Normal
from femvoi.files.tables.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::femvoi.FemvoiWarning")
UNEVEN = np.random.default_rng(0).uniform(0.2, 2, 25).cumsum()
SCATTER = Scatter(noise=0.3, passing=1.5, memory=2.5, wander=0.2)


def covariance(size, level_variances):
    """Of the values at UNEVEN times, written out in full."""
    passing = SCATTER.passing * np.exp(-np.abs(UNEVEN[:, None] - UNEVEN) / SCATTER.memory)
    own = np.outer(size, size) * (passing + SCATTER.noise * np.eye(25))
    return own + np.minimum.outer(level_variances, level_variances)


def test_the_banded_products_equal_the_dense_ones():
    rng, vast = np.random.default_rng(1), 1e7
    columns, size, jumps = rng.normal(size=(25, 3)), rng.uniform(0.5, 2, 25), 9.0 * np.eye(24)[7]
    dense = covariance(size, vast + SCATTER.wander * UNEVEN + np.r_[0, jumps.cumsum()])
    gram, log_determinant = products(UNEVEN, columns, SCATTER, size, jumps)
    assert gram == approx(columns.T @ np.linalg.solve(dense, columns), abs=1e-5)
    assert log_determinant == approx(np.linalg.slogdet(dense)[1] - np.log(vast), abs=1e-5)


def test_the_filter_equals_conditioning_on_all_earlier_values():
    cycle = Cycle((5.0,), np.array([0.2]), np.array([[2.0, 1.0]]), origin=1.0, swelling=0.2)
    values = np.random.default_rng(2).normal(size=25)
    values[[4, 22, 23, 24]] = np.nan
    dynamics = Dynamics(SCATTER.noise, 1.0, 0.1, 1.0, SCATTER.wander, 1.5, SCATTER.memory)
    filtered = track(UNEVEN, values, dynamics, (Mixture((Normal(3, 2),)),), Monitor(0), cycle)

    phase, age = 0.4 * np.pi * (UNEVEN - 1), UNEVEN - UNEVEN[0] + 1
    size = np.exp(0.2 * (2 * np.cos(phase) + np.sin(phase)))
    joint = covariance(size, 4 + SCATTER.wander * age) + 2.5 * np.cos(phase[:, None] - phase)
    for i in range(1, 25):
        seen = np.flatnonzero(~np.isnan(values[:i]))
        weights = np.linalg.solve(joint[np.ix_(seen, seen)], joint[seen, i])
        mean = 3 + 0.1 * age[i] + weights @ (values - 3 - 0.1 * age)[seen]
        assert filtered.means[i, 0] == approx(mean)
        assert filtered.variances[i, 0] == approx(joint[i, i] - weights @ joint[seen, i])


def test_a_week_has_room_for_seven_different_days_below_nyquist():
    assert len(harmonics_of([1, 7], 1 / 48)) == 84
    assert list(harmonics_of([7], 1)) == approx([1 / 7, 2 / 7, 3 / 7])


def test_the_band_holds_its_share_of_later_values():
    rng = np.random.default_rng(7)
    series = (simulated("hourly", rng)[0] for _ in range(8))
    periods, errors, half = zip(*(held_out(each, 240) for each in series), strict=True)
    assert set(periods) == {(1,)}
    for factor, holds in ((1, True), (0.7, False)):
        shares = (np.abs(errors) <= factor * np.array(half)).mean(axis=1)
        assert (abs(shares.mean() - 0.9) < 3 * shares.std(ddof=1) / 8**0.5) == holds


def test_a_wandering_level_is_no_cycle():
    rng = np.random.default_rng(8)
    for _ in range(4):
        assert not forecast(Series(np.arange(0.0, 900, 3), rng.normal(size=300).cumsum())).periods


HOURS = np.arange(240) / 24
NOISE = np.random.default_rng(3).normal(0, 0.3, 240)


def wave(times):
    return 3 * np.sin(2 * np.pi * times)


@pytest.mark.parametrize(
    ("truth", "faults", "shifts"),
    [
        (wave, NOISE - 9999 * np.isin(range(240), [0, 50, 51, 239]), 0),
        (wave, NOISE + 1e30 * np.isin(range(240), range(100, 110)), 0),  # over within a day
        (wave, NOISE + 1e30 * np.isin(range(240), range(130, 190)), 2),
        (wave, np.where(HOURS % 1 < 0.5, NOISE, np.nan), 0),
        (wave, 0, 0),
        (lambda t: wave(t) + 3 * (t > 6), NOISE, 1),
        (lambda t: wave(t) + 1e9 + 1e4 * t, NOISE, 0),
    ],
    ids=["spikes", "stuck", "stuck for days", "half of each day", "no noise", "shift", "steep"],
)
def test_faults_do_not_spoil_the_cycle(truth, faults, shifts):
    result = forecast(Series(HOURS, truth(HOURS) + faults), ahead=24)
    assert (result.periods, sum(step.shift for step in result.steps)) == ((1,), shifts)
    times, mean, upper = np.array([(step.time, step.mean, step.upper) for step in result.ahead]).T
    assert np.abs(mean - truth(times)).max() < 0.3
    assert (upper - mean).max() < 0.7


def test_a_year_that_is_seen_once_must_be_given():
    series = Series(1.6 * np.arange(240), wave(1.6 * np.arange(240) / 365.2425) + NOISE)
    assert not forecast(series).periods
    last = forecast(series, ForecastModel(periods=["year"]), ahead=100).ahead[-1]
    assert last.mean == approx(wave(last.time / 365.2425), abs=0.3)
