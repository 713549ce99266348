"""Batches of quick lives: stored, resumed, extended and shared, always to the same numbers."""

import json
import os
import shutil
import signal
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from femvoi import InputError, open_run, run
from femvoi.errors import FemvoiWarning
from femvoi.report.json import to_json
from femvoi.runs import stored
from femvoi.runs.engines.squeue import Queued
from femvoi.runs.store import folder
from femvoi.runs.stored import result_of, status_of
from femvoi.study.load import revise
from tests.runs.tiny import (
    BLURRED,
    FEMVOI,
    TINY,
    blurred,
    bound_by_permissions,
    on_linux,
    settings_of,
    snapshot,
    spy_on_batches,
    spy_on_lives,
    started,
    until,
)

SMALL = {"histories": 4, "quick_histories": 64, "costs.repair": 1e3}
FLAGS = (TINY, *settings_of(BLURRED | SMALL), "--workers", 1)
UNITS = 4 + 2 + 16  # main, paired and exact batches
SAMPLE = Path(__file__).with_name("run-format-2")


def small(changes=()):
    return blurred(SMALL | dict(changes))


@cache
def fresh():
    """From one process, with no folder."""
    result = run(small(), workers=1)
    assert result.quick_histories == 64 and result.layouts[0].voi > 0
    return result


def status(out):
    return status_of(folder.open_run(out))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("femvoi.report.page.write_report", lambda *_: None)
        assert run(small(), out=out, workers=1) == fresh()
    return out


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


@pytest.fixture
def work(finished, monkeypatch):
    """The full lives and the batches that this process computes from now on."""
    monkeypatch.setattr("femvoi.runs.engines.local.allowed_cpus", lambda: 1)
    return spy_on_lives(monkeypatch), spy_on_batches(monkeypatch)


def test_only_batches_that_are_missing_or_damaged_are_computed(out, work):
    main, paired, exact = (sorted(out.glob(f"quick/{k}-*/*")) for k in ("main", "paired", "exact"))
    assert status(out).quick_done == len([*main, *paired, *exact]) == UNITS
    main[0].unlink()
    shutil.copy(main[2], main[1])
    os.truncate(paired[1], 500)
    exact[3].write_bytes(exact[3].read_bytes().replace(b"HDF", b"HDG"))
    found = status(out)
    assert (found.quick_done, found.complete, len(found.damaged)) == (UNITS - 4, False, 3)
    with pytest.warns(FemvoiWarning, match="computed again") as caught:
        assert run(small(), out=out) == fresh()
    assert len(caught) == 3 and status(out).complete and not work[0]
    assert [out / "quick" / name for name in work[1]] == [*main[:2], paired[1], exact[3]]


def test_more_quick_lives_extend_a_run(out, work):
    before, more = snapshot(out / "quick"), small({"quick_histories": 104})
    result = run(more, out=out)
    assert [Path(name).name for name in work[1]] == ["000004-16.h5", "000005-16.h5", "000006-8.h5"]
    assert before.items() <= snapshot(out / "quick").items() and not work[0]
    assert result == run(more) and result.layouts != fresh().layouts


def test_more_full_lives_need_new_batches_and_status_names_the_old(out, cli):
    old = {str(path) for path in out.glob("quick/*") if not path.name.startswith("exact")}
    assert not status(out).unused
    more = small({"histories": 5})
    assert run(more, out=out, workers=1) == run(more, workers=1)
    assert set(status(out).unused) == old and "you may delete" in cli("status", out).out
    for path in old:
        shutil.rmtree(path)
    assert status(out).complete


@pytest.mark.slow
def test_other_costs_and_policies_need_no_life_and_other_effects_no_record(out, work):
    def limit(cost, load):
        return {"actions": [{"name": "limit", "cost_a_year": cost, "load": load}]}

    cheap = {"costs.failure": 3e7, "inspections.1.cost": 90, "policy.least_beta": 3.0}
    for changes, batches in ((cheap, 0), (limit(50, 0.9), UNITS), (limit(9, 0.9), 0)):
        work[0].clear(), work[1].clear()
        result = result_of(folder.open_run(out), changes)
        assert (len(work[0]), len(work[1])) == (0, batches)
        assert result == run(small(changes)) != fresh()
    work[1].clear()
    assert result_of(folder.open_run(out), limit(9, 0.8)) != result and len(work[1]) == UNITS


def test_two_workers_equal_one():
    assert run(small(), workers=2) == fresh()


def test_shards_run_once_finish_the_run(tmp_path, caplog):
    assert not run(small(), out=tmp_path, shard=(2, 2), workers=1).complete
    assert "Quick lives need all full lives" in caplog.text
    assert run(small(), out=tmp_path, shard=(1, 2), workers=1) == fresh()


