"""What weighted paths say of damage and reliability, with credible intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.model import Model
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import failure_curves
from femvoi.reliability.risk import mean_rates


@dataclass(frozen=True, eq=False)
class Band:
    """A mean, and the quantiles on either side of a central credible interval."""

    mean: Floats
    low: Floats
    high: Floats

    def __getitem__(self, index: Any) -> "Band":
        return Band(self.mean[index], self.low[index], self.high[index])


def prior_of(model: Model) -> Paths:
    """A sample of the prior, with its events."""
    return Paths.joined(model.prior.quadrature.paths[:4]).scaled(1 / 4)


def damage_band(model: Model, paths: Paths, times: Floats, level: float) -> Band:
    """[time, entry]."""
    return _band(model.deterioration.damage_of(paths, times), paths.weights, level)


def failure_band(model: Model, paths: Paths, level: float) -> Band:
    """The accumulated probability of failure by each year (Kamariotis et al., eq. 14)."""
    curves = failure_curves(model.risk.expected_rates(paths)[:, 0])
    return _band(curves.cumsum(axis=1), paths.weights, level)


def hazard_band(model: Model, paths: Paths, level: float) -> Band:
    """Eq. 15. Bridges that have failed drop out of the mean, but not out of the interval."""
    rates = model.risk.expected_rates(paths)[:, :1]
    spread = _band(rates[:, 0], paths.weights, level)
    return Band(mean_rates(rates, paths.weights)[0], spread.low, spread.high)


def prior_hazard_band(model: Model, level: float) -> Band:
    """`hazard_band` of the prior, with a mean that is averaged over the events exactly."""
    spread = hazard_band(model, prior_of(model), level)
    return Band(model.prior.quadrature.mean_rates[0], spread.low, spread.high)


def _band(values: Floats, weights: Floats, level: float) -> Band:
    shares = [(1 - level) / 2, (1 + level) / 2]
    low, high = np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")
    return Band(np.average(values, axis=0, weights=weights), low, high)
