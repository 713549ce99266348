"""A result as an owner reads it in the terminal: one screen, or every table on request."""

import math
import textwrap
from collections.abc import Sequence
from itertools import groupby

from rich.table import Table

from femvoi.estimation.results import Bounds, StrategyValue
from femvoi.report import tables
from femvoi.report.caveats import BETA, EXACT_MODEL, caveats
from femvoi.report.robustness import guess_cells, overturning
from femvoi.report.summary import NO_BREAK, amount, money, repair_plan, spread, table
from femvoi.report.tables import Cells
from femvoi.report.verdict import Wording, bound_meaning, trusted, verdicts
from femvoi.runs.result import Result
from femvoi.study.schema import Study

_WIDTH = 80
_ERROR = "± is one standard error, of sampling alone."
_VALUES = "VoI is what information is expected to save, and net value that less its cost."
_UNTRIED = (
    "The inputs are guesses, and other ones may overturn the verdict: --sensitivity tries them."
)
_TRIED = "The inputs are guesses, which were moved one at a time; --details has the ranges."
_MOST_COLUMNS = 4  # of runs or of repair costs, side by side
_MOST_RANKED = 5

Parts = list[Table | str]


def paragraph(text: str) -> str:
    """Broken between words only, and never within a figure and its error."""
    return _spaced(textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False))


def bounds_summary(bounds: Bounds, study: Study) -> Parts:
    capped = bool(study.policy.cap)
    rows = (
        [
            repair_plan(prior),
            money(prior.repair_cost),
            money(prior.expected_cost, prior.expected_cost_se),
            money(prior.vppi, prior.vppi_se),
            *[money(prior.bound or 0.0, prior.bound_se)] * capped,
        ]
        for prior in bounds.prior
    )
    currency = f", in {study.currency}" * bool(study.currency)
    return [
        paragraph(f"{bounds.name}, without information{currency}"),
        "",
        table(["Best plan", "Repair cost", "Expected cost", "VPPI", *["Bound"] * capped], rows),
        "",
        paragraph(f"{bound_meaning(bounds.prior[0], capped)} {_ERROR} The inputs are guesses."),
    ]


def result_summary(result: Result, details: bool = False) -> Parts:
    """The verdict and a short ranking, or with `details` all tables."""
    if not (found := verdicts(result)):
        return [paragraph(f"{result.name} was stored with no verdict; femvoi report adds one.")]
    whole = details or len(found) == 1
    parts: Parts = []
    full = [
        text
        for one in found
        for text in (_joined(one.advice, one.reasons, _overturning(one)), one.conduct)
    ]
    for text in full if whole else _in_brief(found):
        parts += [paragraph(text), *[""] * (details or len(found) <= _MOST_COLUMNS)]
    if details:
        parts += _details(result, found)
        for one in result.sensitivity:
            parts += [
                "",
                f"Guesses at a repair cost of {money(one.repair_cost)}",
                _table(guess_cells(one)),
            ]
    else:
        parts += (
            _ranking(found[0]) if whole else [*[""] * (len(found) > _MOST_COLUMNS), *_gains(found)]
        )
    guesses = _TRIED if result.sensitivity else _UNTRIED
    return [*parts, "", *map(paragraph, [*caveats(result), f"{_ERROR} {guesses}"])]


def _overturning(verdict: Wording) -> str:
    return overturning(verdict.robustness) if verdict.robustness else ""


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _in_brief(found: Sequence[Wording]) -> list[str]:
    """For many repair costs, neighbours with the same advice share a sentence."""
    if len(found) <= _MOST_COLUMNS:
        return [_joined(v.advice, v.worth, v.unseen, _overturning(v), v.conduct) for v in found]
    texts, ordered = [], sorted(found, key=lambda verdict: verdict.prior.repair_cost)
    for text, group in groupby(ordered, lambda verdict: verdict.recommendation):
        first, *rest = group
        last = "".join(f" to {one.sum(one.prior.repair_cost)}" for one in rest[-1:])
        texts.append(f"If a repair costs {first.sum(first.prior.repair_cost)}{last}, {text}.")
    return texts


def _ranking(verdict: Wording) -> Parts:
    """The best strategies, always with the choice and the one that gains are measured against."""
    found = verdict.found
    kept = [*dict.fromkeys(map(_key, [found.choice, found.without, *found.ranking]))]
    rows = [row for row in found.ranking if _key(row) in kept[:_MOST_RANKED]]
    return [_table(tables.ranking_cells(verdict, rows)), _rest(len(rows), len(kept))]


def _gains(found: Sequence[Wording]) -> Parts:
    """The best strategies' gains, with a column for each of a few repair costs."""
    shown = [found[k] for k in spread(len(found), _MOST_COLUMNS)]
    columns = [{_key(row): row for row in verdict.found.ranking} for verdict in shown]
    named = [_key(row) for one in shown for row in (one.found.choice, one.found.without)]
    kept = [*dict.fromkeys([*named, *(key for row in zip(*columns, strict=True) for key in row)])]
    rows = [
        [shown[0].name(columns[0][key])]
        + [tables.gain_cell(one, own[key]) for one, own in zip(shown, columns, strict=True)]
        for key in kept[: max(_MOST_RANKED, len(set(named)))]
    ]
    headings = ["Gain, if a repair costs", *(amount(one.prior.repair_cost) for one in shown)]
    return [_table(Cells(headings, rows, 1)), _rest(len(rows), len(kept))]


