"""A user's policy: a plain function of the year and the belief, which says whether to repair."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.decision.lives import Beliefs, Lives, decode, encode
from femvoi.decision.policies.policy import Decide, Sequential
from femvoi.decision.policies.threshold import repairs_at
from femvoi.decision.problem import Stage
from femvoi.errors import InputError
from femvoi.reliability.hazard import hazard, interpolation


@dataclass(frozen=True, eq=False)
class Belief:
    """What is believed of several lives at the end of one year."""

    _beliefs: Beliefs
    _year: int
    _years: int

    def __len__(self) -> int:
        return len(self._beliefs.forecast)

    @cached_property
    def hazard(self) -> Floats:
        """[life, year to come]: the yearly hazard, if nothing is done."""
        forecast, year = self._beliefs.forecast, self._year
        logs = np.log(decode(forecast[:, year, 0]))
        curves = logs @ interpolation(forecast.shape[1])[year, year : self._years].T
        return hazard(np.exp(np.minimum(curves, logs.max(axis=1, keepdims=True) + 0.3)))

    @property
    def damage_mean(self) -> Floats:
        """[life, entry]: the posterior mean of the damage D now."""
        return decode(self._beliefs.damage[:, self._year, 0])

    @property
    def damage_sd(self) -> Floats:
        """[life, entry]: its posterior standard deviation."""
        return decode(self._beliefs.damage[:, self._year, 1])


class FunctionPolicy(Sequential):
    """It repairs where `function(year, belief)` is true, and where the cap forces it to."""

    reads_damage = True

    def __init__(self, name: str, function: Callable[[int, Belief], Any]) -> None:
        if not _takes_two(function):
            raise InputError(f"policies: '{name}' must be a function of the year and the belief")
        self.name, self.function = name, function

    def check(self, years: int, entries: int) -> None:
        """Calls it on made-up beliefs, so that a fault shows before any life is simulated."""
        forecast = Beliefs.from_curves(np.full((5, 1, 1, years), 1e-6)).forecast
        beliefs = Beliefs.of(forecast, encode(np.ones((5, years, 2, entries))))
        self._answer(0, Belief(beliefs, 0, years))

    def decider(self, stage: Stage, lives: Lives) -> Decide:
        return partial(self._plans, stage)

    def _plans(self, stage: Stage, lives: Lives) -> Ints:
        beliefs, years = lives.believed, len(stage.repair) - 1
        wanted, start = beliefs.hazards[:, :years] >= stage.cap, beliefs.forecast.shape[1] - years
        for year in range(years):
            wanted[:, year] |= self._answer(start + year, Belief(beliefs, year, years))
        return repairs_at(wanted, int(np.isinf(stage.repair).sum()))

    def _answer(self, year: int, belief: Belief) -> Bools:
        answer, lives = np.asarray(self.function(year, belief)), len(belief)
        if answer.dtype != bool or answer.shape not in ((), (lives,)):
            raise InputError(
                f"policies: '{self.name}' must return True or False for each of the"
                f" {lives} lives, not {answer.dtype} of the shape {answer.shape}"
            )
        return answer


def _takes_two(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # a compiled function does not tell
        pass
    return True
