"""A series' cycles, and its scatter about them, estimated from the series itself.

Two steps take turns. The scatter is fitted by restricted likelihood, which allows for the
amplitudes that are fitted with it. Then harmonics are chosen by generalised least squares, so that
each must stand out from the scatter at its own frequency: a level that wanders is no yearly cycle.
Spikes and steps are set aside before each turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage, optimize

from femvoi.arrays import Floats, Ints
from femvoi.companions.forecasting.cycles import Cycle, harmonics_of, scatter_factor, waves
from femvoi.companions.forecasting.dynamic_linear import Dynamics
from femvoi.companions.forecasting.scatter import Scatter, products
from femvoi.errors import InputError

_TURNS = 3
_FEWEST = 20  # values
_RUNS, _RUN = 50, 100  # of a longer series, the fit looks at so many runs of so many values
_FALSE_PERIOD = 1e-3  # the chance of finding a period that is not there
_WORTH_KEEPING = 4.0  # the χ² of a further harmonic, which has two amplitudes (Akaike)


@dataclass(frozen=True, eq=False)
class _Sample:
    """A series as the `cycle` so far and what is `left`, in a `unit` near the latter's changes."""

    times: Floats  # from the cycle's origin
    cycle: Floats
    left: Floats
    jumps: Floats
    unit: float
    slope: float  # that was taken out

    def terms(self, frequencies: Floats, sloping: bool) -> Floats:
        """The waves, and perhaps a ramp from 0 to 1."""
        ramp = self.times[:, None] / self.times[-1]
        return np.hstack([waves(frequencies, self.times), *[ramp] * sloping])

    def products(self, columns: Floats, scatter: Scatter, swelling: float) -> tuple[Floats, float]:
        size = scatter_factor(swelling, self.cycle)
        gram, log_determinant = products(self.times, columns, scatter, size, self.jumps)
        # Harmonics are not independent where some hours or days are never measured.
        return gram + np.diag(1e-6 + 1e-9 * np.abs(np.diag(gram))), log_determinant


def fit_cycle(
    times: Floats,
    values: Floats,
    step: float,
    periods: Sequence[float],
    certain: bool,
    variance: float | None = None,
    discount: float | None = None,
    drift: float | None = None,
) -> tuple[Cycle, Dynamics] | None:
    """The cycle and the filter's settings, or None. Periods that are not `certain` must show."""
    t, y = (column[~np.isnan(values)] for column in (times, values))
    if not periods:
        return None
    if len(y) < _FEWEST or not np.ptp(y):
        if certain:
            raise InputError(f"periods: a cycle needs {_FEWEST} values, and some change in them")
        return None
    owners = harmonics_of(periods, step)
    candidates = np.array(list(owners))
    cycle = Cycle((), np.empty(0), np.empty((0, 2)), float(t[0]))
    shown, known_slope = set(periods if certain else ()), drift
    allowed = 1 / np.array(periods)  # beside the scatter, which would else swallow a slow cycle
    for turn in range(_TURNS):
        sample, sloping = _sample(t, y, cycle, known_slope), known_slope is None
        scatter, swelling = _fit_scatter(
            sample, sample.terms(allowed, sloping), step, variance, discount
        )
        columns = np.c_[sample.terms(candidates, sloping), sample.cycle + sample.left]
        gram, _ = sample.products(columns, scatter, swelling)
        most = len(sample.times) // 6
        chosen, shown = _choose(gram, owners, shown, most)
        if not shown:
            return None
        used = np.r_[_pairs(chosen).ravel(), np.arange(2 * len(candidates), len(gram) - 1)]
        covariance = linalg.inv(gram[np.ix_(used, used)])
        fitted = covariance @ gram[used, -1]
        amplitudes = sample.unit * fitted[: 2 * len(chosen)].reshape(-1, 2)
        cycle = replace(cycle, frequencies=candidates[chosen], amplitudes=amplitudes)
        # Many weak harmonics can pass for scatter together, so it is once fitted beside them all.
        every = np.array([frequency for frequency, period in owners.items() if period in shown])
        allowed = every if turn == 0 and len(every) <= most else cycle.frequencies
        slope, to_slope = sample.slope, sample.unit / sample.times[-1]
        if sloping:
            slope += fitted[-1] * to_slope
            # A drift must earn its place, by Schwarz's criterion.
            if turn and (slope / to_slope) ** 2 < covariance[-1, -1] * np.log(len(sample.times)):
                slope = known_slope = 0.0
    square = sample.unit**2
    dynamics = Dynamics(
        variance=variance or square * scatter.noise,
        discount=discount or 1.0,
        drift=float(slope),
        step=step,
        wander=0.0 if discount else square * scatter.wander,
        passing=square * scatter.passing,
        memory=scatter.memory,
    )
    return replace(cycle, periods=tuple(sorted(shown)), swelling=swelling / sample.unit), dynamics