def test_shards_share_the_batches_once_the_full_lives_exist(out, work, caplog):
    shutil.rmtree(out / "quick")
    assert not run(small(), out=out, shard=(2, 2)).complete
    assert len(work[1]) == UNITS // 2 and "run each shard again" in caplog.text
    assert run(small(), out=out, shard=(1, 2)) == fresh() and len(work[1]) == UNITS


def test_a_report_leaves_queued_batches_to_their_jobs(out, work, monkeypatch):
    shutil.rmtree(out / "quick")
    monkeypatch.setattr(stored, "queued", lambda _: {"7": Queued("RUNNING", "")})
    assert not result_of(folder.open_run(out), {}).complete and not work[1]


@pytest.mark.parametrize("kept", [False, True])
def test_a_sweep_over_costs_computes_each_batch_once(cli, tmp_path, work, kept):
    flags = ("--sweep", "costs.failure=3e7,1e7", *("--out", tmp_path / "sweep") * kept)
    first, second = (entry["result"] for entry in cli("run", *FLAGS, *flags, "--json").json["runs"])
    assert second["strategies"] == json.loads(to_json(fresh()))["strategies"] != first["strategies"]
    assert (len(work[0]), len(work[1])) == (4, UNITS)
    assert not kept or cli("status", tmp_path / "sweep", "--json").json["complete"]


@pytest.mark.slow
def test_a_precision_adds_quick_lives_and_resumes_with_no_work(tmp_path, work):
    study, goal = small({"layouts": []}), {"precision": 1e-9, "max_histories": 1}
    result = run(study, out=tmp_path, **goal)
    assert (result.quick_histories, result.precision.reached) == (256, False)
    count = len(work[1])
    assert run(study, out=tmp_path, **goal) == result and len(work[1]) == count
    assert run(study, **goal) == result and len(work[1]) == 2 * count


def test_a_users_law_leaves_a_status_and_its_result(cli, tmp_path):
    law = {"damage.1.law": lambda t, a: a * np.square(t), "damage.1.A": None, "damage.1.B": None}
    law["damage.1.parameters"] = {"a": {"distribution": "lognormal", "mean": 0.1, "cv": 0.5}}
    result = run(small(law), out=tmp_path, workers=1)
    assert cli("status", tmp_path, "--json").json["quick_done"] == UNITS
    assert cli("report", tmp_path, "--json").json == json.loads(to_json(result))
    for flags in ((), ("--details",)):
        shown = cli("report", tmp_path, *flags)
        assert shown.code == 0 and "8 sensors" in shown.out
    refused = cli("report", tmp_path, "--set", "costs.repair=5")
    assert refused.code == 2 and "user's law" in refused.err
    with pytest.raises(InputError, match="user's law"):
        run(small(law), out=tmp_path, executor="slurm")


def test_the_sample_of_format_2_opens_whole_and_extends(tmp_path, work):
    sample = folder.open_run(shutil.copytree(SAMPLE, tmp_path / "run"))
    assert sample.format_version == 2 and status_of(sample).complete
    result, then = result_of(sample, {}), open_run(sample.folder)
    assert work == ([], []) and result.quick_histories == 64
    for row, old in zip(result.layouts[:4], then.layouts[:4], strict=True):
        assert row.voi == pytest.approx(old.voi, abs=old.voi_se / 4)
    assert run(revise(sample.study, {"quick_histories": 80}), out=sample.folder).complete
    assert (len(work[0]), len(work[1])) == (0, 1)


@on_linux
@pytest.mark.slow
def test_a_kill_among_the_batches_loses_none(tmp_path):
    more = ("--set", "quick_histories=4096")
    with started(*FEMVOI, "run", *FLAGS, *more, "--out", tmp_path) as process:
        until(lambda: len(list(tmp_path.glob("quick/*/*.h5"))) > 2 or process.poll() is not None)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    kept, study = snapshot(tmp_path / "quick"), small({"quick_histories": 4096})
    assert not status(tmp_path).complete
    assert run(study, out=tmp_path, workers=1) == run(study, workers=1)
    assert kept.items() <= snapshot(tmp_path / "quick").items()


@on_linux
@pytest.mark.slow
def test_a_read_only_folder_gives_its_report_though_a_batch_is_missing(out):
    next(out.glob("quick/main-*/*")).unlink()
    before, folders = snapshot(out), [out, *filter(Path.is_dir, out.rglob("*"))]
    for path in folders:
        path.chmod(0o555)
    with started(*bound_by_permissions(), *FEMVOI, "report", out, "--json") as process:
        text, err = process.communicate()
    for path in folders:
        path.chmod(0o755)
    assert process.returncode == 0 and "the report is not renewed" in err, err
    assert text.strip() == to_json(fresh()) and snapshot(out) == before
