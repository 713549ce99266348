"""The border of the chain: everything after the FE model sees these tables and nothing else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats
from femvoi.records import Modes
from femvoi.surrogate.grid import Axes, Spline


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
class Surrogate:
    """The errors are the largest relative ones found off the grid, where they are known."""

    modal: ModalTable
    capacity: CapacityTable | None
    frequency_error: float | None = None
    capacity_error: float | None = None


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
