"""Samples of lives in groups, from which values and their errors are estimated.

Crude, importance and two-level estimation differ only in the sample. Its lives are read one part
and one strategy at a time, so that their number does not bear on memory.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Protocol

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.full_life import FullLife
from femvoi.chain.quick_lives import Batch
from femvoi.decision.lives import Beliefs
from femvoi.deterioration.growth import Paths

MOST_HELD = 16384  # lives that a valuation keeps in memory
MOST_PATHS_HELD = 4 * MOST_HELD
GROUPS = 32  # of full lives; 2ᵏ of them in a row are stratified over the ranks


class Part(Hashable, Protocol):
    """Some lives of each bridge: today's, and then a new one's if that differs."""

    def __len__(self) -> int: ...

    def paths(self) -> list[Paths]: ...

    def beliefs(self, strategy: int) -> list[Beliefs]: ...


@dataclass(frozen=True, eq=False)
class FullLives:
    """Full lives as a `Part`."""

    lives: Sequence[FullLife]

    def __len__(self) -> int:
        return len(self.lives)

    def paths(self) -> list[Paths]:
        return [Paths.joined([life.path for life in own]) for own in self._bridges]

    def beliefs(self, strategy: int) -> list[Beliefs]:
        return [
            Beliefs.joined([one.tracks[strategy].beliefs for one in own]) for own in self._bridges
        ]

    @property
    def _bridges(self) -> Iterator[tuple[FullLife, ...]]:
        return zip(*(life.bridges for life in self.lives), strict=True)


@dataclass(frozen=True, eq=False)
class HeldBatch:
    """A batch of quick lives in memory, for each bridge, as a `Part`."""

    bridges: Sequence[Batch]

    def __len__(self) -> int:
        return len(self.bridges[0].paths)

    def paths(self) -> list[Paths]:
        return [batch.paths for batch in self.bridges]

    def beliefs(self, strategy: int) -> list[Beliefs]:
        return [batch.beliefs[strategy] for batch in self.bridges]


class _PathsHeld:
    """A `part` whose paths are read once, for all strategies."""

    def __init__(self, part: Part) -> None:
        self.part, self._paths = part, cache(part.paths)

    def __len__(self) -> int:
        return len(self.part)

    def paths(self) -> list[Paths]:
        return self._paths()

    def beliefs(self, strategy: int) -> list[Beliefs]:
        return self.part.beliefs(strategy)


@dataclass(frozen=True, eq=False)
class Sample:
    """`groups` of lives that are independent, or stratified.

    `cluster` groups in a row share something, and count as one for the error.
    """

    groups: Sequence[Sequence[Part]]
    cluster: int = 1

    @property
    def sizes(self) -> Floats:
        """[group]: the number of lives."""
        return np.array([sum(map(len, group)) for group in self.groups], float)

    @property
    def lives(self) -> int:
        return int(self.sizes.sum())

    def holding_paths(self) -> "Sample":
        """The same lives. Unless they are very many, their paths are read once and then held."""
        if self.lives > MOST_PATHS_HELD:
            return self
        return Sample([[_PathsHeld(part) for part in group] for group in self.groups], self.cluster)

    @property
    def folds(self) -> tuple[range, range]:
        """Two halves of the groups that share nothing, as long as there are two clusters."""
        middle = self.cluster * (len(self.groups) // self.cluster // 2)
        return range(middle), range(middle, len(self.groups))


def sample_of(lives: Sequence[FullLife]) -> Sample:
    count = len(lives) if len(lives) < 2 * GROUPS else GROUPS
    ends = [len(lives) * k // count for k in range(count + 1)]
    return Sample([[FullLives(lives[first:last])] for first, last in pairwise(ends)])
