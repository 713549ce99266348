"""What a file says of its channels and their times, before any is chosen or checked."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.guards import warn

_TIME = re.compile(
    r"(t|t?[mun]s|x_value|secs?|seconds?|millis|micros|elapsed|zeit|temps|tiempo|tempo|tid|tijd)"
    r"([ _/-].*)?|.*time.*"
)
_COUNTER = re.compile(r"index|idx|id|i|k|n|no\.?|nr\.?|#|row|record|scan|count(er)?|samples?\b.*")
_SECONDS = {
    r"ms|msecs?|milli(s|secs?|seconds?)?": 1e-3,
    r"[uµμ](s|secs?)|micro(s|secs?|seconds?)?": 1e-6,
    r"ns|nsecs?|nano(s|secs?|seconds?)?": 1e-9,
    r"(?<![a-z])s|secs?|se[ck][ou]nd(s|e[ns]?)?": 1.0,  # `timestamps` names no unit
    r"mins?|minutes?": 60.0,
    r"(?<![a-z])h|hrs?|hours?": 3600.0,
}
_SPECTRAL = re.compile(r"[km]?hz|hertz|rpm|orders?|(1|rad)/s(ec)?|freq(uency|uenz)?([ _/].*)?")


@dataclass(frozen=True, eq=False)
class Clock:
    """A reading for each sample. `seconds` is the length of its unit, if the file states it."""

    readings: Floats
    seconds: float | None


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. It is loaded only if it is used, so that a faulty one can be left out."""

    name: str
    unit: str
    load: Callable[[], NDArray]
    rate: float | None = None  # Hz, if the file states it
    start: float = 0.0  # seconds, of the first sample of a channel with no clock
    clock: Clock | None = None
    place: Callable[[int], str] | None = None  # of a sample, where the file has lines
    rounding: float = 0.0  # the largest relative error of a `rate` from a rounded time step


@dataclass(frozen=True, eq=False)
class Recording:
    source: str
    channels: Sequence[Channel]


def is_time_name(name: str) -> bool:
    return _TIME.fullmatch(name.lower()) is not None


def is_spectral(label: str) -> bool:
    return _SPECTRAL.fullmatch(label.strip(" ()[]").lower()) is not None


def seconds_in(label: str) -> float | None:
    """The unit of time that a label names: `ms`, `Time/ms`, `t_us` or `timeMillis`."""
    for unit, seconds in _SECONDS.items():
        if re.search(rf"(^t?|[\W_]|time|stamp|zeit|elapsed)({unit})($|[\W_])", label.lower()):
            return seconds
    return None


def axis_seconds(label: str, source: object) -> float:
    """The unit of an instrument's time axis, which is the second unless it says otherwise."""
    seconds = seconds_in(label)
    if seconds is None and label.strip().lower() not in ("", "none", "time"):
        warn(f"{source}: the unit of time {label!r:.40} is unknown, and taken as seconds")
    return seconds or 1.0


def step_rounding(written: str, seconds: float) -> float:
    """The largest relative error of a time step that is `written` in units of `seconds`.

    It is 0 for a step that gives a whole number of Hz up to 2 kHz, which is taken as exact.
    """
    step = float(written) * seconds
    if not 1e-12 < step < math.inf:
        return 0.0
    if step >= 5e-4 and math.isclose(1 / step, round(1 / step)):
        return 0.0
    return 0.5 / int("".join(map(str, Decimal(written).as_tuple().digits[:20])))


def rises(values: NDArray) -> bool:
    """Whether the first values behave like a clock, with allowance for a few faults."""
    steps = np.diff(_head(values))
    return len(steps) > 1 and bool(np.mean(steps >= 0) > 0.8 and steps.any())


def clock_of(channel: Channel) -> Clock:
    seconds = seconds_in(channel.unit or channel.name)
    return Clock(np.asarray(channel.load(), dtype=float), seconds)


def with_clocks(
    source: str, channels: Sequence[Channel], values: Sequence[NDArray]
) -> list[Channel]:
    """The signals among `channels`, timed by those that are times or row numbers.

    Their `values` are given unchecked.
    """
    times: list[Channel] = []
    counters: list[Channel] = []
    for channel, column in zip(channels, values, strict=True):
        name = channel.name.lower()
        if channel is channels[0] and is_spectral(channel.unit or name) and _is_ramp(column):
            raise InputError(f"{source}: holds a spectrum, not a time record; export the signals")
        # A temperature may be called T, and a channel may drift; a clock rises, and evenly.
        if is_time_name(name) and (name == "time" or rises(column)):
            times.append(channel)
        elif rises(column) and (_COUNTER.fullmatch(name) or _is_ramp(column)):
            (counters if np.median(np.diff(_head(column))) == 1 else times).append(channel)
    times.sort(key=lambda channel: not is_time_name(channel.name))
    clock = clock_of(times[0]) if times else None
    if clock is None and counters:
        clock = Clock(counters[0].load().astype(float), np.nan)  # shows gaps, no rate
    signals = []
    for channel in channels:
        if channel in times[1:] and _stem(channel.name) == _stem(times[0].name) != "":
            clock = clock_of(channel)  # `time,a,time,b` gives each signal its own
        elif channel not in times + counters:
            signals.append(replace(channel, clock=channel.clock or clock))
    return signals


def _stem(name: str) -> str:
    return name.lower().rstrip("0123456789 ._")


def _is_ramp(values: NDArray) -> bool:
    head = _head(values)
    steps = head[20:] - head[:-20]  # long enough that jitter and rounding matter little
    return len(steps) > 0 and bool(
        np.median(np.abs(steps - np.median(steps))) < 0.03 * np.median(steps)
    )


def _head(values: NDArray) -> Floats:
    head = np.asarray(values[:5000], dtype=float)
    return head[np.isfinite(head)]
