"""The value of information from the costs of sampled lives, and its error by the bootstrap.

A policy with a strategy's beliefs lies somewhere between the same policy with the prior's beliefs
and with perfect information, whose expected costs a quadrature gives. So the lives estimate only
how it differs from a mixture of those two baselines, a control variate:

    cost = mean(strategy − λ informed − (1 − λ) prior) + λ E[informed] + (1 − λ) E[prior].

Over thresholds, that cost is smoothed before the least is taken.

The bootstrap draws groups of lives, and replicates of the quadrature, and repeats the whole
estimate: the fit of λ and the choice of the threshold too. The scatter of the repeats is the error.
Their mean shift is the optimisation bias of those choices, which is taken off.

Wrong decisions are rare and expensive, and a bootstrap knows only those that it has seen. So the
error is at least what a wrong decision in one more life would cost. Apart from the error
stands a bound by the rule of three: n lives cannot rule out a kind that makes up 3 / n of all, in
which the information might be worth nothing.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from femvoi.arrays import Bools, Floats
from femvoi.decision.bounds import Baseline
from femvoi.estimation.sampled import REPEATS, Sampled, picks
from femvoi.estimation.smoothing import gaussian, noise_share

FEWEST_GROUPS = 16  # that a bootstrap can be trusted with
_ROUNDING = 1e-6  # of the prior cost, as hazards have single precision
_NORMAL = 1.96  # errors to either side of a 95% interval


@dataclass(frozen=True, eq=False)
class Controls:
    """Costs [group or replicate, setting] of one policy with perfect information, and with none."""

    informed: Floats
    prior: Floats


@dataclass(frozen=True, eq=False)
class Estimated:
    """A policy's VoI (Kamariotis et al., eq. 29) at its best setting.

    Attributes:
        settings: [1 + repeat]: the best in the sample, and then in each repeat.
        costs: [setting]: expected, with the information.
        residuals: [cluster, group]: what the control variate leaves of the cost.
        holds: Whether there are lives enough for the error to be trusted.
    """

    voi: Sampled
    settings: np.ndarray
    costs: Floats
    residuals: Floats
    holds: bool


def clustered(values: Floats, sizes: Floats, cluster: int) -> Floats:
    """[cluster, ...]: the means over the lives of `cluster` groups in a row."""
    shares = sizes.reshape(-1, cluster) / sizes.reshape(-1, cluster).sum(axis=1, keepdims=True)
    return np.einsum("cg,cg...->c...", shares, values.reshape(*shares.shape, *values.shape[1:]))


def estimate(
    base: Baseline,
    costs: Floats,
    controls: Controls,
    expected: Controls | None,
    sizes: Floats,
    cluster: int = 1,
    concentration: float = 1.0,
) -> Estimated:
    """From `costs[group, setting]` and the `controls` in the same groups of so many lives.

    Without their `expected` values, it is the paper's crude estimator: the groups are also the
    quadrature of the `base`, and there is no control variate. The `concentration` is that of
    the value of perfect information on few lives.
    """
    rounding, crude = _ROUNDING * base.prior.costs.mean(), expected is None
    gaps, edges = (
        clustered(own - controls.prior, sizes, cluster) for own in (costs, controls.informed)
    )
    # Both would share the prior baseline's rounding errors, which would pass for a λ of 1.
    gaps, edges = (np.where(np.abs(own) > rounding, own, 0) for own in (gaps, edges))
    drawn, groups = picks(sizes.reshape(-1, cluster).sum(axis=1)), len(gaps)
    known = drawn if expected is None else picks(np.ones(len(base.prior.costs)), stream=1)
    expected = expected or controls
    informed, settings = known @ expected.informed, costs.shape[1]

    def controlled(gaps: Floats, edges: Floats, prior: Floats) -> tuple[Floats, Floats, Bools]:
        shares, fitted = _shares(gaps, edges, drawn)
        shares, prior = shares * (not crude), known @ prior
        return drawn @ gaps + prior + shares * (informed - prior - drawn @ edges), shares, fitted

    totals, shares, fitted = controlled(gaps, edges, expected.prior)
    kernel, flattening = np.eye(settings), np.zeros_like(totals)
    if settings > 1 and not crude:
        # The informed baseline's expected cost is left as it is, as it gives the curve its shape.
        wide = gaussian(settings)
        smooth, shares, fitted = controlled(gaps @ wide, edges @ wide, expected.prior @ wide)
        dropped = noise_share(rough := totals - smooth)
        totals, kernel = totals - dropped * rough, kernel - dropped * (kernel - wide)
        # Tukey's twicing restores a minimum's depth. It overshoots at steps, so it does not choose.
        flattening = -dropped * (rough @ wide)

    # Among equals, the highest threshold asks for the fewest repairs.
    near = totals <= totals.min(axis=1, keepdims=True) + rounding
    best = settings - 1 - near[:, ::-1].argmax(axis=1)
    figures = known @ base.prior.costs - (totals - flattening)[np.arange(len(totals)), best]
    bias = 0.0 if crude else figures[1:].mean() - figures[0]

    residuals = costs - controls.prior - shares[0, best[0]] * (controls.informed - controls.prior)
    residuals = (residuals @ kernel[:, best[0]]).reshape(groups, cluster)
    deviations = Sampled.from_repeats(figures, groups).deviations * _student(groups)
    unseen = float(3 * abs(base.bound.mean()) / sizes.sum())
    voi = Sampled(float(figures[0] - bias), deviations, unseen)
    reach = np.mean(expected.informed - expected.prior, axis=0)[best[0]]
    guessed = ~fitted[1:, best[0]] * abs(reach) > unseen / _NORMAL
    holds = bool(groups >= FEWEST_GROUPS and guessed.mean() < 0.05)
    # The corrections count as uncertain by their own size.
    voi = voi.widened(math.hypot(bias, flattening[0, best[0]]))
    if gaps[:, best[0]].any():  # data that change no decision leave only the bound
        worth = expected.prior.mean(axis=0).min() - expected.informed.mean(axis=0).min()
        voi = voi.at_least(abs(worth) / (1 + sizes.sum() / concentration))
    if max(abs(voi.value), voi.se) < rounding:
        voi = replace(Sampled.exact(0.0), unseen=unseen)
    return Estimated(voi, best, totals[0].copy(), residuals, holds)


def _shares(gaps: Floats, edges: Floats, drawn: Floats) -> tuple[Floats, Bools]:
    """λ [repeat, setting] by least squares, and whether the repeat's lives determine it."""
    gaps, edges = gaps - gaps.mean(axis=0), edges - edges.mean(axis=0)
    mean = drawn @ edges
    variance, covariance = drawn @ edges**2 - mean**2, drawn @ (gaps * edges) - drawn @ gaps * mean
    fitted = variance > 1e-9 * variance.max(axis=0)
    # Where both baselines act alike in every life, all mixtures are equally likely.
    shares = np.append(0.5, (np.arange(REPEATS) + 0.5) / REPEATS)[:, None] + 0 * variance
    return np.clip(np.divide(covariance, variance, out=shares, where=fitted), 0, 1), fitted


def _student(groups: int) -> float:
    """The 97.5% point of Student's t for so many `groups`, over the normal's."""
    return float(special.stdtrit(groups - 1, 0.975) / _NORMAL) if groups > 1 else 1.0
