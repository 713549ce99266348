"""A user's own deterioration law and policy, from Python."""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import femvoi
from femvoi import InputError, load_study
from femvoi.distributions import Lognormal, Normal

ROOT = Path(__file__).resolve().parents[1]
TINY = ROOT / "tests" / "runs" / "tiny.toml"
SMALL = {"histories": 8, "costs.repair": 1e4, "updating.samples": 256}
QUICK = {
    "layouts": [],
    "inspections": [{"interval": 2, "cv": 0.3}],
    "estimator": "two-level",
    "quick_histories": 512,
}
pytestmark = pytest.mark.filterwarnings("ignore::femvoi.FemvoiWarning")


def saturating(times, top, speed):
    return top * (1 - np.exp(-speed * times))


def power(times, a, b):
    return a * times**b


def cautious(year, belief):
    return belief.hazard[:, 0] > 1e-4


def with_law(law=saturating, parameters=None, **changes):
    parameters = parameters or {"top": Lognormal(9, 4), "speed": 0.3}
    own = {"damage.1.law": law, "damage.1.parameters": parameters}
    return load_study(TINY, SMALL | own | changes)


def values(result, policy=None):
    return [row.voi for row in result.strategies if row.value and policy in (None, row.policy)]


@pytest.mark.parametrize("changes", [{}, QUICK | {"age": 2}], ids=["records", "quick lives"])
def test_the_power_law_as_a_function_gives_the_built_in_values(changes):
    own = with_law(power, {"a": Lognormal(0.1, 0.05), "b": Normal(2, 0.3)}, **changes)
    built_in = load_study(TINY, SMALL | changes)
    assert femvoi.vppi(own).prior[0].vppi == approx(femvoi.vppi(built_in).prior[0].vppi, rel=1e-4)
    found, expected = (values(femvoi.run(study, workers=1)) for study in (own, built_in))
    assert found == approx(expected, rel=0.01) and max(found) > 100


def test_update_finds_the_parameter_of_a_law(tmp_path):
    years, path = np.array([2, 3, 4]), tmp_path / "inspections.csv"
    rows = (f"{year},{saturating(year, 14, 0.3)},0.05" for year in years)
    path.write_text("\n".join(["year,D1,cv", *rows]))
    found = femvoi.update(with_law(), inspections=path)
    assert found.parameters["top1"].mean == approx(14, rel=0.02)
    assert found.parameters["top1"].sd == approx(14 * 0.05 / 3**0.5, rel=0.1)
    assert found.parameters["speed1"].mean == approx(0.3)


@pytest.mark.parametrize("method", ["mcmc", "laplace", "emcee"])
def test_methods_that_take_only_the_power_law_are_refused_by_name(method):
    with pytest.raises(InputError, match=f"updating.method: '{method}' .* a user's law.*weights"):
        femvoi.run(with_law(**{"updating.method": method}), workers=1)


@pytest.mark.parametrize(
    ("law", "fault"),
    [
        (lambda times, top, speed: np.sqrt(top - 5) * times, "law: gives NaN for times = .*top ="),
        (lambda times, top, speed: top - 3 * times, "law: gives negative damage"),
        (lambda times, top, speed: top, "law: returned the shape"),
        (lambda times, top, speed: (top * times).T, "law: returned the shape"),
        (lambda times, top, speed: None, "law: must return numbers"),
        (lambda times, top, speed: "deep", "law: must return numbers"),
        (lambda times, top, speed: top * times * 1j, "law: must return numbers"),
        (lambda times, top, speed: max(top, times), "law: .*ValueError.*arrays"),
        (lambda times, depth: depth * times, "parameters: the law cannot be called"),
        ("os.system", "law: is a Python function"),
    ],
)
def test_a_faulty_law_is_named(law, fault):
    with pytest.raises(InputError, match=rf"(^|toml: )damage\.1\.{fault}"):
        femvoi.vppi(with_law(law))


