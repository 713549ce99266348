from dataclasses import replace

import numpy as np
import pytest

from femvoi import InputError, load_study
from femvoi.deterioration.events import Events, Process
from femvoi.deterioration.growth import Deterioration, Entry, Paths
from femvoi.deterioration.laws import PowerLaw
from femvoi.distributions import Lognormal, Normal

SHOCKS = Process("shock", 0.3, (0,), (Lognormal(2.0, 0.8),))
ENTRY = Entry("scour", PowerLaw(), (Lognormal(0.5, 0.2), Normal(0.5, 0.05)))
GROWTH = Deterioration((ENTRY,), Events(1, (SHOCKS,)))


def test_damage_counts_the_age_and_each_years_shocks():
    growth, times = replace(GROWTH, age=8), np.array([1.0, 1.25, 8.0])
    paths = Paths(np.array([[2.0, 0.5]]), np.ones(1), np.array([[[0.0], [3.0]]]))
    by_hand = [6, 2 * 9.25**0.5 + 3, 8 + 3]
    assert growth.damage_of(paths, times)[0, :, 0] == pytest.approx(by_hand)
    assert np.exp(growth.log_damage_of(paths, times))[0, :, 0] == pytest.approx(by_hand)


def test_the_first_years_shocks_show_neither_in_year_0_nor_before():
    paths = Paths(np.array([[2.0, 1.0]]), np.ones(1), np.array([[[3.0], [3.0]]]))
    damage = replace(GROWTH, age=8).damage_of(paths, np.array([-2.0, 0.0, 1.0]))
    assert damage[0, :, 0] == pytest.approx([12, 16, 18 + 3])


def test_weighted_paths_and_the_lattice_have_the_moments_of_a_compound_poisson_process():
    paths = GROWTH.sample(2**15, 10, np.random.default_rng(0))
    grid = np.linspace(0, 60, 400)
    transition = SHOCKS.expectation([grid])(np.eye(len(grid)))
    for year in (3, 10):
        mean, variance = 0.3 * year * 2, 0.3 * year * (4 + 0.64)
        masses = np.linalg.matrix_power(transition, year)[0]
        for values, weights in ((paths.sudden[:, year - 1, 0], paths.weights), (grid, masses)):
            assert weights @ values == pytest.approx(mean, rel=0.02)
            assert weights @ (values - mean) ** 2 == pytest.approx(variance, rel=0.04)
    assert paths.sudden[:, -1].mean() > 1.5 * 6  # without their weights, they are too stormy


def test_a_year_with_a_shock_may_have_several():
    rng = np.random.default_rng(0)
    jumps = SHOCKS.given_one(rng.standard_normal((100_000, 1)), rng)
    assert jumps.mean() == pytest.approx(0.3 * 2 / SHOCKS.chance, rel=0.01)


def test_the_largest_damage_allows_for_shocks():
    largest, gradual = GROWTH.largest(10), replace(GROWTH, events=Events(1)).largest(10)
    assert GROWTH.shares_beyond(largest, 10)[0] < 1e-6 < GROWTH.shares_beyond(gradual, 10)[0]


def test_a_fourth_entry_is_refused():
    with pytest.raises(InputError, match="1 to 3 entries"):
        Deterioration((ENTRY,) * 4, Events(4))
    entry = load_study("corrosion").damage[0].model_dump(exclude_none=True)
    with pytest.raises(InputError, match="damage: should have at most 3"):
        load_study("corrosion", {"damage": [entry] * 4})
