"""Net value against the interval between inspections, from the runs of a sweep."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femvoi.chain.model import Strategy
from femvoi.report.axes import WIDTH, in_money, legend_below, short, thousands, titled
from femvoi.report.style import GREY, label, new_figure, save_figure
from femvoi.report.summary import spread
from femvoi.report.verdict import verdicts
from femvoi.runs.result import Result
from femvoi.runs.sweep import PLOT
from femvoi.study.schema import Study

_MOST_COSTS, _MOST_LAYOUTS = 4, 5

Series = dict[int, Result]  # by interval


def save_interval_plots(results: Sequence[Result], folder: Path) -> list[Path]:
    """Saves a plot for each set of runs that differ only in an optional plan's interval."""
    sets: dict[tuple[int, Study], Series] = defaultdict(dict)
    for result in results:
        for number, plan in enumerate(result.study.inspections):
            if plan.interval and not plan.required:  # no strategy lacks a required plan
                plans = list(result.study.inspections)
                plans[number] = plan.model_copy(update={"interval": None})
                rest = result.study.model_copy(update={"name": "", "inspections": tuple(plans)})
                sets[number, rest][plan.interval] = result
    paths: list[Path] = []
    for (number, _), series in sets.items():
        if len(series) > 1:
            paths.append(folder / PLOT.format(len(paths) + 1))
            save_figure(interval_figure(series, number), paths[-1])
    return paths


def interval_figure(series: Series, plan: int) -> Figure:
    intervals = sorted(series)
    runs = [verdicts(series[interval]) for interval in intervals]
    study = runs[0][0].study
    costs = spread(len(runs[0]), _MOST_COSTS)
    figure, column = new_figure(len(costs), size=(WIDTH, 1.7 + 2.1 * len(costs)), squeeze=False)
    for cost, (axes,) in zip(costs, column, strict=True):
        ranked = [{row.strategy: row for row in run[cost].found.ranking} for run in runs]
        for layout in (None, *range(len(study.layouts))[:_MOST_LAYOUTS]):
            rows = [ranking[Strategy(layout, plan)] for ranking in ranked]
            axes.errorbar(
                intervals,
                [row.net_value for row in rows],
                [row.net_value_se if row.error_holds else np.nan for row in rows],
                fmt="o-",
                markersize=4,
                capsize=2,
                label=f"with {short(rows[0].layout)}" if rows[0].layout else "inspections alone",
            )
        other = next(row for row in runs[0][cost].found.ranking if row.strategy.plan != plan)
        axes.axhline(other.net_value, color=GREY, linestyle="--", label="best without this plan")
        repair = runs[0][cost].sum(runs[0][cost].prior.repair_cost)
        axes.set_title(label(f"Repair cost {repair}"), loc="left", fontsize=9)
        axes.set_ylabel(in_money("Net value", study.currency))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        thousands(axes.yaxis)
    axes.set_xlabel("Years between inspections (bars: one standard error)")
    legend_below(figure, axes)
    # A swept study's name lists its settings, of which the others tell this plot from its siblings.
    swept = f"inspections.{plan + 1}.interval="
    name = [part for part in study.name.split(", ") if not part.startswith(swept)]
    return titled(figure, label("\n".join(name)))
