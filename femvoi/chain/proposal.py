"""The importance density from which each life's deterioration is drawn.

Monitoring pays, or errs, on unusual bridges: the few that are likely to fail where repair is
expensive, and the few that need no repair where it is cheap. So the quadrature's points are ranked
by their probability of failure, and lives are drawn with a preference for both ends, and weighted
back. A scrambled Sobol sequence stratifies the first n lives over the ranks, for any n. No cost
enters, so stored lives serve any costs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from femvoi.arrays import Floats
from femvoi.decision.quadrature import Quadrature
from femvoi.deterioration.growth import Paths
from femvoi.distributions import Normal

# One part of the proposal follows the risk. The rest widens the normal score of the ranking.
_SHARE_BY_RISK = 0.3
_WIDENED = Normal(-0.4, 1.55)


@dataclass(frozen=True, eq=False)
class Proposal:
    paths: Paths  # by rising probability of failure; a weight is prior over proposal
    cumulative: Floats

    def draw(self, ranks: Floats) -> Paths:
        """Ranks run from 0, the safest, to 1."""
        return self.paths[np.searchsorted(self.cumulative[:-1], ranks, side="right")]


def proposal(rule: Quadrature, like: Quadrature | None = None) -> Proposal:
    """With `like`, the paths are ranked as that quadrature's are, which pairs the two."""
    paths = Paths.joined(rule.paths)
    lasting = [
        np.prod(1 - lives.rates[:, 0].astype(float), axis=1) for lives in (like or rule).lives
    ]
    risk = np.maximum(1 - np.concatenate(lasting), 1e-100)
    rising = np.argsort(risk, kind="stable")
    mass = paths.weights[rising] / len(rule.paths)
    score = special.ndtri(np.clip(np.cumsum(mass) - mass / 2, 1e-9, 1 - 1e-9))
    tilts = np.column_stack([risk[rising], _WIDENED.pdf(score) / Normal(0, 1).pdf(score)])
    preference = tilts @ (np.array([_SHARE_BY_RISK, 1 - _SHARE_BY_RISK]) / (mass @ tilts))
    return Proposal(replace(paths[rising], weights=1 / preference), np.cumsum(mass * preference))


def rank_of(life: int, rng: np.random.Generator) -> float:
    """Term number `life` of the one sequence that equal generators give."""
    sequence = qmc.Sobol(1, rng=rng)
    if life:
        sequence.fast_forward(life)
    return float(sequence.random(1)[0, 0])
