"""What a policy does, against the year and the hazard that it believes."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femvoi.arrays import Bools, Floats, Ints
from femvoi.decision.actions import REPAIR, States
from femvoi.decision.problem import REPAIRED
from femvoi.estimation.costs import Examples
from femvoi.report.axes import decades, legend_below, panel, short
from femvoi.report.life_figure import ACTION_STYLES, full_lives
from femvoi.report.style import GREY, RED
from femvoi.report.verdict import Wording
from femvoi.runs.result import Result

_A_DECADE = 20  # markers, so that the file stays small


def policy_figure(result: Result, verdict: Wording) -> Figure:
    """A band where the policy does nothing, and a marker where it acts."""
    row, states = verdict.shown, verdict.prior.baseline.decision.states
    assert row.value is not None
    if (examples := row.value.examples) is None:  # the threshold policy keeps none
        lives = full_lives(result.model, result.lives, row)
        plans = row.value.rule.plans(lives, row.value.setting)
        examples = Examples(lives.believed.hazards, plans, lives.weights)
    hazards = np.broadcast_to(examples.hazards, examples.plans.shape)
    figure, axes = panel(f"What the {short(row.policy)} policy does", 3.7)
    decades(axes.yaxis)
    idle = np.ma.masked_where(examples.plans != 0, hazards)
    years, low, high = np.arange(hazards.shape[1]), idle.min(axis=0) / 1.05, idle.max(axis=0) * 1.05
    if idle.count():
        edges = np.add.outer(years, [-0.5, 0.5]).ravel()
        band = np.ma.repeat(low, 2), np.ma.repeat(high, 2)
        axes.fill_between(edges, *band, color="#D9D9D9", linewidth=0, label="nothing")
    for (name, taken), (marker, colour) in zip(
        actions_taken(examples.plans, states).items(), ACTION_STYLES, strict=False
    ):
        if taken.any():
            points = _thinned(np.nonzero(taken)[1], hazards[taken])
            axes.plot(*points, marker, color=colour, markersize=3, label=short(name))
    if row.threshold is not None:
        axes.axhline(row.threshold, color=GREY, linestyle="--", label="threshold")
    if cap := result.study.policy.cap:
        axes.axhline(cap, color=RED, linestyle=":", label="limit on β")
    bottom, top = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(bottom), min(10 ** np.ceil(top), 1.2))
    axes.set(xlim=(-1, len(years)), xlabel="Year", ylabel="Believed hazard of the next year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, axes, columns=3)
    return figure


def actions_taken(plans: Ints, states: States) -> dict[str, Bools]:
    """When each action is taken or, for a restriction, in force: [life, year] by name."""
    repaired = plans == REPAIRED
    found = {REPAIR: _first(repaired)}
    for k, action in enumerate(states.actions):
        in_force = states.in_force[plans, k] & ~repaired
        found[action.name] = _first(in_force) if action.yearly is None else in_force
    return found


def _first(lasting: Bools) -> Bools:
    return lasting & (lasting.cumsum(axis=1) == 1)


def _thinned(years: Ints, hazards: Floats) -> tuple[Ints, Floats]:
    cells = np.column_stack([years, np.round(_A_DECADE * np.log10(hazards))])
    kept = np.unique(cells, axis=0, return_index=True)[1]
    return years[kept], hazards[kept]
