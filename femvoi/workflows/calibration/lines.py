"""A calibration as changes to the study by dotted key, and as lines to paste."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.structure.bridge import FIXED, SLIDING
from femvoi.study.model import bridge_of
from femvoi.study.schema import Study
from femvoi.workflows.calibration.fit import scaled
from femvoi.workflows.calibration.variation import Variation


def structure(study: Study, names: Sequence[str], logs: Floats) -> dict[str, Any]:
    """The fitted structure as changes, in the keys that the study uses where they suffice."""
    given, changes = study.structure, dict[str, Any]()
    if not names:
        return changes
    bridge = scaled(bridge_of(study), names, logs)
    if "stiffness" in names:
        key = "bending_stiffness" if given.bending_stiffness else "youngs_modulus"
        factor = bridge.youngs_modulus / given.youngs_modulus
        changes[key] = _rounded(factor * getattr(given, key), 4)
    if set(names) != {"stiffness"}:
        words = {FIXED: "fixed", SLIDING: "sliding"}
        springs = [[words.get(k) or _rounded(k, 4) for k in pair] for pair in bridge.springs]
        if given.supports is None and all(pair == springs[0] for pair in springs):
            changes["support_stiffness"] = springs[0]
        else:
            if given.supports is None:
                changes["support_stiffness"] = None
            changes["supports"] = [{"horizontal": h, "vertical": v} for h, v in springs]
    return {f"structure.{key}": value for key, value in changes.items()}


def table(name: str, values: Mapping[str, float]) -> dict[str, Any]:
    """The known ones of these values, as changes to the study's table of that name."""
    return {f"{name}.{key}": _rounded(v, 2) for key, v in values.items() if np.isfinite(v)}


def temperature(weather: Mapping[str, float], found: Variation, rows: Ints) -> dict[str, Any]:
    """The changes to `[temperature]`. A slope's prior covers those found, and their errors."""
    changes: dict[str, Any] = {}
    for name in ("slope", "frost"):
        values, errors = found.terms[name][rows], found.errors[name][rows]
        if (known := np.isfinite(values)).any():
            spread = np.var(values[known], ddof=1) if known.sum() > 1 else values[known][0] ** 2
            sd = np.sqrt(spread + np.mean(np.nan_to_num(errors[known]) ** 2))
            changes[name] = {"mean": _rounded(values[known].mean(), 2), "sd": _rounded(sd, 2)}
    if not changes:
        return {}
    changes = {key: round(value, 1) for key, value in weather.items()} | changes
    return {f"temperature.{key}": value for key, value in (changes | {"measured": True}).items()}


def as_toml(changes: Mapping[str, Any]) -> str:
    tables: dict[str, list[str]] = {}
    for dotted, value in changes.items():
        name, key = dotted.split(".")
        line = f"# remove {key}" if value is None else f"{key} = {_toml(value)}"
        tables.setdefault(name, [f"[{name}]"]).append(line)
    return "\n\n".join("\n".join(rows) for rows in tables.values()) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_toml(entry)},\n" for entry in value) + "]"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return f"{value:.4g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return json.dumps(value)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
