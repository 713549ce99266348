"""Which of the model's modes each column of measured modes is, for `calibrate` and `update`.

It is an assignment problem. The cost of a pair grows with the gap in ln f, after a shift common to
all modes, with 1 − MAC, and with the distance from the number in the column's heading. A column
whose best pair costs more than 1, such as a torsion that a plane model lacks, has no partner.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from femvoi.arrays import Bools, Floats, Ints, unit
from femvoi.deterioration.growth import Paths
from femvoi.errors import InputError
from femvoi.records import Modes
from femvoi.structure.bridge import Bridge
from femvoi.structure.dynamics import Kind, modal_energies
from femvoi.study.model import bridge_of, modes_at
from femvoi.study.schema import Study
from femvoi.surrogate.build import MOST_MODES

_TOLERANCE = 0.1  # of ln f, for a model with no stated bias
_MAC_LIMIT = 0.5  # the 1 − MAC that alone costs 1
_OUT_OF_ORDER = 0.05  # the cost of each place between a column's number and its mode's
_RENUMBERING = 0.5  # the cost of doubting the headings at all
_SHIFTS = np.linspace(-0.8, 0.8, 161)
_UNIT_SHIFTS = np.linspace(-0.2, 0.2, 41)  # beside a factor of 2π


@dataclass(frozen=True, eq=False)
class Measured:
    """ln f and unit `shapes[mode, sensor]` (or NaN) of the file's `columns`, which count from 0."""

    columns: Ints
    logs: Floats
    shapes: Floats
    nodes: Ints  # of the sensors


@dataclass(frozen=True, eq=False)
class Candidates:
    """The model's modes, of which vertical sensors see those that are `visible`.

    `tolerance` is the gap in ln f that alone costs 1. It grows with the bias that the study allows.
    """

    modes: Modes
    kinds: tuple[Kind | None, ...]
    visible: Bools
    tolerance: float


@dataclass(frozen=True, eq=False)
class Pairing:
    """Measured mode `rows[k]` is the model's `modes[k]`, once all its ln f rise by `shift`."""

    rows: Ints
    modes: Ints
    shift: float
    cost: float
    in_order: bool  # the headings number the paired modes, counting sways or not


def candidates(
    study: Study, damage: Floats, measured: Measured, bridge: Bridge | None = None
) -> Candidates:
    """A few more modes than were measured, of the study's structure or of `bridge`."""
    tolerance = float(np.hypot(_TOLERANCE, 3 * (study.belief or study.truth).bias))
    if study.structure.table is not None:
        modes = modes_at(study, damage)
        count = len(modes.frequencies)
        return Candidates(modes, (None,) * count, np.ones(count, bool), tolerance)
    bridge = bridge or bridge_of(study)
    wanted = max(study.monitoring.modes, int(measured.columns.max()) + 1) + 3
    count = min(wanted, MOST_MODES, bridge.nodes.size)
    energies = modal_energies(bridge, tuple(damage.tolist()), count)
    return Candidates(energies.modes, energies.kinds, energies.visible, tolerance)


def pair_columns(measured: Measured, model: Candidates, shift: float | None = None) -> Pairing:
    """The cheapest pairing at this `shift`; by default at the best one."""
    if shift is not None:
        return _assigned(measured, model, shift)
    return min((_assigned(measured, model, each) for each in _SHIFTS), key=lambda p: p.cost)


def refuse_radians(measured: Measured, model: Candidates, study: Study) -> None:
    """Raises an InputError if a factor of 2π pairs every column, and better than without it."""
    plain = pair_columns(measured, model)
    table = study.structure.table
    causes = {
        1: "2π times the model's, so they seem to be in rad/s; give them in Hz",
        -1: "the model's divided by 2π, so "
        + (f"{table} seems to hold rad/s; write it in Hz" if table else "check their unit"),
    }
    for sign, cause in causes.items():
        for shift in _UNIT_SHIFTS:
            found = _assigned(measured, model, shift, sign * np.log(2 * np.pi))
            if len(found.rows) == len(measured.logs) and found.in_order and found.cost < plain.cost:
                raise InputError(f"its frequencies are {cause}")


