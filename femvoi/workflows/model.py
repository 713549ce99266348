"""A look at the structure alone: its modes and capacity at some damage, and its table."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import FemvoiWarning, InputError
from femvoi.structure.bridge import Bridge
from femvoi.structure.dynamics import Kind
from femvoi.structure.statics import capacity
from femvoi.study.load import StudyLike, load_study
from femvoi.study.model import (
    bridge_of,
    capacity_of,
    capacity_rule,
    damage_state,
    mode_kinds,
    modes_at,
    recipe_of,
)
from femvoi.study.schema import Study
from femvoi.surrogate import store
from femvoi.surrogate.build import build
from femvoi.surrogate.table import Surrogate

_MESH_ERROR = 0.08  # in bending stiffness, that passes without a note
_SPAN_ERROR = 0.01


@dataclass(frozen=True)
class ModelState:
    """The monitored modes' frequencies in Hz, and the capacity relative to the intact one.

    `kinds` are None for a table from another program. `beta` is the yearly reliability index.
    """

    frequencies: tuple[float, ...]
    capacity: float
    kinds: tuple[Kind | None, ...]
    beta: float


def model(study: StudyLike, damage: Sequence[float] | None = None) -> ModelState:
    """The structure in one state of damage.

    Args:
        damage: One D for each damage entry; intact by default. Damage that is `somewhere` is taken
            to be in the first of its places.

    Returns:
        The monitored modes' `frequencies` in Hz and their `kinds`, the `capacity` as a share of
            the intact one, and the yearly reliability index `beta`.
    """
    study = load_study(study)
    state, count = damage_state(study, damage), study.monitoring.modes
    if study.structure.table is None and study.capacity.table is None:
        left = capacity(bridge_of(study), state, capacity_rule(study))
    else:
        left = float(capacity_of(study).at(state))
    return ModelState(
        frequencies=tuple(modes_at(study, state, count).frequencies[:count].tolist()),
        capacity=left,
        kinds=mode_kinds(study, state),
        beta=float(study.load.build().to_normal(left)),
    )


def mesh_notes(study: Study) -> list[str]:
    """Where the mesh makes another bridge than the one on the drawings."""
    if study.structure.table is not None:
        return []
    bridge, notes = bridge_of(study), []
    excess = bridge.locking - 1
    long = f"structure.mesh: elements {bridge.element_size[0]:.3g} m long"
    if excess > _MESH_ERROR and study.structure.bending_stiffness is None:
        notes.append(
            f"{long} make the deck {excess:.0%} too stiff in bending. Use more of them along the"
            " deck, or give bending_stiffness, which holds on any mesh"
        )
    elif excess > _MESH_ERROR and any(entry.stretches for entry in study.damage):
        notes.append(
            f"{long} hide a part of what corrosion does. Keep them below a third of the height"
        )
    spans = _meshed_spans(bridge)
    if np.abs(spans / bridge.spans - 1).max() > _SPAN_ERROR:
        notes.append(
            f"structure.mesh: supports sit on the nearest nodes, which makes the spans"
            f" {', '.join(f'{span:.4g}' for span in spans)} m. Choose a number of elements along"
            " the deck that puts a node on each support"
        )
    return notes


def export_surrogate(study: Study, path: Path) -> Surrogate:
    """Builds the table anew, whatever ships or is cached."""
    if study.structure.table is not None:
        raise InputError(f"{study.name}: structure.table: the study has its table already")
    store.refuse_other_files(path)
    if study.capacity.table is not None:
        message = f"{path} gets the FE model's capacity; keep capacity.table in the study"
        warnings.warn(message, FemvoiWarning, stacklevel=2)
    recipe = recipe_of(study)
    surrogate = build(recipe)
    store.save(surrogate, path, repr(recipe))
    return surrogate


def _meshed_spans(bridge: Bridge) -> Floats:
    return np.diff(bridge.positions[bridge.support_nodes // (bridge.mesh[1] + 1)])
