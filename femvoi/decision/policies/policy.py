"""The interfaces of a policy and of the rule that it becomes for one decision problem.

A new policy is a subclass of `Sequential` with one method. Renewal, costs and errors follow.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.decision.lives import Lives
from femvoi.decision.problem import Decision, Stage
from femvoi.decision.renewal import cost_to_go
from femvoi.decision.totals import totals_of

Decide = Callable[[Lives], Ints]  # to the states [life, year of the stage]
_MOST_NEW = 2048  # lives from which the cost of a new bridge is expected, for each n


class Rule(Protocol):
    """A policy that is ready to decide, with one or more settings to choose from."""

    @property
    def settings(self) -> Floats:
        """The thresholds, or one NaN."""

    def totals(self, today: Lives, new: Lives) -> Floats:
        """[quantity, row, year], as `decision.renewal` reads them."""

    def plans(self, lives: Lives, setting: int = 0, years_left: int | None = None) -> Ints:
        """The states [life, year] of today's bridge, or of a new one with so many `years_left`."""


class Policy(Hashable, Protocol):
    @property
    def name(self) -> str: ...

    @property
    def learns(self) -> bool:
        """Whether its rule depends on the lives that it is fitted on, apart from renewal."""

    @property
    def reads_damage(self) -> bool:
        """Whether it needs the believed damage, beside the forecast of failure."""

    def fit(self, decision: Decision, today: Lives, new: Lives) -> Rule:
        """`new` are lives of the bridge that a repair starts, which count only under renewal."""


class Sequential(ABC):
    """A policy without settings, which decides for one bridge at a time."""

    name: str
    learns = False
    reads_damage = False

    @abstractmethod
    def decider(self, stage: Stage, lives: Lives) -> Decide:
        """How to decide in any life of this `stage`, given some `lives` to learn from."""

    def fit(self, decision: Decision, today: Lives, new: Lives) -> "SequentialRule":
        afterwards, later = np.zeros(decision.years + 1), []
        if decision.renews:
            new = new.spread(_MOST_NEW) if new.beliefs else new
            new = replace(new, weights=new.weights / new.weights.sum())
            believed = new.as_believed()
            for n in range(1, decision.years + 1):
                stage = decision.stage(afterwards[: n + 1], new=True)
                later.append((stage, decide := self.decider(stage, new)))
                totals = totals_of(stage, decide(new), believed, renews=True)
                afterwards[n] = cost_to_go(decision, totals, afterwards[: n + 1])
        stage = decision.stage(afterwards)
        return SequentialRule(((stage, self.decider(stage, today)), *later), decision.renews)


@dataclass(frozen=True, eq=False)
class SequentialRule:
    """`stages` are today's bridge and then, under renewal, a new one with 1, 2, … years left."""

    stages: tuple[tuple[Stage, Decide], ...]
    renews: bool

    @property
    def settings(self) -> Floats:
        return np.array([np.nan])

    def totals(self, today: Lives, new: Lives) -> Floats:
        rows = []
        for row, (stage, decide) in enumerate(self.stages):
            lives = new if row else today
            rows.append(totals_of(stage, decide(lives), lives, self.renews))
        return np.stack(rows, axis=1)

    def plans(self, lives: Lives, setting: int = 0, years_left: int | None = None) -> Ints:
        return self.stages[years_left or 0][1](lives)
