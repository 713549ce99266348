"""The bridges and choices that the program prints and the tests use."""

from dataclasses import replace

from tests.independent.bounds import Action
from tests.independent.bridge import CORROSION, SCOUR, Entry
from tests.independent.look_ahead import Frequencies, Inspections
from tests.independent.shocks import Shocks

PRESETS = {CORROSION: (1e5, 3.5e4, 1e4), SCOUR: (1e6, 1e5, 1e4)}  # with their repair costs
SOURCES = {
    "frequencies": [Frequencies()],
    "inspections": [Inspections()],
    "both": [Frequencies(), Inspections()],
}

# The arguments of `shocks.on_a_lattice` and `shocks.simulated`
FLOODS = (
    replace(SCOUR, entries=(Entry((1.94e-4, 0.4), (2.0, 0.1)),), failure=5e7),
    Shocks(0.04, 3.75, 0.25),
    6e5,
)
EVENTS = {
    "each entry has its own": (CORROSION, Shocks(0.03, 2.0, 0.5), 1e5),
    "one strikes both": (CORROSION, Shocks(0.03, 2.0, 0.5, correlation=0.7), 1e5),
}

# Those of `bounds.several_actions`
ACTIONS = {
    "a repair": (CORROSION, 1e5, []),
    "also a load limit": (CORROSION, 1e5, [Action(cost_a_year=400, load=0.9)]),
    "removing either entry": (CORROSION, 1e6, [Action(1.5e4, removes=(k,)) for k in (0, 1)]),
}

# Those of `optimum.solve`
KNOWN_EXPONENT = replace(SCOUR, entries=(Entry((0.6, 0.6), (0.5, 0.0)),))
WAITING = [
    (replace(KNOWN_EXPONENT, age=age), Inspections(interval, cv), repair)
    for age, interval, cv, repair in [
        (0, 1, 1.0, 1e4),
        (0, 15, 0.15, 5e3),
        (10, 6, 0.5, 1e4),
        (25, 6, 0.5, 2e4),
        (25, 6, 0.5, 1e4),
        (25, 1, 1.0, 1e4),
    ]
]
