"""The owner's decision problem.

At the end of each year from 0, the owner chooses the state for the coming year, or the whole
repair. As in Kamariotis et al., an action is paid for whether or not the bridge has stood.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.decision.actions import States

REPAIRED = -1  # in place of a state, from the whole repair on


class Stage(NamedTuple):
    """The problem of one bridge until its repair or the end of its years, as kernels read it."""

    repair: Floats  # [year up to the end]: its cost with all that follows; infinite if too early
    discount: float  # for one year
    cap: float
    conditions: Ints  # [state]: the index of its hazard, or −1 for its constant one
    constants: Floats  # [state]
    losses: Floats  # [state]: the cost of a failure
    running: Floats  # [state]: the cost of a year
    switching: Floats  # [from, to]
    families: Ints  # [state]
    free: bool  # whether restrictions cost nothing to impose
    in_force: Bools  # [state, action]
    costs: Floats  # [once or yearly, action]


@dataclass(frozen=True)
class Decision:
    """The choices and their costs.

    Attributes:
        intact_rates: [state]: the hazard without any damage.
        cap: No year may begin with a believed hazard of this or more.
        renews: Whether a repair starts a new bridge. If not, it ends all risk.
        earliest: The first year in which today's bridge may be repaired.
    """

    years: int
    failure: float
    repair: float
    discount_rate: float
    states: States
    intact_rates: tuple[float, ...]
    cap: float = np.inf
    renews: bool = False
    earliest: int = 0

    def stage(self, afterwards: Floats | None = None, new: bool = False) -> Stage:
        """`afterwards[n]` is the cost of a new bridge with n years left, up to this one's years.

        A `new` bridge is at least a year old when it is repaired.
        """
        afterwards = np.zeros(self.years + 1) if afterwards is None else afterwards
        repair, states = self.repair + afterwards[::-1], self.states
        repair[: 1 if new else self.earliest], repair[-1] = np.inf, 0
        return Stage(
            repair,
            1 / (1 + self.discount_rate),
            float(self.cap),
            states.condition_numbers,
            np.array(self.intact_rates),
            states.losses(self.failure),
            states.in_force @ states.costs[1],
            states.switching,
            states.families,
            states.restrictions_are_free,
            states.in_force,
            states.costs,
        )
