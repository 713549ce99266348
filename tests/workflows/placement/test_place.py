"""The whole placement: its answer, its folder, its shards and its jobs."""

import json
import os
import pickle
import shutil
import tomllib
from dataclasses import replace

import pytest

import femvoi
from femvoi.report.json import to_json
from femvoi.report.placement import (
    advice,
    layout_entry,
    one_more,
    placement_summary,
    save_placement,
    standing,
)
from femvoi.runs.engines.engine import Engine
from femvoi.runs.store.folder import claim, open_run
from femvoi.study.load import revise
from femvoi.workflows.placement import folder, rounds, stages
from femvoi.workflows.placement.jobs import Jobs
from femvoi.workflows.placement.place import place, stages_of
from femvoi.workflows.placement.ranking import Addition
from tests.released.surface import HERE as RELEASED
from tests.runs.tiny import TINY, snapshot, tiny, until
from tests.workflows.placement.studies import KINDS, SMALL, flags

RANKED = SMALL | {"placement.shortlist": 2}
COMMAND = ("place", TINY, "--sensors", 2, *flags(RANKED))
STRETCHES = stages._STRETCHES


@pytest.fixture(scope="module", autouse=True)
def two_stretches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "_STRETCHES", 2)
        yield


@pytest.fixture(scope="module")
def reference():
    """From one process, with no folder and no interruption."""
    return json.loads(to_json(femvoi.place(revise(tiny(), RANKED), 2, workers=1)))


def test_the_command_confirms_on_fresh_lives_and_resumes(cli, tmp_path, monkeypatch, reference):
    command, computed = (*COMMAND, "--workers", 1, "--out", tmp_path), []

    def store(unit, *arguments, store=rounds._store):
        if len(computed) == 5:
            computed.append(None)
            raise KeyboardInterrupt
        computed.append(unit.path)
        store(unit, *arguments)

    monkeypatch.setattr(rounds, "_store", store)
    assert cli(*command, "--shard", "1/2").code
    assert all(Engine(shard=(1, 2)).owns(int(path.stem)) for path in computed[:5])
    assert cli(*command, "--shard", "1/2", "--json").json == {"ranking": []}
    before, printed = snapshot(tmp_path / "fresh-2" / "shards"), cli(*command).out
    assert len(set(computed)) == len(computed)  # no batch twice
    assert before.items() < snapshot(tmp_path / "fresh-2" / "shards").items()
    assert open_run(tmp_path / "fresh-2").study.seed != tiny().seed
    assert json.loads((tmp_path / "placement.json").read_text()) == reference

    ranking = reference["ranking"]
    assert {"uniform", "effective independence"} <= {row["layout"] for row in ranking}
    for row in ranking:
        assert row["behind"] == pytest.approx(ranking[0]["net_value"] - row["net_value"])
    pasted = tomllib.loads(printed[printed.index("[[layouts]]") :])
    assert list(revise(tiny(), pasted).layouts[0].positions) == ranking[0]["positions"]
    assert len(printed.splitlines()) <= 28 and max(map(len, printed.splitlines())) <= 80
    assert ranking[0]["layout"] in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures" / "one-more.svg").exists()

    computed.clear()
    for path in (tmp_path / "choices").iterdir():  # a changed digit must not change the answer
        path.write_text(path.read_text().replace("1", "2"))
    assert cli(*command, "--json").json == reference and not computed


def test_the_jobs_leave_nothing_to_compute(tmp_path, reference):
    study = revise(tiny(), RANKED)
    arrays = Jobs(stages_of(study, 2, tmp_path, Engine(1)), tmp_path, save_placement).arrays()
    assert all(set(stage.missing(stage.units)) == set(stage.units) for stage in arrays)
    for stage in arrays:
        for parts in (stage.units[::2], stage.units[1::2]):
            if left := sorted(stage.missing(parts)):
                pickle.loads(pickle.dumps(stage)).work(left, 1)
        assert not stage.missing(stage.units)
    assert json.loads((tmp_path / "placement.json").read_text()) == reference
    before = snapshot(tmp_path)
    assert place(study, 2, tmp_path, Engine(1)) and snapshot(tmp_path) == before


