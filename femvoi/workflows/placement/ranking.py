"""What a placement answers. These records are also the JSON that the command prints."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from scipy import stats

from femvoi.arrays import Floats
from femvoi.estimation.results import LayoutValue, PriorDecision
from femvoi.runs.result import Result
from femvoi.study.keys.gauges import ACCELEROMETER
from femvoi.workflows.placement.halving import preferred
from femvoi.workflows.placement.search import Scorer
from femvoi.workflows.placement.site import Named, Site


@dataclass(frozen=True)
class PlacedGauge:
    """A gauge at a `position` in m or, if it reads the damage itself, on a damage `entry`."""

    kind: str
    position: float | None
    entry: str | int | None


@dataclass(frozen=True, kw_only=True)
class RankedLayout(LayoutValue):
    """A layout's value alone, and then with the plan of inspections that suits it best."""

    score: float
    behind: float  # the winner's gain less this one's, on the same lives
    behind_se: float
    tie: bool  # whether the winner does not beat it
    inspections: str | None  # None if it does best alone
    gain: float  # in net value, over the best strategy without sensors
    gain_se: float
    clearance: float  # from a new sensor to the nearest other of its kind, or support
    accelerometers: tuple[float, ...] = ()  # their positions
    gauges: tuple[PlacedGauge, ...] = ()


@dataclass(frozen=True)
class Addition:
    """What one more sensor beside the winner's would save, before its own cost."""

    position: float | None  # None for a gauge on a damage `entry`
    worth: float
    worth_se: float
    cost: float
    tie: bool  # whether the best addition, net of its cost, does not beat it
    clear: bool = False  # whether it saves more than sampling error can explain
    kind: str = ACCELEROMETER
    entry: str | int | None = None


@dataclass(frozen=True)
class Placement:
    """The first of `ranking` is the winner. `pays` is None if the lives cannot tell."""

    name: str
    histories: int
    prior: tuple[PriorDecision, ...]
    ranking: tuple[RankedLayout, ...]
    rank_correlation: float | None  # Spearman's, between score and VoI
    result: Result = field(repr=False, compare=False)
    quick_histories: int
    without_sensors: str | None  # the best plan of inspections alone; None for no information
    one_more: tuple[Addition, ...]
    rises: Floats = field(repr=False, compare=False)  # of the score, by one more at each candidate
    pays: bool | None
    site: Site = field(repr=False, compare=False)


def best_addition(tried: Sequence[Addition]) -> Addition:
    """The one with the highest net worth, among those whose worth is clear if any is."""
    return max(tried, key=lambda more: (more.clear, more.worth - more.cost))


def ranking_of(result: Result, site: Site, score: Scorer, named: Named) -> tuple[RankedLayout, ...]:
    """The winner, and then the others by their gain. If any layout pays, the winner does."""
    (verdict,) = result.verdicts
    best = {name: next(row for row in verdict.ranking if row.layout == name) for name in named}
    paying = [name for name in named if best[name].net.beats(verdict.without.net)]
    choices = {named[name]: name for name in reversed(paying or [*named])}
    winner = best[choices[preferred(site, {k: best[name].net for k, name in choices.items()})]]
    ranking = []
    for name, layout in named.items():
        own, entry, behind = best[name], site.entry(layout), winner.net - best[name].net
        row = next(r for r in result.layouts if (r.layout, r.policy) == (name, own.policy))
        ranking.append(
            RankedLayout(
                **{key.name: getattr(row, key.name) for key in fields(row)},
                score=float(score(np.array([layout]))[0]),
                behind=behind.value,
                behind_se=behind.se,
                tie=not winner.net.beats(own.net),
                inspections=own.inspections,
                gain=own.gain,
                gain_se=own.gain_se,
                clearance=min(site.clearances(layout), default=np.inf),
                accelerometers=entry.positions or (),
                gauges=tuple(PlacedGauge(g.kind, g.position, g.entry) for g in entry.gauges),
            )
        )
    return tuple(sorted(ranking, key=lambda row: (row.layout != winner.layout, -row.gain)))


def rank_correlation(ranking: tuple[RankedLayout, ...]) -> float | None:
    pairs = np.array([(row.score, row.voi) for row in ranking])
    varied = len(pairs) > 2 and np.ptp(pairs, axis=0).all()
    return float(stats.spearmanr(pairs).statistic) if varied else None
