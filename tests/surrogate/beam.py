"""A simply supported beam in closed form, as another FE program would tabulate it."""

import numpy as np

from femvoi.surrogate.external import write_table

STUDY = """
years = 6
histories = 4
structure.table = "beam.h5"
monitoring = { modes = 3, duration = 10.0 }
updating = { method = "laplace", samples = 256 }
layouts = [{ count = 4 }]
costs = { failure = 1e6, repair = 1e3 }
"""
DAMAGE = """
[[damage]]
A = { distribution = "lognormal", mean = 0.3, cv = 0.5 }
B = { distribution = "normal", mean = 1.0, cv = 0.1 }
"""


def frequencies(damage):
    """Entry k softens mode k most."""
    loss = damage / (damage + 5)
    shares = np.array([[0.2, 0.05, 0.02], [0.05, 0.2, 0.05], [0.02, 0.05, 0.2]])
    return np.array([5.0, 20.0, 45.0]) * (1 - loss @ shares[: damage.shape[-1]])


def capacity(damage):
    return 1 - 0.7 * np.max(damage / (damage + 5), axis=-1)


def arrays(entries=1, nodes=9):
    axis = np.append(0, np.geomspace(0.5, 100, nodes - 1))
    grid = np.stack(np.meshgrid(*[axis] * entries, indexing="ij"), axis=-1)
    positions = np.linspace(0, 20, 41)
    shapes = 0.01 * np.sin(np.pi * np.outer([1, 2, 3], positions) / 20)
    return {
        "damage": [axis] * entries,
        "positions": positions,
        "frequencies": frequencies(grid),
        "shapes": np.broadcast_to(shapes, (*grid.shape[:-1], *shapes.shape)),
        "damping": 0.01,
        "capacity": capacity(grid),
    }


def write_study(folder, entries=1, **changes):
    write_table(folder / "beam.h5", **arrays(entries) | changes)
    (folder / "beam.toml").write_text(STUDY + DAMAGE * entries)
    return folder / "beam.toml"
