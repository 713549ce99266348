"""One-step forecasts of a monitored series by dynamic linear models (Fan and Liu).

Each value is a hidden level plus noise. The level drifts, and a discount factor says how fast
what is known of it fades. A Kalman filter forecasts the next value, and a Bayes factor against a
wider forecast judges it: one bad value is dropped, while a run of them on one side means that the
level has moved. Equation numbers are those of "Combinatorial Bayesian dynamic linear models of
bridge monitored data and reliability prediction".

A series with a cycle has a longer state: the level, a deviation from the cycle that passes, and
the amplitudes of the cycle's harmonics, which the filter learns as the values come.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from femvoi.arrays import Bools, Floats
from femvoi.companions.forecasting.cycles import Cycle, waves
from femvoi.companions.forecasting.initial_information import Mixture
from femvoi.errors import InputError

Combination = Literal["mixture", "precision", "arithmetic"]
_GROSS = 5.0  # standard deviations: an error that chance does not explain


@dataclass(frozen=True)
class Monitor:
    """A Bayes factor below `threshold` marks an outlier, and `run` outliers' worth a shift."""

    threshold: float = 0.15
    spread: float = 3.0  # k, by which the rival forecast is wider
    run: int = 3

    def log_factor(self, error: Floats) -> Floats:
        """The logarithm of eq. 34, for a standardised error."""
        return np.log(self.spread) - error**2 * (1 - self.spread**-2) / 2


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The noise's `variance`, the `discount` over one `step` of time, and the `drift` a unit.

    The first three may be arrays of candidates, which are then filtered side by side. The last
    three come with a cycle: the variance by which the level `wander`s in a unit of time, and that
    of a `passing` deviation, which falls to 1 / e within the time `memory`.
    """

    variance: float | Floats
    discount: float | Floats
    drift: float | Floats
    step: float = 1.0
    wander: float = 0.0
    passing: float = 0.0
    memory: float = 0.0


@dataclass(frozen=True, eq=False)
class Filtered:
    """Forecasts `[time, ..., part]` of every normal in the initial information, and verdicts.

    `weights` are the parts' probabilities before each value. `error` is standardised, and NaN in
    a gap. `log_cumulative` is eq. 35 over the recent run of values that fits worst.
    """

    means: Floats
    variances: Floats
    weights: Floats
    error: Floats
    log_cumulative: Floats
    outlier: Bools
    shift: Bools


def track(
    times: Floats,
    values: Floats,
    dynamics: Dynamics,
    initial: tuple[Mixture, ...],
    monitor: Monitor,
    cycle: Cycle | None = None,
) -> Filtered:
    """Filter one model for each of `initial`, which hold one step before the first time.

    A NaN is forecast and teaches nothing, so NaNs at the end give forecasts several steps ahead.
    """
    if np.shape(times) != np.shape(values) or not (len(times) and (np.diff(times) > 0).all()):
        raise InputError("a series needs one time for each value, and times that rise")
    settings = np.broadcast_arrays(dynamics.variance, dynamics.discount, dynamics.drift)
    noise, discount, drift = (setting[..., None] for setting in settings)
    fading = (1 / discount - 1) / dynamics.step
    state, covariance = _first_state(initial, dynamics, cycle, noise.shape[:-1])
    sizes = cycle.scatter(times) if cycle else np.ones(len(times))
    weights = np.concatenate([model.weights for model in initial]) / len(initial)
    since = np.full(noise.shape, times[0] - dynamics.step)  # when a value was last used
    floor = np.log(monitor.threshold) if monitor.threshold else -np.inf
    sides, runs = np.array([-1.0, 1.0]), np.zeros(2)

    means, variances, shares = np.empty((3, len(times), *noise.shape[:-1], len(weights)))
    errors, cumulative = np.full((2, len(times), *noise.shape), np.nan)
    outliers, shifts = np.zeros((2, *errors.shape), bool)
    counts = np.cumsum(~np.isnan(values))
    design = np.ones(1)  # what each entry of the state adds to a value
    for i, (time, value, size) in enumerate(zip(times, values, sizes, strict=True)):
        expected, prior = _evolved(state, covariance, time - since, drift, fading, dynamics)
        if cycle:
            design = np.concatenate([(1, size), waves(cycle.frequencies, time - cycle.origin)])
        mean, own = expected @ design, noise * size**2
        means[i], variances[i], shares[i] = mean, prior @ design @ design + own, weights  # eq. 25
        if np.isnan(value):
            continue
        pooled_mean, pooled_variance = _moments(mean, variances[i], shares[i])
        errors[i] = error = (value - pooled_mean) / np.sqrt(pooled_variance)
        # One run for each side. The floor keeps one wild value from passing for a shift.
        evidence = monitor.log_factor(np.maximum(sides * error, 0))
        if cycle and counts[i] <= 3 * len(design):  # too few values yet to know its shape
            evidence = np.where(np.abs(error) < _GROSS, np.maximum(evidence, 0), evidence)
        runs = np.minimum(runs, 0) + np.maximum(evidence, floor)
        cumulative[i] = runs.min(axis=-1, keepdims=True)
        shift = ended = cumulative[i] <= monitor.run * floor + 1e-9
        if ended.any():
            if dynamics.passing:  # one such deviation makes a whole run, which then proves less
                kept = np.exp(-dynamics.step / dynamics.memory)
                share = (kept * size**2 * prior[..., 1, 1] / variances[i]).max(-1, keepdims=True)
                shift = ended & (np.abs(error) > _GROSS * share)
            prior[..., 0, 0] += shift * (value - mean) ** 2  # forget the level, as far as it is off
            runs = runs * ~ended
        shifts[i] = shift
        outliers[i] = drop = (evidence.min(axis=-1, keepdims=True) < floor) & ~ended
        learned, left, total = _updated(expected, prior, design, own, value - mean)
        if weights.shape[-1] > 1:
            fit = np.log(weights + 1e-300) - ((value - mean) ** 2 / total + np.log(total)) / 2
            weights = np.where(drop, weights, special.softmax(fit, axis=-1))
        state = np.where(drop[..., None], state, learned)
        covariance = np.where(drop[..., None, None], covariance, left)
        since = np.where(drop, since, time)
    return Filtered(
        means,
        variances,
        shares,
        errors[..., 0],
        cumulative[..., 0],
        outliers[..., 0],
        shifts[..., 0],
    )


def by_model(filtered: Filtered, initial: tuple[Mixture, ...]) -> tuple[Floats, Floats]:
    """Each model's forecast mean and variance, `[time, model]`."""
    edges = np.cumsum([len(model.parts) for model in initial])[:-1]
    columns = (filtered.means, filtered.variances, filtered.weights + 1e-300)
    models = zip(*(np.split(column, edges, axis=-1) for column in columns), strict=True)
    moments = [_moments(f, q, w / w.sum(axis=-1, keepdims=True)) for f, q, w in models]
    return np.hstack([mean for mean, _ in moments]), np.hstack([q for _, q in moments])


