"""The times of a table's rows: from dates, day numbers, years, or a column for each part."""

from contextlib import suppress
from datetime import date

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.tables.calendar import (
    Dates,
    calendar_years,
    dates_from,
    dates_from_days,
    dates_of,
    day_zero,
    years_since,
)
from femvoi.files.tables.history_columns import (
    CALENDAR,
    CLOCK,
    DATE,
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    YEAR,
    Slot,
)
from femvoi.files.tables.table import Table

_YEAR_UNITS = ("", "a", "y", "yr", "yrs", "year", "years")

Columns = dict[Slot, int]


def times_in(
    table: Table, columns: Columns, start: date | None, age: float = 0.0
) -> tuple[Floats, Floats, date | None]:
    """Years since year 0, seasons, and the date of year 0 if the years rest on it.

    A time may lie up to `age` years before year 0.
    """
    years, seasons = np.full((2, len(table)), np.nan)
    if YEAR in columns:
        years = _years(table, columns[YEAR], age)
    if (years < CALENDAR[0]).any():
        cause = "is a calendar year among years that count from 0; give all in one way"
        table.refuse(columns[YEAR], years >= CALENDAR[0], cause)
        if DATE in columns:
            with suppress(InputError):  # beside such years, the dates are only a note
                seasons = calendar_years(_dates(table, columns, years)) % 1
        return years, seasons, None
    if np.isnan(years).all() and DATE not in columns:
        return years, seasons, None

    dates = _dates(table, columns, years)
    if np.isnat(dates).all():
        raise InputError(f"{table.place(0)}: the date is missing")
    start = start or dates[~np.isnat(dates)].min().astype("datetime64[D]").item()
    if DATE in columns or MONTH in columns or (years % 1 > 0).any():
        years, seasons = years_since(start, dates), calendar_years(dates) % 1
    else:
        years = years - start.year  # a whole year names no day
    for row in np.flatnonzero(years < -age)[:1].tolist():
        before = f"more than age = {age:g} years before" if age else "before"
        cause = f"lies {before} start = {start}, the date of year 0; move start, or remove the row"
        raise InputError(f"{table.place(row)}: {cause}")
    return years, seasons, start


def _years(table: Table, column: int, age: float) -> Floats:
    years, unit = table.numbers(column), table.columns[column].unit
    if unit.casefold() not in _YEAR_UNITS:
        raise InputError(f"{table.source}: {table.names[column]} is in {unit}; give years or dates")
    cause = "is no year; count from 0, or give calendar years or dates"
    table.refuse(column, (years < -age) | (years > CALENDAR[1]), cause)
    return years


def _dates(table: Table, columns: Columns, years: Floats) -> Dates:
    """The rows' dates, from one column or from several that each hold a part."""
    if DATE in columns:
        numbered = table.columns[columns[DATE]].kind == "number"
        dates = _numbered_dates(table, columns[DATE]) if numbered else table.dates(columns[DATE])
    elif MONTH in columns:
        days = table.numbers(columns[DAY]) if DAY in columns else np.full(len(table), 15.0)
        dates = dates_from(years, table.numbers(columns[MONTH]), days)
        for row in np.flatnonzero(np.isnat(dates) & np.isfinite(years))[:1].tolist():
            raise InputError(f"{table.place(row)}: the calendar has no such month and day")
    else:
        return dates_of(years)
    if (dates > dates.astype("datetime64[D]")).any():
        return dates
    if CLOCK in columns:
        clock = table.columns[columns[CLOCK]]
        table.refuse_unread(columns[CLOCK])
        return np.where(np.isnat(clock.values), dates, dates + clock.values)
    if HOUR in columns:
        hours = np.nan_to_num(table.numbers(columns[HOUR]))
        table.refuse(columns[HOUR], (hours < 0) | (hours > 24), "is no hour of the day")
        hours += np.nan_to_num(table.numbers(columns[MINUTE])) / 60 if MINUTE in columns else 0
        return dates + (3600 * hours).round() * np.timedelta64(1, "s")
    return dates


def _numbered_dates(table: Table, column: int) -> Dates:
    """Dates from day numbers, 2024.08, 20240131, or seconds or milliseconds since 1970."""
    numbers = table.numbers(column)
    first = numbers[np.isfinite(numbers)][0]
    if (zero := day_zero(numbers)) is not None:
        fits = np.abs(numbers - first) < min(first, 100_000) / 2
        dates = dates_from_days(zero, np.where(fits, numbers, np.nan))
    elif first < 1e7:
        dates, fits = dates_of(numbers), (numbers >= CALENDAR[0]) & (numbers <= CALENDAR[1])
    elif first < 1e8:
        dates = dates_from(numbers // 10_000, numbers // 100 % 100, numbers % 100)
        fits = ~np.isnat(dates)
    else:
        seconds = numbers / 1000 if first > 1e12 else numbers
        fits = (seconds >= 1e8) & (seconds < 1e10) & (first // 1e8 != 20)  # not 2024013112
        dates = np.datetime64(0, "s") + np.where(fits, seconds, np.nan) * np.timedelta64(1, "s")
    cause = "is no date, nor a spreadsheet's or MATLAB's day number; write dates as 2024-01-31"
    table.refuse(column, np.isfinite(numbers) & ~fits, cause)
    return dates
