import json
from pathlib import Path

import numpy as np
import pandas
import pytest

from femvoi import run
from femvoi.report import page
from femvoi.report.intervals import interval_figure
from femvoi.report.json import to_json
from femvoi.runs.gather import gather
from femvoi.runs.store.folder import open_run
from femvoi.runs.stored import result_of
from femvoi.runs.sweep import parse_sweeps, variants
from tests.runs.tiny import TINY, reference, snapshot, spy_on_lives, tiny

RUN = ("run", TINY, "--workers", 1)
FILES = {"run.json", "results.json", "results.csv", "results.study.json", "report.html"}
FILES |= {"strategies.csv"}


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a tiny run's time."""

    def write_report(result, folder):
        (folder / "report.html").write_text(result.name)
        return folder / "report.html"

    monkeypatch.setattr(page, "write_report", write_report)


def test_a_run_prints_and_leaves_its_results(cli, tmp_path):
    outcome = cli(*RUN, "--out", tmp_path, "--json")
    assert outcome.json == json.loads(to_json(reference()))
    assert outcome.json == json.loads((tmp_path / "results.json").read_text())
    assert {path.name for path in tmp_path.iterdir()} >= FILES | {"figures"}
    assert outcome.err.endswith(f"Report: {tmp_path / 'report.html'}\n")


def test_python_leaves_the_same_files_and_a_report_takes_other_costs(cli, tmp_path, no_figures):
    gather(tiny(), tmp_path, known=reference().lives)
    assert run(tiny(), out=str(tmp_path)) == reference()
    assert {path.name for path in tmp_path.iterdir()} >= FILES
    dearer = cli("report", tmp_path, "--set", "costs.repair=5e3", "--json").json
    assert [prior["repair_cost"] for prior in dearer["prior"]] == [5e3]
    assert json.loads((tmp_path / "results.study.json").read_text())["costs"]["repair"] == [5e3]
    assert cli("report", tmp_path, "--json").json == json.loads(to_json(reference()))


def test_an_unfinished_run_says_so(cli, tmp_path, no_figures):
    part = cli(*RUN, "--out", tmp_path, "--histories", 6, "--shard", "1/2")
    assert "UNFINISHED" in part.out and not (tmp_path / "results.json").exists()
    status = cli("status", tmp_path, "--json").json
    assert (status["done"], status["total"], status["missing"]) == (3, 6, [[1, 2], [4, 4]])
    assert "3 of 6 lives are done.\nMissing, counted from 0: 1–2, 4" in cli("status", tmp_path).out
    assert cli("report", tmp_path, "--json").json["complete"] is False


def test_a_shard_with_nothing_to_do_succeeds(cli, tmp_path):
    idle = cli(*RUN, "--out", tmp_path, "--histories", 2, "--shard", "3/3", "--json")
    assert (idle.json["done"], idle.json["total"]) == (0, 2)
    assert "no finished life" in cli("report", tmp_path).err


def test_a_sweep_shares_histories_where_it_can(cli, tmp_path, monkeypatch, no_figures):
    expected = json.loads(to_json(reference()))["layouts"][:2]
    computed = spy_on_lives(monkeypatch)
    command = (*RUN, "--sweep", "costs.repair=1e4,3e3", "--out", tmp_path)
    runs = cli(*command, "--json").json["runs"]
    assert [entry["sweep"] for entry in runs] == [{"costs.repair": 1e4}, {"costs.repair": 3e3}]
    assert runs[0]["result"]["layouts"] == expected != runs[1]["result"]["layouts"]
    rows = cli(*command, "--details").out.splitlines()
    assert ["Repair", "cost", "10,000", "3,000"] in [row.split() for row in rows]
    assert len(computed) == 32
    table = pandas.read_csv(tmp_path / "sweep.csv")
    expected = [
        (entry["sweep"]["costs.repair"], row["voi"])
        for entry in runs
        for row in entry["result"]["strategies"]
    ]
    np.testing.assert_allclose(table[["costs.repair", "voi"]], expected, rtol=1e-12)
    assert cli("status", tmp_path, "--json").json["done"] == 64
    assert len(cli("report", tmp_path, "--json").json["runs"]) == 2


