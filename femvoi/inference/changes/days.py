"""The daily means of a history, without false poles, and the weather of each day."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from femvoi.arrays import Bools, Floats, Ints

YEAR = 365.25  # days
_FAR = 5.0  # robust standard deviations, beyond which a value is an outlier
_RUN = 7  # days in a running median, of which three may be outliers
_LATELY = 45  # days in the running medians of the scatter and of the number of rows
_MAD = 1.4826  # a normal's standard deviation over its median absolute deviation
_COLD_SEASON = (0.79, 0.29)  # of the calendar year: the middle of October to that of April
_THAW = 3.0  # days for which ice outlasts the frost
_NEAR_FROST = 2.0  # °C, as a thermometer is not where the ice is
_BENDS = np.array([-8.0, -4, 4, 10, 15, 20, 25, 30])  # °C, at which the slope may change


@dataclass(frozen=True, eq=False)
class Days:
    """The days that have rows. From `values` to `outliers`, arrays are [day, channel]."""

    firsts: Ints  # each day's first row, and then the number of rows
    times: Floats  # in days
    values: Floats  # NaN is a miss
    counts: Ints  # of the rows in a value
    within: Floats  # the variance of a day's rows lately; NaN if they are too few
    partial: Floats  # the further variance of a value from fewer rows than usual
    outliers: Floats  # how far a value that was left out lay from the days on both sides, or 0
    temperatures: Floats  # where unknown, the last that was known
    unknown: Bools  # whether the temperature is
    bends: Floats  # [day, term]: hinges of the temperature, and its lag
    frost: Floats  # degrees below 0 °C
    ice: Floats  # the most degrees below `_NEAR_FROST` lately
    cold: Bools  # whether there may be ice: by the thermometer, or else by the season


def daily(times: Floats, values: Floats, temperatures: Floats, seasons: Floats, at: Floats) -> Days:
    """The days of rows at rising `times` in years. No day spans one of the times `at`."""
    numbers = np.floor(times * YEAR + 1e-3) + np.searchsorted(at, times, "right")
    new = np.diff(numbers, prepend=-np.inf) > 0
    firsts, day = np.flatnonzero(new), np.cumsum(new) - 1
    clock = _means(times * YEAR, firsts)
    means, counts, within, partial = (
        np.column_stack(part)
        for part in zip(*(_channel(column, firsts, day) for column in values.T), strict=True)
    )

    degrees = _means(temperatures, firsts)
    unknown = np.isnan(degrees)
    held = np.maximum.accumulate(np.where(unknown, np.argmin(unknown), np.arange(len(firsts))))
    degrees = np.nan_to_num(degrees[held], nan=10.0)
    hinges = np.maximum(np.sign(_BENDS) * (degrees[:, None] - _BENDS), 0)
    frost = np.nan_to_num(_means(np.maximum(-temperatures, 0), firsts))
    ice = chill = np.nan_to_num(_means(np.maximum(_NEAR_FROST - temperatures, 0), firsts))
    for lag in range(1, min(10, len(firsts))):
        faded = chill[:-lag] * np.exp((clock[:-lag] - clock[lag:]) / _THAW)
        ice = np.maximum(ice, np.pad(faded, (lag, 0)))
    warming = np.diff(degrees, prepend=degrees[0]) * (np.diff(clock, prepend=-np.inf) < 2)
    season = seasons[firsts] % 1
    mild = (season > _COLD_SEASON[1]) & (season < _COLD_SEASON[0])

    outliers = np.column_stack([_isolated(column) for column in means.T])
    colder = (frost - ndimage.median_filter(frost, _RUN, mode="nearest"))[:, None]
    outliers = np.abs(outliers) * (np.sign(outliers) * colder < 0.3)  # unless frost explains it
    return Days(
        firsts=np.append(firsts, len(times)),
        times=clock,
        values=np.where(outliers > 0, np.nan, means),
        counts=counts,
        within=within,
        partial=partial,
        outliers=outliers,
        temperatures=degrees,
        unknown=unknown,
        bends=np.column_stack([hinges, warming]),
        frost=frost,
        ice=ice,
        cold=np.where(unknown, ~mild, ice > 0.2),
    )


def _means(values: Floats, firsts: Ints) -> Floats:
    counts = np.add.reduceat(np.isfinite(values), firsts, dtype=int)
    return np.add.reduceat(np.nan_to_num(values), firsts) / np.where(counts, counts, np.nan)


def _channel(values: Floats, firsts: Ints, day: Ints) -> tuple[Floats, Ints, Floats, Floats]:
    """Each day's mean without its outliers, and its `counts`, `within` and `partial`."""
    counts = np.add.reduceat(np.isfinite(values), firsts, dtype=int)
    if counts.max() < 2:
        return _means(values, firsts), counts, np.full(len(firsts), np.nan), np.zeros(len(firsts))
    gaps = np.abs(values - _quantiles(values, firsts, day, counts, 0.5)[day])
    # The median gap would make outliers of the nights, where traffic gives a day two levels.
    own = _quantiles(gaps, firsts, day, counts, 0.8) / special.ndtri(0.9)
    usual = _lately(np.where(counts > 2, own, np.nan))
    # Few rows tell their own spread badly, and two cannot tell which of them is false.
    spread = np.where(counts > 2, np.clip(own, usual, np.where(counts > 7, 3, 1) * usual), np.inf)
    kept = np.where(gaps > _FAR * spread[day], np.nan, values)
    means, counts = _means(kept, firsts), np.add.reduceat(np.isfinite(kept), firsts, dtype=int)
    within = _lately(np.where(counts > 2, _means((kept - means[day]) ** 2, firsts), np.nan))
    lacking = np.maximum(1 - counts / _lately(np.where(counts, counts, np.nan)), 0)
    return means, counts, within, np.nan_to_num(within * lacking**2)


def _quantiles(values: Floats, firsts: Ints, day: Ints, counts: Ints, share: float) -> Floats:
    order = np.argsort(values)  # NaN comes last
    ordered = values[order[np.argsort(day[order], kind="stable")]]
    return ordered[firsts + (share * np.maximum(counts - 1, 0)).round().astype(int)]


def _lately(values: Floats) -> Floats:
    """The median of the last `_LATELY` values that are not NaN, up to each place."""
    seen = np.isfinite(values)
    if not seen.any():
        return values
    own, size = values[seen], _LATELY
    medians = ndimage.median_filter(own, size, origin=size // 2) if len(own) > size else own.copy()
    count = np.arange(min(size, len(own)))
    heads = np.sort(np.where(count <= count[:, None], own[count], np.inf), axis=1)
    medians[count] = heads[count, (count + 1) // 2]
    return medians[np.maximum(np.cumsum(seen) - 1, 0)]


def _isolated(values: Floats) -> Floats:
    """The deviations that the Hampel filter takes for outliers, or 0. A step or a trend stays."""
    seen, found = np.flatnonzero(np.isfinite(values)), np.zeros(len(values))
    if len(own := values[seen]) >= _RUN:
        sds = _MAD * _lately(np.abs(np.diff(own))) / 2**0.5
        sds = sds[np.clip(np.arange(len(own)), min(10, len(sds) - 1), len(sds) - 1)]
        # The last value is its own median, as a change may begin with it.
        gaps = own - ndimage.median_filter(np.append(own[3:0:-1], own), _RUN, mode="nearest")[3:]
        found[seen] = gaps * (np.abs(gaps) > _FAR * sds) * (sds > 0)
    return found
