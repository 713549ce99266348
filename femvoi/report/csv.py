"""A result as flat tables, for a spreadsheet."""

import csv
import dataclasses
import io
import math
from collections.abc import Iterable, Mapping, Sequence

from femvoi.estimation.results import LayoutValue, StrategyValue
from femvoi.runs.result import Result, columns_of

_PRIOR = {
    "prior_cost": "expected_cost",
    "prior_cost_se": "expected_cost_se",
    "prior_repair_year": "repair_year",
    "vppi": "vppi",
    "vppi_se": "vppi_se",
}


def results_csv(result: Result) -> str:
    """A row for each layout, repair cost and policy."""
    return _csv(result, LayoutValue, result.layouts)


def strategies_csv(result: Result) -> str:
    """A row for each strategy, by repair cost and policy, the best first."""
    return _csv(result, StrategyValue, result.strategies)


def sweep_csv(runs: Sequence[tuple[Mapping[str, object], Result]]) -> str:
    """The strategies of several runs, each with its run's name and swept values."""
    rows = [
        {"run": result.name, **settings, **columns_of(row), **_prior_of(result, row)}
        for settings, result in runs
        for row in result.strategies
    ]
    names = list({name: None for row in rows for name in row})
    return _text([names, *(map(row.get, names) for row in rows)])


def _csv(result: Result, kind: type, rows: Sequence[LayoutValue | StrategyValue]) -> str:
    names = columns_of(rows[0]) if rows else [f.name for f in dataclasses.fields(kind) if f.repr]
    size = result.histories, result.complete
    lines = ([*columns_of(row).values(), *_prior_of(result, row).values(), *size] for row in rows)
    return _text([[*names, *_PRIOR, "histories", "complete"], *lines])


def _prior_of(result: Result, row: LayoutValue | StrategyValue) -> dict[str, object]:
    prior = next(prior for prior in result.prior if prior.repair_cost == row.repair_cost)
    return {name: getattr(prior, key) for name, key in _PRIOR.items()}


def _text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV. What JSON gives as null is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, tuple):
        return " ".join(f"{entry:g}" for entry in value)
    if isinstance(value, str):
        value = " ".join(value.split())  # a line break could start a row of its own
        # A spreadsheet would run these as formulas. An apostrophe marks them as text.
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
    return value
