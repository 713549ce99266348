"""The figures of a placement's page."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femvoi.estimation.sampled import ERRORS
from femvoi.report.axes import legend_below, panel, short, thousands, titled
from femvoi.report.bridge import bridge_figure, draw_bridge, draw_layouts
from femvoi.report.style import BLUE, COLOURS, GREEN, GREY, ORANGE, new_figure
from femvoi.study.sensors import sensors_of
from femvoi.workflows.placement.ranking import Placement
from femvoi.workflows.placement.stages import INDEPENDENCE, UNIFORM

_BARS = f"± {ERRORS} standard errors"
_FOUND = "best found"
_STYLES = {_FOUND: (BLUE, "o-", 0), INDEPENDENCE: (GREEN, "s", -0.08), UNIFORM: (ORANGE, "D", 0.08)}


def placement_figures(placement: Placement) -> dict[str, Figure]:
    """The page's figures, by their names in the folder."""
    study = placement.result.study
    sensors = {layout.label: sensors_of(study, layout) for layout in study.layouts}
    layouts = {row.layout: sensors[row.layout] for row in placement.ranking}
    figures = {
        "layouts": bridge_figure(study, layouts),
        "value": _against_count(placement, "voi", "Value of information, sensors alone"),
        "net-value": _against_count(placement, "gain", "Gain over the best without sensors"),
    }
    if any(addition.position is not None for addition in placement.one_more):
        figures["one-more"] = _one_more(placement, layouts[placement.ranking[0].layout])
    return figures


def _against_count(placement: Placement, quantity: str, title: str) -> Figure:
    figure, axes = panel(title)
    usual = {
        row.layout: [row] for row in placement.ranking if row.layout in (UNIFORM, INDEPENDENCE)
    }
    # Reversed, so that the highest in the ranking stands for its count.
    found = {row.sensors: row for row in reversed(placement.ranking)}
    groups = {_FOUND: [found[count] for count in sorted(found)]} | dict(sorted(usual.items()))
    for name, rows in groups.items():
        colour, marker, shift = _STYLES[name]
        axes.errorbar(
            [row.sensors + shift for row in rows],
            [getattr(row, quantity) for row in rows],
            [ERRORS * getattr(row, f"{quantity}_se") for row in rows],
            fmt=marker,
            color=colour,
            capsize=3,
            label=name,
        )
    if quantity == "voi":
        axes.axhline(placement.prior[0].vppi, color=GREY, linestyle="--", label="VPPI")
    else:
        axes.axhline(0, color=GREY, linestyle="--", label="break-even")
    counts = [row.sensors for row in placement.ranking]
    axes.set(xlabel="Number of sensors", ylabel=f"Present value\n{_BARS}")
    axes.set_xlim(min(counts) - 0.6, max(counts) + 0.6)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    thousands(axes.yaxis)
    legend_below(figure, axes)
    return figure


def _one_more(placement: Placement, winner: list[tuple[str, float]]) -> Figure:
    site = placement.site
    figure, (worth, rise, bridge) = new_figure(
        3, 1, (5.8, 5.4), sharex=True, height_ratios=(5, 3, 3)
    )
    for kind, (name, colour) in enumerate(zip(site.names, COLOURS, strict=False)):
        own = [one for one in placement.one_more if one.kind == name and one.position is not None]
        if not own:
            continue
        what = f"one more {short(name)}" if len(site.names) > 1 else "it"
        positions, values, errors = np.transpose([(k.position, k.worth, k.worth_se) for k in own])
        style = {"color": colour, "label": f"what {what} saves"}
        worth.errorbar(positions, values, ERRORS * errors, fmt="o", capsize=3, **style)
        worth.axhline(own[0].cost, color=colour, linestyle="--", label=f"what {what} costs")
        rise.plot(site.deck, placement.rises[site.kinds == kind], color=colour, linewidth=1)
    worth.set_ylabel(f"Present value\n{_BARS}")
    thousands(worth.yaxis)
    rise.set_ylabel("Rise of\nthe score")
    draw_bridge(bridge, placement.result.study)
    draw_layouts(bridge, {"winner": winner})
    bridge.set_ylim(-2.2, 1.6)
    legend_below(figure, worth)
    return titled(figure, "Where one more sensor is worth most")
