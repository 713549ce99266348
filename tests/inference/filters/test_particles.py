"""The particle filter against the enumeration of every history of shocks, and its coverage."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

from femvoi import InputError, load_study, run, update
from femvoi.chain.full_life import posteriors, recorded
from femvoi.chain.loop import simulate
from femvoi.chain.quick_lives import PARTICLES
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters import particles
from femvoi.inference.filters.particles import Particles
from femvoi.inference.filters.resampling import distinct, resample, thin
from femvoi.inference.inspection import Findings, Inspection
from femvoi.study.build import model_of
from femvoi.surrogate.lookup import values_at

YEARS, RATE, RESULT = 4, 0.2, 2.6
SHOCKED = np.array([0, 0, 1, 0])


def narrow(value):
    return {"distribution": "normal", "mean": value, "sd": 1e-6 * value}


def small_study(observed=False, **more):
    """Shocks of size 1 on D = A t."""
    changes = {
        "years": YEARS,
        "damage.1.A": {"distribution": "lognormal", "mean": 0.3, "cv": 0.5},
        "damage.1.B": narrow(1.0),
        "damage.1.shocks": {"rate": RATE, "size": narrow(1.0), "observed": observed},
        "updating.method": "weights",
        "updating.error": 0.25,
    }
    return load_study("scour", changes | more)


def filtered(model, observations, seen, count, until):
    """Each life's posterior at the end of the year `until`."""
    filter = Particles(model.risk, observations, seen, count, seed=0)
    arrivals = model.deterioration.events.arrivals(model.years)
    next(end for end in simulate(filter, observations, len(seen), arrivals) if end.year == until)
    return [filter.posterior(life) for life in range(len(seen))]


def enumerated(model, frequencies, observed, rate=RATE):
    """The posterior means of A, and of the shocks' damage in each year."""
    counts = np.array(list(product(range(4), repeat=YEARS)))
    counts = counts[((counts > 0) == SHOCKED).all(axis=1)] if observed else counts
    rates = model.deterioration.priors[0].from_normal(special.ndtri((np.arange(60) + 0.5) / 60))
    damage = rates[:, None, None] * model.times + counts.cumsum(axis=1)
    table = np.linspace(0, damage.max(), 2000)
    predicted = model.recorder.tables[0].at(table[:, None]).frequencies[:, None, :6]
    misfits = np.sum(((predicted / frequencies) ** 2 - 1) ** 2, axis=-1) / 0.25**2
    logs = -0.5 * sum(np.interp(damage[..., t], table, misfits[:, t]) for t in range(YEARS))
    logs += stats.norm.logpdf(np.log(RESULT / damage[..., -1]), 0, np.log(1.09) ** 0.5)
    weights = special.softmax(logs + stats.poisson.logpmf(counts, rate).sum(axis=1))
    return np.append(weights.sum(axis=1) @ rates, weights.sum(axis=0) @ counts.cumsum(axis=1))


@pytest.mark.parametrize("rejuvenates", [False, True])
@pytest.mark.parametrize("observed", [False, True])
def test_the_filter_equals_the_enumeration(observed, rejuvenates, monkeypatch):
    """With an inspection at the end. These data are so vague that rejuvenation must be forced."""
    if rejuvenates:
        monkeypatch.setattr(particles, "_FEW_DISTINCT", 2.0)
    model = model_of(small_study(observed))
    damage = 0.3 * model.times + SHOCKED.cumsum()
    frequencies = model.recorder.tables[0].at(damage[:, None]).frequencies[:, :6]
    no_shapes = np.full((YEARS, 6, 12), np.nan)
    observations = [
        model.systems[0].accelerometers.independent(model.times, frequencies, no_shapes),
        Findings.of([Inspection(YEARS, np.log([RESULT]), 0.3)]),
    ]
    seen = np.tile((observed & (SHOCKED > 0))[:, None], (16, 1, 1))
    found = [
        [one.mean[0], *one.weights @ one.sudden[..., 0]]
        for one in filtered(model, observations, seen, 2000, YEARS)
    ]
    mean, error = np.mean(found, axis=0), np.std(found, axis=0, ddof=1) / 4
    assert np.all(np.abs(mean - enumerated(model, frequencies, observed)) < 4 * error + 2e-3)
    assert np.any(np.abs(mean - enumerated(model, frequencies, observed, 0.3)) > 4 * error + 2e-3)


def coverage(count, lives, seed=0):
    """The shares of 90% intervals that hold A, B and D, two years after a flood in year 6.

    The truth is drawn from the prior and the errors from the likelihood. The flood is far larger
    than the errors, so knowing that it came tells no more than the data do, and 90% is exact.
    """
    changes = {"years": 8, "damage.1.A.mean": 0.03, "monitoring.duration": 20}
    changes |= {"layouts": [{"count": 6}], "discrepancy.scatter": 0.002}
    model, rng = model_of(load_study("floods", changes)), np.random.default_rng(seed)
    growth, sensors = model.deterioration, model.systems[0].accelerometers
    (floods,) = growth.events.processes
    jumps = floods.totals(rng.poisson(floods.rate, lives * 8), rng).reshape(lives, 8, 1)
    jumps[:, 5] = floods.given_one(rng.standard_normal((lives, 1)), rng)
    parameters = growth.parameters_at(rng.standard_normal((lives, 2)))
    truth = Paths(parameters, np.ones(lives), jumps.cumsum(axis=1))

    world = model.environment.draw(lives, rng)
    data = values_at(sensors.model[0], growth.log_damage_of(truth, world.times))
    data = data + world.frequency_errors(6) + sensors.noise**0.5 * rng.standard_normal(data.shape)
    observations = [sensors.series(world.times, data, world.weather)]

    def quantities(paths):
        return np.column_stack([paths.parameters, growth.damage_of(paths, np.array([8.0]))[:, 0]])

    found = filtered(model, observations, np.zeros((lives, 8, 1), bool), count, 8)
    pairs = zip(found, quantities(truth), strict=True)
    ranks = np.array([one.weights @ (quantities(one) < true) for one, true in pairs])
    return np.mean((ranks > 0.05) & (ranks < 0.95), axis=0)


