"""Real processes: the same numbers from any engine, whatever happens to it."""

import os
import random
import shutil
import signal
import sys
import time
from contextlib import ExitStack
from functools import partial
from multiprocessing import active_children
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import femvoi
from femvoi import run
from femvoi.errors import FemvoiError, FemvoiWarning
from femvoi.modal import ssi
from femvoi.places import cache_folder, shipped
from femvoi.report.json import to_json
from femvoi.runs.engines import local
from femvoi.runs.engines.engine import Engine, part_of
from femvoi.runs.gather import gather
from femvoi.study.load import revise
from tests.runs.tiny import (
    FEMVOI,
    TINY,
    assert_finishes,
    assert_same,
    bound_by_permissions,
    members,
    on_linux,
    reference,
    snapshot,
    started,
    stored,
    tiny,
    until,
)

pytestmark = on_linux


def workers():
    return {child.pid for child in active_children() if child.name.startswith("Loky")}


def test_two_workers_equal_one_and_serve_the_next_study_too(tmp_path):
    result = run(tiny(), workers=2)
    assert result == reference()
    assert_same(result.lives)
    first = workers()
    other = run(tiny(), seed=2, histories=4, workers=2, out=tmp_path)
    assert len(first) == 2 and workers() == first
    assert_same(other.lives, run(tiny(), seed=2, histories=4, workers=1).lives)
    with pytest.raises(AssertionError):
        assert_same(other.lives, reference().lives[:4])


def test_any_job_runs_in_the_workers_on_one_thread():
    def job(values, index, model):
        threads = {library["num_threads"] for library in threadpool_info()}
        return values[index], model.years, threads, os.getpid() == parent

    parent = os.getpid()
    for count in (1, 2):
        tasks = [local.Task(tiny(), partial(job, np.arange(9) ** 2, k)) for k in (7, 2, 5)]
        expected = {place: (k**2, 6, {1}, count == 1) for place, k in enumerate((7, 2, 5))}
        assert dict(local.in_parallel(tasks, count)) == expected


@pytest.mark.slow
def test_a_killed_worker_is_replaced(tmp_path):
    def kill_one(done, total):
        if done == 5:
            os.kill(min(workers()), signal.SIGKILL)

    with pytest.warns(FemvoiWarning, match="a worker died"):
        result = run(tiny(), workers=2, out=tmp_path, progress=kill_one)
    assert result == reference()
    assert_same(result.lives)


def test_workers_that_always_die_end_the_run_with_a_reason():
    def kill_all(*_):
        raise local.loky.BrokenProcessPool

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local, "in_pool", kill_all)
        with pytest.warns(FemvoiWarning), pytest.raises(FemvoiError, match="fewer workers"):
            run(tiny(), workers=2)


def test_three_shards_in_any_order(tmp_path):
    results = [run(tiny(), out=tmp_path, shard=(part, 3), workers=1) for part in (3, 1, 2)]
    assert [result.complete for result in results] == [False, False, True]
    assert 10 <= results[0].histories <= 11
    assert results[-1] == reference()
    assert_same(results[-1].lives)


@pytest.mark.parametrize("parts", [2, 3, 4, 8])
def test_each_shard_spreads_over_the_ranks(parts):
    """Index modulo 4 decides a history's quarter of the ranks. Plain turns miss quarters."""
    indices = np.arange(256)
    hands = np.array([part_of(index, parts) for index in indices])
    assert np.ptp(np.bincount(hands)) <= 1
    for hand in range(parts):
        quarters = np.bincount(indices[hands == hand] % 4, minlength=4)
        assert quarters.min() >= 0.7 * quarters.mean()


@pytest.mark.slow
def test_sigkill_at_random_moments(tmp_path):
    reference()
    rng = random.Random(4)
    for count, moment in (
        (1, lambda: (tmp_path / "run.json").exists()),
        (1, lambda: stored(tmp_path) >= 2),
        (2, lambda: stored(tmp_path) >= 12),
    ):
        with started(*FEMVOI, "run", TINY, "--out", tmp_path, "--workers", count) as process:
            until(lambda: moment() or process.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.03))
            process.kill()
            assert process.wait() == -signal.SIGKILL
            until(lambda: not members(process), 30)  # workers do not outlive their parent
    assert stored(tmp_path) >= 12
    assert_finishes(tmp_path)


@pytest.mark.slow
def test_ctrl_c_leaves_no_process_and_says_how_to_go_on(tmp_path):
    reference()
    command = (*FEMVOI, "run", TINY, "--out", tmp_path, "--workers", 2, "--histories", 5000)
    with started(*command) as process:
        until(lambda: stored(tmp_path) >= 3 or process.poll() is not None)
        assert len(members(process)) >= 3
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
        until(lambda: not members(process), 5)
    assert (process.returncode, out) == (130, "")
    assert "the same command again" in err and str(tmp_path) in err
    assert "Traceback" not in err and "Warning" not in err
    assert_finishes(tmp_path)


