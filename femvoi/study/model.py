"""From a study's tables to the structure that they describe."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.errors import FemvoiWarning, InputError, suggestion
from femvoi.records import Modes
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sensing.ambient import stationary_rms
from femvoi.sensing.layout import nearest_nodes, uniform_nodes
from femvoi.structure.bridge import Bridge, Corrosion, Scour
from femvoi.structure.dynamics import Energies, Kind, modal_energies, natural_modes
from femvoi.structure.statics import CapacityRule
from femvoi.study.keys.monitoring import Layout
from femvoi.study.own_tables import capacity_table, structure_table
from femvoi.study.schema import Study
from femvoi.surrogate.build import Recipe, count_modes
from femvoi.surrogate.cache import surrogate_for
from femvoi.surrogate.grid import Axes
from femvoi.surrogate.table import CapacityTable, Surrogate


def modes_at(study: Study, damage: Floats, count: int | None = None) -> Modes:
    """The modes at `damage`, without a surrogate: `count` or more, or all that a record holds."""
    if study.structure.table is not None:
        return structure_table(study.structure.table).modal.at(damage)
    return _solved_modes(recipe_of(study), tuple(damage.tolist()), count)


@lru_cache(maxsize=4)
def _solved_modes(recipe: Recipe, damage: tuple[float, ...], count: int | None) -> Modes:
    return natural_modes(recipe.bridge, damage, count or count_modes(recipe))


def energies_of(study: Study, damage: Floats | None = None) -> Energies | None:
    """The monitored modes' energies, intact by default; None for a user's table."""
    if study.structure.table is not None:
        return None
    state = np.zeros(len(study.damage)) if damage is None else damage
    return modal_energies(bridge_of(study), tuple(state.tolist()), study.monitoring.modes)


def mode_kinds(study: Study, damage: Floats | None = None) -> tuple[Kind | None, ...]:
    """Bending, sway or bounce for each monitored mode, or None where a table gives the modes."""
    energies = energies_of(study, damage)
    return energies.kinds if energies else (None,) * study.monitoring.modes


def damage_state(study: Study, damage: Sequence[float] | None) -> Floats:
    state = np.zeros(len(study.damage)) if damage is None else np.array(damage, float, ndmin=1)
    if state.shape != (len(study.damage),):
        count = len(study.damage)
        raise InputError(f"damage: give one value for each entry, here {count}, not {state.size}")
    if not np.all((state >= 0) & (state <= 1e9)):
        raise InputError(f"damage: values run from 0 to 1e9, not {state.tolist()}")
    for name, axes in users_axes(study).items():
        for number, (extent, axis) in enumerate(zip(state, axes, strict=True), 1):
            if extent > axis[-1]:
                message = f"{name} ends at D{number} = {axis[-1]:g}, which stands in for {extent:g}"
                warnings.warn(message, FemvoiWarning, stacklevel=3)
    return state


def users_axes(study: Study) -> dict[str, Axes]:
    """The damage grids of the user's own tables, by what a message calls them."""
    grids = {}
    if study.structure.table is not None:
        grids["structure.table"] = structure_table(study.structure.table).modal.axes
    if study.capacity.table is not None:
        grids["capacity.table"] = capacity_of(study).axes
    elif study.structure.table is not None:
        axes = capacity_of(study).axes
        if [axis[-1] for axis in axes] != [axis[-1] for axis in grids["structure.table"]]:
            grids["the capacity of structure.table"] = axes
    return grids


def bridge_of(study: Study, place: int = 0) -> Bridge:
    """The FE model, with the damage in that one of the study's `places`."""
    given = study.structure
    damage = (
        Corrosion(stretch, depth=entry.depth) if stretch else Scour(entry.support or 0)
        for entry, stretch in zip(study.damage, study.places[place], strict=True)
    )
    derived = {"table", "bending_stiffness", "mass_per_metre", "supports"}
    bridge = Bridge(
        **given.model_dump(exclude=derived, exclude_none=True),
        damage=tuple(damage),
        supports=tuple(support.build() for support in given.supports) if given.supports else None,
    )
    if given.bending_stiffness and given.mass_per_metre:
        return bridge.with_section(given.bending_stiffness, given.mass_per_metre)
    return bridge


