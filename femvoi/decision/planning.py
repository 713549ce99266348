"""The best plan for a given forecast of failure, by backward induction over the states.

Such a plan counts on no further information. It is the best there is for one who knows the whole
future, or who will never learn anything; for anyone else it is open-loop control.
"""

from functools import cache

import numpy as np
from numpy import float32 as f32

from femvoi.arrays import Floats, Ints
from femvoi.decision.lives import Codes, decoded, log_of
from femvoi.decision.problem import REPAIRED, Stage
from femvoi.jit import inline, kernel
from femvoi.reliability.hazard import interpolation
from femvoi.simd import LANES, broadcast, exp, load, minimum, store

# For each condition's curve, two values for each state, and the logarithms at the knots.
Room = tuple[Floats, Floats, Floats, Floats]
# The best choice that commits no money, the best that does, and by how much the latter costs less.
Choice = tuple[int, int, float]


@kernel
def best_plans(stage: Stage, rates: Floats) -> Ints:
    """[life, year]: the states of least cost, for known `rates[life, condition, year]`.

    With one state, the plan is exact. With several, it is chosen as if survival were certain.
    """
    years, count = len(stage.repair) - 1, len(stage.losses)
    plans = np.full((len(rates), years), REPAIRED, np.int8)
    curves, moves = np.empty((rates.shape[1], years)), np.empty((years, count), np.int8)
    holding, values = np.empty(count), np.empty(count)
    for life in range(len(rates)):
        for c in range(len(curves)):
            standing = 1.0
            for year in range(years):
                curves[c, year] = standing * rates[life, c, year]
                standing -= curves[c, year] if count == 1 else 0.0
        for state in range(count):
            values[state] = 0
        for year in range(years - 1, -1, -1):
            _hold(stage, curves, year, values, holding)
            for state in range(count):
                wait, act, saving = _compare(stage, year, state, holding)
                moves[year, state] = act if saving >= 0 else wait
                values[state] = cost_of(stage, year, state, moves[year, state], holding)
        state = 0
        for year in range(years):
            state = moves[year, state]
            if state == REPAIRED:
                break
            plans[life, year] = state
    return plans


@cache
def knot_weights(years: int) -> Floats:
    """`interpolation` as `plan_ahead` reads it: [year, knot, later year]."""
    return np.ascontiguousarray(interpolation(years).mT)


@kernel
def room_for(stage: Stage, forecast: Codes) -> Room:
    _, years, conditions, knots = forecast.shape
    count = len(stage.losses)
    curves = np.empty((conditions, years + LANES), f32)
    return curves, np.empty(count), np.empty(count), np.empty(knots, f32)


@inline
def year_cost(stage: Stage, forecast: Codes, year: int, state: int) -> float:
    """The believed cost of the coming year, from `forecast[condition, knot]`."""
    condition = stage.conditions[state]
    rate = stage.constants[state] if condition < 0 else decoded(forecast[condition, 0])
    return _year_cost(stage, year, state, rate)


@inline
def cost_of(stage: Stage, year: int, state: int, move: int, holding: Floats) -> float:
    """Of a `move`, where `holding[state]` is the cost from this year on in each state."""
    return stage.repair[year] if move == REPAIRED else stage.switching[state, move] + holding[move]


@inline
def can_wait(stage: Stage, forecast: Codes, year: int, state: int) -> int:
    """The state to wait in, if every commitment costs less a year later; else `REPAIRED`.

    That needs only the coming year's hazards, and spares most years the whole plan.
    """
    if len(stage.losses) == 1:
        later = year_cost(stage, forecast, year, 0) + stage.discount * stage.repair[year + 1]
        return 0 if later < stage.repair[year] else REPAIRED
    wait, least = REPAIRED, np.inf
    for other in range(len(stage.losses) if stage.free else 0):
        if stage.switching[state, other] == 0:
            if stage.families[other] != stage.families[state]:
                return REPAIRED
            cost = year_cost(stage, forecast, year, other)
            if cost < least:
                wait, least = other, cost
    if not least + stage.discount * stage.repair[year + 1] < stage.repair[year]:
        return REPAIRED
    for other in range(len(stage.losses)):
        interest = stage.switching[state, other] * (1 - stage.discount)
        if 0 < stage.switching[state, other] < np.inf and (
            least >= interest + year_cost(stage, forecast, year, other)
        ):
            return REPAIRED
    return wait


