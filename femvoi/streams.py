"""Random streams, each a function of the seed and of what it is for.

No stream depends on the order of work, so results depend on neither workers, shards nor
interruptions. No stream depends on the layout, so layouts' differences are paired.
"""

from enum import IntEnum

import numpy as np

from femvoi.arrays import Ints


class Purpose(IntEnum):
    QUADRATURE = 0
    RANKS = 1
    PARAMETERS = 2
    RECORD = 3
    UPDATING = 4
    WORLD = 5
    QUICK = 6
    STOPPING = 7


def generator(seed: int, purpose: Purpose, *place: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *place)))


def record_key(seed: int, history: int, record: int) -> Ints:
    return np.random.SeedSequence(seed, spawn_key=(Purpose.RECORD, history, record)).generate_state(
        2
    )
