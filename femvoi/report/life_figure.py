"""One life under a strategy: damage and belief, inspections, events and actions on one axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femvoi.arrays import Bools, Floats, Ints
from femvoi.chain.bands import Band, damage_band
from femvoi.chain.full_life import FullLife, posteriors
from femvoi.chain.model import Model
from femvoi.decision.lives import Beliefs, Lives
from femvoi.decision.problem import REPAIRED
from femvoi.deterioration.growth import Paths
from femvoi.estimation.results import StrategyValue
from femvoi.report.axes import legend_below, panel, short
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from femvoi.runs.result import Result

LEVEL = 0.9
# The marker and the colour of the repair, and then of each action.
ACTION_STYLES = tuple(zip("osD^vPX", (RED, ORANGE, PURPLE, SKY, GREEN, BLUE, "black"), strict=True))
_MOST_LIVES = 256  # to pick the example from


@dataclass(frozen=True, eq=False)
class Stretch:
    """One bridge, from its `start` until its repair or the end of the life. Years count from it."""

    start: int
    years: int
    repaired: bool
    damage: Floats  # [year from 0, entry]: the true one, up to the end of the life
    belief: Band  # [year from 1, entry]
    inspections: Ints
    events: Bools  # [year, process]
    in_force: Bools  # [year, action]


def full_lives(model: Model, lives: Sequence[FullLife], row: StrategyValue) -> Lives:
    """The first of these `lives`, with the beliefs of the row's strategy."""
    lives, track = lives[:_MOST_LIVES], model.strategies.index(row.strategy)
    paths = Paths.joined([life.path for life in lives])
    beliefs = Beliefs.joined([life.tracks[track].beliefs for life in lives])
    return Lives(model.risk.rates(paths), paths.weights, beliefs)


def example_life(result: Result, row: StrategyValue) -> FullLife:
    """The life whose first action is nearest the middle, or else the riskiest."""
    years, lives = result.study.years, full_lives(result.model, result.lives, row)
    acts = _plans(lives, row) != 0
    remoteness = np.where(acts.any(axis=1), abs(acts.argmax(axis=1) - years / 2), years)
    return result.lives[np.lexsort([-lives.rates[:, 0].sum(axis=1), remoteness])[0]]


def stretches(result: Result, life: FullLife, row: StrategyValue) -> list[Stretch]:
    """One life, cut at its repairs. A repair starts the run's next life, as in the valuation."""
    model, years = result.model, result.study.years
    new = [one.bridges[-1] for one in result.lives]
    following: Iterator[FullLife] = islice(cycle(new), result.lives.index(life) + 1, None)
    found, start = list[Stretch](), 0
    while True:
        (plan,) = _plans(full_lives(model, [life], row), row, years - start if found else None)
        found.append(_stretch(model, life, row, start, plan[plan != REPAIRED]))
        start += found[-1].years
        if start == years or not model.decisions[0].renews:
            return found
        model, life = model.bridges[-1], next(following)


def life_figure(model: Model, life: Sequence[Stretch]) -> Figure:
    entries, years = model.deterioration.entries, model.years
    title, height = "Damage, and what is believed of it", 2.3 + 1.1 * len(entries)
    figure, column = panel(title, height, rows=len(entries), sharex=True, squeeze=False)
    for entry, (axes,) in enumerate(column):
        for stretch in life:
            _draw_damage(axes, model, stretch, entry, last=stretch is life[-1])
            _draw_events_and_actions(axes, model, stretch, entry)
        axes.set(ylabel=short(entries[entry].name), xlim=(-0.02 * years, 1.02 * years))
        axes.set_ylim(bottom=0)
    axes.set_xlabel("Year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, column[:, 0], columns=3)
    return figure


def _plans(lives: Lives, row: StrategyValue, years_left: int | None = None) -> Ints:
    assert row.value is not None
    return row.value.rule.plans(lives, row.value.setting, years_left)


def _stretch(model: Model, life: FullLife, row: StrategyValue, start: int, plan: Ints) -> Stretch:
    """One bridge's part of a life, whose `plan` holds the states until the repair."""
    path, left, years = life.path, model.years - start, len(plan)
    bands = [
        damage_band(model, posterior, np.array([year], float), LEVEL)[0]
        for year, posterior in enumerate(islice(posteriors(model, life, row.strategy), years), 1)
    ]
    shape = years, len(model.deterioration.entries)
    belief = Band(
        *(np.reshape([vars(b)[k] for b in bands], shape) for k in ("mean", "low", "high"))
    )
    damage = model.deterioration.damage_of(path, np.arange(left + 1.0))[0]
    inspected = life.tracks[model.strategies.index(row.strategy)].beliefs.inspected[0]
    visits = np.flatnonzero(inspected[: min(years + 1, left)].any(axis=1))
    events = np.zeros((years, 0), bool) if path.occurred is None else path.occurred[0, :years]
    in_force = model.decisions[0].states.in_force[plan]
    return Stretch(start, years, years < left, damage, belief, visits, events, in_force)


def _draw_damage(axes: Axes, model: Model, stretch: Stretch, entry: int, last: bool) -> None:
    """Draws true and believed damage until the repair, or an action that removes it."""
    removes = [entry in action.removes for action in model.decisions[0].states.actions]
    years = int(np.sum(~stretch.in_force[:, removes].any(axis=1)))
    times, end = stretch.start + np.arange(len(stretch.damage)), years + 1
    true, belief = stretch.damage[:, entry], stretch.belief[:years, entry]
    axes.plot(times[:end], true[:end], color="black", linewidth=1.2, zorder=3, label="true")
    if years:
        axes.plot(times[1:end], belief.mean, color=BLUE, label="believed")
        band = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": f"{LEVEL:.0%} interval"}
        axes.fill_between(times[1:end], belief.low, belief.high, **band)  # type: ignore[arg-type]
    if last and end < len(times):
        axes.plot(times[years:], true[years:], ":", color=GREY, label="with no action")


def _draw_events_and_actions(axes: Axes, model: Model, stretch: Stretch, entry: int) -> None:
    start, events = stretch.start, model.deterioration.events
    marks = [(stretch.inspections + 0.0, 0.0, "^", GREEN, "inspection")]
    for process, years, marker in zip(events.processes, stretch.events.T, cycle("v*dp")):
        if entry in process.entries:
            moments = np.flatnonzero(years) + (0.0 if events.at_once else 0.5)
            marks.append((moments, 1.0, marker, "black", short(process.name)))
    for moments, height, marker, colour, name in marks:
        if len(moments):
            edge = axes.get_xaxis_transform()
            places = start + moments, np.full(len(moments), height)
            axes.plot(*places, marker, color=colour, transform=edge, clip_on=False, label=name)
    actions = model.decisions[0].states.actions
    for action, own, (_, colour) in zip(
        actions, stretch.in_force.T, ACTION_STYLES[1:], strict=False
    ):
        years, name = start + np.flatnonzero(own), short(action.name)
        for year in years[: 1 if action.yearly is None else None]:
            if action.yearly is None:
                axes.axvline(year, color=colour, linestyle="--", label=name)
            else:
                axes.axvspan(year, year + 1, color=colour, alpha=0.25, linewidth=0, label=name)
    if stretch.repaired:
        axes.axvline(start + stretch.years, color=RED, linestyle="--", label="repair")
