"""What every updating method yields after each data set."""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """`parameters[point]` with `weights` that sum to one, worth `effective` independent draws."""

    parameters: Floats
    weights: Floats
    effective: float

    @property
    def mean(self) -> Floats:
        return self.weights @ self.parameters

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.weights @ (self.parameters - self.mean) ** 2)


def effective_size(chains: Floats) -> float:
    """From how the means of `chains[chain, step, parameter]` scatter; the parameters' average."""
    count = chains.shape[0] * chains.shape[1]
    series = np.ascontiguousarray(chains.transpose(2, 0, 1))
    between = series.mean(axis=2).var(axis=1, ddof=1)
    overall = series.reshape(len(series), count).var(axis=1)
    if not overall.all():
        return 1.0
    return float(min(count, len(chains) / np.mean(between / overall)))
