"""Channels, each with its own start, length and clock, onto one even grid of times.

Each is cut to the window, checked for gaps and bridged on its own. Those that start early then
lose their first samples, and what is left of the offset, under half a step, is interpolated.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from femvoi.arrays import Floats, Ints
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.files.signals.recording import Channel, Clock
from femvoi.files.signals.timing import AGREEMENT, even_grid, typical_step, unit_of, unwrapped
from femvoi.records import Record

_SIMULTANEOUS = 0.01  # of a step, which is under 2° of phase at any frequency
_NEGLIGIBLE = 1e-4  # a relative error of the rate, far below that of any identified frequency


@dataclass(frozen=True)
class Request:
    """What the user says: the rate, the window in seconds, and the longest gap to bridge."""

    rate: float | None
    start: float
    end: float
    longest_gap: int


@dataclass(frozen=True, eq=False)
class _Grid:
    rows: slice  # the samples in the window
    slots: Ints  # their positions on the grid
    start: float  # seconds
    rate: float
    own_rate: float  # by the file, where the user gives `rate`


def sampled_together(source: str, channels: Sequence[Channel], request: Request) -> Record:
    channels = [_checked(source, channel) for channel in channels]
    columns = [channel.load() for channel in channels]
    grids = _grids(source, channels, [len(column) for column in columns], request)
    rate, latest = grids[0].rate, max(grid.start for grid in grids)
    for channel, grid in zip(channels, grids, strict=True):
        if abs(grid.own_rate / grids[0].own_rate - 1) * len(grid.slots) > 0.5:
            raise InputError(
                f"{source}: channel {channels[0].name!r} is sampled at {grids[0].own_rate:.7g} Hz, "
                f"but {channel.name!r} at {grid.own_rate:.7g} Hz; "
                "choose channels that match with --channels"
            )
    if request.rate is None and (rounding := channels[0].rounding) > _NEGLIGIBLE:
        warn(
            f"{source}: the time step is rounded in the file, so the rate of {rate:.6g} Hz "
            f"may be anything from {rate / (1 + rounding):.6g} to {rate / (1 - rounding):.6g} Hz, "
            "and all frequencies are as uncertain; give the true rate with --fs"
        )
    leads = np.array([(latest - grid.start) * rate for grid in grids])
    skips = leads.round().astype(int)
    counts = np.array([grid.slots[-1] + 1 for grid in grids]) - skips
    staggered = leads.max() > _SIMULTANEOUS
    if np.ptp(counts) > staggered and len({len(column) for column in columns}) > 1:
        short, long = int(counts.argmin()), int(counts.argmax())
        raise InputError(
            f"{source}: channel {channels[long].name!r} has {len(columns[long])} samples, but "
            f"{channels[short].name!r} has {len(columns[short])}, as if truncated; read the whole "
            f"part with --end {latest + (counts.min() - 1) / rate:.9g}, "
            "or choose channels that match with --channels"
        )
    signals = np.empty((len(channels), counts.min()), np.result_type(np.float32, *columns))
    filled = 0
    for index, (channel, grid) in enumerate(zip(channels, grids, strict=True)):
        signal, lost = _bridged(source, channel, columns[index], grid, request.longest_gap)
        if abs(fraction := leads[index] - skips[index]) > _SIMULTANEOUS:
            signal = ndimage.shift(signal.astype(float), -fraction, order=5, mode="reflect")
        signals[index] = signal[skips[index] :][: counts.min()]
        filled = max(filled, lost)
    if filled:
        share = filled / signals.shape[1]
        warn(f"{source}: up to {filled:,} lost samples a channel ({share:.1%}) are filled in")
    return Record(signals, float(f"{rate:.9g}"), tuple(channel.name for channel in channels))


def _checked(source: str, channel: Channel) -> Channel:
    """A rate that no recorder has, such as 0, counts as not stated."""
    if not abs(channel.start) < 1e12:
        raise InputError(f"{source}: channel {channel.name!r} starts at {channel.start:g} s")
    return channel if 1e-12 < (channel.rate or 0) < 1e12 else replace(channel, rate=None)


def _grids(
    source: str, channels: Sequence[Channel], lengths: list[int], request: Request
) -> list[_Grid]:
    """Each channel's grid, in seconds from the moment at which all have begun."""
    keys = [(c.clock, c.rate, c.start, n) for c, n in zip(channels, lengths, strict=True)]
    unlike = dict(reversed(list(zip(keys, channels, strict=True))))
    timed = {key: _times(source, channel, key[-1], request) for key, channel in unlike.items()}
    late = max(timed, key=lambda key: timed[key][0])
    early = min(timed, key=lambda key: timed[key][0])
    origin, (first, times) = timed[late][0], timed[early]
    if origin - first > _SIMULTANEOUS * abs(typical_step(times[:1000])):
        names = unlike[late].name, unlike[early].name
        apart = f"{source}: channel {names[0]!r} starts {origin - first:.6g} s after {names[1]!r}"
        if any(start + np.nanmax(times) <= origin for start, times in timed.values()):
            raise InputError(f"{apart}, and they share no time; choose others with --channels")
        warn(f"{apart}; the channels are aligned, and only the time that they share is read")
    grids = {
        key: _grid(source, unlike[key], times + (start - origin), request)
        for key, (start, times) in timed.items()
    }
    return [grids[key] for key in keys]


