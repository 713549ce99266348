"""Faults that only show between a study's tables, found before any work starts."""

import warnings

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import FemvoiWarning, InputError, suggestion
from femvoi.files.toml import BadKey
from femvoi.modal.ssi import DAMPING_RANGE
from femvoi.records import Modes
from femvoi.structure.bridge import CORRODED_ROWS, FIXED, Bridge
from femvoi.structure.dynamics import natural_modes
from femvoi.structure.statics import sagging_stress
from femvoi.study.cautions import cautions, unit_slips
from femvoi.study.keys.bridge import Capacity
from femvoi.study.keys.damage import Damage
from femvoi.study.keys.monitoring import Layout
from femvoi.study.model import (
    bridge_of,
    capacity_rule,
    deck_of,
    recipe_of,
    sensor_nodes,
    users_axes,
)
from femvoi.study.own_tables import structure_table
from femvoi.study.schema import Study
from femvoi.study.sensors import index_of, prices_of
from femvoi.surrogate.build import count_modes

_FEWEST_SAMPLES = 1000
_MOST_VALUES = 10**8  # in a record: 400 MB
_BEYOND = 1e-5  # the prior's share past a table's end that passes without a warning


def check(study: Study) -> None:
    """Raises BadKey for the first fault, and warns of what is legal but misleading."""
    slips = list(unit_slips(study))
    try:
        _check_all(study)
    except BadKey as fault:
        # A wrong unit is the likelier cause of modes or stresses that make no sense.
        if slips and fault.key.startswith(("structure", "monitoring", "capacity")):
            raise BadKey(*slips[0]) from None
        raise
    for message in [f"{key}: {cause}" for key, cause in slips] or cautions(study):
        warnings.warn(message, FemvoiWarning, stacklevel=2)


def _check_all(study: Study) -> None:
    if any(entry.law for entry in study.damage):
        study.deterioration.largest(study.years)  # a faulty law names itself
    if study.structure.table is None:
        _check_bridge(study)
    _check_tables(study)
    _check_readings(study)
    deck = deck_of(study)
    for number, layout in enumerate(study.layouts, 1):
        _check_gauges(study, layout, deck, f"layouts.{number}")
        if layout.accelerometers:
            _check_layout(study, layout, deck, f"layouts.{number}")
        if layout.label in (other.label for other in study.layouts[: number - 1]):
            raise BadKey(f"layouts.{number}.name", f"two layouts are called '{layout.label}'")
    _check_on_deck(study.placement.installed, deck, "placement.installed")
    _check_record(study)
    _check_modes(study, _intact_modes(study))


def fewest_sensors(study: Study) -> int:
    """The fewest accelerometers that give any of the kinds of data in `updating.data`."""
    return min(
        {"eigenvalues": 1, "shapes": 2, "curvatures": 3}[kind] for kind in study.updating.data
    )


def _check_bridge(study: Study) -> None:
    for number, entry in enumerate(study.damage, 1):
        _check_kind(entry, f"damage.{number}")
    bridge = bridge_of(study)
    if np.diff(bridge.support_nodes).min() < 2 * (bridge.mesh[1] + 1):
        raise BadKey("structure.mesh", "every span needs at least two columns of elements")
    for number, entry in enumerate(study.damage, 1):
        if entry.support is not None:
            _check_scour(
                bridge, entry.support, study.damage[: number - 1], f"damage.{number}.support"
            )
        if entry.depth is not None and entry.depth >= bridge.height:
            cause = f"is in m, and must be less than structure.height, {bridge.height:g}"
            raise BadKey(f"damage.{number}.depth", f"{cause}, not {entry.depth:g}")
        for stretch in entry.stretches:
            key = "between" if entry.between else "somewhere"
            _check_stretch(bridge, stretch, f"damage.{number}.{key}")
            if entry.depth is None and bridge.mesh[1] <= CORRODED_ROWS:
                raise BadKey("structure.mesh", "corrosion takes two rows, so three are the fewest")
    _check_sections(study, bridge)


def _check_scour(bridge: Bridge, support: int, earlier: tuple[Damage, ...], key: str) -> None:
    if support > len(bridge.spans) + 1:
        raise BadKey(key, f"the bridge has supports 1 to {len(bridge.spans) + 1}, not {support}")
    if support in (other.support for other in earlier):
        raise BadKey(key, "another entry already scours this support")
    if bridge.springs[support - 1, 1] == FIXED:
        cause = f"structure.supports.{support}.vertical is fixed, but scour softens a spring"
        raise BadKey(key, f"{cause}; give its stiffness in N/m")


