"""From full lives to a result, by way of quick lives where the study asks for them."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from femvoi.chain.full_life import FullLife, conditions_of, learned
from femvoi.decision.policies import POLICIES
from femvoi.decision.policies.policy import Policy
from femvoi.errors import FemvoiWarning
from femvoi.estimation.samples import sample_of
from femvoi.estimation.valuation import Samples, valuation
from femvoi.runs.engines.engine import Engine, Progress
from femvoi.runs.engines.local import Task, allowed_cpus, in_parallel
from femvoi.runs.quick import QuickLives
from femvoi.runs.result import Result, result_from
from femvoi.runs.store.folder import Run
from femvoi.study.build import model_of
from femvoi.study.schema import Study

_CLEAR = 4.0  # standard errors, as a run compares many rows
_FEW_POINTS = 16
_MATTERS = 0.01  # of the VPPI
_LOCAL = Engine()


def value(
    source: Study | Run,
    lives: Sequence[FullLife],
    engine: Engine = _LOCAL,
    progress: Progress | None = None,
    policies: Sequence[Policy] = (),
    model_loss: bool = True,
    finishes: bool = True,
    scratch: Path | None = None,
) -> Result:
    """Computes the quick lives that are missing, and values the study's and further `policies`.

    A stored run is valued with its own surrogate, and keeps its quick lives. While it is
    unfinished, the values come from its full lives alone. A shard computes only its own batches,
    unless it `finishes` the run, and an engine that does not wait computes none. Studies with one
    basis and no run folder may share their quick lives in a `scratch` folder.
    """
    study = source if isinstance(source, Study) else source.tabled
    workers = engine.workers if engine.executor == "local" else None
    lives = sorted(lives, key=lambda life: life.index)
    chosen = [*map(POLICIES.__getitem__, study.policies), *policies]
    with threadpool_limits(1), _quick_lives(source, len(lives), model_loss, scratch) as quick:
        lives = _up_to_date(study, lives, chosen, workers)
        complete = len(lives) >= study.histories or not lives
        if complete or isinstance(source, Study):
            missing = quick.missing(outcome="is computed again")
            own = list(filter(engine.owns, missing))
            own += [k for k in reversed(missing) if finishes and not engine.owns(k)]
            own *= engine.wait
            _compute(quick, own, lives, workers, progress)
            ready = len(own) == len(missing) or not quick.missing()
        else:
            ready = False
        samples = quick.samples(lives) if ready else Samples(sample_of(lives))
        model = model_of(study)
        found = valuation(model, chosen, samples, workers or allowed_cpus())
        result = result_from(study, model, lives, samples, found, complete and ready)
    _warn(result)
    return result if isinstance(source, Study) else replace(result, study=source.study)


def screen(study: Study, workers: int | None = None, progress: Progress | None = None) -> Result:
    """From quick lives alone, with the identification errors of a few trial records.

    Its errors leave out what those records leave unknown, so it serves to choose, not to report.
    """
    study = study.model_copy(update={"estimator": "two-level"})
    with warnings.catch_warnings(action="ignore", category=FemvoiWarning):
        return value(study, (), Engine(workers), progress, model_loss=False)


def quick_lives_of(run: Run, full_lives: int | None = None, model_loss: bool = True) -> QuickLives:
    """Those that the run keeps, by default once it has all its full lives."""
    count = full_lives or run.study.histories
    return QuickLives(run.tabled, run.quick, run.fingerprint, count, model_loss)


@contextmanager
def _quick_lives(
    source: Study | Run, full_lives: int, model_loss: bool, scratch: Path | None
) -> Iterator[QuickLives]:
    """Without a run folder that can take them, they pass through a temporary one."""
    if isinstance(source, Study):
        with nullcontext(scratch) if scratch else temporary_folder() as folder:
            yield QuickLives(source, folder, "", full_lives, model_loss)
        return
    quick = quick_lives_of(source, full_lives, model_loss)
    if os.access(source.folder, os.W_OK) or not quick.missing():
        yield quick
        return
    with temporary_folder() as folder:
        quick = replace(quick, folder=folder)
        quick.adopt([source.quick])
        yield quick


@contextmanager
def temporary_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="femvoi-") as folder:
        yield Path(folder)


def _compute(
    quick: QuickLives,
    numbers: list[int],
    lives: Sequence[FullLife],
    workers: int | None,
    progress: Progress | None,
) -> None:
    total = sum(quick.design.counts)
    done = total - sum(quick.design.counts[k] for k in numbers if k < len(quick.design.counts))

    def add(count: int) -> None:
        nonlocal done
        if progress and quick.main and numbers:
            progress(done := done + count, total)

    add(0)
    quick.compute(numbers, lives, workers, add)


def _up_to_date(
    study: Study, lives: Sequence[FullLife], policies: Sequence[Policy], workers: int | None
) -> list[FullLife]:
    """Learns again from the stored modal data where the beliefs lack what is now asked of them."""
    conditions, found = conditions_of(study.states.conditions), list(lives)
    damage = any(policy.reads_damage for policy in policies)
    stale = [
        k
        for k, life in enumerate(found)
        if life.conditions != conditions or (damage and not life.tracks[0].beliefs.damage.size)
    ]
    tasks = [Task(study, partial(learned, life=found[k])) for k in stale]
    with closing(in_parallel(tasks, workers)) as finished:
        for place, life in finished:
            found[stale[place]] = life
    return found


def _warn(result: Result) -> None:
    bounds = {prior.repair_cost: abs(prior.vppi) for prior in result.prior}
    points, notes = {quality.layout: quality.effective_points for quality in result.quality}, {}
    for row in result.layouts:
        gap, error, bound = row.real_less_quick, row.real_less_quick_se, bounds[row.repair_cost]
        if gap and error and abs(gap) > max(_CLEAR * error, _MATTERS * bound):
            size = f"{float(f'{abs(gap):.3g}'):g} ± {float(f'{error:.2g}'):g}"
            notes[row.layout] = (
                f"with '{row.layout}', full lives give a VoI that is {size}"
                f" {'above' if gap > 0 else 'below'} that of their paired quick lives, at a repair"
                f' cost of {row.repair_cost:g}; rely on estimator = "importance" instead'
            )
        effective = points[row.layout] or _FEW_POINTS
        if effective < _FEW_POINTS and abs(row.sensor_loss) > effective * _MATTERS * bound:
            notes.setdefault(
                row.layout,
                f"with '{row.layout}', the quick lives' posteriors rest on only {effective:.2g}"
                " effective points, so its VoI may be too low, and its error is widened for that."
                ' Data this sharp suit estimator = "importance"',
            )
    for note in notes.values():
        warnings.warn(f"{result.name}: {note}", FemvoiWarning, stacklevel=4)
