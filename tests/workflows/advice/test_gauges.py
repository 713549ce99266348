"""Gauges' readings as columns of a history, and damage in an unknown place."""

import numpy as np
import pytest
from scipy import special

from femvoi import FemvoiWarning, InputError, load_study, update
from femvoi.report.update import alarm_text, update_summary
from femvoi.report.update_figure import update_figure
from femvoi.study.model import surrogate_of
from tests.surrogate import beam
from tests.workflows.advice.test_real_bridge import write

SONAR = {"reads": "damage", "bias": 0.1, "drift": 0.02, "scatter": 0.1, "floor": 0.2}
SONAR |= {"slope": {"mean": 0.01, "sd": 0.01}}
SITE = {"kind": "sonar", "entry": 1}
KEYS = {"gauges": {"sonar": SONAR}, "layouts": [{"gauges": [SITE]}], "start": "2020-01-01"}
KEYS |= {"temperature": {"mean": 10, "swing": 10, "sd": 3}}


@pytest.fixture(scope="module")
def toml(tmp_path_factory):
    return beam.write_study(tmp_path_factory.mktemp("beam"))


def readings(rows, seed=0):
    """Of a sonar at D = 0.5 t, for three years: times, temperatures, and ln(D + floor)."""
    rng, years = np.random.default_rng(seed), 1 + 3 * np.arange(1, rows + 1) / rows
    degrees = 10 - 10 * np.cos(2 * np.pi * years) + 3 * rng.standard_normal(rows)
    walk = np.cumsum(0.02 * np.diff(years, prepend=0) ** 0.5 * rng.standard_normal(rows))
    errors = 0.05 + walk + 0.018 * (degrees - 10) + 0.1 * rng.standard_normal(rows)
    return years, degrees, np.log(0.5 * years + 0.2) + errors


def saved(folder, years, degrees, logs, name="sonar"):
    return write(folder / "h.csv", f"year,temperature,{name}", years, degrees, np.exp(logs) - 0.2)


@pytest.mark.parametrize("rows", [12, 700], ids=["apart", "pooled"])
def test_readings_alone_give_the_posterior_of_their_joint_normal(toml, tmp_path, rows):
    years, degrees, logs = readings(rows)
    logs[3::7] = np.nan
    found = update(load_study(toml, KEYS), saved(tmp_path, years, degrees, logs))
    years, warmth, logs = (own[np.isfinite(logs)] for own in (years, degrees - 10, logs))
    covariance = 0.1**2 * (1 + np.eye(len(years))) + 0.02**2 * np.minimum.outer(years, years)
    white = np.linalg.inv(np.linalg.cholesky(covariance + 0.01**2 * np.outer(warmth, warmth)))
    u, v = (w.ravel() for w in np.meshgrid(*[np.linspace(-4, 4, 80)] * 2))
    a, b = 0.3 * np.exp(np.log(1.25) ** 0.5 * u) / 1.25**0.5, 1 + 0.1 * v
    residuals = logs - 0.01 * warmth - np.log(a[:, None] * years ** b[:, None] + 0.2)
    weights = special.softmax(-(u**2 + v**2 + np.sum((residuals @ white.T) ** 2, axis=1)) / 2)
    for moments, values in ((found.damage["D1"], a * 4**b), (found.parameters["B1"], b)):
        sd = np.cov(values, aweights=weights, ddof=0) ** 0.5
        assert abs(moments.mean - weights @ values) < (0.02 if rows < 64 else 0.2) * sd
        assert moments.sd == pytest.approx(sd, rel=0.05)
    assert found.explained and not found.alarms and found.damage["D1"].sd < 0.3


