"""Kinds of gauge, and where a layout has them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from femvoi.files.toml import BadKey, Section
from femvoi.study.keys.values import EntryName, NotNegative, Positive

ACCELEROMETER = "accelerometer"  # the kind of sensor that is no gauge
_WIDEST = 1e6  # a bias in scatters; beyond it, the filter's variances lose their digits

Size = Annotated[float, Field(ge=0, le=1e3)]


class GaugeSlope(Section):
    mean: float = Field(0.0, ge=-1e3, le=1e3)
    sd: Size = 0.0


class GaugeKind(Section):
    reads: Literal["deflection", "tilt", "strain", "damage"]
    fibre: Literal["top", "bottom"] | None = None
    load: Positive | None = None
    floor: Size | None = None
    bias: Size = 0.0
    drift: Size
    scatter: float = Field(ge=1e-12, le=1e3)
    slope: GaugeSlope = GaugeSlope()
    price: NotNegative = 0.0
    per_year: NotNegative = 0.0
    renewal: NotNegative = 0.0

    @model_validator(mode="after")
    def _keys_of_its_reading(self) -> Self:
        if self.reads == "strain" and self.fibre is None:
            raise BadKey("fibre", 'is required for a strain: "top" or "bottom"')
        if self.reads != "strain" and self.fibre is not None:
            raise BadKey("fibre", f"belongs to a strain, not to {self.reads}")
        if self.reads == "damage" and self.load is not None:
            raise BadKey("load", "has no effect on a gauge that reads the damage itself")
        if self.reads != "damage" and self.floor is not None:
            raise BadKey("floor", f'belongs to reads = "damage", not to {self.reads}')
        if max(self.bias, self.drift, self.slope.sd) > _WIDEST * self.scatter:
            raise BadKey("scatter", "is less than a millionth of another error; check the units")
        return self


class GaugeSite(Section):
    kind: str
    position: float | None = None
    entry: EntryName | None = None
