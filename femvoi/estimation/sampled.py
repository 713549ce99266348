"""Sampled figures whose errors are paired, by a bootstrap that all figures of a run share."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from femvoi.arrays import Floats
from femvoi.records import Estimate

REPEATS = 500
ERRORS = 2  # standard errors by which a difference is a finding
_ROUNDING = 1e-9
# An error that is not the bootstrap's own has these signs in every figure, so it is paired too.
_SIGNS = np.resize([1.0, -1.0], REPEATS)


@dataclass(frozen=True, eq=False)
class Sampled:
    """A figure, and its `deviations` in each repeat of the bootstrap.

    `unseen` is no error, but a bound: how far kinds of life that the sample lacks could lower it.
    """

    value: float
    deviations: Floats
    unseen: float = 0.0

    @classmethod
    def exact(cls, value: float) -> "Sampled":
        return cls(value, np.zeros(REPEATS))

    @classmethod
    def from_repeats(cls, figures: Floats, groups: int) -> "Sampled":
        """From the sample's figure and then each repeat's."""
        widening = np.sqrt(groups / (groups - 1)) if groups > 1 else np.nan
        return cls(float(figures[0]), widening * (figures[1:] - figures[1:].mean()))

    @property
    def se(self) -> float:
        return float(np.sqrt(np.mean(self.deviations**2)))

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.se)

    def widened(self, error: float) -> "Sampled":
        """With a further, independent `error`."""
        return Sampled(self.value, self.deviations + error * _SIGNS, self.unseen)

    def at_least(self, error: float) -> "Sampled":
        """Widened to about that `error`, if its own is less."""
        return self.widened(np.sqrt(error**2 - self.se**2)) if self.se < error else self

    def beats(self, other: "Sampled") -> bool:
        """Whether it leads by more than two paired errors and the bound on unseen cases."""
        lead, scale = self - other, abs(self.value) + abs(other.value)
        return bool(lead.value > ERRORS * lead.se + self.unseen + _ROUNDING * scale)

    def __sub__(self, other: "Sampled") -> "Sampled":
        return Sampled(self.value - other.value, self.deviations - other.deviations, self.unseen)


def picks(sizes: Floats, stream: int = 0) -> Floats:
    """[1 + repeat, group]: the shares of groups of these `sizes`, in the sample and each repeat."""
    counts = _counts(len(sizes), stream) * sizes
    return counts / counts.sum(axis=1, keepdims=True)


def mean_of(values: Floats) -> Estimate:
    """Of independent `values`. The error of a single one is NaN."""
    error = float(values.std(ddof=1) / len(values) ** 0.5) if len(values) > 1 else np.nan
    return Estimate(float(values.mean()), error)


@cache
def _counts(groups: int, stream: int) -> Floats:
    """A balanced bootstrap: over all repeats, each group is drawn equally often."""
    drawn = np.random.default_rng([stream, groups]).permutation(
        np.repeat(np.arange(groups), REPEATS)
    )
    counts = np.zeros((REPEATS, groups))
    np.add.at(counts, (np.repeat(np.arange(REPEATS), groups), drawn), 1)
    return np.vstack([np.ones(groups), counts])
