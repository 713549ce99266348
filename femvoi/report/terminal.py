"""A result as an owner reads it in the terminal: one screen, or every table on request."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from femvoi.estimation.results import Bounds, Quality, StrategyValue
from femvoi.report import tables
from femvoi.report.caveats import BETA, caveats
from femvoi.report.robustness import guess_cells, overturning
from femvoi.report.summary import (
    NO_BREAK,
    Parts,
    amount,
    money,
    paragraph,
    repair_plan,
    spread,
    table,
)
from femvoi.report.tables import Cells
from femvoi.report.verdict import Wording, bound_meaning, verdicts
from femvoi.runs.result import Result
from femvoi.study.schema import Study

ERROR_NOTE = "± is one standard error, of sampling alone."
VALUES_NOTE = "VoI is what information is expected to save, and net value that less its cost."
_UNTRIED = (
    "The inputs are guesses, and other ones may overturn the verdict: --sensitivity tries them."
)
_TRIED = "The inputs are guesses, which were moved one at a time; --details has the ranges."
_MOST_COLUMNS = 4  # repair costs side by side
_MOST_RANKED = 5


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
        paragraph(f"{bound_meaning(bounds.prior[0], capped)} {ERROR_NOTE} The inputs are guesses."),
    ]


def result_summary(result: Result, details: bool = False) -> Parts:
    """The verdict and a short ranking, or with `details` all tables."""
    if not (found := verdicts(result)):
        return [paragraph(f"{result.name} was stored with no verdict; femvoi report adds one.")]
    if details:
        parts = _spaced_out(_in_full(found)) + _details(result, found)
    elif len(found) == 1:
        parts = _spaced_out(_in_full(found)) + _ranking(found[0])
    elif len(found) <= _MOST_COLUMNS:
        texts = (_joined(v.advice, v.worth, v.unseen, _overturning(v), v.conduct) for v in found)
        parts = _spaced_out(texts) + _gains(found)
    else:
        parts = [*map(paragraph, _by_recommendation(found)), "", *_gains(found)]
    guesses = _TRIED if result.sensitivity else _UNTRIED
    return [*parts, "", *map(paragraph, [*caveats(result), f"{ERROR_NOTE} {guesses}"])]


def _spaced_out(texts: Iterable[str]) -> Parts:
    return [part for text in texts for part in (paragraph(text), "")]


def _in_full(found: Sequence[Wording]) -> Iterator[str]:
    for verdict in found:
        yield _joined(verdict.advice, verdict.reasons, _overturning(verdict))
        yield verdict.conduct


def _overturning(verdict: Wording) -> str:
    return overturning(verdict.robustness) if verdict.robustness else ""


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _by_recommendation(found: Sequence[Wording]) -> Iterator[str]:
    """One sentence for each range of repair costs that share a recommendation."""
    ordered = sorted(found, key=lambda verdict: verdict.prior.repair_cost)
    for text, group in groupby(ordered, lambda verdict: verdict.recommendation):
        first, *rest = (one.sum(one.prior.repair_cost) for one in group)
        costs = f"{first} to {rest[-1]}" if rest else first
        yield f"If a repair costs {costs}, {text}."


def _ranking(verdict: Wording) -> Parts:
    """The best strategies, always with the choice and the one that gains are measured against."""
    found = verdict.found
    kept = [*dict.fromkeys(map(_key, [found.choice, found.without, *found.ranking]))]
    rows = [row for row in found.ranking if _key(row) in kept[:_MOST_RANKED]]
    return [tables.ranking_cells(verdict, rows).for_terminal(), _rest(len(rows), len(kept))]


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
    return [Cells(headings, rows, 1).for_terminal(), _rest(len(rows), len(kept))]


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
        )
        if capped:
            heading += f" Bound:{NO_BREAK}{amount(prior.bound or 0.0, prior.bound_se)}."
        parts += [paragraph(heading), ""]
        ranking = tables.ranking_cells(verdict, verdict.found.ranking)
        for cells in (ranking, tables.action_cells(verdict), tables.loss_cells(verdict)):
            parts += [cells.for_terminal(), ""] if cells.rows else []
    gain = f"Gain is the net value less that of the best strategy without {found[0].found.subject}."
    parts.append(paragraph(f"{VALUES_NOTE} {gain} {bound_meaning(found[0].prior, capped)} {BETA}"))
    parts += [_quality(one) for one in result.quality if not math.isnan(one.missed_modes)]
    for one in result.sensitivity:
        heading = f"Guesses at a repair cost of {money(one.repair_cost)}"
        parts += ["", heading, guess_cells(one).for_terminal()]
    return parts


def _quality(quality: Quality) -> str:
    error = "" if quality.frequency_error is None else f" {quality.frequency_error:.2%} RMS error,"
    return paragraph(
        f"With {quality.layout}:{error} {quality.missed_modes:.1%} of modes missed,"
        f" {quality.missing_records:,} records missing."
    )
