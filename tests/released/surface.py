"""The public surface of whichever femvoi is imported, as lines of text."""

import dataclasses
import inspect
import io
import json
import re
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints
from unittest.mock import patch

import femvoi
from femvoi.cli.app import main

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
STUDY = HERE / "study.toml"
SECOND = HERE / "1e844e8"
RELEASES = {"e76153b": HERE, "1e844e8": SECOND}


def printed(*arguments):
    """The standard output of the command."""
    out, err = io.StringIO(), io.StringIO()
    line = ["femvoi", *map(str, arguments)]
    with patch.object(sys, "argv", line), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, err.getvalue()
    return out.getvalue()


def document(*arguments):
    return json.loads(printed(*arguments, "--json"))


def named(name):
    """The object of a dotted name, such as `femvoi.distributions.Normal.cdf`."""
    found, *rest = name.split(".")
    found = import_module(found)
    for part in rest:
        if inspect.ismodule(found) and not hasattr(found, part):
            import_module(f"{found.__name__}.{part}")
        found = getattr(found, part)
    return found


def documented_names():
    """What the release's docs/api.md lists, with the conjugate updates of another page."""
    docs = Path(femvoi.__file__).parents[1] / "docs"
    names = {f"femvoi.{name}" for name in femvoi.__all__}
    # The page is a list of names since 1e844e8, and was a table of modules before.
    entry = r"^::: (\S+)(?:\n.*members: \[(.*)\])?"
    for name, members in re.findall(entry, _text(docs / "api.md"), re.M):
        names |= {name, *(f"{name}.{member}" for member in re.findall(r"\w+", members))}
    for module, row in re.findall(r"^\| `(femvoi\.[\w.]+)` \|(.*)", _text(docs / "api.md"), re.M):
        if module == "femvoi.inference.conjugate":
            table = _text(docs / "information.md").partition(f"| In `{module}`")[2]
            row = table.partition("\n\n")[0]
        own = {k for k, v in vars(named(module)).items() if getattr(v, "__module__", "") == module}
        names |= {f"{module}.{name}" for name in re.findall(r"`(\w+)", row) if name in own}
    return names


def result_fields(names):
    """Of what each function returns, or each class holds: `femvoi.run: layouts.voi`."""
    for name in names:
        kind = named(name)
        if inspect.isfunction(kind):
            kind = _hints(kind).get("return")
        yield from (f"{name}: {path}" for path in _fields(kind, ()))


def flags():
    listing = printed("--help").partition("Commands:")[2]
    for command in re.findall(r"^  (\w+)", listing, re.M):
        options = printed(command, "--help").partition("Options:")[2]
        for names in re.findall(r"^  (--[\w-]+(?: / --[\w-]+)?)", options, re.M):
            yield from (f"{command} {flag}" for flag in names.split(" / "))


def file_keys():
    """With the words that each key allows: `study: updating.method = laplace`."""
    forecast_model = type(femvoi.load_forecast_model(ROOT / "data" / "i39_model.toml"))
    for file, kind in (("study", femvoi.Study), ("forecast model", forecast_model)):
        schema = kind.model_json_schema()
        yield from (f"{file}: {key[1:]}" for key in _keys(schema, schema["$defs"]))


def json_keys(scratch, release):
    """Of each command's real output: `run: layouts.voi`. Also the columns of a run's tables.

    The commands are those that `release` has.
    """
    run = shutil.copytree(HERE / "run", scratch / "run")
    history = scratch / "history.csv"
    history.write_text("year,f1,f2,f3\n1,7.5,9.2,19.4\n")
    series = (ROOT / "data" / "i39_stress.csv", "--model", ROOT / "data" / "i39_model.toml")
    few = (STUDY, "--histories", 4, "--workers", 1)
    quick = ("--set", "quick_histories=64") * ("quick_histories" in femvoi.Study.model_fields)
    commands = {
        "init": (),
        "init PRESET": ("scour",),
        "model": (STUDY,),
        "vppi": (STUDY,),
        "run": (*few, "--precision", 0.9),
        "run --sweep": (*few, "--sweep", "costs.repair=1e4"),
        "status": (run,),
        "status SEVERAL": (scratch,),
        "report": (run,),
        "place": (*few, *quick, "--sensors", 2, "--set", "placement.shortlist=1"),
        "reproduce": ("table5", *few[1:], "--set", "monitoring.duration=5", "--set", "years=2"),
        "surrogate": (STUDY, "--out", scratch / "table.h5"),
        "simulate": (STUDY, "--out", scratch / "record.h5"),
        "identify": (HERE / "record.h5",),
        "update": (STUDY, history),
        "forecast": series,
        "decide": (ROOT / "examples" / "two_inspections.toml", "--all-rules"),
    }
    tables = ["results.csv"]
    if release != "e76153b":
        study, modes = SECOND / "update.toml", SECOND / "history.csv"
        commands |= {
            "vppi --sensitivity": (STUDY, "--sensitivity"),
            "run two-level": (SECOND / "inspections.toml", *few[1:], *quick),
            "update --inspections": (study, modes, "--inspections", SECOND / "inspections.csv"),
            "calibrate": (study, modes),
        }
        tables.append("strategies.csv")
    for label, arguments in commands.items():
        yield from (f"{label}: {key}" for key in _paths(document(label.split()[0], *arguments)))
    for table in tables:
        yield from (f"{table}: {name}" for name in _text(run / table).splitlines()[0].split(","))


def _text(path):
    return path.read_text(encoding="utf-8-sig")


def _hints(owner):
    with suppress(NameError):  # a name that only the type checker imports
        return get_type_hints(owner)
    return inspect.get_annotations(owner)


def _fields(kind, outer):
    for inner in get_args(kind):
        yield from _fields(inner, outer)
    if dataclasses.is_dataclass(kind) and kind not in outer:
        for field in dataclasses.fields(kind):
            if field.repr and not field.name.startswith("_"):
                yield field.name
                below = _fields(_hints(kind).get(field.name), (*outer, kind))
                yield from (f"{field.name}.{path}" for path in below)


def _keys(schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    words = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield from (f" = {word}" for word in words)
    items = [schema["items"]] if "items" in schema else []
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *items):
        yield from _keys(inner, definitions)
    for key, inner in schema.get("properties", {}).items():
        yield from (f".{key}{path}" for path in ("", *_keys(inner, definitions)))


def _paths(value):
    if isinstance(value, list):
        for entry in value:
            yield from _paths(entry)
    elif isinstance(value, dict):
        for key, entry in value.items():
            yield key
            yield from (f"{key}.{path}" for path in _paths(entry))
