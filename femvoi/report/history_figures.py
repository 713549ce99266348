"""What the sensors see and teach: in one life, and over all of them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femvoi.arrays import Floats
from femvoi.chain.full_life import FullLife
from femvoi.deterioration.growth import Deterioration
from femvoi.report.axes import decades, legend_below, panel, short, thousands
from femvoi.report.style import BLUE, GREY, RED, label
from femvoi.runs.result import Result

MOST_LINES = 6


def frequencies_figure(life: FullLife, layout: int, years: Floats) -> Figure:
    true, found = life.frequencies, life.modes[layout].frequencies
    figure, axes = panel("Frequencies: true (lines) and identified")
    for mode in range(min(true.shape[1], MOST_LINES)):
        first = true[0, mode]
        name = f"{mode + 1}: {first:.3g} Hz"
        (line,) = axes.plot(years, 100 * (true[:, mode] / first - 1), linewidth=1, label=name)
        axes.plot(years, 100 * (found[:, mode] / first - 1), ".", color=line.get_color(), ms=4)
    axes.set(xlabel="Year", ylabel="Change since the\nfirst record, %")
    legend_below(figure, axes, columns=3)
    return figure


def hazard_figure(result: Result, life: FullLife, track: int) -> Figure:
    beliefs = life.tracks[track].beliefs
    figure, axes = panel("Hazard, with no action")
    years = result.model.times
    decades(axes.yaxis)
    axes.plot(years, result.prior[0].baseline.hazard, color=GREY, label="believed at the start")
    true = result.model.risk.rates(life.path)[0, 0]
    axes.plot(years, true, "--", color="black", zorder=3, label="true")
    axes.plot(years, beliefs.hazards[0], ".-", color=BLUE, ms=4, label="believed a year before")
    if cap := result.study.policy.cap:
        axes.axhline(cap, color=RED, linestyle=":", label="limit on β")
    low, high = np.log10(axes.get_ylim())
    axes.set(
        xlabel="Year", ylabel="Hazard, per year", ylim=(10 ** np.floor(low), 10 ** np.ceil(high))
    )
    legend_below(figure, axes)
    return figure


def parameters_figure(growth: Deterioration, life: FullLife, strategy: int, entry: int) -> Figure:
    track, own = life.tracks[strategy], growth.entries[entry]
    title = label(f"The parameters of {own.name}")
    figure, column = panel(
        title, 1.7 + 0.9 * len(own.priors), rows=len(own.priors), sharex=True, squeeze=False
    )
    panels = column[:, 0]
    years = np.arange(1, len(track.mean) + 1)
    first = growth.slice_of(entry).start
    for k, (axes, name) in enumerate(zip(panels, own.law.names, strict=True), first):
        mean, sd = track.mean[:, k], track.sd[:, k]
        axes.plot(years, mean, color=BLUE, label="posterior mean")
        axes.fill_between(years, mean - sd, mean + sd, alpha=0.2, linewidth=0, label="± 1 sd")
        axes.axhline(life.path.parameters[0, k], color="black", linestyle="--", label="true")
        axes.set_ylabel(label(name))
    panels[-1].set_xlabel("Years of data")
    figure.align_ylabels()
    legend_below(figure, panels[0], columns=3)
    return figure


def identification_figure(result: Result, layouts: list[int]) -> Figure:
    figure, (above, below) = panel("Identification", 4.0, rows=2, sharex=True)
    lives = result.lives
    weights = np.array([life.path.weights[0] for life in lives])
    for k in layouts[:MOST_LINES]:
        errors = np.array([h.modes[k].frequencies / h.frequencies - 1 for h in lives])
        seen = np.average(np.isfinite(errors).mean(axis=1), axis=0, weights=weights)
        square = np.average(np.nan_to_num(errors**2).mean(axis=1), axis=0, weights=weights)
        rms = np.sqrt(square / np.where(seen > 0, seen, np.nan))
        modes, name = np.arange(1, len(seen) + 1), short(result.study.layouts[k].label)
        above.plot(modes, 100 * rms, "o-", linewidth=1, ms=4, clip_on=False, label=name)
        below.plot(modes, 100 * (1 - seen), "o-", linewidth=1, ms=4, clip_on=False)
    above.set(ylabel="RMS error in\nfrequency, %", ylim=(0, 1.1 * above.get_ylim()[1]))
    below.set(xlabel="Mode", ylabel="Missed, %", ylim=(0, max(1, below.get_ylim()[1])))
    below.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.align_ylabels()
    legend_below(figure, above)
    return figure


def sampling_figure(result: Result, layouts: list[int]) -> Figure:
    figure, axes = panel("Posterior sampling", 4.0)
    weights = np.array([life.path.weights[0] for life in result.lives])
    years = np.arange(1, result.study.years + 1)
    for k in layouts[:MOST_LINES]:
        sizes = np.array([life.tracks[k].effective for life in result.lives])
        low, median, high = np.quantile(
            sizes, [0.05, 0.5, 0.95], axis=0, weights=weights, method="inverted_cdf"
        )
        (line,) = axes.plot(years, median, label=short(result.study.layouts[k].label))
        axes.fill_between(years, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set(xlabel="Years of data", ylabel="Effective samples", ylim=(0, 1.1 * axes.get_ylim()[1]))
    thousands(axes.yaxis)
    legend_below(figure, axes)
    return figure
