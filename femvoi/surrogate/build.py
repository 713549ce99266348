"""A surrogate from the FE model, on a grid that is refined until it is accurate.

Each interval of each axis is probed at its middle, and split where the spline misses the FE model.
Nodes thus gather where modes veer. Points that the refinement never saw give the stated error.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache

import numpy as np
from scipy.stats import qmc

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.records import Modes
from femvoi.structure.bridge import Bridge, terse_repr
from femvoi.structure.dynamics import natural_modes
from femvoi.structure.statics import CapacityRule, capacity_from, sagging_stress, static_readings
from femvoi.surrogate.grid import Axes, Spline, along, nodes, regrid, scatter, subdivide
from femvoi.surrogate.table import (
    ERRORS,
    READINGS,
    CapacityTable,
    ModalTable,
    StaticTable,
    Surrogate,
    align_signs,
)

FREQUENCY_TOLERANCE = 5e-4
CAPACITY_TOLERANCE = 2e-3
MOST_MODES = 60
_MARGIN = 0.4  # probes must meet this share of a tolerance, as they miss the worst point
_MOST_MODAL_NODES = 12_000
_MOST_CAPACITY_NODES = 4_000_000
_PROBES_AN_INTERVAL = 8
_CHECK_POINTS = 128

Solver = Callable[[tuple[float, ...]], tuple[Modes, Floats]]


@dataclass(frozen=True)
class Recipe:
    """All that a table depends on. It holds every mode that can fall below `nyquist` Hz."""

    bridge: Bridge
    rule: CapacityRule
    largest_damage: tuple[float, ...]
    nyquist: float
    _: KW_ONLY
    elsewhere: tuple["Recipe", ...] = ()  # for the further places of the damage

    __repr__ = terse_repr


def build(recipe: Recipe) -> Surrogate:
    """Its stated errors are the largest of all places."""
    first, *others = places = [_at_one_place(one) for one in (recipe, *recipe.elsewhere)]
    errors = {name: max(getattr(one, name) for one in places) for name in ERRORS}
    return replace(first, elsewhere=tuple(others), **errors)


def _at_one_place(recipe: Recipe) -> Surrogate:
    bridge, count = recipe.bridge, count_modes(recipe)

    @cache
    def solve(damage: tuple[float, ...]) -> tuple[Modes, Floats]:
        return natural_modes(bridge, damage, count), sagging_stress(bridge, damage, recipe.rule)

    intact = solve((0.0,) * len(bridge.damage))[1]

    def capacity(stresses: Floats) -> Floats:
        return capacity_from(stresses, intact, bridge, recipe.rule)

    first_nodes = 33 if len(bridge.damage) == 1 else 7  # along one axis, spare nodes are cheap
    axes = tuple(_first_axis(largest, first_nodes) for largest in recipe.largest_damage)
    axes = _refine(axes, solve, capacity)
    modes, stresses = _solve_all(solve, nodes(axes))
    shapes = align_signs(modes.shapes).astype(np.float32)
    eigenvalues = (2 * np.pi * modes.frequencies) ** 2
    modal = ModalTable(axes, bridge.positions, eigenvalues, modes.damping, shapes)
    capacities = _capacity_table(axes, stresses, capacity)

    points = _check_points(axes)
    modes, stresses = _solve_all(solve, points)
    surrogate = Surrogate(
        modal,
        capacities,
        frequency_error=float(np.abs(modal.at(points).frequencies / modes.frequencies - 1).max()),
        capacity_error=float(_gap(capacities.at(points), capacity(stresses)).max()),
    )
    return with_static(surrogate, bridge)


def with_static(surrogate: Surrogate, bridge: Bridge) -> Surrogate:
    """With the bridge's static readings on the grid of its modes, and their error."""

    def solve(damage: Floats) -> Floats:
        """[..., reading, position]."""
        solved = (static_readings(bridge, point) for point in damage.reshape(-1, len(axes)))
        values = np.array([[one[name] for name in READINGS] for one in solved])
        return values.reshape(damage.shape[:-1] + values.shape[1:])

    axes = surrogate.modal.axes
    values, points = solve(nodes(axes)).astype(np.float32), _check_points(axes)
    exact = solve(points)
    gaps = np.abs(Spline(axes, values)(points) - exact).max(axis=-1) / np.abs(exact).max(axis=-1)
    readings = dict(zip(READINGS, np.moveaxis(values, -2, 0), strict=True))
    static = StaticTable(axes, readings, bridge.weight)
    return replace(surrogate, static=static, static_error=float(gaps.max()))


