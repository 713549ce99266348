"""The likelihood with the model's discrepancy integrated out, by Kalman filters.

Given the damage, a record's residual r = data − model is linear in a normal state x: each mode's
level (its bias plus its drift so far) and its temperature slopes. A filter turns the residuals into
independent standard normals,

    z = W r − V x,    x ← x + G z,

and the log likelihood is −½ Σ |z|². The matrices depend on when and what was measured, but on
neither the values nor the damage. They are made once, and a trial of the damage costs a few small
products for each record. The frequencies share one filter, as their errors are correlated. Each
channel of a shape has a scalar one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.jit import inline
from femvoi.sensing.discrepancy import Discrepancy, Weather
from femvoi.surrogate.lookup import Lookup, locate, read

_ANY_SHAPE = 0.3  # of a shape's RMS: its bias after a restart


class Gains(NamedTuple):
    """What a missed value would enter is zero."""

    whiteners: Floats  # W [record, mode, mode]
    loadings: Floats  # V [record, mode, state]
    gains: Floats  # G [record, state, mode]
    shape_whiteners: Floats  # [record, channel]; for a scalar level, V is W
    shape_gains: Floats  # [record, channel]


class Filtered(NamedTuple):
    frequencies: Lookup  # ln f [mode] over damage
    shapes: Lookup  # [channel] over damage
    data: Floats  # [record, mode and then channel], less the errors' means; zero where missed
    filter: Gains


class Readings(NamedTuple):
    """Each record's residual is `means` + `loadings` · state + a normal of covariance `noise`."""

    means: Floats  # [record, mode]
    loadings: Floats  # [record, mode, state]; the levels come first, then slopes, then frosts
    noise: Floats  # [record, mode, mode]


class ShapeErrors(NamedTuple):
    """Of the channels of the shapes."""

    sizes: Floats  # [channel]: its error, for that of a node
    noise: Floats  # [record or none, channel]: the variance of all that is new in a record
    restarts: Floats = np.empty(0)  # the times after which the bias is unknown again


def readings_of(belief: Discrepancy, weather: Weather, identification: Floats) -> Readings:
    """`identification[mode]` is the variance of an identified ln f."""
    count, identity = len(weather.seasons), np.eye(len(identification))
    noise = belief.scatter**2 * _between_modes(belief, len(identity)) + np.diag(identification)
    factors, means = np.ones((count, 1)), np.zeros((count, 1))
    noise = np.broadcast_to(noise, (count, *identity.shape))
    if climate := belief.climate:
        effects, doubts = climate.expected_effects(weather)
        usual, sds = np.transpose([climate.slope, climate.frost])
        factors, means = np.column_stack([factors, effects]), effects @ usual[:, None]
        # An unknown temperature times an unknown slope is not normal; its variance is kept.
        shared, own = usual @ doubts @ usual, np.einsum("raa,a->r", doubts, sds**2)
        noise = noise + shared[:, None, None] + own[:, None, None] * identity
    loadings = (factors[:, None, :, None] * identity[:, None]).reshape(count, len(identity), -1)
    return Readings(np.broadcast_to(means, (count, len(identity))), loadings, noise)


def first_covariance(belief: Discrepancy, modes: int) -> Floats:
    """Of the state in year 0."""
    sds = [belief.climate.slope[1], belief.climate.frost[1]] if belief.climate else []
    covariance = np.diag(np.repeat([0.0, *sds], modes) ** 2)
    covariance[:modes, :modes] = belief.bias**2 * _between_modes(belief, modes)
    return covariance


def filtered(
    model: tuple[Lookup, Lookup],
    belief: Discrepancy,
    times: Floats,
    data: Floats,
    readings: Readings,
    shapes: ShapeErrors,
    start: Floats | None = None,
) -> tuple[Filtered, Floats]:
    """The likelihood of `data[life, record, channel]`, in which all lives have the same NaN.

    `start` is the state's covariance in year 0, by default the `belief`'s. That after the last
    record is returned too.
    """
    seen, modes = np.isfinite(data[0]), readings.means.shape[1]
    start = first_covariance(belief, modes) if start is None else start
    *gains, covariance = frequency_filter(belief, times, readings, seen[:, :modes], start)
    sizes, noise, restarts = shapes
    noise, stretches = np.broadcast_to(noise, (len(times), len(sizes))), []
    for k, own in enumerate(np.split(np.arange(len(times)), times.searchsorted(restarts))):
        since = times[own] - (restarts[k - 1] if k else 0)
        anew = replace(belief, shape_bias=_ANY_SHAPE) if k else belief
        stretches.append(shape_filter(anew, since, sizes, noise[own], seen[own, modes:]))
    gains += map(np.concatenate, zip(*stretches, strict=True))
    centred = np.where(seen, data - np.pad(readings.means, ((0, 0), (0, len(sizes)))), 0)
    return Filtered(*model, centred, Gains(*gains)), covariance


