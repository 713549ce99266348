"""The one comparison of strategies: gains, break-even prices, ties and the verdict.

Sensors are measured against the best strategy without them. In a study with no layout, optional
inspections take the sensors' place. A difference within two of its paired errors is no finding.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from femvoi.estimation.results import LayoutValue, PriorDecision, Robustness, StrategyValue, Verdict
from femvoi.estimation.sampled import ERRORS

ROUNDING = 1e-9  # of the cost without information


def against(row: StrategyValue, other: StrategyValue) -> StrategyValue:
    """`row` with its gain and its break-even price against `other`."""
    gain, price = row.net - other.net, row.break_even_price
    price = None if price is None else price - row.gain + gain.value
    return replace(row, gain=gain.value, gain_se=gain.se, break_even_price=price)


def purchase_price(row: StrategyValue) -> float:
    """Of the row's sensors."""
    return 0.0 if row.break_even_price is None else row.break_even_price - row.gain


def highest(found: Verdict) -> StrategyValue:
    """Of the choice and its ties, the one that gains most."""
    return max([found.choice, *found.ties], key=lambda row: row.gain)


def too_close(found: Robustness) -> bool:
    """Whether the gain lies within its sampling error of zero, so that any flip does too."""
    return abs(found.gain) < ERRORS * found.gain_se


def loss_with_an_exact_model(row: LayoutValue) -> tuple[float, float]:
    """The part of `sensor_loss` that is not `model_loss`, and its standard error."""
    if row.model_loss is None or row.model_loss_se is None:
        return row.sensor_loss, row.voi_se
    error = math.sqrt(max(row.model_loss_se**2 - row.voi_se**2, 0))
    return row.sensor_loss - row.model_loss, error


def ranked(rows: Sequence[StrategyValue]) -> list[StrategyValue]:
    """The highest net value first, each against the best of them without sensors."""
    rows = sorted(rows, key=lambda row: -row.net_value)
    without = next(row for row in rows if row.layout is None)
    return [against(row, without) for row in rows]


def best_policies(rows: Sequence[StrategyValue]) -> list[StrategyValue]:
    """Each strategy under its best policy, by falling net value. The later of equals wins."""
    best = {row.strategy: row for row in sorted(rows, key=lambda row: row.net_value)}
    return sorted(best.values(), key=lambda row: -row.net_value)


def verdict(prior: PriorDecision, rows: Sequence[StrategyValue], sensors: Sequence[int]) -> Verdict:
    """From the `rows` of one repair cost under all policies. Each layout has so many `sensors`."""

    def contends(row: StrategyValue) -> bool:
        return bool(row.layout if sensors else row.inspections)

    def expense(row: StrategyValue) -> tuple[float, int]:
        layout = row.strategy.layout
        return row.information_cost, 0 if layout is None else sensors[layout]

    def ahead(one: StrategyValue, other: StrategyValue) -> bool:
        lead = one.net_value - other.net_value
        return one.error_holds and other.error_holds and lead > slack and one.net.beats(other.net)

    slack, best = ROUNDING * prior.expected_cost, best_policies(rows)
    other = next(row for row in best if not contends(row))
    ranking = [
        replace(against(row, other), error_holds=row.error_holds and other.error_holds)
        for row in best
    ]
    without = ranking[best.index(other)]
    first, *rest = contenders = list(filter(contends, ranking)) or [without]
    level = [first, *(row for row in rest if ahead(row, without) and not ahead(first, row))]
    choice = min(level, key=expense)

    cheapest = min((row.information_cost - row.inspection_cost for row in contenders), default=0)
    hopeless = cheapest > abs((prior.bound or 0) + ERRORS * (prior.bound_se or 0))
    pays: bool | None = None
    if hopeless:
        pays = False
    elif all(row.error_holds for row in contenders):
        if ahead(first, without):
            pays = True
        elif all(row.gain + ERRORS * row.gain_se <= slack for row in contenders):
            pays = False
    return Verdict(
        repair_cost=prior.repair_cost,
        subject="sensors" if sensors else "inspections",
        pays=pays,
        gain=choice.gain,
        gain_se=choice.gain_se,
        choice=choice,
        without=without,
        ties=tuple(row for row in level if row is not choice),
        ranking=tuple(ranking),
        hopeless=hopeless,
    )
