"""Alarms: each day of a history is tested against what the earlier days predict.

A day is tested before it can change any variance, and none is learned while an alarm goes on. So
more rows of the same change never take an alarm away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.inference.changes import FALSE_ALARMS
from femvoi.inference.changes.days import YEAR, daily
from femvoi.inference.changes.episodes import Episode
from femvoi.inference.changes.glr import LONGEST, Crossing, Trial, crossings
from femvoi.inference.changes.monitor import Monitor

_FIRST = 3  # days with data before the first that is tested
_MOST_NEW = 90  # days that are tested at a time
_FOLLOWED = 90.0  # days for which what follows a crossing is part of its alarm
_LONGEST_GAP = 30.0  # days; a longer one earns its next day no greater chance of a false alarm
# Shares of outliers among the days, from which on two or three in a row are no rarity.
_COMMON = (0.004, 0.03)


@dataclass(frozen=True)
class Alarm:
    """A lasting change. Times are those of rows, in years; tuples run over the channels."""

    onset: float  # its first row
    raised: float  # the last row that it took to raise the alarm
    ended: float | None  # the first row that is back, or after a declared change
    changes: tuple[float, ...]  # the latest, or the largest if it ended; NaN if not measured
    sds: tuple[float, ...]  # of `changes`
    channel: int  # that showed it most

    @property
    def ongoing(self) -> bool:
        return self.ended is None


def find_alarms(
    times: Floats,
    values: Floats,
    temperatures: Floats | None = None,
    seasons: Floats | None = None,
    *,
    declared: Sequence[float] = (),
    false_alarms: float = FALSE_ALARMS,
    frost: bool | Sequence[bool] = True,
    scatter: float | Sequence[float] = np.nan,
    resolution: float | Sequence[float] = 0.0,
) -> list[Alarm]:
    """The lasting changes of `values[row, channel]`, in any units, by their onsets.

    Args:
        times: In years, in any order. NaN in any other array is unknown.
        temperatures: In °C.
        seasons: Fractions of the calendar year; add a half in the southern hemisphere. Where the
            temperature is unknown, they tell whether there may be frost.
        declared: The times of known changes, at which every channel's level starts anew.
        false_alarms: How many a year, at most, while the channels are sound.
        frost: Whether frost raises a channel, as it does a frequency. A rise in the cold must then
            outlast a cold spell.
        scatter: A guess of a channel's standard deviation, which helps in its first weeks.
            That of the rows within a day stands in for it, or for a larger one.
        resolution: The smallest standard deviation that a channel's daily mean can have.
    """
    values = np.asarray(values, float).reshape(len(times), -1) if len(times) else np.empty((0, 1))
    values = np.where(np.isfinite(values), values, np.nan)
    rows = np.flatnonzero(np.isfinite(values).any(axis=1) & np.isfinite(times))
    rows = rows[np.argsort(times[rows], kind="stable")]
    if len(rows) <= _FIRST:
        return []
    degrees, season = (np.nan * rows if x is None else x[rows] for x in (temperatures, seasons))
    known = np.sort(np.array(declared, float))
    days = daily(times[rows], values[rows], degrees, season, known)
    periods = np.searchsorted(known, times[rows][days.firsts[:-1]], "right")
    guess, least = (np.broadcast_to(x, values.shape[1]) for x in (scatter, resolution))
    monitor = Monitor(days, periods, guess, least)
    return _Scan(monitor, times[rows], false_alarms, np.broadcast_to(frost, len(guess))).run()


class _Scan:
    """One pass through the days."""

    def __init__(self, monitor: Monitor, times: Floats, false_alarms: float, frost: Bools) -> None:
        self.monitor, self.days, self.frost = monitor, monitor.days, frost
        self.begins, self.ends = times[self.days.firsts[:-1]], times[self.days.firsts[1:] - 1]
        self.periods = monitor.levels.copy()  # between the declared changes
        gaps = np.clip(np.diff(self.days.times, prepend=-np.inf), 1, _LONGEST_GAP)
        self.chances = np.minimum(false_alarms * gaps / YEAR, 0.2)
        self.largest = np.maximum.accumulate(self.days.outliers)
        self.alarms: list[Alarm] = []
        self.settled = 0  # no onset lies before this day
        self.followed = -np.inf  # the time until which the last lasting alarm was followed

    def run(self) -> list[Alarm]:
        day = _FIRST
        while day < len(self.periods):
            if self.periods[day] != self.periods[day - 1]:  # which ends the alarms before it
                ended = float(self.begins[day])
                self.alarms = [replace(a, ended=ended) if a.ongoing else a for a in self.alarms]
                self.monitor.sound[day:], self.settled = True, day + 1
            self.monitor.learn(day)
            new = int(np.clip(self.monitor.sound[:day].sum() // 4, 2, _MOST_NEW))
            year_on = int(np.searchsorted(self.days.times, self.days.times[day] + YEAR))
            day = self._test(day, min(day + new, year_on, self._end_of_period(day)))
        return self.alarms

    def _end_of_period(self, day: int) -> int:
        return int(np.searchsorted(self.periods, self.periods[day], "right"))

    def _test(self, day: int, stop: int) -> int:
        """Tests the days from `day` to before `stop`, and returns the next one to test."""
        chosen, channels, scales = self.monitor.whitened(day, min(stop + 1, len(self.periods)))
        ends = np.flatnonzero((chosen >= max(day, self.settled)) & (chosen < stop))
        if not len(ends):
            return stop
        share = (self.days.outliers[: day - 2] > 0).sum(axis=0).max() / max(day, 40)
        trial = Trial(
            times=self.days.times[chosen],
            earliest=max(int(np.searchsorted(chosen, self.settled)), ends[0] + 1 - LONGEST, 1),
            ends=ends,
            chances=self.chances[chosen],
            counts=self.days.counts[chosen],
            outliers=self.largest[chosen],
            needed=2 + int(np.searchsorted(_COMMON, share)),
            weather_known=not self.days.unknown[day:stop].any() or self.monitor.learned > 2 * YEAR,
        )
        for found in crossings(channels, scales, trial):
            onset, step, last = chosen[[found.onset, found.step, found.day]].tolist()
            found = replace(found, onset=onset, step=step, day=last)
            if not self._is_thaw(found):
                return self._follow(found)
        return stop

    def _is_thaw(self, found: Crossing) -> bool:
        """Whether a fall after unmeasured cold only returns to the lowest of the days before."""
        before = np.flatnonzero(self.monitor.usable[: found.onset])[-90:]
        values, icy = self.days.values[:, found.channel], self.days.cold & self.days.unknown
        if found.sign > 0 or not (self.frost[found.channel] and icy[before[-5:]].any()):
            return False
        latest, earlier = np.nanmin(values[found.onset : found.day + 1]), values[before]
        return bool(np.sum(earlier < latest) > 0.1 * np.isfinite(earlier).sum())

    def _follow(self, found: Crossing) -> int:
        """Records what the days after a crossing show, and returns the next day to test."""
        days, monitor, onset = self.days, self.monitor, found.onset
        stop = int(np.searchsorted(days.times, days.times[found.day] + _FOLLOWED))
        stop = min(max(stop, found.day + 4), self._end_of_period(found.day))
        chosen, channels, scales = monitor.whitened(onset, stop)
        first = len(chosen) - (stop - onset)
        changes, sds = np.transpose([one.from_before(first) for one in channels], (1, 2, 0))
        lead, times = found.sign * changes[:, found.channel], days.times[onset:stop]
        episode = Episode(times, changes, sds * scales.sds[first], lead, found.day - onset)
        end, raised = episode.end(), found.day - onset
        sizes, errors = episode.size(end)
        self.settled = last = stop if end is None else onset + end
        monitor.usable[onset:last] = monitor.sound[onset:last] = False

        if days.counts[found.step : last, found.channel].sum() <= 3 and end is not None:
            return last  # a few false poles in a row
        if self.frost[found.channel] and found.sign > 0 and not (sizes < -4 * errors).any():
            if (sure := episode.outlasts_frost(days.cold[onset:stop], end)) is None:
                return last
            raised = sure
        alarm = Alarm(
            onset=float(self.begins[found.step]),
            raised=float(self.ends[onset + raised]),
            ended=None if end is None else float(self.begins[last]),
            changes=tuple(sizes.tolist()),
            sds=tuple(errors.tolist()),
            channel=found.channel,
        )
        self._record(alarm)
        if end is None:  # further changes count from the new level
            anew = max(stop - 10, found.day)
            monitor.levels[anew:] += 1
            monitor.usable[anew:stop], self.followed = True, float(self.ends[stop - 1])
        monitor.sound[last:] = not any(alarm.ongoing for alarm in self.alarms)
        return last

    def _record(self, new: Alarm) -> None:
        """A change may undo the last one that goes on, or continue it."""
        ongoing = [k for k, alarm in enumerate(self.alarms) if alarm.ongoing]
        if ongoing and new.ongoing:
            old = self.alarms[ongoing[-1]]
            total = np.add(old.changes, np.nan_to_num(new.changes))
            sds = np.hypot(old.sds, np.nan_to_num(new.sds))
            undone = abs(total[old.channel]) < abs(old.changes[old.channel]) / 3
            if undone and not (np.abs(total) > 3 * sds).any():
                self.alarms[ongoing[-1]] = replace(old, ended=new.onset)
                return
            same = new.changes[new.channel] * old.changes[new.channel] > 0
            if same and new.onset - self.followed < _FOLLOWED / YEAR:
                sizes, errors = tuple(total.tolist()), tuple(sds.tolist())
                self.alarms[ongoing[-1]] = replace(old, changes=sizes, sds=errors)
                return
        self.alarms.append(new)
