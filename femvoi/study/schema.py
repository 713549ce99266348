"""The study file's tables and keys. docs/study-file.md explains each."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from femvoi.distributions import Distribution, Lognormal, Normal, Uniform
from femvoi.files.toml import BadKey, Section

FORMAT_VERSION = 1
LONGEST_LIFE = 500  # years


def _rising(stretch: tuple[float, float]) -> tuple[float, float]:
    if stretch[0] >= stretch[1]:
        raise ValueError(f"a stretch runs from left to right, not {list(stretch)}")
    return stretch


Positive = Annotated[float, Field(gt=0, le=1e15)]
NotNegative = Annotated[float, Field(ge=0, le=1e15)]
Length = Annotated[float, Field(ge=1e-3, le=1e4)]
Stretch = Annotated[tuple[float, float], AfterValidator(_rising)]
Policy = Literal["threshold", "look-ahead"]


class Structure(Section):
    table: Path | None = None
    spans: tuple[Length, ...] = Field((12.0, 13.0), min_length=1, max_length=50)
    height: Length = 0.6
    width: Length = 0.1
    youngs_modulus: Positive = 30e9
    poisson_ratio: float = Field(0.2, ge=0, lt=0.5)
    density: Positive = 2000.0
    mesh: tuple[Annotated[int, Field(ge=4, le=2000)], Annotated[int, Field(ge=2, le=24)]] = (200, 6)
    support_stiffness: tuple[Positive, Positive] = (1e8, 1e7)
    rayleigh: tuple[NotNegative, NotNegative] = (0.002, 0.0001)

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        for key, field in type(self).model_fields.items():
            if self.table and key != "table" and getattr(self, key) != field.default:
                raise BadKey(key, "has no effect beside structure.table; remove one of them")
        if not any(self.rayleigh):
            raise BadKey("rayleigh", "an undamped bridge has no stationary record")
        return self


class Prior(Section):
    distribution: Literal["lognormal", "normal", "uniform"]
    mean: float | None = None
    cv: float | None = Field(None, gt=0, le=100)
    sd: Positive | None = None
    low: float | None = None
    high: float | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = {key for key, value in self if value is not None} - {"distribution"}
        if self.distribution == "uniform" and given != {"low", "high"}:
            raise ValueError("a uniform distribution takes low and high")
        if self.distribution != "uniform" and given not in ({"mean", "cv"}, {"mean", "sd"}):
            raise ValueError(f"a {self.distribution} distribution takes mean, and cv or sd")
        self.build()
        return self

    def build(self) -> Distribution:
        if self.mean is None:
            return Uniform(self.low or 0.0, self.high or 0.0)
        kind = Lognormal if self.distribution == "lognormal" else Normal
        return kind(self.mean, self.sd or abs(self.mean) * (self.cv or 0.0))


class Damage(Section):
    kind: str = ""
    support: int | None = Field(None, ge=1)
    between: Stretch | None = None
    A: Prior
    B: Prior

    @model_validator(mode="after")
    def _grows(self) -> Self:
        if self.A.build().from_normal(0) <= 0:
            raise BadKey("A", "the rate of deterioration must be positive")
        if abs(self.B.build().from_normal(0)) > 20:
            raise BadKey("B", "an exponent beyond 20 takes the damage out of all range")
        return self


class Capacity(Section):
    table: Path | None = None
    sections: tuple[Stretch, ...] | None = Field(None, min_length=1, max_length=100)
    combine: Literal["weakest", "sum"] = "weakest"


class Load(Section):
    location: Positive = 0.297
    scale: Positive = 0.0509


class Monitoring(Section):
    modes: int = Field(6, ge=1, le=60)
    sampling_rate: float = Field(200.0, gt=0, le=1e5)
    duration: float = Field(200.0, gt=0, le=1e6)
    noise: float = Field(0.02, ge=0, le=1e6)
    identification: Literal["ssi", "pyoma2"] = "ssi"

    @property
    def samples(self) -> int:
        return round(self.duration * self.sampling_rate)


class Layout(Section):
    name: str = ""
    count: int | None = Field(None, ge=1, le=500)
    positions: tuple[float, ...] | None = Field(None, min_length=1, max_length=500)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.count is None) == (self.positions is None):
            raise ValueError("a layout takes either count or positions")
        return self

    @property
    def sensors(self) -> int:
        return self.count or len(self.positions or ())

    @property
    def label(self) -> str:
        return self.name or f"{self.sensors} sensor{'s' * (self.sensors > 1)}"


class Updating(Section):
    method: Literal["mcmc", "laplace", "emcee", "weights"] = "mcmc"
    data: tuple[Literal["eigenvalues", "shapes", "curvatures"], ...] = Field(
        ("eigenvalues",), min_length=1
    )
    error: float = Field(0.02, ge=1e-4, le=1e9)
    samples: int | None = Field(None, ge=50, le=2**21)
    laplace_in: Literal["logarithms", "raw"] = "logarithms"

    @property
    def sample_count(self) -> int:
        return self.samples or (2**16 if self.method == "weights" else 2000)


class SurrogateForms(Section):
    eigenvalues: Literal["spline", "nearest", "polynomial"] = "spline"
    shapes: Literal["spline", "nearest"] = "spline"
    capacity: Literal["table", "polynomial"] = "table"
    step: Positive = 0.1
    degree: int = Field(4, ge=1, le=6)


class MonitoringCosts(Section):
    installation: NotNegative = 0.0
    per_sensor: NotNegative = 0.0
    per_year: NotNegative = 0.0
    renewal: NotNegative = 0.0
    renewal_per_sensor: NotNegative = 0.0
    renewal_interval: int | None = Field(None, ge=1)
    removal: NotNegative = 0.0

    @model_validator(mode="after")
    def _renewals_have_dates(self) -> Self:
        if (self.renewal or self.renewal_per_sensor) and self.renewal_interval is None:
            raise BadKey("renewal_interval", "is required with a cost of renewal")
        return self


class Costs(Section):
    failure: Positive
    repair: tuple[NotNegative, ...] = Field(min_length=1, max_length=100)
    discount_rate: float = Field(0.02, ge=0, lt=1)
    monitoring: MonitoringCosts = MonitoringCosts()

    @field_validator("repair", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @field_validator("repair")
    @classmethod
    def _each_once(cls, costs: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(costs)) < len(costs):
            raise ValueError("a repair cost is given twice")
        return costs


class PolicyLimits(Section):
    hazard_cap: float | None = Field(None, gt=0, le=1)


class Placement(Section):
    forbidden: tuple[Stretch, ...] = ()
    installed: tuple[float, ...] = ()
    spacing: NotNegative = 0.0
    budget: NotNegative | None = None
    most_sensors: int = Field(12, ge=1, le=100)
    shortlist: int = Field(6, ge=1, le=50)
    repair_cost: NotNegative | None = None
    policy: Policy = "look-ahead"


class Cluster(Section):
    partition: str | None = None
    account: str | None = None
    qos: str | None = None
    time: int = Field(60, ge=1, le=10**6)  # minutes, for each job
    memory: str | None = None  # for each job; by default 2G a CPU
    jobs: int = Field(16, ge=1, le=1000)
    cpus: int = Field(1, ge=1, le=1024)

    @field_validator("partition", "account", "qos")
    @classmethod
    def _one_line(cls, name: str | None) -> str | None:
        if name is not None and not (name and name.isprintable()):
            raise ValueError(f"a name is one line of text, not {name!r}")
        return name

    @field_validator("time", mode="before")
    @classmethod
    def _minutes(cls, time: Any) -> Any:
        if not isinstance(time, str) or time.isdecimal():
            return time
        if not (clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", time)):
            raise ValueError(f"give minutes, HH:MM:SS or D-HH:MM:SS, not {time!r}")
        days, hours, minutes, seconds = map(int, clock.groups("0"))
        return 1440 * days + 60 * hours + minutes + -(-seconds // 60)

    @field_validator("memory", mode="before")
    @classmethod
    def _with_unit(cls, memory: Any) -> str | None:
        if memory is None:
            return None
        if not (size := re.fullmatch(r"([1-9][0-9]*) ?([MGT])B?", str(memory).upper())):
            raise ValueError(
                f'give a whole number with its unit, as "4G" or "500M", not {memory!r}'
            )
        return "".join(size.groups())


class Study(Section):
    """A validated study. `load_study` makes one from a preset or a file."""

    format_version: int = Field(FORMAT_VERSION, ge=1)
    name: str = "study"
    seed: int = Field(1, ge=0, lt=2**63)
    years: int = Field(50, ge=1, le=LONGEST_LIFE)
    histories: int = Field(256, ge=1, le=100_000)
    estimator: Literal["importance", "crude"] = "importance"
    structure: Structure = Structure()
    damage: tuple[Damage, ...] = Field(min_length=1, max_length=3)
    capacity: Capacity = Capacity()
    load: Load = Load()
    monitoring: Monitoring = Monitoring()
    layouts: tuple[Layout, ...] = Field(min_length=1, max_length=100)
    updating: Updating = Updating()
    surrogate: SurrogateForms = SurrogateForms()
    costs: Costs
    policy: PolicyLimits = PolicyLimits()
    placement: Placement = Placement()
    cluster: Cluster = Cluster()

    @field_validator("format_version")
    @classmethod
    def _not_newer(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"{version} is newer than this femvoi reads; upgrade femvoi")
        return version

    @property
    def priors(self) -> list[Distribution]:
        return [prior.build() for entry in self.damage for prior in (entry.A, entry.B)]

    @property
    def parameter_names(self) -> list[str]:
        return [f"{letter}{k}" for k in range(1, len(self.damage) + 1) for letter in "AB"]
