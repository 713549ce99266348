"""The likelihood of inspections, which see each entry's D + floor with a lognormal error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.inference.observations import DamageAt, Factors, Observations, normal_factors

NOTHING_SEEN = -69.0  # ln D of no damage at all, so that two such agree
_SHARPEST = 1e-3  # no sampler could weigh an exact result


@dataclass(frozen=True, eq=False)
class Inspection:
    """One result. `logs[entry]` is the logarithm of what was seen, or NaN for an unseen entry."""

    time: float
    logs: Floats
    cv: float
    floor: float = 0.0


@dataclass(frozen=True, eq=False)
class Findings(Observations):
    """The results `logs[life, record, entry]`, with each record's `sds` and `floors`.

    An entry that a record does not see is NaN in every life.
    """

    logs: Floats
    sds: Floats
    floors: Floats

    @classmethod
    def of(cls, inspections: Sequence[Inspection]) -> "Findings":
        """For one bridge, from results by rising time."""
        rows = ((one.time, one.logs, log_sd(one.cv), one.floor) for one in inspections)
        times, logs, sds, floors = map(np.array, zip(*rows, strict=True))
        return cls(times, logs[None], sds, floors)

    def errors(self, lives: Ints, record: int, log_damage: Floats) -> Floats:
        """Standardised residuals [life, point, entry] at `log_damage[life, point, column]`."""
        seen = self.logs[lives % len(self.logs), record, None]
        model = visible(log_damage[..., : seen.shape[-1]], self.floors[record])
        return (seen - model) / self.sds[record]

    def log_likelihoods(
        self, lives: Ints, records: Ints, paths: Floats, states: Floats, made: Bools | None = None
    ) -> Floats:
        total = np.zeros(paths.shape[:2])
        for k, record in enumerate(records):
            own = slice(None) if made is None else np.flatnonzero(made[:, k])
            errors = self.errors(lives[own], record, paths[own, :, k])
            for entry in np.flatnonzero(np.isfinite(self.logs[0, record])):
                total[own] -= 0.5 * errors[..., entry] ** 2
        return total

    def factors(self, damage_at: DamageAt) -> Factors:
        def of_record(record: int) -> tuple[Floats, Floats]:
            seen, sd = np.flatnonzero(np.isfinite(self.logs[0, record])), self.sds[record]
            log_damage = damage_at(self.times[record : record + 1])[0]
            model = visible(log_damage[:, seen], self.floors[record])
            centre = model[:64].mean(axis=0)  # spares single precision
            data = self.logs[:, record, seen] - centre
            return normal_factors(data / sd, (model - centre) / sd)

        return of_record


def log_sd(cv: float) -> float:
    """The standard deviation of the logarithm of a lognormal error."""
    return max(float(np.sqrt(np.log1p(cv**2))), _SHARPEST)


def visible(log_damage: Floats, floor: float) -> Floats:
    """ln(D + floor)."""
    if floor:
        return np.log(np.exp(log_damage) + float(floor))
    return np.maximum(log_damage, NOTHING_SEEN)
