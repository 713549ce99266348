"""A batch of lives as policies are valued on it: the true hazards, and what was believed.

Observations do not depend on actions: each life is simulated as if nothing were ever done, with a
hazard for every condition that actions can bring about. So any policy and any costs can be valued
on the same stored lives.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from femvoi.arrays import Bools, Floats, Ints
from femvoi.deterioration.growth import Paths
from femvoi.jit import inline, kernel
from femvoi.reliability.hazard import failure_curves, hazard, knots
from femvoi.reliability.risk import Risk

# Positive numbers in 16 bits, to 0.05%: six bits of a float32's exponent and ten of its mantissa.
Codes: TypeAlias = NDArray[np.uint16]
_RANGE = 2.0**-44, 2.0**20 * 0.999
_FIRST = (127 - 44) << 10
_LOG_MANTISSAS = np.log1p(np.arange(1024) / 1024).astype(np.float32)


def encode(values: Floats) -> Codes:
    bits = np.clip(values, *_RANGE, dtype=np.float32).view(np.uint32)
    return (((bits + 2**12) >> 13) - _FIRST).astype(np.uint16)


def decode(codes: Codes) -> Floats:
    return ((codes.astype(np.uint32) + _FIRST) << 13).view(np.float32)


@inline
def decoded(code: np.uint16) -> float:
    return np.int32((np.int32(code) + _FIRST) << 13).view(np.float32)  # type: ignore[return-value]


@inline
def log_of(code: np.uint16) -> np.float32:
    """The logarithm of the `decoded` number."""
    exponent = np.float32((np.int32(code) >> 10) - 44)
    return exponent * np.float32(0.6931471805599453) + _LOG_MANTISSAS[code & 1023]


@dataclass(frozen=True, eq=False)
class Beliefs:
    """What one strategy believes at the end of each year from 0. A part that is absent is empty.

    Attributes:
        forecast: [life, year, condition, knot]: the probability of failing first in each of the
            `knots` years, given survival until now.
        damage: [life, year, mean or standard deviation, entry].
        inspected: [life, year, observations that have a schedule].
        waiting: [life, year, 1 + condition]: the share of the year that passes after an event until
            an inspection reports, and the hazards that are believed meanwhile.
    """

    forecast: Codes
    damage: Codes
    inspected: Bools
    waiting: Codes

    @classmethod
    def of(cls, forecast: Codes, damage: Codes | None = None) -> "Beliefs":
        """Beliefs that no inspection informs."""
        none = np.empty((*forecast.shape[:2], 0), np.uint16)
        return cls(forecast, none[..., None] if damage is None else damage, none.astype(bool), none)

    @classmethod
    def from_curves(cls, curves: Floats) -> "Beliefs":
        """From failure `curves[life, year or 1, condition, later year]` that count from time 0."""
        years = curves.shape[-1]
        curves = np.broadcast_to(curves[:, :years], (len(curves), years, *curves.shape[2:]))
        standing = 1 - np.sum(curves * np.tri(years, k=-1)[:, None], axis=-1, keepdims=True)
        ahead = np.take_along_axis(curves, knots(years)[None, :, None], axis=-1)
        return cls.of(encode(ahead / np.maximum(standing, np.maximum(ahead, 1e-30))))

    @staticmethod
    def joined(several: Sequence["Beliefs"]) -> "Beliefs":
        """Without the damage if any lacks it, as lives of an older run do."""
        if not all(one.damage.size for one in several):
            several = [replace(one, damage=one.damage[:, :, :0, :0]) for one in several]
        return Beliefs(
            *map(np.concatenate, zip(*(one.arrays.values() for one in several), strict=True))
        )

    def __getitem__(self, lives: slice | Ints) -> "Beliefs":
        return Beliefs(*(array[lives] for array in self.arrays.values()))

    @property
    def arrays(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def hazards(self) -> Floats:
        """[life, year]: of the coming year, if nothing is done (Kamariotis et al., eq. 19)."""
        return decode(self.forecast[:, :, 0, 0])


@dataclass(frozen=True, eq=False)
class Lives:
    """True hazards `rates[life, condition, year]`, with weights that turn them into the prior.

    Attributes:
        beliefs: Those of each life, or one that all share. None if the policy reads the truth.
        inspections: [life, planned or by alarm, year]: what they cost, if there are any.
    """

    rates: Floats
    weights: Floats
    beliefs: Beliefs | None = None
    inspections: Floats | None = None

    @staticmethod
    def joined(several: Sequence["Lives"]) -> "Lives":
        if len(several) == 1:
            return several[0]
        beliefs = [one.beliefs for one in several if one.beliefs]
        inspections = [one.inspections for one in several if one.inspections is not None]
        return Lives(
            np.concatenate([one.rates for one in several]),
            np.concatenate([one.weights for one in several]),
            Beliefs.joined(beliefs) if beliefs else None,
            np.concatenate(inspections) if inspections else None,
        )

    def __len__(self) -> int:
        return len(self.weights)

    def spread(self, most: int) -> "Lives":
        """At most so many of them, evenly picked."""
        if len(self) <= most:
            return self
        # Lives in a row are stratified, so an irrational step keeps every stratum.
        own = np.sort(np.argsort(np.arange(len(self)) * (5**0.5 - 1) / 2 % 1)[:most])
        shared = self.beliefs is None or len(self.beliefs.forecast) < len(self)
        beliefs = self.beliefs if shared else self.believed[own]
        inspections = None if self.inspections is None else self.inspections[own]
        return Lives(self.rates[own], self.weights[own], beliefs, inspections)

    @property
    def believed(self) -> Beliefs:
        assert self.beliefs is not None, "this policy decides from beliefs"
        return self.beliefs

    @cached_property
    def total_curves(self) -> Floats:
        """[condition, year]: the weighted sum of the failure curves."""
        return _weighted_curves(self.rates, self.weights)

    def as_believed(self) -> "Lives":
        """With each year's believed hazard for the true one, which has far less variance."""
        if self.beliefs is None or len(self.beliefs.forecast) < len(self):
            return self
        return replace(self, rates=np.ascontiguousarray(decode(self.beliefs.forecast[..., 0]).mT))

    def uninformed(self, prior: Beliefs | None, pooled: bool) -> "Lives":
        """With the `prior`'s beliefs. If `pooled`, one life of their mean curve stands for all."""
        if not pooled:
            return Lives(self.rates, self.weights, prior)
        weight = self.weights.sum(keepdims=True)
        return Lives(hazard(self.total_curves / weight).astype(np.float32)[None], weight, prior)


