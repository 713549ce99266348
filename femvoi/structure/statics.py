"""The deck under a uniform load: what gauges read, and the capacity that damage leaves.

Damage moves stress. A section's capacity follows from its largest sagging stress σ, as
σ(0) / σ(D), or as the tangent of that, 2 − σ(D) / σ(0).
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from femvoi.arrays import Floats
from femvoi.structure.assembly import stiffness_band
from femvoi.structure.bridge import Bridge, terse_repr
from femvoi.structure.element import elasticity, strain_operator


@dataclass(frozen=True)
class CapacityRule:
    """The stretches whose stress counts, and how their losses combine."""

    sections: tuple[tuple[float, float], ...]
    combine: Literal["weakest", "sum"] = "weakest"
    _: KW_ONLY
    fibre: Literal["top", "bottom"] = "top"
    loss: Literal["ratio", "linear"] = "ratio"
    # At the surface, and not half a row below it, the stress converges at second order.
    at_surface: bool = False

    __repr__ = terse_repr


def displacements(bridge: Bridge, damage: Sequence[float] | Floats) -> Floats:
    """Under 1 N/m, downwards, on the whole top edge."""
    load = np.zeros(2 * bridge.nodes.size)
    load[bridge.deck_dofs] = -bridge.element_size[0]
    load[bridge.deck_dofs[[0, -1]]] /= 2
    return linalg.solveh_banded(stiffness_band(bridge, damage), load, lower=True)


def static_readings(bridge: Bridge, damage: Sequence[float] | Floats) -> dict[str, Floats]:
    """At each vertical line of nodes, under 1 N/m downwards.

    Deflection in m is upwards positive, tilt in rad is its slope, and strain is positive in
    tension. Slopes are central differences over a node's neighbours, and one-sided at the ends.
    """
    along, upwards = displacements(bridge, damage).reshape(*bridge.nodes.shape, 2).T
    step = bridge.element_size[0]
    return {
        "deflection": upwards[-1],
        "tilt": np.gradient(upwards[-1], step),
        "strain_top": np.gradient(along[-1], step),
        "strain_bottom": np.gradient(along[0], step),
    }


def sagging_stress(bridge: Bridge, damage: Sequence[float] | Floats, rule: CapacityRule) -> Floats:
    """For each column: −σxx of its top element, or σxx of its bottom one."""
    row, sign = (-1, -1) if rule.fibre == "top" else (0, 1)
    if rule.at_surface:  # where the stress is along the deck alone
        operator = strain_operator(bridge.element_size, eta=-sign)
    else:
        operator = elasticity(bridge.poisson_ratio) @ strain_operator(bridge.element_size)
    moduli, _ = bridge.stiffnesses(damage)
    corners = displacements(bridge, damage)[bridge.element_dofs[:, row]]
    return sign * moduli[:, row] * (corners @ operator[0])


def capacity_from(stress: Floats, intact: Floats, bridge: Bridge, rule: CapacityRule) -> Floats:
    """The capacity for each `stress[..., column]`, in units of the intact capacity."""
    shares = []
    for section in rule.sections:
        columns = bridge.columns_between(*section)
        before = intact[columns].max()
        # A section that damage unloads gains capacity, but not without bound.
        after = np.maximum(stress[..., columns].max(axis=-1), before / 10)
        shares.append(before / after if rule.loss == "ratio" else np.maximum(2 - after / before, 0))
    if rule.combine == "weakest":
        return np.min(shares, axis=0)
    return 1 - np.sum(1 - np.array(shares), axis=0)


def capacity(bridge: Bridge, damage: Sequence[float] | Floats, rule: CapacityRule) -> float:
    intact = sagging_stress(bridge, np.zeros(len(damage)), rule)
    return float(capacity_from(sagging_stress(bridge, damage, rule), intact, bridge, rule))
