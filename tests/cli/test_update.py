import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from femvoi import FemvoiWarning, InputError, load_study, model
from femvoi.files.tables.modal_history import read_modal_history
from femvoi.records import Record
from femvoi.study.model import modes_at, surrogate_of
from femvoi.workflows.advice.append import paired_modes
from femvoi.workflows.advice.update import update
from femvoi.workflows.simulate import simulate
from tests.outputs import is_excerpt
from tests.surrogate import beam

ROOT = Path(__file__).parents[2]
SHORT = {"years": 12, "damage.1.A.mean": 0.02}
FLAGS = [f"--set={key}={value}" for key, value in SHORT.items()]


@pytest.fixture(scope="module")
def study():
    return load_study("scour", SHORT)


def history(path, study, years, rate, exponent, scale=1.0):
    years = np.array(years, float)
    modes = surrogate_of(study).modal.at(rate * years[:, None] ** exponent)
    rows = np.column_stack([years, scale * modes.frequencies[:, :6]])
    np.savetxt(path, rows, "%.6f", ",", header="year,f1,f2,f3,f4,f5,f6", comments="")
    return path


def by_quadrature(study, path):
    """Means, deviations and hazards from a dense grid, with none of the kernels."""
    data, table = read_modal_history(path), surrogate_of(study)

    def on(u, v):
        u, v = (w.ravel() for w in np.meshgrid(u, v))
        a, b = study.priors[0].from_normal(u), study.priors[1].from_normal(v)
        log_weights = -(u**2 + v**2) / 2
        known = np.geomspace(1e-6, 1e4, 4000)
        squares = table.modal.at(known[:, None]).frequencies[:, :6] ** 2
        for year, found in zip(data.years, data.frequencies, strict=True):
            misfit = np.nansum((squares / found**2 - 1) ** 2, axis=1) / 0.02**2
            log_weights -= np.interp(a * max(year, 1e-12) ** b, known, misfit) / 2
        return u, v, a, b, log_weights

    u, v, *_, log_weights = on(*[np.linspace(-20, 20, 600)] * 2)
    near = log_weights > log_weights.max() - 25
    *_, a, b, log_weights = on(*(np.linspace(w[near].min(), w[near].max(), 300) for w in (u, v)))
    weights, both = special.softmax(log_weights), np.array([a, b])
    mean, hazards = both @ weights, []
    for year in range(1, study.years + 1):
        left = table.capacity.at((a * year**b)[:, None])
        rate = -np.expm1(-np.exp((0.297 - left) / 0.0509))
        hazards.append(special.softmax(log_weights) @ rate)
        log_weights = log_weights + np.log1p(-rate)
    return mean, np.sqrt((both - mean[:, None]) ** 2 @ weights), np.array(hazards)


@pytest.mark.filterwarnings("ignore:.*prior's tail")
@pytest.mark.parametrize(
    ("years", "rate", "exponent"),
    [([1], 0.02, 2.0), ([11.5], 0.03, 2.4), ([0, 0.5, 2.25, 3], 3.0, 2.5), ([9, 10], 1e-4, 1.0)],
    ids=["early", "late", "far in the tail", "nothing to see"],
)
def test_the_posterior_is_that_of_a_quadrature(tmp_path, study, years, rate, exponent):
    path = history(tmp_path / "h.csv", study, years, rate, exponent)
    found, (mean, sd, hazards) = update(study, path), by_quadrature(study, path)
    assert found.explained
    assert np.all(np.abs([b.mean for b in found.parameters.values()] - mean) < 0.02 * sd)
    assert [b.sd for b in found.parameters.values()] == pytest.approx(sd, rel=0.02)
    assert found.hazard == pytest.approx(hazards, rel=0.02)
    assert found.prior_hazard != pytest.approx(hazards, rel=0.02)


@pytest.mark.filterwarnings("ignore:.*from the first row")
def test_a_bridge_that_should_have_failed_is_repaired_at_once(tmp_path, study):
    path = history(tmp_path / "h.csv", study, [2, 5, 10.2], 40, 2)
    with pytest.warns(FemvoiWarning, match="prior's tail"):
        found = update(study, path)
    assert found.hazard[-1] > 0.9
    assert [(a.repair_year, a.due) for a in found.advice] == [(11, True)] * 6


