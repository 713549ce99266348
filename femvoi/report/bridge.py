"""The bridge from the side, with its damage and any number of sensor layouts above it."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femvoi.report.axes import WIDTH, legend_below, short
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, new_figure
from femvoi.study.keys.gauges import ACCELEROMETER
from femvoi.study.model import deck_of
from femvoi.study.schema import Study

# Each sensor is its kind and its position, or the position alone of an accelerometer.
Layouts = Mapping[str, Sequence[float | tuple[str, float]]]
_GAUGES = tuple(zip("soDPX", (GREEN, PURPLE, "black", SKY, GREY), strict=True))


def bridge_figure(study: Study, layouts: Layouts, width: float = 5.8) -> Figure:
    """The bridge from the side, under a row of sensors for each layout, from the top down."""
    base, row = (2.3, 0.42) if study.gauges else (1.9, 0.26)
    figure, axes = new_figure(size=(width, base + row * len(layouts)))
    draw_bridge(axes, study)
    draw_layouts(axes, layouts)
    if axes.get_legend_handles_labels()[0]:
        legend_below(figure, axes, columns=3 if len(study.places) == 1 and width > WIDTH else 2)
    return figure


def draw_bridge(axes: Axes, study: Study) -> None:
    """Draws the deck at height 0, its damage, and its supports unless a table gives it."""
    deck = deck_of(study)
    axes.fill_between(deck[[0, -1]], -0.25, 0.25, color="#C9C9C9", linewidth=0)
    supports = [] if study.structure.table else list(np.cumsum([0, *study.structure.spans]))
    below = {"marker": "^", "markersize": 10, "linestyle": "", "clip_on": False}
    axes.plot(supports, [-0.55] * len(supports), color=GREY, **below)  # type: ignore[arg-type]
    for number, entry in enumerate(study.damage, 1):
        name, middle = f"D{number}: {short(entry.name or entry.kind or 'damage')}", None
        if len(entry.stretches) > 1:
            for k, place in enumerate(entry.stretches):
                legend = None if k else f"{name}, in one of these"
                axes.fill_between(place, -0.25, 0.05, color=RED, alpha=0.5, label=legend)
        elif entry.stretches:
            axes.fill_between(entry.stretches[0], -0.25, 0.05, color=RED, linewidth=1, label=name)
            middle = sum(entry.stretches[0]) / 2
        elif entry.support and supports:
            middle = supports[entry.support - 1]
            axes.plot(middle, -0.55, color=ORANGE, label=name, **below)  # type: ignore[arg-type]
        if middle is not None:
            axes.text(middle, -0.95, f"D{number}", ha="center", va="top", fontsize=8)
    margin = 0.025 * np.ptp(deck)
    axes.set(xlim=(deck[0] - margin, deck[-1] + margin), xlabel="Position along the deck, m")
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="x")


def draw_layouts(axes: Axes, layouts: Layouts) -> None:
    """A row of sensors for each layout, the last at height 1. Each kind has its own symbol."""
    heights = range(len(layouts), 0, -1)
    points: dict[str, list[tuple[float, float]]] = {}
    for height, own in zip(heights, layouts.values(), strict=True):
        sensors = [one if isinstance(one, tuple) else (ACCELEROMETER, one) for one in own]
        kinds = list(dict.fromkeys(kind for kind, _ in sensors))
        for kind, position in sensors:  # kinds that share a place stay apart
            shift = 0.75 * ((kinds.index(kind) + 0.5) / len(kinds) - 0.5)
            points.setdefault(kind, []).append((position, height + shift))
    gauges = sorted(points.keys() - {ACCELEROMETER})
    styles = {ACCELEROMETER: ("v", BLUE), **dict(zip(gauges, cycle(_GAUGES)))}
    for kind, places in points.items():
        (marker, colour), name = styles[kind], short(kind) if gauges else None
        axes.plot(*np.transpose(places), marker, color=colour, markersize=5, label=name)
    axes.set_yticks(heights, map(short, layouts))
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(-1.6, len(layouts) + 0.5)