def test_a_law_may_be_an_object_that_changes_and_may_change_its_arguments():
    @dataclass
    class Scaled:
        scale: float

        def __call__(self, times, top, speed):
            times *= speed
            top *= self.scale
            return top * (1 - np.exp(-times))

    study = load_study(with_law(law := Scaled(1.0)), {"name": "revised"})
    plain, same = (femvoi.vppi(own).prior[0].vppi for own in (with_law(), study))
    law.scale = 2.0
    assert same == approx(plain) and femvoi.vppi(study).prior[0].vppi != approx(plain, rel=0.05)


def test_a_folder_with_a_law_holds_no_code_opens_without_it_and_refuses_another(tmp_path, cli):
    result = femvoi.run(with_law(), out=tmp_path, workers=1, policies={"cautious": cautious})
    stored = femvoi.open_run(tmp_path)
    assert (stored.strategies, stored.prior) == (result.strategies, result.prior)
    for table in ("strategies", "layouts", "prior", "quality"):
        frame = stored.to_pandas(table)
        assert len(frame) == len(getattr(result, table)) and frame.equals(result.to_pandas(table))
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(re.search(rb"np\.exp|cloudpickle|own_ideas\b.py", f.read_bytes()) for f in files)
    assert (
        json.loads((tmp_path / "run.json").read_text())["study"]["damage"][0]["law"] == "saturating"
    )

    assert cli("status", tmp_path, "--json").json["complete"]
    refusal = cli("report", tmp_path, "--set", "costs.repair=5e3")
    assert refusal.code == 2 and "holds no code" in refusal.err
    with pytest.raises(InputError, match="holds no code"):
        femvoi.vppi(stored.study)
    other = with_law(lambda times, top, speed: saturating(times, top, 1.01 * speed))
    with pytest.raises(InputError, match=r"damage\.1\.law"):
        femvoi.run(other, out=tmp_path, workers=1)
    renamed = with_law(lambda times, top, speed: saturating(times, top, speed))
    assert femvoi.run(renamed, out=tmp_path, histories=9, workers=1).histories == 9


@pytest.mark.parametrize(
    "changes",
    [{}, {"policy.after_repair": "new", "age": 3}, {"policy.hazard_cap": 3e-5}],
    ids=["plain", "renewal", "cap"],
)
def test_a_threshold_as_a_function_costs_what_the_built_in_one_does(changes):
    study = load_study(TINY, SMALL | QUICK | changes | {"policy.compare": ["threshold"]})
    plain = femvoi.run(study, workers=1)
    (built_in,) = (row.value for row in plain.strategies if row.value)
    threshold = built_in.rule.settings[setting := built_in.setting]
    policies = {
        "same": lambda year, belief: belief.hazard[:, 0] >= threshold,
        "early": lambda year, belief: belief.hazard[:, 0] >= threshold / 30,
    }
    result = femvoi.run(study, workers=1, policies=policies)
    assert result.strategies[:2] == plain.strategies
    same, early = (row.value for row in result.strategies[2:] if row.value)
    assert same.repairs == approx(built_in.repairs, abs=1e-6)
    assert same.costs[0] == approx(built_in.costs[setting], rel=0.01)
    assert early.costs[0] != approx(built_in.costs[setting], rel=0.01)


def test_a_policy_sees_the_years_to_come_and_a_belief_that_narrows():
    seen = {}

    def never(year, belief):
        if belief.damage_sd.any() and len(belief.hazard) == 256:
            seen[year] = belief.hazard.shape, np.median(belief.damage_sd / belief.damage_mean)
        return False

    result = femvoi.run(load_study(TINY, SMALL | QUICK), workers=1, policies={"never": never})
    assert [shape for shape, _ in seen.values()] == [(256, 6 - year) for year in range(6)]
    assert seen[1][1] == approx(0.5, rel=0.05) and seen[2][1] < 0.3
    assert result.strategies[-1].policy == "never"
    assert next(r for r in result.strategies[-2:] if r.value).actions["repair"].chance == 0


