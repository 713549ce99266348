"""The sensors, their records, and how these are learned from."""

from typing import Literal, Self

from pydantic import Field, model_validator

from femvoi.files.toml import BadKey, Section
from femvoi.study.keys.costs import LayoutCosts
from femvoi.study.keys.discrepancy import Assumptions
from femvoi.study.keys.gauges import GaugeSite
from femvoi.study.keys.values import Positive

_USUAL_NOISE = 0.02


class Monitoring(Section):
    modes: int = Field(6, ge=1, le=60)
    sampling_rate: float = Field(200.0, gt=0, le=1e5)
    duration: float = Field(200.0, gt=0, le=1e6)
    noise: float = Field(_USUAL_NOISE, ge=0, le=1e6)
    noise_density: float | None = Field(None, ge=0, le=1e3)
    ambient: float | None = Field(None, ge=1e-9, le=1e3)
    identification: Literal["ssi", "pyoma2"] = "ssi"
    records_a_year: int = Field(1, ge=1, le=366)
    sensor_failure: float = Field(0.0, ge=0, le=1)
    service_interval: int | None = Field(None, ge=1)

    @model_validator(mode="after")
    def _one_kind_of_noise(self) -> Self:
        if self.noise_density is not None and self.ambient is None:
            raise BadKey("ambient", "is required beside noise_density: the deck's RMS in m/s²")
        # A stored study spells out the default, so only another value is a contradiction.
        if self.ambient is not None and self.noise != _USUAL_NOISE:
            raise BadKey("noise", "has no effect beside noise_density and ambient; remove it")
        return self

    @property
    def samples(self) -> int:
        return round(self.duration * self.sampling_rate)


class Layout(Section):
    name: str = ""
    count: int | None = Field(None, ge=1, le=500)
    positions: tuple[float, ...] | None = Field(None, min_length=1, max_length=500)
    noise_density: float | None = Field(None, ge=0, le=1e3)
    gauges: tuple[GaugeSite, ...] = Field((), max_length=50)
    costs: LayoutCosts | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.count and self.positions) or not self.sensors:
            raise ValueError("a layout takes either count or positions, or gauges, or both kinds")
        if self.noise_density is not None and not self.accelerometers:
            raise BadKey("noise_density", "belongs to accelerometers, and this layout has none")
        return self

    @property
    def sensors(self) -> int:
        return self.accelerometers + len(self.gauges)

    @property
    def accelerometers(self) -> int:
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
    likelihood: Literal["discrepancy", "independent"] | None = None
    assumes: Assumptions | None = None

    @model_validator(mode="after")
    def _one_belief(self) -> Self:
        if self.assumes is not None and self.likelihood == "independent":
            raise BadKey("assumes", 'has no effect beside likelihood = "independent"; remove one')
        return self


class SurrogateForms(Section):
    eigenvalues: Literal["spline", "nearest", "polynomial"] = "spline"
    shapes: Literal["spline", "nearest"] = "spline"
    capacity: Literal["table", "polynomial"] = "table"
    step: Positive = 0.1
    degree: int = Field(4, ge=1, le=6)
