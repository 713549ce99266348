"""What a sound channel does from day to day: a linear mixed model, learned from earlier days.

A daily mean is a level, a trend, the seasons, a bent line in the temperature, and scatter that
lasts for a day, for days and for weeks, with more of it in frost. Each term is normal, so the days
have a covariance that is linear in the terms' variances. Its Cholesky factor gives each day's error
of prediction from the days before it. A term that the days have not shown yet, as in a first
summer, keeps its prior variance and widens the prediction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from femvoi.arrays import Bools, Floats, Ints
from femvoi.inference.changes.days import YEAR, Days

# Each term's prior variance over that of the scatter, which is the sum of the first three.
_PRIOR = {
    "day": 0.45,
    "days": 0.45,
    "weeks": 0.1,
    "trend": 4.0,  # a year
    "curve": 0.4,  # of the trend's rate, which is a random walk
    "seasons": 2.0,
    "slope": 0.3,  # for each °C
    "bends": 0.02,
    "frost": 10.0,
    "ice": 0.5,
    "winter": 0.5,  # the cold that no thermometer tells of
}
_SHARES = np.array(list(_PRIOR.values()))
_PRIOR_WEIGHT = 1.0  # in degrees of freedom
_LEVEL = 1e7  # the variance of an unknown level, over that of the scatter
_DAYS, _WEEKS = 3.0, 30.0  # correlation times
_MEMORY = 0.8  # the weight that earlier windows keep


@dataclass(frozen=True, eq=False)
class Window:
    """Some days in order, with the covariance [term, day, day] that each term gives them."""

    days: Ints
    terms: Floats
    same_level: Bools  # [day, day]


def window_of(days: Days, chosen: Ints, levels: Ints) -> Window:
    """The window of the `chosen` days. The level starts anew wherever `levels[day]` changes."""
    times = days.times[chosen] - days.times[chosen[0]]
    lags, years = np.abs(times - times[:, None]), times / YEAR
    terms = np.zeros((len(_PRIOR), *lags.shape))
    day, short, weeks, trend, curve, seasons, slope, bends, frost, ice, winter = terms
    np.fill_diagonal(day, 1)
    np.exp(np.maximum(lags / -_DAYS, -30), out=short)
    np.exp(np.maximum(lags / -_WEEKS, -30), out=weeks)
    earlier = np.minimum(years, years[:, None])
    np.outer(years, years, out=trend)
    np.multiply(earlier**2, earlier / 3 + lags / (2 * YEAR), out=curve)
    waves = np.exp(2j * np.pi * years[:, None] * [1, 2]) * [1, 0.3]
    np.matmul(waves.view(float), waves.view(float).T, out=seasons)
    unknown = days.unknown[chosen]
    chill = unknown & days.cold[chosen]
    if chill.any():
        np.multiply(np.outer(chill, chill), short + 0.5 * weeks, out=winter)
    if not unknown.all():
        degrees = days.temperatures[chosen] - days.temperatures[chosen[0]]
        np.outer(degrees, degrees, out=slope)
        if unknown.any():  # the weather and the season move on while the thermometer is out
            slope += np.outer(unknown, unknown) * (16 * short + 50 * seasons)
        seasons /= 2  # the thermometer tells most of them
        np.matmul(days.bends[chosen], days.bends[chosen].T, out=bends)
        np.outer(days.frost[chosen], days.frost[chosen], out=frost)
        np.multiply(np.outer(days.ice[chosen], days.ice[chosen]), short + 0.3 * day, out=ice)
    return Window(chosen, terms, levels[chosen] == levels[chosen, None])


@dataclass(frozen=True, eq=False)
class Whitened:
    """A channel in a window. A missed day has no error and no weight."""

    root: Floats  # L, the Cholesky factor of the covariance
    whitener: Floats  # L⁻¹
    errors: Floats  # of prediction from all earlier days, in their standard deviations
    seen: Bools
    freedom: Floats  # how much each error tells of the scatter, from 0 to 1

    def from_before(self, onset: int) -> tuple[Floats, Floats]:
        """The later days less what those before `onset` predict, and their standard deviations."""
        block = self.root[onset:, onset:]
        changes = np.where(self.seen[onset:], block @ self.errors[onset:], np.nan)
        return changes, np.linalg.norm(block, axis=1)


class Reference:
    """The variances of one channel's terms."""

    def __init__(self, days: Days, channel: int, least: float) -> None:
        self.values, self.partial = days.values[:, channel], days.partial[:, channel]
        first = self.values[np.isfinite(self.values)][:4]
        self.least = max(least, 1e-7 * np.abs(first).max(initial=0), 1e-30) ** 2
        self.variances = _SHARES * max(first.var() if len(first) else 1.0, self.least)
        self.sums = np.zeros((2, len(_PRIOR)))

    @property
    def scatter(self) -> float:
        """The variance of a daily mean about its trend, season and temperature."""
        return float(self.variances[:3].sum())

    def whitened(self, window: Window) -> Whitened:
        values = self.values[window.days]
        seen, size = np.isfinite(values), len(values)
        covariance = (self.variances @ window.terms.reshape(len(_PRIOR), -1)).reshape(size, size)
        level = _LEVEL * self.scatter
        covariance += level if window.same_level.all() else level * window.same_level
        if not seen.all():
            covariance[~seen] = covariance[:, ~seen] = 0
        covariance.flat[:: size + 1] += self.partial[window.days] + ~seen * self.scatter
        covariance.flat[:: size + 1] *= 1 + 1e-12
        root = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0]
        whitener = lapack.dtrtri(root, lower=True)[0]
        whitener[np.flatnonzero(~seen)] = 0
        errors = whitener @ np.where(seen, values - values[seen.argmax()], 0)
        freedom = seen * np.minimum(2 * self.scatter / root.diagonal() ** 2, 1)
        return Whitened(root, whitener, errors, seen, freedom)

    def learn(self, window: Window, remember: bool) -> None:
        """One step of MacKay's fixed-point iteration towards the likeliest variances."""
        own = self.whitened(window)
        if own.freedom.sum() < 1:
            return
        weights, terms = own.errors @ own.whitener, window.terms.reshape(len(_PRIOR), -1)
        squares = self.variances**2 * (terms @ np.outer(weights, weights).ravel())
        freedom = self.variances * (terms @ (own.whitener.T @ own.whitener).ravel())
        self.sums = _MEMORY * remember * self.sums + [squares, freedom]
        squares, freedom = self.sums
        growth = squares[:3].sum() / (freedom[:3] @ self.variances[:3])
        scatter = max(growth * self.scatter, self.least)
        prior = _PRIOR_WEIGHT * _SHARES * scatter
        self.variances = (squares + prior) / (freedom + _PRIOR_WEIGHT)
        self.variances[0] = max(self.variances[0], self.least, 1e-9 * self.variances.max())
