"""One harness holds every updating method against a posterior from quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from femvoi import load_study
from femvoi.chain.full_life import sampler_of
from femvoi.deterioration.growth import Paths
from femvoi.deterioration.priors import encode, parameters_at
from femvoi.distributions import Lognormal, Normal, Uniform
from femvoi.inference.likelihood import Problem, log_posterior
from femvoi.inference.samplers import mcmc
from femvoi.study.build import model_of
from femvoi.surrogate.grid import nodes

TIMES = np.array([15.0, 25.0, 32.0, 40.0])
TRUTH = np.array([9.85e-4, 2.28])
REPEATS = 12
METHODS = ["mcmc", "laplace", "emcee", "weights"]


def modes_at(model, parameters):
    """[..., time, mode] for `parameters[..., parameter]`."""
    flat = parameters.reshape(-1, parameters.shape[-1])
    damage = model.deterioration.damage_of(Paths(flat, np.ones(len(flat))), TIMES)
    return model.recorder.tables[0].at(damage.reshape(*parameters.shape[:-1], *damage.shape[1:]))


def setting(preset, truth, changes):
    model = model_of(load_study(preset, changes))
    modes = modes_at(model, truth)
    rng = np.random.default_rng(0)
    frequencies = modes.frequencies[:, :6] * (1 + 0.002 * rng.standard_normal((4, 6)))
    shapes = modes.shapes[:, :6][..., model.recorder.instruments[0].nodes]
    shapes = -3 * (shapes + 1e-4 * rng.standard_normal(shapes.shape))
    frequencies[1, 2] = shapes[1, 2] = np.nan
    return model, frequencies, shapes


def posed(model, frequencies, shapes):
    data = model.systems[0].accelerometers.independent(TIMES, frequencies, shapes)
    return Problem(model.deterioration, {data: np.arange(4)}, TIMES[-1], model.updating.raw)


def first(problem, count):
    """With only so many records."""
    records = {data: own[:count] for data, own in problem.records.items()}
    return replace(problem, records=records, now=TIMES[count - 1] if count else 0.0)


def plain_log_likelihood(model, parameters, frequencies, shapes=None):
    """Eqs. 3 to 9 as the paper writes them, on the spline and without the leading factors."""
    assumed = model.systems[0].accelerometers.assumptions
    modes, error = modes_at(model, parameters), assumed.error
    seen, predicted = (2 * np.pi * frequencies) ** 2, (2 * np.pi * modes.frequencies[..., :6]) ** 2
    total = np.nansum(((seen - predicted) / (error * seen)) ** 2, axis=(-2, -1))
    sensors = model.recorder.instruments[0].nodes
    x, predicted = model.recorder.tables[0].positions[sensors], modes.shapes[..., :6, sensors]

    def curvature(shape):
        return 2 * np.diff(np.diff(shape) / np.diff(x)) / (x[2:] - x[:-2])

    for name, view in (("shapes", np.asarray), ("curvatures", curvature)):
        if name in assumed.data:
            a, b = view(shapes), view(predicted)
            scaled = (np.vecdot(a, b) / np.vecdot(a, a))[..., None] * a
            squares = np.sum((scaled - b) ** 2, axis=-1) / (error**2 * np.vecdot(scaled, scaled))
            total += np.nansum(squares, axis=(-2, -1))
    return -total / 2


@pytest.mark.parametrize("data", [[], ["shapes"], ["curvatures"], ["shapes", "curvatures"]])
def test_likelihood_kernel_equals_the_papers_equations(data):
    truth = np.array([0.65, 0.55, 0.42, 0.48])
    model, frequencies, shapes = setting(
        "corrosion", truth, {"updating.data": ["eigenvalues", *data]}
    )
    problem = posed(model, frequencies, shapes)
    points = np.random.default_rng(1).standard_normal((20, 4))
    plain = plain_log_likelihood(model, parameters_at(problem.prior, points), frequencies, shapes)
    found = log_posterior(problem, points) - log_posterior(first(problem, 0), points)
    assert found == pytest.approx(plain, rel=3e-3, abs=5e-3)


def test_prior_coordinates_follow_the_distributions():
    priors = [Lognormal(2, 1), Normal(3, 0.5), Uniform(1, 4)]
    u = np.random.default_rng(0).standard_normal((9, 3))
    plain = np.transpose([prior.from_normal(u[:, k]) for k, prior in enumerate(priors)])
    assert parameters_at(encode(priors), u) == pytest.approx(plain)


def test_raw_coordinates_have_the_lognormal_density():
    changes = {"updating.method": "laplace", "updating.laplace_in": "raw"}
    model, frequencies, shapes = setting("scour", TRUTH, changes)
    problem = posed(model, frequencies, shapes)
    points = np.column_stack([np.linspace(-1.5, 3, 9), np.zeros(9)])
    plain = np.log(model.deterioration.priors[0].pdf(7.955e-4 * (1 + 0.5 * points[:, 0])))
    assert np.diff(log_posterior(first(problem, 0), points)) == pytest.approx(np.diff(plain))


def features(parameters):
    """ln A, B, and ln D in year 40, which lies across the posterior's narrow ridge."""
    log_a, b = np.log(parameters[..., 0]), parameters[..., 1]
    return np.stack([log_a, b, log_a + b * np.log(40)], axis=-1)


