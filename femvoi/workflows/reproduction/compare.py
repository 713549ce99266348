"""Each published figure, our converged value, and whether chance explains the difference.

A published figure agrees if crude Monte Carlo at the paper's size could well have given it. Our
own error never makes it agree: where that is too large to say, the verdict is "cannot tell". No
published figure enters any computation.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import KW_ONLY, dataclass
from functools import cache
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal

import numpy as np
from threadpoolctl import threadpool_limits

from femvoi.arrays import Floats
from femvoi.chain.full_life import FullLife
from femvoi.decision.policies import PAPERS
from femvoi.estimation.results import LayoutValue, PriorDecision
from femvoi.records import Estimate
from femvoi.runs.engines.engine import Bars, Engine
from femvoi.runs.gather import gather
from femvoi.runs.result import Result
from femvoi.runs.store.stages import refuse_strangers
from femvoi.runs.valuation import value
from femvoi.study.load import load_study, revise
from femvoi.workflows.reproduction import crude
from femvoi.workflows.reproduction.published import Figure, Mark, published_figures

Verdict = Literal["agrees", "differs", "cannot tell"]

# Picked among 56 readings of the paper's text, by the costs of its Table 3 that need no records.
BOTTOM_FIBRE = {"capacity": {"sections": [[18.375, 18.625]], "fibre": "bottom", "loss": "linear"}}

# By preset and sensors: our lives, the paper's, and its samples where the preset's differ.
_SIZES = {
    ("scour", 12): (512, 1000, None),
    ("corrosion", 24): (256, 2000, 10_000),
    ("corrosion", 12): (256, 1000, 10_000),
}
_PAPERS_LIVES = {3: 1000, 4: 2000, 5: 1000}  # by table
_LIVES_BESIDE = 64  # of a preset that is only shown, and so needs no range
_OWN_ENTRIES = r"(scour|corrosion)-\d+(-bottom|-full)?|figures|comparison\.json"
_PARTS = 4  # of the lives, whose scatter is the error of a threshold and of a range
_SMALL = 0.1  # of the range, which is 0.4 of a crude run's own standard error


@dataclass(frozen=True)
class Row:
    """None as a repair year means no repair, and as a threshold one that is never reached."""

    table: int
    quantity: str
    repair_cost: float
    sensors: int
    published: float | None
    value: float | None
    se: float
    crude_range: tuple[float | None, float | None]
    verdict: Verdict
    _: KW_ONLY
    range_se: float  # what the few lives leave unknown of the range's ends
    mark: Mark | None  # None for an independent figure
    reading: Literal["preset", "bottom fibre"]  # of the capacity, for all of the above
    preset_value: float | None
    preset_se: float


def compare(
    tables: Collection[int],
    full: bool,
    out: Path | None,
    engine: Engine,
    changes: Mapping[str, Any],
    bars: Bars = lambda _: nullcontext(),
) -> list[Row]:
    """`full` takes the paper's numbers of lives and samples. `changes` go to every study."""
    if out is not None:
        refuse_strangers(out, _OWN_ENTRIES, "a reproduction")
    figures = [figure for figure in published_figures() if figure.table in tables]

    @cache
    def result_of(preset: str, sensors: int, bottom: bool) -> Result:
        ours, theirs, samples = _SIZES[preset, sensors]
        name = f"{preset}-{sensors}"
        settings: dict[str, Any] = {"name": name, "layouts": [{"count": sensors}]}
        settings["histories"] = theirs if full else ours
        if bottom:
            name, settings = f"{name}-bottom", settings | BOTTOM_FIBRE
        elif full and samples:  # other posteriors, which need a folder of their own
            name, settings["updating.samples"] = f"{name}-full", samples
        costs = {f.repair_cost for f in figures if (f.preset, f.sensors) == (preset, sensors)}
        study = load_study(preset, {**settings, **changes, "costs.repair": sorted(costs)})
        if preset == "scour" and not bottom:
            study = revise(study, {"histories": min(study.histories, _LIVES_BESIDE)})
        with bars(name) as progress:
            histories = gather(study, out and out / name, engine, progress)
        return value(study, histories, Engine(engine.workers))

    rows = []
    case_of = attrgetter("table", "preset", "sensors", "repair_cost")
    for (_, preset, sensors, _), case in groupby(figures, case_of):
        judged = result_of(preset, sensors, preset == "scour")
        beside = result_of(preset, sensors, False)
        with threadpool_limits(1):
            rows += _rows(list(case), judged, beside)
    return rows


