"""From a study's tables to the structure that they describe."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.errors import InputError
from femvoi.sensing.layout import nearest_nodes, uniform_nodes
from femvoi.structure.bridge import Bridge, Corrosion, Scour
from femvoi.structure.dynamics import natural_modes
from femvoi.structure.statics import CapacityRule, capacity
from femvoi.study.schema import Damage, Layout, Study
from femvoi.surrogate import store
from femvoi.surrogate.build import Recipe, build
from femvoi.surrogate.cache import surrogate_for
from femvoi.surrogate.table import Surrogate

_PRIOR_REACH = 6.0  # standard deviations: the prior holds 1e-9 beyond


@dataclass(frozen=True)
class ModelState:
    """The monitored modes' frequencies in Hz, and the capacity relative to the intact one."""

    frequencies: tuple[float, ...]
    capacity: float


def model(study: Study, damage: Sequence[float] | None = None) -> ModelState:
    """The structure with one D for each damage entry; intact by default."""
    state = damage_state(study, damage)
    if study.structure.table is None:
        modes = natural_modes(bridge_of(study), state, study.monitoring.modes)
    else:
        modes = surrogate_of(study).modal.at(state)
    if study.structure.table is None and study.capacity.table is None:
        left = capacity(bridge_of(study), state, capacity_rule(study))
    else:
        left = float(surrogate_of(study).capacity.at(state))
    return ModelState(tuple(modes.frequencies[: study.monitoring.modes].tolist()), left)


def damage_state(study: Study, damage: Sequence[float] | None) -> Floats:
    state = np.zeros(len(study.damage)) if damage is None else np.array(damage, float, ndmin=1)
    if state.shape != (len(study.damage),):
        count = len(study.damage)
        raise InputError(f"damage: give one value for each entry, here {count}, not {state.size}")
    if not np.all((state >= 0) & (state <= 1e9)):
        raise InputError(f"damage: values run from 0 to 1e9, not {state.tolist()}")
    return state


def bridge_of(study: Study) -> Bridge:
    damage = (
        Corrosion(entry.between) if entry.between else Scour(entry.support or 0)
        for entry in study.damage
    )
    return Bridge(**study.structure.model_dump(exclude={"table"}), damage=tuple(damage))


def capacity_rule(study: Study) -> CapacityRule:
    whole_deck = ((0.0, sum(study.structure.spans)),)
    return CapacityRule(study.capacity.sections or whole_deck, study.capacity.combine)


def recipe_of(study: Study) -> Recipe:
    """Its range is a power of ten, so that similar priors share a table."""
    bridge = bridge_of(study)
    largest = (
        float(10 ** np.ceil(np.log10(np.clip(largest_damage(entry, study.years), *kind.reach))))
        for entry, kind in zip(study.damage, bridge.damage, strict=True)
    )
    return Recipe(bridge, capacity_rule(study), tuple(largest), study.monitoring.sampling_rate / 2)


def largest_damage(entry: Damage, years: int, reach: float = _PRIOR_REACH) -> float:
    """The largest D of the life, for parameters within `reach` standard deviations."""
    angles = np.linspace(0, np.pi / 2, 32)
    rate = entry.A.build().from_normal(reach * np.cos(angles))
    exponent = entry.B.build().from_normal(reach * np.sin(angles))
    return float(np.max(rate * years ** np.clip(exponent, 0, 100)))


def surrogate_of(study: Study) -> Surrogate:
    if study.structure.table is None:
        return surrogate_for(recipe_of(study))
    return store.load(study.structure.table)


def export_surrogate(study: Study, path: Path) -> Surrogate:
    """Builds the table anew, whatever ships or is cached."""
    if study.structure.table is not None:
        raise InputError(f"{study.name}: structure.table: the study has its table already")
    if path.exists() and not h5py.is_hdf5(path):
        raise InputError(f"{path}: exists and is no HDF5 file, so it is left alone")
    recipe = recipe_of(study)
    surrogate = build(recipe)
    store.save(surrogate, path, repr(recipe))
    return surrogate


def deck_of(study: Study) -> Floats:
    """The positions at which a sensor can sit."""
    if study.structure.table is None:
        return bridge_of(study).positions
    return surrogate_of(study).modal.positions


def sensor_nodes(layout: Layout, deck: Floats) -> Ints:
    """Indices into `deck`, from left to right."""
    if layout.positions is None:
        return uniform_nodes(deck, layout.sensors)
    return nearest_nodes(deck, sorted(layout.positions))
