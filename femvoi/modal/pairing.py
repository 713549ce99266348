"""Which identified pole is which mode of the model, without knowing the damage.

The poles are compared with the model in many states of damage. The state that explains most of
them names them, one pole to one mode. A mode with no pole near it is missed, and never shifts the
others up.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from femvoi.records import Modes

# A pair is rejected when the shares of these two limits that it uses add up to one.
_FREQUENCY_LIMIT = 0.03
_MAC_LIMIT = 0.4


def pair(found: Modes, states: Modes) -> Modes:
    """`found` in the model's order, with NaN for a missed mode.

    `states` holds the model's modes [state, mode], with unit shapes at the sensors.
    """
    _, count, sensors = states.shapes.shape
    frequencies, damping = np.full((2, count), np.nan)
    shapes = np.full((count, sensors), np.nan)
    if len(found.frequencies):
        model = states.shapes.reshape(-1, sensors)
        cosines = (found.shapes.astype(model.dtype) @ model.T).reshape(
            -1, len(states.shapes), count
        )
        ratios = found.frequencies.astype(model.dtype)[:, None, None] / states.frequencies
        gaps = (ratios - 1) / _FREQUENCY_LIMIT
        distances = np.minimum(gaps**2 + (1 - cosines**2) / _MAC_LIMIT, 1)  # [pole, state, mode]
        best = distances[:, distances.min(axis=0).sum(axis=1).argmin()]
        poles, modes = linear_sum_assignment(best)
        near = best[poles, modes] < 1
        poles, modes = poles[near], modes[near]
        frequencies[modes], damping[modes] = found.frequencies[poles], found.damping[poles]
        shapes[modes] = found.shapes[poles]
    return Modes(frequencies, damping, shapes)
