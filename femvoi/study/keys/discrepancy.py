"""How the bridge differs from its model, and its weather."""

from typing import Annotated

from pydantic import Field

from femvoi.files.toml import Section
from femvoi.sensing.discrepancy import Climate

# Shares, not percentages. Beyond these, an error is no longer small enough to be linear.
Share = Annotated[float, Field(ge=0, le=0.5)]
Correlation = Annotated[float, Field(ge=0, le=1)]


class Discrepancy(Section):
    bias: Share = 0.0
    drift: Share = 0.0
    scatter: Share = 0.0
    correlation: Correlation = 0.0
    shape_bias: Share = 0.0
    shape_drift: Share = 0.0
    shape_scatter: Share = 0.0


class Assumptions(Section):
    """The discrepancy that the monitor assumes. A key that is left out has its true value."""

    bias: Share | None = None
    drift: Share | None = None
    scatter: Share | None = None
    correlation: Correlation | None = None
    shape_bias: Share | None = None
    shape_drift: Share | None = None
    shape_scatter: Share | None = None


class Slope(Section):
    mean: float = Field(0.0, ge=-0.05, le=0.05)
    sd: float = Field(0.0, ge=0, le=0.05)


class Temperature(Section):
    mean: float = Field(10.0, ge=-60, le=60)
    swing: float = Field(0.0, ge=-60, le=60)
    sd: float = Field(0.0, ge=0, le=30)
    slope: Slope = Slope()
    frost: Slope = Slope()
    measured: bool = True

    def build(self) -> Climate:
        slope, frost = ((each.mean, each.sd) for each in (self.slope, self.frost))
        return Climate(self.mean, self.swing, self.sd, slope, frost, self.measured)
