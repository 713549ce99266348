"""What monitoring is worth, and how it changes the decision."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from femvoi.arrays import Floats
from femvoi.estimation.results import StrategyValue
from femvoi.estimation.sampled import ERRORS
from femvoi.estimation.valuation import Value
from femvoi.report.axes import decades, in_money, legend_below, panel, short, thousands
from femvoi.report.policies import has_threshold
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, label
from femvoi.report.verdict import Wording, trusted
from femvoi.runs.result import Result

MOST_LAYOUTS = 16  # in a figure; the tables hold them all
_MOST_STRATEGIES = 8
_CURVES = (BLUE, ORANGE, PURPLE, SKY)


def gains_figure(verdicts: Sequence[Wording]) -> Figure:
    """The best strategies' gains, with a symbol for each repair cost."""
    first, columns = verdicts[0], [{r.strategy: r for r in v.found.ranking} for v in verdicts]
    best = dict.fromkeys(key for ranks in zip(*columns, strict=True) for key in ranks)
    strategies, subject = list(best)[:_MOST_STRATEGIES], first.found.subject
    height = 1.5 + 0.3 * (len(verdicts) > 1) + len(strategies) * 0.34
    figure, axes = panel("What each strategy gains", height)
    axes.axvline(0, color="black", linewidth=1)
    axes.grid(False, axis="y")
    for place in range(0, len(strategies), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#F3F3F3", linewidth=0, zorder=0)
    for k, (verdict, own) in enumerate(zip(verdicts, columns, strict=True)):
        rows, shift = [own[key] for key in strategies], 0.7 * ((k + 0.5) / len(verdicts) - 0.5)
        axes.errorbar(
            [row.gain for row in rows],
            np.arange(len(rows)) + shift,
            xerr=[ERRORS * trusted(row, row.gain_se) for row in rows],
            fmt="osD^v"[k],
            markersize=4,
            label=label(f"repair costs {verdict.sum(verdict.prior.repair_cost)}"),
        )
    names = [_name(first, columns[0][key]).replace(" + ", "\n+ ") for key in strategies]
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(in_money(f"Gain over the best\nwithout {subject}", first.study.currency))
    thousands(axes.xaxis)
    if len(verdicts) > 1:
        legend_below(figure, axes)
    return figure


def value_figure(verdict: Wording) -> Figure:
    """A bar to the VPPI for each layout: its VoI, and the losses by sensors, model and policy."""
    best = {row.layout: row for row in sorted(verdict.rows, key=lambda row: row.voi)}
    rows = [best[name] for name in verdict.layouts[:MOST_LAYOUTS]]
    figure, axes = panel(_title(verdict), 2.1 + 0.34 * len(rows))
    places = np.arange(len(rows))
    voi, policy, model, cost = np.array(
        [(row.voi, row.policy_loss, row.model_loss or 0.0, row.monitoring_cost) for row in rows]
    ).T
    bound = verdict.prior.vppi
    ceiling = bound - policy
    ideal = voi + np.maximum(model, 0)  # with an exact model
    axes.barh(places, policy, left=ceiling, color="#CFCFCF", label="lost by the policy")
    axes.barh(
        places, np.maximum(ceiling - ideal, 0), left=ideal, color=ORANGE, label="lost by sensors"
    )
    if model.any():
        axes.barh(places, ideal - voi, left=voi, color=PURPLE, label="lost by model error")
    holds = all(row.error_holds for row in rows)
    axes.barh(places, voi, color=SKY, label="VoI ± standard error" if holds else "VoI")
    if holds:
        errors = [row.voi_se for row in rows]
        axes.errorbar(voi, places, xerr=errors, fmt="none", ecolor="black", capsize=2)
    axes.axvline(bound, color="black", linestyle="--", linewidth=1, label="VPPI")
    if cost.any():
        axes.plot(cost, places, "D", color=RED, markersize=4, label="cost of monitoring")
    names = [f"{short(row.layout)}\n{short(row.policy)}" for row in rows]
    axes.set_yticks(places, names, fontsize=9)
    axes.set_xlabel(in_money("Expected saving", verdict.study.currency))
    axes.set_ylim(places[-1] + 0.7, -0.7)
    axes.use_sticky_edges = False
    if np.ptp(axes.get_xlim()) < 1e-9 * verdict.prior.expected_cost:  # nothing but rounding
        axes.set_xlim(0, verdict.prior.expected_cost)
    axes.grid(False, axis="y")
    thousands(axes.xaxis)
    legend_below(figure, axes)
    return figure


def threshold_figure(result: Result, verdict: Wording) -> Figure:
    base = verdict.prior.baseline
    figure, axes = panel(_title(verdict), 3.7)
    first = _by_threshold(result, verdict.shown)
    finite = np.isfinite(settings := first.rule.settings)
    thresholds = settings[finite]
    uninformed = first.controls.prior.mean(axis=0)[finite]
    perfect = first.controls.informed.mean(axis=0)[finite]
    axes.plot(thresholds, uninformed, color=GREY, label="no information")
    axes.plot(thresholds, perfect, "--", color=GREEN, zorder=3, label="perfect information")
    learning = (row for row in verdict.found.ranking if row.value)
    for ranked, colour in zip(learning, _CURVES, strict=False):
        value = _by_threshold(result, ranked)
        axes.plot(thresholds, value.costs[finite], color=colour, label=_name(verdict, ranked))
        best = settings == value.threshold
        axes.plot(settings[best], value.costs[best], "o", color=colour, zorder=4)
    if np.isfinite(base.decision.cap):
        axes.axvline(base.decision.cap, color=RED, linestyle=":", label="limit on β")
    decades(axes.xaxis)
    thousands(axes.yaxis)
    axes.set_xlabel("Hazard threshold, per year")
    axes.set_ylabel(in_money("Expected cost", verdict.study.currency))
    axes.set_ylim(0, 1.8 * verdict.prior.expected_cost or 1)
    long = max(len(str(line.get_label())) for line in axes.lines) > 30
    legend_below(figure, axes, columns=1 if long else 2)
    return figure


def repairs_figure(result: Result, verdict: Wording) -> Figure:
    base, years = verdict.prior.baseline, result.study.years
    figure, axes = panel(_title(verdict), 3.7)
    times = np.arange(years + 1)
    uninformed = 100 * (base.plan[np.minimum(times, years - 1)] < 0)
    axes.step([0, *times], [0, *uninformed], where="post", color=GREY, label="no information")
    share = repaired_by(base.clairvoyant.repairs[None])[0]
    axes.step(
        times, 100 * share, "--", where="post", color=GREEN, zorder=3, label="perfect information"
    )
    values = {row.policy: row.value for row in _policies(result, verdict.shown) if row.value}
    for (policy, value), colour in zip(values.items(), (ORANGE, BLUE, PURPLE, SKY), strict=False):
        share, error = repaired_by(value.repairs)
        axes.step(times, 100 * share, where="post", color=colour, label=f"{short(policy)} policy")
        if value.holds:
            low, high = 100 * np.clip([share - error, share + error], 0, 1)
            axes.fill_between(times, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel="Year", ylabel="Chance of a repair by then, %")
    axes.set_title(f"With “{_name(verdict, verdict.shown)}”", loc="left", fontsize=9)
    legend_below(figure, axes)
    return figure


def repaired_by(repairs: Floats) -> tuple[Floats, Floats]:
    """The chance of a repair by the end of years 0 to T, and its error, from [group, year]."""
    done = np.pad(repairs, ((0, 0), (0, 1))).cumsum(axis=1)
    return np.minimum(done.mean(axis=0), 1), done.std(axis=0) / max(len(done) - 1, 1) ** 0.5


def _policies(result: Result, row: StrategyValue) -> list[StrategyValue]:
    """The rows of the same strategy and repair cost, one for each policy."""
    case = row.strategy, row.repair_cost
    return [other for other in result.strategies if (other.strategy, other.repair_cost) == case]


def _by_threshold(result: Result, row: StrategyValue) -> Value:
    """The value of the row's strategy under the threshold policy."""
    return next(own.value for own in _policies(result, row) if own.value and has_threshold(own))


def _name(verdict: Wording, row: StrategyValue) -> str:
    return " + ".join(map(short, filter(None, [row.layout, row.inspections]))) or verdict.name(row)


def _title(verdict: Wording) -> str:
    return label(f"Repair cost {verdict.sum(verdict.prior.repair_cost)}")
