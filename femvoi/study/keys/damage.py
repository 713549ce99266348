"""The damage entries, how they grow, and the events that strike them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from femvoi.deterioration.ages import priors_reaching
from femvoi.deterioration.events import Process
from femvoi.deterioration.growth import Entry
from femvoi.deterioration.laws import FunctionLaw, Law, PowerLaw
from femvoi.distributions import Distribution
from femvoi.errors import InputError
from femvoi.files.toml import BadKey, Section
from femvoi.study.keys.values import Length, Prior, Stretch

Rate = Annotated[float, Field(gt=0, le=10)]
Age = Annotated[float, Field(ge=0.1, le=1e4)]


@dataclass(frozen=True)
class AbsentLaw:
    """Stands for a user's law in a stored study, which holds only its name."""

    __name__: str

    def __call__(self, times: Any, **parameters: Any) -> Any:
        raise InputError(
            f"the run was made with the Python function '{self.__name__}' as a law, and a run"
            " folder holds no code. Read it with femvoi.open_run, or pass femvoi.run the study"
        )


class Reaches(Section):
    loss: float = Field(gt=0)
    years: tuple[Age, Age]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.loss >= 1:
            raise BadKey("loss", f"is a share below 1, such as 0.5 for half, not {self.loss:g}")
        if self.years[0] >= self.years[1]:
            raise BadKey(
                "years", f"are the early age and then the late one, not {list(self.years)}"
            )
        return self


class Shocks(Section):
    """Events that strike one entry."""

    rate: Rate
    size: Prior
    observed: bool = False

    @model_validator(mode="after")
    def _harms(self) -> Self:
        _check_size(self.size, "size")
        return self

    def build(self, entry: int) -> Process:
        return Process("shock", self.rate, (entry,), (self.size.build(),), observed=self.observed)


class Event(Section):
    name: str = "event"
    rate: Rate
    observed: bool = False
    correlation: float = Field(0.0, ge=-1, le=1)
    sizes: dict[str, Prior] = Field(min_length=1)

    @field_validator("sizes", mode="before")
    @classmethod
    def _numbers_as_names(cls, sizes: Any) -> Any:
        return {str(k): size for k, size in sizes.items()} if isinstance(sizes, Mapping) else sizes

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name, size in self.sizes.items():
            _check_size(size, f"sizes.{name}")
        if self.correlation and len(self.sizes) == 1:
            raise BadKey("correlation", "is between the sizes of several entries, and one is given")
        if self.correlation * (len(self.sizes) - 1) < -1:
            least = f"{-1 / (len(self.sizes) - 1):g}"
            raise BadKey(
                "correlation", f"{len(self.sizes)} sizes cannot all correlate below {least}"
            )
        return self

    def build(self, entries: tuple[int, ...]) -> Process:
        sizes = tuple(size.build() for size in self.sizes.values())
        return Process(self.name, self.rate, entries, sizes, self.correlation, self.observed)


class Damage(Section):
    name: str = ""
    kind: str = ""
    support: int | None = Field(None, ge=1)
    between: Stretch | None = None
    somewhere: tuple[Stretch, ...] | None = Field(None, min_length=1)
    depth: Length | None = None
    A: Prior | None = None
    reaches: Reaches | None = None
    B: Prior | None = None
    law: Any = None
    parameters: dict[str, Prior] | None = Field(None, max_length=8)
    shocks: Shocks | None = None

    @model_validator(mode="before")
    @classmethod
    def _law_replaces(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and table.get("law") is not None:
            return {key: value for key, value in table.items() if key not in ("A", "B", "reaches")}
        return table

    @field_validator("law")
    @classmethod
    def _a_function(cls, law: Any) -> Any:
        if law is not None and not callable(law):
            raise ValueError("is a Python function, given to load_study; a file cannot name code")
        return law

    @field_serializer("law", when_used="json-unless-none")
    def _its_name(self, law: Callable[..., Any]) -> str:
        return getattr(law, "__name__", type(law).__name__)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.somewhere and self.between:
            raise BadKey("somewhere", "contradicts between; give one of them")
        return self

    @model_validator(mode="after")
    def _grows(self) -> Self:
        if self.law is not None:
            if not self.parameters:
                raise BadKey("parameters", "is required with a law")
            try:
                FunctionLaw(self.law, tuple(self.parameters)).check_signature()
            except ValueError as error:
                raise BadKey("parameters", str(error)) from None
            return self
        if self.parameters is not None:
            raise BadKey("parameters", "belongs to a law; the power law takes A and B")
        if self.A and self.reaches:
            raise BadKey("A", "contradicts reaches; give one of them")
        if not (self.A or self.reaches):
            raise BadKey("A", "is required, or else reaches")
        if self.B is None:
            raise BadKey("B", "is required")
        dormant = self.A and (self.A.distribution, self.A.mean) == ("fixed", 0)
        if self.A and _median(self.A) <= 0 and not dormant:
            raise BadKey("A", "the rate of deterioration must be positive")
        if abs(_median(self.B)) > 20:
            raise BadKey("B", "an exponent beyond 20 takes the damage out of all range")
        if self.reaches and _median(self.B) <= 0:
            raise BadKey("B", "damage must grow to reach a loss, so the exponent must be positive")
        if self.reaches and self.B.distribution in ("gamma", "beta", "gumbel"):
            raise BadKey("B", "with reaches, it is normal, lognormal, uniform or a number")
        try:
            _ = self.priors
        except InputError as error:
            raise BadKey("reaches.years", str(error)) from None
        return self

    @property
    def priors(self) -> tuple[Distribution, ...]:
        """The priors of the law's parameters."""
        if self.reaches and self.B:
            return priors_reaching(self.reaches.loss, self.reaches.years, self.B.build())
        given = self.parameters.values() if self.parameters else (self.A, self.B)
        return tuple(prior.build() for prior in given if prior)

    @property
    def stretches(self) -> tuple[tuple[float, float], ...]:
        """Where corrosion may be; none for any other damage."""
        return self.somewhere or ((self.between,) if self.between else ())

    def build(self, name: str, key: str) -> Entry:
        law: Law = PowerLaw()
        if self.law is not None:
            points = np.array([prior.from_normal([-2.0, 0.0, 2.0]) for prior in self.priors])
            law = FunctionLaw(self.law, tuple(self.parameters or ()), key).probed(points)
        return Entry(name, law, self.priors, len(self.stretches) or 1)


def _median(prior: Prior) -> float:
    return float(prior.build().from_normal(0))


def _check_size(size: Prior, key: str) -> None:
    if _median(size) <= 0:
        raise BadKey(key, "a shock adds damage, so its size must be positive")
