import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from femvoi.distributions import JointNormal
from femvoi.errors import InputError
from femvoi.inference.linear_gaussian import (
    LinearModel,
    effectiveness,
    posterior,
    reliability_index,
)


def crack(initial_sd):
    gauge = LinearModel(1.0, error=10**2 + initial_sd**2, offset=-40.0)
    return reliability_index(JointNormal(40.0, 50.0**2), gauge, b0=100.0, b=-1.0)


@pytest.mark.parametrize(
    ("initial_sd", "ratio", "beta0", "gradient"),
    [(25, 3.4483, 2.5309, -0.032699), (0, 25, 6.1188, -0.098058)],
)
def test_crack_opening(initial_sd, ratio, beta0, gradient):
    index = crack(initial_sd)
    assert index.beta0 == approx(beta0, abs=5e-5)
    assert index.gradient == approx([gradient], abs=5e-7)
    assert index.effectiveness == approx(ratio / (1 + ratio), abs=1e-5)
    assert index.effectiveness == approx(index.gradient[0] ** 2 * (100 + initial_sd**2))  # eq. 16
    assert index.prior_beta == approx(1.2)
    assert index(30.0) == approx(beta0 + 30 * gradient, abs=1e-4)


def network(rng, states, observations, parameters):
    def covariance(size):
        root = rng.normal(size=(size, size + 2))
        return root @ root.T / size

    def model(rows):
        return LinearModel(rng.normal(size=(rows, states)), covariance(rows), rng.normal(size=rows))

    state = JointNormal(rng.normal(size=states), covariance(states))
    return state, model(observations), model(parameters), rng.normal(size=parameters)


@pytest.mark.parametrize("sizes", [(1, 3, 2), (4, 2, 3), (3, 7, 1)])
def test_against_regression_on_samples(sizes):
    rng, count = np.random.default_rng(sizes), 60_000
    state, monitoring, analysis, b = network(rng, *sizes)
    theta = rng.multivariate_normal(state.mean, state.covariance, count)
    y, x = (
        theta @ model.sensitivity.T + rng.multivariate_normal(model.offset, model.error, count)
        for model in (monitoring, analysis)
    )
    z = 2 + x @ b
    design = np.column_stack([np.ones(count), y])
    observed = np.r_[1, y[0]]
    leverage = np.sqrt(observed @ np.linalg.solve(design.T @ design, observed))

    updated = posterior(state, monitoring, y[0])
    for sample, exact in ((theta, updated), (x, analysis.predict(updated))):
        fit = np.linalg.lstsq(design, sample)[0]
        assert (np.abs(observed @ fit - exact.mean) < 4 * leverage * exact.sd).all()
        gap = np.cov((sample - design @ fit).T) - exact.covariance
        assert (np.abs(gap) < 4 * np.sqrt(2 / count) * np.outer(exact.sd, exact.sd)).all()

    index = reliability_index(state, monitoring, 2.0, b, analysis)
    fit = np.linalg.lstsq(design, z)[0]
    scatter = np.std(z - design @ fit)
    assert index(y[:50]) == approx(design[:50] @ fit / scatter, rel=0.015, abs=0.05)
    assert index.effectiveness == approx(1 - scatter**2 / z.var(), abs=0.01)

    def calibrated(beta):
        chance = ndtr(-beta)
        return abs(np.sum((z < 0) - chance)) < 4 * np.sqrt(np.sum(chance * (1 - chance)))

    assert calibrated(index(y))
    assert not calibrated(index(y) + 0.1)


def test_a_stack_of_layouts_scores_as_each_does_alone_and_more_sensors_never_score_less():
    rng = np.random.default_rng(0)
    state, _, analysis, b = network(rng, 3, 1, 2)
    rows = rng.normal(size=(6, 3))
    information = np.cumsum(rows[:, :, None] * rows[:, None, :] / 0.5, axis=0)
    scores = effectiveness(
        state.covariance, information, b @ analysis.sensitivity, b @ analysis.error @ b
    )
    alone = [
        reliability_index(state, LinearModel(rows[:n], 0.5), 1.0, b, analysis).effectiveness
        for n in range(1, 7)
    ]
    assert scores == approx(alone)
    assert (np.diff(scores) > 0).all()


def test_a_state_that_is_known_stays_known():
    updated = posterior(JointNormal([1, 2], [0, 1]), LinearModel([[1, 1]], 1.0), 5.0)
    assert updated.mean == approx([1, 3])
    assert updated.sd == approx([0, 0.5**0.5])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: posterior(JointNormal(0, 1), LinearModel(1), 0), "error of its own"),
        (lambda: posterior(JointNormal(0, 1), LinearModel([[1, 1]], 1), 0), "2 columns"),
        (lambda: posterior(JointNormal(0, 1), LinearModel(1, 1), [0, 1]), "not 2"),
        (lambda: JointNormal([0, 0], [[1, 2], [2, 1]]), "semi-definite"),
        (lambda: reliability_index(JointNormal(0, 1), LinearModel(1, 1), 1, 0), "no uncertainty"),
    ],
)
def test_faults_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
