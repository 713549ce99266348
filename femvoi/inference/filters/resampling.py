"""Resampling and thinning of weighted particles, for each life of a batch."""

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.jit import kernel


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """[row, count]: systematic resampling of each row of `weights[row, point]`."""
    return _systematic(np.ascontiguousarray(weights, float), count, rng.random(len(weights)))


@kernel
def _systematic(weights: Floats, count: int, uniforms: Floats) -> Ints:
    picks = np.empty((len(weights), count), np.int64)
    for row in range(len(weights)):
        own = weights[row]
        step, point, passed = own.sum() / count, 0, own[0]
        for k in range(count):
            while passed <= (k + uniforms[row]) * step and point < len(own) - 1:
                point += 1
                passed += own[point]
            picks[row, k] = point
    return picks


@kernel
def distinct(origins: Floats, weights: Floats, lives: Ints) -> Floats:
    """The effective number of different `origins[life, particle]`, for those `lives`."""
    found, shares = np.empty(len(lives)), np.empty(weights.shape[1])
    for k in range(len(lives)):
        shares[:] = 0
        for particle in range(len(shares)):
            shares[int(origins[lives[k], particle])] += weights[lives[k], particle]
        found[k] = 1 / (shares * shares).sum()
    return found


@kernel
def thin(weights: Floats, count: int, uniforms: Floats) -> tuple[Ints, Floats]:
    """`count` particles of each row, kept with the chance min(weight / level, 1), and weights."""
    kept, shares = np.empty((len(weights), count), np.int64), np.empty((len(weights), count))
    for life in range(len(weights)):
        own, level, heavy, before = weights[life], np.inf, 0, -1
        while before < heavy < count:  # the level falls until the chances add up to `count`
            light, before = 0.0, heavy
            for weight in own:
                light += weight if weight < level else 0.0
            level, heavy = light / (count - heavy), 0
            for weight in own:
                heavy += weight >= level
        filled, passed, total = 0, uniforms[life], 0.0
        for particle in range(len(own)):
            passed += own[particle] / level if own[particle] < level else 1.0
            # Rounding may leave a place empty, which the last particles then take.
            if filled < count and (passed >= filled + 1 or len(own) - particle <= count - filled):
                share = max(own[particle], level) if passed >= filled + 1 else own[particle]
                kept[life, filled], shares[life, filled] = particle, share
                filled, total = filled + 1, total + share
        shares[life] /= total
    return kept, shares
