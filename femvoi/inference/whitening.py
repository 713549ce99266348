"""The Kalman filters of `kalman`, run for many trials of the damage at a time.

For the frequencies, the trials lie along the processor's vectors, so that a step of their filter is
three matrix products. For the shapes, whose filters are scalar, the channels do. `kalman.whitened`
is the plain version.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from femvoi.arrays import Floats
from femvoi.inference.kalman import Filtered, Gains
from femvoi.jit import inline, kernel
from femvoi.products import TILE, multiply
from femvoi.simd import LANES, broadcast, load, store, total, zeros
from femvoi.surrogate.lookup import Lookup, Places, locate_all, read_vector, room_for_places

_TRIALS = 64  # at a time


class Trials(NamedTuple):
    """Room for the kernels' work."""

    places: Places
    rows: Floats  # [trial, mode]: the frequencies' residuals, as the table gives them
    residuals: Floats  # [mode, trial]
    innovations: Floats  # [mode, trial]
    states: Floats  # [state, trial]
    shapes: Floats  # [trial, channel]: their residuals, and then their innovations
    levels: Floats  # [trial, channel]
    squares: Floats  # [trial]: |z|²


def in_single_precision(model: Filtered) -> Filtered:
    """As the functions below take it, with `model.data` [life, record, channel] and −V for V."""
    gains = model.filter._replace(loadings=-model.filter.loadings)
    data, *matrices = (np.ascontiguousarray(own, f32) for own in (model.data, *gains))
    return model._replace(data=data, filter=Gains(*matrices))


def innovation_factors(model: Filtered, paths: Floats) -> tuple[Floats, Floats]:
    """`normal_factors` of every record, for `paths[record, point, column]`."""
    (lives, records, channels), points = model.data.shape, paths.shape[1]
    left = np.ones((records, lives, channels + 1), f32)
    right = np.empty((records, points, channels + 1), f32)  # NumPy asks for large pages
    _fill_factors(model, paths, left, right)
    return left, right


@kernel
def squared_innovations(model: Filtered, paths: Floats, first: int, states: Floats) -> Floats:
    """Σ |z|² [life, point] of the records from `first` on, at `paths[record, life, point]`.

    It moves the float32 `states[life, point, :]` on.
    """
    trials = _trials(model.filter)
    (records, lives, points, _), size = paths.shape, len(trials.states)
    found, shapes = np.zeros((lives, points)), states.shape[2] - size
    for life in range(lives):
        for start in range(0, points, _TRIALS):
            count, own = min(_TRIALS, points - start), states[life, start:]
            _transpose(trials.states, own, count, size)
            _copy(trials.levels, 0, own, size, count, shapes)
            for step in range(records):
                data = model.data[life, first + step]
                _predict(model, paths[step, life, start:], count, data, trials)
                _whiten(model.filter, first + step, count, trials)
                for trial in range(count):
                    found[life, start + trial] += trials.squares[trial]
            _transpose(own, trials.states, size, count)
            _copy(own, size, trials.levels, 0, count, shapes)
    return found


@kernel
def _trials(gains: Gains) -> Trials:
    (_, states, modes), channels = gains.gains.shape, gains.shape_gains.shape[1]
    return Trials(
        places=room_for_places(_TRIALS),
        rows=zeros(_TRIALS, modes + -modes % LANES),
        residuals=zeros(modes, _TRIALS),
        innovations=zeros(modes, _TRIALS),
        states=zeros(states, _TRIALS),
        shapes=zeros(_TRIALS, channels + -channels % LANES),
        levels=zeros(_TRIALS, channels + -channels % LANES),
        squares=np.zeros(_TRIALS, f32),
    )


