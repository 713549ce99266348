"""A verdict's tables as headings and cells, for the terminal and the page."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rich.table import Table

from femvoi.estimation.comparison import loss_with_an_exact_model
from femvoi.estimation.results import LayoutValue, StrategyValue
from femvoi.report.policies import policy_label
from femvoi.report.summary import (
    amount,
    beta_text,
    chance,
    percent,
    rounded,
    table,
    with_plain_spaces,
)
from femvoi.report.verdict import Wording, trusted


class Cells(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    texts: int  # the first columns, which hold words

    def for_terminal(self) -> Table:
        rows = ([*map(with_plain_spaces, row)] for row in self.rows)
        return table(self.headings, rows, self.texts)


def ranking_cells(verdict: Wording, rows: Sequence[StrategyValue], full: bool = False) -> Cells:
    """The table of these strategies. The gain comes first, where a phone shows it."""
    found = []
    for row in rows:
        price, learns = row.break_even_price, verdict.learns(row)
        cells = {
            "Strategy": verdict.name(row),
            "Gain": gain_cell(verdict, row),
            "Net value": amount(row.net_value, trusted(row, row.net_value_se)),
        }
        if verdict.study.layouts:
            error = trusted(row, row.gain_se)
            cells["Break-even\nprice"] = "–" if price is None else rounded(price, error)
        cells["Policy"] = (policy_label(row) if full else row.policy) if learns else "–"
        if full:
            cells["VoI"] = amount(row.voi, trusted(row, row.voi_se))
            cells["Its cost"] = amount(row.information_cost, row.inspection_cost_se)
            cells["Unseen\ncases"] = (
                amount(row.unseen, math.nan) if learns and row.error_holds else "–"
            )
            cells["Lowest β"] = beta_text(row.lowest_beta)
        found.append(cells)
    return _cells(found, 1)


def gain_cell(verdict: Wording, row: StrategyValue) -> str:
    return "–" if verdict.is_reference(row) else amount(row.gain, trusted(row, row.gain_se))


def action_cells(verdict: Wording) -> Cells:
    """Each action's chance and expected cost, with the subject and without it."""
    found, subject = verdict.found, verdict.found.subject
    sides = {f"with {subject}": found.choice, "without": found.without}
    rows = []
    for name in found.choice.actions:
        cells = {"Action": name}
        for side, row in sides.items():
            use = row.actions[name]
            cells[f"Chance\n{side}"] = chance(use.chance, trusted(row, use.chance_se))
        for side, row in sides.items():
            use = row.actions[name]
            error = trusted(row, use.expected_cost_se)
            cells[f"Expected cost\n{side}"] = amount(use.expected_cost, error)
        rows.append(cells)
    return _cells(rows, 1)


def loss_cells(verdict: Wording, full: bool = False) -> Cells:
    """The table of what is lost between the VPPI and each layout's VoI."""
    model, own = (
        any(getattr(row, key) is not None for row in verdict.rows)
        for key in ("model_loss", "own_voi")
    )
    found = []
    for row in verdict.rows:
        known, error = not math.isnan(row.voi), trusted(row, row.voi_se)
        cells = {
            "Layout": row.layout,
            "Policy": policy_label(row) if known and (full or not model) else row.policy,
            "Lost by\npolicy": rounded(row.policy_loss, max(verdict.prior.vppi / 1e3, row.voi_se)),
        }
        if model:
            cells["Lost by\nmodel error"] = _sampled(row, row.model_loss, row.model_loss_se)
        cells["Lost by\nsensors"] = _sensors_loss(row, full)
        cells["VoI"] = amount(row.voi, error)
        if own:
            cells["Sensors'\nown part"] = _sampled(row, row.own_voi, row.own_voi_se)
        cells["Share\nof VPPI"] = percent(row.share)
        if full:
            cells["Relative VoI"] = percent(row.relative_voi)
            cells["Cost with monitoring"] = rounded(row.expected_cost, error)
        found.append(cells)
    return _cells(found, 2)


def check_cells(found: Sequence[Wording]) -> Cells:
    """How the VoI in full lives differs from that in their paired quick lives."""
    rows = [
        {
            "Layout": row.layout,
            "Policy": row.policy,
            "Repair cost": amount(row.repair_cost),
            "Full less quick VoI": _sampled(row, row.real_less_quick, row.real_less_quick_se),
            "Lost by the updating method": _sampled(row, row.method_loss, row.method_loss_se),
        }
        for verdict in found
        for row in verdict.rows
        if row.real_less_quick is not None and row.error_holds
    ]
    return _cells(rows, 2)


def _cells(rows: Sequence[dict[str, str]], texts: int) -> Cells:
    return Cells(list(rows[0]) if rows else [], [list(row.values()) for row in rows], texts)


def _sensors_loss(row: LayoutValue, full: bool) -> str:
    """The cell of the sensors' own loss. Only the `full` table has room for its error."""
    loss, error = loss_with_an_exact_model(row)
    if row.model_loss_se is None:
        return rounded(loss, trusted(row, row.voi_se))
    if not full:
        return rounded(loss, trusted(row, row.model_loss_se))
    return _sampled(row, loss, error)


def _sampled(row: LayoutValue, value: float | None, error: float | None) -> str:
    return "–" if value is None else amount(value, trusted(row, error))
