"""What the owner may do, beside the whole repair."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from femvoi.decision.actions import REPAIR, Action
from femvoi.files.toml import BadKey, Section
from femvoi.study.keys.values import EntryName, NotNegative

MOST_ACTIONS = 6
MOST_STATES = 32
DAYS = 365  # of a year

Factor = Annotated[float, Field(ge=1e-3, le=1e3)]


class ActionKeys(Section):
    name: str = Field(min_length=1)
    cost: NotNegative | None = None
    cost_a_year: NotNegative | None = None
    cost_a_day: NotNegative | None = None
    removes: tuple[EntryName, ...] = ()
    load: float = Field(1.0, ge=0, le=1e3)
    capacity: Factor = 1.0
    failure: NotNegative | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.name == REPAIR:
            raise BadKey("name", f"'{REPAIR}' is the whole repair of costs.repair; choose another")
        if self.cost_a_year is not None and self.cost_a_day is not None:
            raise BadKey("cost_a_day", "says the same as cost_a_year; remove one of them")
        if self.cost is None and self.yearly is None:
            raise BadKey("cost", "is required, or else cost_a_year or cost_a_day")
        if self.removes and self.yearly is not None:
            cause = "is for good, but an action with a cost by the year or day may be lifted"
            raise BadKey("removes", f"{cause}; give its present value as cost")
        if not self.removes and self.load == self.capacity and self.failure is None:
            raise ValueError("an action needs an effect: removes, load, capacity or failure")
        return self

    @property
    def yearly(self) -> float | None:
        return self.cost_a_year if self.cost_a_day is None else DAYS * self.cost_a_day

    def build(self, removes: Iterable[int]) -> Action:
        factor = self.capacity / max(self.load, 1e-6)
        return Action(
            self.name, self.cost or 0.0, self.yearly, frozenset(removes), factor, self.failure
        )
