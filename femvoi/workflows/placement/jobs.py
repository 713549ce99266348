"""A placement as four Slurm job arrays, each of which starts when the last has ended.

What a later array computes is known only once the search has chosen. So a unit of work here is a
part: all lives or batches whose numbers leave one remainder.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from femvoi.errors import FemvoiError
from femvoi.runs.engines import slurm
from femvoi.runs.engines.engine import Engine
from femvoi.runs.engines.slurm import Stage
from femvoi.runs.jobs import full_stage, quick_stage
from femvoi.runs.store.folder import MANIFEST, Run, claim, open_run
from femvoi.runs.valuation import quick_lives_of
from femvoi.workflows.placement.folder import run_folder
from femvoi.workflows.placement.ranking import Placement
from femvoi.workflows.placement.rounds import GROUPS
from femvoi.workflows.placement.stages import SHORTLIST, Stages, no_bars

Save = Callable[[Placement, Path], object]
_QUICK_PARTS = 64


@dataclass(frozen=True)
class _Parts(Engine):
    """Local workers that take these `parts` of each round first."""

    parts: Collection[int] = ()

    def owns(self, index: int) -> bool:
        return index % GROUPS in self.parts


@dataclass(frozen=True, eq=False)
class Jobs:
    """Those of the `stages` in a `folder`. The last one gives the placement to `save`."""

    stages: Stages
    folder: Path
    save: Save | None

    @property
    def fingerprint(self) -> str:
        return self.stages.folder.question

    def submit(self) -> bool:
        """Submits what is missing, and waits if the engine does. Tells whether all is stored."""
        engine, study = self.stages.engine, self.stages.site.study
        slurm.check(self.folder, study)
        sent = replace(self, stages=replace(self.stages, bars=no_bars))
        with self.stages.bars("Slurm jobs") as progress:
            slurm.compute(self, sent.arrays(), study.cluster, engine, progress)
        return not self._unfinished([0])

    def arrays(self) -> list[Stage]:
        """A shard leaves out the two that need the other shards' full lives."""
        engine, lives = self.stages.engine, self.stages.site.study.histories
        arrays = [
            Stage("search", "parts of the search", range(GROUPS), self._unchosen, self._search)
        ]
        for name, what, parts, units in (
            ("histories", "lives", lives, list(filter(engine.owns, range(lives)))),
            (f"quick-{lives}", "parts of the quick lives", _QUICK_PARTS, range(_QUICK_PARTS)),
        ):
            own = name == "histories", parts
            arrays.append(
                Stage(name, what, units, partial(self._missing, *own), partial(self._fill, *own))
            )
        arrays.append(Stage(f"ranking-{lives}", "ranking", [0], self._unfinished, self._finish))
        return arrays[:2] if engine.shard else arrays

    def _unchosen(self, parts: Collection[int]) -> Collection[int]:
        return () if self.stages.folder.read(SHORTLIST) else parts

    def _search(self, parts: list[int], workers: int) -> None:
        replace(self.stages, engine=_Parts(workers, parts=tuple(parts))).shortlist()

    def _missing(self, full: bool, count: int, parts: Collection[int]) -> Collection[int]:
        if self._unchosen([0]):
            return parts
        study = self.stages.fresh(self.stages.shortlist())
        if not ((path := run_folder(self.folder, study)) / MANIFEST).exists():
            return parts
        stage = _stage(replace(open_run(path), study=study), full)
        return {k % count for k in stage.missing([k for k in stage.units if k % count in parts])}

    def _fill(self, full: bool, count: int, parts: list[int], workers: int) -> None:
        if self._unchosen([0]):
            raise FemvoiError(f"{self.folder}: the search's jobs ended before it had chosen")
        study = self.stages.fresh(self.stages.shortlist())
        stage = _stage(claim(run_folder(self.folder, study), study), full)
        stage.work(sorted(stage.missing([k for k in stage.units if k % count in parts])), workers)

    def _unfinished(self, units: Collection[int]) -> Collection[int]:
        done = self.stages.folder.read(self._finished) and not self._missing(False, 1, [0])
        return () if done else units

    def _finish(self, _: list[int], workers: int) -> None:
        if self._missing(True, 1, [0]):
            raise FemvoiError(f"{self.folder}: the ranking needs all full lives; some are missing")
        if (placement := replace(self.stages, engine=Engine(workers)).placement()) and self.save:
            self.save(placement, self.folder)
        self.stages.folder.kept(self._finished, lambda: True)

    @property
    def _finished(self) -> list[object]:
        """The key under which the last job notes that it is done."""
        return ["finished", self.stages.site.study.histories]


def _stage(run: Run, full: bool) -> Stage:
    if full:
        return full_stage(run, range(run.study.histories))
    return quick_stage(run, quick_lives_of(run, model_loss=False))
