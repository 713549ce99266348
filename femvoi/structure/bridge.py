"""A continuous deck on springs, its regular mesh, and the damage that softens it.

Each damage entry divides one stiffness by 1 + D: that of a support's vertical spring for scour,
that of the bottom layer along a stretch for corrosion (Kamariotis et al., eqs. 32 and 33).
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from femvoi.arrays import Floats, Ints

CORRODED_ROWS = 2  # where no depth is given
FIXED, SLIDING = np.inf, 0.0  # as springs
_GRAVITY = 9.81  # m/s²
_RIGID = 1e6  # times E b, which is about the stiffness of a node: the spring that stands for FIXED


def terse_repr(record: Any) -> str:
    """Without keyword-only fields at their defaults. Stored tables are found by their repr."""
    shown = [f for f in fields(record) if not (f.kw_only and getattr(record, f.name) == f.default)]
    values = ", ".join(f"{f.name}={getattr(record, f.name)!r}" for f in shown)
    return f"{type(record).__name__}({values})"


@dataclass(frozen=True)
class Scour:
    support: int  # from 1

    # A table reaches at least the first D; past the second, no stiffness is left to lose.
    reach: ClassVar = (1e4, 1e6)


@dataclass(frozen=True)
class Corrosion:
    between: tuple[float, float]
    _: KW_ONLY
    depth: float | None = None

    reach: ClassVar = (1e2, 1e3)
    __repr__ = terse_repr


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
    _: KW_ONLY
    supports: tuple[tuple[float, float], ...] | None = None  # in place of `support_stiffness`

    __repr__ = terse_repr

    @property
    def length(self) -> float:
        return sum(self.spans)

    @property
    def weight(self) -> float:
        """Of the deck, in N/m."""
        return _GRAVITY * self.density * self.width * self.height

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

    @property
    def springs(self) -> Floats:
        """[support, direction] of the intact bridge, horizontal first."""
        return np.array(self.supports or [self.support_stiffness] * (len(self.spans) + 1), float)

    @property
    def levels(self) -> Floats:
        """The edges of the layers of even stiffness, in rows from the bottom.

        A depth of corrosion may cut a row of elements in two.
        """
        depths = [self._corroded_rows(e) for e in self.damage if isinstance(e, Corrosion)]
        return np.union1d(np.arange(self.mesh[1] + 1.0), depths)

    @property
    def locking(self) -> float:
        """How many times too stiff the elements are in pure bending.

        Their edges stay straight, so they shear, and cannot contract across their own height.
        """
        nu, slenderness = self.poisson_ratio, self.element_size[0] / self.height
        return 1 + slenderness**2 / (2 + 2 * nu) + nu**2 / (1 - nu**2) / self.mesh[1] ** 2

    def with_section(self, bending_stiffness: float, mass_per_metre: float) -> "Bridge":
        """With the width and density that give this mesh, locking and all, that EI and mass."""
        width = 12 * bending_stiffness / (self.youngs_modulus * self.height**3 * self.locking)
        return replace(self, width=width, density=mass_per_metre / (width * self.height))

    def stiffnesses(self, damage: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """Young's moduli [column, layer] and springs [support, direction] at one D an entry."""
        tops, springs = self.levels[1:], self.springs
        moduli = np.full((self.mesh[0], len(tops)), float(self.youngs_modulus))
        springs[springs == FIXED] = _RIGID * self.youngs_modulus * self.width
        for entry, extent in zip(self.damage, damage, strict=True):
            if isinstance(entry, Scour):
                springs[entry.support - 1, 1] /= 1 + extent
            else:
                layers = np.sum(tops <= self._corroded_rows(entry))
                moduli[self.columns_between(*entry.between), :layers] /= 1 + extent
        return moduli, springs

    def _corroded_rows(self, entry: Corrosion) -> float:
        rows = entry.depth / self.element_size[1] if entry.depth else CORRODED_ROWS
        return min(round(rows, 9), self.mesh[1])
