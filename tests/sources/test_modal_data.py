"""Each step from damage to modal data, in full lives and in quick ones."""

from dataclasses import replace

import numpy as np
import pytest

from femvoi.chain.full_life import recorded, true_path, world_of
from femvoi.estimation.batches import bootstraps_of
from femvoi.sources.accelerometers.bootstrap import Residuals, bootstraps
from femvoi.sources.accelerometers.source import Resampled
from femvoi.study.build import model_of
from femvoi.study.load import revise
from tests.runs.tiny import tiny

MODES = 3
ONE_SENSOR = {"layouts": [{"positions": [4.0]}]}


def model_with(changes):
    return model_of(revise(tiny(), {"monitoring.modes": MODES} | changes))


def bootstrap_of(*lives, sensors=8):
    """From each life's errors [record, mode], at damage that rises from 0.01 to 10."""
    residuals = [
        Residuals(np.geomspace(0.01, 10, len(own)), own, np.full(len(own), sensors))
        for own in lives
    ]
    return bootstraps(residuals, [range(len(lives))])[0]


def quick_errors(model, paths, world, bootstrap=None, rank=0.5):
    """[life, record, mode]: what the likelihood is given, less the table's ln f. NaN is a miss."""
    sensors = model.systems[0].accelerometers
    bootstrap = bootstrap or bootstrap_of(np.zeros((8, MODES)))
    (series,) = Resampled(sensors, bootstrap, rank).observe(paths, world)
    table = model.recorder.tables[0].at(model.deterioration.damage_of(paths, world.times))
    errors = series.kalman.data - np.log(table.frequencies[..., :MODES])
    return np.where(series.kalman.data == 0, np.nan, errors)


def full_errors(model, life):
    """[record, mode]: the identified ln f, less the table's."""
    table = model.recorder.model_modes(life.path, model.environment.times)
    return np.log(life.modes[0].frequencies / table.frequencies[:, :MODES])


def many(model, lives):
    """Paths, and their world."""
    rng = np.random.default_rng(0)
    return model.prior.proposal.draw(rng.random(lives)), model.environment.draw(lives, rng)


def full_lives(model, count):
    return [recorded(model, index, *true_path(model, index)) for index in range(count)]


def test_quick_lives_have_the_stated_model_error():
    sizes = {"bias": 0.02, "drift": 0.01, "scatter": 0.015, "correlation": 0.5}
    model, lives = model_with({"discrepancy": sizes}), 8000
    errors, t = quick_errors(model, *many(model, lives)), model.times
    over_time = 0.02**2 + 0.01**2 * np.minimum.outer(t, t) + 0.015**2 * np.eye(6)
    expected = np.kron(over_time, 0.5 + 0.5 * np.eye(MODES))
    error = np.sqrt((expected**2 + np.outer(*[expected.diagonal()] * 2)) / lives)
    assert np.all(np.abs(np.cov(errors.reshape(lives, -1).T) - expected) < 4 * error)
    assert np.all(4 * error < 0.015**2)  # the smallest of the terms would be missed


def test_a_full_life_has_the_model_error_of_its_paired_quick_life():
    model = model_with({"discrepancy": {"bias": 0.02, "drift": 0.01}, "monitoring.duration": 100})
    (life,) = full_lives(model, 1)
    quick = quick_errors(model, life.path, world_of(model, 0))[0]
    assert full_errors(model, life) == pytest.approx(quick, abs=0.008)
    assert np.abs(quick).max() > 0.03


def test_temperature_moves_the_frequencies_and_a_thermometer_takes_it_out():
    climate = {"mean": 2.0, "swing": 10.0, "sd": 4.0}
    climate |= {"slope": {"mean": -2e-3, "sd": 0}, "frost": {"mean": 4e-3, "sd": 0}}
    model = model_with({"temperature": climate, "monitoring.records_a_year": 2})
    (life,), world = full_lives(model, 1), world_of(model, 0)
    degrees = world.weather.temperatures[:, None]
    assert degrees.min() < -3 and degrees.max() > 7
    table = model.recorder.model_modes(life.path, world.times).frequencies[:, :MODES]
    effect = -2e-3 * (degrees - 2) + 4e-3 * np.maximum(-degrees, 0)
    assert np.log(life.frequencies / table) - effect == pytest.approx(0, abs=1e-6)
    assert quick_errors(model, life.path, world) == pytest.approx(0, abs=1e-4)


