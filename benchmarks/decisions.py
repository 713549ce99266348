"""Decisions against values computed apart from femvoi: `python -m benchmarks.decisions [PART…]`

The parts are optima, waiting, presets, actions and events. `python -m tests.independent` computes
the expected values again, but for those of `waiting`.
"""

import sys

import numpy as np

from femvoi import load_study, vppi
from femvoi.runs.valuation import screen

LIVES = 16384
POLICIES = ("fitted", "look-ahead", "threshold")

# By age, interval and cv of the inspections, and repair cost: the VPPI and each policy's VoI.
OPTIMA = {
    (0, 1, 1.0, 1e4): (4417, 4204, 4171, 3833),
    (0, 15, 0.15, 5e3): (1656, 1128, 0, 899),
    (10, 6, 0.5, 1e4): (4592, 3540, 3338, 3231),
    (25, 6, 0.5, 2e4): (10_795, 7372, 0, 6980),
    (25, 6, 0.5, 1e4): (3744, 739, 0, 376),
    (25, 1, 1.0, 1e4): (3744, 2549, 0, 2318),
}
# By repair cost: each policy's VoI and its error.
WAITING = {
    1e5: ((13_150, 340), (12_060, 370), (8820, 320)),
    3.5e4: ((3180, 100), (0, 0), (1720, 90)),
}
# Changes to `corrosion`, with the cost without information and the VPPI.
ACTIONS = {
    "a repair": ({"costs.repair": 1e5}, 26_970, 2623),
    "also a load limit": (
        {"costs.repair": 1e5, "actions": [{"name": "limit", "cost_a_year": 400, "load": 0.9}]},
        15_210,
        1365,
    ),
    "removing either entry": (
        {
            "costs.repair": 1e6,
            "actions": [{"name": f"span {k}", "cost": 1.5e4, "removes": [k]} for k in (1, 2)],
        },
        15_670,
        3135,
    ),
}
_SIZE = {"distribution": "lognormal", "mean": 2.0, "cv": 0.5}
# Changes to `corrosion`, with the cost and its error of no repair, and of the best one at 1e5.
EVENTS = {
    "each entry has its own": (
        {f"damage.{k}.shocks": {"rate": 0.03, "size": _SIZE} for k in (1, 2)},
        (126_600, 230),
        (80_370, 30),
    ),
    "one strikes both": (
        {"events": [{"rate": 0.03, "correlation": 0.7, "sizes": {1: _SIZE, 2: _SIZE}}]},
        (177_200, 450),
        (85_330, 40),
    ),
}


def inspected(preset, age, interval, cv, repair, changes):
    plan = {"layouts": [], "inspections": [{"interval": interval, "cv": cv}]}
    return load_study(preset, plan | {"age": age, "costs.repair": repair} | changes)


def known_exponent(case, lives=LIVES):
    """The study of one of the `OPTIMA`."""
    prior = {"damage.1.A.mean": 0.6, "damage.1.A.cv": 0.6, "damage.1.B": 0.5}
    return inspected("scour", *case, prior | {"quick_histories": lives})


def by_policy(result):
    """The rows of each strategy that learns anything, for each repair cost."""
    found = {}
    for row in result.strategies:
        if row.value:
            found.setdefault((row.layout, row.inspections, row.repair_cost), {})[row.policy] = row
    return found


def shown(value, error):
    return f"{value:,.0f} ± {error:,.0f}"


def optima():
    print("| Age, interval, cv, repair | Policy | Exact | femvoi | Gap in % of the VPPI |")
    for case, (bound, *exact) in OPTIMA.items():
        (rows,) = by_policy(screen(known_exponent(case), 1)).values()
        for policy, voi in zip(POLICIES, exact, strict=True):
            found, gap = shown(rows[policy].voi, rows[policy].voi_se), rows[policy].voi - voi
            print(f"| {case} | {policy} | {voi:,} | {found} | {100 * gap / bound:+.2f} |")


def waiting():
    print("| Repair | Policy | Expected | femvoi |")
    study = inspected("corrosion", 20, 6, 0.5, list(WAITING), {"quick_histories": LIVES})
    for (*_, repair), rows in by_policy(screen(study, 1)).items():
        for policy, expected in zip(POLICIES, WAITING[repair], strict=True):
            found = shown(rows[policy].voi, rows[policy].voi_se)
            print(f"| {repair:g} | {policy} | {shown(*expected)} | {found} |")


def presets(names=("scour", "corrosion", "field", "girder", "floods"), lives=4096):
    print("| Preset | Layout, inspections, repair | Fitted | Less look-ahead | Less threshold |")
    for name in names:
        result = screen(load_study(name, {"quick_histories": lives}), 1)
        for strategy, rows in by_policy(result).items():
            fitted, *others = (rows[policy].net for policy in POLICIES)
            figures = (fitted, *(fitted - other for other in others))
            print(f"| {name} | {strategy} |", *(f"{shown(f.value, f.se)} |" for f in figures))


def actions():
    print("| Choices | Prior cost | femvoi | VPPI | femvoi |")
    for name, (changes, cost, value) in ACTIONS.items():
        (row,) = vppi(load_study("corrosion", changes)).prior
        found = shown(row.expected_cost, row.expected_cost_se), shown(row.vppi, row.vppi_se)
        print(f"| {name} | {cost:,} | {found[0]} | {value:,} | {found[1]} |")


def events(seeds=8):
    print("| Events | Repair | Expected | femvoi | Gap in errors |")
    for name, (changes, *expected) in EVENTS.items():
        changes = changes | {"costs.repair": [1e9, 1e5], "updating.method": "weights"}
        runs = [vppi(load_study("corrosion", changes | {"seed": k})).prior for k in range(seeds)]
        costs = np.array([[row.expected_cost for row in prior] for prior in runs])
        for repair, own, (cost, error) in zip(("none", "1e5"), costs.T, expected, strict=True):
            mean, se = own.mean(), own.std(ddof=1) / seeds**0.5
            gap = (mean - cost) / np.hypot(se, error)
            print(f"| {name} | {repair} | {shown(cost, error)} | {shown(mean, se)} | {gap:+.1f} |")


PARTS = {part.__name__: part for part in (optima, waiting, presets, actions, events)}

if __name__ == "__main__":
    asked = sys.argv[1:] or PARTS
    if not set(asked) <= PARTS.keys():
        sys.exit(__doc__)
    for part in asked:
        PARTS[part]()