def test_the_command_follows_the_interface_and_the_cap(cli, tmp_path, study):
    path = history(tmp_path / "h.csv", study, [4.5, 2, 3], 0.03, 2.2)
    free = cli("update", "scour", path, *FLAGS, "--json").json
    assert list(free["parameters"]) == ["A1", "B1"] and len(free["hazard"]) == 12
    assert [(a["repair_cost"], a["policy"]) for a in free["advice"]] == [
        (cost, policy) for cost in (1e6, 1e5, 1e4) for policy in ("threshold", "look-ahead")
    ]
    assert free["advice"][0]["repair_year"] is free["advice"][1]["repair_year"] is None

    cap = f"--set=policy.hazard_cap={np.sqrt(free['hazard'][7] * free['hazard'][8])}"
    capped = cli("update", "scour", path, *FLAGS, cap, "--threshold", 0.5, "--json").json
    assert [a["repair_year"] for a in capped["advice"][:2]] == [8, 8]
    assert all(5 <= a["repair_year"] <= 8 for a in capped["advice"])
    assert cli("update", "scour", path, *FLAGS, cap, "--now", 9.5).out.count("now, in year 10") == 6
    assert "life ends" in cli("update", "scour", path, *FLAGS, "--now", 12).out


@pytest.mark.parametrize(
    ("scale", "words"),
    [
        (np.array([1, 1, 1, 1.02, 1, 1]), r"f4 lies 2\.0% above"),
        (1 + 0.2 * np.outer(np.arange(10) == 6, np.arange(6) == 5), "f6 in year 7"),
        (1 + 0.016 * (-1) ** np.arange(10)[:, None], "scatter"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*from the first row")
def test_data_that_the_model_cannot_explain(tmp_path, study, scale, words):
    path = history(tmp_path / "h.csv", study, range(1, 11), 0.02, 2, scale)
    with pytest.warns(FemvoiWarning, match=f"cannot explain the data: .*{words}"):
        assert not update(study, path).explained


def test_errors_as_large_as_assumed_raise_no_alarm(tmp_path, study):
    scale = 1 + 0.01 * np.random.default_rng(0).standard_normal((10, 6))
    with warnings.catch_warnings(action="error"):
        assert update(study, history(tmp_path / "h.csv", study, range(1, 11), 0.02, 2, scale))


def test_shapes_tell_two_corroded_places_apart(tmp_path):
    changes = {"years": 12, "layouts.1.count": 8, "updating.data": ["shapes"]}
    study = load_study("corrosion", changes | {"updating.error": 0.002})
    nodes = np.round((np.arange(8) + 0.5) * 25 - 1e-6).astype(int)
    shapes = -3 * modes_at(study, np.array([3.0, 0.9]), 6).shapes[:, nodes]
    header = ",".join(f"phi{m + 1}_{s + 1}" for m, s in np.ndindex(shapes.shape))
    path = tmp_path / "h.csv"
    path.write_text(f"year,{header}\n10,{','.join(map(str, shapes.ravel()))}\n")
    damage = update(study, path).damage
    left, right = damage["D1"], damage["D2"]  # their priors are the same
    assert abs(left.mean - 3) < 2 * left.sd and abs(right.mean - 0.9) < 2 * right.sd
    assert left.mean - right.mean > 4 * np.hypot(left.sd, right.sd)
    path.write_text(f"year,{header}\n10,{','.join(map(str, shapes[::-1].ravel()))}\n")
    with pytest.warns(FemvoiWarning, match="shapes are off"):
        update(study, path)
    with pytest.raises(InputError, match="shapes at 8 sensors"):
        update(load_study("corrosion"), path)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("year,f1\n700,7.5\n", [], "count from the start"),
        ("year,f1\n1,0\n", [], "line 2, column 'f1': 0 is no frequency"),
        ("year,f1\n1,7.5\n,7.4\n", [], "line 3: the year is missing"),
        ("year,f1\n1,7.5\n1,7.5\n", [], "count twice"),
        ("year,f1 (rad/s)\n1,47\n", [], "give it in Hz"),
        ("1,7.5\n2,7.4\n", [], "needs the columns year,f1"),
        ("year,f1,f2\n1,,\n", [], "holds no eigenvalues"),
        ("year,f1\n5,7.5\n", ["--now", 4], "now must lie between"),
        ("year,f1\n5,7.5\n", ["--year", 4], "--append"),
        ("year,f1\n5,7.5\n", ["--layout", "12 sensor"], "did you mean '12 sensors'"),
    ],
)
def test_bad_input_exits_2(cli, tmp_path, text, flags, words):
    (tmp_path / "h.csv").write_text(text)
    said = cli("update", "scour", tmp_path / "h.csv", *flags)
    assert said.code == 2 and words in said.err


@pytest.mark.parametrize("name", ["r.csv", "r.h5"])
def test_identify_reads_what_simulate_writes(cli, tmp_path, name):
    study = beam.write_study(tmp_path)
    long = "--set=monitoring.duration=80"
    said = cli("simulate", study, long, "--damage", 4, "--out", tmp_path / name, "--json").json
    found = cli("identify", tmp_path / name, "--json").json
    assert all(found[key] == said[key] for key in ("sampling_rate", "samples", "channels"))
    true = beam.frequencies(np.array([4.0]))
    assert [mode["frequency"] for mode in found["modes"]] == pytest.approx(true, rel=0.01)


def test_simulate_follows_its_seed_and_refuses_other_formats(cli, tmp_path):
    study = beam.write_study(tmp_path)
    for name, seed in zip("abc", (1, 1, 2), strict=True):
        assert cli("simulate", study, "--seed", seed, "--out", tmp_path / f"{name}.csv").code == 0
    a, b, c = ((tmp_path / f"{name}.csv").read_text() for name in "abc")
    assert a == b != c and a.startswith("time,sensor1,sensor2,sensor3,sensor4\n0,")
    assert cli("simulate", study, "--out", study).code == 2


def test_a_missed_mode_shifts_no_other(tmp_path):
    changes = {"layouts": [{"positions": [10.0]}], "monitoring.duration": 80}
    study = load_study(beam.write_study(tmp_path), changes)  # a sensor on mode 2's node
    with pytest.warns(FemvoiWarning, match="does not show mode 2"):
        found = paired_modes(study, simulate(study, [4.0])).frequencies
    true = model(study, [4.0]).frequencies
    assert found == pytest.approx([true[0], np.nan, true[2]], rel=0.01, nan_ok=True)
    noise = np.random.default_rng(0).standard_normal((1, 4000))
    with pytest.raises(InputError, match="none of the record's"):
        paired_modes(study, Record(noise, 200.0, ("a",)))


def test_append_starts_a_history_with_shapes_and_takes_no_year_twice(cli, tmp_path):
    study, record, path = beam.write_study(tmp_path), tmp_path / "r.h5", tmp_path / "h.csv"
    flags = ["--set=monitoring.duration=80", '--set=updating.data=["eigenvalues", "shapes"]']
    cli("simulate", study, *flags, "--damage", 1.5, "--out", record)
    found = cli("update", study, path, *flags, "--append", record, "--year", 3.5, "--json").json
    assert found["explained"] and read_modal_history(path).shapes.shape == (1, 3, 4)
    assert abs(found["damage"]["D1"]["mean"] - 1.5) < 2 * found["damage"]["D1"]["sd"] < 1.5
    before = path.read_bytes()
    for more in (["--year", 3.5], ["--year", 7], ["--year", 4, "--channels", "1,2"], []):
        assert cli("update", study, path, *flags, "--append", record, *more).code == 2
    assert path.read_bytes() == before


@pytest.mark.slow
def test_the_example_recovers_its_truth_as_the_manual_shows(cli, tmp_path, monkeypatch):
    example = runpy.run_path(str(ROOT / "examples" / "monitored_bridge.py"))
    found = example["main"](tmp_path)
    for name, true in example["TRUE"].items():
        assert abs(found.parameters[name].mean - true) < found.parameters[name].sd
    assert found.explained and found.independent_records < found.records / 4
    for terms, true in ((found.bias, "BIAS"), (found.slope, "SLOPE"), (found.frost, "FROST")):
        for belief in (terms["f1"], terms["f3"]):
            assert abs(belief.mean - example[true]) < 3 * belief.sd < abs(example[true])
    prior = load_study("scour").priors[1]
    assert abs(prior.mean - example["TRUE"]["B1"]) > 2 * found.parameters["B1"].sd

    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "real-bridge.md").read_text()
    command, shown = re.search(r"^\$ femvoi (.*?)\n(.+?)^```", page, re.M | re.S).groups()
    said = cli(*command.split())
    assert is_excerpt(shown, said.out) and not said.err, said.out
    assert Path("update.png").read_bytes().startswith(b"\x89PNG")
