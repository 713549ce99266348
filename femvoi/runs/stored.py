"""What a stored run has to say, with no record simulated."""

import json
import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from femvoi.errors import FemvoiError, FemvoiWarning, InputError
from femvoi.files.text import read_text
from femvoi.runs.engines.engine import Engine
from femvoi.runs.engines.squeue import Queued, queued
from femvoi.runs.result import Result
from femvoi.runs.store.basis import basis, differences, is_free
from femvoi.runs.store.folder import Run, keep_table, stored_study, table_fault
from femvoi.runs.store.folder import open_run as folder_run
from femvoi.runs.store.shards import survey
from femvoi.runs.valuation import quick_lives_of, value
from femvoi.study.load import revise
from femvoi.study.schema import Study

RESULTS, RESULTS_STUDY = "results.json", "results.study.json"


@dataclass(frozen=True)
class Status:
    name: str
    folder: str
    done: int
    total: int
    complete: bool
    missing: tuple[tuple[int, int], ...]  # first and last index of each gap
    damaged: tuple[str, ...]  # each names a file and its fault
    jobs: Mapping[str, str]  # the state of each Slurm job that is queued or running
    reasons: Mapping[str, str]  # why each pending job waits, in Slurm's words
    quick_done: int = 0  # batches of quick lives
    quick_total: int = 0
    unused: tuple[str, ...] = ()  # folders of quick lives for other sizes or actions


def status_of(run: Run) -> Status:
    total = _total(run)
    whole, faults = run.shards.survey(set(range(total)))
    gaps: list[tuple[int, int]] = []
    for index in sorted(set(range(total)) - whole):
        first = gaps.pop()[0] if gaps and gaps[-1][1] == index - 1 else index
        gaps.append((first, index))
    jobs = _jobs(run)
    units = dict(enumerate(quick_lives_of(run, total).units))
    batches, broken = survey(units)
    # Format 1 kept no quick lives, and was complete without them.
    complete = not gaps and (len(batches) == len(units) or run.format_version == 1)
    damaged = tuple(filter(None, (table_fault(run), *faults.values(), *broken.values())))
    used = {unit.path.parent for unit in units.values()}
    name, folder = run.study.name, str(run.folder)
    states = {job: found.state for job, found in jobs.items()}
    reasons = {job: found.reason for job, found in jobs.items() if found.reason}
    return Status(
        name,
        folder,
        len(whole),
        total,
        complete,
        tuple(gaps),
        damaged,
        states,
        reasons,
        len(batches),
        len(units),
        tuple(str(path) for path in sorted(run.quick.glob("*-*")) if path not in used),
    )


def result_of(run: Run, changes: Mapping[str, Any]) -> Result:
    """From the lives that are stored, with `changes` to costs, policies or names."""
    if any(entry.law for entry in run.study.damage):
        if changes or not (run.folder / RESULTS).exists():
            raise InputError(
                f"{run.folder}: was made with a user's law, and holds no code, so only its finished"
                " result can be shown; for anything else, call femvoi.run with the same out"
            )
        return open_run(run.folder)
    crude = "crude" in (run.study.estimator, changes.get("estimator"))
    if fixed := [key for key in changes if not is_free(key) and (key != "estimator" or crude)]:
        raise InputError(
            f"{', '.join(fixed)}: the stored lives depend on this, so a change needs a new run;"
            " a report can change costs, actions, policy, histories and names"
        )
    if not run.shards.present():
        raise FemvoiError(f"{run.folder}: holds no finished life yet")
    keep_table(run)
    study = revise(run.readable.model_copy(update={"histories": _total(run)}), changes)
    if fixed := differences(*(basis(s.model_dump(mode="json"), {}) for s in (run.readable, study))):
        raise InputError(f"{fixed[0]}; the stored lives depend on this, so start a new run")
    run = replace(run, study=study)
    lives = run.lives((), "is left out; the run's command computes it again")
    if not lives:
        raise FemvoiError(f"{run.folder}: holds no whole life yet")
    # Batches that Slurm's jobs are to compute are no work for a login node.
    engine = Engine(executor="slurm", wait=False) if _jobs(run) else Engine()
    return value(run, list(lives.values()), engine)


def is_answered(folder: Path, study: Study) -> bool:
    """Whether the folder holds the finished result of this very study."""
    with suppress(InputError):
        result = open_run(folder)
        same = result.study.model_dump(mode="json") == study.model_dump(mode="json")
        return result.complete and same
    return False


def _jobs(run: Run) -> dict[str, Queued]:
    try:
        return queued(run)
    except FemvoiError as error:
        warnings.warn(str(error), FemvoiWarning, stacklevel=3)
        return {}


def open_run(folder: str | Path) -> Result:
    """The result that a run has stored, at once and with no computing.

    It has every figure of the JSON, and its study. It needs neither the tables nor the law that
    the run was made with. For figures, or for other costs, use `run` with the same `out`.

    Args:
        folder: The `out` of a finished run.
    """
    run = folder_run(Path(folder).expanduser())
    paths = [run.folder / name for name in (RESULTS, RESULTS_STUDY)]
    if not paths[0].exists():
        raise InputError(f"{folder}: has no {RESULTS} yet; finish the run, or use femvoi report")
    try:
        result = _record(Result, json.loads(read_text(paths[0])))
        study = (
            stored_study(json.loads(read_text(paths[1])), paths[1])
            if paths[1].exists()
            else run.study
        )
    except (ValueError, TypeError, AttributeError, KeyError):
        raise InputError(f"{paths[0]}: is damaged; femvoi report writes it again") from None
    return replace(result, study=study)


def _record(kind: Any, value: Any) -> Any:
    """A value of that type from its JSON, in which NaN is null."""
    origin, arguments = get_origin(kind), get_args(kind)
    if value is None:
        return math.nan if kind is float else None
    if origin is UnionType:
        return _record(arguments[0], value)
    if origin is tuple:
        return tuple(_record(arguments[0], entry) for entry in value)
    if origin is Mapping:
        return {key: _record(arguments[1], entry) for key, entry in value.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(**{key: _record(hints[key], own) for key, own in value.items() if key in hints})
    return value


def _total(run: Run) -> int:
    """A later command that asked for fewer lives does not hide the others."""
    total, present = run.study.histories, run.shards.present()
    while total in present:
        total += 1
    return total
