"""The one yearly loop: events happen, observations come in, and the beliefs of a batch move on.

Full lives, quick lives and a real bridge all go through `simulate`. They differ in where their
observations come from, and in which filter weighs them.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.decision.lives import Beliefs, decode, encode
from femvoi.inference.filters.filter import Filter
from femvoi.inference.observations import Observations
from femvoi.reliability.risk import Belief


class YearEnd:
    """The state of the loop at the end of one year. It is valid until the loop goes on.

    Attributes:
        made: For each of the observations that have a schedule, [life]: whether one was made.
        informed: Whether any life has had an observation in this year.
    """

    def __init__(self, year: int, filter: Filter, lives: int, prior: Belief | None) -> None:
        self.year, self.filter, self.lives = year, filter, np.arange(lives)
        self.made: dict[Observations, Bools] = {}
        self.informed = False
        self._meanwhile: tuple[Ints, Floats | None] | None = None
        self._belief = prior
        self._stale = np.full(lives, prior is None)

    def take(self, data: Observations, records: Ints, lives: Ints) -> None:
        if len(records) and len(lives):
            self.filter.weigh(data, records, lives)
            self._stale[lives] = self.informed = True

    def begin_waiting(self, struck: Ints) -> None:
        """Keeps what the lives that an event `struck` believe before any delayed result."""
        hazards = self.filter.belief(self.year, struck).forecast[:, :, 0] if len(struck) else None
        self._meanwhile = struck, hazards

    @property
    def waiting(self) -> Floats:
        """[life, 1 + condition], as in `Beliefs`; empty if no result can be delayed."""
        if self._meanwhile is None:
            return np.empty((len(self.lives), 0))
        (struck, hazards), delays = self._meanwhile, np.full(len(self.lives), np.inf)
        for data, made in self.made.items():
            if data.schedule and data.schedule.delay:  # the first result ends the wait
                delays[made] = np.minimum(delays[made], data.schedule.delay)
        waiting = np.zeros((len(self.lives), 1 + self.belief.forecast.shape[1]))
        if hazards is not None:
            waiting[struck] = np.column_stack([np.nan_to_num(delays[struck], posinf=0), hazards])
        return waiting

    @property
    def belief(self) -> Belief:
        """Computed on request, and only for the lives that have learned anything since."""
        if len(stale := np.flatnonzero(self._stale)):
            new = self.filter.belief(self.year, stale)
            if self._belief is None or len(stale) == len(self.lives):
                self._belief = new
            else:
                self._belief.forecast[stale], self._belief.damage[stale] = new
            self._stale[:] = False
        assert self._belief is not None
        return self._belief


def simulate(
    filter: Filter,
    observations: Sequence[Observations],
    lives: int,
    arrivals: Floats,
    prior: Beliefs | None = None,
    struck: Bools | None = None,
) -> Iterator[YearEnd]:
    """The ends of years 0 to T, of bridges to which nothing is ever done.

    Args:
        arrivals: [year]: the time from which observations show each year's events. A real bridge
            has further ones, for its dated events.
        prior: What is believed until the first observation, if the filter need not say.
        struck: [life, year]: whether an observed event came just before that year's end.
    """
    clock, known = _Clock(observations), 0
    delayed = [data for data in observations if data.schedule and data.schedule.delay]
    prompt = [data for data in observations if data not in delayed]
    for year in range(len(arrivals) + 1):
        end = YearEnd(year, filter, lives, _at(prior, year, lives))
        while known < len(arrivals) and arrivals[known] < year:
            clock.deliver(end, observations, arrivals[known])
            filter.advance(known := known + 1)
        clock.deliver(end, prompt, year)
        if delayed and struck is not None and year < len(arrivals):
            end.begin_waiting(np.flatnonzero(struck[:, year]))
        clock.deliver(end, delayed, year)
        if year or struck is not None:  # at time 0, only an event can have changed anything
            clock.raise_alarms(end)
        prior = None if end.informed else prior
        yield end


class _Clock:
    """Hands each record to the filter once, when its time has come."""

    def __init__(self, observations: Sequence[Observations]) -> None:
        self.done = dict.fromkeys(observations, 0)

    def deliver(self, end: YearEnd, observations: Sequence[Observations], until: float) -> None:
        for data in observations:
            records = np.arange(self.done[data], data.times.searchsorted(until + 1e-9))
            self.done[data] += len(records)
            if data.schedule is None:
                end.take(data, records, end.lives)
            elif len(records):  # a schedule has one a year
                end.made[data] = data.schedule.planned[:, records[0]].copy()
                end.take(data, records, np.flatnonzero(end.made[data]))

    def raise_alarms(self, end: YearEnd) -> None:
        for data, made in end.made.items():
            if data.schedule and data.schedule.alarm:
                alarmed = (end.belief.forecast[:, 0, 0] >= data.schedule.alarm) & ~made
                made |= alarmed
                end.take(data, np.array([self.done[data] - 1]), np.flatnonzero(alarmed))


class Collector:
    """Gathers the `Beliefs` of a batch from the year ends before the last."""

    def __init__(self, observations: Sequence[Observations], years: int) -> None:
        self.scheduled = [data for data in observations if data.schedule]
        self.years, self.rows = years, list[tuple[np.ndarray, ...]]()

    def add(self, end: YearEnd) -> None:
        if end.year < self.years:
            none = np.empty((len(end.lives), 0))
            made = np.column_stack([none, *(end.made[data] for data in self.scheduled)]) > 0
            self.rows.append((*end.belief, made, end.waiting))

    @property
    def beliefs(self) -> Beliefs:
        forecast, damage, made, waiting = (
            np.stack(own, axis=1) for own in zip(*self.rows, strict=True)
        )
        return Beliefs(encode(forecast), encode(damage), made, encode(waiting))


def _at(prior: Beliefs | None, year: int, lives: int) -> Belief | None:
    if prior is None or year == prior.forecast.shape[1]:
        return None
    return Belief(
        *(decode(part[:, year]).repeat(lives, axis=0) for part in (prior.forecast, prior.damage))
    )
