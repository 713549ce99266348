"""A calibration for the terminal."""

import math
import textwrap

from rich.table import Table

from femvoi.report.summary import table
from femvoi.workflows.calibration.results import Calibration, PairedMode, Parameter


def calibration_summary(found: Calibration) -> list[Table | str]:
    """The tables and notes, without the lines to paste, which must not be wrapped."""
    damage = ", ".join(f"D{k} = {extent:.3g}" for k, extent in enumerate(found.damage, 1))
    state = f"at {damage}" if any(found.damage) else "as intact"
    records = f"{found.records:,} record{'s' * (found.records > 1)}"
    headings = ("Measured", "Model's mode", "Hz", "Before", "Fitted", "Off by", "MAC")
    parts: list[Table | str] = [
        f"{found.name}: fitted to {records}, {state}",
        "",
        table(headings, map(_mode, found.modes), texts=2),
        "",
    ]
    if found.parameters:
        parts += [table(("Parameter", "Factor", "± one sd"), map(_parameter, found.parameters)), ""]
    if slopes := [mode for mode in found.modes if math.isfinite(mode.slope)]:
        rows = (
            (f"f{m.column}", _percent(m.slope, m.slope_se), _percent(m.frost, m.frost_se))
            for m in slopes
        )
        parts += [table(("Measured", "Slope, % for each °C", "Frost, % for each °C"), rows), ""]
    if math.isfinite(found.scatter):
        line = f"Scatter: {_percent(found.scatter, found.scatter_se)} %"
        if math.isfinite(found.correlation):
            line += f", correlated at {_with_error(found.correlation, found.correlation_se, 2)}"
        parts += [line, ""]
    notes = (textwrap.fill(n, 79, initial_indent="- ", subsequent_indent="  ") for n in found.notes)
    return [*parts, *notes, "", "Paste these into the study, in place of the same keys:", ""]


def _mode(mode: PairedMode) -> list[str]:
    name, hertz = f"f{mode.column}", f"{mode.measured:.4f}"
    if mode.mode is None:
        return [name, "none", hertz, "", "", "", ""]
    return [
        name,
        f"{mode.mode} {mode.kind or ''}",
        hertz,
        f"{mode.before:.4f}",
        f"{mode.fitted:.4f}",
        f"{mode.fitted / mode.measured - 1:+z.2%}",
        f"{mode.mac:.3f}" if math.isfinite(mode.mac) else "",
    ]


def _parameter(parameter: Parameter) -> list[str]:
    if math.isnan(parameter.log_se):
        return [parameter.name, "1", "not determined"]
    low, high = (parameter.factor * math.exp(sign * parameter.log_se) for sign in (-1, 1))
    return [parameter.name, f"{parameter.factor:.3g}", f"{low:.3g} to {high:.3g}"]


def _percent(value: float, error: float) -> str:
    return _with_error(100 * value, 100 * error, 3) if math.isfinite(value) else ""


def _with_error(value: float, error: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}" + f" ± {error:.{decimals}f}" * math.isfinite(error)
