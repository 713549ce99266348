"""Kinds of value that several tables take."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from femvoi.decision.policies import POLICIES
from femvoi.deterioration.priors import Fixed
from femvoi.distributions import (
    Beta,
    Distribution,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    require_positive,
)
from femvoi.files.toml import Section


def _rising(stretch: tuple[float, float]) -> tuple[float, float]:
    if stretch[0] >= stretch[1]:
        raise ValueError(f"a stretch runs from left to right, not {list(stretch)}")
    return stretch


def _in_metres(length: float) -> float:
    if length > 1e4:
        raise ValueError(f"is in m, so {length:g} is too long; 10,000 is the most")
    return length


Positive = Annotated[float, Field(gt=0, le=1e15)]
NotNegative = Annotated[float, Field(ge=0, le=1e15)]
Length = Annotated[float, Field(ge=1e-3), AfterValidator(_in_metres)]
Stretch = Annotated[tuple[float, float], AfterValidator(_rising)]
if TYPE_CHECKING:
    Policy = str
else:
    Policy = Literal[tuple(POLICIES)]
EntryName = str | int  # a damage entry's name, or its number from 1

_KINDS: dict[type, str] = {
    Lognormal: "lognormal",
    Normal: "normal",
    Gamma: "gamma",
    Beta: "beta",
    Gumbel: "gumbel",
}


class Prior(Section):
    """A distribution. A plain number is one that is fixed; Python may give the object itself."""

    distribution: Literal["lognormal", "normal", "uniform", "gamma", "beta", "gumbel", "fixed"]
    mean: float | None = None
    cv: float | None = Field(None, gt=0, le=100)
    sd: Positive | None = None
    low: float | None = None
    high: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_object(cls, given: Any) -> Any:
        if isinstance(given, Real) and not isinstance(given, bool):
            return {"distribution": "fixed", "mean": given}
        if isinstance(given, Fixed):
            return {"distribution": "fixed", "mean": given.mean}
        if isinstance(given, Uniform):
            return {"distribution": "uniform", "low": given.low, "high": given.high}
        if kind := _KINDS.get(type(given)):
            return {"distribution": kind, "mean": given.mean, "sd": given.sd}
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = {key for key, value in self if value is not None} - {"distribution"}
        kind = self.distribution
        if kind == "uniform" and given != {"low", "high"}:
            raise ValueError("a uniform distribution takes low and high")
        if kind == "fixed" and given != {"mean"}:
            raise ValueError("a fixed value takes mean alone")
        if kind in _KINDS.values() and given not in ({"mean", "cv"}, {"mean", "sd"}):
            raise ValueError(f"a {kind} distribution takes mean, and cv or sd")
        self.build()
        return self

    def build(self) -> Distribution:
        if (mean := self.mean) is None:
            return Uniform(self.low or 0.0, self.high or 0.0)
        if self.distribution == "fixed":
            return Fixed(mean)
        sd = self.sd or abs(mean) * (self.cv or 0.0)
        require_positive(sd=sd)
        match self.distribution:
            case "gamma":
                return Gamma((mean / sd) ** 2, mean / sd**2)
            case "beta":
                size = mean * (1 - mean) / sd**2 - 1
                return Beta(mean * size, (1 - mean) * size)
            case "gumbel":
                scale = sd * 6**0.5 / math.pi
                return Gumbel(mean - np.euler_gamma * scale, scale)
        return (Lognormal if self.distribution == "lognormal" else Normal)(mean, sd)
