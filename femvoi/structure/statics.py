"""Stress under a uniform load, and the capacity that damage leaves.

Damage moves stress. A section's capacity is the ratio of its largest compressive stress in the
intact bridge to that in the damaged one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from femvoi.arrays import Floats
from femvoi.structure.assembly import stiffness_band
from femvoi.structure.bridge import Bridge
from femvoi.structure.element import elasticity, strain_operator


@dataclass(frozen=True)
class CapacityRule:
    """The stretches whose stress counts, and how their losses combine."""

    sections: tuple[tuple[float, float], ...]
    combine: Literal["weakest", "sum"] = "weakest"


def displacements(bridge: Bridge, damage: Sequence[float] | Floats) -> Floats:
    """Under 1 N/m, downwards, on the whole top edge."""
    load = np.zeros(2 * bridge.nodes.size)
    load[bridge.deck_dofs] = -bridge.element_size[0]
    load[bridge.deck_dofs[[0, -1]]] /= 2
    return linalg.solveh_banded(stiffness_band(bridge, damage), load, lower=True)


def top_compression(bridge: Bridge, damage: Sequence[float] | Floats) -> Floats:
    """−σxx at the centre of each top element."""
    moduli, _ = bridge.stiffnesses(damage)
    stress_operator = elasticity(bridge.poisson_ratio) @ strain_operator(bridge.element_size)
    corners = displacements(bridge, damage)[bridge.element_dofs[:, -1]]
    return -moduli[:, -1] * (corners @ stress_operator[0])


def capacity_from(
    compression: Floats, intact: Floats, bridge: Bridge, rule: CapacityRule
) -> Floats:
    """The capacity for each `compression[..., column]`, in units of the intact capacity."""
    ratios = []
    for section in rule.sections:
        columns = bridge.columns_between(*section)
        before = intact[columns].max()
        # A section that damage unloads gains capacity, but not without bound.
        ratios.append(before / np.maximum(compression[..., columns].max(axis=-1), before / 10))
    if rule.combine == "weakest":
        return np.min(ratios, axis=0)
    return 1 - np.sum(1 - np.array(ratios), axis=0)


def capacity(bridge: Bridge, damage: Sequence[float] | Floats, rule: CapacityRule) -> float:
    intact = top_compression(bridge, np.zeros(len(damage)))
    return float(capacity_from(top_compression(bridge, damage), intact, bridge, rule))
