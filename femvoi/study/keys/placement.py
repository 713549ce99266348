"""The rules of a search for a layout."""

from pydantic import Field

from femvoi.files.toml import Section
from femvoi.study.keys.gauges import ACCELEROMETER
from femvoi.study.keys.values import NotNegative, Policy, Stretch


class Placement(Section):
    kinds: tuple[str, ...] = Field((ACCELEROMETER,), min_length=1, max_length=6)
    forbidden: tuple[Stretch, ...] = ()
    installed: tuple[float, ...] = ()
    spacing: NotNegative = 0.0
    budget: NotNegative | None = None
    most_sensors: int = Field(12, ge=1, le=100)
    shortlist: int = Field(3, ge=1, le=50)
    repair_cost: NotNegative | None = None
    policy: Policy | None = None  # by default, each layout's best of policy.compare
