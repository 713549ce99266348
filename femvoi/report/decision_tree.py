"""A solved tree as the record that section 2.4 of the TU1402 guide asks for."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.table import Table

from femvoi.decision.extensive_form import Analysis, Option, Plan, RankedPlan
from femvoi.decision.normal_form import ValuedRule
from femvoi.decision.tree import NO_INFORMATION, Tree


def describe_analysis(tree: Tree, analysis: Analysis) -> list[str | Table]:
    prior = analysis.prior
    actions = _table("Actions with no information", ["action"], ["expected utility", "failure"])
    for option in prior.options:
        failure = "" if option.failure is None else f"{option.failure:.3g}"
        actions.add_row(option.action, _utility(option), failure)
    ranking = _table("Ranking", ["strategy"], ["cost", "expected utility", "VoI", "relative VoI"])
    for plan in analysis.ranking:
        relative = "" if plan.relative_voi is None else f"{plan.relative_voi:.1%}"
        ranking.add_row(
            plan.strategy, _money(plan.cost), _utility(plan), _money(plan.voi), relative
        )
    parts: list[str | Table] = [*_scenario(tree), "", actions, "", ranking, ""]
    for plan in analysis.ranking:
        if plan.strategy != NO_INFORMATION:
            parts += [_outcomes(plan), ""]
        if any(rule.then for rule in plan.rules):
            parts += [f"All stages, beginning with {plan.strategy}", *_steps(plan, "  "), ""]
    perfect = f"Perfect information would be worth {_money(prior.perfect_information)}."
    return [*parts, perfect, _verdict(analysis)]


def rules_table(rules: Sequence[ValuedRule]) -> Table:
    table = _table("Every decision rule", ["strategy", "rule"], ["expected utility"])
    for rule in rules:
        table.add_row(rule.strategy, rule.rule, _utility(rule))
    return table


def _scenario(tree: Tree) -> Iterator[str]:
    yield "States: " + _beliefs(dict(zip(tree.states, tree.prior, strict=True)))
    stages = f" over {len(tree.stages)} stages" if len(tree.stages) > 1 else ""
    yield f"Objective: the highest expected utility{stages}"
    if tree.least_utility > float("-inf"):
        yield f"Limit: an expected utility of at least {_money(tree.least_utility)}"
    if tree.most_failure < 1:
        yield f"Limit: a failure probability of at most {tree.most_failure:.3g} for any action"


def _outcomes(plan: RankedPlan) -> Table:
    table = _table(
        f"Decision rules for {plan.strategy}, the best action first",
        ["outcome", "probability", "posterior", "action"],
        ["expected utility"],
    )
    for rule in plan.rules:
        table.add_row(
            rule.outcome,
            f"{rule.probability:.3g}",
            _beliefs(rule.posterior, "\n"),
            "\n".join(option.action for option in rule.options),
            "\n".join(map(_utility, rule.options)),
            end_section=True,
        )
    return table


def _steps(plan: Plan, indent: str) -> Iterator[str]:
    for rule in plan.rules:
        action = f"if {rule.outcome}: {rule.action}" if rule.outcome else rule.action
        if rule.then is None:
            yield indent + action
        else:
            yield f"{indent}{action}; next stage: {rule.then.strategy}"
            yield from _steps(rule.then, indent + "  ")


def _verdict(analysis: Analysis) -> str:
    best = analysis.ranking[0]
    if not best.acceptable:
        return "No choice meets the acceptance limits."
    if best.strategy == NO_INFORMATION:
        return f"Best: buy no information, and choose {analysis.prior.action}."
    if not analysis.prior.acceptable:
        return f"Best: {best.strategy}. Without information, no choice meets the limits."
    return f"Best: {best.strategy}, which gains {_money(best.voi)} over no information."


def _table(title: str, words: list[str], figures: list[str]) -> Table:
    table = Table(
        title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False, min_width=60
    )
    for heading in words:
        table.add_column(heading, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _beliefs(probabilities: dict[str, float], separator: str = ", ") -> str:
    return separator.join(f"{state} {p:.3g}" for state, p in probabilities.items())


def _utility(choice: Option | Plan | ValuedRule) -> str:
    return ("" if choice.acceptable else "(not acceptable) ") + _money(choice.expected_utility)


def _money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
