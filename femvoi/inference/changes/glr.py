"""The window-limited generalised likelihood ratio test of Willsky and Jones (1976).

A step or a ramp from some onset on leaves a known signature in the errors of prediction. While the
channels are sound, the errors' projection on a signature is Student's t.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from femvoi.arrays import Bools, Floats, Ints
from femvoi.inference.changes.reference import Whitened

LONGEST = 64  # days with data, from an onset to its alarm
_LENGTHS = np.array([1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, LONGEST])
_MOST_FREEDOM = 60.0  # the variances are uncertain too, and real scatter has heavy tails
_MOST_FREEDOM_UNMEASURED = 24.0  # unmeasured heat waves and cold spells make them heavier
_SHRINK = 0.9  # of the correlation between channels, which slow scatter need not share
_ALONE = 7.0  # standard deviations, for a day that stands alone
_TRIALS = 4.0  # independent tests that an onset's lengths and shapes amount to


@dataclass(frozen=True)
class Crossing:
    """A crossing of the critical value. `channel` shows it most, and `sign` is its direction."""

    onset: int
    step: int  # the likeliest onset of a step, by which a ramp has begun to show
    day: int
    channel: int
    sign: float


@dataclass(frozen=True, eq=False)
class Scales:
    """The errors' standard deviation [day, channel] from the days before, and its freedom."""

    sds: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """The settings of the tests in one window. Days are indices into it."""

    times: Floats  # [day], in days
    earliest: int  # onset
    ends: Ints  # the days that are tested
    chances: Floats  # [day] of a false alarm with this onset
    counts: Ints  # [day, channel]: the rows in a value
    outliers: Floats  # [day, channel]: the size of the largest isolated day so far
    needed: int  # days on which a change must show, if each may be an outlier
    weather_known: bool  # by a thermometer, or from two years; if not, slow scatter may surprise


def crossings(channels: list[Whitened], scales: Scales, trial: Trial) -> Iterator[Crossing]:
    """The crossings of the critical value in order, at most one for each tested day."""
    first, ends = trial.earliest, trial.ends - trial.earliest
    signatures = _signatures(channels, trial.times, first)
    onsets = ends[:, None] + 1 - _LENGTHS
    possible, onsets = onsets >= 0, np.maximum(onsets, 0)
    tests, freedom = _statistics(channels, scales, trial, signatures, onsets)

    # The longer a change, the fewer stretches of its length the earlier days have shown.
    spans = trial.times[trial.ends, None] - trial.times[first + onsets]
    shared = np.minimum((_LENGTHS - 1) / 3, (_LENGTHS - 1) ** 2 / (spans + 1e-9))
    freedom = np.minimum(freedom, 8 + (freedom - 8).clip(0) / (1 + shared))
    freedom = freedom.clip(0, _MOST_FREEDOM if trial.weather_known else _MOST_FREEDOM_UNMEASURED)
    # Long tests with neighbouring onsets are nearly the same test, so they share a chance.
    chances = trial.chances[first + onsets] * (1 + shared * trial.weather_known)
    chances /= 2 * _TRIALS * len(freedom)
    near = (np.abs(tests).max(axis=0) > -special.ndtri(chances)) & possible & (freedom >= 3)
    limits = np.full(freedom.shape, np.inf)
    limits[near] = -special.stdtrit(freedom[near], np.broadcast_to(chances, near.shape)[near])
    ratios = np.abs(tests) / limits

    for end in np.flatnonzero(ratios.max(axis=(0, 1, 3)) > 1):
        own, day = ratios[:, :, end], int(trial.ends[end])
        for place in np.argsort(-own, axis=None)[: min(np.count_nonzero(own > 1), 6)]:
            shape, test, length = np.unravel_index(place, own.shape)
            alone = tests[shape, : len(channels), end, length]
            channel = int(test if test < len(channels) else np.abs(alone).argmax())
            onset, sign = first + int(onsets[end, length]), float(np.sign(alone[channel]))
            span = slice(onset - first, day - first + 1)
            steps, errors = signatures[0, channel, span, span], channels[channel].errors[first:]
            fits = sign * errors[span] @ steps / (np.linalg.norm(steps, axis=0) + 1e-30)
            found = Crossing(onset, onset + int(fits.argmax()), day, channel, sign)
            signature = signatures[shape, channel, span, span.start]
            large = abs(tests[shape, test, end, length]) > _ALONE
            if _is_no_outlier(found, channels[channel], trial, signature, own.flat[place], large):
                yield found
                break


