"""What each policy costs in a sample of lives: with a strategy's beliefs, and with the baselines'.

A policy is fitted on one half of the sample and valued on the other, and then the other way round
(cross-fitting). So its value is that of a policy which an owner could follow: a lower bound.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.chain.model import Model
from femvoi.decision.bounds import Bridges
from femvoi.decision.lives import Lives, informed
from femvoi.decision.policies.policy import Policy, Rule
from femvoi.decision.renewal import Outcomes, outcomes_of
from femvoi.decision.totals import REPAIRS
from femvoi.deterioration.growth import Paths
from femvoi.estimation.estimator import Controls
from femvoi.estimation.samples import Part, Sample

Case = tuple[int, str]  # the number of the decision, and the policy's name
MOST_TO_FIT = 8192  # lives
_EXAMPLES = 512
AT_A_TIME = 8  # decisions whose yearly totals are held together


@dataclass(frozen=True, eq=False)
class Examples:
    """What a rule does in some lives: the believed `hazards` and the `plans` [life, year]."""

    hazards: Floats
    plans: Ints
    weights: Floats


@dataclass(frozen=True, eq=False)
class Costs:
    """Of one strategy under one policy and decision.

    Attributes:
        totals: [quantity, row, year]: the mean over all lives.
        repairs: [group, setting, year]: the probability of the first one.
        weights: [group]: the lives' mean importance weight.
        optimism: By how much the rule seems better on the lives that it was fitted on.
        others: Its costs [group, setting] in further samples, by their names.
    """

    rule: Rule
    outcomes: Outcomes
    totals: Floats
    repairs: Floats
    weights: Floats
    optimism: float
    examples: Examples | None
    others: Mapping[str, Floats]


def strategy_costs(
    model: Model,
    policies: Sequence[Policy],
    sample: Sample,
    strategy: int,
    others: Mapping[str, tuple[Sample, int]],
) -> dict[Case, Costs]:
    """`others` are further samples, each with the index of the strategy's beliefs in it."""

    def reader(index: int) -> Callable[[Part], Bridges]:
        def read(part: Part) -> Bridges:
            own = zip(model.bridges, part.paths(), part.beliefs(index), strict=False)
            lives = [m.lives(model.strategies[strategy], p, m.risk.rates(p), b) for m, p, b in own]
            return lives[0], lives[-1]

        return _remembering(read) if index == strategy and sample.lives <= 2 * MOST_TO_FIT else read

    read, found, sizes, folds = reader(strategy), {}, sample.sizes, sample.folds
    training = [_training(sample, fold or folds[1], read) for fold in reversed(folds)]
    weights = (
        np.array([sum(read(p)[0].weights.sum() for p in group) for group in sample.groups]) / sizes
    )
    for cases in _chunks(model, policies):
        rules = [
            {c: p.fit(model.decisions[c[0]], *own) for c, p in cases.items()} for own in training
        ]
        halves = [
            _totals(own, (map(read, sample.groups[g]) for g in fold))
            for own, fold in zip(rules, folds, strict=True)
        ]
        extra = {
            name: _totals(rules[0], (map(reader(k), g) for g in s.groups))
            for name, (s, k) in others.items()
        }
        shared: dict[Rule, tuple[Floats, ...]] = {}
        for case, policy in cases.items():
            decision, rule = model.decisions[case[0]], rules[0][case]
            totals, settings = np.array([*halves[0][case], *halves[1][case]]), len(rule.settings)
            if rule not in shared:
                shared[rule] = (
                    np.average(totals, 0, sizes),
                    totals[:, REPAIRS, :settings].astype(np.float32),
                )

            def cost(totals: Sequence[Floats], sizes: Floats) -> Floats:
                return outcomes_of(decision, np.array(totals), settings, sizes).costs  # noqa: B023

            optimism, examples = 0.0, None
            for own, other, lives in (
                zip(rules, rules[::-1], training, strict=True) if policy.learns else ()
            ):
                both = [[r[case].totals(*lives) / len(lives[0])] for r in (other, own)]
                optimism += float(np.subtract(*(cost(t, np.ones(1)) for t in both))[0, 0]) / 2
            if settings == 1:
                few = training[1][0].spread(_EXAMPLES)
                examples = Examples(few.believed.hazards, rule.plans(few), few.weights)
            outcomes = outcomes_of(decision, totals, settings, sizes)
            more = {name: cost(extra[name][case], s.sizes) for name, (s, _) in others.items()}
            found[case] = Costs(rule, outcomes, *shared[rule], weights, optimism, examples, more)  # type: ignore[call-arg, arg-type]
    return found


