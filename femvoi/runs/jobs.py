"""A stored run as stages for a cluster: its full lives, and after them its quick ones."""

from collections.abc import Collection, Sequence
from contextlib import closing
from functools import partial

from femvoi.errors import FemvoiError
from femvoi.runs.engines import local
from femvoi.runs.engines.slurm import Stage
from femvoi.runs.quick import QuickLives
from femvoi.runs.store.basis import fingerprint
from femvoi.runs.store.folder import Run, keep_table, open_run


def full_stage(run: Run, indices: Sequence[int]) -> Stage:
    return Stage("histories", "lives", indices, partial(_missing, run), partial(_full, run))


def quick_stage(run: Run, quick: QuickLives) -> Stage:
    name = f"quick-{fingerprint({'files': [unit.name for unit in quick.units]})}"
    numbers, work = range(len(quick.units)), partial(_quick, run, quick)
    return Stage(name, "batches of quick lives", numbers, quick.missing, work)


def _missing(run: Run, indices: Collection[int]) -> set[int]:
    return set(indices) - run.shards.survey(set(indices))[0]


def _full(run: Run, indices: list[int], workers: int) -> None:
    _prepare(run)
    with closing(local.compute(run.tabled, indices, workers, run.shards.write)) as lives:
        for life in lives:
            print(f"stored life {life.index}")


def _quick(run: Run, quick: QuickLives, numbers: list[int], workers: int) -> None:
    _prepare(run)
    if len(lives := list(run.lives((), None).values())) < run.study.histories:
        raise FemvoiError(f"{run.folder}: its quick lives need all full lives; some are missing")
    quick.compute(numbers, lives, workers, lambda _: print("stored a batch of quick lives"))


def _prepare(run: Run) -> None:
    if open_run(run.folder).fingerprint != run.fingerprint:
        raise FemvoiError(f"{run.folder}: holds another study than when this job was submitted")
    keep_table(run)
