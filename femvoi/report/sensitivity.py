"""How much the VPPI rests on guesses, as tables and as a tornado."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table

from femvoi.report.axes import WIDTH, in_money, legend_below, thousands, titled
from femvoi.report.style import BLUE, ORANGE, label, new_figure
from femvoi.report.summary import money, rounded, spread, table
from femvoi.report.terminal import paragraph
from femvoi.workflows.sensitivity import Swing, Tornado

_NAMES = {
    "load": "Load",
    "A": "Deterioration rate A",
    "B": "Exponent B",
    "shock_rate": "Rate of events",
    "shock_size": "Size of events",
    "actions": "Cost of other actions",
    "failure": "Cost of failure",
    "repair": "Cost of repair",
    "discount_rate": "Discount rate",
}
_MOST_PANELS = 4
HOW_TO_READ = (
    "± is sampling error alone, and says nothing of these guesses. One input moves at a time,"
    " over the range in [sensitivity]. The VPPI peaks where the decision is closest, so it may"
    " be higher between the ends than at either."
)


def largest_swing(tornado: Tornado, vppi: float) -> str:
    """A sentence on the input that moves the VPPI most."""
    swing = tornado.swings[0]
    usual, low, high = (
        rounded(value, max(abs(value), abs(vppi)) / 30)  # a sentence has no room for errors
        for value in (vppi, swing.vppi_low, swing.vppi_high)
    )
    name = _NAMES[swing.input]
    return (
        f"The value of perfect information, about {usual}, depends most on the"
        f" {name[0].lower()}{name[1:]}: at the ends of its range ({_range(swing)}) it is {low} and"
        f" {high}."
    )


def sensitivity_summary(found: Sequence[Tornado]) -> list[Table | str]:
    parts: list[Table | str] = []
    for one in found:
        ends = [end for swing in one.swings for end in (swing.vppi_low, swing.vppi_high)]
        swings = (
            (
                _NAMES[swing.input],
                _range(swing),
                money(swing.vppi_low, swing.vppi_low_se),
                money(swing.vppi_high, swing.vppi_high_se),
            )
            for swing in one.swings
        )
        known = ((row.parameter, money(row.value, row.value_se)) for row in one.parameters)
        parts += [
            "",
            paragraph(
                f"At a repair cost of {money(one.repair_cost)}, one guess alone moves the"
                f" VPPI from {money(one.vppi, one.vppi_se)} to between"
                f" {money(min(ends))} and {money(max(ends))}."
            ),
            "",
            table(("Input", "Range", "At the low end", "At the high end"), swings, texts=2),
            "",
            table(("Knowing only", "is worth"), known),
        ]
    return [*parts, "", paragraph(HOW_TO_READ)]


def tornado_figure(found: Sequence[Tornado], currency: str) -> Figure:
    """A panel for each, or for a few that span them."""
    shown = [found[k] for k in spread(len(found), _MOST_PANELS)]
    height = 0.7 + len(shown) * (0.9 + 0.36 * len(found[0].swings))
    figure, column = new_figure(len(shown), size=(WIDTH, height), squeeze=False)
    for one, (axes,) in zip(shown, column, strict=True):
        places = np.arange(len(one.swings))
        low = np.array([(swing.vppi_low, swing.vppi_low_se) for swing in one.swings]).T
        high = np.array([(swing.vppi_high, swing.vppi_high_se) for swing in one.swings]).T
        for (ends, errors), shift, colour, name in (
            (low, -0.19, BLUE, "at the low end"),
            (high, 0.19, ORANGE, "at the high end"),
        ):
            bars = places + shift, ends - one.vppi, 0.38, one.vppi
            axes.barh(*bars, xerr=errors, color=colour, label=name)
        axes.axvline(one.vppi, color="black", linewidth=1)
        names = [f"{_NAMES[swing.input]}\n{_range(swing)}" for swing in one.swings]
        axes.set_yticks(places, names, fontsize=8)
        axes.set_ylim(len(places) - 0.4, -0.6)
        axes.set_xlabel(in_money("VPPI", currency))
        axes.use_sticky_edges = False
        axes.grid(False, axis="y")
        thousands(axes.xaxis)
        title = f"Repair cost {money(one.repair_cost)} {currency}"
        axes.set_title(label(title), loc="left", fontsize=9)
    legend_below(figure, axes)
    return titled(figure, "What each guess does")


def _range(swing: Swing) -> str:
    if swing.input == "discount_rate":
        return f"{100 * swing.low:.3g}% to {100 * swing.high:.3g}%"
    return f"× {swing.low:g} to {swing.high:g}"
