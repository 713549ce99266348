"""Distributions as maps from the standard normal, where sampling and quadrature are simplest."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from femvoi.arrays import Floats
from femvoi.errors import InputError


class Distribution(ABC):
    """A continuous distribution. Every method works on arrays and stays accurate in the tails."""

    @abstractmethod
    def from_normal(self, u: ArrayLike) -> Floats:
        """The value whose quantile is that of the standard normal `u`."""

    @abstractmethod
    def to_normal(self, x: ArrayLike) -> Floats:
        """The inverse of `from_normal`; infinite outside the support."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Floats: ...

    def cdf(self, x: ArrayLike) -> Floats:
        return special.ndtr(self.to_normal(x))

    def sf(self, x: ArrayLike) -> Floats:
        """The probability of exceeding `x`."""
        return special.ndtr(-self.to_normal(x))


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} must be positive and finite, not {value:g}")


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        _require_positive(sd=self.sd)

    def from_normal(self, u: ArrayLike) -> Floats:
        return self.mean + self.sd * np.asarray(u, float)

    def to_normal(self, x: ArrayLike) -> Floats:
        return (np.asarray(x, float) - self.mean) / self.sd

    def pdf(self, x: ArrayLike) -> Floats:
        return np.exp(-0.5 * self.to_normal(x) ** 2) / (self.sd * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class Lognormal(Distribution):
    """Given by the mean and standard deviation of the variable itself, not of its logarithm."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _require_positive(mean=self.mean, sd=self.sd)

    @property
    def log(self) -> Normal:
        """The distribution of the logarithm."""
        variance = float(np.log1p((self.sd / self.mean) ** 2))
        return Normal(float(np.log(self.mean)) - variance / 2, variance**0.5)

    def from_normal(self, u: ArrayLike) -> Floats:
        return np.exp(self.log.from_normal(u))

    def to_normal(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.log.to_normal(np.log(np.maximum(x, 0.0)))

    def pdf(self, x: ArrayLike) -> Floats:
        positive = np.maximum(x, np.finfo(float).tiny)
        return self.log.pdf(np.log(positive)) / positive


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise InputError(f"low ({self.low:g}) must lie below high ({self.high:g})")

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def sd(self) -> float:
        return (self.high - self.low) / 12**0.5

    def from_normal(self, u: ArrayLike) -> Floats:
        return self.low + (self.high - self.low) * special.ndtr(u)

    def to_normal(self, x: ArrayLike) -> Floats:
        share = (np.asarray(x, float) - self.low) / (self.high - self.low)
        return special.ndtri(np.clip(share, 0, 1))

    def pdf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, float)
        return ((self.low <= x) & (x <= self.high)) / (self.high - self.low)


@dataclass(frozen=True)
class Gumbel(Distribution):
    """The distribution of a maximum, such as the largest load of a year."""

    location: float
    scale: float

    def __post_init__(self) -> None:
        _require_positive(scale=self.scale)

    @property
    def mean(self) -> float:
        return self.location + np.euler_gamma * self.scale

    @property
    def sd(self) -> float:
        return np.pi * self.scale / 6**0.5

    def from_normal(self, u: ArrayLike) -> Floats:
        return self.location - self.scale * np.log(-special.log_ndtr(u))

    def to_normal(self, x: ArrayLike) -> Floats:
        return special.ndtri_exp(-self._exceedances(x))

    def pdf(self, x: ArrayLike) -> Floats:
        exceedances = self._exceedances(x)
        return exceedances * np.exp(-exceedances) / self.scale

    def sf(self, x: ArrayLike) -> Floats:
        return -np.expm1(-self._exceedances(x))

    def _exceedances(self, x: ArrayLike) -> Floats:
        return np.exp(np.minimum((self.location - np.asarray(x, float)) / self.scale, 700))