def frequency_filter(
    belief: Discrepancy, times: Floats, readings: Readings, seen: Bools, covariance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """W, V and G of each record, and the state's `covariance` after the last."""
    yearly = belief.drift**2 * _between_modes(belief, seen.shape[-1])
    growth = np.diff(times, prepend=0)[:, None, None] * yearly
    return level_filter(growth, readings, seen, covariance)


def level_filter(
    growth: Floats, readings: Readings, seen: Bools, covariance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """As `frequency_filter`, where the levels' covariance gains `growth[record]` before each.

    Further axes after the record's make a stack of filters, which `covariance` must have too.
    """
    modes, covariance = seen.shape[-1], covariance.copy()
    # A missed mode becomes a reading of pure noise, to which W then gives no weight.
    loadings, columns = readings.loadings * seen[..., None], seen[..., None, :]
    noise = np.where(columns & seen[..., None], readings.noise, np.eye(modes))
    whiteners, gains = np.empty(noise.shape), np.empty(loadings.mT.shape)
    for record, added in enumerate(growth):
        covariance[..., :modes, :modes] += added
        spread = covariance @ loadings[record].mT
        root = np.linalg.cholesky(loadings[record] @ spread + noise[record])
        whiteners[record] = np.linalg.inv(root) * columns[record]
        gains[record] = spread @ whiteners[record].mT
        covariance -= gains[record] @ gains[record].mT
    return whiteners, whiteners @ loadings, gains, covariance


def shape_filter(
    belief: Discrepancy, times: Floats, sizes: Floats, noise: Floats, seen: Bools
) -> tuple[Floats, Floats]:
    """W and G [record, channel]. The errors of a channel are `sizes` times those of a node.

    `noise[record, channel]` is the variance of all that is new in a record.
    """
    whiteners, gains = np.zeros((2, *seen.shape))
    variance = (belief.shape_bias * sizes) ** 2
    for record, passed in enumerate(np.diff(times, prepend=0) if seen.size else ()):
        variance = variance + passed * (belief.shape_drift * sizes) ** 2
        whiteners[record] = seen[record] / np.sqrt(variance + noise[record])
        gains[record] = variance * whiteners[record]
        variance = variance - gains[record] ** 2
    return whiteners, gains


def whitened(gains: Gains, residuals: Iterable[Floats]) -> Iterator[Floats]:
    """z [..., mode and then channel, trial] of each record in turn, for many trials at once."""
    state = level = None
    for r, w, v, g, shape_w, shape_g in zip(residuals, *gains, strict=True):
        frequencies, shapes = np.split(r, [w.shape[-1]], axis=-2)
        if state is None or level is None:
            state, level = np.zeros((*g.shape[:-1], r.shape[-1])), np.zeros(shapes.shape)
        z, shape_z = w @ frequencies - v @ state, shape_w[..., None] * (shapes - level)
        state += g @ z
        level += shape_g[..., None] * shape_z
        yield np.concatenate([z, shape_z], axis=-2)


def state_size(data: Filtered) -> int:
    """The filters' states, and then room for one record's r and z."""
    _, states, modes = data.filter.gains.shape
    return states + data.filter.shape_gains.shape[1] + 2 * modes


@inline
def filtered_misfit(data: Filtered, path: Floats, first: int, state: Floats) -> float:
    """Σ |z|² of the records from `first` on, whose ln D is `path`. It moves `state` on."""
    whiteners, loadings, gains, shape_whiteners, shape_gains = data.filter
    _, states, modes = gains.shape
    channels = shape_gains.shape[1]
    level, r, z = state[states:], state[states + channels :], state[states + channels + modes :]
    misfit = 0.0
    for step in range(len(path)):
        record, place = first + step, locate(data.frequencies, path, step)
        for m in range(modes):
            r[m] = data.data[record, m] - read(data.frequencies, place, m)
            value = 0.0
            for j in range(m + 1):
                value += whiteners[record, m, j] * r[j]
            for k in range(states):
                value -= loadings[record, m, k] * state[k]
            z[m] = value
            misfit += value * value
        for k in range(states):
            value = 0.0
            for m in range(modes):
                value += gains[record, k, m] * z[m]
            state[k] += value
        if channels:
            place = locate(data.shapes, path, step)
            for c in range(channels):
                value = data.data[record, modes + c] - read(data.shapes, place, c) - level[c]
                value *= shape_whiteners[record, c]
                level[c] += shape_gains[record, c] * value
                misfit += value * value
    return misfit


def _between_modes(belief: Discrepancy, modes: int) -> Floats:
    return belief.correlation + (1 - belief.correlation) * np.eye(modes)
