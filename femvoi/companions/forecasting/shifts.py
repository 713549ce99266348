"""Lasting changes of a series' level.

The Kalman filter restarts its level after a run of outliers, but cannot know whether the change
will last, and follows a slow fall without a single outlier. So a restart is a shift only if it is
still there a day later, and the change detector of `update` looks for slow ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from femvoi.arrays import Bools, Floats
from femvoi.inference.changes.alarms import find_alarms

_YEAR = 365.25  # days
_WILD = 1e6  # typical changes; beyond, a logger's code for a fault would overflow a variance


@dataclass(frozen=True)
class Change:
    """A lasting change of `size`, in the series' unit. `onset` and `found` index the steps."""

    onset: int
    found: int
    size: float
    sd: float
    ongoing: bool


def lasting_changes(
    days: Floats, levels: Floats, noise: float, false_alarms: float
) -> list[Change]:
    """The changes in `levels`, which lack cycle and drift. `noise` is a daily mean's least sd."""
    centred = levels - np.nanmedian(levels)
    reach = _WILD * max(noise, float(np.nanmedian(np.abs(centred))))
    years = days / _YEAR
    alarms = find_alarms(
        years,
        np.clip(centred, -reach, reach),
        false_alarms=false_alarms,
        frost=False,
        resolution=noise,
    )
    # One last day that differs may be a holiday; a clear step there restarts the filter anyway.
    last_day = years[np.isfinite(levels)][-1] - 0.999 / _YEAR
    return [
        Change(
            onset=int(np.searchsorted(years, alarm.onset)),
            found=int(np.searchsorted(years, alarm.raised)),
            size=alarm.changes[0],
            sd=alarm.sds[0],
            ongoing=alarm.ongoing,
        )
        for alarm in alarms
        if alarm.onset < last_day
    ]


def lasting_restarts(days: Floats, levels: Floats, jumps: Floats) -> Bools:
    """Which restarts keep half their jump from the second day before to the second after.

    What is left must also be three standard deviations of the change from one day's median to the
    next. `jumps` are the forecast's errors at the restarts, and 0 elsewhere. Within a day of an
    end of the series, its first or last three values stand in.
    """
    seen, lasting = np.flatnonzero(np.isfinite(levels)), jumps != 0
    numbers = np.floor(days[seen])
    medians = ndimage.median(levels[seen], numbers.astype(int), np.unique(numbers).astype(int))
    steps = np.abs(np.diff(medians))
    usual = np.median(steps) / special.ndtri(0.75) if len(steps) > 4 else 0.0
    for row in np.flatnonzero(lasting).tolist():
        before, after = seen[days[seen] < days[row] - 1], seen[days[seen] > days[row] + 1]
        later = after[days[after] <= days[after[0]] + 1] if len(after) else seen[-3:]
        earlier = before[days[before] >= days[before[-1]] - 1] if len(before) else seen[:3]
        left = np.median(levels[later]) - np.median(levels[earlier])
        lasting[row] = left / jumps[row] > 0.5 and abs(left) > 3 * usual
    return lasting


def steady_drift(times: Floats, values: Floats) -> float:
    """The median slope over a tenth of the series, which a step or a late fall does not tilt."""
    t, y = (column[np.isfinite(values)] for column in (times, values))
    lag = max(len(y) // 10, 1)
    return float(np.median((y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag])))
