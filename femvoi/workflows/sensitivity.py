"""How far the VPPI moves with each guessed input, and what knowing one parameter is worth (EVPPI).

Each input goes to both ends of its range while the others stay. Every case takes the same points
of a small quadrature, and the study's own surrogate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from femvoi.chain.model import Model
from femvoi.decision.bounds import Baseline, baseline, baselines
from femvoi.decision.lives import Lives
from femvoi.decision.problem import Decision
from femvoi.decision.quadrature import Quadrature, quadrature
from femvoi.deterioration.growth import Paths
from femvoi.deterioration.priors import Fixed, widened_points
from femvoi.estimation.results import Bounds, PriorDecision
from femvoi.estimation.sampled import mean_of
from femvoi.records import Estimate
from femvoi.reliability.hazard import failure_curves, hazard
from femvoi.reliability.risk import Risk, mean_rates
from femvoi.runs.result import vppi
from femvoi.streams import Purpose, generator
from femvoi.study.build import build, model_of
from femvoi.study.schema import Study
from femvoi.study.variations import INPUTS, moved, ranges_of

_REPLICATES = 8
_MOST_POINTS = 1024  # of a replicate; with fewer, an EVPPI misses the far tail
_WORK = 2**19  # points × years of a replicate, and × years again with renewal
_STEP = 0.1  # of the grid over a known parameter's normal coordinate


@dataclass(frozen=True)
class Swing:
    """The VPPI at both ends of one input's range."""

    input: str  # its key in [sensitivity]
    low: float
    high: float
    vppi_low: float
    vppi_low_se: float
    vppi_high: float
    vppi_high_se: float


@dataclass(frozen=True)
class Known:
    """The value of knowing one parameter alone."""

    parameter: str
    value: float
    value_se: float


@dataclass(frozen=True)
class Tornado:
    """The VPPI's sensitivity to each input, for one repair cost."""

    repair_cost: float
    vppi: float  # of the study as it is, on the swings' points
    vppi_se: float
    look_ahead: bool  # always false: every figure is a VPPI
    swings: tuple[Swing, ...]  # the widest first
    parameters: tuple[Known, ...] = ()


@dataclass(frozen=True)
class Sensitivity(Bounds):
    sensitivity: tuple[Tornado, ...]


def sensitivity(study: Study) -> Sensitivity:
    bounds, model, known = vppi(study), model_of(study), []
    rng = generator(study.seed, Purpose.QUADRATURE)
    for number, name in enumerate(study.parameter_names):
        if not isinstance(study.priors[number], Fixed):
            each = (
                [_knowing(b.risk, number, rng) for b in model.bridges] for _ in range(_REPLICATES)
            )
            groups = [(both[0], both[-1]) for both in each]
            today, new = (Lives.joined(bridge) for bridge in zip(*groups, strict=True))
            priors = mean_rates(today.rates, today.weights), mean_rates(new.rates, new.weights)
            values = (_vppi(baseline(decision, groups, priors)) for decision in model.decisions)
            known.append([Known(name, value.value, value.se) for value in values])
    found = tornadoes(study, model, bounds.prior)
    parts = (replace(one, parameters=tuple(own[k] for own in known)) for k, one in enumerate(found))
    return Sensitivity(bounds.name, bounds.prior, tuple(parts))


def tornadoes(study: Study, model: Model, priors: Sequence[PriorDecision]) -> list[Tornado]:
    """A tornado for the repair cost of each of these `priors`."""
    numbers = [study.costs.repair.index(prior.repair_cost) for prior in priors]
    ranges = {key: both for key, both in ranges_of(study).items() if INPUTS[key].moves_vppi}
    rules: dict[Risk, Quadrature] = {}

    def values(model: Model) -> list[Estimate]:
        decisions = [model.decisions[k] for k in numbers]
        rng = generator(study.seed, Purpose.STOPPING)
        for risk in (risks := [bridge.risk for bridge in model.bridges]):
            if risk not in rules:
                rules[risk] = _quadrature(risk, decisions[0], study.seed)
        return list(map(_vppi, baselines(decisions, rules[risks[0]], rules[risks[-1]], rng)))

    def at(name: str, end: float) -> list[Estimate]:
        return values(build(moved(study, name, end), model.surrogates))

    ends, found = {name: [at(name, end) for end in both] for name, both in ranges.items()}, []
    for k, centre in enumerate(values(model)):
        swings = [
            Swing(name, *ranges[name], low[k].value, low[k].se, high[k].value, high[k].se)
            for name, (low, high) in ends.items()
        ]
        swings.sort(key=lambda swing: -np.ptp([swing.vppi_low, centre.value, swing.vppi_high]))
        found.append(Tornado(priors[k].repair_cost, centre.value, centre.se, False, tuple(swings)))
    return found


def _quadrature(risk: Risk, decision: Decision, seed: int) -> Quadrature:
    work = risk.years ** (2 if decision.renews else 1)
    count = 2 ** int(np.clip(np.log2(_WORK / work), 4, np.log2(_MOST_POINTS)))
    return quadrature(risk, generator(seed, Purpose.QUADRATURE), _REPLICATES, count)


def _knowing(risk: Risk, parameter: int, rng: np.random.Generator) -> Lives:
    """A life for each value of one parameter, with the mean hazard over all else.

    The grid's shift is random, so that repeats show its error too.
    """
    growth, grid = risk.deterioration, np.arange(-6, 6, _STEP) + _STEP * rng.random()
    count = _MOST_POINTS // (4 if risk.years > 100 else 1)
    others, weights = widened_points(count, np.ones(max(len(growth.priors) - 1, 1), bool), rng)
    rates = []
    for known in grid:
        normals = np.insert(others, parameter, known, axis=1)[:, : len(growth.priors)]
        curves = failure_curves(risk.expected_rates(Paths(growth.parameters_at(normals), weights)))
        rates.append(hazard(np.tensordot(weights, curves, 1)))
    return Lives(np.array(rates, np.float32), special.softmax(-(grid**2) / 2))


def _vppi(base: Baseline) -> Estimate:
    found = mean_of(base.vppi)
    return Estimate(found.value, float(np.hypot(found.se, base.lattice_error)))