def cripple(patch):
    """Takes away the rejuvenation and the enlarged branches."""
    patch.setattr(particles, "_FEW_DISTINCT", 0)
    patch.setattr(particles, "_BRANCHES", (0, 1 / 4))


@pytest.mark.slow
def test_intervals_hold_after_a_large_jump(monkeypatch):
    limit = 3 * (0.9 * 0.1 / 300) ** 0.5
    assert coverage(2000, 300) == pytest.approx(0.9, abs=limit)
    cripple(monkeypatch)
    assert coverage(2000, 300).min() < 0.9 - limit


def test_a_quick_lifes_intervals_hold_as_well_as_those_of_sixteen_exact_draws(monkeypatch):
    """That is the fewest distinct parameters that its filter keeps; such intervals hold 79%."""
    least, limit = 0.9 * (16 - 1) / (16 + 1), 3 * (0.9 * 0.1 / 1000) ** 0.5
    found = coverage(PARTICLES, 1000)
    assert np.all((least + limit < found) & (found < 0.9 + limit))
    cripple(monkeypatch)
    assert coverage(PARTICLES, 1000).min() < least - limit


def test_a_jump_is_followed_in_the_year_in_which_it_comes():
    model = model_of(load_study("floods", {"monitoring.duration": 20, "years": 20}))
    sudden = 4.4 * (model.times >= 8) + 2.9 * (model.times >= 15)
    path = Paths(np.array([[2e-4, 2.0]]), np.ones(1), sudden[None, :, None])
    years = posteriors(model, recorded(model, 0, path), model.strategies[1])
    assert [one.weights @ one.sudden[:, -1, 0] for one in years] == pytest.approx(sudden, abs=0.3)


@pytest.mark.parametrize("year", [-2, 0, 1])
def test_only_an_inspection_after_the_first_year_tells_of_its_shocks(year):
    """It finds what an eight-year-old bridge without shocks would have, to 2%."""
    model = model_of(small_study(**{"age": 8, "damage.1.A": narrow(0.3)}))
    findings = Findings.of([Inspection(year, np.log([0.3 * (8 + year)]), 0.02)])
    (posterior,) = filtered(model, [findings], np.zeros((1, YEARS, 1), bool), 2000, 1)
    chance = posterior.weights @ (posterior.sudden[:, 0, 0] > 0)
    assert chance == pytest.approx(-np.expm1(-RATE) if year < 1 else 0, abs=2e-3)


@pytest.mark.parametrize("year", [-2, 0])
def test_an_update_keeps_the_first_years_shocks_in_its_hazard(year, tmp_path):
    changes = {"age": 8, "damage.1.A": narrow(0.3), "damage.1.shocks.size": narrow(8.0)}
    (path := tmp_path / "findings.csv").write_text(f"year,D1,cv\n{year},{0.3 * (8 + year)},0.02\n")
    study = small_study(**changes)
    found = update(study, inspections=path, now=0)
    assert found.hazard == pytest.approx(found.prior_hazard, rel=0.02)
    calm = Paths(np.array([[0.3, 1.0]]), np.ones(1))
    assert found.hazard[0] > 2 * model_of(study).risk.rates(calm)[0, 0, 0]


def test_a_method_that_cannot_follow_jumps_names_one_that_can():
    with pytest.raises(InputError, match=r"'laplace' cannot follow.*\"weights\""):
        run(load_study("floods", {"updating.method": "laplace"}))
    assert load_study("floods", {"updating": {}}).updating.method == "weights"


def test_thinning_keeps_heavy_particles_once_and_every_weight_on_average():
    weights, count, rows = special.softmax(np.random.default_rng(0).normal(0, 2, 40)), 10, 20_000
    uniforms = (np.arange(rows) + 0.5) / rows
    kept, shares = thin(np.tile(weights, (rows, 1)), count, uniforms)
    level = optimize.brentq(lambda x: np.minimum(weights / x, 1).sum() - count, 1e-9, 1)
    assert np.all(np.diff(kept) > 0) and 0 < np.sum(weights > level) < count
    chances = np.bincount(kept.ravel(), minlength=40) / rows
    assert chances == pytest.approx(np.minimum(weights / level, 1), abs=2 / rows)
    assert shares == pytest.approx(np.maximum(weights, level)[kept])


def test_particles_of_one_origin_count_as_one():
    origins = np.array([[0, 1, 2, 3], [3, 3, 0, 3]], np.float32)
    weights = np.array([[0.25] * 4, [0.1, 0.2, 0.4, 0.3]])
    assert distinct(origins, weights, np.array([1, 0])) == pytest.approx([1 / 0.52, 4])


def test_systematic_resampling_rounds_each_share_up_or_down():
    rng = np.random.default_rng(0)
    weights = rng.exponential(size=(50, 12)) * (rng.random((50, 12)) < 0.7)
    counts = np.array([np.bincount(row, minlength=12) for row in resample(weights, 30, rng)])
    assert np.abs(counts - 30 * weights / weights.sum(axis=1, keepdims=True)).max() < 1
