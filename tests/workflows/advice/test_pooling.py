from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, special

from femvoi import load_study
from femvoi.deterioration.growth import Paths
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.likelihood import Likelihoods, Problem, log_posterior
from femvoi.sensing.discrepancy import Weather
from femvoi.study.build import model_of
from femvoi.workflows.advice import likelihood
from femvoi.workflows.advice.inflation import neighbour_inflation
from femvoi.workflows.advice.likelihood import Breaks, modal_likelihood
from femvoi.workflows.advice.pooling import MOST_BINS, bins_of

STUDY = {
    "years": 12,
    "damage.1.A.mean": 0.02,
    "layouts.1.count": 4,
    "monitoring": {"modes": 3, "duration": 30},
    "updating.data": ["eigenvalues", "shapes"],
}
FIELD = {
    "discrepancy": {"bias": 0.02, "drift": 0.001, "scatter": 0.005, "correlation": 0.8}
    | {"shape_bias": 0.03, "shape_drift": 0.002, "shape_scatter": 0.02},
    "temperature": {"mean": 9, "swing": 10, "sd": 4, "slope": {"mean": -5e-4, "sd": 5e-4}}
    | {"frost": {"mean": 4e-3, "sd": 3e-3}},
    "monitoring": STUDY["monitoring"] | {"sensor_failure": 0.1},
}


def uneven_history(model, rows=500):
    """With missed modes, and in the field also missed temperatures and a sensor that dies."""
    rng, nodes = np.random.default_rng(0), model.systems[0].accelerometers.nodes
    years = np.sort(rng.uniform(1, 10, rows))
    true = model.recorder.tables[0].at(0.02 * years[:, None] ** 2.1).lowest(3)
    logs = np.log(true.frequencies) + 0.002 * rng.standard_normal((rows, 3))
    shapes = true.shapes[..., nodes] * (1 + 0.01 * rng.standard_normal((rows, 3, 4)))
    degrees = np.full(rows, np.nan)
    if climate := model.environment.truth.climate:
        degrees = climate.seasonal(years % 1) + 4 * rng.standard_normal(rows)
        logs += -0.02 + climate.effects(degrees) @ [[-9e-4, -2e-4, -6e-4], [1e-3, 6e-3, 3e-3]]
        degrees[::7], shapes[years > 7, :, 1] = np.nan, np.nan
    missed = rng.random((rows, 3)) < 0.2
    logs[missed], shapes[missed] = np.nan, np.nan
    return ModalHistory(years, np.exp(logs), shapes, degrees, years % 1)


def moments(problem):
    """Of ln A, B and ln D now, on a grid that closes in on the posterior."""
    mean, root, steps = np.zeros(2), np.eye(2), np.linspace(-5, 5, 21)
    square = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    for _ in range(7):
        points = mean + square @ root.T
        weights = special.softmax(log_posterior(problem, points))
        mean = weights @ points
        covariance = np.cov(points.T, aweights=weights, ddof=0)
        root = np.linalg.cholesky(covariance + 0.03 * root @ root.T)
    a, b = (p.from_normal(u) for p, u in zip(problem.deterioration.priors, points.T, strict=True))
    values = np.array([np.log(a), b, np.log(a) + b * np.log(10)])
    return values @ weights, np.sqrt(np.cov(values, aweights=weights, ddof=0).diagonal())


def pooled_in(model, history, *declared):
    breaks = Breaks.of(history.years, declared)
    sensors = model.systems[0].accelerometers
    return modal_likelihood(sensors, history, model.environment.truth, breaks)


def problem_of(model, records):
    return Problem(model.deterioration, {records: np.arange(len(records.times))})


