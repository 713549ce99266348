"""From yearly totals to expected costs, also where a repair starts a new bridge.

The bridge that follows a repair is again one of the simulated lives, cut to the years that are
left. So anything that adds up over the life obeys the renewal equation

    W(n) = its sum within n years, up to the first repair + Σ Pr[repair in year i] vⁱ W(n − i),

with v the yearly discount. That recursion needs no further life.

A rule's totals [quantity, row, year] have a row for each of its settings. Under renewal the new
bridge's rows follow: one for each setting or, if it decides by the years left, one for each n.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats
from femvoi.decision.costs import discounts
from femvoi.decision.problem import Decision
from femvoi.decision.totals import FAILURES, INSPECTIONS, LOSSES, REPAIRS, SPENT, TAKEN, UNTAKEN


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Expectations [group, setting], whose mean over the groups is that of all the lives.

    `spent` and `chances` have a last axis for the repair and then each action.
    """

    costs: Floats  # of failures, repairs and actions
    inspections: Floats
    spent: Floats
    chances: Floats  # of ever taking it


def renewed(sums: Floats, repairs: Floats, afterwards: Floats) -> Floats:
    """One step of the renewal equation, from yearly [..., n] and `afterwards[..., 0 to n]`."""
    return sums.sum(axis=-1) + np.vecdot(repairs, afterwards[..., :0:-1])


def costs_of(decision: Decision, totals: Floats) -> Floats:
    """[..., year]: of failures, the repair and actions, from `totals[quantity, ..., year]`."""
    repairs = decision.repair * totals[REPAIRS] * _worth(decision)
    return totals[LOSSES] + repairs + totals[SPENT::3].sum(axis=0)


def cost_to_go(decision: Decision, totals: Floats, afterwards: Floats) -> float:
    """W(n) from one row's `totals[quantity, year]`, where `afterwards` holds W up to n."""
    years, links = len(afterwards) - 1, totals[REPAIRS] * _worth(decision)
    return float(renewed(costs_of(decision, totals)[:years], links[:years], afterwards))


def outcomes_of(decision: Decision, totals: Floats, settings: int, sizes: Floats) -> Outcomes:
    """From `totals[group, quantity, row, year]`, each a mean over a group of so many lives."""
    totals, groups = np.moveaxis(totals, 0, 1), len(totals)
    if decision.renews:  # which multiplies means, so each group gets a jackknife pseudo-value
        shares = (sizes / sizes.sum())[:, None, None]
        whole = np.sum(shares * totals, axis=1, keepdims=True)
        others = (whole - shares * totals) / (1 - shares) if groups > 1 else whole
        totals = np.concatenate([whole, others], axis=1)

    def expected(sums: Floats, repairs: Floats) -> Floats:
        if not decision.renews:
            return sums.sum(axis=-1)
        values = _solve(sums, repairs, settings)
        spread = (1 - shares[..., 0]) * (values[..., :1, :] - values[..., 1:, :])
        spread -= spread.sum(axis=-2, keepdims=True) * shares[..., 0]
        return values[..., :1, :] + spread / shares[..., 0]

    links = totals[REPAIRS] * _worth(decision)
    spent = expected(np.concatenate([decision.repair * links[None], totals[SPENT::3]]), links)
    losses, inspections = expected(totals[[LOSSES, INSPECTIONS]], links)
    firsts = np.concatenate([totals[None, REPAIRS], totals[TAKEN::3]])
    chances = expected(firsts, np.concatenate([0 * totals[None, REPAIRS], totals[UNTAKEN::3]]))
    return Outcomes(
        losses + spent.sum(axis=0), inspections, *(np.moveaxis(a, 0, -1) for a in (spent, chances))
    )


def yearly_failures(decision: Decision, totals: Floats, settings: int, setting: int) -> Floats:
    """[year]: the probability that any bridge fails, from mean `totals[quantity, row, year]`."""
    failures, starts = totals[FAILURES, setting].copy(), totals[REPAIRS, setting].copy()
    for year in range(decision.years * decision.renews):
        left = decision.years - year
        new = totals[:, _rows(totals, settings)(left), :left][:, setting]
        failures[year:] += starts[year] * new[FAILURES]
        starts[year:] += starts[year] * new[REPAIRS]
    return failures


def _solve(sums: Floats, repairs: Floats, settings: int) -> Floats:
    """[..., setting] from yearly `sums` and `repairs` [..., row, year]."""
    years, rows = sums.shape[-1], _rows(sums, settings)
    new = np.zeros((*sums.shape[:-2], settings, years + 1))
    for n in range(1, years + 1):
        own = (array[..., rows(n), :n] for array in (sums, repairs))
        new[..., n] = renewed(*own, new[..., : n + 1])  # type: ignore[call-arg]
    return renewed(sums[..., :settings, :], repairs[..., :settings, :], new)


def _rows(totals: Floats, settings: int) -> Callable[[int], slice]:
    """The rows of a new bridge with n years left."""
    by_setting = totals.shape[-2] == 2 * settings
    return lambda n: slice(settings, None) if by_setting else slice(n, n + 1)


def _worth(decision: Decision) -> Floats:
    return discounts(decision.discount_rate, decision.years)[:-1]