def test_a_step_of_a_gauge_is_an_alarm_unless_it_is_declared(toml, tmp_path):
    years, degrees, logs = readings(1095)
    logs[years > 3.9] += 0.4
    logs[200] += 3
    path = saved(tmp_path, years, degrees, logs, "g1")
    with pytest.warns(FemvoiWarning, match="1 readings of sonar|cannot explain.*sonar"):
        found = update(load_study(toml, KEYS), path)
        declared = update(load_study(toml, KEYS | {"changes": [{"date": "2023-11-26"}]}), path)
    (alarm,) = found.alarms
    assert alarm.ongoing and abs(alarm.year - 3.9) < 0.01 and found.advice[0].inspect
    assert abs(alarm.changes["sonar"] - np.expm1(0.4)) < 2 * alarm.changes_sd["sonar"] < 0.4
    assert alarm_text(alarm).startswith("sonar rose by") and update_figure(found)
    assert not declared.alarms


def test_readings_and_frequencies_add_up(toml, tmp_path):
    years, degrees, logs = readings(12)
    values = np.exp(logs) - 0.2, *beam.frequencies(0.5 * years[:, None]).T
    layouts = [{"count": 4, "gauges": [SITE]}]
    study = load_study(toml, KEYS | {"layouts": layouts, "temperature.slope": {"mean": 0, "sd": 0}})
    sds, columns = [], {"sonar": values[:1], "f1,f2,f3": values[1:], "sonar,f1,f2,f3": values}
    with pytest.warns(FemvoiWarning, match="has no readings of sonar"):
        for names, own in columns.items():
            path = write(tmp_path / "h.csv", f"year,temperature,{names}", years, degrees, *own)
            now = update(study, path).damage["D1"]
            assert abs(now.mean - 2) < 3 * now.sd
            sds.append(now.sd)
    assert sds[2] < 0.95 * min(sds[:2])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,sonar\n1,-0.3\n", "gauges.sonar.floor"),
        ("year,sonar,g1\n1,1,1\n", "sonar and g1 are one gauge"),
        ("year,depth\n1,1\n", "or date,sonar"),
        ("year,sonar,f1\n1,1,5\n", "has no accelerometers"),
    ],
)
def test_bad_readings_are_refused(toml, tmp_path, text, words):
    (tmp_path / "h.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        update(load_study(toml, KEYS), tmp_path / "h.csv")


def test_the_places_have_the_probabilities_of_a_quadrature(tmp_path):
    places = [[2.0, 3.0], [6.0, 7.0], [18.0, 19.0]]
    priors = {"distribution": "lognormal", "mean": 0.5, "cv": 0.5}
    entry = {"kind": "corrosion", "somewhere": places, "A": priors, "B": 1.0}
    keys = {"years": 6, "structure.mesh": [25, 3], "monitoring.modes": 3, "damage": [entry]}
    keys["capacity.sections"] = places
    keys |= {"updating.data": ["eigenvalues"], "updating.error": 0.03}
    study = load_study("corrosion", keys)
    tables = [place.modal for place in surrogate_of(study).places]
    measured = tables[1].at(np.array([[3.0]])).frequencies[:, :3]
    found = update(study, write(tmp_path / "h.csv", "year,f1,f2,f3", [5], *measured.T))
    u = np.linspace(-6, 6, 500)
    damage = 5 * 0.5 * np.exp(np.log(1.25) ** 0.5 * u[:, None]) / 1.25**0.5
    ratios = np.array([table.at(damage).frequencies[:, :3] / measured for table in tables])
    weights = special.softmax(-(u**2 + np.sum((ratios**2 - 1) ** 2, axis=2) / 0.03**2) / 2)
    chances = [place.chance for place in found.places["D1"]]
    assert chances == pytest.approx(weights.sum(axis=1), abs=0.005) and 0.45 < chances[1] < 0.99
    assert found.damage["D1"].mean == pytest.approx((weights @ damage).sum(), rel=0.005)
    assert list(found.parameters) == ["A1", "B1"]
    assert any(str(line).startswith("Place of D1: 6 to 7 m (") for line in update_summary(found))
