"""One process on several entries: its three forms against the moments of a compound Poisson sum."""

import numpy as np
import pytest
from pytest import approx

from femvoi.deterioration.events import Events, Process
from femvoi.deterioration.priors import sobol_normals
from femvoi.distributions import Lognormal

RATE, YEARS, SIZES = 0.2, 3, (Lognormal(2, 1), Lognormal(1, 0.3))


def events_of(correlation, **changes):
    """The process strikes the last entry and then the first."""
    return Events(3, (Process("flood", RATE, (2, 0), SIZES, correlation, **changes),))


def exact_moments(correlation, years=YEARS):
    """E[X], E[Y] and E[XY] of the summed damage of the two struck entries."""
    count, (x, y) = RATE * years, SIZES
    product = x.mean * y.mean * np.exp(correlation * x.log.sd * y.log.sd)
    return np.array([count * x.mean, count * y.mean, count * product + count**2 * x.mean * y.mean])


def moments(damage):
    return np.stack([damage[..., 2], damage[..., 0], damage[..., 2] * damage[..., 0]], axis=-1)


@pytest.mark.parametrize("correlation", [-1, 0.7, 1])
def test_weighted_samples(correlation):
    rng = np.random.default_rng(0)
    sudden, occurred, weights = events_of(correlation).sample(
        sobol_normals(2**16, 3, rng), YEARS, rng
    )
    assert not sudden[..., 1].any()
    assert ((np.diff(sudden[..., 0], prepend=0) > 0) == occurred[..., 0]).all()
    for year in range(YEARS):
        found = weights @ moments(sudden[:, year]) / len(weights)
        assert found == approx(exact_moments(correlation, year + 1), rel=0.02)
    assert found != approx(exact_moments(0), rel=0.02)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.7])
def test_the_expectation_on_a_lattice(correlation):
    axes = [40 * np.linspace(0, 1, 60) ** 2, np.array([0.0, 1]), 60 * np.linspace(0, 1, 70) ** 2]
    values = moments(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    step = events_of(correlation).expectation(axes)
    for _ in range(YEARS):
        values = step(values)
    assert values[0, 0, 0] == approx(exact_moments(correlation), rel=1e-4)


def test_the_jumps_of_a_year_that_is_not_calm():
    events, unseen = events_of(0.7), np.array([False])
    found = (1 - events.calm(unseen)) * moments(events.jumps(unseen)).mean(axis=0)
    assert found == approx(exact_moments(0.7, 1), rel=0.015)
    stretches = events.jumps(unseen).sum(axis=1).reshape(-1, 128)
    assert stretches.mean(axis=1).std() < 0.25 * stretches.std() / 128**0.5
    assert events_of(0.7, observed=True).calm(np.array([[False], [True]])).tolist() == [1, 0]
