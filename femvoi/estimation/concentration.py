"""How few of the sampled lives carry the value of perfect information.

A wrong decision in one life costs about what perfect information saves in it. So the fewer lives
carry that saving, the more a sample's mean moves with one wrong decision that it happens to lack.
"""

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.chain.model import Model
from femvoi.decision.planning import best_plans
from femvoi.decision.problem import REPAIRED, Stage
from femvoi.reliability.hazard import failure_curves

_LIVES = 4096


def concentrations(model: Model) -> list[float]:
    """For each decision, E[s²] / E[s]² of the lives' weighted savings s: 1 if all save alike.

    Its inverse is Kish's effective share of the lives. Renewal and a cap are left out.
    """
    paths = model.prior.proposal.draw((np.arange(_LIVES) + 0.5) / _LIVES)
    rates, found = model.risk.rates(paths), []
    for decision in model.decisions:
        stage = decision.stage()._replace(cap=np.inf)
        uninformed = best_plans(stage, model.prior.quadrature.mean_rates[None].astype(np.float32))
        plans = np.broadcast_to(uninformed, (_LIVES, model.years)), best_plans(stage, rates)
        without, informed = (_costs(stage, own, rates) for own in plans)
        savings = paths.weights * np.maximum(without - informed, 0)
        found.append(float(np.mean(savings**2) / savings.mean() ** 2) if savings.any() else 1.0)
    return found


def _costs(stage: Stage, plans: Ints, rates: Floats) -> Floats:
    """[life]: of following `plans[life, year]` under the hazards `rates[life, condition, year]`."""
    years = np.arange(plans.shape[1])
    before = np.pad(plans[:, :-1], ((0, 0), (1, 0)))
    conditions = stage.conditions[plans]
    hazards = np.take_along_axis(rates, conditions[:, None], axis=1)[:, 0].astype(float)
    hazards = np.where(conditions < 0, stage.constants[plans], hazards)
    yearly = stage.switching[before, plans] + stage.running[plans]
    yearly += stage.discount * failure_curves(hazards) * stage.losses[plans]
    costs = np.where(
        plans != REPAIRED, yearly, np.where(before != REPAIRED, stage.repair[years], 0)
    )
    return costs @ stage.discount**years
