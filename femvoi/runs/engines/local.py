"""Work on a study's model in this process, or in a pool of workers that later studies reuse."""

import gc
import os
import uuid
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from typing import Generic, TypeVar

from joblib.externals import loky
from threadpoolctl import threadpool_limits

from femvoi.chain.full_life import FullLife, full_life
from femvoi.chain.model import Model
from femvoi.errors import FemvoiError, FemvoiWarning
from femvoi.runs.engines.pool import in_pool
from femvoi.study.build import model_of
from femvoi.study.schema import Study

T = TypeVar("T")
Keep = Callable[[FullLife], None]

# What Slurm, PBS, Torque, Grid Engine and LSF grant; not every cluster enforces it.
_GRANTS = (
    *("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    *("NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC"),
)
_ATTEMPTS = 3
_latest: dict[uuid.UUID, Model] = {}  # in a worker: the model of the latest call


def allowed_cpus() -> int:
    """The fewest that the affinity mask, the container and the scheduler allow."""
    grants = (os.environ.get(name, "") for name in _GRANTS)
    return max(1, min([loky.cpu_count(), *(int(grant) for grant in grants if grant.isdecimal())]))


@dataclass(frozen=True)
class Task(Generic[T]):
    """A `job` on the model of a `study`. Both are pickled."""

    study: Study
    job: Callable[[Model], T]


def compute(
    study: Study, indices: Sequence[int], workers: int | None, keep: Keep | None = None
) -> Generator[FullLife, None, None]:
    """Yields full lives as they finish. The process that computed one has passed it to `keep`."""
    tasks = [Task(study, partial(_full_life, index, keep)) for index in indices]
    with closing(in_parallel(tasks, workers)) as finished:
        yield from (life for _, life in finished)


def in_parallel(
    tasks: Sequence[Task[T]], workers: int | None
) -> Generator[tuple[int, T], None, None]:
    """Yields each task's place and its outcome as it finishes, on one BLAS thread.

    A task whose worker died is done again. Close this generator to stop early.
    """
    studies = {id(task.study): task.study for task in tasks}
    # A new surrogate is built here, and not by every worker.
    models = {key: model_of(study) for key, study in studies.items()}
    workers = workers or allowed_cpus()
    if min(workers, len(tasks)) <= 1:
        yield from (_on_one_thread(k, task, models[id(task.study)]) for k, task in enumerate(tasks))
        return
    calls, failures = {key: uuid.uuid4() for key in studies}, 0
    left = {k: (k, task, calls[id(task.study)]) for k, task in enumerate(tasks)}
    while left:
        try:
            with closing(in_pool(_work, list(left.values()), workers)) as finished:
                for place, outcome in finished:
                    del left[place]
                    failures = 0
                    yield place, outcome
        except loky.BrokenProcessPool as error:
            if (failures := failures + 1) == _ATTEMPTS:
                raise FemvoiError(
                    f"workers died {_ATTEMPTS} times in a row; if memory ran out, use fewer workers"
                ) from error
            warnings.warn("a worker died; its work is done again", FemvoiWarning, stacklevel=2)


def _work(unit: tuple[int, Task[T], uuid.UUID]) -> tuple[int, T]:
    place, task, call = unit
    if call not in _latest:  # a study's table may have changed under its name since the last call
        _latest.clear()
        with warnings.catch_warnings(
            action="ignore", category=FemvoiWarning
        ):  # the parent gave them
            _latest[call] = model_of(task.study)
    finished = _on_one_thread(place, task, _latest[call])
    _settle()
    return finished


@cache
def _settle() -> None:
    """loky collects garbage every second. Scanning all that numba loads would take much of it."""
    gc.collect()
    gc.freeze()


def _on_one_thread(place: int, task: Task[T], model: Model) -> tuple[int, T]:
    with threadpool_limits(1):
        return place, task.job(model)


def _full_life(index: int, keep: Keep | None, model: Model) -> FullLife:
    life = full_life(model, index)
    if keep:
        keep(life)
    return life
