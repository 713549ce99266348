"""The main job."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

from femvoi.study.chain import chain_of
from femvoi.study.evaluate import evaluate
from femvoi.study.history import History
from femvoi.study.load import revise
from femvoi.study.results import Result
from femvoi.study.schema import Study


def run(
    study: Study,
    *,
    histories: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Simulates the study's histories, and values each layout."""
    given = {"histories": histories, "seed": seed}
    study = revise(study, {key: value for key, value in given.items() if value is not None})
    chain_of(study)
    workers = workers or len(os.sched_getaffinity(0))
    done = []
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        mapper = pool.map if workers > 1 else map
        for history in mapper(_history, [study] * study.histories, range(study.histories)):
            done.append(history)
            if progress:
                progress(len(done), study.histories)
    with threadpool_limits(1):
        return evaluate(study, done)


def _history(study: Study, index: int) -> History:
    with threadpool_limits(1):
        return chain_of(study).history(index)
