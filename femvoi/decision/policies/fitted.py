"""A policy that counts on what it will learn, by least-squares Monte Carlo.

Look-ahead overstates the cost of waiting, as it ignores that later data will change the plan. Going
backwards through the years of simulated lives, that overstatement is regressed on the belief, among
the lives in which look-ahead would commit money (Longstaff and Schwartz, 2001). The policy then
commits only where look-ahead's saving exceeds it. Costs are those believed, which vary far less
than the true ones.
"""

from functools import partial

import numpy as np

from femvoi.arrays import Floats
from femvoi.decision.lives import Codes, Lives
from femvoi.decision.planning import (
    can_wait,
    choose,
    cost_of,
    knot_weights,
    plan_ahead,
    room_for,
    year_cost,
)
from femvoi.decision.policies.look_ahead import (
    BASIS,
    commitment,
    fill_basis,
    plans_with,
    worth_waiting,
)
from femvoi.decision.policies.policy import Decide, Sequential
from femvoi.decision.problem import REPAIRED, Stage
from femvoi.jit import inline, kernel


class Fitted(Sequential):
    name = "fitted"
    learns = True

    def decider(self, stage: Stage, lives: Lives) -> Decide:
        forecast = lives.believed.forecast
        weights = lives.weights if len(forecast) == len(lives) else np.ones(1)
        return partial(
            plans_with, stage, _fit(stage, forecast, knot_weights(forecast.shape[1]), weights)
        )


@kernel
def _fit(stage: Stage, forecast: Codes, spline: Floats, weights: Floats) -> Floats:
    """The coefficients [year, state, basis] of the value of waiting."""
    years, states, lives = len(stage.repair) - 1, len(stage.losses), len(forecast)
    coefficients, room = np.zeros((years, states, BASIS)), room_for(stage, forecast)
    values, holding = np.zeros((lives, states)), np.empty(states)  # each life's own cost-to-go
    acting, savings = np.empty((lives, states)), np.empty((lives, states))
    bases, equations = np.empty((lives, states, BASIS)), np.empty((states, BASIS, BASIS + 1))
    for year in range(years - 1, -1, -1):
        equations[:] = 0
        squares = np.zeros((states, 2))
        for life in range(lives):
            now, risk = forecast[life, year], -1.0
            for state in range(states):
                holding[state] = (
                    year_cost(stage, now, year, state) + stage.discount * values[life, state]
                )
            for state in range(states):
                wait, act, saving = can_wait(stage, now, year, state), REPAIRED, -1.0
                if wait == REPAIRED:
                    risk = plan_ahead(stage, now, year, spline, room) if risk < 0 else risk
                    wait, act, saving = choose(stage, year, state, room)
                values[life, state], savings[life, state] = holding[wait], -1
                if saving >= 0:
                    cost, basis = commitment(stage, year, state, act), bases[life, state]
                    acting[life, state] = cost_of(stage, year, state, act, holding)
                    savings[life, state] = saving / cost
                    fill_basis(saving / cost, risk * stage.losses[0] / cost, basis)
                    target = (saving - (holding[wait] - acting[life, state])) / cost
                    if abs(target) < 1e6:  # a cap leaves no choice
                        _add(basis, target, weights[life], equations[state])
                        squares[state, 0] += weights[life]
                        squares[state, 1] += weights[life] ** 2
        for state in range(states):
            if squares[state, 0]:
                _solve(
                    equations[state],
                    squares[state, 1] / squares[state, 0],
                    coefficients[year, state],
                )
        for life in range(lives):
            for state in range(states):
                saving = savings[life, state]
                if saving >= 0 and saving >= worth_waiting(
                    coefficients[year, state], bases[life, state]
                ):
                    values[life, state] = acting[life, state]
    return coefficients


@inline
def _add(basis: Floats, target: float, weight: float, equations: Floats) -> None:
    for i in range(BASIS):
        if basis[i]:
            for j in range(BASIS):
                equations[i, j] += weight * basis[i] * basis[j]
            equations[i, BASIS] += weight * basis[i] * target


@inline
def _solve(equations: Floats, ridge: float, solution: Floats) -> None:
    """The normal equations by Gauss and Jordan. A ridge of one life pulls towards look-ahead."""
    for i in range(BASIS):
        equations[i, i] += ridge
    for i in range(BASIS):
        for row in range(BASIS):
            factor = equations[row, i] / equations[i, i] if row != i else 0.0
            for j in range(i, BASIS + 1):
                equations[row, j] -= factor * equations[i, j]
    for i in range(BASIS):
        solution[i] = equations[i, BASIS] / equations[i, i]
