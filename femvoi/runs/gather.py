"""The main job: gather a study's lives, wherever they are computed, and value them."""

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from threadpoolctl import threadpool_limits

from femvoi.chain.full_life import FullLife
from femvoi.decision.policies.policy import Policy
from femvoi.errors import InputError
from femvoi.runs.engines import local, slurm
from femvoi.runs.engines.engine import Engine, Progress
from femvoi.runs.jobs import full_stage, quick_stage
from femvoi.runs.precision import Goal
from femvoi.runs.quick import QuickLives
from femvoi.runs.result import Result
from femvoi.runs.size import Task, announce, check_memory, task_of
from femvoi.runs.store.folder import claim, keep_table, open_run, warn_of_version
from femvoi.runs.valuation import quick_lives_of, temporary_folder, value
from femvoi.study.build import check_method
from femvoi.study.schema import Study

_LOCAL = Engine()


@dataclass(frozen=True)
class Shared:
    """The quick lives of studies with the same basis: in their runs' `folders`, or in `scratch`."""

    folders: tuple[Path, ...] = ()
    scratch: Path | None = None


_ALONE = Shared()


def answer(
    study: Study,
    out: str | Path | None = None,
    engine: Engine = _LOCAL,
    progress: Progress | None = None,
    goal: Goal | None = None,
    known: Sequence[FullLife] = (),
    policies: Sequence[Policy] = (),
    model_loss: bool = True,
    shared: Shared = _ALONE,
) -> Result | None:
    """`gather`, then `value`, until `goal` is met. None if there is no life yet."""
    if goal:
        study = study.model_copy(update={"histories": goal.first(study.histories)})
    # The shard that brings the last full life finishes the run, as no other may be left to.
    finishes = not (engine.shard and out and task_of(study, folder_of(out)).histories == 0)
    with ExitStack() as stack:
        if goal and out is None and not shared.scratch:  # each round extends the last
            shared = Shared(scratch=stack.enter_context(temporary_folder()))
        while known := gather(study, out, engine, progress, known, model_loss, shared):
            source = study if out is None else replace(open_run(folder_of(out)), study=study)
            options = policies, model_loss, finishes, shared.scratch
            result = value(source, known, engine, progress, *options)
            if engine.shard and not result.complete:
                _tell_next_step(study, len(known))
            if goal is None:
                return result
            result = replace(result, precision=goal.judge(result))
            if (more := goal.next(result)) is None:
                return result
            study = study.model_copy(update=more)
    return None


def gather(
    study: Study,
    out: str | Path | None = None,
    engine: Engine = _LOCAL,
    progress: Progress | None = None,
    known: Iterable[FullLife] = (),
    model_loss: bool = True,
    shared: Shared = _ALONE,
    after: Sequence[slurm.Stage] = (),
) -> list[FullLife]:
    """Computes the full lives that are missing, and returns those that exist, by index.

    That is all of the study's, unless `engine` has a shard or does not wait. `known` are lives at
    hand from a study with the same basis. Slurm is given the quick lives too, to follow them, and
    then the stages `after`.
    """
    check_method(study)
    found = {life.index: life for life in known if life.index < study.histories}
    progress, here = progress or (lambda done, total: None), engine.executor == "local"
    if out is None and (engine.shard or not here):
        what = "--shard" if engine.shard else "--executor slurm"
        raise InputError(f"{what} needs --out DIR, a folder that every job can reach")
    if out is not None and not here:
        slurm.check(folder_of(out), study)
    check_memory(study, engine, model_loss)
    with threadpool_limits(1):
        stored = None if out is None else claim(folder_of(out), study, builds=here)
        if stored:
            for index in found.keys() - stored.shards.survey(set(found))[0]:
                stored.shards.write(found[index])
            found |= stored.lives(found, "is computed again")
            quick = quick_lives_of(stored, model_loss=model_loss)
            quick.adopt(shared.folders)
        else:  # with no scratch folder, every batch is missing
            quick = QuickLives.of(study, shared.scratch or Path(os.devnull), "", model_loss)
        wanted = list(filter(engine.owns, range(study.histories)))
        missing = [index for index in wanted if index not in found]
        if stored and missing:
            warn_of_version(stored)
        keep = stored.shards.write if stored else None
        whole = len(found) + len(missing) == study.histories
        left = sum(not unit.path.exists() for unit in quick.units) / max(len(quick.units), 1)
        subject = quick.study if here else study
        task = Task(subject, len(missing), bool(stored), model_loss, left * whole, missing, keep)
        if here and missing:
            progress(done := len(wanted) - len(missing), len(wanted))
        (piloted,) = announce(study.name, [replace(task, known=list(found.values()))], engine)
        if stored and not here:
            stages = [full_stage(stored, wanted), *[quick_stage(stored, quick), *after] * whole]
            slurm.compute(stored, stages, study.cluster, engine, progress)
            if engine.wait:
                keep_table(stored)
        elif missing:
            rest = local.compute(subject, missing[len(piloted) :], engine.workers, keep)
            with closing(rest):
                for life in chain(piloted, rest):
                    found[life.index] = life
                    progress(done := done + 1, len(wanted))
        if stored:  # other processes may have added theirs
            found |= stored.lives(found, None)
    return [found[index] for index in sorted(found)]


def _tell_next_step(study: Study, lives: int) -> None:
    if lives == study.histories:
        step = (
            "Other shards' quick lives are missing: run each shard again, or once without --shard."
        )
    elif study.estimator == "two-level":
        step = (
            "Quick lives need all full lives. The shard that stores the last full life computes"
            " them; to share that work, run each shard again once it has."
        )
    else:
        step = "The shard that stores the last life finishes the run."
    logging.getLogger("femvoi").warning("%s: this shard is done. %s", study.name, step)


def folder_of(out: str | Path) -> Path:
    return Path(out).expanduser()
