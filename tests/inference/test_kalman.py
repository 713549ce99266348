"""The filters against a dense multivariate normal, whose covariance is written out."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from femvoi import load_study
from femvoi.inference.kalman import whitened
from femvoi.sensing.discrepancy import Weather
from femvoi.study.build import model_of
from femvoi.surrogate.lookup import values_at

MODES, RECORDS = 3, 7
CHANGES = {"monitoring.modes": MODES, "layouts": [{"count": 3}], "monitoring.sensor_failure": 0.1}
STUDY = load_study("field", CHANGES | {"discrepancy.drift": 0.004, "discrepancy.shape_drift": 0.01})


def dense_log_likelihood(belief, sensors, times, temperatures, noise, residuals):
    t, u, same = times[:, None], times[None], np.eye(len(times))
    between = belief.correlation + (1 - belief.correlation) * np.eye(MODES)
    over_time = belief.bias**2 + belief.drift**2 * np.minimum(t, u) + belief.scatter**2 * same
    warmth, frost = temperatures - belief.climate.mean, np.maximum(-temperatures, 0)
    (slope, slope_sd), (rise, rise_sd) = belief.climate.slope, belief.climate.frost
    weather = slope_sd**2 * np.outer(warmth, warmth) + rise_sd**2 * np.outer(frost, frost)
    covariance = np.kron(over_time, between) + np.kron(weather, np.eye(MODES))
    parts = [
        (
            (residuals[:, :MODES] - (slope * warmth + rise * frost)[:, None]).ravel(),
            covariance + np.kron(same, np.diag(noise[:MODES])),
        )
    ]
    shape = belief.shape_bias**2 + belief.shape_drift**2 * np.minimum(t, u)
    for channel, size in enumerate(np.repeat(sensors.channels.sizes, 3), MODES):
        own = size**2 * (shape + belief.shape_scatter**2 * same) + noise[channel] * same
        parts.append((residuals[:, channel], own))
    return sum(
        stats.multivariate_normal(cov=c[np.ix_(seen, seen)]).logpdf(r[seen])
        for r, c in parts
        if (seen := np.isfinite(r)).any()
    )


@given(st.integers(0, 10**6))
def test_the_filters_equal_a_dense_normal_with_gaps_and_uneven_times(seed):
    rng, model = np.random.default_rng(seed), model_of(STUDY)
    sensors, times = model.systems[0].accelerometers, np.sort(rng.uniform(0, 50, RECORDS))
    parameters = model.deterioration.sample(4, 50, rng).parameters
    paths = model.deterioration.log_damage(parameters, times)
    predicted = np.concatenate([values_at(part, paths) for part in sensors.model], axis=-1)
    data = predicted[0] + 0.01 * rng.standard_normal(predicted.shape[1:])
    data[rng.random(data.shape) < 0.3] = np.nan
    temperatures, noise = rng.normal(3, 8, RECORDS), rng.uniform(1e-7, 1e-5, data.shape[1])
    noisy = copy(sensors)
    vars(noisy)["noise"] = noise  # in place of that of its trial records
    series = noisy.series(times, data[None], Weather(times % 1, temperatures))

    def dense(belief):
        return np.diff(
            [
                dense_log_likelihood(belief, sensors, times, temperatures, noise, data - m)
                for m in predicted
            ]
        )

    states, life = np.zeros((1, 4, series.state_size), np.float32), np.zeros(1, int)
    in_two_goes = sum(
        series.log_likelihoods(life, records, paths[None].take(records, axis=2), states)[0]
        for records in (np.arange(3), np.arange(3, RECORDS))
    )
    residuals = (series.kalman.data - predicted).transpose(1, 2, 0).astype(np.float32)
    at_once = -0.5 * sum(np.sum(z**2, axis=0) for z in whitened(series.kalman.filter, residuals))
    exact = dense(STUDY.belief)
    assert np.diff(in_two_goes) == pytest.approx(exact, rel=1e-4, abs=1e-3)
    assert np.diff(at_once) == pytest.approx(exact, rel=1e-3, abs=1e-2)
    assert dense(replace(STUDY.belief, drift=0, shape_drift=0)) != pytest.approx(exact, rel=1e-3)


def test_the_vector_kernels_equal_the_plain_filter_for_many_lives_and_points():
    """Both counts leave the last vector partly empty."""
    rng, model, lives, points = np.random.default_rng(0), model_of(STUDY), 70, 130
    sensors, times = model.systems[0].accelerometers, np.linspace(5, 45, RECORDS)
    parameters = model.deterioration.sample(points, 50, rng).parameters
    paths = model.deterioration.log_damage(parameters, times)
    predicted = np.concatenate([values_at(part, paths) for part in sensors.model], axis=-1)
    data = predicted[:lives] + 0.01 * rng.standard_normal(predicted[:lives].shape)
    data[:, rng.random(data.shape[1:]) < 0.3] = np.nan
    series = sensors.series(times, data, Weather(times % 1, rng.normal(3, 8, RECORDS)))

    residuals = (series.kalman.data[:, None] - predicted).reshape(-1, *data.shape[1:])
    white = whitened(series.kalman.filter, residuals.transpose(1, 2, 0))
    plain = -0.5 * sum(np.sum(z**2, axis=0) for z in white).reshape(lives, points)
    every = np.tile(paths, (lives, 1, 1, 1))
    states = np.zeros((lives, points, series.state_size), np.float32)
    found = series.log_likelihoods(np.arange(lives), np.arange(RECORDS), every, states)
    np.testing.assert_allclose(found, plain, rtol=1e-4)

    factors = series.factors(lambda _: np.ascontiguousarray(paths.swapaxes(0, 1)))
    products = sum(np.inner(*factors(record)) for record in range(RECORDS))
    np.testing.assert_allclose(np.diff(products), np.diff(plain), atol=1e-5 * np.abs(plain).max())
