"""The run folder: what it keeps, what it refuses, and what it notices."""

import json
import os
import resource
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from femvoi import run
from femvoi.errors import FemvoiWarning, InputError
from femvoi.files.atomic import write_atomically
from femvoi.runs.gather import gather
from femvoi.runs.store.folder import open_run, own_table
from femvoi.runs.stored import result_of, status_of
from femvoi.runs.valuation import value
from femvoi.study.load import revise
from femvoi.study.model import surrogate_of
from femvoi.surrogate import cache, store
from tests.runs.tiny import (
    FEMVOI,
    TINY,
    assert_finishes,
    assert_same,
    bound_by_permissions,
    reference,
    snapshot,
    spy_on_lives,
    started,
    stored,
    tiny,
)

SAMPLE = Path(__file__).with_name("run-format-1")


@pytest.fixture
def out(tmp_path):
    """A finished run."""
    gather(tiny(), tmp_path / "run", known=reference().lives)
    return tmp_path / "run"


@pytest.fixture
def computed(monkeypatch):
    """The indices of the histories that this process simulates from now on."""
    reference()
    return spy_on_lives(monkeypatch)


def test_more_histories_extend_a_run_and_fewer_keep_it(tmp_path, computed):
    few = run(tiny(), histories=20, out=tmp_path, workers=1)
    assert_finishes(tmp_path)
    assert run(tiny(), histories=20, out=tmp_path, workers=1) == few
    assert computed == list(range(32))
    assert result_of(open_run(tmp_path), {}) == reference()


def test_other_costs_need_no_record(out, computed):
    changes = {
        **{"name": "dearer", "layouts.1.name": "all", "cluster.time": 5},
        **{"costs.repair": 3e3, "costs.discount_rate": 0.05, "policy.hazard_cap": 1e-3},
    }
    expected = value(revise(tiny(), changes), reference().lives)
    assert expected.layouts[0].voi != reference().layouts[0].voi
    assert result_of(open_run(out), changes) == expected
    assert run(revise(tiny(), changes), out=out, workers=1) == expected
    assert not computed
    with pytest.raises(InputError, match=r"load\.scale: the stored lives depend"):
        result_of(open_run(out), {"load.scale": 0.06})


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 2, "years": 5},
        {"damage.1.A.mean": 0.11, "layouts.1.count": 9},
        {"monitoring.noise": 0.03, "updating.error": 0.03, "load.scale": 0.06},
        {"structure.height": 0.61, "estimator": "crude", "surrogate.eigenvalues": "nearest"},
    ],
)
def test_another_study_is_refused_with_the_keys_that_differ(out, changes):
    before = snapshot(out)
    with pytest.raises(InputError, match="another study") as refusal:
        run(revise(tiny(), changes), out=out)
    assert {line.split(":")[0].strip() for line in str(refusal.value).splitlines()[1:]} == {
        *changes
    }
    assert snapshot(out) == before


@pytest.mark.parametrize(
    ("name", "text"), [("thesis.txt", "mine"), ("run.json", '{"a": 1}'), ("run.json", "[1")]
)
def test_a_folder_that_is_no_run_is_left_alone(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    for target in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match=r"left alone|cannot be a run"):
            run(tiny(), out=target)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_the_first_writer_stands(tmp_path):
    for content in (b"first", b"second"):
        write_atomically(tmp_path / "claim", content, replace=False)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]


def test_an_edited_or_newer_manifest_is_refused(out):
    text = (out / "run.json").read_text()
    for old, new, cause in (
        ('"noise": 0.02', '"noise": 0.05', "was edited"),
        ('"format_version": 2', '"format_version": 3', "upgrade femvoi"),
    ):
        (out / "run.json").write_text(text.replace(old, new, 1))
        with pytest.raises(InputError, match=cause):
            open_run(out)


def test_going_on_with_another_version_warns(out):
    manifest = json.loads((out / "run.json").read_text())
    manifest["versions"]["femvoi"] = "0.0.1"
    (out / "run.json").write_text(json.dumps(manifest))
    with pytest.warns(FemvoiWarning, match=r"begun by femvoi 0\.0\.1"):
        run(tiny(), histories=33, out=out)


