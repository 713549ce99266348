"""Tornado diagrams: a figure at both ends of each guessed input's range."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femvoi.estimation.results import Robustness
from femvoi.report.axes import WIDTH, in_money, legend_below, panel, thousands, titled
from femvoi.report.robustness import guess_name, range_text, width_of
from femvoi.report.sensitivity import INPUT_NAMES
from femvoi.report.style import BLUE, ORANGE, RED, label, new_figure
from femvoi.report.summary import money, spread
from femvoi.workflows.sensitivity import Tornado

_MOST_PANELS = 4
Ends = Sequence[tuple[float, float]]  # a value and its standard error, for each input


def tornado_figure(found: Sequence[Tornado], currency: str) -> Figure:
    """The tornado diagram of the VPPI, with a panel for each of a few repair costs."""
    shown = [found[k] for k in spread(len(found), _MOST_PANELS)]
    height = 0.7 + len(shown) * (0.9 + 0.36 * len(found[0].swings))
    figure, column = new_figure(len(shown), size=(WIDTH, height), squeeze=False)
    for one, (axes,) in zip(shown, column, strict=True):
        names = [f"{INPUT_NAMES[s.input]}\n{range_text(s)}" for s in one.swings]
        low = [(swing.vppi_low, swing.vppi_low_se) for swing in one.swings]
        high = [(swing.vppi_high, swing.vppi_high_se) for swing in one.swings]
        _draw_bars(axes, names, one.vppi, low, high)
        axes.axvline(one.vppi, color="black", linewidth=1)
        axes.set_xlabel(in_money("VPPI", currency))
        title = f"Repair cost {money(one.repair_cost)} {currency}"
        axes.set_title(label(title), loc="left", fontsize=9)
    legend_below(figure, axes)
    return titled(figure, "What each guess does")


def gain_figure(found: Robustness, currency: str) -> Figure:
    """The tornado diagram of the best gain."""
    guesses = sorted(found.guesses, key=lambda guess: -width_of(guess, found.gain))
    figure, axes = panel("What each guess does to the gain", 1.7 + 0.36 * len(guesses))
    names = [f"{guess_name(g)}\n{range_text(g)}" for g in guesses]
    low = [(guess.gain_low, guess.gain_low_se) for guess in guesses]
    high = [(guess.gain_high, guess.gain_high_se) for guess in guesses]
    _draw_bars(axes, names, found.gain, low, high)
    axes.axvline(found.gain, color="black", linewidth=1, label="as guessed")
    axes.axvline(0, color=RED, linestyle="--", linewidth=1, label="break-even")
    axes.set_xlabel(in_money("Best gain", currency))
    legend_below(figure, axes)
    return figure


def _draw_bars(axes: Axes, names: Sequence[str], centre: float, low: Ends, high: Ends) -> None:
    places = np.arange(len(names))
    for ends, shift, colour, name in (
        (low, -0.19, BLUE, "at the low end"),
        (high, 0.19, ORANGE, "at the high end"),
    ):
        values, errors = np.transpose(ends)
        bars = places + shift, values - centre, 0.38, centre
        axes.barh(*bars, xerr=errors, color=colour, label=name)
    axes.set_yticks(places, names, fontsize=8)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")
    thousands(axes.xaxis)