def test_resampled_errors_keep_the_median_and_each_modes_size_at_each_damage():
    model, sizes = model_with({}), np.array([0.01, 0.02, 0.04])
    own = np.resize([1, -1], 1024)[:, None] * np.repeat([1, 2], 512)[:, None] * sizes
    paths, world = many(model, 500)
    errors = quick_errors(model, paths, world, bootstrap_of(0.005 + own)) - 0.005
    damage = model.deterioration.damage_of(paths, world.times)[..., 0]
    for where, factor in ((damage < 0.15, 1), (damage > 0.6, 2)):
        assert np.abs(errors[where]) / sizes == pytest.approx(factor, abs=0.02)
        assert abs(np.sign(errors[where]).mean()) < 4 / errors[where].size ** 0.5


def test_quick_lives_err_as_much_as_the_full_lives_that_they_resample():
    model = model_with({})
    lives = full_lives(model, 32)
    full = np.concatenate([full_errors(model, life) for life in lives])
    replicates, drawn = bootstraps_of(model, lives), many(model, 64)
    quick = np.concatenate([quick_errors(model, *drawn, one[0][0]) for one in replicates])
    typical = np.nanmedian(np.abs(full), axis=0)
    assert np.nanmedian(np.abs(quick), axis=(0, 1)) == pytest.approx(typical, rel=0.25)
    assert typical.min() > 5e-4


def test_a_quick_life_misses_the_modes_that_a_full_life_of_its_rank_missed():
    model = model_with({})
    bootstrap = bootstrap_of(np.zeros((8, MODES)), np.tile([0, np.nan, 0], (8, 1)))
    for rank, missed in ((0.2, [False] * 3), (0.8, [False, True, False])):
        assert np.all(np.isnan(quick_errors(model, *many(model, 4), bootstrap, rank)) == missed)


def test_outages_empty_as_many_records_of_quick_lives_as_of_full_ones():
    model = model_with(ONE_SENSOR | {"monitoring.sensor_failure": 0.15})
    lives, rng = full_lives(model, 128), np.random.default_rng(0)
    replicates = [one[0][0] for one in bootstraps_of(model, lives)]

    def agrees(errors):
        empty = np.isnan(errors).all(axis=-1).mean(axis=-1)
        return (
            abs(empty.mean() - np.mean(1 - 0.85**model.times)) < 3 * empty.std() / len(empty) ** 0.5
        )

    def quick(bootstraps):
        return [
            quick_errors(model, life.path, model.environment.draw(1, rng), one, rng.random())[0]
            for life, one in zip(lives * 2, bootstraps * 8, strict=True)
        ]

    def counted_twice(bootstrap):
        own = (replace(one, sensors=np.ones_like(one.sensors)) for one in bootstrap.lives)
        return replace(bootstrap, lives=tuple(own))

    assert agrees([full_errors(model, life) for life in lives])
    assert agrees(quick(replicates))
    assert not agrees(quick([counted_twice(one) for one in replicates]))


def test_shapes_have_the_same_model_error_in_a_full_life_and_its_paired_quick_life():
    changes = {"discrepancy": {"shape_bias": 0.05}, "updating.data": ["eigenvalues", "shapes"]}
    model = model_with(changes)
    sensors, (path, _), world = (
        model.systems[0].accelerometers,
        true_path(model, 0),
        world_of(model, 0),
    )
    no_errors = bootstrap_of(np.zeros((8, len(sensors.channels.modes))))
    (series,) = Resampled(sensors, no_errors, 0.5).observe(path, world)
    true, exact = (
        sensors.channels.of_shapes(modes.lowest(MODES).shapes[..., sensors.nodes])
        for modes in (
            model.recorder.true_modes(path, world),
            model.recorder.model_modes(path, world.times),
        )
    )
    assert series.kalman.data[0, :, MODES:] == pytest.approx(true, abs=1e-3)
    assert np.abs(true - exact).max() > 0.01
