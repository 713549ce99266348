"""The border of the chain: everything after the FE model sees these tables and nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.records import Modes
from femvoi.surrogate.grid import Axes, Spline

READINGS = ("deflection", "tilt", "strain_top", "strain_bottom")
ERRORS = ("frequency_error", "capacity_error", "static_error")


@dataclass(frozen=True, eq=False)
class ModalTable:
    """`eigenvalues` (ω²) and `damping` are [*grid, mode]; `shapes` is [*grid, mode, position].

    Shapes are vertical and mass-normalised, and keep their sign from node to node.
    """

    axes: Axes
    positions: Floats
    eigenvalues: Floats
    damping: Floats
    shapes: Floats

    @property
    def frequencies(self) -> Floats:
        return np.sqrt(self.eigenvalues) / (2 * np.pi)

    def at(self, damage: Floats) -> Modes:
        """The modes at `damage[..., entry]`."""
        values = self._spline(damage)
        return Modes(np.exp(values[..., 0] / 2) / (2 * np.pi), values[..., 1], values[..., 2:])

    @cached_property
    def _spline(self) -> Spline:
        # In logarithms, an eigenvalue stays positive however coarse the grid.
        scalars = np.stack([np.log(self.eigenvalues), self.damping], axis=-1)
        return Spline(self.axes, np.concatenate([scalars, self.shapes], axis=-1))


@dataclass(frozen=True, eq=False)
class CapacityTable:
    """`values[*grid]` in units of the intact capacity.

    Capacity has kinks where the critical point moves, so it has a finer grid of its own and is
    interpolated linearly.
    """

    axes: Axes
    values: Floats

    def at(self, damage: Floats) -> Floats:
        return Spline(self.axes, self.values, degree=1)(damage)


@dataclass(frozen=True, eq=False)
class StaticTable:
    """What gauges read under 1 N/m, downwards, on the whole deck.

    Attributes:
        axes: The modal table's. A cubic `Spline` reads between their nodes.
        readings: `[*grid, position]` for some of `READINGS`, at the modal table's positions.
        weight: Of the deck, in N/m, if it is known.
    """

    axes: Axes
    readings: Mapping[str, Floats]
    weight: float | None = None

    def values(self, gauges: Sequence[tuple[str, str | None, int]]) -> Floats:
        """[*grid, gauge], for each gauge's (what, fibre, node). Only a strain has a fibre."""
        values = np.empty((*map(len, self.axes), len(gauges)))
        for k, (what, fibre, node) in enumerate(gauges):
            name = f"{what}_{fibre}" if what == "strain" else what
            if name not in self.readings:
                held = ", ".join(self.readings)
                raise InputError(f"the table holds no {name}, only {held}; give it to write_table")
            values[..., k] = self.readings[name][..., node]
        return values


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The errors are the largest relative ones found off the grid, where they are known.

    That of a static reading is relative to its largest size along the deck, at the same damage.
    Where the damage's place is unknown, this is the first place's table, and `elsewhere` holds
    those of the others. Each has a grid of its own, and all grids end alike.
    """

    modal: ModalTable
    capacity: CapacityTable | None
    frequency_error: float | None = None
    capacity_error: float | None = None
    static: StaticTable | None = None
    static_error: float | None = None
    elsewhere: tuple["Surrogate", ...] = ()

    @property
    def places(self) -> tuple["Surrogate", ...]:
        return self, *self.elsewhere


def align_signs(shapes: Floats) -> Floats:
    """`shapes[*grid, mode, position]`, each turned the way of its neighbour on the grid."""
    shapes = shapes.copy()
    entries = shapes.ndim - 2
    for index in np.ndindex(shapes.shape[:entries]):
        earlier = [(*index[:k], i - 1, *index[k + 1 :]) for k, i in enumerate(index) if i]
        if earlier:
            agreement = sum(np.vecdot(shapes[index], shapes[other]) for other in earlier)
        else:
            # The first clearly moving point goes up: the largest may tie in a symmetric bridge.
            size = np.abs(shapes[index])
            first = (size >= 0.5 * size.max(axis=1, keepdims=True)).argmax(axis=1)
            agreement = shapes[index][np.arange(len(first)), first]
        shapes[index][agreement < 0] *= -1
    return shapes
