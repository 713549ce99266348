"""From values to the rows of a result: each strategy's value, net of what its information costs."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from femvoi.arrays import Floats
from femvoi.chain.full_life import FullLife
from femvoi.chain.model import Model, Strategy
from femvoi.decision.actions import REPAIR
from femvoi.decision.bounds import Baseline
from femvoi.estimation.results import ActionUse, LayoutValue, PriorDecision, Quality, StrategyValue
from femvoi.estimation.sampled import Sampled, mean_of
from femvoi.estimation.valuation import Valuation

NOTHING = Strategy(None, None)


def prior_decision(base: Baseline) -> PriorDecision:
    cost, vppi, bound = map(mean_of, (base.prior.costs, base.vppi, base.bound))
    year = base.repair_year
    states = base.decision.states
    in_force = states.in_force[base.plan[:year]]
    return PriorDecision(
        repair_cost=base.decision.repair,
        expected_cost=cost.value,
        expected_cost_se=cost.se,
        repair_year=year,
        threshold=None if year is None else float(base.hazard[year]),
        vppi=vppi.value,
        vppi_se=float(np.hypot(vppi.se, base.lattice_error)),
        baseline=base,
        knowledge=base.knowledge,
        bound=bound.value,
        bound_se=float(np.hypot(bound.se, base.lattice_error)),
        action_years={
            a.name: int(own.argmax())
            for a, own in zip(states.actions, in_force.T, strict=True)
            if own.any()
        },
    )


def layout_value(
    model: Model, found: Valuation, layout: int, number: int, policy: str
) -> LayoutValue:
    """Under the decision of that `number`."""
    case = (Strategy(layout, None), number, policy)
    system = model.systems[layout]
    base = found.bases[number]
    value = found.values[case]
    exact = found.exact.get(case)
    free = found.values.get((NOTHING, *case[1:]))
    voi, prior_cost, vppi = value.voi, float(base.prior.costs.mean()), float(base.vppi.mean())
    own, check, method = voi - free.voi if free else None, value.full_less_quick, value.method_loss
    return LayoutValue(
        layout=system.name,
        sensors=system.sensors,
        positions=system.positions,
        repair_cost=base.decision.repair,
        policy=policy,
        threshold=value.threshold,
        expected_cost=prior_cost - voi.value,
        voi=voi.value,
        voi_se=voi.se,
        share=voi.value / vppi if vppi > 0 else None,
        relative_voi=voi.value / prior_cost if prior_cost > 0 else None,
        policy_loss=vppi - value.ceiling,
        sensor_loss=value.ceiling - voi.value,
        monitoring_cost=system.purchase + system.upkeep,
        net_value=voi.value - system.purchase - system.upkeep,
        break_even_price=voi.value - system.upkeep,
        value=value,
        error_holds=value.holds,
        model_loss=exact.voi.value - voi.value if exact else None,
        model_loss_se=float(np.hypot(exact.voi.se, voi.se)) if exact else None,
        real_less_quick=check.value if check else None,
        real_less_quick_se=check.se if check else None,
        method_loss=method.value if method else None,
        method_loss_se=method.se if method else None,
        own_voi=own.value if own else None,
        own_voi_se=own.se if own else None,
    )


def strategy_values(
    model: Model, found: Valuation, number: int, policy: str
) -> list[StrategyValue]:
    """Every strategy under one decision and policy, with its gain over no information."""
    base, rows = found.bases[number], []
    for strategy in dict.fromkeys([NOTHING, *model.strategies]):
        value = found.values.get((strategy, number, policy))
        system = None if strategy.layout is None else model.systems[strategy.layout]
        price = system.purchase + system.upkeep if system else 0.0
        voi, visits = (value.voi, value.inspections) if value else (Sampled.exact(0.0),) * 2
        net = voi - visits - Sampled.exact(price)
        uses = (
            {n: ActionUse(p.value, c.value, p.se, c.se) for n, (p, c) in value.actions.items()}
            if value
            else _prior_uses(base)
        )
        rows.append(
            StrategyValue(
                layout=system.name if system else None,
                inspections=None if strategy.plan is None else model.plans[strategy.plan].name,
                repair_cost=base.decision.repair,
                policy=policy,
                threshold=value.threshold if value else None,
                voi=voi.value,
                voi_se=voi.se,
                information_cost=visits.value + price,
                inspection_cost=visits.value,
                inspection_cost_se=visits.se,
                net_value=net.value,
                net_value_se=net.se,
                gain=net.value,
                gain_se=net.se,
                break_even_price=system.purchase + net.value if system else None,
                error_holds=value.holds if value else True,
                strategy=strategy,
                value=value,
                net=net,
                unseen=voi.unseen,
                lowest_beta=_lowest_beta(value.failures if value else base.prior.failures),
                actions=uses,
            )
        )
    return rows


def quality(model: Model, lives: Sequence[FullLife], layout: int, points: Floats | None) -> Quality:
    """`points[strategy]` are the quick lives' effective ones."""
    lives = [own for life in lives for own in life.bridges]
    errors = np.array(
        [
            one.modes[layout].frequencies / one.frequencies - 1
            for one in lives
            if layout in one.modes
        ]
    )
    missed = np.isnan(errors)
    return Quality(
        layout=model.systems[layout].name,
        frequency_error=None if missed.all() else float(np.sqrt(np.nanmean(errors**2))),
        missed_modes=float(missed.mean()) if errors.size else np.nan,
        missing_records=int(missed.all(axis=-1).sum()) if errors.size else 0,
        effective_samples=float(
            np.median([life.tracks[layout].effective for life in lives] or np.nan)
        ),
        effective_points=None if points is None else float(points[layout]),
    )


def _prior_uses(base: Baseline) -> dict[str, ActionUse]:
    outcomes, actions = base.prior.outcomes, base.decision.states.actions
    chances, costs = (own[:, 0].mean(axis=0).tolist() for own in (outcomes.chances, outcomes.spent))
    return dict(
        zip([REPAIR, *(a.name for a in actions)], map(ActionUse, chances, costs), strict=True)
    )


def _lowest_beta(failures: Floats) -> float:
    return float(-special.ndtri(np.clip(failures.max(), 1e-300, 1 - 1e-16)))