@inline
def plan_ahead(stage: Stage, forecast: Codes, year: int, weights: Floats, room: Room) -> float:
    """Finds the cost from `year` on in each state, for `choose`, with the knots' `weights`.

    Returns the sum of the failure probabilities that are left if nothing is done.
    """
    (curves, holding, values, logs), years, total = room, len(stage.repair) - 1, 0.0
    for c in range(len(curves)):
        top = f32(-np.inf)
        for k in range(len(logs)):
            logs[k] = log_of(forecast[c, k])
            top = max(top, logs[k] + f32(0.3))  # a cubic overshoots where failure becomes certain
        for later in range(year, years, LANES):
            curve = broadcast(0)
            for k in range(len(logs)):
                curve = curve + logs[k] * load(weights, (year, k, later), years - later)
            store(curves, (c, later), LANES, exp(minimum(curve, top)))
        curves[c, year] = decoded(forecast[c, 0])
    if len(values) == 1:  # the same recursion, in registers
        value = hold = 0.0
        for later in range(years - 1, year - 1, -1):
            hold = _year_cost(stage, later, 0, curves[0, later]) + stage.discount * value
            value, total = min(hold, stage.repair[later]), total + curves[0, later]
        holding[0] = hold
        return total
    for state in range(len(values)):
        values[state] = 0
    for later in range(years - 1, year - 1, -1):
        _hold(stage, curves, later, values, holding)
        total += curves[0, later]
        for state in range(len(values)):
            least = stage.repair[later]
            for other in range(len(values)):
                least = min(least, stage.switching[state, other] + holding[other])
            values[state] = least
    return total


@inline
def choose(stage: Stage, year: int, state: int, room: Room) -> Choice:
    """After `plan_ahead`."""
    return _compare(stage, year, state, room[1])


@kernel
def while_waiting(stage: Stage, plans: Ints, waiting: Codes) -> Ints:
    """[life, year]: the restriction, or none, that costs least until an inspection reports."""
    interim = np.zeros(plans.shape, np.int8)
    for life in range(len(plans)):
        for year in range(plans.shape[1]):
            before, least = plans[life, year - 1] if year else 0, np.inf
            if before == REPAIRED:
                break
            interim[life, year], share = before, decoded(waiting[life, year, 0])
            for state in range(len(stage.losses) if waiting[life, year, 0] else 0):
                condition = stage.conditions[state]
                rate = decoded(waiting[life, year, 1 + max(condition, 0)])
                rate = stage.constants[state] if condition < 0 else rate
                cost = stage.running[state] + stage.discount * rate * stage.losses[state]
                # A state that breaks the cap is taken only if all do, and then the safest.
                cost = 1e30 * rate if rate >= stage.cap else share * cost
                cost += stage.switching[before, state]
                if stage.families[state] == stage.families[before] and cost < least:
                    interim[life, year], least = state, cost
    return interim


@inline
def _year_cost(stage: Stage, year: int, state: int, rate: float) -> float:
    if rate >= stage.cap and stage.repair[year] < np.inf:
        return np.inf
    return stage.running[state] + stage.discount * rate * stage.losses[state]


@inline
def _hold(stage: Stage, curves: Floats, year: int, values: Floats, holding: Floats) -> None:
    for state in range(len(values)):
        condition = stage.conditions[state]
        rate = stage.constants[state] if condition < 0 else curves[condition, year]
        holding[state] = _year_cost(stage, year, state, rate) + stage.discount * values[state]


@inline
def _compare(stage: Stage, year: int, state: int, holding: Floats) -> Choice:
    wait, act, waiting, acting = state, REPAIRED, holding[state], stage.repair[year]
    for other in range(len(holding)):
        cost = stage.switching[state, other] + holding[other]
        if stage.switching[state, other] == 0:
            if cost < waiting:
                wait, waiting = other, cost
        elif cost < acting:
            act, acting = other, cost
    return wait, act, waiting - acting
