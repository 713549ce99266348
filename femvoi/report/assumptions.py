"""Every setting of a study that bears on its result, as rows for a page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from femvoi.study.keys.gauges import GaugeKind
from femvoi.study.keys.monitoring import Layout
from femvoi.study.schema import Study

_UNITS = {
    **dict.fromkeys(("spans", "height", "width", "between", "somewhere", "sections"), "m"),
    "youngs_modulus": "Pa",
    "density": "kg/m³",
    "mesh": "elements along and across",
    "support_stiffness": "N/m, horizontal and vertical",
    "rayleigh": "times mass and stiffness",
    **dict.fromkeys(("location", "scale"), "of the intact capacity"),
    "sampling_rate": "Hz",
    "duration": "s",
    "noise": "of each signal's RMS",
    "noise_density": "m/s² for each √Hz",
    "ambient": "m/s², RMS at the liveliest node",
    "error": "relative, as the likelihood assumes it",
    **dict.fromkeys(("discount_rate", "hazard_cap"), "per year"),
    **dict.fromkeys(("renewal_interval", "service_interval", "interval", "age"), "years"),
    **dict.fromkeys(("alarm", "rate", "sensor_failure"), "per year"),
    **dict.fromkeys(("drift", "shape_drift"), "for each √year"),
    "bending_stiffness": "N m²",
    "mass_per_metre": "kg/m",
    "depth": "m",
    "delay": "days",
}
# Small tables, which stand in one cell.
_INLINE = (
    "A",
    "B",
    "size",
    "sizes",
    "parameters",
    "reaches",
    "supports",
    "slope",
    "frost",
    "assumes",
)
_GAUGE_UNITS = {"deflection": "m", "tilt": "rad", "strain": "m/m", "damage": "in ln D"}


def settings_of(study: Study) -> dict[str, list[tuple[str, str]]]:
    """Keys and their values with units, under a heading for each table of the study file."""
    updating: dict[str, Any] = {"samples": study.sample_count, "likelihood": "independent"}
    if study.belief is not None:  # which takes the identification's errors from trial records
        updating |= {"likelihood": "discrepancy", "error": None}
    if study.estimator != "two-level":
        study = study.model_copy(update={"quick_histories": None})
    study = study.model_copy(update={"false_alarms": None})  # of `update` alone
    monitoring = study.monitoring
    if monitoring.ambient is not None:
        monitoring = monitoring.model_copy(update={"noise": None})
    tables: dict[str, BaseModel | None] = {"Study": study, "Structure": study.structure}
    for name, entry in zip(study.entry_names, study.damage, strict=True):
        tables |= {f"Damage “{name}”": entry, f"Shocks to “{name}”": entry.shocks}
    tables |= {f"Event {k}: {event.name}": event for k, event in enumerate(study.events, 1)}
    special = [one for one in study.layouts if one.noise_density is not None or one.costs]
    tables |= {
        "Capacity": study.capacity,
        "Yearly largest load (Gumbel)": study.load,
        "How the bridge differs from its model": study.discrepancy,
        "Temperature, °C": study.temperature,
        "Monitoring": monitoring if study.layouts else None,
        **{f"Gauge “{name}”": kind for name, kind in study.gauges.items()},
        **{f"Layout “{one.label}”": one for one in special},
        **{f"Inspections “{plan.label}”": plan for plan in study.inspections},
        "Updating": study.updating.model_copy(update=updating),
        "Surrogate": study.surrogate,
        "Costs": study.costs,
        "Costs of monitoring": study.costs.monitoring if study.layouts else None,
        **{f"Action “{action.name}”": action for action in study.actions},
        "Policy": study.policy,
    }
    rows = {heading: list(_rows(table)) for heading, table in tables.items() if table}
    if study.capacity.table or study.structure.table:
        rows["Capacity"] = [("table", _text(study.capacity.table or study.structure.table))]
    elif study.capacity.sections is None:
        rows["Capacity"].insert(0, ("sections", "the whole deck"))
    if study.structure.table:
        rows["Structure"] = [("table", _text(study.structure.table))]
    if study.policy.cap is None:
        rows["Policy"].append(("hazard cap", "none"))
    return rows


def _rows(table: BaseModel) -> Iterator[tuple[str, str]]:
    units, inline = _UNITS, _INLINE + ("costs",) * isinstance(table, Layout)
    if isinstance(table, GaugeKind):
        unit = _GAUGE_UNITS[table.reads]
        units = {"bias": unit, "scatter": unit, "drift": f"{unit} for each √year", "load": "N/m"}
        units["slope"] = f"{unit} for each °C"
    for key, value in table:
        first = value[0] if isinstance(value, tuple) and value else value
        nested = isinstance(first, BaseModel | dict)
        if first not in (None, (), "") and (key in inline or not nested):
            text = f"{_text(value)} {units.get(key, '')}".strip()
            yield key.replace("_", " "), text[:-1] if text in ("1 years", "1 days") else text


def _text(value: Any) -> str:
    if isinstance(value, BaseModel):
        given = (f"{key} {_text(v)}" for key, v in value if v is not None)
        return ", ".join(given).removeprefix("distribution ").replace("_", " ")
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_text(own)}" for key, own in value.items())
    if callable(value):  # a user's law
        return str(getattr(value, "__name__", "a function"))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return "; ".join(f"[{_text(v)}]" if isinstance(v, tuple) else _text(v) for v in value)
    if isinstance(value, Path):
        return value.name  # the page leaves this machine, and its folders are nobody's business
    return f"{value:,.12g}" if isinstance(value, float) else str(value)
