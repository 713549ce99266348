"""When the bridge is inspected, what an inspection sees, and what it costs."""

from typing import Self

from pydantic import Field, model_validator

from femvoi.files.toml import Section
from femvoi.study.keys.values import EntryName, NotNegative


class InspectionPlan(Section):
    name: str = ""
    interval: int | None = Field(None, ge=1)
    alarm: float | None = Field(None, gt=0, le=1)
    after_shock: bool = False
    cv: NotNegative
    floor: NotNegative = 0.0
    cost: NotNegative = 0.0
    sees: tuple[EntryName, ...] | None = Field(None, min_length=1)
    delay: float = Field(0.0, ge=0, le=365)  # days
    required: bool = False

    @model_validator(mode="after")
    def _ever(self) -> Self:
        if not (self.interval or self.alarm or self.after_shock):
            raise ValueError("a plan needs interval, alarm or after_shock, or it never inspects")
        return self

    @property
    def label(self) -> str:
        occasions = (
            self.interval
            and ("every year" if self.interval == 1 else f"every {self.interval} years"),
            self.alarm and f"at a hazard of {self.alarm:g}",
            self.after_shock and "after a shock",
        )
        return self.name or " and ".join(words for words in occasions if isinstance(words, str))
