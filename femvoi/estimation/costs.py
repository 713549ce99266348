"""What each policy costs in a sample of lives: with a strategy's beliefs, and with the baselines'.

A policy is fitted on one half of the sample and valued on the other, and then the other way round
(cross-fitting). So its value is that of a policy which an owner could follow: a lower bound.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import zip_longest

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.chain.model import Model, Prior
from femvoi.decision.bounds import Bridges
from femvoi.decision.lives import Lives, informed
from femvoi.decision.policies.policy import Policy, Rule
from femvoi.decision.problem import Decision
from femvoi.decision.renewal import Outcomes, outcomes_of
from femvoi.decision.totals import REPAIRS
from femvoi.deterioration.growth import Paths
from femvoi.estimation.estimator import Controls
from femvoi.estimation.samples import MOST_HELD, Part, Sample

Case = tuple[int, str]  # the number of the decision, and the policy's name
Rules = Mapping[Case, Rule]
MOST_TO_FIT = MOST_HELD // 2  # lives, for each half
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
    read: Callable[[Part], Bridges] = partial(_read, model, strategy, strategy)
    if sample.lives <= MOST_HELD:  # all of them are held for the fit anyway
        read = cache(read)
    folds, sizes, found = sample.folds, sample.sizes, {}
    training = [_training(sample, fold or folds[1], read) for fold in reversed(folds)]
    weights = np.array([sum(p.paths()[0].weights.sum() for p in own) for own in sample.groups])
    few = training[1][0].spread(_EXAMPLES)
    for cases in _chunks(model.decisions, policies):
        rules = [_fitted(model.decisions, cases, lives) for lives in training]
        first, second = (
            _totals(own, (map(read, sample.groups[g]) for g in fold), sizes[fold])
            for own, fold in zip(rules, folds, strict=True)
        )
        further = {
            name: _costs(model.decisions, rules[0], own, partial(_read, model, strategy, index))
            for name, (own, index) in others.items()
        }
        shared: dict[Rule, tuple[Floats, Floats]] = {}  # one copy for all decisions of one rule
        for case, policy in cases.items():
            decision, rule = model.decisions[case[0]], rules[0][case]
            totals, settings = np.array([*first[case], *second[case]]), len(rule.settings)
            if rule not in shared:
                repairs = totals[:, REPAIRS, :settings].astype(np.float32)
                shared[rule] = np.average(totals, 0, sizes), repairs
            pair = [own[case] for own in rules]
            found[case] = Costs(
                rule=rule,
                outcomes=outcomes_of(decision, totals, settings, sizes),
                totals=shared[rule][0],
                repairs=shared[rule][1],
                weights=weights / sizes,
                optimism=_optimism(decision, pair, training) if policy.learns else 0.0,
                examples=_examples(rule, few),
                others={name: costs[case] for name, costs in further.items()},
            )
    return found


def control_costs(
    model: Model, policies: Sequence[Policy], samples: Sequence[Sample], most: int | None = None
) -> list[dict[Case, Controls]]:
    """The baselines' costs in the model's quadrature, and then in each of the `samples`.

    With `most`, only so many of the quadrature's replicates count.
    """
    priors = tuple(bridge.prior for bridge in model.bridges)
    ends = _baselines(priors, model.decisions, tuple(policies), most)
    costs = [[end.expected for end in ends]]
    costs += [[end.costs(sample) for end in ends] for sample in samples]
    return [{case: Controls(known[case], none[case]) for case in known} for known, none in costs]


class _Baseline:
    """The `policies` with perfect information if it is `known`, and else with the prior's beliefs.

    `expected` are their costs [replicate, setting] in the quadrature, or its `most` first sets.
    """

    def __init__(
        self,
        priors: Sequence[Prior],
        decisions: Sequence[Decision],
        policies: Sequence[Policy],
        most: int | None,
        known: bool,
    ) -> None:
        self.priors, self.decisions, self.known = priors, decisions, known
        self.reads_damage = any(policy.reads_damage for policy in policies)
        replicates = list(zip(*(prior.quadrature.paths for prior in priors), strict=True))[:most]
        pilot, ones = self.lives(replicates[0]), np.ones(len(replicates))
        self.rules = [_fitted(decisions, cases, pilot) for cases in _chunks(decisions, policies)]
        self.expected: dict[Case, Floats] = {}
        for rules in self.rules:
            totals = _totals(rules, ([self.lives(paths)] for paths in replicates), ones)
            self.expected |= _summed(decisions, rules, totals, ones)

    def costs(self, sample: Sample) -> dict[Case, Floats]:
        """[group, setting]."""
        found: dict[Case, Floats] = {}
        for rules in self.rules:
            found |= _costs(self.decisions, rules, sample, lambda part: self.lives(part.paths()))
        return found

    def lives(self, paths: Sequence[Paths]) -> Bridges:
        """Those along each bridge's `paths`."""
        found, alone = [], len(self.decisions[0].states) == 1
        for prior, own in zip(self.priors, paths, strict=False):
            rates = prior.quadrature.rates_of(own)
            if self.known:
                found.append(informed(prior.risk, own, rates, self.reads_damage))
            else:
                found.append(Lives(rates, own.weights).uninformed(prior.quadrature.beliefs, alone))
        return found[0], found[-1]


