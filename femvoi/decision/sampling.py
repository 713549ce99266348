"""Which deterioration each history has.

Monitoring pays, or errs dearly, on the few bridges that are likely to fail. Histories are drawn
from the quadrature's points with a preference for those, and weighted back. The points are ranked
by their probability of failure, and a scrambled sequence spreads the first n histories evenly over
that ranking, for any n. No cost enters, so stored histories serve any costs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from femvoi.arrays import Floats
from femvoi.decision.prior import Quadrature

# The proposal is a mixture of the prior times these powers of the probability of failure.
_POWERS = np.array([0.0, 0.5, 1.0])
_SHARES = np.array([0.25, 0.35, 0.4])


@dataclass(frozen=True, eq=False)
class Draw:
    """`weight` is prior over proposal; `rank` runs from 0, the safest, to 1."""

    parameters: Floats
    weight: float
    rank: float


@dataclass(frozen=True, eq=False)
class Proposal:
    parameters: Floats  # [point], by rising probability of failure
    weights: Floats
    cumulative: Floats

    def draw(self, rank: float) -> Draw:
        point = np.searchsorted(self.cumulative[:-1], rank, side="right")
        return Draw(self.parameters[point], float(self.weights[point]), rank)


def proposal(rule: Quadrature) -> Proposal:
    risk = np.maximum(rule.curves.sum(axis=-1).ravel(), 1e-100)
    rising = np.argsort(risk, kind="stable")
    mass = rule.weights.ravel()[rising] / len(rule.weights)
    tilts = risk[rising, None] ** _POWERS
    preference = tilts @ (_SHARES / (mass @ tilts))
    parameters = rule.parameters.reshape(len(risk), -1)[rising]
    return Proposal(parameters, 1 / preference, np.cumsum(mass * preference))


def rank_of(history: int, rng: np.random.Generator) -> float:
    """Term `history` of the one sequence that equal generators give."""
    sequence = qmc.Sobol(1, rng=rng)
    if history:
        sequence.fast_forward(history)
    return float(sequence.random(1)[0, 0])