def control_costs(
    model: Model, policies: Sequence[Policy], samples: Sequence[Sample], most: int | None = None
) -> list[dict[Case, Controls]]:
    """The baselines' costs in the model's quadrature, and then in each of the `samples`.

    With `most`, only so many of the quadrature's replicates count.
    """
    damage, alone = (
        any(policy.reads_damage for policy in policies),
        len(model.decisions[0].states) == 1,
    )
    priors = [bridge.prior.quadrature for bridge in model.bridges]

    def truth(paths: Sequence[Paths], known: bool) -> Bridges:
        lives = []
        for prior, own in zip(priors, paths, strict=False):
            rates = prior.risk.rates(own)
            uninformed = Lives(rates, own.weights).uninformed
            lives.append(
                informed(prior.risk, own, rates, damage)
                if known
                else uninformed(prior.beliefs, alone)
            )
        return lives[0], lives[-1]

    replicates = [[list(paths)] for paths in zip(*(prior.paths for prior in priors), strict=True)]
    replicates = replicates[:most]
    found: list[dict[Case, Controls]] = [{} for _ in range(1 + len(samples))]
    for cases in _chunks(model, policies):
        costs: list[list[dict[Case, Floats]]] = [[] for _ in found]
        for known in (True, False):
            pilot = truth(replicates[0][0], known)
            rules = {
                case: policy.fit(model.decisions[case[0]], *pilot) for case, policy in cases.items()
            }
            for own, sample in zip(costs, [None, *samples], strict=True):
                groups = (
                    replicates
                    if sample is None
                    else ((p.paths() for p in g) for g in sample.groups)
                )
                sizes = np.ones(len(replicates)) if sample is None else sample.sizes
                totals = _totals(
                    rules, ((truth(paths, known) for paths in g) for g in groups), sizes
                )
                own.append(
                    {
                        case: outcomes_of(
                            model.decisions[case[0]],
                            np.array(totals[case]),
                            len(rule.settings),
                            sizes,
                        ).costs
                        for case, rule in rules.items()
                    }
                )
        for controls, (with_all, with_none) in zip(found, costs, strict=True):
            controls |= {case: Controls(with_all[case], with_none[case]) for case in cases}
    return found


def _totals(
    rules: Mapping[Case, Rule], groups: Iterable[Iterable[Bridges]], sizes: Floats | None = None
) -> dict[Case, list[Floats]]:
    """Each rule's yearly totals in each group, divided by its size. Equal rules are valued once."""
    found: dict[Rule, list[Floats]] = {rule: [] for rule in rules.values()}
    for number, group in enumerate(groups):
        sums, count = dict.fromkeys(found, np.float64(0)), 0
        for lives in group:
            count += len(lives[0])
            sums = {rule: total + rule.totals(*lives) for rule, total in sums.items()}  # type: ignore[misc]
        for rule, total in sums.items():
            found[rule].append(total / (count if sizes is None else sizes[number]))  # type: ignore[arg-type]
    return {case: found[rule] for case, rule in rules.items()}


def _training(sample: Sample, groups: range, read: Callable[[Part], Bridges]) -> Bridges:
    """The first lives of each of these `groups`."""
    parts, count = [], 0
    for row in zip_longest(*(sample.groups[g] for g in groups)):
        for part in filter(None, row):
            if count < MOST_TO_FIT:
                parts.append(read(part))
                count += len(part)
    today = Lives.joined([part[0] for part in parts])
    return today, today if parts[0][1] is parts[0][0] else Lives.joined([part[1] for part in parts])


def _chunks(model: Model, policies: Sequence[Policy]) -> Iterator[dict[Case, Policy]]:
    numbers = range(len(model.decisions))
    for first in numbers[::AT_A_TIME]:
        yield {(k, p.name): p for k in numbers[first : first + AT_A_TIME] for p in policies}


def _remembering(read: Callable[[Part], Bridges]) -> Callable[[Part], Bridges]:
    held: dict[int, Bridges] = {}

    def once(part: Part) -> Bridges:
        if id(part) not in held:
            held[id(part)] = read(part)
        return held[id(part)]

    return once