def capacity_rule(study: Study, place: int = 0) -> CapacityRule:
    """The rule for the capacity. A section that is one of `somewhere` moves with the damage."""
    given, whole_deck = study.capacity, ((0.0, sum(study.structure.spans)),)
    sections = given.sections or whole_deck
    if given.sections and len(study.places) > 1:
        entries = list(zip(study.damage, study.places[place], strict=True))
        moved = (
            [now for entry, now in entries if now and section in entry.stretches] or [section]
            for section in sections
        )
        sections = tuple(dict.fromkeys(section for own in moved for section in own))
    return CapacityRule(
        sections,
        given.combine,
        fibre=given.fibre,
        loss=given.loss,
        at_surface=any(entry.depth for entry in study.damage),
    )


def recipe_of(study: Study) -> Recipe:
    """What the surrogate is built from. Its range is a power of ten, so that priors share it."""
    bridge, nyquist = bridge_of(study), study.monitoring.sampling_rate / 2
    largest = tuple(
        float(10 ** np.ceil(np.log10(np.clip(most, *kind.reach))))
        for most, kind in zip(study.deterioration.largest(study.years), bridge.damage, strict=True)
    )
    first, *others = (
        Recipe(bridge_of(study, place), capacity_rule(study, place), largest, nyquist)
        for place in range(len(study.places))
    )
    return replace(first, elsewhere=tuple(others))


def surrogate_of(study: Study) -> Surrogate:
    """The surrogate, as one object for as long as the structure and its files stay the same."""
    if study.structure.table is None:
        surrogate = surrogate_for(recipe_of(study))
    else:
        surrogate = structure_table(study.structure.table)
    if study.capacity.table is None:
        return surrogate
    return _with_capacity(surrogate, capacity_of(study))


@lru_cache(maxsize=4)
def _with_capacity(surrogate: Surrogate, table: CapacityTable) -> Surrogate:
    first, *others = (replace(one, capacity=table, capacity_error=None) for one in surrogate.places)
    return replace(first, elsewhere=tuple(others))


def capacity_of(study: Study) -> CapacityTable:
    if study.capacity.table is not None:
        return capacity_table(study.capacity.table, len(study.damage))
    table = surrogate_of(study).capacity
    if table is None:
        raise InputError(
            f"{study.structure.table}: holds no capacity; give write_table one, or name a file"
            ' in the study: [capacity] table = "capacity.csv"'
        )
    return table


def deck_of(study: Study) -> Floats:
    """The positions at which a sensor can sit."""
    if study.structure.table is None:
        return bridge_of(study).positions
    return structure_table(study.structure.table).modal.positions


def layout_named(study: Study, name: str | None) -> Layout:
    """The layout of that name, or the first if there is no name."""
    layouts = {layout.label: layout for layout in study.layouts}
    if not layouts:
        raise InputError(f"{study.name}: layouts: this needs sensors, so give a [[layouts]] table")
    if name is not None and name not in layouts:
        raise InputError(f"{study.name}: no layout '{name}'; {suggestion(name, layouts)}")
    return study.layouts[0] if name is None else layouts[name]


def noise_of(study: Study, layout: Layout | None = None) -> SensorNoise:
    """The noise of a layout's accelerometers, or without a layout that of `[monitoring]`."""
    given = study.monitoring
    if given.ambient is None:
        return SensorNoise(given.noise)
    own = None if layout is None else layout.noise_density
    density = given.noise_density if own is None else own
    if density is None:
        cause = "is required for sensors that belong to none of the study's layouts"
        raise InputError(f"{study.name}: monitoring.noise_density: {cause}")
    intact = modes_at(study, np.zeros(len(study.damage)))
    load = given.ambient / float(stationary_rms(intact, given.sampling_rate).max())
    return SensorNoise.from_density(density, given.sampling_rate, load)


def sensor_nodes(layout: Layout, deck: Floats) -> Ints:
    """The nodes of a layout's accelerometers, as indices into `deck`, from left to right."""
    if layout.positions is None:
        return uniform_nodes(deck, layout.accelerometers)
    return nearest_nodes(deck, sorted(layout.positions))
