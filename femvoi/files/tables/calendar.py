"""Between dates and years since a start. A year is whole at each anniversary, leap days or not."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from femvoi.arrays import Floats

Dates = NDArray[np.datetime64]

_REACH = np.arange(-2000, 2001)  # years either side of the start
_NEW_YEAR = date(2000, 1, 1)
# By their day 0 and the range that they are known by. A spreadsheet's numbers from the year 2041
# on would be the modified Julian dates of this century.
_DAY_NUMBERS = (
    (np.datetime64("1899-12-30", "s"), 18_000, 51_544),  # spreadsheets, from 1949
    (np.datetime64("-001-12-31", "s"), 693_962, 803_535),  # MATLAB's datenum, 1900 to 2200
)


def years_since(start: date, dates: Dates) -> Floats:
    """The years from `start` to each date; NaN for NaT."""
    seconds = (dates - np.datetime64(start, "D")) / np.timedelta64(1, "s")
    return np.interp(seconds, _anniversaries(start), _REACH)


def dates_after(start: date, years: Floats) -> Dates:
    """The dates so many `years` after `start`, to the second."""
    seconds = np.interp(years, _REACH, _anniversaries(start)).round()
    return np.datetime64(start, "D") + seconds * np.timedelta64(1, "s")


def calendar_years(dates: Dates) -> Floats:
    """The dates as decimal years: 2024.5 is the middle of 2024."""
    return _NEW_YEAR.year + years_since(_NEW_YEAR, dates)


def dates_of(calendar_years: Floats) -> Dates:
    return dates_after(_NEW_YEAR, calendar_years - _NEW_YEAR.year)


def dates_from(years: Floats, months: Floats, days: Floats) -> Dates:
    """The dates of these years, months and days; NaT where the calendar has no such day."""
    counts = 12 * (years - 1970) + months - 1
    real = (np.abs(counts) < 1e5) & np.isin(months, range(1, 13)) & np.isin(days, range(1, 32))
    month = np.where(real, counts, 0).astype(int).astype("datetime64[M]")
    dates = month.astype("datetime64[D]") + np.where(real, days - 1, 0).astype(int)
    return np.where(real & (dates.astype("datetime64[M]") == month), dates, np.datetime64("NaT"))


def day_zero(numbers: Floats) -> np.datetime64 | None:
    """The day from which these count, if the first is a spreadsheet's or MATLAB's day number."""
    first = next(iter(numbers[np.isfinite(numbers)]), 0)
    return next((zero for zero, low, high in _DAY_NUMBERS if low <= first < high), None)


def dates_from_days(zero: np.datetime64, days: Floats) -> Dates:
    """Day numbers as dates, rounded to the minute if all lie within 5 s of one."""
    seconds = np.round(86_400 * days)
    minutes = 60 * np.round(seconds / 60)
    if not (np.abs(minutes - seconds) > 5).any():
        seconds = minutes
    return zero + seconds * np.timedelta64(1, "s")


def _anniversaries(start: date) -> Floats:
    """The anniversaries of `start`, in seconds since it."""
    days = (np.datetime64(start, "M") + 12 * _REACH).astype("datetime64[D]") + (start.day - 1)
    return (days - np.datetime64(start, "D")) / np.timedelta64(1, "s")
