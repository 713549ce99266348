"""TOML files into validated sections, with errors that name the key and the cause."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from femvoi.errors import InputError, suggestion
from femvoi.files.packed import unpacked
from femvoi.files.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 50  # of tables and lists within each other
_TOO_DEEP = f"tables or lists are nested more than {MAX_DEPTH} deep"
_TOO_LONG = "an integer has more than the 64 bits that TOML allows"

# What a word processor or web page puts in place of TOML's own characters.
_ODD = {
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u200b\u2060\ufeff", ""),
    **dict.fromkeys("−–", "-"),
}
_QUOTED_OR_ODD = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*"?|'
    r"'''.*?'{3,5}|'[^'\n]*'|#[^\n]*|"
    rf"(?P<fence>^```\w*$)|[“„](?P<curly>[^\"“”„\n]*)[“”]|[{''.join(_ODD)}]",
    re.DOTALL | re.MULTILINE,
)


class Section(BaseModel):
    """A frozen table of a TOML file. A validator raises ValueError with the cause alone."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in table.items():
            if key not in fields:
                raise BadKey(key, f"unknown key; {suggestion(str(key), fields)}")
            # pydantic would read true as the number 1.
            if _holds_boolean(value) and "bool" not in str(fields[key].annotation):
                raise BadKey(key, "true and false are not allowed here")
        return table


class BadKey(ValueError):
    """Raised by a section's validator to blame one `key` below that section."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


SectionType = TypeVar("SectionType", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    with unpacked(path) as (file, _):
        if len(file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_BYTES:,} bytes for TOML")
    try:
        return parse_toml(_QUOTED_OR_ODD.sub(_plain, read_text(path)), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """As `tomllib.loads`, with an `InputError` for too deep a nesting or too long an integer."""
    # The parser's time and memory grow with the square of a dotted key's length.
    if re.search(rf"(\.[\w \t-]++){{{MAX_DEPTH}}}", _QUOTED_OR_ODD.sub("_", text)):
        raise InputError(f"{source}: {_TOO_DEEP}")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python's own limit of digits
        raise InputError(f"{source}: {_TOO_LONG}") from None
    _check_limits(table, source)
    return table


def validate(schema: type[SectionType], table: Mapping[str, Any], source: object) -> SectionType:
    """`table` as a `schema`, or an InputError with one line for each fault in `source`."""
    _check_limits(table, source)
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        faults = error.errors()
        # A list whose only entry is faulty is also reported as empty.
        faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
        raise InputError("\n".join(f"{source}: {_describe(f)}" for f in faults[:5])) from None


def _check_limits(value: Any, source: object, keys: tuple[Any, ...] = ()) -> None:
    if len(keys) > MAX_DEPTH:
        raise InputError(f"{source}: {keys[0]}: {_TOO_DEEP}")
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise InputError(f"{source}: {'.'.join(map(str, keys))}: {_TOO_LONG}")
    if isinstance(value, Mapping | list | tuple):
        for key, entry in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            _check_limits(entry, source, (*keys, key))


def _plain(found: re.Match[str]) -> str:
    """The plain TOML for a word processor's character. Strings and comments stay as they are."""
    if found["fence"]:  # of a code block, copied with it
        return ""
    return _ODD.get(found[0], found[0]) if found["curly"] is None else f'"{found["curly"]}"'


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_boolean, value))
    return isinstance(value, bool)


def _describe(fault: Mapping[str, Any]) -> str:
    place = [str(part + 1) if isinstance(part, int) else part for part in fault["loc"]]
    raised = fault.get("ctx", {}).get("error")
    if isinstance(raised, BadKey):
        place.append(raised.key)
    if isinstance(raised, Exception):
        cause = str(raised)
    elif fault["type"] == "missing":
        cause = "is required"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"should be a table of keys, not {fault['input']!r:.60}"
    else:
        cause = fault["msg"].removeprefix("Input ").removeprefix("Tuple ")
        cause = cause.replace("valid tuple", "list").replace(" after validation", "")
        if fault["type"] not in ("too_short", "too_long"):
            cause += f", not {fault['input']!r:.60}"
    return f"{'.'.join(place)}: {cause}" if place else cause
