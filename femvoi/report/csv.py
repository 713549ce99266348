"""A result as flat tables, for a spreadsheet."""

import csv
import dataclasses
import io
import math
from collections.abc import Mapping, Sequence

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
    rows = []
    for settings, result in runs:
        priors = {prior.repair_cost: prior for prior in result.prior}
        for row in result.strategies:
            prior = {name: getattr(priors[row.repair_cost], key) for name, key in _PRIOR.items()}
            rows.append({"run": result.name, **settings, **columns_of(row), **prior})
    names, text = list({name: None for row in rows for name in row}), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in [names, *(map(own.get, names) for own in rows)])
    return text.getvalue()


def _csv(result: Result, kind: type, rows: Sequence[LayoutValue | StrategyValue]) -> str:
    """What JSON gives as null is an empty cell."""
    names = (
        list(columns_of(rows[0])) if rows else [f.name for f in dataclasses.fields(kind) if f.repr]
    )
    priors = {prior.repair_cost: prior for prior in result.prior}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*map(_cell, names), *_PRIOR, "histories", "complete"])
    for row in rows:
        values = list(columns_of(row).values())
        values += [getattr(priors[row.repair_cost], name) for name in _PRIOR.values()]
        writer.writerow(map(_cell, [*values, result.histories, result.complete]))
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