@kernel
def _fill_factors(model: Filtered, paths: Floats, left: Floats, right: Floats) -> None:
    trials = _trials(model.filter)
    (lives, records, channels), modes = model.data.shape, len(trials.residuals)
    # Both sides are taken about the first life's data, which spares single precision.
    for start in range(0, paths.shape[1], _TRIALS):
        count = min(_TRIALS, paths.shape[1] - start)
        trials.states[:] = trials.levels[:] = 0
        for record in range(records):
            _predict(model, paths[record, start:], count, model.data[0, record], trials)
            _whiten(model.filter, record, count, trials)
            rows = right[record, start:]
            _transpose(rows, trials.innovations, modes, count)
            _copy(rows, modes, trials.shapes, 0, count, channels - modes)
            for trial in range(count):
                rows[trial, channels] = f32(-0.5) * trials.squares[trial]
    for start in range(0, lives, _TRIALS):
        count = min(_TRIALS, lives - start)
        trials.states[:] = trials.levels[:] = 0
        for record in range(records):
            for trial in range(count):
                first, own = model.data[0, record], model.data[start + trial, record]
                for c in range(modes):
                    trials.residuals[c, trial] = first[c] - own[c]
                for c in range(channels - modes):
                    trials.shapes[trial, c] = first[modes + c] - own[modes + c]
            _whiten(model.filter, record, count, trials)
            _transpose(left[record, start:], trials.innovations, modes, count)
            _copy(left[record, start:], modes, trials.shapes, 0, count, channels - modes)


@inline
def _predict(model: Filtered, paths: Floats, count: int, data: Floats, trials: Trials) -> None:
    """Finds the residuals: `data[channel]` less the model at the first `count` of `paths`."""
    modes = len(trials.residuals)
    locate_all(model.frequencies, paths, count, trials.places)
    _subtract(data[:modes], model.frequencies, trials.places, count, trials.rows)
    _transpose(trials.residuals, trials.rows, count, modes)
    if modes < len(data):
        locate_all(model.shapes, paths, count, trials.places)
        _subtract(data[modes:], model.shapes, trials.places, count, trials.shapes)


@inline
def _subtract(data: Floats, table: Lookup, places: Places, count: int, residuals: Floats) -> None:
    for c in range(0, len(data), LANES):
        measured = load(data, (c,), len(data) - c)
        for trial in range(count):
            predicted = read_vector(table, places, trial, c, len(data) - c)
            store(residuals, (trial, c), LANES, measured - predicted)


@inline
def _whiten(gains: Gains, record: int, count: int, trials: Trials) -> None:
    """Turns the residuals into innovations and their squares, and moves the states on."""
    width = count + -count % TILE
    z, states = trials.innovations[:, :width], trials.states[:, :width]
    multiply(z, gains.whiteners[record], trials.residuals, False)
    multiply(z, gains.loadings[record], trials.states, True)
    multiply(states, gains.gains[record], trials.innovations, True)
    for trial in range(0, count, LANES):
        squares = broadcast(0)
        for mode in range(len(z)):
            own = load(z, (mode, trial), LANES)
            squares = squares + own * own
        store(trials.squares, (trial,), LANES, squares)
    channels = gains.shape_gains.shape[1]
    for c in range(0, channels, LANES):
        whitener = load(gains.shape_whiteners, (record, c), channels - c)
        gain = load(gains.shape_gains, (record, c), channels - c)
        for trial in range(count):
            level = load(trials.levels, (trial, c), LANES)
            innovation = whitener * (load(trials.shapes, (trial, c), LANES) - level)
            store(trials.shapes, (trial, c), LANES, innovation)
            store(trials.levels, (trial, c), LANES, level + gain * innovation)
            trials.squares[trial] += total(innovation * innovation)


@inline
def _transpose(to: Floats, source: Floats, rows: int, columns: int) -> None:
    """`to[:columns, :rows] = source[:rows, :columns].T`, with the longer loop inside."""
    if rows > columns:
        for column in range(np.uintp(columns)):
            for row in range(np.uintp(rows)):
                to[column, row] = source[row, column]
    else:
        for row in range(np.uintp(rows)):
            for column in range(np.uintp(columns)):
                to[column, row] = source[row, column]


@inline
def _copy(to: Floats, start: int, source: Floats, first: int, rows: int, columns: int) -> None:
    """`to[:rows, start:][:, :columns] = source[:rows, first:][:, :columns]`."""
    for c in range(0, columns, LANES):
        for row in range(rows):
            store(to, (row, start + c), columns - c, load(source, (row, first + c), columns - c))
