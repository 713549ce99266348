"""When to repair, given what is believed.

`beliefs[..., i, year]` is the failure curve given the data of years 1 to i. The choice to repair
at the end of year i, which averts the risk of year i + 1, reads row i and no later one. Policies
return the option of `costs.option_costs`: the year of the repair, or T for none.
"""

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.decision.costs import Stakes, option_costs
from femvoi.reliability.hazard import hazard


def coming_hazard(beliefs: Floats) -> Floats:
    """[..., year]: each year's hazard as believed on its eve (Kamariotis et al., eq. 19)."""
    return np.diagonal(hazard(beliefs), axis1=-2, axis2=-1)


def threshold_policy(hazards: Floats, thresholds: Floats) -> Ints:
    """[..., threshold]: repair before the first year whose hazard reaches the threshold."""
    highest = np.maximum.accumulate(hazards, axis=-1)
    return np.sum(highest[..., None, :] < thresholds[:, None], axis=-1)


def best_option(curves: Floats, stakes: Stakes, now: int = 0) -> Ints:
    """The cheapest option from year `now` on that keeps the hazard below the cap."""
    costs = option_costs(curves, stakes)[..., now:]
    if np.isfinite(stakes.hazard_cap):
        too_late = np.logical_or.accumulate(hazard(curves)[..., now:] >= stakes.hazard_cap, axis=-1)
        costs[..., 1:][too_late] = np.inf
    return now + costs.argmin(axis=-1)


def look_ahead_policy(beliefs: Floats, stakes: Stakes) -> Ints:
    """Repair in the first year in which no later option is expected to cost less."""
    years = range(beliefs.shape[-1])
    return _first(np.stack([best_option(beliefs[..., i, :], stakes, i) == i for i in years], -1))


def _first(due: Bools) -> Ints:
    return np.where(due.any(axis=-1), due.argmax(axis=-1), due.shape[-1])
