"""The CPU time that a study will take, from a few timed units of its own work.

The full lives of the pilot belong to the run. Its one batch of quick lives does not, so that
is left out where the run is sure to be short.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from numba.core import event

from femvoi.chain.full_life import FullLife, full_life
from femvoi.chain.model import Model, Strategy
from femvoi.decision.policies import POLICIES
from femvoi.decision.quadrature import POINTS, REPLICATES
from femvoi.estimation import batches
from femvoi.estimation.costs import control_costs, strategy_costs
from femvoi.estimation.samples import HeldBatch, Sample
from femvoi.runs.engines.local import Keep, Task, in_parallel
from femvoi.runs.quick import QuickLives, without_model_error
from femvoi.study.build import model_of
from femvoi.study.schema import Study

T = TypeVar("T")


@dataclass(frozen=True)
class QuickTime:
    """CPU seconds of all of a study's quick lives, and of valuing them."""

    lives: float = 0.0
    valuing: float = 0.0


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Its outcome and its CPU seconds, less those in which kernels were compiled or loaded."""
    with _compiling() as spans:
        start = time.process_time()
        outcome = work()
        return outcome, time.process_time() - start - sum(spans)


def timed_lives(
    study: Study, indices: Sequence[int], workers: int, keep: Keep | None
) -> tuple[list[FullLife], float]:
    """Those full lives, and the mean seconds of one."""
    tasks = [Task(study, partial(_timed_life, index, keep)) for index in indices]
    with closing(in_parallel(tasks, workers)) as finished:
        lives, seconds = zip(*(outcome for _, outcome in finished), strict=True)
    return list(lives), sum(seconds) / len(seconds)


def quick_time(quick: QuickLives, lives: Sequence[FullLife]) -> QuickTime:
    """`lives` are some full ones; without any, trial records give the identification errors."""
    model, seconds, valuing = model_of(quick.study), 0.0, 0.0
    lives = lives[:1] if quick.paired else ()
    exact = sum(map(len, quick.exact))
    if quick.main:
        seconds, batch, paired = _sampled(model, model.strategies, quick.design, lives)
        # The few exact lives go at the same pace, for the layouts alone.
        tracks = sum(quick.design.counts) * len(model.strategies)
        seconds += seconds * exact * len(model.systems) / tracks
        seconds += paired * sum(map(len, quick.paired))
        valuing = _valuing(model, quick.study, batch, len(quick.main))
    elif exact:
        model = model_of(without_model_error(quick.study))
        seconds, *_ = _sampled(model, model.layouts_alone, quick.exact_design, ())
    return QuickTime(seconds, valuing)


def _timed_life(index: int, keep: Keep | None, model: Model) -> tuple[FullLife, float]:
    _ = model.crude or [bridge.prior.proposal for bridge in model.bridges]  # made once for all
    life, seconds = timed(lambda: full_life(model, index))
    if keep:
        keep(life)
    return life, seconds


def _sampled(
    model: Model, strategies: Sequence[Strategy], design: batches.Design, lives: Sequence[FullLife]
) -> tuple[float, HeldBatch, float]:
    """The seconds of all batches of the `design`, one batch, and the seconds of a paired life."""
    _ = [bridge.prior.proposal for bridge in model.bridges]
    resampled = batches.bootstraps_of(model, lives)[0]
    sizes, once = timed(lambda: batches.sizes_for(model, strategies, resampled))
    batch, each = timed(
        lambda: batches.quick_batch(model, strategies, sizes, resampled, 0, design.size)
    )
    layouts, paired = model.layouts_alone, 0.0
    if lives:
        _, paired = timed(lambda: batches.paired_batch(model, layouts, sizes, resampled, lives))
    return once + each * sum(design.counts) / design.size, HeldBatch(batch), paired


def _valuing(model: Model, study: Study, batch: HeldBatch, count: int) -> float:
    """Of `count` such batches under every strategy, and of the control variates."""
    policies = [POLICIES[name] for name in study.policies]

    def strategy(groups: int) -> object:
        sample = Sample([[HeldBatch(batch.bridges)] for _ in range(groups)])
        return strategy_costs(model, policies, sample, 0, {})

    def controls(replicates: int) -> object:
        return control_costs(model, policies, [], replicates)

    strategies = len(model.strategies) and len(model.strategies) * _line(strategy, 2, 8, count)
    return strategies + _line(controls, 1, 2, REPLICATES + count * len(batch) / POINTS)


def _line(work: Callable[[int], object], small: int, large: int, wanted: float) -> float:
    """The seconds of `work` at the `wanted` size, on the line through those at two small ones."""
    low, high = (timed(partial(work, size))[1] for size in (small, large))
    return min(low, high) + max(high - low, 0) * (wanted - small) / (large - small)


@contextmanager
def _compiling() -> Iterator[list[float]]:
    """Collects the CPU seconds for which numba holds its compiler's lock."""
    starts, spans = list[float](), list[float]()

    class Clock(event.Listener):
        def on_start(self, _: event.Event) -> None:
            starts.append(time.process_time())

        def on_end(self, _: event.Event) -> None:
            start = starts.pop()
            if not starts:  # the lock is re-entrant
                spans.append(time.process_time() - start)

    with event.install_listener("numba:compiler_lock", Clock()):
        yield spans
