"""The structure, its capacity and its load."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from femvoi.distributions import Gumbel
from femvoi.files.toml import BadKey, Section
from femvoi.structure.bridge import FIXED, SLIDING
from femvoi.study.keys.values import Length, NotNegative, Positive, Stretch


def _replacing(
    section: type[Section], table: Any, new: tuple[str, ...], old: tuple[str, ...]
) -> Any:
    """`table` with the keys `old` emptied, if it has the keys `new`, which only count together.

    A key at its default contradicts nothing, as a stored study spells out every default.
    """
    if not isinstance(table, Mapping):
        return table
    given = [key for key in new if table.get(key) is not None]
    if not given:
        return {key: value for key, value in table.items() if key not in old or value is not None}
    for key in old:
        value = table.get(key)
        value = tuple(value) if isinstance(value, list) else value
        if value not in (None, section.model_fields[key].default):
            ways = f"either {' and '.join(new)}, or {' and '.join(old)}"
            raise BadKey(key, f"contradicts {given[0]}; give {ways}")
    for key in new:
        if key not in given:
            raise BadKey(key, f"is required with {given[0]}")
    return {**table, **dict.fromkeys(old)}


class Support(Section):
    horizontal: Positive | Literal["fixed", "sliding"]
    vertical: Positive | Literal["fixed"]

    @field_validator("horizontal", "vertical", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            ways = 'a spring above 0 in N/m, "fixed" or, if horizontal, "sliding"'
            raise ValueError(f"should be {ways}, not {value!r:.60}") from None

    def build(self) -> tuple[float, float]:
        springs: dict[float | str, float] = {"fixed": FIXED, "sliding": SLIDING}
        return (
            float(springs.get(self.horizontal, self.horizontal)),
            float(springs.get(self.vertical, self.vertical)),
        )


class Structure(Section):
    table: Path | None = None
    spans: tuple[Length, ...] = Field((12.0, 13.0), min_length=1, max_length=50)
    height: Length = 0.6
    width: Length | None = 0.1
    youngs_modulus: Positive = 30e9
    poisson_ratio: float = Field(0.2, ge=0, lt=0.5)
    density: Positive | None = 2000.0
    bending_stiffness: Positive | None = None
    mass_per_metre: Positive | None = None
    mesh: tuple[Annotated[int, Field(ge=4, le=2000)], Annotated[int, Field(ge=2, le=24)]] = (200, 6)
    support_stiffness: tuple[Positive, Positive] | None = (1e8, 1e7)
    supports: tuple[Support, ...] | None = None
    rayleigh: tuple[NotNegative, NotNegative] = (0.002, 0.0001)

    @model_validator(mode="before")
    @classmethod
    def _one_way(cls, table: Any) -> Any:
        table = _replacing(
            cls, table, ("bending_stiffness", "mass_per_metre"), ("width", "density")
        )
        return _replacing(cls, table, ("supports",), ("support_stiffness",))

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        for key, field in type(self).model_fields.items():
            if self.table and key != "table" and getattr(self, key) not in (None, field.default):
                raise BadKey(key, "has no effect beside structure.table; remove one of them")
        if not any(self.rayleigh):
            raise BadKey("rayleigh", "an undamped bridge has no stationary record")
        if self.supports is not None:
            if len(self.supports) != len(self.spans) + 1:
                counts = f"{len(self.spans) + 1} supports, not {len(self.supports)}"
                raise BadKey("supports", f"spans = {list(self.spans)} has {counts}")
            if all(support.horizontal == "sliding" for support in self.supports):
                raise BadKey("supports", "all are sliding, so nothing holds the deck; fix one")
        return self


class Capacity(Section):
    table: Path | None = None
    sections: tuple[Stretch, ...] | None = Field(None, min_length=1, max_length=100)
    combine: Literal["weakest", "sum"] = "weakest"
    fibre: Literal["top", "bottom"] = "top"
    loss: Literal["ratio", "linear"] = "ratio"


class Load(Section):
    location: Positive | None = 0.297
    scale: Positive | None = 0.0509
    beta: float | None = Field(None, gt=0, le=10)
    cv: float | None = Field(None, ge=1e-3, le=1)

    @model_validator(mode="before")
    @classmethod
    def _one_way(cls, table: Any) -> Any:
        return _replacing(cls, table, ("beta", "cv"), ("location", "scale"))

    def build(self) -> Gumbel:
        """The year's largest load, in units of the intact capacity."""
        if self.beta and self.cv:
            scale = self.cv * 6**0.5 / np.pi  # for a mean of 1
            unit = Gumbel(1 - np.euler_gamma * scale, scale)
            capacity = float(unit.from_normal(self.beta))
            return Gumbel(unit.location / capacity, unit.scale / capacity)
        assert self.location and self.scale
        return Gumbel(self.location, self.scale)
