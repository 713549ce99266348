"""The sampling rate from a column of times, and the difference between jitter and a gap.

Jitter moves single readings about an even grid. A gap moves all later readings for good. So a
long step counts as a gap only if the running median of the distance from the grid steps with it.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter

from femvoi.arrays import Floats, Ints
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.signals.recording import Clock

AGREEMENT = 0.005  # between a rate that is given and one that the file shows
_REACH = 10  # readings on each side of a long step
_SLOW = 0.15  # a longer step with no unit is more often milliseconds than seconds


def unwrapped(readings: Floats) -> Floats:
    """The readings of a binary counter, as if it had not overflowed."""
    steps = np.diff(readings, prepend=readings[:1])
    if (steps < 0).any() and not (readings % 1 > 0).any():
        for period in 2.0 ** np.array([16, 24, 31, 32]):
            wraps = (steps > -period) & (steps < -0.95 * period)
            if wraps.any():
                return readings + period * np.cumsum(wraps)
    return readings


def typical_step(readings: Floats) -> float:
    """The time between samples, whatever gaps, jitter or rounding the readings have."""
    known = np.flatnonzero(np.isfinite(readings))
    ticks = known[_ticks(readings[known])]
    span = max(1, min(len(ticks) // 8, 100))
    steps = (readings[ticks[span:]] - readings[ticks[:-span]]) / (ticks[span:] - ticks[:-span])
    return float(np.median(steps)) if len(steps) else 0.0


def unit_of(clock: Clock, step: float, rate: float | None, source: str) -> float:
    """Seconds in one unit of the clock; NaN if it only counts samples."""
    if clock.seconds is not None:
        return clock.seconds
    first = float(np.nanmin(clock.readings))
    for least, unit in ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3)):  # since 1970
        if first > least:
            return unit
    if 2e4 < first < 1e6 and step < 1.2e-5:  # the day numbers of spreadsheets and MATLAB
        return 86400.0
    if rate is None:
        if step > _SLOW:
            warn(
                f"{source}: the times have no unit and are taken as seconds, which gives "
                f"{1 / step:.3g} Hz; if they are not, give the sampling rate with --fs, or name "
                "the unit in the heading, as in 'time (ms)'"
            )
        return 1.0
    if step == 1 and np.all(clock.readings[:1000] % 1 == 0):
        return np.nan
    return next((unit for unit in (1e-3, 1e-6, 1e-9) if 0.8 < step * unit * rate < 1.25), 1.0)


def even_grid(times: Floats, place: Callable[[int], str], longest_gap: int) -> tuple[Ints, float]:
    """Each sample's position on the even grid that fits `times`, and that grid's step.

    `times` count seconds from the record's start. Up to `longest_gap` positions in a row may be
    left without a sample.
    """
    slots = np.arange(len(times))
    try:
        return slots, _even_step(times, place, may_be_rounded=longest_gap == 0)
    except InputError:
        slots += _lost_before(times)
        if slots[-1] < len(times):
            raise
    lost = np.diff(slots, prepend=-1) - 1
    if lost.max() > longest_gap:
        raise InputError(_gap(times, np.flatnonzero(lost > longest_gap), place, lost))
    if lost.sum() > len(times):
        raise InputError(_gap(times, np.flatnonzero(lost), place) + "; too much is lost to bridge")
    bridged = np.interp(np.arange(slots[-1] + 1), slots, times)
    return slots, _even_step(bridged, lambda slot: place(int(np.searchsorted(slots, slot))))


def _even_step(times: Floats, place: Callable[[int], str], may_be_rounded: bool = True) -> float:
    ticks = _ticks(times)
    step = typical_step(times)
    if len(ticks) < 2 or not step > 0:
        raise InputError(f"{place(0)}: time does not advance; sort the rows by rising time")
    usual = _usual_step(times)
    steady = len(ticks) == len(times) and np.mean(np.abs(np.diff(times) - usual) < usual / 2) > 0.93
    step = usual if steady else step
    offsets = times[ticks] - step * ticks
    centred = ticks - ticks.mean()
    slope = float(centred @ offsets / (centred @ centred))
    misfit = np.abs(offsets - offsets.mean() - slope * centred)
    jumps = np.diff(offsets) / step
    tolerance = 0.5 if len(ticks) == len(times) else 1.5
    suspects = np.flatnonzero(np.abs(jumps) > tolerance)
    rounded = len(suspects) >= 10 and misfit.max() < 0.6 * step  # to a unit near the step
    doubtful = rounded and steady and jumps.min() > -tolerance  # jitter has short steps too
    if doubtful and may_be_rounded:
        warn(
            f"{place(int(suspects[0]) + 1)}: {len(suspects)} long steps come at even intervals, "
            f"and are taken as rounded times at {1 / (step + slope):.5g} Hz; if samples at "
            f"{1 / step:.5g} Hz were lost instead, give --bridge-gaps 1"
        )
    elif doubtful or (len(suspects) and not rounded):
        level = median_filter(offsets, 2 * _REACH + 1, mode="nearest") / step
        after = np.minimum(suspects + 1 + _REACH, len(level) - 1)
        shifts = level[after] - level[np.maximum(suspects - _REACH, 0)]
        if len(lasting := suspects[shifts * np.sign(jumps[suspects]) > tolerance + 0.2]):
            raise InputError(_gap(times, ticks[lasting + 1], place))
    if misfit.max() > max(3 * step, 0.002 * np.ptp(times)):
        raise InputError(
            f"{place(int(ticks[misfit.argmax()]))}: the sampling rate changes along the record; "
            "choose an even stretch with --start and --end, or resample it"
        )
    return step + slope


def _ticks(times: Floats) -> Ints:
    """The indices of all samples or, if the clock is too coarse, of those at which it moves."""
    moved = np.flatnonzero(np.diff(times)) + 1
    return moved if len(moved) < 0.95 * (len(times) - 1) else np.arange(len(times))


def _usual_step(times: Floats) -> float:
    """The usual time between neighbours. Unlike `typical_step`, it ignores short gaps."""
    steps = np.diff(times)
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - median) <= abs(median) / 2].mean())


def _lost_before(times: Floats) -> Ints:
    """How many samples are missing before each; none where the clock cannot tell."""
    lost, step = np.zeros(len(times), int), _usual_step(times)
    if not np.ptp(times) < 1e12 * step or len(_ticks(times)) < len(times):
        return lost
    offsets = times / step - np.arange(len(times))
    edges = [0, *np.flatnonzero(np.abs(np.diff(offsets)) > 0.5) + 1, len(times)]
    for start, cut, end in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = offsets[start:cut][-_REACH:], offsets[cut:end][:_REACH]
        lost[cut] = round(np.median(after) - np.median(before))
    total = np.minimum.accumulate(np.cumsum(lost)[::-1])[::-1]  # a late reading loses nothing
    return total if total[0] == 0 else 0 * total


def _gap(times: Floats, breaks: Ints, place: Callable[[int], str], lost: Ints | None = None) -> str:
    first = int(breaks[0])
    before, after = times[first - 1], times[first]
    others = f" (the first of {len(breaks)} breaks)" if len(breaks) > 1 else ""
    if after <= before:
        return (
            f"{place(first)}: time repeats or goes back, {before:.6g} s into the record{others}; "
            "remove the repeated rows, or save each record in its own file"
        )
    edges = np.concatenate([[0], breaks, [len(times)]])
    longest = int(np.diff(edges).argmax())
    start, end = times[edges[longest]], times[edges[longest + 1] - 1]
    bridge = ""
    if lost is not None and lost.sum() < len(times) / 4:
        bridge = f" (or --bridge-gaps {lost.max()} fills in the {lost.sum():,} lost samples)"
    step = _usual_step(times) or typical_step(times)
    return (
        f"{place(first)}: a gap of {after - before:.4g} s where samples are {step:.4g} s apart, "
        f"{before:.6g} s into the record{others}; the longest unbroken stretch is "
        f"--start {start:.9g} --end {end:.9g}{bridge}"
    )