@pytest.mark.parametrize("changes", [{}, FIELD], ids=["independent", "discrepancy"])
def test_bins_say_what_their_rows_say(changes):
    model = model_of(load_study("scour", STUDY | changes))
    data, sensors = uneven_history(model), model.systems[0].accelerometers
    if changes:
        values = sensors.channels.measured(data.frequencies, data.shapes)
        records = sensors.series(data.years, values[None], Weather(data.seasons, data.temperatures))
    else:
        records = sensors.independent(data.years, data.frequencies, data.shapes)
    rows, pooled = problem_of(model, records), pooled_in(model, data)
    assert len(pooled.records.times) <= MOST_BINS and pooled.worth == 500
    bins = problem_of(model, pooled.records)
    (mean, sd), (found, found_sd) = moments(rows), moments(bins)
    assert found_sd == pytest.approx(sd, rel=0.02)
    # What is lost in variance is the variance of the move in the mean.
    assert np.all(np.abs(found - mean) < 3 * np.sqrt(found_sd**2 - sd**2))

    thinned = pooled_in(model, data.take(bins_of(data.years).firsts))
    assert np.all(moments(problem_of(model, thinned.records))[1] > 1.2 * sd)

    if changes:
        point = Likelihoods(Paths(np.array([[0.02, 2.1]]), np.ones(1)))
        point.absorb(rows), point.absorb(bins)
        states = [point.states[own][0] for own in (records, pooled.records)]
        terms = states[0][0, :9].reshape(3, 3) + np.c_[[0, -5e-4, 4e-3]]
        assert np.all(np.abs(pooled.terms(states[1][0]) - terms) < pooled.variance**0.5)


def test_a_declared_step_of_frequencies_and_shapes_says_nothing_of_the_damage(monkeypatch):
    model = model_of(load_study("scour", STUDY | FIELD))
    data = uneven_history(model)

    def posterior(history, *declared):
        return moments(problem_of(model, pooled_in(model, history, *declared).records))

    (usual, sd), later = posterior(data, 5.3), data.years[:, None] > 5.3
    shapes = likelihood._shape_channels(model.systems[0].accelerometers.channels, data)
    shapes += 0.03 * later * (-1) ** np.arange(shapes.shape[1])
    monkeypatch.setattr(likelihood, "_shape_channels", lambda *_: shapes)
    stepped = replace(data, frequencies=data.frequencies * (1 - 0.02 * later))
    assert np.all(np.abs(posterior(stepped, 5.3)[0] - usual) < 0.05 * sd)
    assert np.any(np.abs(posterior(stepped)[0] - usual) > 3 * sd)


def test_bins_are_few_and_keep_within_a_year():
    campaigns = (np.arange(30)[:, None] + np.linspace(0.99, 1.01, 500)).ravel()
    for times in (campaigns, np.linspace(0, 0.5, 4000), np.linspace(0, 50, 10**5)):
        bins = bins_of(times)
        lasts = np.append(bins.firsts[1:], len(times)) - 1
        assert 16 < len(bins.times) <= MOST_BINS
        assert np.array_equal(*np.ceil(times[[bins.firsts, lasts]] - 1e-9))


def test_scatter_that_lasts_for_days_makes_no_mean_overconfident():
    rng, times, like = np.random.default_rng(0), np.arange(4 * 730) / 4 / 365, np.exp(-1 / 8)
    ones = np.ones((len(times), 1))
    white = rng.standard_normal((100, len(times) + 100, 1))
    lasting = signal.lfilter([np.sqrt(1 - like**2)], [1, -like], white, axis=1)[:, 100:]
    worths = np.array([np.sum(1 / neighbour_inflation(times, one, ones, ones)) for one in lasting])
    assert np.mean(len(times) / worths) == pytest.approx((1 + like) / (1 - like), rel=0.1)
    means = np.abs(lasting.mean(axis=(1, 2)))
    assert np.mean(means < 1.645 / worths**0.5) == pytest.approx(0.9, abs=0.09)  # 3 errors
    assert np.mean(means < 1.645 / len(times) ** 0.5) < 0.5
    trend = 50 * times[:, None]
    inflations = (neighbour_inflation(times, one[100:] + trend, ones, ones) for one in white)
    alone = [np.all(inflation == 1) for inflation in inflations]
    assert np.mean(alone) > 0.95


def test_a_campaign_too_short_to_tell_counts_as_one_record():
    times = np.append(np.linspace(3, 3.01, 90), [5, 6])
    values, ones = np.random.default_rng(0).standard_normal((92, 2)), np.ones((92, 1))
    assert neighbour_inflation(times, values, ones, ones).tolist() == [90] * 90 + [1, 1]
