"""Many rows pooled into a few, so that a trial of the damage costs the same for any history.

Within a short bin of time, a mode's ln f is a level, a trend and the effects of temperature. The
rows' normal equations then hold all that they say. With the trend integrated out, they split into
one reading of the level, which goes to the Kalman filter as a record would, and into contrasts
between the rows, which tell of the temperature slopes whatever the damage.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from femvoi.arrays import Floats, Ints
from femvoi.inference import kalman
from femvoi.sensing.discrepancy import Discrepancy, Weather

MOST_BINS = 64  # rows that stay apart, each in its own bin
_POOLED_BINS = 32  # that more rows make, unless they span more years
_BINS_A_YEAR = (365, 122, 52, 26, 18, 12, 9, 6, 4, 3, 2, 1)
_TREND = 0.1  # a year, of ln f or a unit shape: a deviation wide enough for any bridge
_STEP = 0.05  # of ln f: a deviation wide enough for works
_MOST_VALUES = 2**19  # of loadings at a time


@dataclass(frozen=True, eq=False)
class Bins:
    firsts: Ints  # each bin's first row
    times: Floats  # the mean of its rows'

    def rows(self, count: int) -> list[Ints]:
        return np.split(np.arange(count), self.firsts[1:])


@dataclass(frozen=True, eq=False)
class Pooled:
    """ln f [bin, mode] or NaN, and the state as the contrasts leave it in year 0.

    The filter's state counts from `mean`, and that from the study's usual slopes.
    """

    values: Floats
    readings: kalman.Readings
    mean: Floats
    covariance: Floats


def bins_of(times: Floats, steps: Floats | tuple[()] = ()) -> Bins:
    """Bins of rising times. Few rows stay apart, and no bin crosses a year's end or a step."""
    firsts = np.arange(len(times))
    if not len(times):
        return Bins(firsts, times)
    for count in _BINS_A_YEAR if len(times) > MOST_BINS else ():
        if len(firsts) > _POOLED_BINS:
            firsts = np.flatnonzero(np.diff(np.ceil(count * (times - 1e-9)), prepend=-1))
    firsts = np.union1d(firsts, times.searchsorted(steps))
    return Bins(firsts, np.add.reduceat(times, firsts) / np.diff(firsts, append=len(times)))


def step_factors(times: Floats, steps: Floats) -> Floats:
    """Loadings [row, step]: a row's bias is the last one, less the steps after that row."""
    return -1.0 * (times[:, None] < steps)


def pooled_frequencies(
    assumed: Discrepancy,
    bins: Bins,
    times: Floats,
    logs: Floats,
    weather: Weather,
    identification: Floats,
    inflation: Floats,
    steps: Floats,
) -> Pooled:
    """Pools `logs[row, mode]`, whose variance is `inflation[row]` times a lone record's.

    At each of the times `steps`, every mode's bias takes a step of unknown size.
    """
    modes, prior = logs.shape[1], _prior(assumed, logs.shape[1], len(steps))
    size = len(prior) + modes + 1  # the trends, the state, and the data
    normal, step = np.zeros((len(bins.times), size, size)), max(_MOST_VALUES // (size * modes), 1)
    for k, whole in enumerate(bins.rows(len(times))):
        for rows in np.split(whole, range(step, len(whole), step)):
            own = Weather(weather.seasons[rows], weather.temperatures[rows])
            readings = kalman.readings_of(assumed, own, identification)
            stepped = np.kron(step_factors(times[rows], steps)[:, None], np.eye(modes))
            readings = readings._replace(loadings=np.dstack([readings.loadings, stepped]))
            normal[k] += _normal(readings, times[rows] - bins.times[k], logs[rows], inflation[rows])

    normal = _eliminated(normal, modes, np.eye(modes) / _TREND**2)[2]
    seen = np.logical_or.reduceat(np.isfinite(logs), bins.firsts)
    noise, solved, contrasts = _eliminated(normal, modes, ~seen[..., None] * np.eye(modes))
    contrasts = np.pad(contrasts.sum(axis=0), (modes, 0))
    covariance = np.linalg.solve(np.eye(len(prior)) + prior @ contrasts[:-1, :-1], prior)
    mean = covariance @ contrasts[:-1, -1]
    loadings = np.concatenate([np.broadcast_to(np.eye(modes), noise.shape), solved[..., :-1]], 2)
    readings = kalman.Readings(loadings @ mean, loadings, noise)
    values = np.where(seen, solved[..., -1], np.nan)
    return Pooled(values, readings, mean, (covariance + covariance.T) / 2)


def pooled_channels(
    bins: Bins,
    times: Floats,
    values: Floats,
    noise: Floats,
    inflation: Floats,
    trend: float = _TREND,
) -> tuple[Floats, Floats]:
    """The level [bin, channel] of `values[row, channel]` or NaN, and its variance.

    `trend` is the standard deviation of a channel's change in a year.
    """
    sums = np.empty((2, len(bins.times), 3, values.shape[1]))
    for k, rows in enumerate(bins.rows(len(times))):
        powers = (times[rows] - bins.times[k]) ** np.c_[:3] / inflation[rows]
        sums[:, k] = powers @ np.isfinite(values[rows]), powers @ np.nan_to_num(values[rows])
    (count, lag, square), (total, moment, _) = sums.swapaxes(1, 2)
    lever, seen = lag / (square + noise / trend**2), count > 0
    count = np.where(seen, count - lever * lag, 1)
    return np.where(seen, (total - lever * moment) / count, np.nan), noise / count


def _prior(assumed: Discrepancy, modes: int, steps: int) -> Floats:
    """The covariance of the filter's usual state and of the steps, which add to its levels."""
    usual = kalman.first_covariance(assumed, modes)
    apart = linalg.block_diag(usual, max(_STEP**2, 2 * assumed.bias**2) * np.eye(steps * modes))
    adding = np.eye(len(apart))
    adding[:modes, len(usual) :] = np.tile(np.eye(modes), steps)
    return adding @ apart @ adding.T


def _normal(readings: kalman.Readings, lags: Floats, logs: Floats, inflation: Floats) -> Floats:
    """Σ Xᵀ noise⁻¹ X, where X holds the loadings of the trends and the state, and the data."""
    seen, identity = np.isfinite(logs), np.eye(logs.shape[1])
    parts = lags[:, None, None] * identity, readings.loadings, (logs - readings.means)[..., None]
    design = np.where(seen[..., None], np.concatenate(parts, axis=2), 0)
    noise = np.where(seen[:, None] & seen[..., None], readings.noise, identity)
    weighed = np.linalg.inv(inflation[:, None, None] * noise) @ design
    return np.tensordot(design, weighed, ((0, 1), (0, 1)))


def _eliminated(normal: Floats, count: int, prior: Floats) -> tuple[Floats, Floats, Floats]:
    """The first unknowns' covariance, their regression on the other columns, and what is left."""
    covariance = np.linalg.inv(normal[:, :count, :count] + prior)
    solved = covariance @ normal[:, :count, count:]
    return covariance, solved, normal[:, count:, count:] - normal[:, count:, :count] @ solved
