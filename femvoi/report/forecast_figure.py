"""The series with its forecasts, the Bayes factors, and the reliability index."""

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from femvoi.arrays import Floats
from femvoi.companions.forecasting.forecast import Forecast
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, RED, label, new_figure


def forecast_figure(result: Forecast) -> Figure:
    steps, series = (*result.steps, *result.ahead), result.series
    dated = series.origin is not None
    time = np.array([step.time for step in steps], "datetime64[ms]" if dated else float)

    def column(name: str) -> Floats:
        return np.array([getattr(step, name) for step in steps], float)

    heights = [2.6, 1] if steps[0].beta is None else [2.6, 1, 1]
    size = (8.0, 1.5 * sum(heights))
    figure, axes = new_figure(len(heights), size=size, sharex=True, height_ratios=heights)
    top, factors = axes[:2]
    dot, line = (4, 1.4) if len(steps) < 400 else (1.5, 0.6)
    observed, outlier = column("observed"), column("outlier") > 0
    band = f"{100 * result.band:g}% band"
    top.fill_between(time, column("lower"), column("upper"), alpha=0.2, linewidth=0, label=band)
    top.plot(time, column("mean"), color=BLUE, linewidth=line, label="forecast")
    top.plot(time[~outlier], observed[~outlier], ".", color=GREY, markersize=dot, label="observed")
    if outlier.any():
        top.plot(time[outlier], observed[outlier], "x", color=RED, markersize=5, label="outlier")
    for n, moment in enumerate(time[column("shift") > 0]):
        top.axvline(moment, color=ORANGE, linewidth=line, zorder=1, label=None if n else "shift")
    for n, change in enumerate(result.changes):
        begin, name = time[change.onset], None if n else "onset"
        top.axvline(begin, color=ORANGE, linewidth=line, linestyle=":", zorder=1, label=name)
    top.set_ylabel(label(series.name))
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)

    single = np.maximum(column("bayes_factor"), 1e-3)  # smaller ones would flatten the rest
    factors.plot(time, single, ".", color=GREY, markersize=dot, label="single")
    factors.plot(time, column("cumulative_factor"), color=GREEN, linewidth=line, label="cumulative")
    factors.set(yscale="log", ylabel="Bayes factor")
    factors.set_ylim(bottom=min(factors.get_ylim()[0], 0.05))
    factors.minorticks_off()
    factors.legend(loc="lower left", bbox_to_anchor=(0, 0.95), ncols=2, frameon=False)
    if len(heights) == 3:
        axes[2].plot(time, column("beta"), linewidth=line)
        axes[2].set_ylabel("reliability index β")
    axes[-1].set_xlabel(label(series.time_name))
    if dated:
        axis = axes[-1].xaxis
        axis.set_major_formatter(dates.ConciseDateFormatter(axis.get_major_locator()))
    return figure