def _times(source: str, channel: Channel, samples: int, request: Request) -> tuple[float, Floats]:
    """The time of the first sample, and the seconds since then."""
    rate, clock = request.rate or channel.rate, channel.clock
    unit = math.nan
    if clock and np.isfinite(clock.readings).any():
        readings = unwrapped(clock.readings[:samples])
        unit = unit_of(Clock(readings, clock.seconds), typical_step(readings), rate, source)
    if math.isnan(unit):
        if rate is None:
            raise InputError(f"{source}: has no times and no sampling rate; give it with --fs HZ")
        if clock is None or not np.isfinite(clock.readings).any():
            return channel.start, np.arange(samples) / rate
        unit = 1 / rate
    first = readings[np.isfinite(readings).argmax()]
    times = (readings - first) * unit
    if clock and len(clock.readings) != samples and request.end > times[-1] * (1 + 1e-8):
        raise InputError(
            f"{source}: {len(clock.readings)} times for {samples} samples, as if truncated; "
            f"read the whole part with --end {times[-1]:.9g}"
        )
    return first * unit, times


def _grid(source: str, channel: Channel, times: Floats, request: Request) -> _Grid:
    """The window, at the rate on which the user, the file's header and its times agree."""
    rows = _window(source, times, request.start, request.end)
    times, place = times[rows], _place(source, channel, rows)
    rates = {"--fs says": request.rate, "the file states": channel.rate}
    slots: Ints = np.arange(len(times))
    start = times[0]
    if channel.clock:
        if len(missing := np.flatnonzero(np.isnan(times))):
            raise InputError(_no_value(place, "time", missing, len(times)))
        slots, step = even_grid(times, place, request.longest_gap)
        rates["the time column gives"] = 1 / step
        start = np.mean(times - step * slots)
    (origin_of_rate, rate), *others = ((key, value) for key, value in rates.items() if value)
    for other, value in others:
        if abs(value / rate - 1) > AGREEMENT + channel.rounding / (1 - channel.rounding):
            advice = "leave out --fs, or correct the file" if request.rate else "correct one"
            raise InputError(
                f"{source}: {origin_of_rate} {rate:.6g} Hz, but {other} {value:.6g} Hz; {advice}"
            )
    return _Grid(rows, slots, float(start), rate, others[-1][1] if others else rate)


def _window(source: str, times: Floats, start: float, end: float) -> slice:
    if start == 0 and end == math.inf and len(times) > 1 and not times[0] < 0:
        return slice(0, len(times))
    slack = 1e-8 * max(start, 1)  # a time copied from a message has nine digits
    if times[0] < 0:  # a channel that began early keeps the sample nearest to the start
        slack += typical_step(times[:1000]) / 2
    inside = np.flatnonzero((times >= start - slack) & (times <= end * (1 + 1e-8)))
    if len(inside) < 2:
        raise InputError(
            f"{source}: fewer than two samples to read; the record lasts "
            f"{np.nanmax(times, initial=0):.6g} s, and a window counts from its first sample"
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def _bridged(
    source: str, channel: Channel, column: NDArray, grid: _Grid, longest_gap: int
) -> tuple[NDArray, int]:
    """The channel's value at each point of the grid, and how many of them are filled in."""
    values, size = column[grid.rows], int(grid.slots[-1]) + 1
    known = np.isfinite(values)
    if known.sum() == size:
        return values, 0
    longest = int(np.diff(grid.slots[known], prepend=-1, append=size).max()) - 1
    if longest > longest_gap or not known.any():
        missing = np.flatnonzero(~known)
        when = f", {grid.start + grid.slots[missing[0]] / grid.rate:.6g} s into the record"
        place, what = _place(source, channel, grid.rows), f"channel {channel.name!r}"
        advice = ", or other channels with --channels"
        if known.mean() > 0.8:
            advice += f", or fill them in with --bridge-gaps {longest}"
        raise InputError(_no_value(place, what, missing, len(values), when, advice))
    return np.interp(np.arange(size), grid.slots[known], values[known]), size - int(known.sum())


def _place(source: str, channel: Channel, rows: slice) -> Callable[[int], str]:
    place = channel.place or (lambda sample: f"{source}, sample {sample + 1}")
    return lambda sample: place(rows.start + sample)


def _no_value(
    place: Callable[[int], str], what: str, missing: Ints, size: int, when: str = "", more: str = ""
) -> str:
    advice = f"choose a stretch without any with --start and --end{more}"
    if missing[0] == size - 1:
        advice = "if the file is truncated, remove its last line or stop before it with --end"
    count = f" (the first of {len(missing)} missing values)" if len(missing) > 1 else ""
    return f"{place(int(missing[0]))}: {what} has no value{when}{count}; {advice}"
