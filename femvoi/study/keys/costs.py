"""What things cost, and what the owner accepts."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from femvoi.files.toml import BadKey, Section
from femvoi.study.keys.values import NotNegative, Policy, Positive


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


class LayoutCosts(Section):
    """One layout's own prices. Any that is left out is that of `[costs.monitoring]`."""

    installation: NotNegative | None = None
    per_sensor: NotNegative | None = None
    per_year: NotNegative | None = None
    renewal: NotNegative | None = None
    renewal_per_sensor: NotNegative | None = None
    renewal_interval: int | None = Field(None, ge=1)
    removal: NotNegative | None = None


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
    least_beta: float | None = Field(None, ge=0, le=8)
    after_repair: Literal["safe", "new"] = "safe"
    after_event: Literal["year's end", "at once"] = "year's end"
    compare: tuple[Policy, ...] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.hazard_cap is not None and self.least_beta is not None:
            raise BadKey("least_beta", "says the same as policy.hazard_cap; remove one of them")
        if self.compare and len(set(self.compare)) < len(self.compare):
            raise BadKey("compare", "names a policy twice")
        return self

    @property
    def cap(self) -> float | None:
        """The highest acceptable yearly hazard."""
        if self.least_beta is None:
            return self.hazard_cap
        return math.erfc(self.least_beta / math.sqrt(2)) / 2
