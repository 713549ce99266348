"""Checks of the search on `field`: `python -m benchmarks.placement CHECK [QUICK_LIVES]`.

The repair costs 3.5e4. The inspections are left out, as they hide most differences between layouts.

- `every`: three accelerometers or tiltmeters go on five candidate nodes. The search picks its
  winner. Then every layout gets a quarter of the study's quick lives, with no score and no halving.
  Four times the study's lives, all fresh, compare the best five of all with that winner.
- `time`: the CPU time of a whole placement with two kinds, against that with one.
- `unknown`: the winner among four accelerometers, before and after their noise gets a floor and the
  first corrosion may be in any of three places. Fresh lives value both winners in both studies.
"""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from femvoi import load_study, place, vppi
from femvoi.estimation.sampled import Sampled
from femvoi.runs.engines.engine import Engine
from femvoi.sensing.layout import uniform_nodes
from femvoi.study.schema import Study
from femvoi.workflows.placement.folder import CONFIRMING_SHARE
from femvoi.workflows.placement.halving import best_of, preferred
from femvoi.workflows.placement.place import stages_of
from femvoi.workflows.placement.search import uniform
from femvoi.workflows.placement.site import Nodes
from femvoi.workflows.placement.stages import Stages

# The errors and prices are illustrative.
TILTMETER = {"reads": "tilt", "bias": 1e-3, "drift": 2e-6, "scatter": 5e-6, "price": 400}
KINDS = {"gauges": {"tiltmeter": TILTMETER}, "placement.kinds": ["accelerometer", "tiltmeter"]}
FLOOR = {"monitoring.noise_density": 2.5e-5, "monitoring.ambient": 5e-3}
PLACES = [[1.875, 2.125], [3.875, 4.125], [5.875, 6.125]]
UNKNOWN = FLOOR | {"damage.1.between": None, "damage.1.somewhere": PLACES}


def every(lives: int) -> None:
    study = field(lives, KINDS)
    stages, unit = stages_of(study, 3, None, Engine(1)), vppi(study).prior[0].vppi / 100
    deck = stages.site.deck
    coarse = np.isin(stages.site.positions, deck[uniform_nodes(deck, 5)])
    stages = replace(stages, site=replace(stages.site, allowed=coarse))
    winner, values = winner_of(stages), {}
    layouts = list(combinations(np.flatnonzero(coarse).tolist(), 3))
    for first in range(0, len(layouts), 20):  # the same lives, with fewer look-ups in memory
        values |= nets(stages, 5, layouts[first : first + 20], 1 / 4)
    layouts.sort(key=lambda layout: -values[layout].value)
    values = nets(stages, 6, [winner, *layouts[:5]], 4)
    for layout, net in values.items():
        lead = net - values[winner]
        print(
            f"{named(stages, layout)}; number {layouts.index(layout) + 1} of {len(layouts)}:"
            f" {lead.value / unit:+.2f} ± {lead.se / unit:.2f}% of the VPPI against the winner"
        )


def timed(lives: int) -> None:
    place(field(64, KINDS | {"histories": 2, "placement.shortlist": 1}), 1, workers=1)  # warms up
    seconds = []
    for changes in ({}, KINDS):
        started = time.process_time()
        place(field(lives, changes | {"histories": 4}), 4, workers=1)
        seconds.append(time.process_time() - started)
    print(f"One kind: {seconds[0]:.0f} s. Two take {seconds[1] / seconds[0]:.2f} times as long.")


def unknown(lives: int) -> None:
    both = [stages_of(field(lives, changes), 4, None, Engine(1)) for changes in ({}, UNKNOWN)]
    winners = [winner_of(stages) for stages in both]
    for title, stages, own in zip(("As it is", "With both"), both, winners, strict=True):
        values = nets(stages, 5, [*winners, uniform(stages.site, (4,))], CONFIRMING_SHARE)
        print(f"{title}, with a VPPI of {vppi(stages.site.study).prior[0].vppi:,.0f}:")
        for layout, net in values.items():
            behind = values[own] - net
            print(
                f"  {named(stages, layout)}: net value {net.value:,.0f} ± {net.se:.0f},"
                f" {behind.value:,.0f} ± {behind.se:.0f} behind the winner"
            )


def field(lives: int, changes: dict[str, Any]) -> Study:
    keys = {"costs.repair": 3.5e4, "inspections": [], "quick_histories": lives}
    return load_study("field", keys | changes)


def winner_of(stages: Stages) -> Nodes:
    """As `place` picks it, but with the identification's errors of trial records."""
    layouts = list(stages.shortlist().values())
    return preferred(stages.site, nets(stages, 4, layouts, CONFIRMING_SHARE))


def nets(stages: Stages, step: int, layouts: Sequence[Nodes], share: float) -> dict[Nodes, Sampled]:
    """From lives that no other `step` has."""
    layouts = list(dict.fromkeys(layouts))
    found = stages.rounds(step, "", layouts)(0, layouts, share, ["fitted"])
    return {layout: best_of(own) for layout, own in found.items()}


def named(stages: Stages, layout: Nodes) -> str:
    site = stages.site
    return ", ".join(f"{site.names[site.kinds[k]]} at {site.positions[k]:g}" for k in layout)


if __name__ == "__main__":
    checks = {"every": every, "time": timed, "unknown": unknown}
    if not sys.argv[1:] or sys.argv[1] not in checks:
        sys.exit(__doc__)
    with threadpool_limits(1):
        checks[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 16384)
