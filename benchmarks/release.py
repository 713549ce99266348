"""Speed against the release 1e844e8, as ratios within one run: `python -m benchmarks.release`.

Both sides get the release's study files, as whole commands in new processes with warm caches. Each
line gives the ratio by the clock, which needs an idle machine, and that of the CPU times.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tarfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

ROOT, RELEASE = Path(__file__).resolve().parents[1], "1e844e8"
FOLDER = ROOT / "runs" / "release"
TINY = ("--histories", 2, "--set", "quick_histories=64", "--set", "monitoring.duration=20")
FLOOD_LIVES = ((64, 160), (512, 2560))  # of the release and of today: some seconds of each


@dataclass(frozen=True)
class Timed:
    """A command's seconds by the clock and on all CPUs, and its JSON."""

    seconds: np.ndarray
    result: Any


def sides() -> tuple[Path, Path]:
    """The release's source, which is taken from git's history, and today's."""
    old = FOLDER / RELEASE
    if not old.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        subprocess.run(["git", "archive", "-o", f"{old}.tar", RELEASE], cwd=ROOT, check=True)
        with tarfile.open(f"{old}.tar") as archive:
            archive.extractall(old, filter="data")
    return old, ROOT


def study(name: str) -> Path:
    return sides()[0] / "experiments" / f"{name}.toml"


def femvoi(source: Path, *words: object) -> Timed:
    def now() -> np.ndarray:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    command, started = [sys.executable, "-m", "femvoi", *map(str, words), "--json"], now()
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True)
    return Timed(now() - started, json.loads(done.stdout))


def new_folder() -> Path:
    return FOLDER / str(time.time_ns())


def show(work: str, seconds: Sequence[np.ndarray]) -> None:
    (old, _), (new, _), (clock, cpu) = *seconds, seconds[0] / seconds[1]
    print(f"{work}: {old:.3g} s, now {new:.3g} s: {clock:.1f} times as fast; by CPU {cpu:.1f}")


def errors(runs: Sequence[Timed]) -> None:
    """Over the rows that both sides have."""
    key = ("layout", "inspections", "repair_cost", "policy")
    old, new = (
        {tuple(row[k] for k in key): row["voi_se"] for row in run.result["strategies"]}
        for run in runs
    )
    ratios = [new[row] / error for row, error in old.items() if error and new.get(row)]
    low, median, high = np.quantile(ratios, [0, 0.5, 1])
    print(f"  Today's errors are {median:.2f} times the release's, from {low:.2f} to {high:.2f}")


def run() -> None:
    """`run` on `field`, and then `report` on that folder."""
    folders = {source: new_folder() for source in sides()}
    for source in folders:
        femvoi(source, "run", study("field"), *TINY)
    runs = [femvoi(source, "run", study("field"), "--out", out) for source, out in folders.items()]
    show("run field", [one.seconds for one in runs])
    errors(runs)
    for work, flags in (
        ("report, with other costs", ("--set", "costs.repair=[8e4,4e4,2e4]")),
        ("report", ()),
    ):
        show(work, [femvoi(s, "report", out, *flags).seconds for s, out in folders.items()])


def floods() -> None:
    """The difference between two runs that differ in their number of quick lives alone."""
    each = []
    for source, (few, many) in zip(sides(), FLOOD_LIVES, strict=True):
        words = "run", study("floods"), *TINY, "--workers", 1, "--set"
        _, small, large = (femvoi(source, *words, f"quick_histories={n}") for n in (64, few, many))
        each.append((large.seconds - small.seconds) / (many - few))
    show("One quick life of floods", each)


def place() -> None:
    """Give the part `run` first, which warms the caches."""
    words = "place", study("field"), "--sensors", 4, "--out"
    show("place field", [femvoi(source, *words, new_folder()).seconds for source in sides()])


def main() -> None:
    parts = {part.__name__: part for part in (run, floods, place)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
