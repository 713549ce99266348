"""Studies that are legal, but whose answer would mislead. Each caution ends with its remedy."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import special

from femvoi.arrays import Floats
from femvoi.structure.bridge import Bridge
from femvoi.structure.dynamics import natural_modes
from femvoi.structure.statics import CapacityRule, capacity
from femvoi.study.model import bridge_of, capacity_of, capacity_rule, energies_of, surrogate_of
from femvoi.study.own_tables import structure_table
from femvoi.study.schema import Study
from femvoi.surrogate.build import CAPACITY_TOLERANCE, FREQUENCY_TOLERANCE

_GRAVITY = 9.81
_NEAR_THE_CAP = 0.95


def unit_slips(study: Study) -> Iterator[tuple[str, str]]:
    """The keys whose size no bridge has in SI units, each with the cause."""
    given = study.structure
    if given.table is not None:
        return
    if given.youngs_modulus < 1e8 and given.bending_stiffness is None:
        yield _slip("youngs_modulus", "Pa", given.youngs_modulus, "steel's 210 GPa are 210e9")
    if given.density and given.density < 100:
        yield _slip("density", "kg/m³", given.density, "concrete has 2500")
    if given.mass_per_metre and given.mass_per_metre < 50:
        yield _slip("mass_per_metre", "kg/m", given.mass_per_metre, "8.2 t/m are 8200")
    if given.bending_stiffness and given.mass_per_metre:
        weight, span = _GRAVITY * given.mass_per_metre, max(given.spans)
        if (sag := 5 * weight * span**4 / (384 * given.bending_stiffness)) > span / 20:
            hint = f"a span of {span:g} m would sag {sag:,.3g} m under its own weight"
            yield _slip("bending_stiffness", "N m²", given.bending_stiffness, hint)
    sizes = (
        ("height", given.height, 20),
        ("width", given.width, 100),
        ("spans", max(given.spans), 1000),
    )
    for key, length, most in sizes:
        if length and length > most:
            yield _slip(key, "m", length, "a drawing's mm are thousandths")


def cautions(study: Study) -> Iterator[str]:
    """The warnings for a study that has passed its checks."""
    yield from _of_modes(study)
    yield from _of_damage(study)
    yield from _of_the_load(study)
    yield from _of_gauges(study)
    yield from _of_delays(study)


def _slip(key: str, unit: str, value: float, hint: str) -> tuple[str, str]:
    return f"structure.{key}", f"is in {unit}, so {value:g} looks like another unit; {hint}"


def _of_modes(study: Study) -> Iterator[str]:
    energies = energies_of(study)
    if energies is None:
        return
    key = "structure.supports" if study.structure.supports else "structure.support_stiffness"
    for mode in np.flatnonzero(energies.vertical > 0.5)[:1]:
        if energies.kinds[mode] == "bounce":
            yield (
                f"{key}: the supports dominate the modes: in mode {mode + 1} the deck bounces on"
                f" springs that hold {energies.in_springs[mode]:.0%} of the strain energy. Give"
                ' the vertical stiffness of each foundation and bearing in N/m, or "fixed" in'
                " structure.supports"
            )
    for mode in np.flatnonzero(~energies.visible):
        yield (
            f"{key}: mode {mode + 1} is a sway along the deck, which vertical sensors cannot see,"
            " so every record will miss it. If a bearing holds the deck, give it horizontal ="
            ' "fixed" in structure.supports; if not, add one to monitoring.modes, and leave'
            f" f{mode + 1} empty in a modal history"
        )


def _of_damage(study: Study) -> Iterator[str]:
    for k, entry in enumerate(study.damage):
        if entry.B and (exponent := entry.priors[1]) != entry.B.build():
            spread = float(np.ptp(exponent.from_normal([-1, 1]))) / 2
            yield (
                f"damage.{k + 1}.B: its spread alone would reach the loss earlier and later than"
                f" reaches.years allows, so it is narrowed to about ±{spread:.2g}. Narrow it"
                " yourself, or widen the years"
            )
        harmless = _harmless_places(study, k)
        if 0 < len(harmless) < len(set(entry.stretches)):
            places = ", ".join(str(list(stretch or ())) for stretch in harmless)
            yield (
                f"damage.{k + 1}.somewhere: at {places} this damage never lowers the capacity, so"
                " it adds no risk there. If it should, name one of these stretches in"
                " capacity.sections: that section then moves with the damage"
            )
        elif harmless:
            if study.structure.table or study.capacity.table:
                remedy = f"Check the table's capacities along D{k + 1}"
            elif entry.kind == "scour" and len(study.structure.spans) == 1:
                remedy = (
                    "A single span follows its supports without stress. Give the foundation's own"
                    " loss of capacity as capacity.table"
                )
            else:
                remedy = (
                    "Name the stretches that it overloads in capacity.sections, check"
                    " capacity.fibre, or give your own assessment as capacity.table"
                )
            yield (
                f"damage.{k + 1}: this damage never lowers the capacity, so it adds no risk, and a"
                f" value of 0 says nothing about monitoring it. {remedy}"
            )
        shifts = (_largest_shift(study, k, place) for place in _places_of(study, k).values())
        recorded = not study.layouts or any(layout.accelerometers for layout in study.layouts)
        if recorded and all(shift < 2 * FREQUENCY_TOLERANCE for shift in shifts):
            yield (
                f"damage.{k + 1}: this damage never moves a monitored mode's frequency by"
                f" {2 * FREQUENCY_TOLERANCE:.1%}, so records will hardly show it. Raise"
                " monitoring.modes, check its place and size, or rely on inspections"
            )


def _of_gauges(study: Study) -> Iterator[str]:
    for name, kind in study.gauges.items():
        if study.temperature is None and (kind.slope.mean or kind.slope.sd):
            yield (
                f"gauges.{name}.slope: has no effect, as the bridge has no weather, so the gauge"
                " will seem better than it is. Add a [temperature] table"
            )


def _of_the_load(study: Study) -> Iterator[str]:
    load, cap = study.load.build(), study.policy.cap
    hazard, beta = float(load.sf(1.0)), float(load.to_normal(1.0))
    if hazard > 0.5:
        yield (
            "load.location: is in units of the intact capacity, so this load breaks the intact"
            " bridge in most years. Divide it by the capacity, or give load.beta and load.cv"
        )
    elif cap is not None and hazard >= _NEAR_THE_CAP * cap:
        yield (
            f"policy: the intact bridge is already at the acceptance limit: its yearly hazard is"
            f" {hazard:.3g} (β = {beta:.2f}), and the cap is {cap:.3g} (β ="
            f" {-special.ndtri(cap):.2f}). That forces a repair at once, whatever the sensors say."
            " Raise load.beta, or ease policy.least_beta or policy.hazard_cap"
        )


def _of_delays(study: Study) -> Iterator[str]:
    for number, plan in enumerate(study.inspections, 1):
        if plan.delay and not (plan.after_shock or plan.alarm):
            remedy = "it counts from an event. Set after_shock = true"
        elif plan.delay and study.policy.after_event != "at once":
            remedy = 'the owner decides at the end of the year. Set policy.after_event = "at once"'
        else:
            continue
        yield f"inspections.{number}.delay: no effect, as {remedy}, or remove it"


def _harmless_places(study: Study, k: int) -> list[tuple[float, float] | None]:
    """The stretches of entry k, or None for a support, in which it never lowers the capacity."""
    harmless = 1 - CAPACITY_TOLERANCE
    return [s for s, n in _places_of(study, k).items() if _least_capacity(study, k, n) > harmless]


def _places_of(study: Study, k: int) -> dict[tuple[float, float] | None, int]:
    """For each stretch of entry k, the number of one of the study's places that has it there."""
    return {place[k]: number for number, place in enumerate(study.places)}