def partners(measured: Measured, model: Candidates, shift: float, rows: Ints) -> Ints:
    """The model's mode for each of these measured ones, however poor the match."""
    costs, apart = _costs(measured, model, shift), _places_apart(measured, model)
    return _cheapest(costs[rows], apart[rows], most=1e7)[1]


def macs(measured: Measured, modes: Modes) -> Floats:
    """The modal assurance criterion, [measured mode, model's mode]; NaN without shapes."""
    if len(measured.nodes) < 2:
        return np.full((len(measured.logs), len(modes.frequencies)), np.nan)
    return (measured.shapes @ unit(modes.shapes[:, measured.nodes]).T) ** 2


def mean_shapes(shapes: Floats, sensors: int) -> tuple[Floats, Floats]:
    """The unit means of `shapes[record, mode, sensor]`, and the mean tan² of the angle to them.

    Both are NaN unless the shapes are of so many `sensors`.
    """
    means, spreads = np.full((shapes.shape[1], sensors), np.nan), np.full(shapes.shape[1], np.nan)
    for mode in range(len(means) if shapes.shape[-1] == sensors > 1 else 0):
        whole = unit(shapes[np.abs(shapes[:, mode]).sum(axis=1) > 0, mode])
        if len(whole):
            means[mode] = np.linalg.eigh(whole.T @ whole)[1][:, -1]  # whatever each one's sign
        if len(whole) > 2:
            mac = np.mean((whole @ means[mode]) ** 2)
            spreads[mode] = max(1 / mac - 1, 0) * len(whole) / (len(whole) - 1)
    return means, spreads


def median_damage(study: Study) -> Floats:
    """Each entry's damage in year 0, at the medians of its priors."""
    medians = np.array([prior.from_normal(0) for prior in study.priors])
    damage = study.deterioration.damage_of(Paths(medians[None], np.ones(1)), np.zeros(1))
    return damage[0, 0] * (study.age > 0)


def _assigned(measured: Measured, model: Candidates, shift: float, scale: float = 0) -> Pairing:
    costs, apart = _costs(measured, model, shift + scale), _places_apart(measured, model)
    rows, modes, cost = _cheapest(costs, apart, most=1)
    near = costs[rows, modes] < 1
    rows, modes = rows[near], modes[near]
    return Pairing(rows, modes, float(shift), cost + shift**2, not apart[rows, modes].any())


def _cheapest(costs: Floats, apart: Ints, most: float) -> tuple[Ints, Ints, float]:
    """The best assignment with costs capped at `most`. Leaving the headings' order costs more."""
    found = []
    for allowed, surcharge in ((np.where(apart, np.inf, costs), 0), (costs, _RENUMBERING)):
        rows, modes = linear_sum_assignment(capped := np.minimum(allowed, most))
        kept = np.isfinite(allowed[rows, modes]) | (most > 1)
        cost = capped[rows, modes].sum() + most * (len(costs) - len(rows)) + surcharge
        found.append((rows[kept], modes[kept], float(cost)))
    return min(found, key=lambda each: each[2])


def _costs(measured: Measured, model: Candidates, shift: float) -> Floats:
    """The cost of each pair: [measured mode, model's mode]."""
    gaps = (measured.logs[:, None] - shift - np.log(model.modes.frequencies)) / model.tolerance
    unlike = np.nan_to_num(1 - macs(measured, model.modes)) / _MAC_LIMIT
    order = _OUT_OF_ORDER * np.minimum(_places_apart(measured, model), 4)
    return gaps**2 + unlike + order + 1e6 * ~model.visible


def _places_apart(measured: Measured, model: Candidates) -> Ints:
    numberings = np.array([np.arange(len(model.visible)), np.cumsum(model.visible) - 1])
    return np.abs(measured.columns[:, None, None] - numberings).min(axis=1)
