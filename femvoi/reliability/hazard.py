"""Failure curves and hazards, and the years at which a forecast of them is kept.

A failure curve holds the probability of failing first in each year, Pr[F(t_i)] − Pr[F(t_i−1)], and
not its running sum: subtracting would lose the differences where they are small.
"""

from functools import cache

import numpy as np

from femvoi.arrays import Floats, Ints

_KNOTS = (8, 12)  # for lives up to 64 years, and for longer ones
_CROWDING = 1.7  # the power by which knots gather in the near future


def hazard(curves: Floats) -> Floats:
    """The failure rate in each year, given survival until then (Kamariotis et al., eq. 15)."""
    survival = 1 - (np.cumsum(curves, axis=-1, dtype=float) - curves)
    return np.divide(curves, survival, out=np.ones(curves.shape), where=survival > curves)


def survival(rates: Floats) -> Floats:
    """The probability of standing at the start of each year, from hazards `rates[..., year]`."""
    standing = np.ones(rates.shape)
    np.cumprod(1 - rates[..., :-1].astype(float), axis=-1, out=standing[..., 1:])
    return standing


def failure_curves(rates: Floats) -> Floats:
    """The inverse of `hazard` (eq. 12)."""
    return rates * survival(rates)


@cache
def knots(years: int) -> Ints:
    """[year, knot]: the years, from 0, that a forecast holds. The first is the coming one."""
    count, spans = _KNOTS[years > 64], np.arange(years)[::-1, None]
    ahead = np.rint(spans * np.linspace(0, 1, count) ** _CROWDING).astype(int)
    return np.arange(years)[:, None] + np.minimum(np.maximum(ahead, np.arange(count)), spans)


@cache
def interpolation(years: int) -> Floats:
    """[year, later year, knot]: the weights of a cubic through the four nearest knots."""
    weights = np.zeros((years, years, knots(years).shape[1]), np.float32)
    for year, own in enumerate(knots(years)):
        own, later = np.unique(own), np.arange(year, years)
        first = np.clip(np.searchsorted(own, later) - 2, 0, max(len(own) - 4, 0))
        near = first[:, None] + np.arange(min(len(own), 4))
        apart = own[near][:, :, None] - own[near][:, None]
        factors = (later[:, None] - own[near])[:, None] / np.where(apart, apart, 1)
        weights[year, later[:, None], near] = np.where(apart, factors, 1).prod(axis=2)
    return weights
