"""Work in Slurm job arrays, through submitit: one array for each stage, in order.

A job is given some units of work and skips those that are stored, so it may be pre-empted and
requeued at any moment. Progress is read from the folder and `squeue`, as many clusters keep no
accounts. Of the user's text, only the folder and the [cluster] keys reach a job script, quoted.
"""

import logging
import shutil
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from femvoi.errors import FemvoiError, InputError
from femvoi.places import in_turn
from femvoi.runs.engines import sbatch, squeue
from femvoi.runs.engines.engine import Engine, Progress, part_of
from femvoi.runs.engines.squeue import Owner
from femvoi.study.keys.cluster import Cluster
from femvoi.study.schema import Study

_log = logging.getLogger("femvoi")
_REQUEUES = 10  # of a job that reaches its time limit
_LONGEST_PAUSE = 30.0  # seconds between questions to the controller
_SILENCES = 20  # in a row, before the controller counts as lost
_LAG = 5.0  # seconds until a network file system shows another node's file


@dataclass(frozen=True)
class Stage:
    """Numbered units of work, which may be done in any order once the earlier stages are.

    Attributes:
        name: Part of a file's name. Stages of one owner that share it give a number one meaning.
        what: The units in words, as "lives".
        missing: Those of the given units that are not stored. It is pickled for the jobs.
        work: Computes and stores the given units with so many workers. It is pickled too.
    """

    name: str
    what: str
    units: Collection[int]
    missing: Callable[[Collection[int]], Collection[int]]
    work: Callable[[list[int], int], None]


def check(folder: Path, study: Study) -> None:
    """Refuses what cannot be submitted, before anything is written."""
    if any(entry.law for entry in study.damage):
        raise InputError(
            "a Slurm job reads its study from the run folder, which holds no code, so it cannot"
            " take a user's law; run your script in each job with shard=(I, N)"
        )
    if not find_spec("submitit"):
        raise InputError('--executor slurm needs submitit: pip install "femvoi[cluster]"')
    if not all(map(shutil.which, ("sbatch", "srun", "squeue"))):
        raise InputError("--executor slurm: Slurm's commands are not here; use a login node")
    path = str(folder.absolute())
    if not path.isprintable() or set(path) & set("%\\"):
        raise InputError(
            f"{path!r}: Slurm reads % and \\ in a path as patterns, and a line break as its end;"
            " choose another folder"
        )


def compute(
    owner: Owner,
    stages: Sequence[Stage],
    cluster: Cluster,
    engine: Engine,
    progress: Progress | None = None,
) -> None:
    """Submits what is neither stored nor held by a queued job, and waits if `engine` does.

    `cluster` has the study's keys, over which the engine's win.
    """
    left = [set(stage.missing(stage.units)) for stage in stages]
    if not any(left):
        return
    try:
        squeue.logs_of(owner).mkdir(parents=True, exist_ok=True)
        with in_turn(squeue.logs_of(owner) / "lock", patience=60):
            _submit_in_order(owner, stages, left, _settings(cluster, engine))
    except OSError as error:
        raise InputError(f"{squeue.logs_of(owner)}: cannot be written: {error.strerror}") from None
    if not engine.wait:
        return
    total = sum(len(stage.units) for stage in stages)

    def still_missing() -> str:
        left[:] = [set(stage.missing(own)) for stage, own in zip(stages, left, strict=True)]
        if progress:
            progress(total - sum(map(len, left)), total)
        pairs = zip(stages, left, strict=True)
        return next((f"{len(own):,} {stage.what}" for stage, own in pairs if own), "")

    try:
        _wait(owner, still_missing)
    except KeyboardInterrupt:
        _log.warning("The jobs go on. To end them: %s", squeue.how_to_cancel(owner))
        raise


class Job:
    """What a node runs. submitit requeues a callable that has a `checkpoint`."""

    def __call__(self, stage: Stage, units: list[int], workers: int) -> None:
        if left := sorted(stage.missing(units)):
            with threadpool_limits(1):
                stage.work(left, workers)
        print(f"stored {len(left)} {stage.what}")

    def checkpoint(self, *arguments: Any) -> Any:
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self, *arguments)


