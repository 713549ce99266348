"""A look at the model before the money: the bridge, its modes, and the prior's damage and β."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from femvoi.arrays import Floats
from femvoi.chain.bands import Band, damage_band, prior_hazard_band, prior_of
from femvoi.report.axes import draw_band, short
from femvoi.report.bridge import draw_bridge, draw_layouts
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, new_figure
from femvoi.study.build import model_of
from femvoi.study.model import deck_of, mode_kinds, modes_at
from femvoi.study.schema import Study
from femvoi.study.sensors import sensors_of

_MOST_SHAPES = 8
_MOST_LAYOUTS = 4
_LEVEL = 0.9


def model_figure(study: Study, damage: Floats) -> Figure:
    """The bridge, its mode shapes at `damage`, and the prior's damage and β over the life."""
    count = min(study.monitoring.modes, _MOST_SHAPES)
    layouts = {layout.label: sensors_of(study, layout) for layout in study.layouts[:_MOST_LAYOUTS]}
    heights = [0.6 + 0.22 * len(layouts), 0.5 * count + 0.2, 2.2]
    figure, grid = new_figure(3, 2, size=(8.0, sum(heights) + 2.0), height_ratios=heights)
    bridge, shapes = (_across(*row) for row in grid[:2])
    figure.suptitle(short(study.name), x=0.01, ha="left", fontweight="bold")
    draw_bridge(bridge, study)
    draw_layouts(bridge, layouts)
    bridge.set_xlabel("")
    shapes.sharex(bridge)
    _draw_shapes(shapes, study, damage, count)
    _draw_life(grid[2, 0], grid[2, 1], study)
    return figure


def _across(left: Axes, right: Axes) -> Axes:
    """Widens the axes `left` over the place of `right`, and returns them."""
    place = left.get_subplotspec()
    assert place is not None
    right.remove()
    left.set_subplotspec(place.get_gridspec()[place.rowspan.start, :])
    return left


def _draw_shapes(axes: Axes, study: Study, damage: Floats, count: int) -> None:
    """Draws the shapes on one scale, so that a sway is as small as vertical sensors see it."""
    modes, kinds, names = modes_at(study, damage, count), mode_kinds(study, damage), []
    shapes = 0.45 * modes.shapes[:count] / np.abs(modes.shapes[:count]).max()
    for k, (shape, kind) in enumerate(zip(shapes, kinds, strict=False)):
        colour = BLUE if kind in ("bending", None) else PURPLE
        axes.plot(deck_of(study), shape - k, color=colour)
        names.append(f"{k + 1}: {modes.frequencies[k]:.3g} Hz" + (f"\n{kind}" if kind else ""))
    axes.set_yticks(-np.arange(count), names)
    axes.set(xlabel="Position along the deck, m", ylim=(0.45 - count, 0.55))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="x")


def _draw_life(losses: Axes, betas: Axes, study: Study) -> None:
    model = model_of(study)
    prior, years = prior_of(model), np.arange(1.0, study.years + 1)
    band = damage_band(model, prior, years, _LEVEL)
    usual = {"scour": ORANGE, "corrosion": RED}  # as on the bridge
    for k, entry in enumerate(study.damage):
        is_first = entry.kind not in (other.kind for other in study.damage[:k])
        colour = usual.get(entry.kind, BLUE) if is_first else (GREEN, PURPLE)[k - 1]
        name = short(f"{study.entry_names[k]}: {entry.kind or 'damage'}")
        draw_band(losses, years, band[:, k], colour, name)
    losses.set(ylabel="Damage D", ylim=(0, None))
    losses.set_title("Damage: mean and 90% of the prior", loc="left", fontsize=10)

    rates = prior_hazard_band(model, _LEVEL)
    index = Band(*(_beta(values) for values in (rates.mean, rates.high, rates.low)))
    draw_band(betas, years, index, BLUE, "without repair")
    if (cap := study.policy.cap) is not None:
        betas.axhline(
            float(_beta(np.array(cap))), color=GREY, linestyle="--", label="least accepted"
        )
    betas.set_ylabel("Yearly β")
    betas.set_title("β of the mean hazard, and 90% of the prior", loc="left", fontsize=10)
    for axes in (losses, betas):
        axes.set(xlabel="Year", xlim=(0, study.years))
        axes.legend(frameon=False, fontsize=9)


def _beta(hazards: Floats) -> Floats:
    return -special.ndtri(np.clip(hazards, 1e-30, 1 - 1e-6))
