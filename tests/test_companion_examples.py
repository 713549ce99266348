"""The examples of the information models, against the lecture's values and quadrature."""

import importlib
import runpy
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    return importlib.import_module


def test_tasks_1_and_2(example):
    tasks = example("detection_curves")
    assert tasks.inspection.false_alarm == approx(0.158655, abs=1e-6)
    found = tasks.inspection.indication([0, 5, 8, 10])
    assert found == approx([0.0548, 0.2525, 0.5, 0.6915], abs=5e-5)
    assert tasks.system.indication(5, 8) == approx(1 - 0.7475 * 0.5, abs=5e-5)
    tasks.main()
    assert Path("detection_curves.png").stat().st_size


def test_task_3_against_quadrature(example):
    task = example("reliability_updating")
    found = task.solve(samples=20_000)
    u = np.linspace(-6, 6, 61)
    w = np.exp(-(u**2) / 2) / np.exp(-(u**2) / 2).sum()
    weights = w[:, None, None] * w[:, None] * w

    def damage(model):
        """The two damages on a grid, and the chance that each exceeds its resistance."""
        model = model[:, None, None]
        sizes = model * (5 + u[:, None]), model * (7 + 1.5 * u)
        return sizes, [r.cdf(size) for r, size in zip(task.resistances, sizes, strict=True)]

    def system_after(reading):
        return np.sum(weights * np.maximum(*damage(reading * (1 + 0.03 * u))[1]))

    sizes, fails = damage(task.variables["MD"].from_normal(u))
    either = np.maximum(*fails)
    seen, heard = task.inspection.indication(sizes[0]), task.system.indication(*sizes)
    designed = np.sum(weights * either)
    exact = {
        "component 1": 0.01,
        "component 2": 0.01,
        "both components": np.sum(weights * np.minimum(*fails)),
        "system": designed,
        "system, MD read as 1.25": system_after(1.25),
        "monitoring shows it safer than designed": task.variables["MD"].cdf(
            brentq(lambda m: system_after(m) - designed, 1, 1.5, xtol=1e-4)
        ),
    }
    for name, event, likelihood in (
        ("component 1, inspection, finding", fails[0], seen),
        ("component 1, inspection, no finding", fails[0], 1 - seen),
        ("system, damage detection, finding", either, heard),
        ("system, damage detection, no finding", either, 1 - heard),
    ):
        exact[name] = np.sum(weights * likelihood * event) / np.sum(weights * likelihood)
        assert abs(found[name].value - np.sum(weights * event)) > 4 * found[name].se
    for name, value in exact.items():
        assert abs(found[name].value - value) < 4 * found[name].se, name


def test_the_strain_gauge(capsys):
    runpy.run_path(EXAMPLES / "strain_gauge.py", run_name="__main__")
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [line[0] for line in lines[2:4]] == ["gauge_factor_variation", "amplifier_zero"]
    assert sum(float(line[1]) for line in lines[2:]) == approx(100, abs=1)


def test_the_girder_file_holds_what_its_models_give(example, cli):
    models = example("girder_likelihoods")
    failures, likelihoods = models.solve(samples=10_000)
    shipped = tomllib.loads((EXAMPLES / "girder.toml").read_text())
    assert tomllib.loads(models.as_toml(failures, likelihoods))["actions"] == shipped["actions"]
    stored = [1 - shipped["states"]["adequate"], shipped["states"]["very weak"]]
    stored += [p for entry in shipped["strategies"] for p in entry["outcomes"][0]["likelihood"]]
    fresh = failures + [estimate for row in likelihoods.values() for estimate in row]
    for value, estimate in zip(stored, fresh, strict=True):
        assert abs(value - estimate.value) < 4 * estimate.se

    result = cli("decide", EXAMPLES / "girder.toml", "--json").json
    names = [plan["strategy"] for plan in result["ranking"]]
    assert names == ["inspection", "monitoring", "proof load", "no information"]
    assert [option["action"] for option in result["ranking"][2]["rules"][0]["options"]] == [
        "replace"
    ]


def test_the_detection_curve_of_the_bridge(example):
    curve = example("bridge_detection").main(damages=(0.0, 0.02, 0.04), records=30)
    intact, small, large = curve.indication
    assert abs(intact.value - 0.05) < 3 * intact.se
    assert small.value - 0.05 > 3 * small.se
    assert large.value > 0.9
    # A small damage lowers every frequency in proportion to its size.
    drops = np.median(curve.signals, axis=1) - np.median(curve.noise)
    assert drops[2] / drops[1] == approx(2, abs=0.3)
