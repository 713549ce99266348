"""The model file of `femvoi forecast`. Every setting that it leaves out is estimated."""

from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from femvoi.companions.forecasting.cycles import CalendarPeriod, Period
from femvoi.companions.forecasting.dynamic_linear import Combination
from femvoi.companions.forecasting.initial_information import Mixture, fit_mixture, quasi_normal
from femvoi.distributions import Lognormal, Normal
from femvoi.files.toml import BadKey, Section, read_toml, validate
from femvoi.inference.changes import FALSE_ALARMS

_FORMS: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean", "sd")],
    "lognormal": [("mean", "sd"), ("log_mean", "log_sd")],
    "mixture": [("weights", "means", "sds"), ("values", "parts")],
}


class InitialSection(Section):
    distribution: Literal["normal", "lognormal", "mixture"] = "normal"
    mean: float | None = None
    sd: PositiveFloat | None = None
    log_mean: float | None = Field(None, ge=-100, le=100)
    log_sd: float | None = Field(None, gt=0, le=10)
    weights: tuple[PositiveFloat, ...] = ()
    means: tuple[float, ...] = ()
    sds: tuple[PositiveFloat, ...] = ()
    values: tuple[float, ...] = ()
    parts: int = Field(0, ge=1, le=10)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = _FORMS[self.distribution]
        if self.model_fields_set - {"distribution"} not in map(set, forms):
            listed = ", or ".join(" and ".join(form) for form in forms)
            raise ValueError(f"a {self.distribution} distribution takes {listed}")
        if len(self.means) != len(self.sds):
            raise BadKey("sds", "must be as many as the means")
        self.as_mixture()
        return self

    def as_mixture(self) -> Mixture:
        if "values" in self.model_fields_set:
            return fit_mixture(self.values, self.parts)
        if self.log_mean is not None and self.log_sd is not None:
            mean = float(np.exp(self.log_mean + self.log_sd**2 / 2))
            sd = mean * float(np.expm1(self.log_sd**2)) ** 0.5
        elif self.mean is not None and self.sd is not None:
            mean, sd = self.mean, self.sd
        else:
            return Mixture(tuple(map(Normal, self.means, self.sds)), self.weights)
        is_normal = self.distribution == "normal"
        return Mixture((Normal(mean, sd) if is_normal else quasi_normal(Lognormal(mean, sd)),))


class OutliersSection(Section):
    threshold: float = Field(0.15, ge=0, lt=1)
    spread: float = Field(3.0, gt=1)
    run: int = Field(3, ge=2)


class MomentsSection(Section):
    mean: float
    sd: float = Field(ge=0)


class ReliabilitySection(Section):
    resistance: MomentsSection
    dead_loads: tuple[MomentsSection, ...] = ()
    factor: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _uncertain(self) -> Self:
        if not any(term.sd for term in (self.resistance, *self.dead_loads)):
            raise BadKey("resistance.sd", "must be above zero, unless a dead load's is")
        return self

    @property
    def capacity(self) -> Normal:
        """What the dead loads leave of the resistance (Fan and Liu, eq. 37)."""
        mean = self.resistance.mean - sum(load.mean for load in self.dead_loads)
        return Normal(mean, sum(term.sd**2 for term in (self.resistance, *self.dead_loads)) ** 0.5)


class ForecastModel(Section):
    variance: PositiveFloat | None = None
    discount: float | None = Field(None, gt=0, le=1)
    drift: float | None = None
    step: PositiveFloat | None = None
    periods: tuple[Period, ...] | None = None
    combination: Combination = "mixture"
    band: float = Field(0.9, gt=0, lt=1)
    false_alarms: float = Field(FALSE_ALARMS, gt=0, le=12)
    initial: tuple[InitialSection, ...] = ()
    outliers: OutliersSection = OutliersSection()
    reliability: ReliabilitySection | None = None

    @field_validator("periods", mode="before")
    @classmethod
    def _named_or_positive(cls, periods: Any) -> Any:
        for period in periods if isinstance(periods, list | tuple) else ():
            try:
                known = period in get_args(CalendarPeriod) or 0 < float(period) < np.inf
            except (TypeError, ValueError):
                known = False
            if not known:
                raise ValueError(f"give day, week, year or a length of time, not {period!r}")
        return periods


def load_forecast_model(path: str | Path) -> ForecastModel:
    """The model for `forecast` in the TOML file `path`. A bad one raises `InputError`."""
    return validate(ForecastModel, read_toml(Path(path)), path)
