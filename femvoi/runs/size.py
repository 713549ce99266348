"""The time, memory and disk that a run will take.

Memory and disk count the largest arrays, from the study alone. The time comes from a pilot, and
leaves out compiling, the building of a surrogate, the baselines and the report.
"""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from femvoi.chain.full_life import FullLife
from femvoi.chain.quick_lives import PARTICLES
from femvoi.decision.quadrature import POINTS, REPLICATES
from femvoi.errors import InputError
from femvoi.estimation.batches import block_size
from femvoi.estimation.costs import AT_A_TIME
from femvoi.estimation.samples import MOST_HELD, MOST_PATHS_HELD
from femvoi.reliability.hazard import knots
from femvoi.runs import pilot
from femvoi.runs.engines.engine import Engine
from femvoi.runs.engines.local import Keep, allowed_cpus
from femvoi.runs.quick import QuickLives
from femvoi.runs.store.shards import Shards
from femvoi.study.build import check_method
from femvoi.study.model import deck_of
from femvoi.study.schema import Study

_LONG = 20.0  # seconds, from which work is announced
_QUICKER = 8  # a quick life takes less than a full one by at least this factor
_FEW = 2048  # quick lives, which are not piloted where no full life tells their time
_PROCESS = 330e6  # bytes, with its libraries and kernels
_POINTS = (
    4096  # of a quick life's posterior, at least in its pilot; sharp data take four times more
)
_SETTINGS = 300  # of the threshold policy, roughly
_VALUE = 100e3  # bytes of a strategy's value under one policy and cost, with its examples
_ARRAY = 700  # bytes of HDF5's own for each array
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_LOCAL = Engine()


@dataclass(frozen=True)
class Size:
    """In bytes; memory by the keys that it grows with."""

    shared: dict[str, float]  # in the main process
    each: dict[str, float]  # in every process that computes
    full_disk: float
    quick_disk: float

    def memory(self, workers: int) -> float:
        """One worker is the main process itself. With none, others do the computing."""
        processes = 1 + workers * (workers > 1)
        return _PROCESS * processes + sum(self.shared.values()) + workers * sum(self.each.values())


@dataclass(frozen=True)
class Task:
    """The work that a study still needs. A study of no histories stands for a screening.

    Attributes:
        histories: How many full lives are still to compute.
        model_loss: Whether further lives, with an exact model, are valued.
        batches: The share of its quick lives that is still to compute.
        indices: Of those full lives, if a pilot's are of use to the run; it passes them to `keep`.
        known: Full lives at hand.
    """

    study: Study
    histories: int
    stored: bool = False
    model_loss: bool = True
    batches: float = 1.0
    indices: Sequence[int] = ()
    keep: Keep | None = None
    known: Sequence[FullLife] = ()

    @property
    def quick(self) -> QuickLives:
        return QuickLives.of(self.study, Path(), "", self.model_loss)


def task_of(study: Study, out: Path | None, known: int = 0, engine: Engine = _LOCAL) -> Task:
    """With the first `known` full lives at hand."""
    done = Shards(out / "shards", "").present() if out else ()
    missing = [k for k in range(known, study.histories) if k not in done and engine.owns(k)]
    return Task(study, len(missing), out is not None, indices=missing)


def announce(name: str, tasks: Sequence[Task], engine: Engine) -> list[list[FullLife]]:
    """Refuses what cannot fit in memory, and says what long work lies ahead, task after task.

    Returns the full lives that each task's pilot computed: the first of its `indices`. A login node
    is given no pilot, so the time of Slurm's jobs is not announced.
    """
    memory, disk, passing, most = 0.0, 0.0, 0.0, 0
    for task in tasks:
        check_method(task.study)
        check_memory(task.study, engine, task.model_loss)
        size, workers = size_of(task.study, task.model_loss), _workers(task.study, engine)
        memory, most = max(memory, size.memory(workers or 1)), max(most, workers)
        disk += task.stored * (size.full_disk + size.quick_disk * task.batches)
        passing = max(passing, size.quick_disk * (not task.stored))
    with threadpool_limits(1):
        seconds, lives = seconds_of(tasks, engine) if most else (0.0, [[] for _ in tasks])
    work = any(task.histories or (task.batches and task.quick.units) for task in tasks)
    if seconds >= _LONG or (work and not most and engine.executor == "slurm"):
        cores = f"{most} core{'s' * (most > 1)}"
        time = f"{_duration(seconds)} on {cores}, " if most else ""
        kinds = (disk, "disk"), (passing, "temporary disk")
        space = [f"{_bytes(count)} of {kind}" for count, kind in kinds if count]
        logging.getLogger("femvoi").warning(
            f"{name}: about {time}{_bytes(memory)} of memory{' a job' * (not most)}"
            f" and {' and '.join(space) or 'no disk'}."
        )
    return lives


def seconds_of(tasks: Sequence[Task], engine: Engine) -> tuple[float, list[list[FullLife]]]:
    """The time of all `tasks` on this machine, and the full lives of each one's pilot."""
    total, found, pace, valuing = 0.0, {}, 0.0, 0.0
    # Screenings come last, and take the pace of a study that has full lives.
    for k, task in sorted(enumerate(tasks), key=lambda pair: not pair[1].study.histories):
        workers, quick = _workers(task.study, engine), task.quick
        found[k], life = _full_pilot(task, workers)
        count = task.batches * sum(map(len, quick.units))
        seconds, tracks = life * task.histories, count * _strategies(task.study)
        bound = total + (seconds + life * count / _QUICKER) / workers
        if pace and not task.study.histories:
            seconds += pace * tracks
        elif count and (bound >= _LONG if life else count > _FEW):
            time = pilot.quick_time(quick, [*found[k], *task.known])
            seconds += (more := task.batches * time.lives + time.valuing)
            pace, valuing = more / tracks, time.valuing
        elif quick.main and not count:  # it values the quick lives of an earlier task
            seconds += valuing
        total += seconds / workers
    return total, [found[k] if task.indices else [] for k, task in enumerate(tasks)]


