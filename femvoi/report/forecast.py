"""A forecast as a table and a summary."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.table import Table

from femvoi.companions.forecasting.forecast import Forecast, Step, change_text, time_text
from femvoi.report.summary import table

_LAST = 10  # values that the table shows, before the steps ahead


def describe_forecast(result: Forecast, every_step: bool = False) -> list[str | Table]:
    latest = [step for step in result.steps if step.observed is not None][-_LAST:]
    shown = (*(result.steps if every_step else latest), *result.ahead)
    has_beta = shown[0].beta is not None
    # Three figures of the forecast's spread, whatever the size of the values.
    digits = max(0, 2 - int(np.floor(np.log10(latest[-1].variance) / 2)))
    rows = (
        (
            time_text(step.time),
            "" if step.observed is None else f"{step.observed:.{digits}f}",
            f"{step.mean:.{digits}f}",
            f"{step.lower:.{digits}f} to {step.upper:.{digits}f}",
            "" if step.bayes_factor is None else f"{step.bayes_factor:.3g}",
            "" if step.beta is None else f"{step.beta:.3f}",
            "outlier" if step.outlier else "shift" if step.shift else "",
        )
        for step in shown
    )
    band = f"{100 * result.band:g}% band"
    headings = ("Time", "Observed", "Forecast", band, "Bayes factor", "β" * has_beta, "")
    return [table(headings, rows), "", *_summary(result)]


def _summary(result: Forecast) -> Iterator[str]:
    steps, settings = result.steps, result.settings
    gaps = sum(step.observed is None for step in steps)
    yield f"{len(steps) - gaps} values and {gaps} gaps, at a usual step of {settings.step:.4g}"
    names = ["variance", "discount", "drift"]
    if result.periods:
        periods = ", ".join(f"{period:.6g}" for period in result.periods)
        unit = "" if result.series.origin is None else " in days"
        yield f"Periods{unit}: {periods}" + " (found)" * ("periods" in result.estimated)
        level = "wander" if settings.wander else "discount"
        names = ["variance", level, "drift", "passing", "memory"]
    yield "Settings: " + ", ".join(
        f"{name} {getattr(settings, name):.4g}" + " (estimated)" * (name in result.estimated)
        for name in names
    )
    if len(result.initial) > 1:
        yield f"Combination of {len(result.initial)} models: {result.combination}"
    yield (
        f"Coverage: the {100 * result.band:g}% band holds {result.coverage.value:.1%} ± "
        f"{result.coverage.se:.1%} of the values"
        + (", to which the settings were fitted" if result.estimated else "")
    )
    yield "Outliers dropped: " + _listed([step for step in steps if step.outlier])
    yield "Shifts in level followed: " + _listed([step for step in steps if step.shift])
    yield from (f"Lasting change: {change_text(result, one)}" for one in result.changes[-5:])
    if betas := [step.beta for step in steps if step.beta is not None]:
        yield f"Reliability index: {min(betas):.3f} to {max(betas):.3f}, last {betas[-1]:.3f}"


def _listed(steps: Sequence[Step]) -> str:
    times = ", ".join(time_text(step.time) for step in steps[:5])
    return f"{len(steps)}, at {times}{', …' * (len(steps) > 5)}" if steps else "none"
