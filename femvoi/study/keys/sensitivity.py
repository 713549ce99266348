"""How far each guessed input may be off."""

from typing import Annotated

from pydantic import AfterValidator, Field

from femvoi.files.toml import Section


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"a range runs from low to high, not {list(ends)}")
    return ends


Factor = Annotated[float, Field(ge=1e-3, le=1e3)]
Factors = Annotated[tuple[Factor, Factor], AfterValidator(_rising)]
Rate = Annotated[float, Field(ge=0, lt=1)]


class Ranges(Section):
    """Factors on the study's values, but for the discount rate, which may be zero."""

    load: Factors = (0.9, 1.1)
    A: Factors = (0.5, 2.0)
    B: Factors = (0.9, 1.1)
    shock_rate: Factors = (0.5, 2.0)
    shock_size: Factors = (0.7, 1.4)
    failure: Factors = (0.5, 2.0)
    repair: Factors = (0.5, 2.0)
    actions: Factors = (0.5, 2.0)
    sensor_price: Factors = (0.5, 2.0)
    inspection_price: Factors = (0.5, 2.0)
    model_error: Factors = (0.5, 2.0)
    sensor_error: Factors = (0.5, 2.0)
    inspection_error: Factors = (0.5, 2.0)
    discount_rate: Annotated[tuple[Rate, Rate], AfterValidator(_rising)] | None = None