def informed(risk: Risk, paths: Paths, rates: Floats, damage: bool = False) -> Lives:
    """The lives of an owner who knows the parameters, and each event's damage as it comes.

    The beliefs hold the `damage` only on request.
    """
    growth, targets = risk.deterioration, knots(risk.years)
    forecast = np.empty((len(paths), risk.years, rates.shape[1], targets.shape[1]), np.uint16)
    if paths.sudden is None:
        _fill_forecast(rates, targets, forecast)
    else:
        sudden = growth.sudden_at(paths.sudden, np.arange(float(risk.years)))
        assert sudden is not None
        parameters, ones = paths.parameters[:, None].astype(np.float32), np.ones((len(paths), 1))
        for year in range(risk.years):
            belief = risk.belief(year, parameters, ones, sudden[:, None, year])
            forecast[:, year] = encode(belief.forecast)
    known = None
    if damage:
        means = growth.damage_of(paths, np.arange(float(risk.years)))
        known = encode(np.stack([means, np.zeros_like(means)], axis=2))
    return Lives(rates, paths.weights, Beliefs.of(forecast, known))


def prior_beliefs(risk: Risk, rates: Floats, paths: Paths) -> Beliefs:
    """One life's beliefs without data, from the prior's `rates[condition, year]` and `paths`."""
    forecast = Beliefs.from_curves(failure_curves(rates)[None, None]).forecast
    damage = np.minimum(risk.deterioration.damage_of(paths, np.arange(float(risk.years))), 1e6)
    mean = np.average(damage, axis=0, weights=paths.weights)
    sd = np.sqrt(np.average((damage - mean) ** 2, axis=0, weights=paths.weights))
    return Beliefs.of(forecast, encode(np.stack([mean, sd], axis=1)[None]))


@kernel
def _weighted_curves(rates: Floats, weights: Floats) -> Floats:
    total: Floats = np.zeros(rates.shape[1:])
    for life in range(len(weights)):
        for c in range(len(total)):
            standing = weights[life]
            for year in range(total.shape[1]):
                total[c, year] += standing * rates[life, c, year]
                standing *= 1 - rates[life, c, year]
    return total


@kernel
def _fill_forecast(rates: Floats, targets: Ints, forecast: Codes) -> None:
    """The forecasts of one who knows the `rates[life, condition, year]`."""
    years = len(targets)
    standing = np.empty(years)
    for life in range(len(rates)):
        for c in range(rates.shape[1]):
            own, lasting = rates[life, c], 1.0
            for year in range(years):
                standing[year] = lasting
                lasting = max(lasting * max(1 - own[year], 1e-4), 1e-300)
            for year in range(years):
                scale = 1 / standing[year]
                for k in range(targets.shape[1]):
                    value = max(
                        own[targets[year, k]] * standing[targets[year, k]] * scale, _RANGE[0]
                    )
                    bits = np.float32(value).view(np.int32)
                    forecast[life, year, c, k] = ((bits + 2**12) >> 13) - _FIRST
