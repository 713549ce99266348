"""What the tests of runs share: a tiny study, its uninterrupted answer, and real processes."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import astuple, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from femvoi import run
from femvoi.chain import full_life
from femvoi.runs.store.shards import StoredBatch
from femvoi.study.load import load_study, revise

TINY = Path(__file__).with_name("tiny.toml")
FEMVOI = (sys.executable, "-m", "femvoi")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
SHOCKS = {"rate": 0.1, "size": {"distribution": "lognormal", "mean": 3, "cv": 0.3}}
BLURRED = {
    "estimator": "two-level",
    "quick_histories": 1024,
    "discrepancy": {"bias": 0.1, "drift": 0.03, "scatter": 0.04, "correlation": 0.5},
    "inspections": [{"interval": 2, "alarm": 1e-4, "cv": 0.5, "cost": 20}],
}
WORLDS = {
    "plain": {},
    "renewed and capped": {"policy": {"after_repair": "new", "least_beta": 3.2}, "age": 1.5},
    "floods": {
        "damage.1.shocks": SHOCKS | {"observed": True},
        "inspections.1.after_shock": True,
        "quick_histories": 256,
    },
}


@cache
def tiny():
    return load_study(TINY)


def blurred(changes=()):
    """Unlike its model, and inspected."""
    return revise(tiny(), BLURRED | dict(changes))


def settings_of(changes):
    """As flags of the command."""
    inline = {
        key: re.sub(r'"(\w+)":', r"\1 =", json.dumps(value)) for key, value in changes.items()
    }
    return [f"--set={key}={value}" for key, value in inline.items()]


@cache
def reference():
    """From one process, with no folder and no interruption."""
    result = run(tiny(), workers=1)
    assert all(row.voi > 3 * row.voi_se > 0 for row in result.layouts[:2])  # not all zeros
    return result


def assert_same(histories, others=None):
    """Bit for bit; by default, as the reference."""
    others = reference().lives if others is None else others
    np.testing.assert_equal(list(map(_kept, histories)), list(map(_kept, others)))


def _kept(life):
    """All but the identified damping, which nothing reads and no run stores."""
    modes = {k: replace(own, damping=None) for k, own in life.modes.items()}
    return astuple(replace(life, modes=modes, renewed=None)), life.renewed and _kept(life.renewed)


def assert_finishes(out):
    """Resuming gives the reference, and rewrites no history that was stored."""
    before = snapshot(out / "shards")
    result = run(tiny(), out=out, workers=1)
    assert result == reference()
    assert_same(result.lives)
    assert before.items() <= snapshot(out / "shards").items()


def spy_on_lives(monkeypatch):
    """The indices of the full lives whose records this process simulates from now on."""
    recorded, indices = full_life.recorded, []
    monkeypatch.setattr(
        full_life, "recorded", lambda m, i, *a: indices.append(i) or recorded(m, i, *a)
    )
    return indices


def spy_on_batches(monkeypatch):
    """The names of the batches of quick lives that this process stores from now on."""
    write, names = StoredBatch.write, []
    monkeypatch.setattr(StoredBatch, "write", lambda b, own: names.append(b.name) or write(b, own))
    return names


def snapshot(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {
        path: (path.stat().st_ino, path.stat().st_mtime_ns, path.read_bytes()) for path in files
    }


def stored(out):
    return len(list(out.glob("shards/*.h5")))


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


@contextmanager
def started(*command, **options):
    """A command in a process group of its own, as a terminal starts it."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell's background job inherits an ignored Ctrl-C; a handler is reset to the default.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(
        list(map(str, command)), text=True, start_new_session=True, **pipes, **options
    )
    signal.signal(signal.SIGINT, usual)
    with process:
        try:
            yield process
        finally:
            if members(process):
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def members(process):
    """The living processes of a started command."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, group = path.read_text().rpartition(")")[2].split()[:3]
            if int(group) == process.pid and state != "Z":
                found.append(int(path.parent.name))
    return found


def bound_by_permissions():
    """The start of a command line that makes even root respect a folder's mode."""
    if os.geteuid():
        return ()
    prefix = ("setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override")
    if not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("root can write anywhere")
    return prefix