def _check_sections(study: Study, bridge: Bridge) -> None:
    rule = capacity_rule(study)
    try:
        stress = sagging_stress(bridge, np.zeros(len(study.damage)), rule)
    except np.linalg.LinAlgError:
        cause = "the deck is so much stiffer than its supports that it cannot be solved"
        raise BadKey("structure", cause) from None
    for number, given in enumerate(study.capacity.sections or rule.sections, 1):
        key = f"capacity.sections.{number}"
        _check_stretch(bridge, given, key)
        moved = (s for entry in study.damage if given in entry.stretches for s in entry.stretches)
        for section in (given, *moved):
            if stress[bridge.columns_between(*section)].max() <= 0:
                where = "there" if section == given else f"at {list(section)}, where it moves to"
                cause = f"the top of the deck is in tension {where}"
                raise BadKey(key, f"{cause}; a section needs a part of a span")


def _check_tables(study: Study) -> None:
    if study.structure.table is not None:
        held = len(structure_table(study.structure.table).modal.axes)
        if held != len(study.damage):
            counts = f"D1 to D{held}" if held > 1 else "D1 alone"
            cause = f"the table varies {counts}, so the study needs as many [[damage]] entries"
            raise BadKey("structure.table", f"{cause}, not {len(study.damage)}")
        if (held := len(structure_table(study.structure.table).places)) != len(study.places):
            cause = f"the table holds {held} place{'s' * (held > 1)} of the damage"
            raise BadKey("structure.table", f"{cause}, and somewhere gives {len(study.places)}")
    grids = users_axes(study)
    idle = [f"capacity.{key}" for key, value in study.capacity if value != getattr(Capacity(), key)]
    if grids and (idle := [key for key in idle if key != "capacity.table"]):
        message = f"{' and '.join(idle)}: no effect, as a table gives capacity"
        warnings.warn(message, FemvoiWarning, stacklevel=2)
    for name, axes in grids.items():
        shares = study.deterioration.shares_beyond([axis[-1] for axis in axes], study.years)
        for number, (axis, share) in enumerate(zip(axes, shares, strict=True), 1):
            if share > _BEYOND:
                message = (
                    f"{name} ends at D{number} = {axis[-1]:g}, which {100 * share:.2g}% of the"
                    f" prior passes within {study.years} years. Damage beyond that adds nothing,"
                    " so the risk may be far too low; extend the table"
                )
                warnings.warn(message, FemvoiWarning, stacklevel=2)


def _check_kind(entry: Damage, key: str) -> None:
    places = {"scour": "support", "corrosion": "somewhere" if entry.somewhere else "between"}
    if entry.kind not in places:
        fault = f"unknown kind '{entry.kind}'" if entry.kind else "is required"
        raise BadKey(f"{key}.kind", f"{fault}; {suggestion(entry.kind, places)}")
    for kind, place in places.items():
        if kind == entry.kind and getattr(entry, place) is None:
            raise BadKey(f"{key}.{place}", f"is required for {kind}")
        if kind != entry.kind and getattr(entry, place) is not None:
            raise BadKey(f"{key}.{place}", f"belongs to {kind}, not to {entry.kind}")
    if entry.depth is not None and entry.kind != "corrosion":
        raise BadKey(f"{key}.depth", f"belongs to corrosion, not to {entry.kind}")


def _check_stretch(bridge: Bridge, stretch: tuple[float, float], key: str) -> None:
    _check_on_deck(stretch, bridge.positions, key)
    if not len(bridge.columns_between(*stretch)):
        size = bridge.element_size[0]
        raise BadKey(
            key, f"{list(stretch)} holds no element's centre; elements are {size:g} m long"
        )


def _check_on_deck(positions: tuple[float, ...], deck: Floats, key: str) -> None:
    for position in positions:
        if not deck[0] - 1e-9 <= position <= deck[-1] + 1e-9:
            raise BadKey(key, f"{position:g} m is off the deck, {deck[0]:g} to {deck[-1]:g} m")