STARTING = """
import os, signal, sys, time
from femvoi.runs.engines.pool import interrupts_held, standing_pool

try:
    with standing_pool(2, 2) as pool:
        with interrupts_held():
            pool.submit(time.sleep, 0)
            for _ in range(10):  # the workers are still importing
                os.killpg(0, signal.SIGINT)
                time.sleep(0.03)
            print("held")
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_ctrl_c_while_the_first_workers_start_is_quiet():
    with started(sys.executable, "-c", STARTING) as process:
        assert (*process.communicate(), process.returncode) == ("held\n", "", 130)
        until(lambda: not members(process), 5)


LAGGING = """
import threading, time
from joblib.externals.loky.backend import queues, resource_tracker
from femvoi.runs.engines.pool import in_pool

def slowly(*semaphore):
    time.sleep(0.2 * threading.current_thread().daemon)
    unregister(*semaphore)

feed, unregister = queues.Queue._feed, resource_tracker.unregister
queues.Queue._feed = lambda *held: (feed(*held), time.sleep(0.05))
resource_tracker.unregister = slowly
results = in_pool(abs, range(50), 2)
next(results)
results.close()
time.sleep(0.1)
"""


def test_an_exit_soon_after_a_stop_is_quiet_though_lokys_thread_lags():
    with started(sys.executable, "-c", LAGGING) as process:
        assert (*process.communicate(), process.returncode) == ("", "", 0)


JOB = """
import sys
import femvoi.surrogate.cache as cache
from femvoi.study.load import load_study
from femvoi import run

build = cache.build
cache.build = lambda recipe: print("built") or build(recipe)
study = load_study(sys.argv[1], {"structure.mesh": [50, 2], "histories": 12})
print("ready", flush=True)
input()
print(run(study, out=sys.argv[2], workers=1))
"""


@pytest.mark.slow
def test_commands_that_start_together_share_one_folder_and_build_one_surrogate(tmp_path):
    expected = run(revise(tiny(), {"structure.mesh": [50, 2], "histories": 12}), workers=1)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "kernels").symlink_to(cache_folder("kernels"))
    env = os.environ | {"FEMVOI_CACHE": str(tmp_path / "cache")}
    command = (sys.executable, "-c", JOB, TINY, tmp_path / "run")
    with ExitStack() as stack:
        jobs = [stack.enter_context(started(*command, env=env)) for _ in range(2)]
        assert [job.stdout.readline() for job in jobs] == ["ready\n"] * 2
        for job in jobs:
            print(file=job.stdin, flush=True)
        outs, errs = zip(*(job.communicate() for job in jobs), strict=True)
    assert [out.splitlines()[-1] for out in outs] == [str(expected)] * 2, errs
    assert "".join(outs).count("built") == 1
    assert "Building this structure's surrogate" in "".join(errs)


@pytest.mark.slow
def test_a_script_from_a_read_only_install_with_no_home(tmp_path):
    """It comes on standard input, has no `__main__` guard, and must compile every kernel."""
    site, scratch = tmp_path / "site", tmp_path / "scratch"
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(femvoi.__file__).parent, site / "femvoi", ignore=unwanted)
    shutil.copytree(shipped("surrogates"), site / "surrogates")
    scratch.mkdir()
    for path in (site, *site.rglob("*")):
        path.chmod(0o555)
    before = snapshot(site)
    script = f"""
import femvoi
from femvoi.report.json import to_json
assert femvoi.__file__.startswith({str(site)!r})
print(to_json(femvoi.run(femvoi.load_study({str(TINY)!r}), workers=2)))
"""
    env = {key: os.environ[key] for key in os.environ if not key.startswith(("XDG_", "FEMVOI_"))}
    env |= {"HOME": str(site), "TMPDIR": str(scratch)}
    with started(*bound_by_permissions(), sys.executable, "-", env=env, cwd=site) as process:
        out, err = process.communicate(script)
    assert out.strip() == to_json(reference()), err
    assert err.count("Compiling kernels") == 1 and len(err.splitlines()) == 1
    assert snapshot(site) == before and not list(scratch.iterdir())


def test_it_keeps_to_the_cpus_that_it_was_given(monkeypatch):
    for name in local._GRANTS:
        monkeypatch.delenv(name, raising=False)
    mask = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(mask)})
        assert local.allowed_cpus() == 1
    finally:
        os.sched_setaffinity(0, mask)
    monkeypatch.setattr(local.loky, "cpu_count", lambda: 64)
    assert local.allowed_cpus() == 64
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setattr(local, "in_pool", lambda *_: pytest.fail("one CPU needs no pool"))
    assert_same(gather(revise(tiny(), {"histories": 3})), reference().lives[:3])


def test_one_record_that_cannot_be_identified_counts_as_missing(monkeypatch):
    assert reference().missing_records == 0
    identify, calls = ssi.identify_modes, iter(range(1000))
    monkeypatch.setattr(
        ssi,
        "identify_modes",
        lambda signals, *rest: identify(signals * (np.nan if next(calls) == 8 else 1), *rest),
    )
    result = run(tiny(), histories=8, workers=1)
    assert (result.complete, result.missing_records) == (True, 1)
    assert np.isnan(result.lives[1].modes[0].frequencies[2]).all()
    assert all(np.isfinite(row.voi) for row in result.layouts)


def test_progress_counts_what_was_stored(tmp_path):
    calls = []
    gather(revise(tiny(), {"histories": 2}), tmp_path, Engine(1))
    gather(revise(tiny(), {"histories": 4}), tmp_path, Engine(1), lambda *call: calls.append(call))
    assert calls == [(2, 4), (3, 4), (4, 4)]
