"""Several runs side by side in the terminal."""

from collections.abc import Sequence

from femvoi.report.caveats import EXACT_MODEL, caveats
from femvoi.report.summary import Parts, amount, money, paragraph
from femvoi.report.tables import Cells
from femvoi.report.terminal import ERROR_NOTE, VALUES_NOTE
from femvoi.report.verdict import trusted, verdicts
from femvoi.runs.result import Result

_MOST_COLUMNS = 4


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
        headings = ["", *(f"({first + k + 1})" for k in range(len(shown)))]
        parts += ["", Cells(headings, rows, 1).for_terminal()]
    parts += ["", paragraph(f"{VALUES_NOTE} {ERROR_NOTE} The inputs are guesses.")]
    notes = [caveats(result) for result in results]
    shared = [EXACT_MODEL] if all(EXACT_MODEL in own for own in notes) else []
    for number, own in enumerate(notes, 1):
        parts += [paragraph(f"({number}) {note}") for note in own if note not in shared]
    return [*parts, *shared]


def _column(result: Result, apart: bool, details: bool) -> dict[tuple[str, str], str]:
    """One run's cells, by the heading of their group and the name of their row."""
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
        cost = amount(prior.expected_cost, prior.expected_cost_se)
        cells[group, "Cost without information"] = cost
        cells[group, "VPPI"] = amount(prior.vppi, prior.vppi_se)
        if verdict.learns(other := verdict.found.without):
            net = amount(other.net_value, trusted(other, other.net_value_se))
            cells[group, f"Net value without {subject}"] = net
        cells[group, f"Gain from {subject}"] = amount(choice.gain, trusted(choice, choice.gain_se))
        for row in verdict.rows if details else ():
            error, name = trusted(row, row.voi_se), f"{row.layout}, {row.policy}"
            cells[group, f"VoI, {name}"] = amount(row.voi, error)
            if row.monitoring_cost:
                cells[group, f"Net value, {name}"] = amount(row.net_value, error)
    return cells