def moments(values, weights):
    mean = weights @ values
    return np.array([mean, np.sqrt(weights @ (values - mean) ** 2)])


@pytest.fixture(scope="module")
def exact():
    """By the trapezoidal rule in ln D(40) and B: the moments, and those of a normal at the mode."""
    model, frequencies, _ = setting("scour", TRUTH, {})
    sigma = np.sqrt(np.log(1.25))

    def parameters(x):
        return np.stack([np.exp(x[..., 1] - x[..., 0] * np.log(40)), x[..., 0]], axis=-1)

    def log_density(x):
        log_a, b = np.log(parameters(x)[..., 0]), x[..., 0]
        prior = stats.norm.logpdf(log_a, np.log(7.955e-4) - sigma**2 / 2, sigma)
        prior += stats.norm.logpdf(b, 2, 0.3)
        return prior + plain_log_likelihood(model, parameters(x), frequencies)

    grid = nodes([np.linspace(1.4, 3.1, 50), np.linspace(1.2, 1.8, 50)]).reshape(-1, 2)
    mean, sd = moments(features(parameters(grid)), special.softmax(log_density(grid)))
    mode = features(parameters(optimize.minimize(lambda x: -log_density(x), [2.3, 1.5]).x))
    # The posterior is slightly skew, and Laplace centres on its mode by definition.
    assert np.all(np.abs(mode - mean) < 0.05 * sd)
    return dict.fromkeys(METHODS, np.array([mean, sd])) | {"laplace": np.array([mode, sd])}


def agrees(exact, method, changes=None, samples=None):
    """Whether the moments lie within four standard errors, and 1.5% of a standard deviation."""
    changes = {"updating.method": method, "updating.samples": samples} | (changes or {})
    model, frequencies, shapes = setting("scour", TRUTH, changes)
    problem, found = posed(model, frequencies, shapes), []
    for seed in range(REPEATS):
        sampler = sampler_of(model, problem, np.random.default_rng(seed))
        *_, last = (sampler.update(first(problem, count)) for count in range(1, 5))
        found.append(moments(features(last.parameters), last.weights))
    error = np.std(found, axis=0, ddof=1) / REPEATS**0.5
    return np.all(
        np.abs(np.mean(found, axis=0) - exact[method]) < 4 * error + 0.015 * exact[method][1]
    )


@pytest.mark.parametrize("method", METHODS)
def test_method_agrees_with_quadrature(exact, method):
    assert agrees(exact, method)


@pytest.mark.parametrize("method", METHODS)
def test_harness_rejects_a_likelihood_that_is_a_quarter_too_wide(exact, method):
    assert not agrees(exact, method, {"updating.error": 0.025})


def test_long_chains_show_no_bias_from_the_second_try(exact):
    assert agrees(exact, "mcmc", samples=40_000)


def test_second_try_obeys_detailed_balance():
    here, rejected, second = -1.0, -3.0, -1.4
    jumps = np.array([[1.2, -0.7], [0.4, 2.0]])
    back = np.array([jumps[0] - mcmc._SECOND_TRY * jumps[1], -jumps[1]])

    def flow(start, end, steps):
        odds = end - start + mcmc._second_try_odds(start, rejected, end, steps)
        first_try = stats.norm.pdf(steps[0]).prod() * (1 - np.exp(rejected - start))
        return np.exp(start) * first_try * min(1, np.exp(odds))

    assert flow(here, second, jumps) == pytest.approx(flow(second, here, back))
