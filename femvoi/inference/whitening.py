"""The Kalman filters of `kalman`, run for many trials of the damage side by side.

Trials lie along the last axis of every small array, so that each step of a filter runs in the
processor's vectors. `kalman.whitened` is the plain version.
"""

import numpy as np
from numpy import float32 as f32

from femvoi.arrays import Floats
from femvoi.inference.kalman import Filtered, Gains
from femvoi.jit import inline, kernel
from femvoi.surrogate.lookup import locate, read_all

_LANES = 64


@kernel
def squared_innovations(model: Filtered, paths: Floats, first: int, states: Floats) -> Floats:
    """Σ |z|² [life, point] of the records from `first` on, at `paths[record, life, point]`.

    `model.data` is [life, record, channel]. It moves `states[life, point, :]` on.
    """
    (records, lives, points, _), size = paths.shape, states.shape[2]
    found, channels = np.zeros((lives, points)), model.data.shape[2]
    state, row = np.zeros((size, _LANES), f32), np.empty(channels, f32)
    r, z = np.zeros((channels, _LANES), f32), np.zeros((channels, _LANES), f32)
    total = np.empty(_LANES, f32)
    for life in range(lives):
        for start in range(0, points, _LANES):
            count = min(_LANES, points - start)
            for lane in range(count):
                for k in range(size):
                    state[k, lane] = states[life, start + lane, k]
            for step in range(records):
                _predict(
                    model, paths[step, life], start, count, model.data[life, first + step], row, r
                )
                _whiten(model.filter, first + step, r, state, z)
                _squares(z, total)
                for lane in range(count):
                    found[life, start + lane] += total[lane]
            for lane in range(count):
                for k in range(size):
                    states[life, start + lane, k] = state[k, lane]
    return found


@kernel
def innovation_factors(model: Filtered, paths: Floats, size: int) -> tuple[Floats, Floats]:
    """`normal_factors` of every record, for `model.data[life]` and `paths[record, point, column]`.

    `size` is that of the filters' state.
    """
    (lives, records, channels), points = model.data.shape, paths.shape[1]
    left = np.ones((records, lives, channels + 1), f32)
    right = np.empty((records, channels + 1, points), f32)
    state, row = np.empty((size, _LANES), f32), np.empty(channels, f32)
    r, z = np.zeros((channels, _LANES), f32), np.zeros((channels, _LANES), f32)
    # Both sides are taken about the first life's data, which spares single precision.
    for start in range(0, points, _LANES):
        state[:], count = 0, min(_LANES, points - start)
        for record in range(records):
            _predict(model, paths[record], start, count, model.data[0, record], row, r)
            _whiten(model.filter, record, r, state, z)
            _squares(z, r[0])
            for c in range(channels):
                out = right[record, c, start : start + count]
                for lane in range(count):
                    out[lane] = z[c, lane]
            for lane in range(count):
                right[record, channels, start + lane] = f32(-0.5) * r[0, lane]
    for start in range(0, lives, _LANES):
        state[:], count = 0, min(_LANES, lives - start)
        for record in range(records):
            for lane in range(count):
                for c in range(channels):
                    r[c, lane] = model.data[0, record, c] - model.data[start + lane, record, c]
            _whiten(model.filter, record, r, state, z)
            for lane in range(count):
                for c in range(channels):
                    left[record, start + lane, c] = z[c, lane]
    return left, right


@inline
def _predict(
    model: Filtered, paths: Floats, start: int, count: int, data: Floats, row: Floats, r: Floats
) -> None:
    """Fills `r[channel, lane]` with the `data` less the model at `paths[start + lane]`."""
    modes = model.filter.whiteners.shape[1]
    for lane in range(count):
        read_all(model.frequencies, locate(model.frequencies, paths, start + lane), row[:modes])
        if modes < len(row):
            read_all(model.shapes, locate(model.shapes, paths, start + lane), row[modes:])
        for c in range(len(row)):
            r[c, lane] = data[c] - row[c]


@inline
def _whiten(gains: Gains, record: int, r: Floats, state: Floats, z: Floats) -> None:
    _, states, modes = gains.gains.shape
    for m in range(modes):
        for lane in range(_LANES):
            z[m, lane] = 0
        for j in range(m + 1):
            _add(z[m], gains.whiteners[record, m, j], r[j])
        for k in range(states):
            _add(z[m], -gains.loadings[record, m, k], state[k])
    for k in range(states):
        for m in range(modes):
            _add(state[k], gains.gains[record, k, m], z[m])
    for c in range(len(z) - modes):
        whitener, level, own, out = (
            f32(gains.shape_whiteners[record, c]),
            state[states + c],
            r[modes + c],
            z[modes + c],
        )
        for lane in range(_LANES):
            out[lane] = whitener * (own[lane] - level[lane])
        _add(level, gains.shape_gains[record, c], out)


@inline
def _add(total: Floats, factor: float, values: Floats) -> None:
    single = f32(factor)
    for lane in range(len(total)):
        total[lane] += single * values[lane]


@inline
def _squares(z: Floats, total: Floats) -> None:
    for lane in range(len(total)):
        total[lane] = 0
    for c in range(len(z)):
        own = z[c]
        for lane in range(len(total)):
            total[lane] += own[lane] * own[lane]