def test_damaged_files_are_named_and_made_again(out, tmp_path, computed):
    shards = sorted(out.glob("shards/*.h5"))
    os.truncate(shards[0], shards[0].stat().st_size // 2)
    os.truncate(shards[1], 0)
    with h5py.File(shards[2], "r+") as file:  # whole HDF5, but another number
        file["parameters"][0] *= 2
    shutil.copy(shards[9], shards[3])
    run(tiny(), seed=2, histories=5, workers=1, out=tmp_path / "other")
    shutil.copy(tmp_path / "other" / "shards" / shards[4].name, shards[4])
    for path in (shards[5], out / "surrogate.h5"):
        raw = bytearray(path.read_bytes())
        raw[100] ^= 1
        path.write_bytes(raw)
    names = ["surrogate.h5", *(path.name for path in shards[:6])]

    status = status_of(open_run(out))
    assert (status.done, status.missing) == (26, ((0, 5),))
    assert [Path(fault.split(": ")[0]).name for fault in status.damaged] == names
    computed.clear()
    with pytest.warns(FemvoiWarning, match="again") as caught:
        assert run(tiny(), out=out, workers=1) == reference()
    assert [Path(str(warning.message).split(": ")[0]).name for warning in caught] == names
    assert computed == list(range(6))
    assert status_of(open_run(out)).damaged == ()


def test_a_report_leaves_a_damaged_history_out_and_says_so(out):
    os.truncate(out / "shards" / "000007.h5", 100)
    with pytest.warns(FemvoiWarning, match="000007.h5"):
        result = result_of(open_run(out), {})
    assert (result.histories, result.complete) == (31, False)


def test_a_full_disk_keeps_what_was_stored(out):
    """The system refuses the bytes in mid-write, here by a limit on the size of files."""
    (out / "shards" / "000030.h5").unlink()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
        with pytest.raises(InputError, match=r"000030\.h5: cannot be written"):
            run(tiny(), out=out)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(list((out / "shards").iterdir())) == 31
    assert_finishes(out)


def test_an_unwritable_folder_gives_a_clear_error(out):
    (out / "shards" / "000030.h5").unlink()
    (out / "shards").chmod(0o555)
    with started(*bound_by_permissions(), *FEMVOI, "run", TINY, "--out", out) as process:
        err = process.communicate()[1]
    (out / "shards").chmod(0o755)
    assert process.returncode == 2 and "Traceback" not in err
    assert "000030.h5: cannot be written: Permission denied" in err
    assert stored(out) == 31


def test_what_a_killed_writer_left_is_removed_once_it_is_old(out):
    old, fresh = (out / "shards" / f".000001.h5.{digit * 32}.tmp" for digit in "01")
    for path in (old, fresh):
        path.touch()
    os.utime(old, (0, 0))
    assert_finishes(out)
    assert (old.exists(), fresh.exists()) == (False, True)


def test_a_users_table_counts_by_content_and_may_go(tmp_path):
    table, capacity = tmp_path / "model.h5", tmp_path / "capacity.csv"
    store.save(surrogate_of(tiny()), table, "built")
    capacity.write_text("D1,capacity\n0,1\n10,0.7\n1e6,0.2\n")
    changes = {"histories": 4, "structure.table": table, "capacity": {"table": capacity}}
    result = run(revise(tiny(), changes), out=tmp_path / "run", workers=1)
    assert_same(result.lives, run(revise(tiny(), changes), workers=1).lives)

    changes["structure.table"] = table.rename(tmp_path / "moved.h5")
    capacity.write_bytes(capacity.read_bytes().replace(b"\n", b"\r\n"))
    assert run(revise(tiny(), changes), out=tmp_path / "run") == result
    capacity.write_text("D1,capacity\n0,1\n10,0.6\n1e6,0.2\n")
    with pytest.raises(InputError, match=r"capacity\.table: "):
        run(revise(tiny(), changes), out=tmp_path / "run")

    for path in (changes["structure.table"], capacity):
        path.unlink()
    moved = open_run((tmp_path / "run").rename(tmp_path / "elsewhere"))
    assert result_of(moved, {"costs.failure": 1e7}) == result


def test_h5py_alone_reads_a_shard(out):
    history = reference().lives[5]
    with h5py.File(out / "shards" / "000005.h5", "r") as file:
        assert dict(file.attrs) == {
            "index": 5,
            "weight": history.path.weights[0],
            "rank": history.rank,
            "conditions": "",
        }
        np.testing.assert_array_equal(file["parameters"], history.path.parameters[0])
        np.testing.assert_array_equal(
            file["layouts/1/forecast"], history.tracks[0].beliefs.forecast
        )


def test_the_sample_of_format_1_opens_whole_with_no_surrogate_built(monkeypatch):
    monkeypatch.setattr(cache, "_found_or_built", lambda _: pytest.fail("the run has its table"))
    sample = open_run(SAMPLE)
    status, result = status_of(sample), result_of(sample, {})
    assert (status.done, status.total, status.damaged) == (3, 3, ())
    assert result.complete and all(np.isfinite(row.voi) for row in result.layouts)
    for history in result.lives:
        track, modes = history.tracks[0], history.modes[0]
        arrays = modes.frequencies, modes.shapes, track.mean, track.sd, track.effective
        assert [array.shape for array in arrays] == [(6, 2), (6, 2, 4), (6, 2), (6, 2), (6,)]
        assert track.beliefs.hazards.shape == (1, 6)
    with own_table(sample):
        assert len(surrogate_of(sample.study).modal.positions) == 26
