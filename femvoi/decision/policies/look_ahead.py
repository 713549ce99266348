"""Open-loop feedback control: each year, take the first step of the plan that looks best then.

With the repair alone, that is to repair in the first year in which no later repair, nor none, is
expected to cost less. It does not count on what it will learn, so it acts too early.
"""

from functools import partial

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.decision.lives import Codes, Lives
from femvoi.decision.planning import can_wait, choose, knot_weights, plan_ahead, room_for
from femvoi.decision.policies.policy import Decide, Sequential
from femvoi.decision.problem import REPAIRED, Stage
from femvoi.jit import inline, kernel

_SAVINGS = np.log([0.002, 0.008, 0.03, 0.1, 0.3, 1.0])  # knots, as shares of a commitment's cost
BASIS = len(_SAVINGS) + 2


class LookAhead(Sequential):
    name = "look-ahead"

    def decider(self, stage: Stage, lives: Lives) -> Decide:
        return partial(
            plans_with, stage, np.zeros((len(stage.repair) - 1, len(stage.losses), BASIS))
        )


def plans_with(stage: Stage, coefficients: Floats, lives: Lives) -> Ints:
    """The states [life, year], where a commitment must save more than the value of waiting.

    That value is `fill_basis` times `coefficients[year, state]`, as a share of what is committed.
    """
    forecast = lives.believed.forecast
    return _follow(stage, forecast, knot_weights(forecast.shape[1]), coefficients)


@inline
def commitment(stage: Stage, year: int, state: int, act: int) -> float:
    """What is paid at once for the move `act`."""
    return max(stage.repair[year] if act == REPAIRED else stage.switching[state, act], 1e-300)


@inline
def fill_basis(saving: float, risk: float, basis: Floats) -> None:
    """A linear spline in the logarithm of the `saving`, and a parabola in the remaining `risk`.

    Both are shares of the commitment.
    """
    where = min(max(np.log(max(saving, 1e-300)), _SAVINGS[0]), _SAVINGS[-1] - 1e-9)
    for k in range(len(basis)):
        basis[k] = 0
    for k in range(len(_SAVINGS) - 1):
        if _SAVINGS[k] <= where < _SAVINGS[k + 1]:
            basis[k + 1] = (where - _SAVINGS[k]) / (_SAVINGS[k + 1] - _SAVINGS[k])
            basis[k] = 1 - basis[k + 1]
    basis[-2] = 2 / (1 + risk)
    basis[-1] = basis[-2] ** 2


@inline
def worth_waiting(coefficients: Floats, basis: Floats) -> float:
    total = 0.0
    for k in range(len(basis)):
        total += coefficients[k] * basis[k]
    return total


@kernel
def _follow(stage: Stage, forecast: Codes, weights: Floats, coefficients: Floats) -> Ints:
    plans = np.full((len(forecast), len(coefficients)), REPAIRED, np.int8)
    room, basis = room_for(stage, forecast), np.empty(BASIS)
    for life in range(len(plans)):
        state = 0
        for year in range(plans.shape[1]):
            move = can_wait(stage, forecast[life, year], year, state)
            if move == REPAIRED:
                risk = plan_ahead(stage, forecast[life, year], year, weights, room)
                move, act, saving = choose(stage, year, state, room)
                if saving >= 0:
                    cost = commitment(stage, year, state, act)
                    fill_basis(saving / cost, risk * stage.losses[0] / cost, basis)
                    if saving >= cost * worth_waiting(coefficients[year, state], basis):
                        move = act
            if move == REPAIRED:
                break
            state = plans[life, year] = move
    return plans
