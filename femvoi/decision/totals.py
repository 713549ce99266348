"""Yearly totals: what a policy's decisions bring about in many lives, as weighted sums.

Totals are arrays [quantity, year] that add up over lives, so any number of lives fit in one. Money
is discounted to the bridge's start. The decision at the end of year i stands at index i, with the
risk of the year that follows it.
"""

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.decision.lives import Codes, Lives, decoded
from femvoi.decision.planning import while_waiting
from femvoi.decision.problem import REPAIRED, Stage
from femvoi.jit import inline, kernel

# The probabilities of a failure and of the repair, and the costs of failures and of inspections.
FAILURES, REPAIRS, LOSSES, INSPECTIONS = range(4)
# Then, for each action: its cost, the probability that it is first taken, and that of a repair
# without it. These index the first action's, and each further action's lie three later.
SPENT, TAKEN, UNTAKEN = range(4, 7)


def empty_totals(stage: Stage, lives: Lives, *rows: int) -> Floats:
    """[quantity, *rows, year]."""
    return np.zeros((SPENT + 3 * stage.costs.shape[1], *rows, lives.rates.shape[2]))


def totals_of(stage: Stage, plans: Ints, lives: Lives, renews: bool) -> Floats:
    """Of following `plans[life or 1, year]`, with the true hazards."""
    totals, waiting = empty_totals(stage, lives), waiting_of(lives)
    interim = while_waiting(stage, plans, waiting) if waiting.size else plans
    ending, lasting = inspection_costs(stage, lives, renews)
    _add_up(stage, plans, interim, waiting, lives.rates, lives.weights, ending, totals)
    totals[INSPECTIONS] += lasting
    return totals


def waiting_of(lives: Lives) -> Codes:
    return lives.beliefs.waiting if lives.beliefs else np.empty((0, 0, 0), np.uint16)


def inspection_costs(stage: Stage, lives: Lives, renews: bool) -> tuple[Floats, Floats | float]:
    """The costs [life, planned or by alarm, year] that end at a repair, and the rest's sum [year].

    Planned inspections are paid for until the end of the life, as sensors are. Under renewal, the
    new bridge brings its own. Those by alarm also end once actions have removed all damage.
    """
    if lives.inspections is None:
        return np.empty((0, 0, 0), np.float32), 0.0
    if renews:
        return lives.inspections, 0.0
    worth = stage.discount ** np.arange(lives.inspections.shape[2])
    ending = lives.inspections * np.array([[0], [1]], np.float32)
    return ending, lives.weights @ lives.inspections[:, 0] * worth


@kernel
def _add_up(
    stage: Stage,
    plans: Ints,
    interim: Ints,
    waiting: Codes,
    rates: Floats,
    weights: Floats,
    inspections: Floats,
    totals: Floats,
) -> None:
    actions = stage.costs.shape[1]
    for life in range(len(weights)):
        plan, weight = plans[life % len(plans)], weights[life]
        state, standing, worth, taken = 0, weight, 1.0, 0
        for year in range(len(plan)):
            if inspections.size:
                alarmed = inspections[life, 1, year] * (stage.conditions[state] >= 0)
                totals[INSPECTIONS, year] += weight * worth * (inspections[life, 0, year] + alarmed)
            waits, began = waiting.size > 0 and waiting[life, year, 0] > 0, standing
            share = decoded(waiting[life, year, 0]) if waits else 0.0
            for period in range(0 if share else 1, 2):
                new, length = (plan[year], 1 - share) if period else (interim[life, year], share)
                if new == REPAIRED:
                    break
                condition = stage.conditions[new]
                rate = stage.constants[new] if condition < 0 else rates[life, condition, year]
                failing = began * rate * length
                totals[FAILURES, year] += failing
                totals[LOSSES, year] += failing * worth * stage.discount * stage.losses[new]
                if new:
                    taken = _pay(stage, state, new, length, weight, worth, taken, totals[:, year])
                state, standing = new, standing - failing
            if plan[year] == REPAIRED:
                totals[REPAIRS, year] += weight
                for action in range(actions):
                    totals[UNTAKEN + 3 * action, year] += weight * (1 - (taken >> action & 1))
                break
            worth *= stage.discount


@inline
def _pay(
    stage: Stage,
    old: int,
    new: int,
    length: float,
    weight: float,
    worth: float,
    taken: int,
    sums: Floats,
) -> int:
    """Adds the actions' costs for one period. `taken` has a bit for each that was ever in force."""
    for action in range(stage.costs.shape[1]):
        if stage.in_force[new, action]:
            once = 0.0 if stage.in_force[old, action] else stage.costs[0, action]
            sums[SPENT + 3 * action] += weight * worth * (once + length * stage.costs[1, action])
            sums[TAKEN + 3 * action] += weight * (1 - (taken >> action & 1))
            taken |= 1 << action
    return taken
