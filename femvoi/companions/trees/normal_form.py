"""A tree solved from its root: write down every decision rule, and value each in each state.

No probability is ever updated (eq. 5 of the TU1402 guide). The best rule is that of the extensive
form, at far more work; what this form adds is the whole list, for a reader who wants to know what
a rule of their own would lose.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from femvoi.arrays import Floats
from femvoi.companions.trees.tree import Action, Strategy, Tree, carried
from femvoi.errors import InputError

_MOST_RULES = 50_000


@dataclass(frozen=True)
class ValuedRule:
    strategy: str
    rule: str
    expected_utility: float
    acceptable: bool


@dataclass(frozen=True)
class _Policy:
    """A strategy and, for each of its outcomes, an action and the policy that follows."""

    strategy: Strategy
    responses: tuple[tuple[Action, "_Policy | None"], ...]


def all_rules(tree: Tree) -> tuple[ValuedRule, ...]:
    """Every way to go through the tree: the acceptable ones first, and the best of them first."""
    _require_listable(tree)
    prior, rules = np.asarray(tree.prior, float), []
    for policy in _policies(tree, 0):
        utility = float(prior @ _utility_by_state(tree, 0, policy))  # eq. 5
        acceptable = utility >= tree.least_utility and _permitted(tree, policy, prior)
        rules.append(ValuedRule(policy.strategy.name, _describe(policy), utility, acceptable))
    return tuple(sorted(rules, key=lambda r: (r.acceptable, r.expected_utility), reverse=True))


def _policies(tree: Tree, number: int) -> Iterator[_Policy]:
    stage = tree.stages[number]
    onward = {action: tree.continues(number, action) for action in stage.actions}
    later = list(_policies(tree, number + 1)) if any(onward.values()) else []
    for strategy in (tree.no_information, *stage.strategies):
        choices = [
            [(a, then) for a in stage.open_after(z) for then in (later if onward[a] else [None])]
            for z in strategy.outcomes
        ]
        yield from (_Policy(strategy, responses) for responses in product(*choices))


def _utility_by_state(tree: Tree, number: int, policy: _Policy) -> Floats:
    total = np.zeros(len(tree.states))
    for outcome, (action, then) in zip(policy.strategy.outcomes, policy.responses, strict=True):
        paid = policy.strategy.cost + outcome.cost
        utility = tree.stages[number].discount * np.subtract(action.utility, paid)
        if then:
            later = _utility_by_state(tree, number + 1, then)
            utility = utility + (later if action.transition is None else action.transition @ later)
        total += outcome.likelihood * utility
    return total


def _permitted(tree: Tree, policy: _Policy, reach: Floats) -> bool:
    """Whether a policy meets the limit on failure. `reach` is P(state, coming this way)."""
    for outcome, (action, then) in zip(policy.strategy.outcomes, policy.responses, strict=True):
        joint = reach * outcome.likelihood
        if joint.any() and not tree.permits(action, joint / joint.sum()):
            return False
        if then and not _permitted(tree, then, carried(joint, action)):
            return False
    return True


def _describe(policy: _Policy) -> str:
    parts = []
    for outcome, (action, then) in zip(policy.strategy.outcomes, policy.responses, strict=True):
        text = f"{outcome.name} → {action.name}" if outcome.name else action.name
        parts.append(f"{text}, then {then.strategy.name} ({_describe(then)})" if then else text)
    return "; ".join(parts)


def _require_listable(tree: Tree) -> None:
    count = 1
    for stage in reversed(tree.stages):
        count = sum(
            prod(sum(1 if a.final else count for a in stage.open_after(z)) for z in s.outcomes)
            for s in (tree.no_information, *stage.strategies)
        )
        if count > _MOST_RULES:
            raise InputError(
                f"the tree has more than {_MOST_RULES:,} decision rules, too many to list; the "
                "extensive form finds the best of them"
            )
