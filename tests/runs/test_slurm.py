"""Runs through the real Slurm of `.ci/slurm with COMMAND`, and never through a user's cluster."""

import json
import os
import subprocess
import time

import pytest

from femvoi import run
from femvoi.errors import FemvoiError, InputError
from femvoi.report.json import to_json
from femvoi.runs.engines.engine import Engine
from femvoi.runs.engines.squeue import queued
from femvoi.runs.gather import gather
from femvoi.runs.store.folder import open_run
from femvoi.study.keys.cluster import Cluster
from femvoi.study.load import revise
from tests.runs.tiny import (
    BLURRED,
    TINY,
    WORLDS,
    assert_same,
    blurred,
    reference,
    settings_of,
    snapshot,
    spy_on_batches,
    stored,
    tiny,
    until,
)

pytestmark = pytest.mark.skipif(
    not os.environ.get("FEMVOI_TEST_SLURM"), reason="needs `.ci/slurm with pytest …`"
)
SLURM = ("run", TINY, "--executor", "slurm")


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def submitted(out):
    """The histories of each submission, oldest first."""
    paths = sorted(out.glob("slurm/*_histories.json"), key=lambda p: int(p.name.split("_")[0]))
    parts = (json.loads(path.read_text()).values() for path in paths)
    return [sorted(index for job in jobs for index in job) for jobs in parts]


def asked(cli, out, *arguments):
    """Submits one job that will not start, and returns Slurm's description of it."""
    command = (*SLURM, "--out", out, "--detach", "--jobs", 1, "--json", *arguments)
    (job,) = cli(*command).json["jobs"]
    description = slurm("scontrol", "show", "job", job)
    slurm("scancel", job)
    return description