@lru_cache(maxsize=3)  # the rounds of a placement ask for the same again and again
def _baselines(
    priors: tuple[Prior, ...],
    decisions: tuple[Decision, ...],
    policies: tuple[Policy, ...],
    most: int | None,
) -> list[_Baseline]:
    return [_Baseline(priors, decisions, policies, most, known) for known in (True, False)]


def _read(model: Model, strategy: int, index: int, part: Part) -> Bridges:
    """The lives of a `strategy`, whose beliefs have that `index` in the `part`."""
    own = zip(model.bridges, part.paths(), part.beliefs(index), strict=False)
    lives = [m.lives(model.strategies[strategy], p, m.risk.rates(p), b) for m, p, b in own]
    return lives[0], lives[-1]


def _fitted(decisions: Sequence[Decision], cases: Mapping[Case, Policy], lives: Bridges) -> Rules:
    return {case: policy.fit(decisions[case[0]], *lives) for case, policy in cases.items()}


def _optimism(decision: Decision, rules: Sequence[Rule], training: Sequence[Bridges]) -> float:
    """What each half of the lives costs with the other half's rule, less with its own."""

    def cost(rule: Rule, lives: Bridges) -> float:
        totals = rule.totals(*lives)[None] / len(lives[0])
        return float(outcomes_of(decision, totals, len(rule.settings), np.ones(1)).costs[0, 0])

    halves = zip(rules, rules[::-1], training, strict=True)
    return sum(cost(other, lives) - cost(own, lives) for own, other, lives in halves) / 2


def _examples(rule: Rule, lives: Lives) -> Examples | None:
    if len(rule.settings) > 1:
        return None
    return Examples(lives.believed.hazards, rule.plans(lives), lives.weights)


def _costs(
    decisions: Sequence[Decision], rules: Rules, sample: Sample, read: Callable[[Part], Bridges]
) -> dict[Case, Floats]:
    """[group, setting] of each rule."""
    totals = _totals(rules, (map(read, group) for group in sample.groups), sample.sizes)
    return _summed(decisions, rules, totals, sample.sizes)


def _summed(
    decisions: Sequence[Decision], rules: Rules, totals: Mapping[Case, list[Floats]], sizes: Floats
) -> dict[Case, Floats]:
    found = {}
    for case, rule in rules.items():
        own = np.array(totals[case])
        found[case] = outcomes_of(decisions[case[0]], own, len(rule.settings), sizes).costs
    return found


def _totals(
    rules: Rules, groups: Iterable[Iterable[Bridges]], sizes: Floats
) -> dict[Case, list[Floats]]:
    """Each rule's yearly totals in each group, divided by its size. Equal rules are valued once."""
    found: dict[Rule, list[Floats]] = {rule: [] for rule in rules.values()}
    for group, size in zip(groups, sizes, strict=True):
        sums = dict.fromkeys(found, np.zeros(()))
        for lives in group:
            sums = {rule: total + rule.totals(*lives) for rule, total in sums.items()}
        for rule, total in sums.items():
            found[rule].append(total / size)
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


def _chunks(
    decisions: Sequence[Decision], policies: Sequence[Policy]
) -> Iterator[dict[Case, Policy]]:
    numbers = range(len(decisions))
    for first in numbers[::AT_A_TIME]:
        yield {(k, p.name): p for k in numbers[first : first + AT_A_TIME] for p in policies}
