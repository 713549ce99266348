"""What repeats in a series, as a sum of harmonics of its periods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.tables.series import Series

CalendarPeriod = Literal["day", "week", "year"]
Period = CalendarPeriod | float

_DAYS = {"day": 1.0, "week": 7.0, "year": 365.2425}
_UNITS = {  # in days, by the heading of a column of times; with no such word, they count days
    r"s|secs?|seconds?": 1 / 86_400,
    r"mins?|minutes?": 1 / 1440,
    r"h|hrs?|hours?": 1 / 24,
    r"weeks?": 7.0,
    r"months?": _DAYS["year"] / 12,
    r"yrs?|years?": _DAYS["year"],
}
_HARMONICS = 12  # of one period; a day is then resolved to two hours
_FEWEST_STEPS = 2.05  # in the shortest wave, a little above Nyquist's two


@dataclass(frozen=True, eq=False)
class Cycle:
    """`amplitudes[harmonic]` holds those of a cosine and a sine, whose phase is 0 at `origin`.

    The scatter about the cycle may grow with it, as that of traffic does: by the factor
    exp(`swelling` × cycle).
    """

    periods: tuple[float, ...]
    frequencies: Floats
    amplitudes: Floats
    origin: float
    swelling: float = 0.0

    def at(self, times: Floats) -> Floats:
        harmonics = zip(self.frequencies[:, None], self.amplitudes, strict=True)
        return sum((waves(f, times - self.origin) @ a for f, a in harmonics), np.zeros(len(times)))

    def scatter(self, times: Floats) -> Floats:
        return scatter_factor(self.swelling, self.at(times))

    @property
    def powers(self) -> Floats:
        """What each harmonic adds to the variance of the series."""
        return (self.amplitudes**2).mean(axis=1)


def scatter_factor(swelling: float, cycle: Floats) -> Floats:
    """The factor on the scatter. It is bounded, as a cycle may be wild where never measured."""
    return np.exp(np.clip(swelling * cycle, -3, 3))


def waves(frequencies: Floats, times: Floats | float) -> Floats:
    """The cosine and the sine of each frequency in turn: `[..., 2 × harmonic]`."""
    return np.exp(2j * np.pi * np.multiply.outer(times, frequencies)).view(float)


def days_in_a_unit(series: Series) -> float:
    """The length of the series' unit of time."""
    words = re.findall(r"[a-z]+", series.time_name.lower()) if series.origin is None else []
    return next((days for p, days in _UNITS.items() for w in words if re.fullmatch(p, w)), 1.0)


def periods_of(series: Series, given: Sequence[Period] | None, step: float) -> list[float]:
    """The periods in the series' unit of time; by default the calendar's that fit in twice."""
    unit = days_in_a_unit(series)
    span = float(np.ptp(series.times[~np.isnan(series.values)])) + step
    if given is None:
        calendar = (days / unit for days in _DAYS.values())
        return [period for period in calendar if _FEWEST_STEPS * step < period <= span / 2]
    periods = {_DAYS[p] / unit if isinstance(p, str) else p: p for p in given}
    for period, name in periods.items():
        if period <= _FEWEST_STEPS * step:
            raise InputError(f"periods: steps of {step:.4g} are too long to show the period {name}")
        if period > span:
            raise InputError(f"periods: the values span {span:.4g}, less than the period {name}")
    return sorted(periods)


def harmonics_of(periods: Sequence[float], step: float) -> dict[float, float]:
    """Each frequency that may be needed, with the shortest period to which it belongs.

    A week gets as many harmonics as its seven days, so that each day can have a shape of its own.
    """
    found: dict[float, float] = {}
    for period in sorted(periods):
        ratios = (period / shorter for shorter in periods)
        parts = max(round(r) for r in ratios if abs(r - round(r)) < 1e-6 and 0.5 < r < 7.5)
        for frequency in np.arange(1, _HARMONICS * parts + 1) / period:
            if (
                frequency * step * _FEWEST_STEPS < 1
                and not np.isclose(list(found), frequency, atol=0).any()
            ):
                found[float(frequency)] = period
    return found
