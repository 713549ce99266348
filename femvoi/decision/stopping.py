"""The least cost for an owner who knows the parameters, and each event's damage as it comes.

It is a problem of optimal stopping, solved here for events that strike one entry. Over a lattice of
the damage S that they have done, and backwards from the last year,

    V(i, S) = min(repair + W(T − i),  v · E[p · failure + (1 − p) · V(i + 1, S′)]),

where S′ is S after another year's events, p that year's hazard, v the discount, and W(n) the cost
of a new bridge with n years left.
"""

from collections.abc import Sequence

import numpy as np

from femvoi.arrays import Floats
from femvoi.decision.problem import Decision, Stage
from femvoi.deterioration.events import Expectation
from femvoi.deterioration.growth import Paths
from femvoi.reliability.risk import Risk
from femvoi.surrogate.lookup import values_at

_NODES = 161
_MOST_WORK = 2**21  # years × nodes × points of a replicate; renewal solves every length of life


def applies(risk: Risk, decision: Decision) -> bool:
    """Whether the lattice solves this problem."""
    events = risk.deterioration.events
    return len(events.struck) == 1 and len(decision.states) == 1 and not events.at_once


def least_costs(
    risks: tuple[Risk, Risk],
    decisions: Sequence[Decision],
    size: tuple[int, int],
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """[decision, replicate] for today's bridge and a new one, and each decision's lattice error.

    `size` is that of the quadrature beside it: its replicates, and the points of each.
    """
    growth, years = risks[0].deterioration, risks[0].years
    work = years * _NODES * (1 + years / 8 * decisions[0].renews)
    replicates, count = size[0], 2 ** int(max(np.log2(min(_MOST_WORK / work, size[1] / 32)), 5))
    points = (growth.points(count, rng) for _ in range(replicates))
    samples = [Paths(growth.parameters_at(normals), weights) for normals, weights in points]
    costs = _on_lattice(risks, decisions, samples, _NODES)
    # Linear interpolation errs by the square of the spacing.
    coarse = _on_lattice(risks, decisions, samples[:1], _NODES // 2 + 1)
    return costs, np.abs(coarse - costs[:, :1])[:, 0] / 3


def _on_lattice(
    risks: tuple[Risk, Risk], decisions: Sequence[Decision], samples: Sequence[Paths], nodes: int
) -> Floats:
    (today, new), events = risks, risks[0].deterioration.events
    entry, times = events.struck[0], np.arange(1.0, today.years + 1)
    lattice = np.zeros((nodes, events.entries), np.float32)
    lattice[:, entry] = events.largest(entry, today.years) * np.linspace(0, 1, nodes) ** 2
    over_entries = events.expectation(list(lattice.T.astype(float)))

    def expectation(values: Floats) -> Floats:
        return over_entries(values.reshape(*[1] * entry, *values.shape)).reshape(values.shape)

    def rates(risk: Risk, paths: Paths) -> Floats:
        """[year, node, point]."""
        parameters = np.broadcast_to(paths.parameters, (nodes, *paths.parameters.shape))
        sudden = np.repeat(lattice[:, None, None], len(paths), axis=1)
        damage = risk.deterioration.log_damage(parameters, times, sudden)
        return np.moveaxis(values_at(risk.fragility, damage, 1)[..., 0], 2, 0).copy()

    costs = np.empty((len(decisions), len(samples)))
    for replicate, paths in enumerate(samples):
        now = rates(today, paths)
        later = rates(new, paths) if new is not today else now
        for number, decision in enumerate(decisions):
            afterwards = np.zeros(today.years + 1)
            for n in range(1, (today.years + 1) * decision.renews):
                stage = decision.stage(afterwards[: n + 1], new=True)
                afterwards[n] = paths.weights @ _stop(stage, later, expectation)
            costs[number, replicate] = paths.weights @ _stop(
                decision.stage(afterwards), now, expectation
            )
    return costs


def _stop(stage: Stage, rates: Floats, expectation: Expectation) -> Floats:
    """V(0, 0) [point]."""
    value: Floats = np.zeros(rates.shape[1:])
    for year in reversed(range(len(stage.repair) - 1)):
        value += rates[year] * (stage.losses[0] - value)
        value = stage.discount * expectation(value)
        if np.isfinite(stage.cap) and np.isfinite(stage.repair[year]):
            value[expectation(rates[year]) >= stage.cap] = np.inf
        np.minimum(value, stage.repair[year], out=value)
    return value[0]
