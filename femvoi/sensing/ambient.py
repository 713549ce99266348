"""Acceleration records under ambient load.

Every node of the deck carries an independent white force, held constant over each time step. Each
mode then obeys q'' + 2ζωq' + ω²q = f, and a step of that equation is exact: with the pole
s = −ζω + iω_d, a complex state moves as x ← μx + gf, where μ = exp(sΔt) and g = s(μ − 1) / ω_d,
and the acceleration is f + Im x. The first state is drawn from the stationary distribution.
"""

from functools import cache

import numpy as np

from femvoi.arrays import Complexes, Floats, Ints
from femvoi.jit import inline, kernel
from femvoi.products import mix
from femvoi.records import Modes
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sensing.noise import add_white_noise, white_noise

# Streams of one key: a mode's load, a node's sensor noise, and the first state.
_SENSOR_STREAMS = 2**16
_START_STREAM = 2**16 - 1

Filter = tuple[float, float, float, float]


def below_nyquist(modes: Modes, sampling_rate: float) -> Modes:
    """The modes that a record holds."""
    kept = modes.frequencies < sampling_rate / 2
    return Modes(modes.frequencies[kept], modes.damping[kept], modes.shapes[kept])


def modal_accelerations(modes: Modes, sampling_rate: float, samples: int, key: Ints) -> Floats:
    """[mode, sample], for 1 N RMS on each point of the mass-normalised shapes."""
    _keep_freed_memory()
    load_covariance = modes.shapes @ modes.shapes.T
    count = len(load_covariance)
    forces = mix(_root(load_covariance), white_noise(key, np.arange(count), samples))
    step, gain = discretise(modes, sampling_rate)
    draw = white_noise(key, np.array([_START_STREAM]), 2 * count)[0]
    start = _root(_stationary_covariance(step, gain, load_covariance)) @ draw
    accelerate(forces, step, gain, start[:count] + 1j * start[count:])
    return forces


def sensor_signals(
    accelerations: Floats, modes: Modes, nodes: Ints, noise: SensorNoise, key: Ints
) -> Floats:
    """[sensor, sample], in m/s², from the `modal_accelerations` under 1 N.

    The noise belongs to the node, so layouts that share a node share its signal.
    """
    signals = mix(noise.load * modes.shapes[:, nodes].T, accelerations)
    add_white_noise(signals, noise.sizes(signals), key, _SENSOR_STREAMS + nodes)
    return signals


def stationary_rms(modes: Modes, sampling_rate: float) -> Floats:
    """[point]: the RMS acceleration of an endless record, for 1 N RMS on each point."""
    modes = below_nyquist(modes, sampling_rate)
    load, count = modes.shapes @ modes.shapes.T, len(modes.shapes)
    # A step's force is independent of the state that the earlier ones left.
    modal = load + _stationary_covariance(*discretise(modes, sampling_rate), load)[count:, count:]
    return np.sqrt(np.sum(modes.shapes * (modal @ modes.shapes), axis=0))


def discretise(modes: Modes, sampling_rate: float) -> tuple[Complexes, Complexes]:
    """μ and g of each mode."""
    pole = 2 * np.pi * modes.frequencies * (-modes.damping + 1j * np.sqrt(1 - modes.damping**2))
    step = np.exp(pole / sampling_rate)
    return step, pole * (step - 1) / pole.imag


def accelerate(forces: Floats, step: Complexes, gain: Complexes, state: Complexes) -> None:
    """Turns modal forces [mode, sample] into accelerations, in place."""
    # Im x obeys a real recurrence of second order, with two feedbacks and two gains.
    back = -step.conj()
    filters = [2 * step.real, -(np.abs(step) ** 2), gain.imag, (back * gain).imag]
    _filter(forces, np.column_stack(filters), state.imag.copy(), (back * state).imag.copy())


@kernel
def _filter(forces: Floats, filters: Floats, first: Floats, ahead: Floats) -> None:
    # Four modes run together: their recurrences are independent, so the processor overlaps them.
    last = len(forces) - 1
    for i in range(0, len(forces), 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a, b, c, d = _row(filters, i), _row(filters, j), _row(filters, k), _row(filters, m)
        w, x = (first[i], ahead[i]), (first[j], ahead[j])
        y, z = (first[k], ahead[k]), (first[m], ahead[m])
        for t in range(forces.shape[1]):
            e, f, g, h = forces[i, t], forces[j, t], forces[k, t], forces[m, t]
            forces[i, t], forces[j, t] = e + w[0], f + x[0]
            forces[k, t], forces[m, t] = g + y[0], h + z[0]
            w, x, y, z = _next(a, w, e), _next(b, x, f), _next(c, y, g), _next(d, z, h)


@inline
def _row(filters: Floats, mode: int) -> Filter:
    return filters[mode, 0], filters[mode, 1], filters[mode, 2], filters[mode, 3]


@inline
def _next(filter: Filter, state: tuple[float, float], force: float) -> tuple[float, float]:
    x, ahead = state
    return filter[0] * x + (filter[2] * force + ahead), filter[1] * x + filter[3] * force


@cache
def _keep_freed_memory() -> None:
    """Spares each record hundreds of page faults.

    glibc hands free memory back to the system once it exceeds twice the largest block that was ever
    freed, and a record's signals do exceed that. This block is never touched.
    """
    np.empty(2**24, np.uint8)


def _stationary_covariance(step: Complexes, gain: Complexes, load_covariance: Floats) -> Floats:
    """Of the states' real parts, then their imaginary parts."""
    hermitian = load_covariance * np.outer(gain, gain.conj()) / (1 - np.outer(step, step.conj()))
    plain = load_covariance * np.outer(gain, gain) / (1 - np.outer(step, step))
    plus, minus = (hermitian + plain) / 2, (hermitian - plain) / 2
    return np.vstack([np.hstack([plus.real, -minus.imag]), np.hstack([plus.imag, minus.real])])


def _root(covariance: Floats) -> Floats:
    # The ridge admits modes that the load does not reach, or reaches all alike.
    ridge = 1e-12 * covariance.trace() * np.eye(len(covariance))
    return np.linalg.cholesky(covariance + ridge)
