import re
import time
import tracemalloc
from contextlib import nullcontext

import numba
import numpy as np
import pytest

from femvoi import InputError, run
from femvoi.chain.full_life import full_life
from femvoi.runs import pilot, size, sweep
from femvoi.runs.engines.engine import Engine
from femvoi.runs.gather import gather
from femvoi.study.build import model_of
from femvoi.study.load import revise
from tests.runs.tiny import TINY, assert_same, blurred, reference, spy_on_lives, stored, tiny


@pytest.fixture
def two_gigabytes(monkeypatch):
    monkeypatch.setattr(size, "memory_here", lambda: 2e9)


@pytest.mark.parametrize(
    ("changes", "workers", "remedy"),
    [
        ({"histories": 100_000, "years": 100}, 1, "lower histories or years"),
        ({"updating.samples": 2**21, "years": 100}, 1, "lower updating.samples"),
        ({"monitoring.records_a_year": 366, "years": 100}, 1, "lower monitoring.records_a_year"),
        ({}, 16, "lower workers from 16 to 4"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(two_gigabytes, tmp_path, changes, workers, remedy):
    with pytest.raises(InputError, match=f"this machine has 2.0 GB; {remedy}"):
        run(revise(tiny(), changes), workers=workers, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_sweep_is_refused_before_its_first_run(two_gigabytes, cli, tmp_path):
    flags = ("--set", "years=100", "--sweep", "histories=2,100000", "--workers", 1)
    outcome = cli("run", TINY, *flags, "--out", tmp_path)
    assert outcome.code == 2 and "lower histories" in outcome.err and not list(tmp_path.iterdir())


@pytest.fixture
def second_a_unit(monkeypatch):
    """Every timed piece of the pilot seems to take one second. Returns how many there were."""
    calls = []
    monkeypatch.setattr(pilot, "timed", lambda work: (calls.append(1), (work(), 1.0))[1])
    return calls


def test_a_short_run_is_not_announced_and_has_no_quick_pilot(caplog, monkeypatch):
    monkeypatch.setattr(pilot, "timed", lambda work: (work(), 0.03))
    monkeypatch.setattr(pilot, "quick_time", lambda *_: pytest.fail("a short run needs none"))
    (lives,) = size.announce("tiny", [size.task_of(blurred(), None)], Engine(1))
    assert not caplog.messages and len(lives) == 1


def test_long_work_is_announced_and_the_pilots_lives_serve_the_run(
    caplog, tmp_path, second_a_unit, monkeypatch
):
    expected, computed = reference().lives, spy_on_lives(monkeypatch)
    second_a_unit.clear()
    assert_same(gather(tiny(), tmp_path, Engine(1)), expected)
    assert re.fullmatch(
        r"tiny: about 30 s on 1 core, \d+ MB of memory and \S+ MB of disk\.", caplog.messages[-1]
    )
    assert computed == list(range(32)) and stored(tmp_path) == 32
    caplog.clear()
    gather(tiny(), tmp_path, Engine(1))
    assert not caplog.messages and len(second_a_unit) == 2


def test_the_time_counts_every_batch_and_the_temporary_disk_is_told(caplog, second_a_unit):
    size.announce("both", [size.task_of(blurred(), None)], Engine(1))
    assert "MB of temporary disk" in caplog.messages[-1]
    quick = size.task_of(blurred(), None).quick
    # The main batches have a pilot for their number of points. The exact lives go at their pace,
    # for one of the three strategies.
    units = (len(quick.main) + 1) * (1 + 1 / 8 / 3) + sum(map(len, quick.paired))
    assert pilot.quick_time(quick, reference().lives).lives == pytest.approx(units)


def test_a_sweep_announces_its_sum_and_counts_shared_lives_once(caplog, monkeypatch, second_a_unit):
    monkeypatch.setattr(sweep, "answer", lambda *_, **__: None)
    for swept in ({"seed": [1, 2, 3]}, {"costs.failure": [1e6, 1e7, 1e8]}):
        several = sweep.variants([str(TINY)], {"histories": 1200}, swept, None)
        next(sweep.answers(several, Engine(1), None, lambda _: nullcontext()))
    assert re.findall(r"about (\d+) minutes", caplog.text) == ["60", "20"]


def test_the_pilot_does_not_count_compiling():
    start = time.process_time()
    total, seconds = pilot.timed(lambda: numba.njit(lambda x: np.sum(x * x))(np.ones(3)))
    assert total == 3 and seconds < (time.process_time() - start) / 2


def test_the_estimates_are_near_what_is_measured(tmp_path):
    run(study := blurred({"histories": 8}), out=tmp_path, workers=1)
    full, quick = (
        sum(path.stat().st_size for path in tmp_path.glob(files))
        for files in ("shards/*", "quick/*/*")
    )
    said = size.size_of(study)
    assert full / 2 < said.full_disk - 2e6 < 2 * full  # less the report and table
    assert quick / 2 < said.quick_disk < 2 * quick

    study = revise(tiny(), {"monitoring.duration": 1000.0, "years": 2})
    full_life(model := model_of(study), 0)
    tracemalloc.start()
    full_life(model, 1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak / 2 < size.size_of(study).each["monitoring.duration"] < 2 * peak


def test_a_placement_is_refused_before_its_search(monkeypatch, cli):
    monkeypatch.setattr(size, "memory_here", lambda: 3.3e8)
    outcome = cli("place", TINY, "--sensors", 3, "--workers", 1)
    assert outcome.code == 2 and "needs about" in outcome.err and "round" not in outcome.err