def count_modes(recipe: Recipe) -> int:
    """Damage only softens, so the most damaged bridge has the most modes below Nyquist."""
    most = min(MOST_MODES + 1, 2 * recipe.bridge.nodes.size - 2)
    for count in (min(16, most), most):
        frequencies = natural_modes(recipe.bridge, recipe.largest_damage, count).frequencies
        if frequencies[-1] >= recipe.nyquist:
            return int(np.sum(frequencies < recipe.nyquist))
    raise InputError(
        f"more than {most - 1} modes lie below {recipe.nyquist:g} Hz, which is more than a record"
        " can be simulated and identified with; lower the sampling rate"
    )


def _check_points(axes: Axes) -> Floats:
    return scatter(axes, qmc.Sobol(len(axes), rng=1).random(_CHECK_POINTS))


def _first_axis(largest: float, count: int) -> Floats:
    knee = min(6.0, largest)
    shares = np.linspace(0, largest / (largest + knee), count)[:-1]
    return np.append(knee * shares / (1 - shares), largest)


def _solve_all(solve: Solver, damage: Floats) -> tuple[Modes, Floats]:
    solved = [solve(tuple(point)) for point in damage.reshape(-1, damage.shape[-1])]
    columns = zip(*((m.frequencies, m.damping, m.shapes, s) for m, s in solved), strict=True)
    *modal, stress = (np.reshape(c, damage.shape[:-1] + c[0].shape) for c in columns)
    return Modes(*modal), stress


def _refine(axes: Axes, solve: Solver, capacity: Callable[[Floats], Floats]) -> Axes:
    rng = np.random.default_rng(0)
    while True:
        modes, stresses = _solve_all(solve, nodes(axes))
        frequency, stress = Spline(axes, np.log(modes.frequencies)), Spline(axes, stresses)
        errors = []  # for each axis, in shares of the tolerance
        for k in range(len(axes)):
            probes = _probes(axes, k, rng)
            modes, stresses = _solve_all(solve, probes)
            in_frequency = np.abs(frequency(probes) - np.log(modes.frequencies)).max(axis=-1)
            in_capacity = _gap(capacity(stress(probes)), capacity(stresses))
            error = np.maximum(in_frequency / FREQUENCY_TOLERANCE, in_capacity / CAPACITY_TOLERANCE)
            errors.append(error.max(axis=1))
        # Split the worst first: a spline rings, so they spoil intervals that are fine enough.
        limit = max(_MARGIN, max(error.max() for error in errors) / 4)
        finer = tuple(
            np.union1d(axis, along(axis, np.flatnonzero(error > limit) + 0.5))
            for axis, error in zip(axes, errors, strict=True)
        )
        if _size(finer) == _size(axes) or _size(finer) > _MOST_MODAL_NODES:
            return axes
        axes = finer


def _probes(axes: Axes, k: int, rng: np.random.Generator) -> Floats:
    """[interval, probe, entry]: the middles of axis k, on lines through the other axes' nodes."""
    shape = (len(axes[k]) - 1, _PROBES_AN_INTERVAL if len(axes) > 1 else 1)
    probes = np.stack([rng.choice(axis, shape) for axis in axes], axis=-1)
    probes[:, 0] = [axis[-1] for axis in axes]
    probes[..., k] = along(axes[k], np.arange(shape[0]) + 0.5)[:, None]
    return probes


def _capacity_table(
    axes: Axes, stresses: Floats, capacity: Callable[[Floats], Floats]
) -> CapacityTable:
    """Stress is smooth where capacity is not, so the fine grid takes its maxima from a spline."""
    points = scatter(axes, qmc.Sobol(len(axes), rng=0).random(4096))
    exact = capacity(Spline(axes, stresses)(points))
    parts = 2
    while True:
        fine = tuple(subdivide(axis, parts) for axis in axes)
        # One slice at a time, as the stresses of a whole fine grid can fill the memory.
        slices = regrid(axes[:1], stresses, fine[:1])
        values = [capacity(regrid(axes[1:], part, fine[1:])) for part in slices]
        table = CapacityTable(fine, np.array(values, np.float32))
        accurate = _gap(table.at(points), exact).max() < _MARGIN * CAPACITY_TOLERANCE
        if accurate or _size(fine) * 2 ** len(axes) > _MOST_CAPACITY_NODES:
            return table
        parts *= 2


def _gap(capacity: Floats, exact: Floats) -> Floats:
    # Summed losses can take the capacity through zero, where failure is long since certain.
    return np.abs(capacity - exact) / np.maximum(exact, 0.1)


def _size(axes: Axes) -> int:
    return int(np.prod([len(axis) for axis in axes]))
