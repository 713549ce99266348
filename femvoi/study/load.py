"""A study from a preset or a file, with changes by dotted key."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from femvoi.errors import InputError, suggestion
from femvoi.files.toml import BadKey, parse_toml, read_toml, validate
from femvoi.places import presets
from femvoi.study.checks import check
from femvoi.study.schema import Study

StudyLike = Study | str | Path | Mapping[str, Any]
_PLACE = {"between": "somewhere", "somewhere": "between"}


def load_study(source: StudyLike, changes: Mapping[str, Any] | None = None) -> Study:
    """Reads and validates a study. A bad one raises `InputError`.

    Args:
        source: A TOML file, the name of a preset, a dict with the keys of such a file, or a study.
        changes: New values by dotted key, as `{"costs.repair": 5e4}`. Entries of a list count
            from 1, as in `"damage.1.A.mean"`.
    """
    if isinstance(source, Study):
        return revise(source, changes or {})
    if isinstance(source, Mapping):
        return _study(_plain(source), changes or {}, source.get("name", "study"))
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a study is a preset's name, a path, a dict or a Study, not {source!r:.60}"
        )
    path = Path(source)
    if not path.is_file():
        if str(source) in presets():
            path = presets()[str(source)]
        elif not path.exists():
            hint = suggestion(str(source), presets())
            raise InputError(f"{source}: no such file or preset; {hint}")
    table = {"name": path.stem} | read_toml(path)
    return _study(_anchored(table, path.parent), changes or {}, source)


def revise(study: Study, changes: Mapping[str, Any]) -> Study:
    """`study` with `changes` by dotted key, validated anew."""
    if not changes:
        return study
    table = _plain(study.model_dump(exclude_none=True))
    for keys, entry in zip(table["damage"], study.damage, strict=True):
        keys["law"] = entry.law  # the dump takes a callable dataclass apart
    return _study(table, changes, study.name)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The changes that `--set dotted.key=TOML_VALUE` asks for."""
    changes = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting}: write it as dotted.key=VALUE")
        changes[key.strip()] = parse_value(text)
    return changes


def parse_value(text: str) -> Any:
    """A TOML value. Shells strip quotes, so a bare word is a string."""
    try:
        return parse_toml(f"value = {text}", f"{text:.40}")["value"]
    except tomllib.TOMLDecodeError:
        if text.lstrip().startswith(("[", "{", '"', "'")):
            raise InputError(f"{text}: not a TOML value") from None
        return text.strip()


def _study(table: dict[str, Any], changes: Mapping[str, Any], source: object) -> Study:
    for key, value in changes.items():
        _assign(table, key, _plain(value))
        entry, _, last = key.rpartition(".")
        if value and last in _PLACE and entry.startswith("damage."):  # each replaces the other
            other = f"{entry}.{_PLACE[last]}"
            _assign(table, other, _plain(changes.get(other)))
    unusual = any(key.endswith((".law", ".somewhere")) and changes[key] for key in changes)
    if unusual and "updating.method" not in changes:  # the study's own may not follow these
        _assign(table, "updating.method", "weights")
    study = validate(Study, _anchored(table, Path.cwd()), source)
    try:
        check(study)
    except BadKey as fault:
        raise InputError(f"{source}: {fault.key}: {fault}") from None
    return study


def _plain(value: Any) -> Any:
    """A copy made of dicts and lists, which may be changed."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    return [*map(_plain, value)] if isinstance(value, list | tuple) else value


def _assign(table: Any, dotted: str, value: Any) -> None:
    *parents, last = dotted.split(".")
    for part in parents:
        slot = _slot(table, part, dotted)
        table = table.setdefault(slot, {}) if isinstance(table, dict) else table[slot]
    table[_slot(table, last, dotted)] = value


def _slot(table: Any, part: str, dotted: str) -> Any:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f"{dotted}: '{part}' lies below a single value, which has no keys")
    if not (part.isdecimal() and len(part) < 10 and 1 <= int(part) <= len(table)):
        raise InputError(f"{dotted}: in place of '{part}', name an entry from 1 to {len(table)}")
    return int(part) - 1


def _anchored(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The study's keys with absolute paths to its tables, so that any process finds them."""
    for name in ("structure", "capacity"):
        section = table.get(name)
        if isinstance(section, dict) and isinstance(section.get("table"), str | Path):
            section["table"] = str((folder / Path(section["table"]).expanduser()).resolve())
    return table
