"""The TOML file of `femvoi decide`, read into a tree."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field, PlainValidator

from femvoi.arrays import Floats
from femvoi.companions.trees.tree import Action, Outcome, Stage, Strategy, Tree
from femvoi.errors import InputError, suggestion
from femvoi.files.guards import blaming
from femvoi.files.toml import Section, read_toml, validate


def _numbers(given: Any) -> Any:
    values = given.values() if isinstance(given, dict) else given
    for value in values if isinstance(given, dict | list) else [given]:
        if type(value) not in (int, float) or not math.isfinite(value):
            hint = "; write numbers without quotes or units" if isinstance(value, str) else ""
            raise ValueError(f"{value!r:.60} is not a finite number{hint}")
    return given


# One number for all states, a list in their order, or a table by their names.
ByState = Annotated[Any, PlainValidator(_numbers)]
Name = Annotated[str, Field(min_length=1)]
Names = Annotated[tuple[Name, ...], Field(min_length=1)]
Named = TypeVar("Named", Action, Strategy, Outcome)


class ActionSection(Section):
    name: Name
    utility: ByState
    failure: ByState = None
    transition: dict[str, ByState] | None = None
    final: bool = False


class OutcomeSection(Section):
    name: Name
    likelihood: ByState
    cost: float = Field(0.0, ge=0)
    actions: Names | None = None


class StrategySection(Section):
    name: Name
    cost: float = Field(0.0, ge=0)
    outcomes: tuple[OutcomeSection, ...] = Field(min_length=1)


class StageSection(Section):
    year: float = Field(0.0, ge=0)
    actions: Names | None = None
    strategies: tuple[Name, ...] | None = None


class AcceptanceSection(Section):
    utility: float | None = None
    failure: float | None = Field(None, ge=0, le=1)


class TreeFile(Section):
    discount_rate: float = Field(0.0, ge=0, lt=1)
    states: Annotated[dict[str, Any], PlainValidator(_numbers)]
    actions: tuple[ActionSection, ...] = Field(min_length=1)
    strategies: tuple[StrategySection, ...] = ()
    stages: tuple[StageSection, ...] = Field((StageSection(),), min_length=1)
    acceptance: AcceptanceSection = AcceptanceSection()


def load_tree(path: str | Path) -> Tree:
    """The decision tree in the TOML file `path`. A bad one raises `InputError`."""
    file = validate(TreeFile, read_toml(Path(path)), path)
    with blaming(path):
        return _tree(file)


def _tree(file: TreeFile) -> Tree:
    if not isinstance(file.states, dict) or not file.states:
        raise InputError("states: should be a table of names and their probabilities")
    states, limits = tuple(file.states), file.acceptance
    actions = _by_name(
        [_action(entry, states, f"actions.{n}") for n, entry in enumerate(file.actions, 1)],
        "actions",
    )
    strategies = _by_name(
        [
            _strategy(entry, states, actions, f"strategies.{n}")
            for n, entry in enumerate(file.strategies, 1)
        ],
        "strategies",
    )
    for n, entry in enumerate(file.actions, 1):
        if limits.failure is not None and entry.failure is None:
            raise InputError(f"actions.{n}.failure: is required, as acceptance.failure is set")
    stages = []
    for n, stage in enumerate(file.stages, 1):
        if n > 1 and stage.year < file.stages[n - 2].year:
            raise InputError(f"stages.{n}.year: lies before that of the stage above")
        stages.append(
            Stage(
                _chosen(stage.actions, actions, f"stages.{n}.actions"),
                _chosen(stage.strategies, strategies, f"stages.{n}.strategies"),
                discount=(1 + file.discount_rate) ** -stage.year,
            )
        )
    return Tree(
        states,
        np.array(list(file.states.values()), float),
        tuple(stages),
        least_utility=-np.inf if limits.utility is None else limits.utility,
        most_failure=1.0 if limits.failure is None else limits.failure,
    )


def _action(entry: ActionSection, states: Sequence[str], key: str) -> Action:
    failure = None if entry.failure is None else _vector(entry.failure, states, f"{key}.failure")
    transition = np.eye(len(states))  # a state that is not listed stays
    for state, row in (entry.transition or {}).items():
        _require_known(state, states, f"{key}.transition")
        complete = dict.fromkeys(states, 0.0) | row if isinstance(row, dict) else row
        transition[states.index(state)] = _vector(complete, states, f"{key}.transition.{state}")
    utility = _vector(entry.utility, states, f"{key}.utility")
    return Action(entry.name, utility, failure, transition, entry.final)


def _strategy(
    entry: StrategySection, states: Sequence[str], actions: dict[str, Action], key: str
) -> Strategy:
    outcomes = []
    for n, outcome in enumerate(entry.outcomes, 1):
        _chosen(outcome.actions, actions, f"{key}.outcomes.{n}.actions")
        likelihood = _vector(outcome.likelihood, states, f"{key}.outcomes.{n}.likelihood")
        outcomes.append(Outcome(outcome.name, likelihood, outcome.cost, outcome.actions))
    return Strategy(entry.name, tuple(_by_name(outcomes, f"{key}.outcomes").values()), entry.cost)


def _vector(given: Any, states: Sequence[str], key: str) -> Floats:
    if isinstance(given, dict):
        for name in given:
            _require_known(name, states, key)
        if missing := [state for state in states if state not in given]:
            raise InputError(f"{key}: has no value for the state {missing[0]!r}")
        given = [given[state] for state in states]
    if isinstance(given, list) and len(given) != len(states):
        raise InputError(f"{key}: has {len(given)} values for {len(states)} states")
    return np.full(len(states), given, float)


def _by_name(entries: list[Named], key: str) -> dict[str, Named]:
    named: dict[str, Named] = {}
    for n, entry in enumerate(entries, 1):
        if named.setdefault(entry.name, entry) is not entry:
            raise InputError(f"{key}.{n}.name: {entry.name!r} is used twice")
    return named


def _chosen(names: Sequence[str] | None, known: dict[str, Named], key: str) -> tuple[Named, ...]:
    for name in names or ():
        _require_known(name, list(known), key)
    return tuple(entry for name, entry in known.items() if names is None or name in names)


def _require_known(name: str, known: Sequence[str], key: str) -> None:
    if name not in known:
        hint = suggestion(name, known) if known else "the file defines none"
        raise InputError(f"{key}: {name!r} is unknown; {hint}")
