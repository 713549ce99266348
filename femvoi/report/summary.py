"""A result as an owner reads it in the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table

from femvoi.study.results import Bounds, LayoutValue, PriorDecision, Result


def money(amount: float, error: float | None = None) -> str:
    """In the study's own unit. Small sums keep their digits, as costs may be given in millions."""
    digits = 0 if abs(amount) >= 10 or abs(amount) < 1e-6 else 1 if abs(amount) >= 1 else 4
    text = f"{amount:z,.{digits}f}"
    if error is None:
        return text
    return f"{text} ± {error:,.{digits}f}" if error >= 10**-digits else f"{text} ± {error:.1g}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:z.0%}"


def repair_plan(prior: PriorDecision) -> str:
    return "no repair" if prior.repair_year is None else f"repair in year {prior.repair_year}"


def policy_name(row: LayoutValue) -> str:
    if row.policy != "threshold":
        return row.policy
    return "never repair" if row.threshold is None else f"threshold {row.threshold:.1e}"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> Table:
    """The first `texts` columns are words, and the others figures."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for column, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if column < texts else "right", overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def bounds_summary(bounds: Bounds) -> list[Table | str]:
    rows = (
        (
            repair_plan(prior),
            money(prior.repair_cost),
            money(prior.expected_cost, prior.expected_cost_se),
            money(prior.vppi, prior.vppi_se),
        )
        for prior in bounds.prior
    )
    return [
        f"{bounds.name}, without monitoring\n",
        table(("Best plan", "Repair cost", "Expected cost", "VPPI"), rows),
        "\nNo monitoring can save more than the VPPI, the value of knowing the deterioration."
        " ± is one standard error.",
    ]


def result_summary(result: Result) -> list[Table | str]:
    parts: list[Table | str] = [
        f"{result.name}: {result.histories:,} histories, {result.records:,} records"
    ]
    if not result.complete:
        parts.append(f"UNFINISHED: the study asks for {result._study.histories:,} histories.")
    priced = any(row.monitoring_cost for row in result.layouts)
    headings = ["Layout", "Policy", "Cost with\nmonitoring", "VoI", "Share of\nVPPI"]
    headings += ["Lost by\npolicy", "Lost by\nsensors"] + priced * [
        "Net\nvalue",
        "Break-even\nprice",
    ]
    for prior in result.prior:
        rows = (
            _cells(row)[: len(headings)]
            for row in result.layouts
            if row.repair_cost == prior.repair_cost
        )
        parts += [
            f"\nRepair cost {money(prior.repair_cost)}. Cost without monitoring:"
            f" {money(prior.expected_cost, prior.expected_cost_se)} ({repair_plan(prior)})."
            f" VPPI: {money(prior.vppi, prior.vppi_se)}.",
            table(headings, rows, texts=2),
        ]
    parts.append(
        "\nVoI is what monitoring is expected to save, and VPPI the most that it could."
        " ± is one standard error."
    )
    for quality in result.quality:
        error = (
            "" if quality.frequency_error is None else f" {quality.frequency_error:.2%} RMS error,"
        )
        parts.append(
            f"Identification with {quality.layout}:{error} {quality.missed_modes:.1%} of modes"
            f" missed, {quality.missing_records:,} records missing."
        )
    return parts


def _cells(row: LayoutValue) -> list[str]:
    return [
        row.layout,
        policy_name(row),
        money(row.expected_cost),
        money(row.voi, row.voi_se),
        percent(row.share),
        *map(money, (row.policy_loss, row.sensor_loss, row.net_value, row.break_even_price)),
    ]