@pytest.mark.parametrize(
    ("policies", "fault"),
    [
        ({"fitted": cautious}, "'fitted' is taken"),
        ({"mine": 1e-4}, "'mine' must be a function"),
        ([cautious], "is a dict"),
        ({"mine": lambda belief: True}, "'mine' must be a function of the year and the belief"),
        ({"mine": lambda year, belief: belief.hazard > 1e-4}, "'mine' must return True or False"),
        ({"mine": lambda year, belief: belief.hazard[:, 0]}, "'mine' must return True or False"),
        ({"mine": lambda year, belief: None}, "'mine' must return True or False"),
    ],
)
def test_a_faulty_policy_is_named_before_any_life_is_simulated(policies, fault):
    with pytest.raises(InputError, match=f"policies: {fault}"):
        femvoi.run(TINY, policies=policies, progress=lambda *_: pytest.fail("lives were begun"))


@pytest.mark.parametrize("name", ["run", "1e844e8/inspections"])
def test_a_policy_is_valued_on_a_released_run_with_no_new_record(name, tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "tests" / "released" / name, tmp_path / "run")
    study = (ROOT / "tests" / "released" / name.replace("run", "study")).with_suffix(".toml")
    monkeypatch.setattr("femvoi.runs.engines.local.full_life", None)
    policies = {"deep": lambda year, belief: belief.damage_mean[:, 0] > 3, "cautious": cautious}
    result = femvoi.run(study, out=folder, workers=1, policies=policies)
    assert np.isfinite(values(result, "deep") + values(result, "cautious")).all()
    assert {"deep", "cautious"} < {row.policy for row in femvoi.open_run(folder).layouts}


def test_a_study_may_be_a_name_a_path_or_a_dict_with_plain_numbers():
    path = ROOT / "experiments" / "scour.toml"
    table = tomllib.loads(path.read_text())
    expected = femvoi.vppi(load_study("scour")).prior
    assert all(femvoi.vppi(study).prior == expected for study in ("scour", path, str(path), table))
    table["damage"][0] |= {"A": 0.01, "B": 2}
    assert all(row.vppi == approx(0, abs=1e-3) for row in femvoi.vppi(table).prior)
    table = tomllib.loads(TINY.read_text())
    assert femvoi.model(table).frequencies[0] == approx(7.5474, abs=1e-3)
    assert (femvoi.simulate(table).signals == femvoi.simulate(TINY).signals).all()
    assert femvoi.run(table, histories=2, workers=1).histories == 2


SCRIPT = """
import sys, numpy as np, femvoi
from femvoi.distributions import Lognormal
def law_with(speed):
    return lambda times, top: top * (1 - np.exp(-speed * times))
study = femvoi.load_study(sys.argv[1], {
    "damage.1.law": law_with(0.3), "damage.1.parameters": {"top": Lognormal(9, 4)},
    "estimator": "two-level", "histories": 4, "quick_histories": 4096, "costs.repair": 1e4,
    "discrepancy": {"bias": 0.02, "drift": 0.001, "scatter": 0.005},
})
policies = {"cautious": lambda year, belief: belief.hazard[:, 0] > 1e-4}
one, two = (femvoi.run(study, workers=n, policies=policies).strategies for n in (1, 2))
assert one == two and one[-1].policy == "cautious"
"""


@pytest.mark.slow
def test_a_script_with_a_closure_and_a_lambda_gives_the_same_on_two_workers(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, script, TINY], check=True)


def test_the_example(monkeypatch, capsys):
    monkeypatch.setenv("NCPUS", "1")
    runpy.run_path(str(ROOT / "examples" / "own_ideas.py"), run_name="__main__")
    printed = capsys.readouterr().out
    bound = float(re.search(r"VPPI: (\S+)", printed)[1].replace(",", ""))
    rows = re.findall(r"^ *([a-z][a-z -]+?) +(-?[\d.]+)", printed, re.M)
    voi = {policy: float(value) for policy, value in rows}
    assert len(voi) == 5 and max(voi["cautious"], voi["by damage"]) < voi["fitted"] < bound
