"""What the paper's unstated choices do: `python -m benchmarks.variants [capacity] [sensors]`.

`capacity` fits polynomials to the corrosion capacity, and needs no records. `sensors` sets 24
sensors against 12 on the same lives. Its full lives are kept in runs/variants for a second call.
"""

import re
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from threadpoolctl import threadpool_limits

from femvoi import load_study
from femvoi.records import Estimate
from femvoi.report.summary import money
from femvoi.runs.gather import answer
from femvoi.study.build import build, model_of
from femvoi.surrogate.grid import nodes
from femvoi.surrogate.table import CapacityTable
from femvoi.workflows.reproduction.crude import prior_ranges

DEGREES, GRID_ENDS, GRID_NODES = (2, 3, 4), (9, 12, 15, 20, 30), 31
PAPERS_LIVES = 2000

QUICK = {"estimator": "two-level", "histories": 32, "quick_histories": 4096}
# Quick lives take the form that the paper's likelihood has for small errors, so not large ones.
FULL = {"estimator": "importance", "histories": 64}
PAPERS_FORMS = {"surrogate.eigenvalues": "polynomial", "surrogate.shapes": "nearest"}
FIELD = load_study("field").discrepancy.model_dump()
UNAWARE = {"updating.likelihood": "independent"}


def shape_errors(scale: float) -> dict[str, Any]:
    """As a share of the `field` preset's."""
    return {"discrepancy": {key: scale * size for key, size in FIELD.items() if "shape" in key}}


VARIANTS: dict[str, dict[str, Any]] = {
    "As the preset": QUICK,
    "Eigenvalues alone": QUICK | {"updating.data": ["eigenvalues"]},
    "Shapes off by 0.3%, unknown": QUICK | UNAWARE | shape_errors(0.1),
    "Shapes off by 3%, unknown": FULL | UNAWARE | shape_errors(1),
    "Shapes off by 3%, allowed for": QUICK | shape_errors(1),
    "Records of 20 s": QUICK | {"monitoring.duration": 20},
    "Noise of 20%": QUICK | {"monitoring.noise": 0.2},
    "Nearest shapes, step 1": QUICK | PAPERS_FORMS | {"surrogate.step": 1},
}


def polynomial(table: CapacityTable, degree: int, end: float) -> CapacityTable:
    """The least-squares fit in D1 and D2 on an even grid from 0 to `end`, and on beyond it."""
    kept = np.add.outer(range(degree + 1), range(degree + 1)).ravel() <= degree

    def terms(damage: np.ndarray) -> np.ndarray:
        return polyvander2d(*np.moveaxis(damage / end, -1, 0), [degree] * 2)[..., kept]

    grid = nodes([np.linspace(0, end, GRID_NODES)] * 2).reshape(-1, 2)
    fit = np.linalg.lstsq(terms(grid), table.at(grid))[0]
    axes = (np.append(0, np.geomspace(0.05, table.axes[0][-1], 255)),) * 2
    return CapacityTable(axes, np.maximum(terms(nodes(axes)) @ fit, 0))


def capacity() -> None:
    study = load_study("corrosion", {"costs.repair": [1e6, 1e5, 1e4]})
    (surrogate,) = model_of(study).surrogates
    own = surrogate.capacity
    tables = {"No fit": own} | {
        f"Degree {degree}, to D = {end}": polynomial(own, degree, end)
        for degree, end in product(DEGREES, GRID_ENDS)
    }
    print("Each figure is followed by the range of 95% of crude runs.")
    print("| Capacity | Prior cost, no repair | VPPI at 1e6 | at 1e5 | at 1e4 |")
    for name, table in tables.items():
        fitted = build(study, (replace(surrogate, capacity=table),))
        cells = []
        for base in fitted.baselines:
            ranges = prior_ranges(fitted.prior.quadrature, base, PAPERS_LIVES)
            for quantity in ("vppi",) if cells else ("prior_cost", "vppi"):
                each = base.vppi if quantity == "vppi" else base.prior.costs
                low, high = map(money, ranges[quantity])
                error = each.std(ddof=1) / len(each) ** 0.5
                cells.append(f"{money(each.mean(), error)} ({low} to {high})")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def share(estimate: Estimate, vppi: float) -> str:
    return f"{100 * estimate.value / vppi:z.1f} ± {100 * estimate.se / vppi:.1f}"


def sensors() -> None:
    print("In % of the VPPI, under the threshold policy. The last two are for 24, and for 12.")
    print("| Variant | 24 sensors | 12 sensors | Difference | Full less quick | Effective points |")
    for name, changes in VARIANTS.items():
        folder = Path("runs", "variants", re.sub(r"\W+", "-", name.lower()))
        result = answer(load_study("sensor-count", changes), folder)
        many, few = (row for row in result.layouts if row.policy == "threshold")
        values = many.value.voi, few.value.voi, many.value.voi - few.value.voi
        cells = [share(value.estimate, result.prior[0].vppi) for value in values]
        if result.quick_histories:
            checks = (Estimate(row.real_less_quick, row.real_less_quick_se) for row in (many, few))
            cells.append(", ".join(share(check, result.prior[0].vppi) for check in checks))
            cells.append(", ".join(f"{each.effective_points:.0f}" for each in result.quality))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    PARTS = {"capacity": capacity, "sensors": sensors}
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