def _check_layout(study: Study, layout: Layout, deck: Floats, key: str) -> None:
    _check_noise(study, layout, f"{key}.noise_density")
    key += ".count" if layout.positions is None else ".positions"
    _check_on_deck(layout.positions or (), deck, key)
    nodes = sensor_nodes(layout, deck)
    if (shared := nodes[1:][np.diff(nodes) == 0]).size:
        raise BadKey(key, f"two sensors fall on the node at {deck[shared[0]]:g} m")
    if len(nodes) < fewest_sensors(study):
        data = "shapes" if "shapes" in study.updating.data else "curvatures"
        cause = f"{data} need at least {fewest_sensors(study)} sensors, not {len(nodes)}"
        raise BadKey(key, cause)


def _check_readings(study: Study) -> None:
    """Checks that a user's table holds what each kind of gauge reads."""
    if study.structure.table is None:
        return
    static = structure_table(study.structure.table).static
    for name, kind in study.gauges.items():
        if kind.reads == "damage":
            continue
        if static is None:
            cause = f"structure.table holds no {kind.reads}; give it to write_table"
            raise BadKey(f"gauges.{name}.reads", cause)
        try:
            static.values([(kind.reads, kind.fibre, 0)])
        except InputError as error:
            raise BadKey(f"gauges.{name}.reads", str(error)) from None
        if kind.load is None and static.weight is None:
            raise BadKey(f"gauges.{name}.load", "is required, as structure.table holds no weight")


def _check_gauges(study: Study, layout: Layout, deck: Floats, key: str) -> None:
    taken = set()
    for number, site in enumerate(layout.gauges, 1):
        own = f"{key}.gauges.{number}"
        place = site.kind, index_of(study, site, own)
        _check_on_deck(() if site.position is None else (site.position,), deck, f"{own}.position")
        if place in taken:
            raise BadKey(own, f"two gauges of the kind '{site.kind}' fall on one place")
        taken.add(place)
    prices = prices_of(study, layout)
    renewals = [study.gauges[site.kind].renewal for site in layout.gauges]
    if any([prices.renewal, prices.renewal_per_sensor, *renewals]) and not prices.renewal_interval:
        cause = "is required with a cost of renewal, unless [costs.monitoring] gives it"
        raise BadKey(f"{key}.costs.renewal_interval", cause)


def _check_noise(study: Study, layout: Layout, key: str) -> None:
    given = study.monitoring
    if given.ambient is None and layout.noise_density is not None:
        raise BadKey(key, "needs monitoring.ambient, the deck's RMS in m/s²")
    if given.ambient is not None and given.noise_density is None and layout.noise_density is None:
        cause = f"is required beside monitoring.ambient, unless {key} is given"
        raise BadKey("monitoring.noise_density", cause)


def _check_record(study: Study) -> None:
    samples = study.monitoring.samples
    channels = max([2 * study.monitoring.modes, *(one.accelerometers for one in study.layouts)])
    if samples < _FEWEST_SAMPLES:
        cause = f"a record of {samples} samples is too short; {_FEWEST_SAMPLES} are the fewest"
        raise BadKey("monitoring.duration", cause)
    if samples * channels > _MOST_VALUES:
        cause = f"a record of {samples:,} samples on {channels} channels does not fit in memory"
        raise BadKey("monitoring.duration", f"{cause}; {_MOST_VALUES:,} values are the most")


def _intact_modes(study: Study) -> Modes:
    """The intact bridge's modes that a record can hold, and at least the first."""
    intact = np.zeros(len(study.damage))
    if study.structure.table is not None:
        return structure_table(study.structure.table).modal.at(intact)
    try:
        count = count_modes(recipe_of(study))
    except InputError as error:
        raise BadKey("monitoring.sampling_rate", str(error)) from None
    return natural_modes(bridge_of(study), intact, count + 1)


def _check_modes(study: Study, intact: Modes) -> None:
    wanted, nyquist = study.monitoring.modes, study.monitoring.sampling_rate / 2
    held = int(np.sum(intact.frequencies < nyquist))
    if wanted > held == len(intact.frequencies):
        raise BadKey("monitoring.modes", f"the table holds {held} modes, not {wanted}")
    if wanted > held:
        raise BadKey(
            "monitoring.modes",
            f"mode {held + 1} lies at {intact.frequencies[held]:.4g} Hz, above the Nyquist"
            f" frequency of {nyquist:g} Hz; ask for fewer modes or raise monitoring.sampling_rate",
        )
    if intact.damping[:wanted].max() > DAMPING_RANGE[1] or intact.damping[:held].max() > 0.9:
        key = "structure.rayleigh" if study.structure.table is None else "structure.table"
        cause = (
            f"a damping ratio of {intact.damping[:held].max():.2g} leaves no vibration to record"
        )
        raise BadKey(key, cause)
