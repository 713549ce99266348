"""A bridge's damage, risk and costs, from the shipped tables and the formulas of the manual.

Arrays run over (point, year, entry), and a year's axis over the years 1 to T.
"""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import spsolve
from scipy.stats import norm, qmc

TABLES = Path(__file__).parents[2] / "surrogates"
WIDENING = 1.5  # of the prior, as its tail holds much of the risk


@dataclass(frozen=True)
class Entry:
    """D = A t^B, with a lognormal A and a normal B, each as (mean, cv)."""

    A: tuple
    B: tuple


@dataclass(frozen=True)
class Bridge:
    table: str
    entries: tuple
    age: int = 0
    years: int = 50
    failure: float = 1e7
    discount_rate: float = 0.02

    @property
    def discount(self):
        """For the years 0 to T."""
        return (1 + self.discount_rate) ** -np.arange(self.years + 1.0)


SCOUR = Bridge("scour", (Entry((7.955e-4, 0.5), (2.0, 0.15)),))
CORROSION = Bridge("corrosion", (Entry((0.506, 0.4), (0.5, 0.15)),) * 2)


def log_sd(cv):
    return np.sqrt(np.log(1 + cv**2))


def lognormal(mean, cv, normal):
    return mean * np.exp(log_sd(cv) * normal - log_sd(cv) ** 2 / 2)


def damage_at(bridge, normals):
    """`normals` holds a standard normal for each of A1, B1, A2, …"""
    age = bridge.age + np.arange(1.0, bridge.years + 1)
    damage = []
    for k, entry in enumerate(bridge.entries):
        a = lognormal(*entry.A, normals[:, 2 * k, None])
        b = entry.B[0] * (1 + entry.B[1] * normals[:, 2 * k + 1, None])
        damage.append(a * age**b)
    return np.stack(damage, axis=-1)


def widened(bridge, normals):
    """The damage at these points of a wider prior, and their density ratios to the true one."""
    wide = WIDENING * normals
    return damage_at(bridge, wide), np.prod(WIDENING * norm.pdf(wide) / norm.pdf(normals), axis=1)


def quadrature(bridge, points, seed=0):
    """The damage at Sobol points of the prior, and weights that add up to one."""
    uniform = qmc.Sobol(2 * len(bridge.entries), rng=seed).random(points)
    damage, weights = widened(bridge, norm.ppf(uniform))
    return damage, weights / weights.sum()


def chance_of_failure(bridge, damage, load=1.0):
    """In one year at this damage, under a Gumbel load times `load`."""
    capacity = _read(bridge, "capacity", lambda file: file["capacity/values"][:], damage)
    return -np.expm1(-np.exp(-(capacity / load - 0.297) / 0.0509))


def log_frequencies(bridge, damage, modes):
    def at_nodes(file):
        return np.log(np.sqrt(file["eigenvalues"][..., :modes]) / (2 * np.pi))

    return _read(bridge, "damage", at_nodes, damage, method="cubic", solver=spsolve)


def failure_curve(chances):
    """The chance of failing first in each year."""
    curve = chances.copy()
    curve[..., 1:] *= np.cumprod(1 - chances, axis=-1)[..., :-1]
    return curve


def costs(bridge, curve, repair):
    """Of a repair in each of the years 0 to n − 1 of a curve of n years, and last of no repair."""
    discount = bridge.discount[: curve.shape[-1] + 1]
    total = np.zeros((*curve.shape[:-1], len(discount)))
    total[..., 1:] = bridge.failure * np.cumsum(curve * discount[1:], axis=-1)
    total[..., :-1] += repair * discount[:-1]
    return total


def _read(bridge, group, at_nodes, damage, **method):
    """Between the nodes as surrogates/README.md says: in D / (D + c), and level beyond the last."""
    with h5py.File(TABLES / f"{bridge.table}.h5") as file:
        grids = [file[f"{group}/D{k + 1}"][:] for k in range(len(bridge.entries))]
        values = at_nodes(file).astype(float)
    c = np.array([np.median(grid) for grid in grids])
    axes = [grid / (grid + median) for grid, median in zip(grids, c, strict=True)]
    damage = np.minimum(damage, [grid[-1] for grid in grids])
    return RegularGridInterpolator(axes, values, **method)(damage / (damage + c))
