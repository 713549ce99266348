"""The few deteriorations about which the score linearises the model."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.model import Model
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import failure_curves

_SEVERITIES = (-1.0, 0.5, 2.0)  # in standard deviations from the median
# Of the periods, as shares of the life. Early ones fix the bias, and late ones decide little.
_ENDS = 0.7 * np.linspace(0.25, 1, 4) ** 2
_STEP = 0.05  # of central differences


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Each severity in each place that the damage may have. The state is the laws' parameters.

    Attributes:
        ends: [period], in years.
        centres: [scenario, parameter].
        nearby: [scenario, side, state, parameter]: a step along each standard normal, both ways.
        margins: [scenario, state]: the slope of the log probability of a failure in the life.
    """

    ends: Floats
    centres: Floats
    nearby: Floats
    margins: Floats


def scenarios_of(model: Model) -> Scenarios:
    growth = model.deterioration
    size, every = sum(len(entry.priors) for entry in growth.entries), len(growth.priors)
    places = product(*(np.arange(e.places) + 0.5 for e in growth.entries if e.places > 1))
    steps = _STEP * np.vstack([np.zeros(every), np.eye(size, every), -np.eye(size, every)])
    found = []
    for place, severity in product(places, _SEVERITIES):
        found.append(growth.parameters_at(severity / size**0.5 + steps))
        found[-1][:, size:] = place
    centres, nearby = np.array(found)[:, 0], np.array(found)[:, 1:].reshape(-1, 2, size, every)
    risk = failure_curves(model.risk.expected_rates(paths_of(nearby))[:, 0]).sum(axis=1)
    margins = slope(np.log(risk.astype(float) + 1e-300).reshape(nearby.shape[:-1]))
    margins[~margins.any(axis=1)] = 1  # where failure is certain or damage harmless, learn anything
    return Scenarios(np.unique(np.ceil(model.years * _ENDS)), centres, nearby, margins)


def paths_of(parameters: Floats) -> Paths:
    """One for each row of `parameters[..., parameter]`."""
    rows = parameters.reshape(-1, parameters.shape[-1])
    return Paths(rows, np.ones(len(rows)))


def slope(values: Floats) -> Floats:
    """The central difference of `values[:, side]`."""
    return (values[:, 0] - values[:, 1]) / (2 * _STEP)
