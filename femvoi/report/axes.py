"""Panels small enough for a phone, and the axes and legends that they share."""

import math
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from femvoi.arrays import Floats
from femvoi.chain.bands import Band
from femvoi.report.style import label, new_figure

WIDTH = 4.8  # inches: two fit a page, and one a phone
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_NAME = 22


def panel(title: str, height: float = 3.4, **options: Any) -> tuple[Figure, Any]:
    figure, axes = new_figure(size=(WIDTH, height), **options)
    return titled(figure, title), axes


def titled(figure: Figure, title: str) -> Figure:
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    return figure


def draw_band(axes: Axes, times: Floats, band: Band, colour: str, name: str) -> None:
    axes.fill_between(times, band.low, band.high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(times, band.mean, color=colour, label=name)


def legend_below(figure: Figure, axes: Axes | Iterable[Axes], columns: int = 2) -> None:
    """One legend under the figure, with each name of these `axes` once."""
    panels = [axes] if isinstance(axes, Axes) else axes
    pairs = (pair for one in panels for pair in zip(*one.get_legend_handles_labels(), strict=True))
    named = {name: handle for handle, name in pairs}
    handles, names = list(named.values()), list(named)
    figure.legend(
        handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def decades(axis: Axis) -> None:
    """A logarithmic axis, with powers of ten in plain text, which draws faster than maths."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_locator(LogLocator(numticks=7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _power(value)))
    axis.set_minor_locator(NullLocator())


def thousands(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
    axis.get_major_locator().set_params(nbins=4)  # type: ignore[call-arg]


def in_money(quantity: str, currency: str) -> str:
    return label(f"{quantity}, {currency or 'cost units'}")


def short(name: str) -> str:
    """A user's name for something, cut to fit a figure."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    half = _LONGEST_NAME // 2
    return label(name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}")


def _power(value: float) -> str:
    exponent = round(math.log10(value))
    if not math.isclose(value, 10.0**exponent) or -2 <= exponent <= 3:
        return f"{value:g}"
    return "10" + str(exponent).translate(_RAISED)
