"""Each strategy's value under each decision and policy, from any sample of lives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from joblib import Parallel, delayed

from femvoi.arrays import Floats
from femvoi.chain.model import Model, Strategy
from femvoi.decision.actions import REPAIR
from femvoi.decision.bounds import Baseline, baseline
from femvoi.decision.lives import Lives
from femvoi.decision.policies.policy import Policy, Rule
from femvoi.decision.renewal import yearly_failures
from femvoi.estimation.concentration import concentrations
from femvoi.estimation.costs import Case, Costs, Examples, control_costs, strategy_costs
from femvoi.estimation.estimator import Controls, clustered, estimate
from femvoi.estimation.sampled import Sampled, picks
from femvoi.estimation.samples import Sample
from femvoi.reliability.risk import mean_rates


@dataclass(frozen=True, eq=False)
class Samples:
    """The lives of one run.

    Attributes:
        main: Those that give the values.
        effective: [strategy]: the effective points of their posteriors, if they are quick lives.
        exact: Quick lives of the layouts alone, on a bridge without model error.
        full: Full lives to check the quick ones with.
        paired: Quick lives with the same paths, as `paired_batch` makes them.
    """

    main: Sample
    effective: Floats | None = None
    exact: Sample | None = None
    full: Sample | None = None
    paired: Sample | None = None


@dataclass(frozen=True, eq=False)
class Value:
    """What one strategy is worth under one decision and policy, at the policy's best setting.

    Attributes:
        inspections: Their expected cost.
        actions: For the repair and each action, the probability that it is taken and its cost.
        ceiling: The policy's value under perfect information.
        costs: [setting]: expected, with the information.
        controls: The expected costs of the policy with perfect information, and with none.
        repairs: [cluster, year]: the probability of the first repair.
        failures: [year]: the probability of one.
        residuals: [cluster, group]: what the control variate leaves of the cost.
        holds: Whether there are lives enough for the error to be trusted.
        full_less_quick: The VoI in full lives less that in their paired quick lives.
        method_loss: The part of that, negated, which is due to the updating method.
    """

    voi: Sampled
    inspections: Sampled
    actions: Mapping[str, tuple[Sampled, Sampled]]
    ceiling: float
    rule: Rule
    setting: int
    costs: Floats
    controls: Controls
    repairs: Floats
    failures: Floats
    residuals: Floats
    holds: bool
    examples: Examples | None = None
    full_less_quick: Sampled | None = None
    method_loss: Sampled | None = None

    @property
    def threshold(self) -> float | None:
        """None for a policy without one, and where no threshold beats never repairing."""
        setting = float(self.rule.settings[self.setting])
        return setting if np.isfinite(setting) else None


@dataclass(frozen=True, eq=False)
class Valuation:
    """`values` by strategy, decision and policy, and the `exact` ones without model error."""

    bases: Sequence[Baseline]
    values: Mapping[tuple[Strategy, int, str], Value]
    exact: Mapping[tuple[Strategy, int, str], Value] = field(default_factory=dict)


def valuation(
    model: Model, policies: Sequence[Policy], samples: Samples, threads: int = 1
) -> Valuation:
    """The controls and each strategy are jobs for the `threads`, as kernels run outside the GIL."""
    _ = model.crude or [bridge.prior.quadrature.lives for bridge in model.bridges]  # for all jobs
    both = [sample for sample in (samples.main, samples.exact) if sample]
    jobs = [delayed(control_costs)(model, policies, both), delayed(_bases)(model, samples.main)]
    jobs += [delayed(_costs)(model, policies, samples, k) for k in range(len(model.strategies))]
    # One outcome at a time, so that memory does not grow with the strategies.
    outcomes = Parallel(threads, backend="threading", batch_size=1, return_as="generator")(jobs)
    (expected, *controls), (bases, concentrated) = next(outcomes), next(outcomes)
    values: list[dict[tuple[Strategy, int, str], Value]] = [{}, {}]
    for k, costs in enumerate(outcomes):
        effective = np.inf if samples.effective is None else samples.effective[k]
        each = zip(values, both, costs, controls, (effective, np.inf), strict=False)
        for found, sample, cases, own, points in each:
            for case, cost in cases.items():
                base, means = bases[case[0]], None if model.crude else expected[case]
                given = own[case], means, sample, samples.paired, points, concentrated[case[0]]
                value = value_of(base, cost, *given)
                found[model.strategies[k], case[0], case[1]] = value
    return Valuation(bases, *values)


def _bases(model: Model, sample: Sample) -> tuple[list[Baseline], list[float]]:
    """For each decision: its baseline, and the concentration of its VPPI."""
    if model.crude:
        return _crude_baselines(model, sample), [1.0] * len(model.decisions)
    return model.baselines, concentrations(model)


def _costs(
    model: Model, policies: Sequence[Policy], samples: Samples, strategy: int
) -> list[dict[Case, Costs]]:
    """In the main sample and, for a layout alone, in the exact one."""
    layouts, others = len(model.systems), {}
    if strategy < layouts and samples.full and samples.paired:
        others = {
            "full": (samples.full, strategy),
            "quick": (samples.paired, strategy),
            "filtered": (samples.paired, strategy + layouts),
        }
    found = [strategy_costs(model, policies, samples.main, strategy, others)]
    if strategy < layouts and samples.exact:
        found.append(strategy_costs(model, policies, samples.exact, strategy, {}))
    return found


def _crude_baselines(model: Model, sample: Sample) -> list[Baseline]:
    """From the lives themselves, as the paper has it."""
    groups, scale = [], len(sample.groups) / sample.lives
    for (part,) in sample.groups:
        own = zip(model.bridges, part.paths(), strict=False)
        lives = [Lives(bridge.risk.rates(paths), scale * paths.weights) for bridge, paths in own]
        groups.append((lives[0], lives[-1]))
    today, new = (Lives.joined(bridge) for bridge in zip(*groups, strict=True))
    priors = mean_rates(today.rates, today.weights), mean_rates(new.rates, new.weights)
    return [baseline(decision, groups, priors) for decision in model.decisions]


def value_of(
    base: Baseline,
    costs: Costs,
    controls: Controls,
    expected: Controls | None,
    sample: Sample,
    paired: Sample | None,
    effective: float,
    concentration: float,
) -> Value:
    """`effective` counts the posteriors' points, and `concentration` is as `estimate` takes it."""
    sizes, cluster, outcomes = sample.sizes, sample.cluster, costs.outcomes
    found = estimate(base, outcomes.costs, controls, expected, sizes, cluster, concentration)
    best, drawn = int(found.settings[0]), picks(sizes.reshape(-1, cluster).sum(axis=1))
    weights, expected = drawn @ clustered(costs.weights, sizes, cluster), expected or controls

    def mean(values: Floats) -> Sampled:
        """Self-normalised, at each repeat's best setting."""
        figures = np.take_along_axis(
            drawn @ clustered(values, sizes, cluster), found.settings[:, None], 1
        )
        return Sampled.from_repeats(figures[:, 0] / weights, drawn.shape[1])

    def saving(one: str, other: str) -> Sampled | None:
        if not (paired and costs.others):
            return None
        gaps = (costs.others[other] - costs.others[one])[:, best]
        return Sampled.from_repeats(picks(paired.sizes) @ gaps, len(gaps))

    ceiling = float(base.prior.costs.mean() - expected.informed.mean(axis=0).min())
    # A posterior mean from n points has 1 / n of the posterior's variance as its own, so it adds
    # about that share to the regret, as far as the data change any decision. A fit's regret is
    # about half of its optimism.
    floor = float(base.prior.costs.mean() - expected.prior.mean(axis=0).min())
    regret = min(abs(ceiling - found.voi.value), abs(found.voi.value - floor))
    further = np.hypot(regret / effective, costs.optimism / 2)
    names = [REPAIR, *(action.name for action in base.decision.states.actions)]
    return Value(
        voi=found.voi.widened(further),
        inspections=mean(outcomes.inspections),
        actions={
            n: (mean(outcomes.chances[..., k]), mean(outcomes.spent[..., k]))
            for k, n in enumerate(names)
        },
        ceiling=ceiling,
        rule=costs.rule,
        setting=best,
        costs=found.costs,
        controls=expected,
        repairs=clustered(costs.repairs[:, best], sizes, cluster) / weights[0],
        failures=yearly_failures(base.decision, costs.totals, len(found.costs), best) / weights[0],
        residuals=found.residuals,
        holds=found.holds,
        examples=costs.examples,
        full_less_quick=saving("full", "quick"),
        method_loss=saving("filtered", "full"),
    )