def _key(row: StrategyValue) -> tuple[str | None, str | None]:
    return row.layout, row.inspections


def _rest(shown: int, count: int) -> str:
    some = f"These are {shown} of {count} strategies. " * (shown < count)
    return f"{some}--details gives every table."


def _details(result: Result, found: Sequence[Wording]) -> Parts:
    quick = f", {result.quick_histories:,} quick lives" * bool(result.quick_histories)
    size = f"{result.name}: {result.histories:,} full lives, {result.records:,} records{quick}"
    parts: Parts = [paragraph(size), ""]
    capped = bool(result.study.policy.cap)
    for verdict in found:
        prior = verdict.prior
        heading = (
            f"Repair cost {verdict.sum(prior.repair_cost)}. Cost without information:"
            f" {amount(prior.expected_cost, prior.expected_cost_se)} ({repair_plan(prior)})."
            f" VPPI:{NO_BREAK}{amount(prior.vppi, prior.vppi_se)}."
            + f" Bound:{NO_BREAK}{amount(prior.bound or 0.0, prior.bound_se)}."
            * capped
        )
        parts += [paragraph(heading), ""]
        ranking = tables.ranking_cells(verdict, verdict.found.ranking)
        for cells in (ranking, tables.action_cells(verdict), tables.loss_cells(verdict)):
            parts += [_table(cells), ""] if cells.rows else []
    gain = f"Gain is the net value less that of the best strategy without {found[0].found.subject}."
    parts.append(paragraph(f"{_VALUES} {gain} {bound_meaning(found[0].prior, capped)} {BETA}"))
    for quality in result.quality:
        if not math.isnan(quality.missed_modes):  # it has accelerometers
            error = quality.frequency_error
            parts.append(
                paragraph(
                    f"With {quality.layout}:{'' if error is None else f' {error:.2%} RMS error,'}"
                    f" {quality.missed_modes:.1%} of modes missed,"
                    f" {quality.missing_records:,} records missing."
                )
            )
    return parts


def comparison_summary(results: Sequence[Result], details: bool = False) -> Parts:
    """A column for each run. Runs with one repair cost each share rows, whatever it is."""
    parts: Parts = []
    for number, result in enumerate(results, 1):
        advice = " ".join(verdict.advice for verdict in verdicts(result))
        parts.append(paragraph(f"({number}) {result.name}: {advice}"))
    apart = any(len(result.prior) > 1 for result in results)
    columns = [_column(result, apart, details) for result in results]
    for first in range(0, len(results), _MOST_COLUMNS):
        shown = columns[first : first + _MOST_COLUMNS]
        labels = dict.fromkeys(label for column in shown for label in column)
        groups = list(dict.fromkeys(group for group, _ in labels))
        rows: list[list[str]] = []
        for group in groups:
            rows += [[""], [group]] if group else []
            rows += [
                [name, *(column.get((group, name), "") for column in shown)]
                for within, name in labels
                if within == group
            ]
        parts += [
            "",
            _table(Cells(["", *(f"({first + k + 1})" for k in range(len(shown)))], rows, 1)),
        ]
    parts += ["", paragraph(f"{_VALUES} {_ERROR} The inputs are guesses.")]
    notes = [caveats(result) for result in results]
    shared = [EXACT_MODEL] if all(EXACT_MODEL in own for own in notes) else []
    for number, own in enumerate(notes, 1):
        parts += [paragraph(f"({number}) {note}") for note in own if note not in shared]
    return [*parts, *shared]


def _column(result: Result, apart: bool, details: bool) -> dict[tuple[str, str], str]:
    """Its cells, by the heading of their group and the name of their row."""
    cells = {
        ("", "Full lives"): f"{result.histories:,}",
        ("", "Missing records"): f"{result.missing_records:,}",
    }
    if result.study.currency:
        cells["", "Currency"] = result.study.currency
    for verdict in verdicts(result):
        prior, subject, choice = verdict.prior, verdict.found.subject, verdict.found.choice
        group = f"Repair cost {money(prior.repair_cost)}" if apart else ""
        if not apart:
            cells[group, "Repair cost"] = money(prior.repair_cost)
        cells[group, "Cost without information"] = amount(
            prior.expected_cost, prior.expected_cost_se
        )
        cells[group, "VPPI"] = amount(prior.vppi, prior.vppi_se)
        if verdict.learns(other := verdict.found.without):
            net = amount(other.net_value, trusted(other, other.net_value_se))
            cells[group, f"Net value without {subject}"] = net
        cells[group, f"Gain from {subject}"] = amount(choice.gain, trusted(choice, choice.gain_se))
        for row in verdict.rows if details else ():
            error = trusted(row, row.voi_se)
            cells[group, f"VoI, {row.layout}, {row.policy}"] = amount(row.voi, error)
            if row.monitoring_cost:
                cells[group, f"Net value, {row.layout}, {row.policy}"] = amount(
                    row.net_value, error
                )
    return cells


def _table(cells: Cells) -> Table:
    return table(cells.headings, ([*map(_spaced, row)] for row in cells.rows), cells.texts)


def _spaced(text: str) -> str:
    return text.replace(NO_BREAK, " ")