@pytest.mark.skipif(not os.environ.get("FEMVOI_TEST_SLURM"), reason="needs `.ci/slurm with …`")
def test_detached_slurm_jobs_write_the_report(cli, tmp_path, reference, monkeypatch):
    monkeypatch.setattr(stages, "_STRETCHES", STRETCHES)  # as the jobs have it
    command = (*COMMAND, "--out", tmp_path, "--executor", "slurm", "--jobs", 2, "--json")
    assert cli(*command, "--detach").json == {"ranking": []}
    until(lambda: (tmp_path / "report.html").exists(), 900)
    assert json.loads((tmp_path / "placement.json").read_text())["ranking"] == reference["ranking"]
    before = set(tmp_path.rglob("*.h5")), set(tmp_path.glob("slurm/*_search.json"))
    assert cli(*command).json["ranking"] == reference["ranking"]
    assert before == (set(tmp_path.rglob("*.h5")), set(tmp_path.glob("slurm/*_search.json")))


def test_a_bridge_that_is_due_for_repair_is_valued_as_a_run_values_it():
    """Look-ahead repairs it at once whatever the sensors, and so finds them worthless."""
    changes = {"years": 12, "age": 8, "costs.repair": 3e4, "structure.mesh": [25, 3]}
    changes |= {"damage.1.A.mean": 0.015, "capacity": {}, "estimator": "two-level"}
    study = revise(tiny(), SMALL | changes | {"quick_histories": 256})
    winner = femvoi.place(study, 2, workers=1).ranking[0]
    pasted = revise(study, tomllib.loads(layout_entry(winner)) | {"quick_histories": 768})
    rows = {row.policy: row for row in femvoi.run(pasted, workers=1).layouts}
    best = max(rows.values(), key=lambda row: row.voi)
    assert winner.voi == pytest.approx(best.voi, abs=3 * (winner.voi_se + best.voi_se))
    assert winner.voi > rows["look-ahead"].voi + 6 * winner.voi_se


def test_kinds_are_mixed_and_the_entry_holds_the_gauges(tmp_path):
    blurred = {"discrepancy": {"bias": 0.1, "drift": 0.1, "scatter": 0.1}, "quick_histories": 256}
    changes = SMALL | KINDS | blurred | {"placement.installed": [6.0], "placement.policy": "fitted"}
    study = revise(tiny(), changes | {"placement.kinds": ["accelerometer", "sonar"]})
    placement = femvoi.place(study, 2, out=tmp_path, workers=1)
    winner, rows = placement.ranking[0], {row.layout: row for row in placement.ranking}
    assert (winner.accelerometers, winner.monitoring_cost, winner.policy) == ((6.0,), 80, "fitted")
    assert not rows["accelerometer only"].tie and not rows["accelerometer only"].gauges
    (pasted,) = revise(study, tomllib.loads(layout_entry(winner))).layouts
    assert [(gauge.kind, gauge.entry) for gauge in pasted.gauges] == [("sonar", "D1")]
    assert "1 accelerometer at 6 m and 1 × sonar on “D1”" in " ".join(
        placement_summary(placement)[0].split()
    )
    assert "sonar" in (tmp_path / "figures" / "layouts.svg").read_text()


