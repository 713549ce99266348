"""The interface of the samplers, and the effective size of their chains."""

from typing import Protocol

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.growth import Paths
from femvoi.inference.likelihood import Problem


class Sampler(Protocol):
    """Made from a problem, a number of samples and a generator. It goes on from its last answer."""

    def update(self, problem: Problem) -> Paths:
        """The posterior. `problem` holds all the evidence of the last call, and perhaps more."""


def effective_size(chains: Floats) -> float:
    """By batch means of `chains[chain, step, parameter]`, averaged over the parameters."""
    count = chains.shape[0] * chains.shape[1]
    series = np.ascontiguousarray(chains.transpose(2, 0, 1))
    between = series.mean(axis=2).var(axis=1, ddof=1)
    overall = series.reshape(len(series), count).var(axis=1)
    if not overall.all():
        return 1.0
    return float(min(count, len(chains) / np.mean(between / overall)))
