"""Variance inflation: how much less a row is worth for its neighbours, or for being in frost.

A real bridge's scatter stays alike for days, so a thousand hourly rows are no thousand independent
ones. Sums of neighbouring residuals show that: their variance, for each row in them, is what a
long mean obeys. Where it exceeds the variance that the study assumes, the rows' noise is raised by
that factor. Where a history is too short to show it, neighbours count as one row.
"""

import numpy as np
from scipy import linalg

from femvoi.arrays import Floats

_REACH = 10 / 365  # years either side of a row, within which others are its neighbours
_FEWEST_WINDOWS = 10  # that give a variance to about a half
_FEWEST_ROWS = 20  # in frost and out of it, to compare their scatter
_CLEAR = 3.0  # standard errors by which the assumed variance must be exceeded


def neighbour_inflation(
    times: Floats, values: Floats, variances: Floats, factors: Floats
) -> Floats:
    """Each row's variance inflation for its neighbours, in the channel that needs most.

    NaN is a miss in `values[row, channel]`. Their course within each year is taken out as a slope
    in time plus multiples of `factors[row, :]`, of which the first is one.
    """
    others = _near(times, np.ones(len(times))) - 1
    if not others.any():
        return np.ones(len(times))
    shares = [
        _shared(times[seen], channel[seen], variance[seen] ** 0.5, factors[seen])
        for channel, variance in zip(*np.broadcast_arrays(values.T, variances.T), strict=True)
        if (seen := np.isfinite(channel)).any()
    ]
    return 1 + others * max((share for share in shares if share is not None), default=1.0)


def frost_inflation(
    times: Floats, values: Floats, variances: Floats, factors: Floats, temperatures: Floats
) -> Floats:
    """Each row's variance inflation for frost, whose effect is no straight line.

    The further standard deviation grows with the degrees below 0 °C, at the rate that the
    residuals show in the channel that needs the largest.
    The other arguments are those of `neighbour_inflation`.
    """
    frost, inflation = np.nan_to_num(np.maximum(-temperatures, 0)) ** 2, np.ones(len(times))
    for channel, variance in zip(*np.broadcast_arrays(values.T, variances.T), strict=True):
        seen = np.isfinite(channel)
        if min(np.count_nonzero(cold := frost[seen] > 0), np.count_nonzero(~cold)) < _FEWEST_ROWS:
            continue
        ages = times[seen] - times[seen].mean()
        design = np.column_stack([ages, ages**2, ages**3, factors[seen]])
        squares = (channel[seen] - design @ np.linalg.lstsq(design, channel[seen])[0]) ** 2
        usual = max(squares[~cold].mean(), variance[seen][cold].mean())
        rate = (squares[cold].mean() - usual) / frost[seen][cold].mean()
        inflation = np.maximum(inflation, 1 + rate * frost / variance)
    return inflation


def _shared(times: Floats, values: Floats, sds: Floats, factors: Floats) -> float | None:
    """The part of its assumed variance that a row shares with a neighbour, if that can be told."""
    window = _near(times, np.ones(len(times))).mean()
    if window == 1:
        return None
    products = freedom = 0.0
    ends = np.linspace(times[0], times[-1], max(round(np.ptp(times)), 1) + 1)[1:-1]
    for rows in filter(len, np.split(np.arange(len(times)), np.searchsorted(times, ends))):
        own, errors = times[rows], values[rows] / sds[rows]
        design = np.column_stack([own - own.mean(), factors[rows]]) / sds[rows, None]
        basis = linalg.orth(design, 1e-9)
        residuals = errors - basis @ (basis.T @ errors)
        products += residuals @ _near(own, residuals)
        freedom += len(rows) - np.sum(basis * _near(own, basis))  # the fit takes slow scatter too
    if freedom < _FEWEST_WINDOWS * window:
        return None
    excess = products / freedom - 1
    return min(excess / (window - 1), 1) if excess > _CLEAR * (2 * window / freedom) ** 0.5 else 0


def _near(times: Floats, values: Floats) -> Floats:
    """Each row's sum over itself and its neighbours."""
    sums = np.insert(values.cumsum(axis=0), 0, 0, axis=0)
    last, first = np.searchsorted(times, times + _REACH), np.searchsorted(times, times - _REACH)
    return sums[last] - sums[first]
