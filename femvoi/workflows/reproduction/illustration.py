"""The two bridges with which Kamariotis et al. illustrate learning (their sections 6.4 and 6.5).

Each has given true parameters. Its yearly records are simulated, identified and sampled by the
same chain that values monitoring, with the paper's 5,000 MCMC samples.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.bands import Band, prior_of
from femvoi.chain.full_life import FullLife, posteriors, recorded
from femvoi.chain.model import Model, Strategy
from femvoi.deterioration.growth import Paths
from femvoi.study.build import model_of
from femvoi.study.load import load_study, revise
from femvoi.study.schema import Study

TRUE_PARAMETERS = {"scour": (9.85e-4, 2.28), "corrosion": (0.65, 0.55, 0.42, 0.48)}
_SAMPLING = {"updating.method": "mcmc", "updating.samples": 5000}


@dataclass(frozen=True, eq=False)
class Illustration:
    """`beliefs[i]` rests on the data of years 1 to i, and the first is the prior."""

    study: Study
    model: Model
    life: FullLife
    beliefs: tuple[Paths, ...]

    @property
    def truth(self) -> Floats:
        """The true parameters."""
        return self.life.path.parameters[0]


def paper_illustration(preset: str) -> Illustration:
    return illustrate(load_study(preset, _SAMPLING), np.array(TRUE_PARAMETERS[preset]))


def illustrate(study: Study, truth: Floats, life: FullLife | None = None) -> Illustration:
    """The first layout's learning, from the records of `life` or else from new ones."""
    model = model_of(study)
    life = life or recorded(model, 0, Paths(truth[None], np.ones(1)))
    return Illustration(
        study, model, life, (prior_of(model), *posteriors(model, life, Strategy(0, None)))
    )


def with_error(case: Illustration, error: float) -> Illustration:
    """The same data, under a likelihood that assumes another prediction error."""
    return illustrate(revise(case.study, {"updating.error": error}), case.truth, case.life)


def as_learned(case: Illustration, band_of: Callable[[Paths], Band]) -> Band:
    """Each year's entry of a band, given the data before that year (eqs. 18 and 19)."""
    yearly = (band_of(belief)[year] for year, belief in enumerate(case.beliefs[:-1]))
    return Band(*np.array([(band.mean, band.low, band.high) for band in yearly]).T)
