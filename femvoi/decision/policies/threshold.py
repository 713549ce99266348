"""The paper's policy: repair before the first year whose believed hazard reaches a threshold.

It takes no other action. All thresholds are valued in one pass over the lives, and the best is
chosen afterwards (Kamariotis et al., eqs. 25 to 28).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.decision.lives import Codes, Lives, decoded
from femvoi.decision.problem import REPAIRED, Decision
from femvoi.decision.totals import (
    FAILURES,
    INSPECTIONS,
    LOSSES,
    REPAIRS,
    UNTAKEN,
    empty_totals,
    inspection_costs,
    waiting_of,
)
from femvoi.jit import kernel

_A_DECADE = 40


class Threshold:
    name = "threshold"
    learns = False
    reads_damage = False

    def fit(self, decision: Decision, today: Lives, new: Lives) -> "Thresholds":
        return Thresholds(replace(decision, repair=0.0))


@dataclass(frozen=True)
class Thresholds:
    """The rule at every threshold. It does not depend on the cost of the repair."""

    decision: Decision

    @cached_property
    def settings(self) -> Floats:
        """Even steps in the logarithm, from below any hazard up to the cap, or to no repair."""
        cap, lowest = self.decision.cap, max(self.decision.intact_rates[0], 1e-12)
        decades = max(np.log10(4 * min(cap, 1.0) / lowest), 1)
        steps = np.arange(-int(decades * _A_DECADE), 0)
        return np.append(min(cap, 1.0) * 10 ** (steps / _A_DECADE), cap)

    def totals(self, today: Lives, new: Lives) -> Floats:
        first = self._totals(today, self.decision.earliest)
        return np.concatenate([first, self._totals(new, 1)], 1) if self.decision.renews else first

    def plans(self, lives: Lives, setting: int = 0, years_left: int | None = None) -> Ints:
        earliest = 1 if years_left else self.decision.earliest
        return repairs_at(
            lives.believed.hazards[:, :years_left] >= self.settings[setting], earliest
        )

    def _totals(self, lives: Lives, earliest: int) -> Floats:
        stage = self.decision.stage()
        steps = empty_totals(stage, lives, len(self.settings) + 1)
        ending, lasting = inspection_costs(stage, lives, self.decision.renews)
        facts = waiting_of(lives), lives.rates, lives.weights, ending
        _add_steps(lives.believed.forecast, self.settings, earliest, *facts, steps)
        totals, worth = steps[:, :-1], stage.discount ** np.arange(self.decision.years)
        totals[LOSSES] = totals[FAILURES] * (worth * stage.discount * self.decision.failure)
        totals[INSPECTIONS] = totals[INSPECTIONS] * worth + lasting
        totals[UNTAKEN::3] = totals[REPAIRS]
        return totals


def repairs_at(wanted: np.ndarray, earliest: int) -> Ints:
    """The plans that repair in the first year from `earliest` on which is `wanted[life, year]`."""
    allowed = wanted & (np.arange(wanted.shape[1]) >= earliest)
    return np.where(np.logical_or.accumulate(allowed, axis=1), REPAIRED, 0).astype(np.int8)


@kernel
def _add_steps(
    forecast: Codes,
    thresholds: Floats,
    earliest: int,
    waiting: Codes,
    rates: Floats,
    weights: Floats,
    inspections: Floats,
    steps: Floats,
) -> None:
    """A life is unrepaired at all thresholds from some one on, so it adds a step there."""
    years = rates.shape[2]
    for life in range(len(weights)):
        passed, weight, standing = 0, weights[life], weights[life]
        believed = forecast[life % len(forecast)]
        for year in range(years):
            if inspections.size:
                visits = inspections[life, 0, year] + inspections[life, 1, year]
                steps[INSPECTIONS, passed, year] += weight * visits
            failing = standing * rates[life, 0, year]
            standing -= failing
            if waiting.size and waiting[life, year, 0]:  # the bridge stays open meanwhile
                steps[FAILURES, passed, year] += failing * decoded(waiting[life, year, 0])
                failing *= 1 - decoded(waiting[life, year, 0])
            before, hazard = passed, decoded(believed[year, 0, 0])
            while year >= earliest and passed < len(thresholds) and thresholds[passed] <= hazard:
                passed += 1
            if passed > before:
                steps[REPAIRS, before, year] += weight
                steps[REPAIRS, passed, year] -= weight
            steps[FAILURES, passed, year] += failing
    for what in (FAILURES, REPAIRS, INSPECTIONS):
        for row in range(1, len(thresholds)):
            for year in range(years):
                steps[what, row, year] += steps[what, row - 1, year]
