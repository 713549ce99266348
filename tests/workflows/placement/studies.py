"""What the tests of placement share."""

import numpy as np

from femvoi.estimation.sampled import REPEATS, Sampled
from femvoi.study.load import revise
from femvoi.workflows.placement.site import site_of
from tests.runs.tiny import tiny

DECK = np.linspace(0, 25, 201)
SMALL = {"histories": 4, "quick_histories": 64, "placement.shortlist": 1, "monitoring.modes": 3}
SMALL |= {"updating.samples": 256}
TILT = {"reads": "tilt", "load": 1000.0, "bias": 1e-5, "drift": 4e-6, "scatter": 5e-6, "price": 30}
SONAR = {"reads": "damage", "bias": 0.1, "drift": 0.02, "scatter": 0.2, "price": 80}
KINDS = {"gauges": {"tilt": TILT, "sonar": SONAR}, "costs.monitoring.per_sensor": 10}
KINDS |= {"placement.kinds": ["accelerometer", "tilt", "sonar"]}


def site_with(changes=(), **rules):
    own = {f"placement.{key}": value for key, value in rules.items()}
    return site_of(revise(tiny(), dict(changes) | own))


def sampled(value, error, stream):
    return Sampled(value, error * np.random.default_rng(stream).standard_normal(REPEATS))


def flags(changes):
    return tuple(part for key, value in changes.items() for part in ("--set", f"{key}={value}"))
