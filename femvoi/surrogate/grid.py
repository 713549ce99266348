"""Interpolation over a grid of damage.

Damage D runs from zero to thousands, and its effect saturates. In the coordinate D / (D + c) that
whole range is finite and the effect is nearly linear, so a few nodes cover it. Beyond a grid's
last node, values stay as they are there.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from femvoi.arrays import Floats

Axes = tuple[Floats, ...]


def coordinate(axis: Floats, damage: Floats) -> Floats:
    """D / (D + c), where c is the median of the axis's nodes."""
    damage = np.clip(damage, axis[0], axis[-1])
    return damage / (damage + np.median(axis))


def along(axis: Floats, index: Floats) -> Floats:
    """The damage at a fractional index of the axis."""
    share = np.interp(index, np.arange(len(axis)), coordinate(axis, axis))
    return np.clip(np.median(axis) * share / (1 - share), axis[0], axis[-1])


def subdivide(axis: Floats, parts: int) -> Floats:
    return along(axis, np.arange((len(axis) - 1) * parts + 1) / parts)


def scatter(axes: Axes, shares: Floats) -> Floats:
    """Points [point, entry] at `shares` from 0 to 1 of each axis's nodes."""
    columns = zip(axes, shares.T, strict=True)
    return np.column_stack([along(axis, share * (len(axis) - 1)) for axis, share in columns])


def nodes(axes: Sequence[Floats]) -> Floats:
    """[*grid, entry]: the damage at every node."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


class Spline:
    """A tensor-product spline through `values[*grid, ...]`."""

    def __init__(self, axes: Axes, values: Floats, degree: int = 3) -> None:
        self.axes = axes
        knots, degrees = [], []
        for k, axis in enumerate(axes):
            line = _line(axis, values, k, degree)
            values = np.moveaxis(line.c, 0, k)
            knots.append(line.t)
            degrees.append(line.k)
        self._spline = NdBSpline(tuple(knots), values, tuple(degrees))

    def __call__(self, damage: Floats) -> Floats:
        """The values at `damage[..., entry]`."""
        damage = np.asarray(damage, float)
        shares = [coordinate(axis, damage[..., k]) for k, axis in enumerate(self.axes)]
        return self._spline(np.stack(shares, axis=-1))


def regrid(axes: Axes, values: Floats, onto: Sequence[Floats], degree: int = 3) -> Floats:
    """The same spline on all nodes of another grid, one axis at a time."""
    for k, (axis, new) in enumerate(zip(axes, onto, strict=True)):
        values = _line(axis, values, k, degree)(coordinate(axis, new))
    return values


def response_surface(axes: Axes, values: Floats, degree: int) -> Floats:
    """The least-squares polynomial of that total degree in the coordinates, at the nodes."""
    shares = nodes([2 * coordinate(axis, axis) - 1 for axis in axes]).reshape(-1, 1, len(axes))
    powers = nodes([np.arange(degree + 1.0)] * len(axes)).reshape(-1, len(axes))
    terms = np.prod(shares ** powers[powers.sum(axis=1) <= degree], axis=-1)
    fit = np.linalg.lstsq(terms, values.reshape(len(terms), -1))[0]
    return (terms @ fit).reshape(values.shape)


def _line(axis: Floats, values: Floats, k: int, degree: int) -> BSpline:
    return make_interp_spline(coordinate(axis, axis), values, min(degree, len(axis) - 1), axis=k)