@pytest.mark.slow
def test_expensive_sensors_stay_few_and_are_measured_against_inspections():
    changes = {"costs.monitoring.per_sensor": 1000, "placement.budget": 2500, "histories": 32}
    changes |= {"inspections": [{"name": "yearly", "interval": 1, "cv": 0.05, "cost": 1}]}
    changes |= {"updating.data": ["eigenvalues", "curvatures"]}
    placement = femvoi.place(revise(tiny(), SMALL | changes), workers=1)
    winner = placement.ranking[0]
    assert (winner.sensors, placement.without_sensors) == (1, "yearly")
    assert {row.sensors for row in placement.ranking} == {1, 2}
    assert winner.net_value > 0  # against nothing, they would seem to pay
    assert winner.gain == pytest.approx(-1000, abs=100)
    assert placement.pays is False and advice(placement) == "The sensors do not pay."
    assert all(more.cost == 1000 > abs(more.worth) for more in placement.one_more)

    def said(tie):
        return standing(
            replace(placement, ranking=(winner, replace(winner, layout="uniform", tie=tie)))
        )

    assert "a tie with “uniform”" in said(True) and "ahead of" not in said(True)
    assert "ahead of “uniform”" in said(False) and "a tie" not in said(False)

    def advised(*places):
        return one_more(replace(placement, one_more=[Addition(*place) for place in places]))

    assert max(placement.one_more, key=lambda more: more.worth).tie
    clear = advised((1, 30, 10, 0, True, True), (2, 25, 10, 0, True), (3, 0, 10, 0, False)).split()
    assert "does best at 1 m" in " ".join(clear) and clear[-5:] == ["with", "one", "at", "2", "m."]
    assert "nothing clear" in advised((1, 19, 10, 0, True), (2, 0, 10, 0, True))


@pytest.mark.parametrize(
    ("sensors", "changes", "words"),
    [
        (1, {"placement.installed": [3, 9]}, "2 are installed"),
        (2, {"updating.data": ["curvatures"]}, "3 are the fewest"),
        (2, {"updating.data": ["curvatures"], "layouts.1.count": 2}, "need at least 3 sensors"),
        (4, {"placement.spacing": 10}, "only 3 sensors fit"),
        (2, {"placement.forbidden": [[0, 25]]}, "only 0 sensors fit"),
        (3, {"placement.budget": 5, "costs.monitoring.per_sensor": 2}, "cost 6, more than 5"),
        (2, KINDS | {"placement.kinds": ["tlit"]}, r"no \[gauges.tlit\].*tilt"),
        (2, KINDS | {"placement.kinds": ["sonar"]}, "only 1 sensors fit"),
        (1, KINDS | {"updating.data": ["shapes"], "placement.budget": 20}, "no mix of 1"),
    ],
)
def test_an_impossible_search_is_refused(sensors, changes, words):
    with pytest.raises(femvoi.InputError, match=words):
        femvoi.place(revise(tiny(), changes), sensors)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(femvoi.InputError, match=r"notes\.txt"):
        femvoi.place(tiny(), 2, out=tmp_path)


def test_a_released_folder_is_taken_unless_it_is_of_another_bridge(tmp_path):
    study = femvoi.load_study(RELEASED / "study.toml")
    for stage in ("counts", "shortlist-4"):
        shutil.copytree(RELEASED / "run", tmp_path / stage)
    folder.check(tmp_path, study)
    with pytest.raises(femvoi.InputError, match="years: 6 in the run, 5 here"):
        femvoi.place(revise(study, {"years": 5}), 4, out=tmp_path)


def test_another_short_list_gets_another_run(tmp_path):
    shutil.copytree(RELEASED / "run", tmp_path / "fresh-4")
    study = femvoi.load_study(RELEASED / "study.toml")
    assert folder.run_folder(tmp_path, study).name == "fresh-4"
    moved = revise(study, {"layouts.1.positions.1": 5.0})
    assert folder.run_folder(tmp_path, moved).name == "fresh-4-2"
    claim(tmp_path / "fresh-4-2", revise(moved, {"estimator": "crude"}))
    assert folder.run_folder(tmp_path, moved).name == "fresh-4-3"


def test_a_released_short_list_serves_the_same_question_alone():
    study, path = (
        femvoi.load_study(RELEASED / "1e844e8/placement.toml"),
        RELEASED / "1e844e8/placement",
    )
    assert folder.Folder(path, study, 2).earlier_shortlist()["search 1"] == (5, 19)
    for changes, sensors in (({}, 3), ({}, None), ({"costs.repair": 1}, 2)):
        assert folder.Folder(path, revise(study, changes), sensors).earlier_shortlist() is None
