"""Programs written against a release keep working. Add to the lists here, and never remove."""

import ast
import inspect
import re
from inspect import Parameter

import pytest

from tests.released import surface
from tests.released.surface import RELEASES, ROOT, named

BY_PLACE = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD, Parameter.VAR_POSITIONAL)
BY_NAME = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
GATHERING = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def released(name):
    """The lines of this list in all releases."""
    lists = [(folder / name).read_text(encoding="utf-8") for folder in RELEASES.values()]
    return set("".join(lists).splitlines())


def parameters(text):
    return inspect.signature(eval(f"lambda {text}: None")).parameters


def serves(new, old):
    """Whether every call that `old` parameters took means the same to `new` ones."""

    def places(given):
        return [
            "*" if p.kind in GATHERING else p.name for p in given.values() if p.kind in BY_PLACE
        ]

    def by_name(given):
        return {
            "**" if p.kind in GATHERING else p.name
            for p in given.values()
            if p.kind in (*BY_NAME, Parameter.VAR_KEYWORD)
        }

    def required(given):
        return {p.name for p in given.values() if p.default is p.empty and p.kind not in GATHERING}

    in_order = places(new)[: len(places(old))] == places(old)
    return in_order and by_name(old) <= by_name(new) and required(new) <= required(old)


def test_every_name_stays_and_takes_its_arguments():
    for line in released("names.txt"):
        name, callable_, arguments = line.partition("(")
        found = named(name)
        if callable_:
            assert serves(inspect.signature(found).parameters, parameters(arguments[:-1])), line


def test_the_comparison_of_arguments_knows_a_break_from_an_addition():
    old = parameters("a, b=0, *, c=0")
    assert all(serves(parameters(new), old) for new in ("a, b=0, c=0", "a=0, b=0, d=0, *, c=0"))
    breaks = ("b=0, a=0, c=0", "a, b, *, c=0", "a, *, b=0, c=0", "a, b=0", "a, /, b=0, *, c=0")
    for new in (*breaks, "a, d=0, b=0, *, c=0", "a, b=0, *, c=0, d"):
        assert not serves(parameters(new), old), new


def test_every_field_of_a_result_stays():
    old = released("fields.txt")
    assert not old - set(surface.result_fields({line.partition(":")[0] for line in old}))


def test_every_flag_stays():
    assert not released("flags.txt") - set(surface.flags())


def test_every_key_of_a_file_stays():
    assert not released("keys.txt") - set(surface.file_keys())


def test_every_json_key_stays(tmp_path):
    assert not released("json-keys.txt") - set(surface.json_keys(tmp_path, [*RELEASES][-1]))


def used_names(source):
    """All that a script imports from femvoi, or reads as its attribute, and any `_name`."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=str(module)) if module.split(".")[0] == "femvoi":
                yield from (f"{module}.{alias.name}" for alias in node.names)
            case ast.Import(names=aliases):
                yield from (alias.name for alias in aliases if alias.name.startswith("femvoi."))
            case ast.Attribute(value=ast.Name(id="femvoi"), attr=name):
                yield f"femvoi.{name}"
            case ast.Attribute(attr=name) if name.startswith("_") and not name.endswith("__"):
                yield name


def private_names(source):
    """Those that docs/api.md does not list."""
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.M)
    return set(used_names(source)) - set(listed)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_use_public_names_only(script):
    assert not private_names(script.read_text(encoding="utf-8"))


def test_a_private_name_would_be_noticed():
    source = "import femvoi.jit; from femvoi.records import Modes; femvoi.api; femvoi.run(0)._x"
    assert private_names(source) == {"femvoi.jit", "femvoi.records.Modes", "femvoi.api", "_x"}
