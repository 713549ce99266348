"""Sensors sit on nodes of the deck."""

from collections.abc import Sequence

import numpy as np

from femvoi.arrays import Floats, Ints


def nearest_nodes(deck: Floats, positions: Sequence[float] | Floats) -> Ints:
    """Indices into `deck`, the nodes' positions. A tie goes to the left, whatever the rounding."""
    return np.abs(deck - np.asarray(positions)[:, None]).round(9).argmin(axis=1)


def uniform_nodes(deck: Floats, count: int) -> Ints:
    """The nodes nearest the middles of `count` equal stretches."""
    return nearest_nodes(deck, deck[0] + (np.arange(count) + 0.5) * np.ptp(deck) / count)


def curvature_stencil(positions: Floats) -> Floats:
    """[..., inner sensor, sensor]: three-point second derivatives at rising, uneven positions."""
    left, right = np.diff(positions)[..., :-1], np.diff(positions)[..., 1:]
    stencil = np.zeros((*left.shape, positions.shape[-1]))
    inner = np.arange(left.shape[-1])
    stencil[..., inner, inner] = 2 / (left * (left + right))
    stencil[..., inner, inner + 1] = -2 / (left * right)
    stencil[..., inner, inner + 2] = 2 / (right * (left + right))
    return stencil
