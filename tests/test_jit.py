import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import numba
import pytest
from numba.core import caching, cpu

from femvoi import jit
from tests.runs.tiny import on_linux, started

KERNELS = """
from femvoi.jit import kernel

@kernel
def double(x):
    return x + x
"""
JOB = """
import sys
from kernels import double
print("ready", flush=True)
input()
for text in sys.argv[1:]:
    assert repr(double(eval(text))) == repr(2 * eval(text))
print(sum(double.stats.cache_misses.values()))
"""


def compilations(folder, *jobs):
    """How many signatures the jobs compiled between them, and what they said."""
    env = os.environ | {"FEMVOI_CACHE": str(folder / "cache")}
    with ExitStack() as stack:
        command = (sys.executable, "-c", JOB)
        running = [stack.enter_context(started(*command, *j, env=env, cwd=folder)) for j in jobs]
        for process in running:
            process.stdout.readline()
        for process in running:
            print(file=process.stdin, flush=True)
        outs, errs = zip(*(process.communicate() for process in running), strict=True)
    assert not any(process.returncode for process in running), errs
    return sum(map(int, outs)), "".join(errs)


@on_linux
@pytest.mark.slow
def test_jobs_that_start_together_compile_each_signature_once(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    count, said = compilations(tmp_path, ("3", "0.5"), ("0.5", "2j"), ("2j", "3"))
    assert (count, said.count("Compiling kernels")) == (3, 1)

    truncated, flipped, _ = tmp_path.rglob("*.nbc")
    truncated.write_bytes(truncated.read_bytes()[:1000])
    raw = bytearray(flipped.read_bytes())
    raw[len(raw) // 2] ^= 1
    flipped.write_bytes(raw)
    assert compilations(tmp_path, ("3", "0.5", "2j"))[0] == 2


HEAD = "from femvoi.jit import inline, kernel\n"
MODULES = {
    "plain": "STEP = 1",
    "inner": HEAD + "from plain import STEP\n@inline\ndef step(x): return x + STEP",
    "middle": HEAD + "from inner import step\n@kernel\ndef twice(x): return 2 * step(x)",
    "outer": HEAD + "import middle\n@kernel\ndef top(x): return middle.twice(x)",
    "apart": HEAD + "@kernel\ndef same(x): return x",
}
CALLS = """
from outer import top
from apart import same
print(top(1), same(1), len(top.stats.cache_misses), len(same.stats.cache_misses))
"""


def test_a_kernel_is_compiled_again_only_when_what_it_uses_has_changed(tmp_path):
    def run(folder):
        env = os.environ | {"FEMVOI_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", CALLS]
        return subprocess.check_output(command, cwd=folder, env=env, text=True).strip()

    (first := tmp_path / "first").mkdir()
    for name, source in MODULES.items():
        (first / f"{name}.py").write_text(source)
    assert run(first) == "4 1 1 1"
    moved = shutil.copytree(first, tmp_path / "moved", copy_function=shutil.copy)
    assert run(moved) == "4 1 0 0"
    (moved / "plain.py").write_text("STEP = 2")
    assert run(moved) == "6 1 1 0"
    (moved / "inner.py").write_text(MODULES["inner"].replace("x + STEP", "x - STEP"))
    assert run(moved) == "-2 1 1 0"


def without_a_cache_attribute(patch):
    njit = numba.njit

    def decorator(cache=False, **options):
        return (lambda function: object()) if cache else njit(**options)

    patch.setattr(numba, "njit", decorator)


def with_another_way_to_call_the_index(patch):
    patch.setattr(caching.Cache, "_load_overload", lambda self, *_: self._cache_file.fetch())
    patch.setattr(caching.Cache, "_save_overload", lambda self, *_: self._cache_file.save())


def without_a_private_module(patch):
    patch.setitem(sys.modules, "numba.core.compiler_lock", None)


def without_the_switch_for_reference_counting(patch):
    owner = next(base for base in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(base))
    patch.delattr(owner, "_nrt")


@pytest.mark.parametrize(
    "change",
    [
        without_a_cache_attribute,
        with_another_way_to_call_the_index,
        without_a_private_module,
        without_the_switch_for_reference_counting,
    ],
)
def test_a_numba_with_other_insides_costs_only_speed(change, monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_kernel_folder", lambda: tmp_path)
    change(monkeypatch)
    square = jit.inline(lambda x: x * x)
    compiled = jit.kernel(lambda x: square(x) + 1)
    assert compiled(3) == 10 and compiled.nopython_signatures
