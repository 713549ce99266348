"""The prior as many weighted paths, in independent replicates whose scatter is its error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats
from femvoi.decision.lives import Beliefs, Lives, prior_beliefs
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import hazard
from femvoi.reliability.risk import Risk, mean_rates

REPLICATES = 16
POINTS = 8192


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The weights of each of the replicates `paths` sum to one, at least on average."""

    risk: Risk
    paths: tuple[Paths, ...]

    @cached_property
    def lives(self) -> list[Lives]:
        return [Lives(self.risk.rates(paths), paths.weights) for paths in self.paths]

    def rates_of(self, paths: Paths) -> Floats:
        """`Risk.rates`, which for one of its own replicates are at hand."""
        if paths in self.paths:
            return self.lives[self.paths.index(paths)].rates
        return self.risk.rates(paths)

    @cached_property
    def mean_rates(self) -> Floats:
        """[condition, year]: the hazard under the prior (Kamariotis et al., eqs. 13 and 15).

        Events are averaged over exactly, as the few samples with an early one would make it rough.
        """
        if self.risk.deterioration.events:
            paths = Paths.joined(self.paths[:4])
            return mean_rates(
                self.risk.expected_rates(Paths(paths.parameters, paths.weights)), paths.weights
            )
        curves = np.sum([lives.total_curves for lives in self.lives], axis=0)
        return hazard(curves / sum(lives.weights.sum() for lives in self.lives))

    @cached_property
    def beliefs(self) -> Beliefs:
        """Those of one life without any data."""
        return prior_beliefs(self.risk, self.mean_rates, Paths.joined(self.paths[:1]))


def quadrature(
    risk: Risk, rng: np.random.Generator, replicates: int = REPLICATES, points: int = POINTS
) -> Quadrature:
    growth = risk.deterioration
    return Quadrature(
        risk, tuple(growth.sample(points, risk.years, rng) for _ in range(replicates))
    )
