"""The basis of a study: all that its full lives depend on, by dotted key.

Two studies with one basis have the same lives, and may share a run. Every key counts unless it
is listed here as free, so a key that is added to the study later is safe by default.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from femvoi.arrays import Floats
from femvoi.deterioration.growth import Paths
from femvoi.study.model import surrogate_of
from femvoi.study.schema import Study
from femvoi.surrogate.table import Surrogate

_FREE = re.compile(
    r"(format_version|name|currency|start|histories|quick_histories|costs|policy|placement|cluster"
    r"|changes|false_alarms|sensitivity|actions|(damage|events|layouts)\.\d+\.name"
    r"|layouts\.\d+\.costs|gauges\..+\.(price|per_year|renewal)"
    r"|inspections\.\d+\.(name|cost))(\..*)?"
)


def is_free(key: str) -> bool:
    return _FREE.fullmatch(key) is not None


def basis_of(study: Study) -> dict[str, Any]:
    return basis(study.model_dump(mode="json"), table_digests(study))


def basis(study: Mapping[str, Any], digests: Mapping[str, str]) -> dict[str, Any]:
    """From a study as JSON, with the `digests` of its tables in place of their paths."""
    found = {key: value for key, value in _flat(study) if not is_free(key)} | dict(digests)
    for number in range(1, len(study.get("layouts", ())) + 1):
        if not found.get(key := f"layouts.{number}.gauges"):  # as in runs from before gauges
            found.pop(key, None)
    if found.get("estimator") == "two-level":  # its full lives are the same
        found["estimator"] = "importance"
    if study.get("age") and study.get("policy", {}).get("after_repair") == "new":
        found["policy.after_repair"] = "new"  # each life then brings one of a new bridge
    if study.get("policy", {}).get("after_event") == "at once":
        found["policy.after_event"] = "at once"
    return found


def fingerprint(basis: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(basis, sort_keys=True).encode()).hexdigest()[:16]


def differences(stored: Mapping[str, Any], given: Mapping[str, Any]) -> list[str]:
    def shown(value: Any) -> str:
        return "absent" if value is None else json.dumps(value)

    return [
        f"{key}: {shown(stored.get(key))} in the run, {shown(given.get(key))} here"
        for key in {**stored, **given}
        if stored.get(key) != given.get(key)
    ]


def table_digests(study: Study) -> dict[str, str]:
    """Of the numbers in the user's tables, which may be moved or saved anew, and of any law's."""
    digests = {
        f"damage.{k + 1}.law": _law_digest(study, k) for k, e in enumerate(study.damage) if e.law
    }
    if study.structure.table is None and study.capacity.table is None:
        return digests
    surrogate = surrogate_of(study)
    for number, place in enumerate(surrogate.places, 1):
        suffix = f".places.{number}" * (number > 1)
        digests |= {key + suffix: own for key, own in _place_digests(study, place).items()}
    return digests


def _place_digests(study: Study, surrogate: Surrogate) -> dict[str, str]:
    digests, modal, capacity = {}, surrogate.modal, surrogate.capacity
    capacities = () if capacity is None else (*capacity.axes, capacity.values)
    if study.capacity.table is not None:
        digests["capacity.table"], capacities = _digest(*capacities), ()
    if study.structure.table is not None:
        modes = modal.positions, modal.eigenvalues, modal.damping, modal.shapes
        digests["structure.table"] = _digest(*modal.axes, *modes, *capacities)
        if (static := surrogate.static) is not None:
            for name, values in static.readings.items():
                digests[f"structure.table.{name}"] = _digest(values, np.array(static.weight or 0))
    return digests


def _law_digest(study: Study, entry: int) -> str:
    """A law is known by what it gives, so its name, its file and its wording may change."""
    growth = study.deterioration
    paths = growth.sample(256, study.years, np.random.default_rng(0))
    damage = growth.damage_of(
        Paths(paths.parameters, paths.weights), np.linspace(0, study.years, 41)
    )
    logs = np.log1p(damage[..., entry])
    # A few sums to six digits, so that another processor's rounding changes nothing.
    sums = [*logs.mean(axis=0)[::8], logs.mean(), logs.std()]
    return _digest(np.array([float(f"{value:.6g}") for value in sums]))


def _digest(*arrays: Floats) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode() + np.asarray(array, "<f8").tobytes())
    return f"content {digest.hexdigest()[:16]}"


def _flat(table: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value
