"""What an owner can do short of the whole repair, and the states of the bridge that result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.reliability.risk import Condition

REPAIR = "repair"  # the name of the whole repair, among a study's actions


@dataclass(frozen=True)
class Action:
    """An action stays in force for good, unless it has a `yearly` cost: then it is a restriction.

    A restriction may be lifted, and only one is in force at a time.

    Attributes:
        cost: Paid once, when it is taken.
        yearly: Paid at the start of each year in force.
        removes: The entries whose damage counts as none from then on.
        factor: On the capacity, relative to the load.
        failure: What a failure costs while it is in force, if that changes.
    """

    name: str
    cost: float = 0.0
    yearly: float | None = None
    removes: frozenset[int] = frozenset()
    factor: float = 1.0
    failure: float | None = None


@dataclass(frozen=True)
class States:
    """Every set of `actions` that can be in force together. State 0 has none."""

    actions: tuple[Action, ...]
    entries: int

    def __len__(self) -> int:
        return len(self.in_force)

    @cached_property
    def in_force(self) -> Bools:
        """[state, action]."""
        lasting = np.flatnonzero(~self._restrictions).tolist()
        works = [own for size in range(len(lasting) + 1) for own in combinations(lasting, size)]
        limits = [[], *np.argwhere(self._restrictions).tolist()]
        numbers = np.arange(len(self.actions))
        return np.array([np.isin(numbers, [*done, *limit]) for done in works for limit in limits])

    @cached_property
    def families(self) -> Ints:
        """[state]: equal for states that differ only in their restriction."""
        return np.arange(len(self)) // (1 + self._restrictions.sum())

    @cached_property
    def effects(self) -> list[Condition]:
        """[state]."""
        return [
            Condition(
                frozenset[int]().union(*(action.removes for action in own)),
                float(np.prod([action.factor for action in own])),
            )
            for own in self._actions
        ]

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """The different effects under which the hazard still depends on the damage."""
        return tuple(dict.fromkeys(c for c in self.effects if len(c.removed) < self.entries))

    @cached_property
    def condition_numbers(self) -> Ints:
        """[state]: an index into `conditions`, or −1 where no damage is left."""
        numbers = {condition: k for k, condition in enumerate(self.conditions)}
        return np.array([numbers.get(effect, -1) for effect in self.effects])

    @cached_property
    def costs(self) -> Floats:
        """[once or yearly, action]."""
        return np.array(
            [[a.cost for a in self.actions], [a.yearly or 0 for a in self.actions]], float
        )

    @cached_property
    def switching(self) -> Floats:
        """[from, to]: the one-off costs; infinite where works would have to be undone."""
        before, after = self.in_force[:, None], self.in_force[None]
        undone = (before & ~after & ~self._restrictions).any(axis=-1)
        return np.where(undone, np.inf, (after & ~before) @ self.costs[0])

    def losses(self, failure: float) -> Floats:
        """[state]: the cost of a failure. Of several actions that change it, the lowest counts."""
        changed = ([a.failure for a in own if a.failure is not None] for own in self._actions)
        return np.array([min(own, default=failure) for own in changed], float)

    @property
    def restrictions_are_free(self) -> bool:
        """Whether imposing one costs nothing, so that the choice of one concerns only its year."""
        return not self.costs[0, self._restrictions].any()

    @property
    def _restrictions(self) -> Bools:
        return np.array([action.yearly is not None for action in self.actions], bool)

    @property
    def _actions(self) -> list[Sequence[Action]]:
        return [[self.actions[k] for k in np.flatnonzero(row)] for row in self.in_force]
