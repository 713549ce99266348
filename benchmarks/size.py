"""The announced time of a run against its CPU time, on one core: `python -m benchmarks.size`."""

import math
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from femvoi import load_study
from femvoi.runs import size
from femvoi.runs.engines.engine import Engine
from femvoi.runs.gather import answer
from femvoi.runs.pilot import timed

SMALL = {"histories": 6, "monitoring.duration": 30, "quick_histories": 512}
STUDIES = {"girder": {}, "corrosion": {"histories": 16}, "floods": {"quick_histories": 128}}


def compare(preset: str, changes: dict[str, int]) -> None:
    study, engine = load_study(preset, SMALL | changes), Engine(1)
    tasks = [size.task_of(study, None)]
    with patch.object(size, "_LONG", 0.0):  # as if the run were long enough for a whole pilot
        (said, _), pilot = timed(lambda: size.seconds_of(tasks, engine))
    with patch.object(size, "_LONG", math.inf):
        _, taken = timed(lambda: answer(study, engine=engine))
    print(
        f"{preset}: {said:.1f} s announced, {said / taken:.2f} times those taken."
        f" The pilot took {pilot:.1f} s, with the lives and tables that a run goes on to use.",
        flush=True,
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        for case in STUDIES.items():
            compare(*case)
