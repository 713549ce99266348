"""What the days after a crossing show: how large the change is, if it ends, and if it is frost."""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Bools, Floats

_LONGEST_FROST = 45.0  # days
_BACK = 1 / 3  # of a change, below which it is over


@dataclass(frozen=True, eq=False)
class Episode:
    """The days from an onset on, less what the days before it predict."""

    times: Floats  # in days
    changes: Floats  # [day, channel]
    sds: Floats  # [day, channel]
    lead: Floats  # the changes of the channel that crossed, with the sign that makes them rise
    raised: int  # the day of the crossing

    def end(self) -> int | None:
        """The first day from which the change stays away."""
        times, lead, seen = self.times, self.lead, np.flatnonzero(np.isfinite(self.lead))
        so_far = lead[seen[seen <= self.raised]]
        back = _BACK * np.median(so_far[-max(len(so_far) // 2, 3) :])
        for place in np.flatnonzero((seen > self.raised) & (lead[seen] < back)):
            ahead = seen[place : place + 20]
            ahead = ahead[times[ahead] < times[ahead[0]] + 30]
            # A day or two may be a dip in the scatter, unless the change was far larger.
            lasts = times[ahead[-1]] - times[seen[place - 1]] > 5
            clear = np.median(lead[seen[:place]]) > 6 * np.abs(lead[ahead]).max()
            if (lasts or clear) and max(lead[ahead[:4]].mean(), np.median(lead[ahead])) < back:
                return int(seen[place])
        return None

    def size(self, end: int | None) -> tuple[Floats, Floats]:
        """Each channel's change and its standard deviation, in the last week or the peak's."""
        stop = len(self.times) if end is None else int(np.nanargmax(self.lead[:end])) + 1
        sizes, sds = np.full((2, self.changes.shape[1]), np.nan)
        for k, (own, sd) in enumerate(zip(self.changes[:stop].T, self.sds[:stop].T, strict=True)):
            if len(seen := np.flatnonzero(np.isfinite(own))):
                week = seen[self.times[seen] > self.times[seen[-1]] - 7]
                # Days of another level, before a step or early in a ramp, do not count.
                level = np.median(own[week[-3:]]) if len(week) > 2 else own[week[-1]]
                week = week[np.abs(own[week] - level) <= 3 * sd[week]]
                sizes[k], sds[k] = own[week].mean(), sd[week].mean()
        return sizes, sds

    def outlasts_frost(self, cold: Bools, end: int | None) -> int | None:
        """The first day on which a rise is no longer ice: in mild weather, or long and steady."""
        if not cold[: self.raised + 1].any():
            return self.raised
        lead = self.lead[:end]
        mild = np.cumsum(~cold[:end] & np.isfinite(lead))
        sure = (mild >= 2) & (mild > np.arange(len(mild)) / 2)
        if end is None and np.nanquantile(lead, 0.1) > np.nanmedian(lead) / 2:
            sure |= self.times - self.times[0] > _LONGEST_FROST
        return max(int(sure.argmax()), self.raised) if sure.any() else None
