"""Time and memory at ten times the sizes: `python -m benchmarks.scaling`, on Linux.

Each run has a new process and one worker. Its CPU time leaves out imports and compiling.
"""

import resource
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from femvoi import load_study
from femvoi.runs.engines.engine import Engine
from femvoi.runs.gather import answer
from femvoi.runs.pilot import timed
from femvoi.runs.size import size_of

SCOUR = {"kind": "scour", "support": 2}
SCOUR |= {"A": {"distribution": "lognormal", "mean": 0.02, "cv": 0.5}}
SCOUR |= {"B": {"distribution": "normal", "mean": 2.0, "cv": 0.15}}
BASE = {
    **{"years": 12, "damage": [SCOUR], "costs.repair": 1e4, "layouts": [{"count": 4}]},
    **{"estimator": "two-level", "histories": 4, "quick_histories": 16384},
    **{"monitoring.duration": 20, "updating.method": "weights", "updating.samples": 1024},
}
CASES = {
    "ten times the quick lives": {"quick_histories": 163840},
    "ten times the layouts": {"layouts": [{"count": 4, "name": str(k)} for k in range(10)]},
    "100 repair costs": {"costs.repair": [1e3 * (1 + k) for k in range(100)]},
}


def measured(changes: dict[str, Any]) -> tuple[float, float, float]:
    """CPU seconds, and the peak and the announced memory in MB."""
    study = load_study("scour", BASE | changes)
    with warnings.catch_warnings(action="ignore"):
        _, seconds = timed(lambda: answer(study, engine=Engine(1)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return seconds, peak, size_of(study).memory(1) / 1e6


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measured, {"quick_histories": 64}).result()  # compiling takes memory too
        base = pool.submit(measured, {}).result()
        print(f"base: {base[0]:.1f} s, {base[1]:.0f} MB, {base[2]:.0f} MB announced", flush=True)
        for name, changes in CASES.items():
            seconds, peak, said = pool.submit(measured, changes).result()
            print(
                f"{name}: {seconds / base[0]:.1f} times the time, {peak / base[1]:.2f} times the"
                f" memory ({peak:.0f} MB, {said:.0f} MB announced)",
                flush=True,
            )


if __name__ == "__main__":
    main()