def verdict(published: float, low: float, high: float, error: float) -> Verdict:
    """Against the range of crude runs. Our `error` is NaN where it is not known."""
    if published < low - 2 * error or published > high + 2 * error:
        return "differs"
    small = error <= _SMALL * (high - low if high > low else 0)
    return "agrees" if small and low <= published <= high else "cannot tell"


def _rows(figures: Sequence[Figure], judged: Result, beside: Result) -> list[Row]:
    """For the figures of one table, layout and repair cost."""
    cost, size = figures[0].repair_cost, _PAPERS_LIVES[figures[0].table]
    (prior, monitored), study = _decisions(judged, cost), judged.study
    ours, presets = _converged(judged, cost), _converged(beside, cost)
    ranges = crude.prior_ranges(judged.model.prior.quadrature, prior.baseline, size)
    ranges |= crude.monitored_ranges(judged.model.risk, judged.lives, prior.baseline, size)
    parts = [
        crude.monitored_ranges(judged.model.risk, part, prior.baseline, size)
        for part in _parts(judged.lives)
    ]
    rows = []
    for figure in figures:
        quantity, range_se = figure.quantity, 0.0
        never = study.years if quantity == "repair_year" else np.inf

        def shown(value: float, never: float = never) -> float | None:
            return None if value >= never else float(value)

        if quantity in parts[0]:
            ends = np.array([part[quantity] for part in parts]).T
            range_se = max(map(_error, ends)) if monitored.error_holds else np.nan
        (low, high), own = ranges[quantity], ours[quantity]
        published = never if figure.value is None else figure.value
        error = np.nan if figure.mark == "never" else np.maximum(own.se, range_se)
        rows.append(
            Row(
                figure.table,
                quantity,
                cost,
                study.layouts[0].sensors,
                figure.value,
                shown(own.value),
                own.se,
                (shown(low), shown(high)),
                verdict(published, low, high, error),
                range_se=range_se,
                mark=figure.mark,
                reading="preset" if judged is beside else "bottom fibre",
                preset_value=shown(presets[quantity].value),
                preset_se=presets[quantity].se,
            )
        )
    return rows


def _decisions(result: Result, cost: float) -> tuple[PriorDecision, LayoutValue]:
    """Without monitoring, and with it under the paper's policy."""
    return (
        next(prior for prior in result.prior if prior.repair_cost == cost),
        next(row for row in result.layouts if (row.repair_cost, row.policy) == (cost, PAPERS.name)),
    )


def _converged(result: Result, cost: float) -> dict[str, Estimate]:
    prior, row = _decisions(result, cost)
    base = prior.baseline
    replicates = np.array([one.total_curves[0] for one in result.model.prior.quadrature.lives])
    each = crude.prior_figures(replicates, np.eye(len(replicates)), base)
    thresholds = []
    for part in _parts(result.lives):
        weights = np.array([[history.path.weights[0] for history in part]])
        thresholds.append(
            crude.monitored_figures(result.model.risk, part, weights / weights.sum(), base)[
                "threshold"
            ]
        )
    return {
        "prior_cost": Estimate(prior.expected_cost, prior.expected_cost_se),
        "prior_threshold": Estimate(prior.threshold or np.inf, _error(each["prior_threshold"])),
        "repair_year": Estimate(
            result.study.years if prior.repair_year is None else prior.repair_year,
            _error(each["repair_year"]),
        ),
        "vppi": Estimate(prior.vppi, prior.vppi_se),
        "threshold": Estimate(row.threshold or np.inf, _error(np.concatenate(thresholds))),
        "monitored_cost": Estimate(
            row.expected_cost, float(np.hypot(row.voi_se, prior.expected_cost_se))
        ),
        "voi": Estimate(row.voi, row.voi_se),
        "share": Estimate(row.share or 0.0, row.voi_se / max(prior.vppi, 1e-9)),
    }


def _parts(histories: Sequence[FullLife]) -> list[Sequence[FullLife]]:
    size = -(-len(histories) // _PARTS)
    return [histories[k : k + size] for k in range(0, len(histories), size)]


def _error(values: Floats) -> float:
    """Of the mean of those that are finite, as a threshold that is never reached is not."""
    values = values[np.isfinite(values)]
    return float(values.std(ddof=1) / len(values) ** 0.5) if len(values) > 1 else 0.0
