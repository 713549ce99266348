"""The settings of a dynamic linear model, estimated from the series itself.

A grid of discount factors and drifts is filtered side by side, with outliers dropped and shifts
followed as they will be in the forecast. Each candidate's noise is scaled until its errors have
the size that it forecasts, and the one whose forecasts are likeliest wins. Errors are clipped
throughout (Huber's scale), so neither a wild value nor a step sets the result.
"""

import numpy as np
from scipy import special

from femvoi.arrays import Floats
from femvoi.companions.forecasting.cycles import Cycle
from femvoi.companions.forecasting.dynamic_linear import Dynamics, Monitor, track
from femvoi.companions.forecasting.initial_information import Mixture
from femvoi.companions.forecasting.shifts import steady_drift
from femvoi.distributions import Normal
from femvoi.errors import InputError

_DISCOUNTS = special.expit(np.linspace(-4.0, 5.5, 20))  # from 0.018 to 0.996
_CLIP = 3.0**2
_CLIPPED_MEAN = special.chdtr(3, _CLIP) + _CLIP * special.chdtrc(1, _CLIP)  # E min(χ², clip)
_LONGEST = 5000  # values that the fit looks at, from the end


def fit_dynamics(
    times: Floats,
    values: Floats,
    step: float,
    monitor: Monitor,
    variance: float | None = None,
    discount: float | None = None,
    drift: float | None = None,
) -> Dynamics:
    """The given settings, with an estimate for each that is None."""
    if variance is not None and discount is not None and drift is not None:
        return Dynamics(variance, discount, drift, step)
    t, y = (column[~np.isnan(values)][-_LONGEST:] for column in (times, values))
    if len(y) < 5:
        raise InputError(f"{len(y)} values are too few to estimate from; give a model file")
    drifts, discounts = np.meshgrid(
        _drifts(t, y) if drift is None else [drift], _DISCOUNTS if discount is None else [discount]
    )
    change = _usual_change(y) if variance is None else variance
    noise = change * discounts if variance is None else np.full(drifts.shape, variance)
    initial = (starting_level(t, y, Dynamics(change, 1.0, 0.0, step)),)
    least = discounts * _resolution(y) ** 2 / 12  # no forecast beats the values' rounding
    for _ in range(3):
        filtered = track(t, y, Dynamics(noise, discounts, drifts, step), initial, monitor)
        squares, scale = filtered.error[1:] ** 2, np.ones(noise.shape)
        for _ in range(10 if variance is None else 0):
            scale = np.minimum(squares, _CLIP * scale).mean(axis=0) / _CLIPPED_MEAN
            scale = np.maximum(scale, least / noise)
        noise = noise * scale
    losses = np.log(filtered.variances[1:, ..., 0] * scale) + np.minimum(squares / scale, _CLIP)
    # A drift must earn its place, by Schwarz's criterion.
    best = int(np.argmin(losses.sum(axis=0) + np.log(len(y)) * (drifts != 0)))
    return Dynamics(noise.item(best), discounts.item(best), drifts.item(best), step)


def starting_level(
    times: Floats, values: Floats, dynamics: Dynamics, cycle: Cycle | None = None
) -> Mixture:
    """The median of the first values, less their drift and cycle, trusted as one forecast is."""
    levels = values - dynamics.drift * (times - times[0] + dynamics.step)
    variance = float(dynamics.variance / dynamics.discount) + dynamics.passing
    if cycle:
        levels, variance = levels - cycle.at(times), variance + float(cycle.powers.sum())
    return Mixture((Normal(float(np.median(levels[~np.isnan(levels)][:5])), variance**0.5),))


def _drifts(t: Floats, y: Floats) -> list[float]:
    """Candidate drifts: zero, the least-squares slope (Fan and Liu, eq. 4), and a robust one."""
    return [0.0, float(np.polyfit(t - t.mean(), y, 1)[0]), steady_drift(t, y)]


def _resolution(y: Floats) -> float:
    """The least difference between values. A change or two are steps, and show no rounding."""
    least = float(np.diff(np.unique(y)).min(initial=np.ptp(y)))
    return least if np.count_nonzero(np.diff(y)) > 2 else least / 100


def _usual_change(y: Floats) -> float:
    """The variance of a change from one value to the next, as the middle ones suggest it."""
    changes = np.abs(np.diff(y))
    if not changes.any():
        raise InputError("the values never change, so set the variance in a model file")
    return float(np.median(changes[changes > 0]) / special.ndtri(0.75)) ** 2