def _signatures(channels: list[Whitened], times: Floats, first: int) -> Floats:
    """The whitened step and ramp from each onset on: [shape, channel, day, onset]."""
    found = np.empty((2, len(channels), len(times) - first, len(times) - first), np.float32)
    gaps, later = np.diff(times, prepend=times[0])[first:], np.tri(len(times) - first)
    clock = np.cumsum(gaps)
    shapes = np.array([later, later * (clock[:, None] - clock + gaps)], np.float32)
    for k, one in enumerate(channels):
        block = one.whitener[first:, first:]
        np.matmul((block / (np.abs(block).max() or 1)).astype(np.float32), shapes, out=found[:, k])
    return found


def _statistics(
    channels: list[Whitened], scales: Scales, trial: Trial, signatures: Floats, onsets: Ints
) -> tuple[Floats, Floats]:
    """t [shape, test, end, length] and its freedom [test, end, length].

    The tests are each channel alone, and then each given the others, and all in one direction.
    """
    first, ends = trial.earliest, trial.ends[:, None] - trial.earliest
    errors = np.column_stack([one.errors for one in channels])
    seen = np.column_stack([one.seen for one in channels])[first:]
    sds, freedom = (np.moveaxis(x[first + onsets], -1, 0) for x in (scales.sds, scales.freedom))
    # [shape, channel, onset, lag], so that a sum over the days since an onset is a product.
    days = np.minimum(np.arange(len(seen))[:, None] + np.arange(LONGEST), len(seen) - 1)
    banded = signatures[..., days, np.arange(len(seen))[:, None]]
    within = (np.arange(LONGEST)[:, None] < _LENGTHS).astype(np.float32)
    lengths, squares = np.arange(len(_LENGTHS)), banded**2

    def statistic(errors: Floats, weights: Floats | Bools) -> Floats:
        scores = (banded * errors.T.clip(-1e20, 1e20).astype(np.float32)[:, days]) @ within
        norms = (squares * weights.T.astype(np.float32)[:, days]) @ within
        return (scores / np.sqrt(norms + 1e-30))[..., onsets, lengths] / sds

    alone = statistic(errors[first:], seen)
    if len(channels) == 1:
        return alone, freedom
    before = first + int(ends[0, 0])
    units = np.maximum(scales.sds[before], 1e-30)
    correlation = _correlation(errors[:before] / units)
    patterns, pattern = np.unique(seen, axis=0, return_inverse=True)
    both = patterns[:, None] & patterns[..., None]
    precisions = (np.linalg.inv(np.where(both, correlation, np.eye(len(units)))) * both)[pattern]
    given = np.einsum("dij,dj->di", precisions, errors[first:] / units) * units
    weights = np.linalg.solve(correlation, np.ones(len(units))).clip(0) * seen.any(axis=0)
    together = np.tensordot(alone * (freedom >= 3), weights, (1, 0))[:, None]
    together /= np.sqrt(weights @ correlation @ weights) + 1e-300
    tests = np.hstack([alone, statistic(given, np.einsum("dii->di", precisions)), together])
    return tests, np.vstack([freedom, freedom, freedom.max(axis=0)[None]])


def _correlation(errors: Floats) -> Floats:
    """The correlation of standardised `errors[day, channel]`, shrunk by how few they are."""
    (count, channels), errors = errors.shape, errors.clip(-4, 4)
    products = errors.T @ errors
    norms = np.sqrt(products.diagonal() + 1e-30)
    correlation = _SHRINK * count / (count + 3 * channels) * products / np.outer(norms, norms)
    np.fill_diagonal(correlation, 1)
    return correlation


def _is_no_outlier(
    found: Crossing, own: Whitened, trial: Trial, signature: Floats, ratio: float, large: bool
) -> bool:
    """Whether the test still rejects once its most extreme days are winsorised.

    One day is enough if it is `large`, has several rows, and no earlier outlier was like it.
    """
    span, needed = slice(found.onset, found.day + 1), trial.needed
    so_far, later = np.split(found.sign * own.from_before(found.onset)[0], [len(signature)])
    ordered = np.sort(so_far[np.isfinite(so_far)])[::-1]
    if not len(ordered):
        return False
    several = trial.counts[span, found.channel][np.nanargmax(so_far)] >= 3
    if several and ordered[0] > 2 * trial.outliers[found.onset - 1, found.channel]:
        if large and (later[np.isfinite(later)][:1] > ordered[0] / 2).all():
            return True
        needed = 2
    if len(ordered) < needed:
        return False
    weights, so_far = signature @ own.whitener[span, span], np.nan_to_num(so_far)
    return bool(ratio * (weights @ np.minimum(so_far, ordered[needed - 1])) > weights @ so_far > 0)