def test_slurm_gives_the_same_numbers_and_names_stay_text(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = """it's "a" $HOME $(touch ran) `touch ran`; #1"""
    flags = ("--jobs", 2, "--time", "00:10:00", "--memory", "1G", "--account", name)
    result = cli(*SLURM, "--out", name, "--set", f"name={name}", *flags, "--json").json
    assert result == json.loads(to_json(reference())) | {"name": name}
    assert_same(gather(tiny(), name))
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert len(list((tmp_path / name).glob("slurm/*_log.out"))) == 2
    array = next((tmp_path / name).glob("slurm/*_histories.json")).name.split("_")[0]
    shown = slurm("squeue", "-h", "-t", "all", "-j", f"{array}_0", "-o", "%a|%l|%m")
    assert shown.strip().lower() == f"{name}|10:00|1G".lower()


def test_two_levels_with_inspections_shocks_and_renewal(tmp_path, monkeypatch):
    changes = WORLDS["floods"] | WORLDS["renewed and capped"]
    study = blurred(changes | {"histories": 6, "quick_histories": 64, "cluster.jobs": 2})
    expected, here = run(study, workers=1), spy_on_batches(monkeypatch)
    result = run(study, out=tmp_path, executor="slurm", workers=2)
    assert result == expected and result.quick_histories == 64
    assert submitted(tmp_path) == [list(range(6))] and not here


def test_detach_leaves_both_levels_and_the_report_to_jobs_in_order(cli, tmp_path, monkeypatch):
    study = blurred({"histories": 4, "quick_histories": 64})
    flags = settings_of(BLURRED | {"histories": 4, "quick_histories": 64})
    expected, out = json.loads(to_json(run(study, workers=1))), tmp_path / "run"
    with monkeypatch.context() as login_node:
        for name in ("femvoi.study.build.build", "femvoi.runs.store.folder.surrogate_of"):
            login_node.setattr(name, lambda *_: pytest.fail("this is work for a job"))
        command = (*SLURM, *flags, "--out", out, "--detach", "--jobs", 1)
        command += ("--set", 'cluster.options=["--hold"]', "--json")
        full, quick, report = jobs = sorted(cli(*command).json["jobs"], key=int)
        assert sorted(cli(*command).json["jobs"], key=int) == jobs
    assert f"Dependency=afterany:{full}(" in slurm("scontrol", "show", "job", quick)
    assert f"afterany:{quick}(" in slurm("scontrol", "show", "job", report)
    slurm("scontrol", "release", f"{report},{quick},{full}")
    until(lambda: time.sleep(0.5) or not queued(open_run(out)))
    assert json.loads((out / "results.json").read_text()) == expected
    assert (out / "report.html").exists()
    status = cli(*command).json
    assert status["complete"] and not status["jobs"]


def test_a_second_call_submits_only_what_is_missing(cli, tmp_path):
    gather(tiny(), tmp_path, Engine(1, shard=(1, 2)))
    missing = sorted(set(range(32)) - open_run(tmp_path).shards.present())
    command = (*SLURM, "--out", tmp_path, "--detach", "--jobs", 3, "--json")
    command += ("--set", "cluster.partition=closed")  # where jobs wait for ever
    first = cli(*command).json
    assert (first["done"], list(first["jobs"].values())) == (16, ["PENDING"] * 3)
    assert cli(*command).json["jobs"] == first["jobs"]
    assert len(cli(*command, "--histories", 34).json["jobs"]) == 5
    assert submitted(tmp_path) == [missing, [32, 33]]
    assert "Slurm jobs: 5 pending" in cli("status", tmp_path).out
    slurm("scancel", *queued(open_run(tmp_path)))


def test_after_scancel_the_resumed_run_equals_the_uninterrupted_one(tmp_path):
    # submitit ignores SIGTERM, so the job must outlast Slurm's grace time on any machine.
    study = revise(tiny(), {"histories": 10_000, "cluster.jobs": 1})

    def cancel(done, total):
        if done and (jobs := queued(open_run(tmp_path))):
            slurm("scancel", *jobs)

    with pytest.raises(FemvoiError, match=r"lives missing.*same command"):
        run(study, out=tmp_path, executor="slurm", progress=cancel)
    kept = snapshot(tmp_path / "shards")
    assert kept
    study = revise(study, {"histories": max(open_run(tmp_path).shards.present()) + 50})
    assert run(study, out=tmp_path, executor="slurm", workers=2) == run(study, workers=1)
    assert len(submitted(tmp_path)[1]) == study.histories - len(kept)
    assert kept.items() <= snapshot(tmp_path / "shards").items()


def test_a_job_that_is_warned_of_its_end_requeues_itself_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setenv("SBATCH_NO_REQUEUE", "1")
    study = revise(tiny(), {"histories": 400, "cluster.jobs": 1})
    gather(study, tmp_path, Engine(executor="slurm", wait=False))
    (job,) = queued(open_run(tmp_path))
    assert " Requeue=1 " in slurm("scontrol", "show", "job", job)
    until(lambda: stored(tmp_path))
    slurm("scancel", "--signal=USR2", job)
    until(lambda: queued(open_run(tmp_path))[job].state == "PENDING", 60)
    kept = snapshot(tmp_path / "shards")
    assert len(kept) < 400
    assert_same(gather(study, tmp_path, Engine(executor="slurm"))[:32])
    assert len(submitted(tmp_path)) == 1
    assert kept.items() <= snapshot(tmp_path / "shards").items()


def test_refusals_give_their_reason(tmp_path):
    with pytest.raises(InputError, match=r"(?s)Slurm refused.*nvalid partition"):
        gather(tiny(), tmp_path, Engine(executor="slurm", cluster=Cluster(partition="typo")))
    with pytest.raises(InputError, match="patterns"):
        gather(tiny(), tmp_path / "100%j", Engine(executor="slurm"))


def test_a_site_that_refuses_mem(cli, tmp_path, monkeypatch):
    site = ("--partition", "percpu", "--set", 'cluster.options=["--hold"]')
    refused = cli(*SLURM, "--out", tmp_path / "a", *site)
    assert refused.code == 2
    assert "--mem is not allowed" in refused.err and "--memory none" in refused.err
    assert "MinMemoryNode=0 " in asked(cli, tmp_path / "a", *site, "--memory", "none")
    per_cpu = ("--set", "cluster.memory_per_cpu=700M")
    assert "MinMemoryCPU=700M" in asked(cli, tmp_path / "b", *site, *per_cpu)
    monkeypatch.setenv("SBATCH_MEM_PER_CPU", "600M")
    assert "MinMemoryCPU=600M" in asked(cli, tmp_path / "c", *site)
    assert "MinMemoryNode=1G" in asked(cli, tmp_path / "d", *site[2:], *per_cpu, "--memory", "1G")


def test_further_options_arrive_as_text(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = r"""it's "a" \n $(touch ran) `touch ran`; #1 --mem=9G\ end"""
    options = json.dumps([f"--comment={text}", "--hold", "--nice=7"])
    described = asked(cli, "run", "--set", f"cluster.options={options}")
    assert f"Comment={text} \n" in described
    assert all(word in described for word in ("Nice=7", "Reason=JobHeld", "MinMemoryNode=2G"))
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_variables_fill_in_but_do_not_override(cli, tmp_path, monkeypatch):
    variables = {"JOB_NAME": "mine", "ARRAY_INX": "0-7", "WAIT": "1", "TIMELIMIT": "3"}
    variables |= {"OUTPUT": tmp_path / "log", "PARTITION": "main", "ACCOUNT": "theirs"}
    for name, value in variables.items():
        monkeypatch.setenv(f"SBATCH_{name}", str(value))
    described = asked(cli, tmp_path / "run", "--partition", "closed")
    wanted = ("JobName=femvoi-", "Partition=closed", "TimeLimit=01:00:00", "Account=theirs")
    assert all(word in described for word in (*wanted, f"StdOut={tmp_path}/run/slurm/"))
    assert "ArrayTaskId" not in described


def test_a_job_that_cannot_start_says_why(cli, tmp_path, caplog):
    def give_up(*_):
        if "PartitionTimeLimit" in caplog.text:
            raise KeyboardInterrupt
        assert time.monotonic() < deadline

    deadline, study = time.monotonic() + 30, revise(tiny(), {"cluster.partition": "short"})
    with pytest.raises(KeyboardInterrupt):
        run(study, out=tmp_path, executor="slurm", histories=2, progress=give_up)
    assert caplog.text.count("perhaps for good: PartitionTimeLimit") == 1
    assert "2 pending (PartitionTimeLimit)" in cli("status", tmp_path).out
    assert set(cli("status", tmp_path, "--json").json["reasons"].values()) == {"PartitionTimeLimit"}
    slurm(*caplog.messages[-1].rpartition("To end them: ")[2].split())
    assert not queued(open_run(tmp_path))
