"""What a source has observed of a batch of lives, with its likelihood.

A likelihood takes the damage at the observations' times, and knows nothing of how it grew. Filters
use nothing but this interface, so any source that gives `Observations` works with all of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.inference.independent import Independent, independent_misfit
from femvoi.inference.kalman import Filtered, state_size
from femvoi.inference.whitening import in_single_precision, innovation_factors, squared_innovations
from femvoi.jit import kernel

# For each record, `left[life, :]` and `right[point, :]`, whose inner products are the log
# likelihoods but for a constant of each life.
Factors = Callable[[int], tuple[Floats, Floats]]
# From times to the fixed points' `log_damage[time, point, column]`.
DamageAt = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Schedule:
    """When observations are made that are not made at every one of their times.

    Attributes:
        planned: [life, record]: those that are made whatever is believed.
        alarm: The next year's hazard at which one is made too.
        delay: The share of a year from an event until the result is known.
    """

    planned: Bools
    alarm: float | None = None
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class Observations(ABC):
    """Records at rising `times`. Without a `schedule`, every life has all of them."""

    times: Floats
    schedule: Schedule | None = field(default=None, kw_only=True)

    @property
    def state_size(self) -> int:
        """How many numbers a point carries from one record to the next."""
        return 0

    @abstractmethod
    def log_likelihoods(
        self, lives: Ints, records: Ints, paths: Floats, states: Floats, made: Bools | None = None
    ) -> Floats:
        """[life, point] for the log damage `paths[life, point, record, column]`.

        The float32 `states[life, point, :]` start at zero and are moved on. Under a schedule, only
        the observations that were `made[life, record]` count.
        """

    def factors(self, damage_at: DamageAt) -> Factors:
        """The likelihood on fixed points, where the errors are normal."""
        raise NotImplementedError(f"{type(self).__name__} has no form for fixed points")


@dataclass(frozen=True, eq=False)
class Series(Observations):
    """Readings with a bias, a drift and temperature effects, which Kalman filters integrate out.

    `kalman.data` is [life, record, channel]. All lives have the same weather and the same gaps.
    """

    kalman: Filtered

    @property
    def state_size(self) -> int:
        return state_size(self.kalman) - 2 * self.kalman.filter.whiteners.shape[1]

    def of_life(self, life: int) -> Filtered:
        return self.kalman._replace(data=np.asarray(self.kalman.data[life], float))

    def log_likelihoods(
        self, lives: Ints, records: Ints, paths: Floats, states: Floats, made: Bools | None = None
    ) -> Floats:
        model, data = self._single, self._single.data
        if len(lives) != len(data):
            model = model._replace(data=data[lives % len(data)])
        by_record = np.ascontiguousarray(paths.transpose(2, 0, 1, 3))
        return -0.5 * squared_innovations(model, by_record, records[0], states)

    def factors(self, damage_at: DamageAt) -> Factors:
        left, right = innovation_factors(self._single, damage_at(self.times))
        return lambda record: (left[record], right[record])

    @cached_property
    def _single(self) -> Filtered:
        return in_single_precision(self.kalman)


@dataclass(frozen=True, eq=False)
class IndependentSeries(Observations):
    """One life's modal data under the paper's likelihood, in which all errors are independent."""

    data: Independent

    def log_likelihoods(
        self, lives: Ints, records: Ints, paths: Floats, states: Floats, made: Bools | None = None
    ) -> Floats:
        flat = np.ascontiguousarray(paths.reshape(-1, *paths.shape[2:]))
        return _independent(self.data, flat, records[0]).reshape(paths.shape[:2])


def normal_factors(data: Floats, model: Floats) -> tuple[Floats, Floats]:
    """Factors of y · g − ½ |g|², for whitened `data[life, :]` and `model[point, :]`.

    That is −½ |y − g|² but for a constant of each life.
    """
    left = np.column_stack([data, np.ones(len(data))]).astype(np.float32, order="C")
    right = np.column_stack([model, -0.5 * np.vecdot(model, model)]).astype(np.float32, order="C")
    return left, right


@kernel
def _independent(data: Independent, paths: Floats, first: int) -> Floats:
    found = np.empty(len(paths))
    for point in range(len(paths)):
        found[point] = -0.5 * independent_misfit(data, paths[point], first)
    return found
