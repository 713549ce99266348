"""Values that share no code with femvoi: `python -m tests.independent [PART…]`, in a few minutes.

The parts are bounds, information, shocks, waiting and actions. Only the tables in surrogates/ are
the package's, and the tests hold those against scikit-fem.
"""

import sys

import numpy as np

from tests.independent import bounds, cases, look_ahead, optimum, shocks


def show(label, **values):
    """Each value is a number, or a mean and its standard error."""
    texts = {key: " ± ".join(f"{x:,.0f}" for x in np.ravel(v)) for key, v in values.items()}
    print(f"{label}:", "; ".join(f"{key} {text}" for key, text in texts.items()), flush=True)


def repeated(function, arguments, names, seeds=4):
    """The mean and the error of a quadrature's results, over independent sets of points."""
    results = [function(*arguments, seed=seed) for seed in range(seeds)]
    values = {name: [getattr(result, name) for result in results] for name in names}
    return {name: (np.mean(x), np.std(x, ddof=1) / np.sqrt(seeds)) for name, x in values.items()}


def print_bounds():
    for function in (bounds.one_repair, bounds.renewal):
        for bridge, repairs in cases.PRESETS.items():
            for repair in repairs:
                values = repeated(function, (bridge, repair), (*bounds.Bounds._fields, "vppi"))
                show(f"{function.__name__}, {bridge.table} at {repair:g}", **values)


def print_information():
    for bridge, repairs in cases.PRESETS.items():
        for name, sources in cases.SOURCES.items():
            for repair, voi in zip(repairs, look_ahead.voi(bridge, sources, repairs), strict=True):
                show(f"{name}, {bridge.table} at {repair:g}", voi=voi)


def print_shocks():
    show("floods", **repeated(shocks.on_a_lattice, cases.FLOODS, shocks.Costs._fields))
    for name, case in ({"floods, simulated": cases.FLOODS} | cases.EVENTS).items():
        no_repair, best, foreseen = shocks.simulated(*case)
        show(name, no_repair=no_repair, prior_cost=best, foreseen=foreseen)


def print_waiting():
    for bridge, plan, repair in cases.WAITING:
        values = optimum.solve(bridge, plan, repair)._asdict()
        show(f"age {bridge.age}, {plan}, repair {repair:g}", **values)


def print_actions():
    for name, case in cases.ACTIONS.items():
        show(name, **repeated(bounds.several_actions, case, ("prior_cost", "vppi")))


PARTS = {
    "bounds": print_bounds,
    "information": print_information,
    "shocks": print_shocks,
    "waiting": print_waiting,
    "actions": print_actions,
}

if __name__ == "__main__":
    asked = sys.argv[1:] or PARTS
    if not set(asked) <= PARTS.keys():
        sys.exit(__doc__)
    for part in asked:
        PARTS[part]()
