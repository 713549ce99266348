"""The best decision without information, and with perfect information: the two ends of any VoI."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.decision import stopping
from femvoi.decision.lives import Lives
from femvoi.decision.planning import best_plans
from femvoi.decision.policies.policy import Decide, Rule, Sequential
from femvoi.decision.problem import REPAIRED, Decision, Stage
from femvoi.decision.quadrature import Quadrature
from femvoi.decision.renewal import Outcomes, outcomes_of, yearly_failures
from femvoi.decision.totals import REPAIRS

Knowledge = Literal["parameters", "parameters and events as they come", "foresight of events"]
Bridges = tuple[Lives, Lives]  # today's bridge, and the one that a repair starts


class Clairvoyant(Sequential):
    """The best plan for each life's true hazards."""

    name = "perfect information"

    def decider(self, stage: Stage, lives: Lives) -> Decide:
        return partial(_best_for_each, stage)


class Uninformed(Sequential):
    """One plan for all lives: the best for the one life that it is fitted on."""

    name = "no information"

    def decider(self, stage: Stage, lives: Lives) -> Decide:
        return partial(_same_for_all, best_plans(stage, lives.rates))


@dataclass(frozen=True, eq=False)
class Expected:
    """What one rule brings about under the prior."""

    outcomes: Outcomes  # [replicate, setting]
    repairs: Floats  # [year]: the probability of the first one
    failures: Floats  # [year]: the probability of one

    @property
    def costs(self) -> Floats:
        """[replicate]."""
        return self.outcomes.costs[:, 0]


@dataclass(frozen=True, eq=False)
class Baseline:
    """The expected costs [replicate] of one `decision` that need no observations.

    Attributes:
        plan: The states [year] without information.
        hazard: [year], under the prior and with nothing done.
        perfect: The least cost for an owner with that `knowledge`.
        lowest: The same without the cap, which no strategy can undercut.
        lattice_error: Of those two, where a lattice gave them.
    """

    decision: Decision
    plan: Ints
    hazard: Floats
    prior: Expected
    clairvoyant: Expected
    knowledge: Knowledge
    perfect: Floats
    lowest: Floats
    lattice_error: float = 0.0

    @property
    def repair_year(self) -> int | None:
        """Without information."""
        return int(np.argmax(self.plan == REPAIRED)) if REPAIRED in self.plan else None

    @property
    def vppi(self) -> Floats:
        """Kamariotis et al., eq. 30."""
        return self.prior.costs - self.perfect

    @property
    def bound(self) -> Floats:
        """The most that any information can be worth. Without a cap it is the VPPI."""
        return self.prior.costs - self.lowest


def baselines(
    decisions: Sequence[Decision], today: Quadrature, new: Quadrature, rng: np.random.Generator
) -> list[Baseline]:
    """One for each of the `decisions`, which may differ in their costs and caps."""
    groups = list(zip(today.lives, new.lives, strict=True))
    priors = (today.mean_rates, new.mean_rates)
    found = [baseline(decision, groups, priors) for decision in decisions]
    if not today.risk.deterioration.events:
        return found
    if not stopping.applies(today.risk, decisions[0]):
        return [replace(one, knowledge="foresight of events") for one in found]
    both = list(dict.fromkeys([*decisions, *(replace(one, cap=np.inf) for one in decisions)]))
    costs, errors = stopping.least_costs(
        (today.risk, new.risk), both, (len(groups), len(today.paths[0])), rng
    )
    return [
        replace(
            one,
            knowledge="parameters and events as they come",
            perfect=costs[both.index(one.decision)],
            lowest=costs[both.index(replace(one.decision, cap=np.inf))],
            lattice_error=float(errors[both.index(one.decision)]),
        )
        for one in found
    ]


def baseline(
    decision: Decision, groups: Sequence[Bridges], priors: tuple[Floats, Floats]
) -> Baseline:
    """For an owner who may know the `groups`' hazards. `priors` are both bridges' mean hazards."""
    means = [Lives(rates.astype(np.float32)[None], np.ones(1)) for rates in priors]
    uninformed, alone = Uninformed().fit(decision, *means), len(decision.states) == 1
    pooled = [(a.uninformed(None, alone), b.uninformed(None, alone)) for a, b in groups]
    pilot = groups[0][1] if len(groups[0][1]) > 1024 else Lives.joined([new for _, new in groups])

    def knowing(decision: Decision) -> Expected:
        return expected(decision, Clairvoyant().fit(decision, pilot, pilot), groups)

    known = knowing(decision)
    lowest = knowing(replace(decision, cap=np.inf)) if np.isfinite(decision.cap) else known
    plan, prior = uninformed.plans(means[0])[0], expected(decision, uninformed, pooled)
    return Baseline(
        decision, plan, priors[0][0], prior, known, "parameters", known.costs, lowest.costs
    )


def expected(decision: Decision, rule: Rule, groups: Sequence[Bridges]) -> Expected:
    """Of a `rule` without settings, over `groups` of lives that each stand for the prior."""
    totals = np.array([rule.totals(*group) for group in groups])
    mean, outcomes = totals.mean(axis=0), outcomes_of(decision, totals, 1, np.ones(len(groups)))
    return Expected(outcomes, mean[REPAIRS, 0], yearly_failures(decision, mean, 1, 0))


def _best_for_each(stage: Stage, lives: Lives) -> Ints:
    return best_plans(stage, lives.rates)


def _same_for_all(plan: Ints, lives: Lives) -> Ints:
    return plan
