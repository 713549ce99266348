"""Each closed form against prior × likelihood, normalised by quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from femvoi.distributions import Beta, Gamma, JointNormal, Normal
from femvoi.errors import InputError
from femvoi.inference import conjugate

X = np.array([0.8, 1.9, 1.2, 2.6, 0.5])
ROWS = np.random.default_rng(3).multivariate_normal([1, -1], [[1, 0.5], [0.5, 2]], 12)
RATE = Gamma(3.0, 2.0)


def grid(*ranges, points):
    """Gauss–Legendre nodes and weights over a box."""
    x, w = np.polynomial.legendre.leggauss(points)
    nodes = np.meshgrid(*(lo + (hi - lo) * (x + 1) / 2 for lo, hi in ranges), sparse=True)
    weights = 1.0
    for axis in np.meshgrid(*[w] * len(ranges), sparse=True):
        weights = weights * axis
    return nodes, weights


@pytest.mark.parametrize(
    ("update", "prior", "data", "known", "density"),
    [
        ("normal_mean", Normal(1, 2), X, [0.7], lambda x, m: stats.norm.pdf(x, m, 0.7)),
        ("normal_precision", RATE, X, [1.0], lambda x, t: stats.norm.pdf(x, 1, t**-0.5)),
        (
            "gumbel_location",
            RATE,
            X,
            [0.6, 1.0],
            lambda x, a: stats.gumbel_r.pdf(x, 1 + 0.6 * np.log(a), 0.6),
        ),
        ("weibull_scale", RATE, X, [2.0], lambda x, a: stats.weibull_min.pdf(x, 2, 0, a**-0.5)),
        ("exponential_rate", RATE, X, [], lambda x, r: stats.expon.pdf(x, 0, 1 / r)),
        ("bernoulli_probability", Beta(2, 3), [1, 0, 0, 1, 1], [], stats.bernoulli.pmf),
        ("poisson_rate", RATE, [0, 3, 1], [2.0], lambda x, r: stats.poisson.pmf(x, 2 * r)),
    ],
)
def test_one_parameter(update, prior, data, known, density):
    (theta,), weights = grid(prior.from_normal([-7, 7]), points=300)
    product = prior.pdf(theta) * np.prod([density(x, theta) for x in data], axis=0)
    area = np.sum(weights * product) * np.ptp(prior.from_normal([-7, 7])) / 2
    updated = getattr(conjugate, update)(prior, data, *known)
    assert updated.pdf(theta) == approx(product / area, abs=1e-6)


def test_mean_and_precision():
    (mean, tau), weights = grid((-5, 7), (0, 12), points=150)

    def density(state):
        spread = (state.count * tau) ** -0.5
        return state.precision.pdf(tau) * stats.norm.pdf(mean, state.mean, spread)

    prior = conjugate.NormalGamma(0.5, 2.0, RATE)
    product = density(prior) * np.prod([stats.norm.pdf(x, mean, tau**-0.5) for x in X], axis=0)
    updated = conjugate.normal_mean_and_precision(prior, X)
    assert density(updated) == approx(product / np.sum(36 * weights * product), abs=1e-5)


def test_joint_mean():
    prior, noise = JointNormal([0, 0], [[1, -0.3], [-0.3, 0.5]]), [[1, 0.5], [0.5, 2]]
    nodes, weights = grid((-4, 4), (-4, 4), points=90)
    means = np.stack(np.broadcast_arrays(*nodes), axis=-1)
    product = stats.multivariate_normal.pdf(means, prior.mean, prior.covariance)
    product *= np.prod([stats.multivariate_normal.pdf(means, row, noise) for row in ROWS], axis=0)
    updated = conjugate.joint_mean(prior, ROWS, noise)
    exact = stats.multivariate_normal.pdf(means, updated.mean, updated.covariance)
    assert exact == approx(product / np.sum(16 * weights * product), abs=1e-6)


@pytest.mark.parametrize("mean_known", [True, False])
def test_joint_covariance(mean_known):
    prior = conjugate.InverseWishart(8.0, [[5, 1], [1, 8]])
    box = [(-0.9, 1.1), (-0.7, 1.3), (-0.9, 1.5), *([] if mean_known else [(-4.5, 4.5)] * 2)]
    (log1, log2, z, *shift), weights = grid(*box, points=30 if mean_known else 18)
    s1, s2, r = np.exp(log1), np.exp(log2), np.tanh(z)
    determinant = (s1 * s2) ** 2 * (1 - r**2)

    def form(a, b, c):
        """The trace of Σ⁻¹ [[a, b], [b, c]]."""
        return (a * s2**2 - 2 * b * r * s1 * s2 + c * s1**2) / determinant

    def log_normal(x, y, count=1):
        return -(count * form(x * x, x * y, y * y) + np.log(determinant)) / 2

    jacobian = (s1 * s2) ** 3 * (1 - r**2)
    log = -(11 * np.log(determinant) + form(5, 1, 8)) / 2 + np.log(jacobian)
    if mean_known:
        m1, m2 = 1.0, -1.0
        spread = conjugate.joint_covariance(prior, ROWS, [m1, m2])
    else:  # the mean's nodes follow its spread, which grows with Σ
        m1, m2 = ROWS[:, 0].mean() + shift[0] * s1 / 3.5, ROWS[:, 1].mean() + shift[1] * s2 / 3.5
        log = log + log_normal(m1 - 0.5, m2, count=2) + np.log(s1 * s2)
        both = conjugate.NormalInverseWishart(np.array([0.5, 0]), 2.0, prior)
        updated = conjugate.joint_mean_and_covariance(both, ROWS)
        spread = updated.covariance
    mass = weights * np.exp(log + sum(log_normal(x - m1, y - m2) for x, y in ROWS))
    mass /= mass.sum()
    entries = [np.sum(mass * entry) for entry in (s1**2, r * s1 * s2, s2**2)]
    expected = spread.scale / (spread.freedom - 3)
    assert entries == approx(expected[np.triu_indices(2)], abs=0.005)
    if not mean_known:
        assert [np.sum(mass * m1), np.sum(mass * m2)] == approx(updated.mean, abs=0.002)
        variance = np.sum(mass * (m1 - updated.mean[0]) ** 2)
        assert variance == approx(expected[0, 0] / updated.count, rel=0.01)


def test_no_data_change_nothing_and_impossible_data_are_refused():
    prior = conjugate.NormalGamma(0.5, 2.0, RATE)
    assert conjugate.normal_mean_and_precision(prior, []) == prior
    with pytest.raises(InputError, match="-1 cannot be observed"):
        conjugate.exponential_rate(RATE, [1, -1])
    with pytest.raises(InputError, match="0 or 1"):
        conjugate.bernoulli_probability(Beta(1, 1), [2])