def _full_pilot(task: Task, workers: int) -> tuple[list[FullLife], float]:
    """One life for each worker, and a second if the run is long: the first makes what all share."""
    indices, width = (task.indices, workers) if task.indices else (range(task.histories), 1)
    lives, seconds = list[FullLife](), 0.0
    for first in (0, width):
        if some := indices[first : first + width]:
            more, seconds = pilot.timed_lives(task.study, some, workers, task.keep)
            lives += more
        if (
            seconds
            * (task.histories + task.study.quick_histories * bool(task.quick.main) / _QUICKER)
            < _LONG * workers
        ):
            break
    return lives, seconds


def check_memory(study: Study, engine: Engine, model_loss: bool = True) -> None:
    if engine.wait:
        _check_memory(study.name, size_of(study, model_loss), _workers(study, engine))


def _check_memory(name: str, size: Size, workers: int) -> None:
    if (need := size.memory(workers)) > (room := memory_here()):
        parts = size.shared | size.each if workers else size.shared
        remedy = f"lower {max(parts, key=lambda keys: parts[keys])}"
        if fewer := [count for count in range(1, workers) if size.memory(count) <= room]:
            remedy = f"lower workers from {workers} to {fewer[-1]}, or {remedy}"
        raise InputError(
            f"{name}: needs about {_bytes(need)} of memory, and this machine has"
            f" {_bytes(room)}; {remedy}"
        )


def memory_here() -> float:
    """The least that the machine and a container allow; infinite where the system does not say."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)


def size_of(study: Study, model_loss: bool = True) -> Size:
    years, entries, watch = study.years, len(study.damage), study.monitoring
    layouts, costs, strategies = len(study.layouts), len(study.costs.repair), _strategies(study)
    sensors = [layout.accelerometers for layout in study.layouts]
    records, conditions = years * watch.records_a_year, len(study.states.conditions)
    events, renews = bool(study.deterioration.events), study.policy.after_repair == "new"
    bridges, held = 1 + bool(renews and study.age), 2 * watch.modes  # modes in a record, roughly
    quick = QuickLives.of(study, Path(), "", model_loss)
    main, paired, exact = (sum(map(len, own)) for own in (quick.main, quick.paired, quick.exact))

    # Of one life: one strategy's beliefs, its path, its true hazards, and all of a full life.
    quantities = conditions * knots(years).shape[1] + 2 * entries
    beliefs = years * (2 * quantities + len(study.inspections))
    path = 8 + entries * (16 + events * 9 * years)
    rates = 4 * conditions * years
    modal = records * watch.modes * (8 + 8 * layouts + 4 * sum(sensors))
    full = bridges * (path + modal + strategies * (beliefs + years * (32 * entries + 8)))

    quadrature = bridges * REPLICATES * POINTS * (path + rates)
    groups = quick.design.groups if main else min(study.histories, 63)
    totals = 8 * groups * (4 + 3 * len(study.actions)) * years  # of one setting of one rule
    rows = _SETTINGS * (1 + renews) + min(costs, AT_A_TIME) * len(study.policies) * (
        1 + renews * years
    )
    valued = max(POINTS, min(main or study.histories, MOST_HELD))
    block = block_size(years, records) * bool(main or exact)
    points = (
        block * PARTICLES * 8 * (held + entries)
        if events
        else _POINTS * 4 * (block + years * quantities + records * held)
    )
    shared = {
        "histories or years": study.histories * full,
        "years": quadrature,
        "quick_histories": bridges * path * min(main, MOST_PATHS_HELD),
        "costs.repair": costs * groups * _SETTINGS * 8 * 8,
        "the number of layouts and inspections, or placement.shortlist": strategies
        * costs
        * len(study.policies)
        * (1 + bool(exact))
        * _VALUE,
    }
    each = {
        "years or the number of layouts": quadrature
        + points * bool(block)
        + bridges * strategies * 2 * block * beliefs,
        "years or actions": 3 * totals * rows + 2 * bridges * valued * (beliefs + 3 * rates),
        "monitoring.duration": 4.0 * watch.samples * (2 * held + sum(sensors)) * any(sensors),
        "monitoring.records_a_year": 24.0 * records * held * len(deck_of(study))
        + 4 * block * modal,
        "updating.samples": (1 + events) * study.sample_count * years * (16 + 4 * entries),
    }
    tracks = main * strategies + (2 * paired + exact) * layouts
    arrays = len(quick.main) * strategies + (2 * len(quick.paired) + len(quick.exact)) * layouts
    overhead = _ARRAY * (8 * len(quick.units) + 3 * arrays)
    quick_disk = bridges * (tracks * beliefs + (main + paired + exact) * path + overhead)
    full_disk = study.histories * (full + bridges * _ARRAY * (6 + 6 * strategies)) + 2e6
    return Size(shared, each, full_disk, quick_disk)


def _strategies(study: Study) -> int:
    plans = study.inspections
    learns = any(plan.required for plan in plans) or study.deterioration.events.observed.any()
    every = (len(study.layouts) + 1) * (1 + sum(not plan.required for plan in plans))
    return max(every - (not learns), 1)


def _workers(study: Study, engine: Engine) -> int:
    """On this machine."""
    if engine.executor != "local":
        return 0
    return min(engine.workers or allowed_cpus(), max(study.histories, 16))


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{round(seconds, -1):.0f} s"


def _bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{float(f'{count / 1e6:.2g}'):g} MB"
