"""A deterioration law and a repair policy of your own, beside the built-in policies."""

import numpy as np

import femvoi
from femvoi.distributions import Lognormal


def saturating(times, top, speed):
    """Scour that deepens quickly at first, and then levels off."""
    return top * (1 - np.exp(-speed * times))


def cautious(year, belief):
    """Repair once the coming year's hazard passes 1e-4."""
    return belief.hazard[:, 0] > 1e-4


def by_damage(year, belief):
    """Repair once the damage may well be above 10."""
    return (belief.damage_mean + 2 * belief.damage_sd)[:, 0] > 10


def main():
    changes = {
        "damage.1.law": saturating,
        "damage.1.parameters": {"top": Lognormal(9, 4), "speed": 0.05},
        "layouts": [],
        "inspections": [{"interval": 5, "cv": 0.3, "cost": 200}],
        "years": 30,
        "costs.repair": 2e4,
        "estimator": "two-level",
        "histories": 4,
        "quick_histories": 512,
    }
    study = femvoi.load_study("scour", changes)
    result = femvoi.run(study, policies={"cautious": cautious, "by damage": by_damage})
    table = result.to_pandas("strategies").dropna(subset="inspections")
    print(f"VPPI: {result.prior[0].vppi:,.0f}")
    print(
        table[["policy", "voi", "voi_se", "actions.repair.chance"]].round(2).to_string(index=False)
    )


if __name__ == "__main__":
    main()
