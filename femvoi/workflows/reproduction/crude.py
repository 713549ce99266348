"""How the paper's figures would scatter from one run of crude Monte Carlo to the next.

Each repeat draws the paper's number of deteriorations and optimises on those alone, as the paper
does. What needs no records is drawn from the quadrature's points. What needs them is drawn from
the run's lives, by their weights.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from femvoi.arrays import Floats
from femvoi.chain.full_life import FullLife
from femvoi.decision.bounds import Baseline
from femvoi.decision.costs import discounts
from femvoi.decision.policies.threshold import Thresholds
from femvoi.decision.problem import Decision
from femvoi.decision.quadrature import Quadrature
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import hazard
from femvoi.reliability.risk import Risk

_REPEATS = 2000

Range = tuple[float, float]
Shares: TypeAlias = Floats | sparse.csr_array  # [repeat, draw]: the weight of each draw


def prior_ranges(rule: Quadrature, base: Baseline, size: int) -> dict[str, Range]:
    """The central 95% of each figure that needs no records, in runs of `size` plain draws."""
    paths = Paths.joined(rule.paths)
    runs = prior_figures(rule.risk.curves(paths), _resampled(paths.weights, size), base)
    ranges = {quantity: _central(values) for quantity, values in runs.items()}
    # Any threshold between the hazards before and after a repair gives that repair.
    ranges["prior_threshold"] = ranges.pop("last_hazard")[0], ranges["prior_threshold"][1]
    return ranges


def monitored_ranges(
    risk: Risk, histories: Sequence[FullLife], base: Baseline, size: int
) -> dict[str, Range]:
    """The same for the figures that need records."""
    weights = np.array([history.path.weights[0] for history in histories])
    counts = np.random.default_rng(0).multinomial(size, weights / weights.sum(), _REPEATS)
    runs = monitored_figures(risk, histories, counts / size, base)
    return {quantity: _central(values) for quantity, values in runs.items()}


def prior_figures(curves: Floats, shares: Shares, base: Baseline) -> dict[str, Floats]:
    """[repeat] of each quantity. With no repair, the threshold is infinite."""
    mean_curves = shares @ curves
    costs = option_costs(mean_curves, base.decision)
    option, repeats = costs.argmin(axis=1), np.arange(len(costs))
    hazards = np.pad(hazard(mean_curves), ((0, 0), (1, 1)), constant_values=(0, np.inf))
    return {
        "prior_cost": costs.min(axis=1),
        "repair_year": option.astype(float),
        "last_hazard": hazards[repeats, option],
        "prior_threshold": hazards[repeats, option + 1],
        "vppi": costs.min(axis=1) - shares @ option_costs(curves, base.decision).min(axis=1),
    }


def monitored_figures(
    risk: Risk, histories: Sequence[FullLife], shares: Shares, base: Baseline
) -> dict[str, Floats]:
    """[repeat] of each quantity, under the threshold policy."""
    curves = risk.curves(Paths.joined([h.path for h in histories]))
    thresholds = Thresholds(base.decision).settings
    highest = np.maximum.accumulate(
        [life.tracks[0].beliefs.hazards[0] for life in histories], axis=1
    )
    options = np.array([np.searchsorted(own, thresholds) for own in highest])
    costs = shares @ np.take_along_axis(option_costs(curves, base.decision), options, 1)
    prior = prior_figures(curves, shares, base)
    voi = prior["prior_cost"] - costs.min(axis=1)
    # Where nothing is gained, the two sums differ by rounding alone.
    voi[np.abs(voi) < 1e-9 * prior["prior_cost"]] = 0
    return {
        "threshold": thresholds[costs.argmin(axis=1)],
        "monitored_cost": costs.min(axis=1),
        "voi": voi,
        "share": voi / np.maximum(prior["vppi"], 1e-9),
    }


def option_costs(curves: Floats, decision: Decision) -> Floats:
    """[..., year of the repair, and then none] for failure `curves[..., year]` (eqs. 22 and 24)."""
    discount = discounts(decision.discount_rate, curves.shape[-1])
    costs = np.zeros((*curves.shape[:-1], len(discount)))
    np.cumsum(curves * (decision.failure * discount[1:]), axis=-1, out=costs[..., 1:])
    costs[..., :-1] += decision.repair * discount[:-1]
    return costs


def _central(values: Floats) -> Range:
    low, high = np.quantile(values, [0.025, 0.975], method="nearest")
    return float(low), float(high)


def _resampled(weights: Floats, size: int) -> sparse.csr_array:
    """Sparse, as a repeat draws few of the quadrature's points."""
    rng = np.random.default_rng(0)
    picks = np.repeat(
        np.arange(len(weights)), rng.multinomial(_REPEATS * size, weights / weights.sum())
    )
    rng.shuffle(picks)
    starts = size * np.arange(_REPEATS + 1)
    return sparse.csr_array(
        (np.full(len(picks), 1 / size), picks, starts), (_REPEATS, len(weights))
    )
