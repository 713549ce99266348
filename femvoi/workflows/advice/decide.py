"""What each policy does on a real bridge, by the very rules that a run values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.chain.model import Model, Strategy
from femvoi.decision.actions import REPAIR
from femvoi.decision.bounds import Bridges
from femvoi.decision.lives import Beliefs, Lives, encode, informed
from femvoi.decision.planning import while_waiting
from femvoi.decision.policies import FIRST, OPEN_LOOP, PAPERS, POLICIES
from femvoi.decision.policies.threshold import repairs_at
from femvoi.decision.problem import REPAIRED, Decision
from femvoi.decision.quadrature import Quadrature
from femvoi.decision.renewal import outcomes_of
from femvoi.estimation.batches import bootstraps_of, quick_batch, sizes_for
from femvoi.reliability.hazard import failure_curves

_FEW_REPLICATES = 4  # of the quadrature, where events make each expensive
_BATCHES, _BATCH = 16, 256  # of the quick lives that a policy is fitted on


@dataclass(frozen=True)
class Advice:
    """A repair at the end of `repair_year`, or none. Later data may move what is not yet due."""

    repair_cost: float
    policy: str
    repair_year: int | None
    due: bool  # the repair, at the first chance
    threshold: float | None  # None for other policies, and where none beats never repairing
    inspect: bool = False  # first, for an alarm, a misfit, or an event since the last inspection
    actions: dict[str, int] = field(default_factory=dict)  # the first year of each, and the repair
    due_actions: tuple[str, ...] = ()  # those of them that are taken at the first chance
    earliest: bool = False  # the policy counts on learning, so later years are its earliest ones
    meanwhile: str | None = None  # the restriction until an inspection after an event reports


def advise(
    model: Model,
    policies: Sequence[str],
    rates: Floats,
    first: int,
    threshold: float | None,
    training: Callable[[], Bridges],
) -> list[Advice]:
    """Each policy's advice on the hazards `rates[condition, year]`, from the end of `first` on.

    A policy that learns commits money only where look-ahead would, so only then does it ask for
    the `training` lives. For the others, a renewed bridge costs what it would with perfect
    information.
    """
    life, training = believing(rates, first), cache(training)
    first, new = max(first, model.decisions[0].earliest), life
    if model.decisions[0].renews:
        prior = model.bridges[-1].prior.quadrature
        new = informed(prior.risk, prior.paths[0], prior.lives[0].rates)
    limits = [threshold] * len(model.decisions)
    if threshold is None and PAPERS.name in policies:
        limits = [*best_thresholds(model)]
    found = []
    for decision, limit in zip(model.decisions, limits, strict=True):
        open_loop = OPEN_LOOP.fit(decision, life, new).plans(life)[0]
        for policy in map(POLICIES.__getitem__, policies):
            plan, shown = open_loop, np.inf
            if policy is PAPERS and limit is not None:
                shown = min(limit, decision.cap)
                plan = repairs_at(rates[:1] >= shown, first)[0]
            elif policy.learns and _commits(decision, open_loop[first : first + 1]):
                plan = policy.fit(decision, *training()).plans(life)[0]
            advice = _advice(decision, policy.name, plan, first)
            shown_threshold = shown if shown < np.inf else None
            found.append(replace(advice, threshold=shown_threshold, earliest=policy.learns))
    return sorted(found, key=lambda advice: advice.policy not in FIRST)


def while_awaiting(model: Model, rates: Floats, year: int, delay: float) -> str | None:
    """The restriction that pays for the `delay`, a share of that `year`; None to stay open."""
    decision, waiting = model.decisions[0], np.zeros((1, model.years, 1 + len(rates)), np.uint16)
    waiting[0, year] = encode(np.append(delay, rates[:, year]))
    state = while_waiting(decision.stage(), np.zeros((1, model.years), np.int8), waiting)[0, year]
    in_force = zip(decision.states.actions, decision.states.in_force[state], strict=True)
    return next((action.name for action, taken in in_force if taken), None)


def believing(rates: Floats, first: int) -> Lives:
    """One life that believes in these hazards from the year `first` on, and fears nothing before.

    The bridge stands, however unlikely that was, so its failure curve starts afresh.
    """
    ahead = np.where(np.arange(rates.shape[1]) < first, 0, rates)
    beliefs = Beliefs.from_curves(failure_curves(ahead)[None, None])
    beliefs.forecast[:, :first] = 0
    return Lives(ahead[None], np.ones(1), beliefs)


def best_thresholds(model: Model) -> list[float]:
    """Each decision's best threshold under perfect information; the highest of equals."""
    priors, totals = [bridge.prior.quadrature for bridge in model.bridges], []
    for k in range(_FEW_REPLICATES if model.deterioration.events else len(priors[0].paths)):
        lives = [_knowing_hazards(prior, k) for prior in priors]
        rule = PAPERS.fit(model.decisions[0], lives[0], lives[-1])  # the same at any repair cost
        totals.append(rule.totals(lives[0], lives[-1]))
    mean, settings = np.mean(totals, axis=0, keepdims=True), rule.settings
    costs = (outcomes_of(one, mean, len(settings), np.ones(1)).costs[0] for one in model.decisions)
    return [float(settings[::-1][own[::-1].argmin()]) for own in costs]


def training_lives(model: Model, strategy: Strategy) -> Bridges:
    """Quick lives of today's bridge and of a new one, with the errors of the trial records."""
    bootstraps = bootstraps_of(model, [])[0]
    sizes = sizes_for(model, [strategy], bootstraps)
    batch = partial(quick_batch, model, [strategy], sizes, bootstraps)
    batches = [batch(number, _BATCH) for number in range(_BATCHES)]
    lives = [
        Lives.joined(
            [own.lives(strategy, b.paths, own.risk.rates(b.paths), b.beliefs[0]) for b in parts]
        )
        for own, parts in zip(model.bridges, zip(*batches, strict=True), strict=True)
    ]
    return lives[0], lives[-1]


def _knowing_hazards(prior: Quadrature, replicate: int) -> Lives:
    """Perfectly informed lives. Without events, they forecast the coming year alone."""
    lives = prior.lives[replicate]
    if prior.risk.deterioration.events:
        return informed(prior.risk, prior.paths[replicate], lives.rates)
    return replace(lives, beliefs=Beliefs.of(encode(lives.rates[:, 0, :, None, None])))


def _commits(decision: Decision, states: Ints) -> bool:
    """Whether one of these `states` costs money that cannot be had back."""
    return any(s == REPAIRED or decision.states.switching[0, s] > 0 for s in states.tolist())


def _advice(decision: Decision, policy: str, plan: Ints, first: int) -> Advice:
    repaired = (plan == REPAIRED)[:, None]
    taken = np.hstack([decision.states.in_force[plan] & ~repaired, repaired])[first:]
    names = [*(action.name for action in decision.states.actions), REPAIR]
    years = sorted((first + int(own.argmax()), k) for k, own in enumerate(taken.T) if own.any())
    actions = {names[k]: year for year, k in years}
    due = tuple(name for name, year in actions.items() if year == first)
    return Advice(
        decision.repair, policy, actions.get(REPAIR), REPAIR in due, None, False, actions, due
    )