def _least_capacity(study: Study, k: int, place: int) -> float:
    """The lowest capacity that damage entry k alone can leave."""
    if study.structure.table is None and study.capacity.table is None:
        return _least_in_model(bridge_of(study, place), capacity_rule(study, place), k)
    own = surrogate_of(study).places[place].capacity if study.capacity.table is None else None
    return float(_along((own or capacity_of(study)).values, k, len(study.damage)).min())


def _largest_shift(study: Study, k: int, place: int) -> float:
    """The largest change in ln f of a visible monitored mode that entry k alone can cause."""
    count, energies = study.monitoring.modes, energies_of(study)
    if energies is not None:
        return float(np.max(_shifts_in_model(bridge_of(study, place), count, k) * energies.visible))
    assert study.structure.table is not None
    frequencies = structure_table(study.structure.table).places[place].modal.frequencies
    return float(np.ptp(np.log(_along(frequencies, k, len(study.damage))[:, :count]), axis=0).max())


def _along(values: Floats, k: int, entries: int) -> Floats:
    return values[tuple(slice(None) if axis == k else 0 for axis in range(entries))]


@lru_cache(maxsize=64)
def _least_in_model(bridge: Bridge, rule: CapacityRule, k: int) -> float:
    alone = np.eye(len(bridge.damage))[k]
    return min(capacity(bridge, extent * alone, rule) for extent in (3, bridge.damage[k].reach[0]))


@lru_cache(maxsize=16)
def _shifts_in_model(bridge: Bridge, count: int, k: int) -> Floats:
    """Each mode's fall in ln f at the most damage of entry k, which moves it furthest."""
    worst = bridge.damage[k].reach[0] * np.eye(len(bridge.damage))[k]
    before, after = (natural_modes(bridge, d, count).frequencies for d in (0 * worst, worst))
    return np.log(before / after)
