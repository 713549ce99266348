"""One look for every figure, without touching pyplot or the user's settings."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femvoi.errors import InputError

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#666666"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.0), **options: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches in the report's look, and its `rows` × `columns` axes.

    `options` go to `Figure.subplots`.
    """
    figure = Figure(figsize=size, dpi=150, layout="constrained")
    with matplotlib.rc_context({"axes.titley": 1.0}):  # finding room for a title is slow
        axes = figure.subplots(rows, columns, **options)
    for panel in np.ravel(axes):
        apply_style(panel)
    return figure, axes


def apply_style(axes: Axes) -> None:
    axes.set_prop_cycle(color=COLOURS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E6E6E6", linewidth=0.6)
    axes.set_axisbelow(True)


def label(text: str) -> str:
    """A user's text, safe from matplotlib's reading of `$` as maths and `_` as hidden."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    """Saves the `figure` in the format of the suffix of `path`, and makes its folder."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, format=path.suffix[1:].lower() or "png")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot save the figure: {error}") from None
