"""A modal history with its columns numbered as the model's modes, by the pairing of `calibrate`."""

from dataclasses import replace

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.files.guards import blaming, warn
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.study.keys.monitoring import Layout
from femvoi.study.model import deck_of, sensor_nodes, surrogate_of
from femvoi.study.schema import Study
from femvoi.workflows import pairing
from femvoi.workflows.advice.inputs import first_rows
from femvoi.workflows.pairing import Candidates, Measured, Pairing

_COUNTS = {1: "one", 2: "two"}


def as_the_models(
    study: Study, history: ModalHistory, layout: Layout
) -> tuple[ModalHistory, str | None]:
    """The renumbered history, and a sentence on the columns that moved, if any did.

    A column that is none of the model's modes is left out with a warning. If no column is one,
    all stay as they are headed, and the test of the fit says so.
    """
    if not (layout.accelerometers and np.isfinite(history.frequencies).any()):
        return history, None
    measured = _first_values(history, sensor_nodes(layout, deck_of(study)))
    model = pairing.candidates(study, pairing.median_damage(study), measured)
    found = pairing.pair_columns(measured, model)
    if _is_as_headed(measured, found):
        return history, None
    with blaming(history.source):
        pairing.refuse_radians(measured, model, study)
    # The bridge may be damaged from the first row on, and the mode that shows it must stay.
    damaged = pairing.candidates(study, _closest_damage(study, measured, model.tolerance), measured)
    if (other := pairing.pair_columns(measured, damaged)).cost < found.cost and other.in_order:
        model, found = damaged, other
    if _is_as_headed(measured, found) or not len(found.rows):
        return history, None

    old, new = measured.columns[found.rows], found.modes
    for row in np.setdiff1d(range(len(measured.columns)), found.rows).tolist():
        warn(
            f"{history.source}: f{measured.columns[row] + 1} is left out, as the model has no mode"
            f" like that at {np.exp(measured.logs[row]):.4g} Hz. It may be a torsion or a lateral"
            " mode; if it is not, fit the model with `femvoi calibrate`"
        )

    def renumbered(values: Floats) -> Floats:
        moved = np.full((len(values), new.max() + 1, *values.shape[2:]), np.nan)
        moved[:, new] = values[:, old]
        return moved

    frequencies, shapes = renumbered(history.frequencies), renumbered(history.shapes)
    return replace(history, frequencies=frequencies, shapes=shapes), _renaming(old, new, model)


def _first_values(history: ModalHistory, nodes: Ints) -> Measured:
    columns, first = first_rows(history)
    logs = [
        np.median(np.log(history.frequencies[own, k]))
        for k, own in zip(columns, first.T, strict=True)
    ]
    shapes = np.where(first[..., None], history.shapes[:, columns], np.nan)
    return Measured(columns, np.array(logs), pairing.mean_shapes(shapes, len(nodes))[0], nodes)


def _is_as_headed(measured: Measured, found: Pairing) -> bool:
    return np.array_equal(measured.columns, found.modes)


def _closest_damage(study: Study, measured: Measured, tolerance: float) -> Floats:
    """The node of the surrogate's table that is most like the columns as they are headed."""
    table = surrogate_of(study).modal
    known = measured.columns < table.frequencies.shape[-1]
    gaps = measured.logs[known] - np.log(table.frequencies[..., measured.columns[known]])
    shifts = np.median(gaps, axis=-1, keepdims=True) if known.any() else gaps
    costs = np.minimum(((gaps - shifts) / tolerance) ** 2, 1) + shifts**2
    node = np.unravel_index(costs.sum(axis=-1).argmin(), costs.shape[:-1])
    return np.array([axis[index] for axis, index in zip(table.axes, node, strict=True)])


def _renaming(old: Ints, new: Ints, model: Candidates) -> str | None:
    if not (moved := old != new).any():
        return None
    before, after = (", ".join(f"f{mode + 1}" for mode in each[moved]) for each in (old, new))
    steps = np.unique(np.abs(new - old)[moved]).tolist()
    size = f"{_COUNTS[steps[0]]} off" if steps in ([1], [2]) else "misnumbered"
    causes = "".join(
        f"the model's mode {mode + 1} is a sway, which vertical sensors hardly see, and "
        for mode in np.flatnonzero(~model.visible[: new.max()]).tolist()
    )
    return (
        f"{causes}the columns are {size}: rename {before} to {after}, as `femvoi model` numbers"
        " them and as they are read here"
    )
