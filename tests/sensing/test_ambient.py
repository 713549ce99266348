import numpy as np
import pytest
from scipy import linalg, signal

from femvoi.records import Modes
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sensing.ambient import accelerate, discretise, modal_accelerations, sensor_signals
from femvoi.sensing.layout import curvature_stencil, nearest_nodes, uniform_nodes

RATE = 200.0
MODES = Modes(
    np.array([2.5, 9.0, 95.0]),
    np.array([0.001, 0.02, 0.05]),
    np.array([[1, 0.5, 0.2, 0], [0.8, 0.6, -0.3, 0.1], [0, 1, 0, -1]]),
)


def key(number):
    return np.array([number, 5], np.uint32)


def state_space():
    omega, zero, one = 2 * np.pi * MODES.frequencies, np.zeros((3, 3)), np.eye(3)
    lower = np.hstack([-np.diag(omega**2), -np.diag(2 * MODES.damping * omega)])
    return np.vstack([np.hstack([zero, one]), lower]), np.vstack([zero, one]), lower, one


def test_steps_equal_scipys_simulation():
    forces = np.random.default_rng(0).standard_normal((3, 2000)).astype(np.float32)
    _, expected, _ = signal.lsim(state_space(), forces.T, np.arange(2000) / RATE, interp=False)
    accelerate(forces, *discretise(MODES, RATE), np.zeros(3, complex))
    assert forces == pytest.approx(expected.T, abs=1e-5)


def test_records_are_stationary_from_the_first_sample():
    a, b, c, d, _ = signal.cont2discrete(state_space(), 1 / RATE)
    load = MODES.shapes @ MODES.shapes.T
    exact = c @ linalg.solve_discrete_lyapunov(a, b @ load @ b.T) @ c.T + d @ load @ d.T
    records = np.array([modal_accelerations(MODES, RATE, 20, key(n)) for n in range(2000)])

    def agrees(covariance):
        spread = np.sqrt((np.outer(np.diag(exact), np.diag(exact)) + exact**2) / len(records))
        return np.all(np.abs(covariance - exact) < 4 * spread)

    assert agrees(np.cov(records[..., 0].T))
    assert agrees(np.cov(records[..., -1].T))
    assert not agrees(load)  # what a start from rest gives


def test_sensor_noise_has_its_share_and_belongs_to_the_node():
    motion = modal_accelerations(MODES, RATE, 40_000, key(1))
    clean = MODES.shapes.T @ motion
    noisy = sensor_signals(motion, MODES, np.arange(4), SensorNoise(0.02), key(1))
    assert (noisy - clean).std(axis=1) / clean.std(axis=1) == pytest.approx(0.02, rel=0.02)
    alone = sensor_signals(motion, MODES, np.array([2]), SensorNoise(0.02), key(1))
    assert alone[0] == pytest.approx(noisy[2], abs=1e-4)


def test_sensors_take_the_nearest_node():
    deck = np.linspace(0, 25, 201)
    assert deck[uniform_nodes(deck, 12)[:3]].tolist() == [1.0, 3.125, 5.25]
    assert nearest_nodes(deck, [0.0, 0.0625, 0.07, 25.0]).tolist() == [0, 0, 1, 200]


def test_curvature_is_exact_for_a_parabola_on_uneven_points():
    x = np.array([0.0, 0.3, 2.0, 2.5, 7.0])
    assert curvature_stencil(x) @ (3 * x**2 - x + 1) == pytest.approx([6, 6, 6])
