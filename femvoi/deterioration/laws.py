"""Deterioration laws: the gradual damage D of one entry at each age, for given parameters."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Protocol

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.jit import kernel

NO_DAMAGE = -80.0  # ln D of an intact entry, and the negative of the largest ln D
_PROBES = np.geomspace(0.5, 500, 32)  # ages


class Law(Protocol):
    """Gradual deterioration, with parameters of these `names`."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def log_damage(self, parameters: Floats, ages: Floats) -> Floats:
        """ln D [age, point] for `parameters[parameter, point]`, in their precision."""


@dataclass(frozen=True)
class PowerLaw:
    """D = A t^B (Kamariotis et al., eq. 31). A rate below zero is no damage."""

    names: tuple[str, ...] = ("A", "B")

    def log_damage(self, parameters: Floats, ages: Floats) -> Floats:
        rates, exponents = parameters
        log_ages = np.log(np.maximum(ages, 1e-12), dtype=parameters.dtype)
        return _lines(np.log(np.maximum(rates, 1e-36)), np.ascontiguousarray(exponents), log_ages)


@kernel
def _lines(intercepts: Floats, slopes: Floats, x: Floats) -> Floats:
    """[x, line], within the range of ln D."""
    found = np.empty((len(x), len(slopes)), x.dtype)
    bounds = np.array([NO_DAMAGE, -NO_DAMAGE], x.dtype)
    low, high = bounds[0], bounds[1]
    for row in range(len(x)):
        own, at = found[row], x[row]
        for k in range(len(own)):
            value = at * slopes[k] + intercepts[k]
            own[k] = low if value < low else high if value > high else value
    return found


@dataclass(frozen=True)
class FunctionLaw:
    """A user's `function(times, **parameters)` on arrays that broadcast.

    Attributes:
        key: Its name in messages.
        outputs: A few of them. Caches so tell when a variable that the function reads has changed.
    """

    function: Callable[..., Any] = field(hash=False)
    names: tuple[str, ...]
    key: str = "law"
    outputs: bytes = field(default=b"", repr=False)

    def probed(self, parameters: Floats) -> "FunctionLaw":
        """With its `outputs` for `parameters[parameter, point]`, unless it fails on them."""
        try:
            return replace(self, outputs=self.log_damage(parameters, _PROBES).tobytes())
        except InputError:
            return self

    def check_signature(self) -> None:
        """Raises ValueError unless the function takes the times and exactly these parameters."""
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # a compiled function does not tell
            return
        try:
            signature.bind(None, **dict.fromkeys(self.names))
        except TypeError as error:
            call = ", ".join(["times", *self.names])
            raise ValueError(f"the law cannot be called with ({call}): {error}") from None

    def log_damage(self, parameters: Floats, ages: Floats) -> Floats:
        named = dict(zip(self.names, parameters.astype(float), strict=True))
        shape, times = (len(ages), parameters.shape[1]), np.maximum(ages, 0.0)[:, None]
        try:
            with np.errstate(all="ignore"):
                given = self.function(np.broadcast_to(times, shape).copy(), **named)
        except InputError:
            raise
        except Exception as error:
            fault = f"raised {type(error).__name__}: {error}"
            raise InputError(f"{self.key}: {fault} (its arguments are NumPy arrays)") from error
        damage = np.asarray(given if isinstance(given, np.ndarray | Real) else None)
        if damage.dtype.kind not in "fiub":
            raise InputError(f"{self.key}: must return numbers in an array, not {given!r:.60}")
        if damage.shape != shape:
            raise InputError(
                f"{self.key}: returned the shape {damage.shape} for times of the shape {shape};"
                " it must give one damage for each time, by NumPy's broadcasting"
            )
        if not (damage >= 0).all():
            age, point = np.argwhere(~(damage >= 0))[0]
            own = zip(self.names, parameters[:, point], strict=True)
            values = "".join(f", {name} = {value:.4g}" for name, value in own)
            fault = "NaN" if np.isnan(damage[age, point]) else "negative damage"
            raise InputError(f"{self.key}: gives {fault} for times = {ages[age]:g}{values}")
        bounds = np.exp([NO_DAMAGE, -NO_DAMAGE])
        return np.log(np.clip(damage, *bounds)).astype(parameters.dtype)
