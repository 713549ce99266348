"""The interface of the filters."""

from typing import Protocol

from femvoi.arrays import Floats, Ints
from femvoi.deterioration.growth import Paths
from femvoi.inference.observations import Observations
from femvoi.reliability.risk import Belief

LEAST_SURVIVAL = 1e-6  # so that a bridge which should have failed is still believed to be bad


class Filter(Protocol):
    """The posteriors of a batch of lives, which take in observations in the order of time."""

    def advance(self, years: int) -> None:
        """Lets the events of the first so many years happen."""

    def weigh(self, data: Observations, records: Ints, lives: Ints) -> None:
        """Takes in consecutive `records` of those `lives`."""

    def belief(self, year: int, lives: Ints) -> Belief:
        """What those `lives` believe at the end of `year`."""

    def effective(self) -> Floats:
        """[life]: the effective sample size of the latest belief."""

    def posterior(self, life: int) -> Paths:
        """The weighted paths of one life, not conditioned on its survival."""