def combine(
    filtered: Filtered, initial: tuple[Mixture, ...], combination: Combination = "mixture"
) -> tuple[Floats, Floats]:
    """One forecast from all models.

    The paper's two rules treat the models as independent witnesses, though all saw the same
    values, so their bands are too narrow. The mixture weights each model by its record.
    """
    if combination == "mixture":
        mean, variance = _moments(filtered.means, filtered.variances, filtered.weights)
        return mean[:, 0], variance[:, 0]
    means, variances = by_model(filtered, initial)
    if combination == "arithmetic":
        return means.mean(axis=1), variances.sum(axis=1) / len(initial) ** 2  # eq. 28
    if combination == "precision":
        precision = (1 / variances).sum(axis=1)
        return (means / variances).sum(axis=1) / precision, 1 / precision  # eq. 29
    raise InputError(f"the combination must be mixture, precision or arithmetic, not {combination}")


def _first_state(
    initial: tuple[Mixture, ...], dynamics: Dynamics, cycle: Cycle | None, shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """The initial mean `[..., part, entry]` and covariance. Amplitudes start about zero."""
    parts = [part for model in initial for part in model.parts]
    others = [dynamics.passing, *np.repeat(cycle.powers, 2)] if cycle else []
    state = np.zeros((*shape, len(parts), 1 + len(others)))
    state[..., 0] = [part.mean for part in parts]
    covariance = np.array([np.diag([part.sd**2, *others]) for part in parts])
    return state, np.broadcast_to(covariance, (*shape, *covariance.shape))


def _evolved(
    state: Floats,
    covariance: Floats,
    elapsed: Floats,
    drift: Floats,
    fading: Floats,
    dynamics: Dynamics,
) -> tuple[Floats, Floats]:
    """The Kalman prediction (eqs. 13, 24). W is held over a gap, where it would else explode."""
    state, covariance = state.copy(), covariance.copy()
    state[..., 0] += drift * elapsed
    covariance[..., 0, 0] += (covariance[..., 0, 0] * fading + dynamics.wander) * elapsed
    if dynamics.passing:
        kept = np.exp(-elapsed / dynamics.memory)
        state[..., 1] *= kept
        covariance[..., 1, :] *= kept[..., None]
        covariance[..., :, 1] *= kept[..., None]
        covariance[..., 1, 1] += dynamics.passing * (1 - kept**2)
    return state, covariance


def _updated(
    state: Floats, covariance: Floats, design: Floats, noise: Floats, error: Floats
) -> tuple[Floats, Floats, Floats]:
    """The Kalman update in Joseph's form (eq. 27), and the innovation's variance."""
    shared = covariance @ design
    total = shared @ design + noise
    gain = shared / total[..., None]
    covariance = covariance - gain[..., :, None] * shared[..., None, :]
    covariance -= (covariance @ design - noise[..., None] * gain)[..., :, None] * gain[..., None, :]
    return state + gain * error[..., None], covariance, total


def _moments(means: Floats, variances: Floats, weights: Floats) -> tuple[Floats, Floats]:
    if means.shape[-1] == 1:
        return means, variances
    mean = (weights * means).sum(axis=-1, keepdims=True)
    return mean, (weights * (variances + (means - mean) ** 2)).sum(axis=-1, keepdims=True)
