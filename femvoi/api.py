"""`femvoi.run` and `femvoi.place`: compute, then save the report."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from femvoi.decision.policies import POLICIES
from femvoi.decision.policies.function import FunctionPolicy
from femvoi.errors import FemvoiError, InputError
from femvoi.report.run_files import save_results
from femvoi.runs.engines.engine import Engine, Progress
from femvoi.runs.gather import answer, folder_of
from femvoi.runs.precision import goal_of
from femvoi.runs.result import Result
from femvoi.study.load import StudyLike, load_study
from femvoi.study.schema import Study
from femvoi.workflows.placement.place import place as search
from femvoi.workflows.placement.ranking import Placement
from femvoi.workflows.robustness import with_sensitivity


def run(
    study: StudyLike,
    *,
    histories: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    executor: str = "local",
    shard: tuple[int, int] | None = None,
    precision: float | None = None,
    max_histories: int | None = None,
    progress: Progress | None = None,
    policies: Mapping[str, Callable[..., Any]] | None = None,
    sensitivity: bool = False,
) -> Result:
    """Simulates the study's lives, and values each strategy.

    Args:
        histories: The number of full lives, in place of the study's.
        seed: In place of the study's.
        workers: The number of processes; by default one for each CPU.
        out: A folder that keeps the work and gets the report. A second call resumes it.
        executor: `"local"`, or `"slurm"` for the study's `[cluster]`.
        shard: `(I, N)` computes only part I of N, counted from 1.
        precision: Adds lives until every VoI's standard error is within this share of its VPPI.
        max_histories: The most full lives that `precision` may ask for.
        progress: Is called with the number of lives done, and their total.
        policies: Your own, by name: functions of the year and the belief that say in which lives
            to repair. They are valued on the same lives as the built-in ones.
        sensitivity: Also finds how the best gain moves with each guessed input, and where the
            verdict flips.
    """
    given = {"histories": histories, "seed": seed}
    study = load_study(study, {key: value for key, value in given.items() if value is not None})
    engine = Engine(workers, executor, shard)
    own = _own_policies({} if policies is None else policies, study)
    result = answer(
        study, out, engine, progress, goal_of(precision, max_histories, engine), (), own
    )
    if result is None:
        raise FemvoiError(f"{out}: this shard has no life to compute, and none is stored yet")
    if sensitivity and result.complete:
        result = with_sensitivity(result, None if out is None else folder_of(out), workers)
    if out is not None and result.complete:  # a shard may not replace the whole run's files
        save_results(result, folder_of(out))
    return result


def place(
    study: StudyLike,
    sensors: int | None = None,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    executor: str = "local",
) -> Placement:
    """Searches for the layout that gains most over the best strategy without sensors.

    Args:
        sensors: How many to place; by default the count is searched for too.
        out: A folder that keeps the work and gets the report. A second call resumes it.
        workers: As for `run`.
        executor: As for `run`.

    Returns:
        The `ranking`, winner first, with each layout's `positions` in m and its `gain` in the
            study's currency.
    """
    from femvoi.report.placement import save_placement  # matplotlib is slow to import

    folder = None if out is None else folder_of(out)
    placement = search(load_study(study), sensors, folder, Engine(workers, executor))
    assert placement is not None  # this engine computes all, and waits for it
    if folder is not None:
        save_placement(placement, folder)
    return placement


def _own_policies(given: Mapping[str, Callable[..., Any]], study: Study) -> list[FunctionPolicy]:
    if not isinstance(given, Mapping):
        raise InputError('policies: is a dict by name, such as {"cautious": cautious}')
    policies = []
    for name, function in given.items():
        if name in POLICIES or not (isinstance(name, str) and name):
            raise InputError(f"policies: {name!r} is taken or no name; call yours otherwise")
        policies.append(FunctionPolicy(name, function))
        policies[-1].check(study.years, len(study.damage))
    return policies