def _sample(t: Floats, y: Floats, cycle: Cycle, drift: float | None) -> _Sample:
    periodic = cycle.at(t)
    left = y - periodic
    # Both limits lie beyond five standard deviations of white noise.
    spikes = np.abs(left - ndimage.median_filter(left, 5, mode="mirror"))
    calm = spikes <= 2.5 * _quantile(np.diff(left), 0.9)
    t, left, periodic = t[calm] - cycle.origin, left[calm], periodic[calm]
    slope = float(np.median(np.diff(left) / np.diff(t))) if drift is None else drift
    changes = np.diff(left) - slope * np.diff(t)
    jumped = np.abs(changes) > 2 * _quantile(changes, 0.99)
    unit = max(_quantile(changes, 0.9), 1e-3 * periodic.std(), 1e-12 * np.median(np.abs(y)))
    left = np.r_[0, np.cumsum(changes * ~jumped)] / unit
    tilt = np.polyfit(t, left, 1)[0] if drift is None else 0.0  # so that no digits are lost to it
    left -= tilt * t
    used = _some_runs(len(t))
    jumps = 1e6 * np.diff(np.r_[0, np.cumsum(jumped)][used])
    left = (left - left.mean())[used]
    return _Sample(t[used], periodic[used] / unit, left, jumps, unit, slope + tilt * unit)


def _quantile(changes: Floats, share: float) -> float:
    """A quantile of the changes' sizes, without the zeros that coarse rounding gives."""
    sizes = np.abs(changes[changes != 0])
    return float(np.quantile(sizes, share, method="lower")) if len(sizes) else 1.0


def _some_runs(count: int) -> Ints:
    """The indices of random runs of values, which span the series and follow no period."""
    if count <= _RUNS * _RUN:
        return np.arange(count)
    starts = np.sort(np.random.default_rng(0).choice(count // _RUN, _RUNS, replace=False))
    return (_RUN * starts[:, None] + np.arange(_RUN)).ravel()


def _fit_scatter(
    sample: _Sample, terms: Floats, step: float, variance: float | None, discount: float | None
) -> tuple[Scatter, float]:
    """The scatter of the highest restricted likelihood, and its growth with the cycle."""
    columns = np.asfortranarray(np.c_[terms, sample.left])
    spread = float(sample.cycle.std()) or 1.0

    def unpacked(guess: Floats) -> Scatter:
        noise, passing, memory, wander = np.exp(guess[:4]).tolist()
        if variance is not None:
            noise = float(np.clip(variance / sample.unit**2, 1e-4, 1e4))
        if discount is not None:  # its equal in the steady state
            wander = max(noise * (1 - discount) ** 2 / discount, 1e-7)
        return Scatter(noise, passing, memory * step, wander / step)

    def deviance(guess: Floats) -> float:
        gram, log_determinant = sample.products(columns, unpacked(guess), guess[4] / spread)
        pivots = np.diag(linalg.cholesky(gram))
        return (log_determinant + 2 * np.log(pivots[:-1]).sum() + pivots[-1] ** 2) / len(columns)

    # A deviation that outlasts a twentieth of the series cannot be told from a wandering level.
    longest = float(np.log(max(float(np.ptp(sample.times)) / step / 20, 2)))
    bounds = [(-9, 3), (-9, 9), (0, longest), (-16, 3), (-1, 1)]
    start = [-3, -1, min(1.5, longest), -5, 0]
    options = {"eps": 1e-4, "ftol": 0.05 / len(columns)}  # so small a gain in deviance is chance
    best = optimize.minimize(deviance, start, bounds=bounds, options=options).x
    return unpacked(best), float(best[4]) / spread


def _choose(
    gram: Floats, owners: dict[float, float], shown: set[float], most: int
) -> tuple[Ints, set[float]]:
    """The harmonics that explain most, one by one, and the periods that are `shown` by then."""
    frequencies, periods = np.array(list(owners)), np.array(list(owners.values()))
    pairs = _pairs(np.arange(len(frequencies)))
    gram = _without(gram, np.arange(pairs.size, len(gram) - 1))  # the ramp, if any
    proof = 2 * np.log((periods[:, None] == periods).sum(axis=1) / _FALSE_PERIOD)
    chosen: list[int] = []
    while len(chosen) < min(len(pairs), most):
        rest = np.setdiff1d(np.arange(len(pairs)), chosen)
        blocks, along = gram[pairs[rest, :, None], pairs[rest, None]], gram[pairs[rest], -1]
        gains = (along * np.linalg.solve(blocks, along[..., None])[..., 0]).sum(axis=1)
        needed = np.where(np.isin(periods[rest], list(shown)), _WORTH_KEEPING, proof[rest])
        needed[np.isin(frequencies[rest], [1 / period for period in shown])] = -np.inf
        if not (gains > needed).any():
            break
        best = rest[np.argmax(np.where(gains > needed, gains, -np.inf))]
        chosen.append(best)
        shown = shown | {float(periods[best])}
        gram = _without(gram, pairs[best])
    return np.sort(np.array(chosen, int)), shown


def _pairs(harmonics: Ints) -> Ints:
    """The columns of each one's cosine and sine."""
    return 2 * harmonics[:, None] + np.arange(2)


def _without(gram: Floats, fitted: Ints) -> Floats:
    """The products of what is left of each column, after the `fitted` ones."""
    return gram - gram[:, fitted] @ np.linalg.solve(gram[np.ix_(fitted, fitted)], gram[fitted])
