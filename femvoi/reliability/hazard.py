"""From deterioration to the probability of failing first in each year.

Curves here are those yearly probabilities, Pr[F(t_i)] − Pr[F(t_i−1)], and not their running sum:
costs and hazards need the differences, and subtracting would lose them where they are small.
"""

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.distributions import Distribution
from femvoi.jit import inline, kernel
from femvoi.surrogate.grid import regrid
from femvoi.surrogate.lookup import Lookup, finer, locate, log_curves, read, tabulate
from femvoi.surrogate.table import CapacityTable

_NODES = (8192, 2**18, 2**22)  # for one, two and three damage entries


def fragility(capacity: CapacityTable, load: Distribution) -> Lookup:
    """How likely a year's largest load is to exceed the capacity (Kamariotis et al., eq. 11)."""
    axes = finer(capacity.axes, _NODES[len(capacity.axes) - 1])
    return tabulate(axes, load.sf(regrid(capacity.axes, capacity.values, axes, degree=1)))


def failure_curves(fragility: Lookup, parameters: Floats, years: int) -> Floats:
    """[point, year] for each of `parameters[point]` (eq. 12)."""
    curves = np.zeros((len(parameters), years))
    rows = np.arange(len(parameters))
    _add_curves(fragility, np.ascontiguousarray(parameters), np.ones(len(rows)), rows, curves)
    return curves


def mean_failure_curve(
    fragility: Lookup, parameters: Floats, weights: Floats, years: int
) -> Floats:
    """The weighted mean of the points' curves (eqs. 14 and 18)."""
    curve, rows = np.zeros((1, years)), np.zeros(len(weights), int)
    _add_curves(fragility, np.ascontiguousarray(parameters), weights / weights.sum(), rows, curve)
    return curve[0]


def hazard(curves: Floats) -> Floats:
    """Failure rate in each year, given survival until then (eqs. 15 and 19)."""
    survival = 1 - (np.cumsum(curves, axis=-1, dtype=float) - curves)
    return np.divide(curves, survival, out=np.ones(curves.shape), where=survival > curves)


@kernel
def _add_curves(
    fragility: Lookup, parameters: Floats, weights: Floats, rows: Ints, sums: Floats
) -> None:
    log_times = np.log(np.arange(1, sums.shape[1] + 1))
    curves = np.zeros(6)
    for point in range(len(parameters)):
        log_curves(parameters[point], curves)
        _add_curve(fragility, curves, log_times, weights[point], sums[rows[point]])


@inline
def _add_curve(
    fragility: Lookup, curves: Floats, log_times: Floats, survival: float, total: Floats
) -> None:
    for year in range(len(total)):
        probability = read(fragility, locate(fragility, curves, log_times[year]), 0)
        total[year] += survival * probability
        survival *= 1 - probability