def _settings(cluster: Cluster, engine: Engine) -> Cluster:
    given = engine.cluster.model_dump(exclude_unset=True)
    if engine.workers:
        given["cpus"] = engine.workers
    if given.get("memory", "none") != "none":
        given["memory_per_cpu"] = None
    return cluster.model_copy(update=given)


def _submit_in_order(
    owner: Owner, stages: Sequence[Stage], wanted: Sequence[set[int]], cluster: Cluster
) -> None:
    jobs, earlier, submitted = squeue.queued(owner), set[str](), False
    for stage, units in zip(stages, wanted, strict=True):
        # A queued job does not wait for an array that is newer than itself, so it may start early.
        held = {} if submitted else squeue.promised(owner, jobs, stage.name)
        arrays = {held[unit] for unit in units & held.keys()}
        # Asked after the queue, so that a job which ends meanwhile is seen in one or the other.
        if left := sorted(stage.missing(units - held.keys())):
            arrays.add(_submit(owner, stage, left, cluster, sorted(earlier)))
            submitted = True
        earlier |= arrays


def _submit(
    owner: Owner, stage: Stage, units: list[int], cluster: Cluster, after: Sequence[str]
) -> str:
    """Returns the number of the job array, which starts when the arrays `after` have ended."""
    import submitit

    parts: list[list[int]] = [[] for _ in range(min(cluster.jobs, -(-len(units) // cluster.cpus)))]
    for place, unit in enumerate(units):
        parts[part_of(place, len(parts))].append(unit)
    options = sbatch.options_of(cluster)
    if after:  # the user's own dependency holds for those already
        options["dependency"] = ":".join(["afterany", *after])
    executor = submitit.SlurmExecutor(squeue.logs_of(owner), max_num_timeout=_REQUEUES)
    executor.update_parameters(
        job_name=squeue.job_name(owner),
        time=cluster.time,
        cpus_per_task=cluster.cpus,
        additional_parameters=sbatch.in_script(options),
        # srun inherits an --export or --ntasks that is meant for the job, but not always its CPUs.
        srun_args=[f"--cpus-per-task={cluster.cpus}", "--ntasks=1", "--export=ALL"],
        array_parallelism=len(parts),
        signal_delay_s=min(90, 10 * cluster.time),
        stderr_to_stdout=True,
        wckey=None,
    )
    try:
        with sbatch.environment_for(cluster, options), executor.batch():
            jobs = [executor.submit(Job(), stage, part, cluster.cpus) for part in parts]
    except submitit.core.utils.FailedJobError as error:
        refusal = f"Slurm refused the jobs: {str(error).strip()}"
        if "mem" in options and "mem" in refusal.lower():
            refusal += "\nTo leave --mem out, give --memory none, or set cluster.memory_per_cpu."
        raise InputError(refusal) from None
    given = {job.job_id: part for job, part in zip(jobs, parts, strict=True)}
    array = squeue.note_submission(owner, stage.name, given, str(options.get("clusters", "")))
    shares = f", in {len(jobs)} parts" * (len(jobs) > 1)
    _log.warning("Submitted %d %s as Slurm job %s%s.", len(units), stage.what, array, shares)
    return array


def _wait(owner: Owner, still_missing: Callable[[], str]) -> None:
    start = time.monotonic()
    next_question, silences, ended, told = start, 0, None, set[str]()
    while left := still_missing():
        now = time.monotonic()
        if ended and now > ended + _LAG:
            raise FemvoiError(
                f"the Slurm jobs ended with {left} missing; their logs are in"
                f" {squeue.logs_of(owner)}. The same command again submits only what is missing."
            )
        if not ended and now >= next_question:
            next_question = now + min(1 + (now - start) / 10, _LONGEST_PAUSE)
            try:
                jobs = squeue.queued(owner)
                ended, silences = None if jobs else now, 0
                _tell_obstacles(owner, jobs.values(), told)
            except FemvoiError:
                if (silences := silences + 1) == _SILENCES:
                    raise
        time.sleep(min(0.5 + (now - start) / 100, _LAG))


def _tell_obstacles(owner: Owner, jobs: Iterable[squeue.Queued], told: set[str]) -> None:
    for reason in sorted({job.reason for job in jobs if job.is_held_up} - told):
        told.add(reason)
        _log.warning(
            "Slurm holds jobs back, perhaps for good: %s. To end them: %s",
            reason,
            squeue.how_to_cancel(owner),
        )
