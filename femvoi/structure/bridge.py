"""A continuous deck on springs, its regular mesh, and the damage that softens it.

Each damage entry divides one stiffness by 1 + D: that of a support's vertical spring for scour,
that of the bottom two rows of elements along a stretch for corrosion (Kamariotis et al.,
eqs. 32 and 33).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from femvoi.arrays import Floats, Ints

CORRODED_ROWS = 2


@dataclass(frozen=True)
class Scour:
    support: int  # from 1

    # A table reaches at least the first D; past the second, no stiffness is left to lose.
    reach: ClassVar = (1e4, 1e6)


@dataclass(frozen=True)
class Corrosion:
    between: tuple[float, float]

    reach: ClassVar = (1e2, 1e3)


@dataclass(frozen=True)
class Bridge:
    """Nodes are numbered up each vertical line in turn, which keeps the matrices banded."""

    spans: tuple[float, ...] = (12.0, 13.0)
    height: float = 0.6
    width: float = 0.1
    youngs_modulus: float = 30e9
    poisson_ratio: float = 0.2
    density: float = 2000.0
    mesh: tuple[int, int] = (200, 6)
    support_stiffness: tuple[float, float] = (1e8, 1e7)
    rayleigh: tuple[float, float] = (0.002, 0.0001)
    damage: tuple[Scour | Corrosion, ...] = ()

    @property
    def length(self) -> float:
        return sum(self.spans)

    @property
    def element_size(self) -> tuple[float, float]:
        return self.length / self.mesh[0], self.height / self.mesh[1]

    @property
    def positions(self) -> Floats:
        """x of each vertical line of nodes."""
        return np.linspace(0, self.length, self.mesh[0] + 1)

    @property
    def nodes(self) -> Ints:
        """Node numbers by [column, row], from the bottom left."""
        columns, rows = self.mesh
        return np.arange((columns + 1) * (rows + 1)).reshape(columns + 1, rows + 1)

    @property
    def element_dofs(self) -> Ints:
        """[column, row, 8]: x and y of each corner, anticlockwise from the bottom left."""
        n = self.nodes
        corners = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1)
        return (2 * corners[..., None] + [0, 1]).reshape(*self.mesh, 8)

    @property
    def deck_dofs(self) -> Ints:
        """The vertical degrees of freedom of the top edge, which carries load and sensors."""
        return 2 * self.nodes[:, -1] + 1

    @property
    def support_nodes(self) -> Ints:
        supports = np.cumsum([0, *self.spans])
        return self.nodes[np.abs(self.positions - supports[:, None]).round(9).argmin(axis=1), 0]

    def columns_between(self, start: float, end: float) -> Ints:
        """The columns of elements whose centres lie in the stretch."""
        centres = (self.positions[:-1] + self.positions[1:]) / 2
        return np.flatnonzero((start - 1e-9 <= centres) & (centres <= end + 1e-9))

    def stiffnesses(self, damage: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """Young's moduli [column, row] and springs [support, direction] at one D an entry."""
        moduli = np.full(self.mesh, float(self.youngs_modulus))
        springs = np.tile(np.array(self.support_stiffness, float), (len(self.spans) + 1, 1))
        for entry, extent in zip(self.damage, damage, strict=True):
            if isinstance(entry, Scour):
                springs[entry.support - 1, 1] /= 1 + extent
            else:
                moduli[self.columns_between(*entry.between), :CORRODED_ROWS] /= 1 + extent
        return moduli, springs
