"""A tree solved from its leaves: update on each outcome, act best, and average over outcomes.

This gives the prior analysis (eq. 3 of the TU1402 guide), the posterior analysis of every
outcome (eqs. 6 to 8) and the pre-posterior one (eq. 4) in one pass. The value of information is
what a strategy adds to the best that can be done with no information at any stage.
"""

from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Floats
from femvoi.companions.trees.tree import NO_INFORMATION, Action, Outcome, Strategy, Tree, carried
from femvoi.errors import InputError

_MOST_BRANCHES = 500_000


@dataclass(frozen=True)
class Option:
    """An action's expected utility from here on, if all later choices are the best."""

    action: str
    expected_utility: float
    failure: float | None
    acceptable: bool


@dataclass(frozen=True)
class Rule:
    """What to do after one outcome. Utilities are net of the information's cost.

    `posterior_value` is eq. 6: the expected utility now, less that with no information. Bad news
    makes it negative, and it averages to the VoI. Later stages have none.
    """

    outcome: str
    probability: float
    posterior: dict[str, float]
    action: str
    expected_utility: float
    posterior_value: float | None
    options: tuple[Option, ...]
    then: "Plan | None"


@dataclass(frozen=True)
class Plan:
    """A strategy, and a rule for each of its outcomes that can occur."""

    strategy: str
    expected_utility: float
    acceptable: bool
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class RankedPlan(Plan):
    """`voi` is net of costs (eq. 1). `relative_voi` is its share of the prior utility's size."""

    cost: float
    voi: float
    relative_voi: float | None


@dataclass(frozen=True)
class PriorAnalysis:
    """The best action with no information, and what knowing the state at each stage would add."""

    action: str
    expected_utility: float
    acceptable: bool
    perfect_information: float
    options: tuple[Option, ...]


@dataclass(frozen=True)
class Analysis:
    """`ranking` holds every choice of information at the first stage, acceptable ones first."""

    prior: PriorAnalysis
    ranking: tuple[RankedPlan, ...]


def analyse(tree: Tree) -> Analysis:
    """Solves a decision `tree` exactly, backwards from its last stage.

    Returns:
        The `prior` decision, and the `ranking` of the first stage's strategies, each with its
            `voi` in the tree's unit of utility and its decision `rules`.
    """
    _require_solvable(tree)
    prior, first = np.asarray(tree.prior, float), tree.stages[0]
    uninformed = _plan(_offering(tree), 0, prior, tree.no_information)
    clairvoyance = tree.perfect_information
    perfect = _plan(_offering(tree, clairvoyance), 0, prior, clairvoyance)

    plans = [(uninformed, 0.0)]
    if any(stage.strategies for stage in tree.stages[1:]):
        later = _plan(tree, 0, prior, tree.no_information)
        plans.append((replace(later, strategy=f"{NO_INFORMATION} yet"), 0.0))
    plans += [(_plan(tree, 0, prior, s), s.cost * first.discount) for s in first.strategies]
    ranking = [_valued(tree, plan, cost, uninformed.expected_utility) for plan, cost in plans]
    return Analysis(
        PriorAnalysis(
            action=uninformed.rules[0].action,
            expected_utility=uninformed.expected_utility,
            acceptable=ranking[0].acceptable,
            perfect_information=_gain(perfect.expected_utility, uninformed.expected_utility),
            options=uninformed.rules[0].options,
        ),
        tuple(sorted(ranking, key=merit, reverse=True)),
    )


def merit(choice: Option | Plan) -> tuple[bool, float]:
    """Acceptable choices come first. Rounding lets the earlier of two equal ones win."""
    return choice.acceptable, float(f"{choice.expected_utility:.12g}")


def _plan(tree: Tree, number: int, belief: Floats, strategy: Strategy) -> Plan:
    possible = [outcome for outcome in strategy.outcomes if belief @ outcome.likelihood > 0]
    rules = tuple(_rule(tree, number, belief, strategy, outcome) for outcome in possible)
    utility = sum(rule.probability * rule.expected_utility for rule in rules)  # eq. 4
    return Plan(strategy.name, utility, all(rule.options[0].acceptable for rule in rules), rules)


def _rule(tree: Tree, number: int, belief: Floats, strategy: Strategy, outcome: Outcome) -> Rule:
    probability = float(belief @ outcome.likelihood)
    posterior = belief * outcome.likelihood / probability  # eq. 18
    paid = strategy.cost + outcome.cost
    open_actions = tree.stages[number].open_after(outcome)
    choices = [_option(tree, number, posterior, action, paid) for action in open_actions]
    choices.sort(key=lambda choice: merit(choice[0]), reverse=True)
    best, then = choices[0]
    return Rule(
        outcome=outcome.name,
        probability=probability,
        posterior=dict(zip(tree.states, posterior.tolist(), strict=True)),
        action=best.action,
        expected_utility=best.expected_utility,
        posterior_value=None,
        options=tuple(option for option, _ in choices),
        then=then,
    )


def _option(
    tree: Tree, number: int, belief: Floats, action: Action, paid: float
) -> tuple[Option, Plan | None]:
    utility = tree.stages[number].discount * (float(belief @ action.utility) - paid)  # eqs. 3, 8
    failure = None if action.failure is None else float(belief @ action.failure)
    acceptable, then = tree.permits(action, belief), None
    if tree.continues(number, action):
        offered = (tree.no_information, *tree.stages[number + 1].strategies)
        then = max(
            (_plan(tree, number + 1, carried(belief, action), s) for s in offered), key=merit
        )
        utility, acceptable = utility + then.expected_utility, acceptable and then.acceptable
    return Option(action.name, utility, failure, acceptable), then


def _valued(tree: Tree, plan: Plan, cost: float, baseline: float) -> RankedPlan:
    voi = _gain(plan.expected_utility, baseline)  # eq. 1
    return RankedPlan(
        strategy=plan.strategy,
        expected_utility=plan.expected_utility,
        acceptable=plan.acceptable and plan.expected_utility >= tree.least_utility,
        rules=tuple(
            replace(rule, posterior_value=_gain(rule.expected_utility, baseline))  # eq. 6
            for rule in plan.rules
        ),
        cost=cost,
        voi=voi,
        # Eq. 2 divides by U0 itself, which turns a gain negative when utilities are costs.
        relative_voi=voi / abs(baseline) if baseline else None,
    )


def _gain(utility: float, baseline: float) -> float:
    """The difference, with no residue of rounding where information changes nothing."""
    return 0.0 if abs(utility - baseline) <= 1e-12 * abs(baseline) else utility - baseline


def _offering(tree: Tree, *strategies: Strategy) -> Tree:
    return replace(tree, stages=tuple(replace(s, strategies=strategies) for s in tree.stages))


def _require_solvable(tree: Tree) -> None:
    branches = 0
    for stage in reversed(tree.stages):
        outcomes = 1 + sum(len(strategy.outcomes) for strategy in stage.strategies)
        onward = sum(1 + (0 if action.final else branches) for action in stage.actions)
        branches = max(outcomes, 1 + len(tree.states)) * onward
        if branches > _MOST_BRANCHES:
            raise InputError(
                f"the tree has more than {_MOST_BRANCHES:,} branches; use fewer stages, or offer "
                "fewer actions and strategies at each"
            )
