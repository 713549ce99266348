"""A modal history, and what it says of the life, as a figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from femvoi.arrays import Ints
from femvoi.chain.bands import damage_band, hazard_band, prior_of
from femvoi.report.axes import decades, draw_band, short, titled
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, RED, SKY, apply_style
from femvoi.report.update import alarm_text
from femvoi.study.build import model_of
from femvoi.workflows.advice.results import Update

_MOST_MODES, _MOST_GAUGES = 6, 4
_UNITS = {"deflection": "m", "tilt": "rad", "strain": "m/m", "damage": "ln D"}
_MOST_DOTS = 5000  # of each mode


def update_figure(found: Update) -> Figure:
    """Modes and readings over the history on the left, and damage and hazard on the right."""
    modes = np.flatnonzero(np.isfinite(found.history.frequencies).any(axis=0))[:_MOST_MODES]
    readings = found.history.readings
    gauges = [name for name in readings if np.isfinite(readings[name]).any()][:_MOST_GAUGES]
    lives, rows = len(found.study.damage) + 1, len(modes) + len(gauges)
    size = (11 if rows else 7, max(1.2 * rows + 1, 2.2 * lives + 0.6))
    figure = Figure(figsize=size, dpi=150, layout="constrained")
    *left, right = figure.subfigures(1, 1 + bool(rows), squeeze=False)[0]
    year = f"Years since {found.start}" if found.start else "Year"
    for part in left:
        _draw_history(found, modes, gauges, _panels(part, rows, year))
    _draw_life(found, _panels(right, lives, year))
    doubt = "" if found.explained else ": the model cannot explain the data"
    if alarm := next((alarm for alarm in found.alarms if alarm.ongoing), None):
        return titled(figure, f"ALARM: {alarm_text(alarm, 2)}. Inspect the bridge.")
    return titled(figure, short(found.name) + doubt)


def _panels(part: SubFigure, count: int, label: str) -> list[Axes]:
    panels = list(np.ravel(part.subplots(count, sharex=True)))
    for axes in panels:
        apply_style(axes)
    panels[-1].set_xlabel(label)
    part.align_ylabels()
    return panels


def _draw_history(found: Update, modes: Ints, gauges: list[str], panels: list[Axes]) -> None:
    rows = slice(None, None, -(-found.records // _MOST_DOTS))
    years, measured = found.history.years[rows], found.history.frequencies[rows]
    dots: dict[str, Any] = {"ms": 4 if len(years) < 100 else 1.5, "mew": 0, "rasterized": True}
    line = "_" if years[0] == years[-1] else "-"
    for name, axes in zip(gauges, panels[len(modes) :], strict=True):
        read, fitted = found.history.readings[name], found.fitted_readings[name]
        axes.plot(years, read[rows], "o", color=ORANGE, label="measured", **dots)
        level = fitted[rows] + np.nanmedian(read - fitted)
        axes.plot(years, level, line, color="black", lw=1, label="best fit, at the readings' level")
        _draw_alarms(found, name, axes)
        site = found.study.layouts[0].gauges[list(found.fitted_readings).index(name)]
        axes.set_ylabel(f"{short(name)},\n{_UNITS[found.study.gauges[site.kind].reads]}")
    for mode, axes in zip(modes, panels, strict=False):
        axes.plot(years, measured[:, mode], "o", color=ORANGE, label="measured", **dots)
        if not np.array_equal(found.corrected, found.history.frequencies, equal_nan=True):
            name = "less bias and temperature" if found.slope else "less bias"
            axes.plot(years, found.corrected[rows, mode], "o", color=SKY, label=name, **dots)
        axes.plot(years, found.fitted[rows, mode], line, color="black", lw=1, label="best fit")
        _draw_alarms(found, f"f{mode + 1}", axes)
        axes.set_ylabel(f"f{mode + 1}, Hz")
        axes.ticklabel_format(useOffset=False)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3}
    panels[0].legend(frameon=False, fontsize=9, markerscale=5 / dots["ms"], **place)


def _draw_alarms(found: Update, mode: str, axes: Axes) -> None:
    """Draws each alarm of this mode as a band, and the first ongoing one's size."""
    alarms, last = [alarm for alarm in found.alarms if mode in alarm.modes], found.history.years[-1]
    for alarm in alarms:
        colour = RED if alarm.ongoing else GREY
        axes.axvspan(alarm.year, alarm.ended_year or last, color=colour, alpha=0.15, lw=0, zorder=0)
        axes.axvline(alarm.year, color=colour, linewidth=1)
    for alarm in [alarm for alarm in alarms if alarm.ongoing][:1]:
        side = "right" if alarm.year > np.mean(axes.get_xlim()) else "left"
        size = format(alarm.changes[mode], "+.2g" if mode in alarm.absolute else "+.1%")
        words, across = f" alarm: {size} ", axes.get_xaxis_transform()
        axes.text(alarm.year, 0.03, words, transform=across, ha=side, color=RED, size=9)


def _draw_life(found: Update, panels: list[Axes]) -> None:
    model, (*damage, rates) = model_of(found.study), panels
    decades(rates.yaxis)
    prior = model, prior_of(model), GREY, "prior"
    for own, paths, colour, name in (prior, (found.model, found.posterior, BLUE, "posterior")):
        band = damage_band(own, paths, model.times, 0.9)
        for k, axes in enumerate(damage):
            draw_band(axes, model.times, band[:, k], colour, f"{name}: mean, 90%")
            axes.set_ylabel(f"Damage {short(found.study.entry_names[k])}")
        draw_band(rates, model.times, hazard_band(own, paths, 0.9), colour, name)
    for k, axes in enumerate(damage if found.findings else ()):
        seen = [(one.time, np.exp(one.logs[k]) - one.floor) for one in found.findings]
        axes.plot(*np.transpose(seen), "D", color=GREEN, ms=4, label="inspection")
    if found.study.policy.cap:
        rates.axhline(found.study.policy.cap, color=RED, linestyle=":", label="hazard cap")
    for axes in panels:
        axes.axvline(found.now, color="black", linewidth=0.8, linestyle="--", label="now")
    rates.set_ylabel("Hazard, per year")
    for axes in (damage[0], rates):
        axes.legend(loc="upper left", edgecolor="none", framealpha=0.9, fontsize=9)