def test_a_sweep_over_an_interval_plots_net_value(cli, tmp_path, no_figures):
    alone = (
        "--set",
        "layouts=[]",
        "--set",
        "inspections=[{name='yearly', interval=1, cv=0.3, cost=20}]",
    )
    command = (*RUN, *alone, "--sweep", "inspections.1.interval=3,1", "--histories", 4)
    runs = cli(*command, "--out", tmp_path, "--json").json["runs"]
    assert {row["inspections"] for row in runs[0]["result"]["strategies"]} == {
        "every 3 years",
        None,
    }
    assert "Years between inspections" in (tmp_path / "net-value-1.svg").read_text()
    series = {n: result_of(open_run(Path(runs[k]["folder"])), {}) for k, n in enumerate((3, 1))}
    nets = [
        max(r["net_value"] for r in entry["result"]["strategies"][:4] if r["inspections"])
        for entry in runs
    ]
    drawn = interval_figure(series, 0).axes[0].lines[0].get_xydata()
    assert drawn.tolist() == [[1, nets[1]], [3, nets[0]]]
    assert variants([str(TINY)], {}, {"seed": [1, 2]}, tmp_path)  # the plot is no stranger there


def test_a_sweep_over_a_required_plan_has_no_plot(cli, tmp_path, no_figures):
    plan = "inspections=[{interval=1, cv=0.3, cost=20, required=true}]"
    command = (*RUN, "--set", plan, "--sweep", "inspections.1.interval=3,1", "--histories", 4)
    assert len(cli(*command, "--out", tmp_path, "--json").json["runs"]) == 2
    assert not list(tmp_path.glob("*.svg"))


def test_every_study_is_checked_before_any_work(cli, tmp_path):
    bad = cli(*RUN, "--sweep", "monitoring.noise=0.02,-1", "--out", tmp_path)
    assert bad.code == 2 and "monitoring.noise" in bad.err and not list(tmp_path.iterdir())
    (tmp_path / "notes.txt").touch()
    before = snapshot(tmp_path)
    assert "left alone" in cli(*RUN, TINY, "--out", tmp_path).err
    assert snapshot(tmp_path) == before


def test_any_name_gives_a_plain_folder_of_its_own(cli, tmp_path, no_figures):
    name = "../$HOME 'x'"
    runs = cli(*RUN, TINY, "--set", f"name={name}", "--histories", 4, "--out", tmp_path, "--json")
    assert [entry["result"]["name"] for entry in runs.json["runs"]] == [name] * 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["HOME_x", "HOME_x_2", "sweep.csv"]


def test_swept_values_may_be_lists_and_words():
    sweeps = ["a=[1, 2],[3]", "b=mcmc, laplace", 'c="x,y",{d = 1, e = 2}']
    expected = {"a": [[1, 2], [3]], "b": ["mcmc", "laplace"], "c": ["x,y", {"d": 1, "e": 2}]}
    assert parse_sweeps(sweeps) == expected


def test_the_summary_says_why_precision_stopped(cli):
    capped = cli(*RUN, "--precision", 1e-6, "--max-histories", 4).out
    assert "NOT reached by the cap of 4 lives" in capped
    assert "Precision of 90% reached" in cli(*RUN, "--precision", 0.9).out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shard 1/2", "needs --out"),
        ("--shard 0/2", "from 1 to N"),
        ("--shard half", "I/N"),
        ("--executor slrum", "did you mean 'slurm'"),
        ("--executor slurm", "needs --out"),
        ("--executor slurm --memory 4", "with its unit"),
        ("--executor slurm --time 1:30", "HH:MM:SS"),
        ("--partition long", "without --executor slurm"),
        ("--detach", "without --executor slurm"),
        ("--precision 5", "between 0 and 1"),
        ("--precision nan", "between 0 and 1"),
        ("--precision 0.1 --shard 1/2", "rules out"),
        ("--max-histories 9", "without --precision"),
        ("--sweep seed", "dotted.key=V1,V2"),
        ("--sweep seed=1,1", "twice"),
        ("--sweep seed=1,2 --seed 3", "both swept and set"),
        ('--set cluster.account="a\\nb"', "one line"),
    ],
)
def test_bad_flags_are_refused(cli, flags, cause):
    outcome = cli(*RUN, *flags.split())
    assert (outcome.code, outcome.out) == (2, "") and cause in outcome.err


@pytest.mark.parametrize("command", ["status", "report"])
def test_a_folder_that_is_no_run(cli, tmp_path, command):
    for folder, cause in ((tmp_path, "is not a run"), (tmp_path / "typo", "no such folder")):
        outcome = cli(command, folder)
        assert outcome.code == 2 and cause in outcome.err
    assert not list(tmp_path.iterdir())
