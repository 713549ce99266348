"""The bridge from the side, with its damage and any number of sensor layouts above it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femvoi.report.axes import legend_below, short
from femvoi.report.style import BLUE, GREY, ORANGE, RED, new_figure
from femvoi.study.model import deck_of
from femvoi.study.schema import Study

Layouts = Mapping[str, Sequence[float]]


def bridge_figure(study: Study, layouts: Layouts, width: float = 5.8) -> Figure:
    """`layouts` gives the sensors' positions by name, and is drawn from the top down."""
    figure, axes = new_figure(size=(width, 1.7 + 0.26 * len(layouts)))
    draw_bridge(axes, study)
    draw_layouts(axes, layouts)
    if axes.get_legend_handles_labels()[0]:
        legend_below(figure, axes, columns=4)
    return figure


def draw_bridge(axes: Axes, study: Study) -> None:
    """The deck lies at height 0. An external table does not say where its supports are."""
    deck = deck_of(study)
    axes.fill_between(deck[[0, -1]], -0.25, 0.25, color="#C9C9C9", linewidth=0)
    supports = [] if study.structure.table else list(np.cumsum([0, *study.structure.spans]))
    below = {"marker": "^", "markersize": 10, "linestyle": "", "clip_on": False}
    axes.plot(supports, [-0.55] * len(supports), color=GREY, **below)  # type: ignore[arg-type]
    for number, entry in enumerate(study.damage, 1):
        name = short(f"D{number}: {entry.kind or 'damage'}")
        if entry.between:
            left, right = entry.between
            axes.fill_between([left, right], -0.25, 0.05, color=RED, linewidth=1, label=name)
        elif entry.support and supports:
            left = right = supports[entry.support - 1]
            axes.plot(left, -0.55, color=ORANGE, label=name, **below)  # type: ignore[arg-type]
        else:
            continue
        axes.text((left + right) / 2, -0.95, f"D{number}", ha="center", va="top", fontsize=8)
    margin = 0.025 * np.ptp(deck)
    axes.set(xlim=(deck[0] - margin, deck[-1] + margin), xlabel="Position along the deck, m")
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="x")


def draw_layouts(axes: Axes, layouts: Layouts) -> None:
    """A row of sensors for each layout, the last at height 1."""
    heights = range(len(layouts), 0, -1)
    for height, positions in zip(heights, layouts.values(), strict=True):
        axes.plot(positions, [height] * len(positions), "v", color=BLUE, markersize=5)
    axes.set_yticks(heights, map(short, layouts))
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(-1.6, len(layouts) + 0.5)
