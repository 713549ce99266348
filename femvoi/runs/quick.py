"""The batches of quick lives that a study needs, as units of work that are stored when done."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from femvoi.chain.full_life import FullLife, conditions_of
from femvoi.chain.model import Model
from femvoi.chain.quick_lives import Batch
from femvoi.errors import FemvoiWarning
from femvoi.estimation import batches
from femvoi.estimation.batches import GROUPS_A_REPLICATE, Design
from femvoi.estimation.samples import FullLives, Sample, sample_of
from femvoi.estimation.valuation import Samples
from femvoi.runs.engines.local import Task, in_parallel
from femvoi.runs.store.basis import fingerprint
from femvoi.runs.store.shards import StoredBatch, survey
from femvoi.study.build import model_of
from femvoi.study.schema import Study

_SCHEME = 1  # rises when equal studies would give other quick lives
_EXACT_LIVES = 1024  # without model error there is little regret, so few lives give it


@dataclass(frozen=True, eq=False)
class QuickLives:
    """Those of a `study` with so many `full_lives`, in a `folder` for the run of that `basis`.

    They are of three kinds, numbered in this order. The main ones give the values. Paired ones
    check them against the full lives. Exact ones, without model error, give the `model_loss`.
    """

    study: Study
    folder: Path
    basis: str
    full_lives: int
    model_loss: bool = True

    @classmethod
    def of(
        cls, study: Study, folder: Path, basis: str = "", model_loss: bool = True
    ) -> "QuickLives":
        """Once the study has all its full lives."""
        return cls(study, folder, basis, study.histories, model_loss)

    @cached_property
    def units(self) -> list[StoredBatch]:
        return [*self.main, *self.paired, *self.exact]

    @cached_property
    def design(self) -> Design:
        return Design(self.study.quick_histories, batches.replicates_for(self._resampled))

    def missing(self, among: Iterable[int] | None = None, outcome: str | None = None) -> list[int]:
        """The units that have no whole file. With an `outcome`, each damaged one is warned of."""
        wanted = (
            range(len(self.units)) if among is None else [k for k in among if k < len(self.units)]
        )
        whole, faults = survey({k: self.units[k] for k in wanted})
        for fault in faults.values() if outcome else ():
            warnings.warn(f"{fault}, and {outcome}", FemvoiWarning, stacklevel=3)
        return [k for k in wanted if k not in whole]

    def compute(
        self,
        numbers: Sequence[int],
        lives: Sequence[FullLife],
        workers: int | None,
        done: Callable[[int], None],
    ) -> None:
        """Stores those units, and tells `done` the lives of each. `lives` are all the full ones."""
        tasks = dict(self._tasks(set(numbers), lives[: self._resampled]))
        with closing(in_parallel([tasks[k] for k in numbers], workers)) as finished:
            for place, _ in finished:
                done(len(self.units[numbers[place]]) * (numbers[place] < len(self.main)))

    def samples(self, lives: Sequence[FullLife]) -> Samples:
        """Once all units are stored."""
        exact = _sample(self.exact_design, self.exact) if self.exact else None
        if not self.main:
            return Samples(sample_of(lives), exact=exact)
        logs = np.average([one.log_effective() for one in self.main], 0, self.design.counts)
        full = paired = None
        if self.paired:
            shares = batches.shares_of(lives)
            full = Sample([[FullLives(batches.paired_lives(share))] for share in shares])
            paired = Sample([[unit] for unit in self.paired]).holding_paths()
        return Samples(_sample(self.design, self.main), np.exp(logs), exact, full, paired)

    def adopt(self, folders: Iterable[Path]) -> None:
        """Takes the batches that it lacks from those `folders` of runs with the same basis."""
        for folder in filter(Path.is_dir, folders):
            for unit in self.units:
                unit.adopt(folder / unit.name)

    def _tasks(self, numbers: set[int], lives: Sequence[FullLife]) -> Iterator[tuple[int, Task]]:
        def task(study: Study, k: int, compute: Callable, *parts: Any) -> tuple[int, Task]:
            return k, Task(study, partial(_store, self.units[k], compute, parts))

        main, first_exact = len(self.main), len(self.main) + len(self.paired)
        if own := [k for k in numbers if k < first_exact]:
            model = model_of(self.study)
            resampled, shares = batches.bootstraps_of(model, lives), batches.shares_of(lives)
            sizes = batches.sizes_for(model, model.strategies, resampled[0])
            for k in own:
                if k < main:
                    lot = sizes, resampled[k % len(resampled)], k, len(self.units[k])
                    yield task(self.study, k, batches.quick_batch, model.strategies, *lot)
                else:
                    pair = sizes, resampled[k - main], shares[k - main]
                    yield task(self.study, k, batches.paired_batch, model.layouts_alone, *pair)
        if own := [k for k in numbers if k >= first_exact]:
            model = model_of(exact := without_model_error(self.study))
            trials = batches.bootstraps_of(model, ())[0]
            sizes = batches.sizes_for(model, model.layouts_alone, trials)
            for k in own:
                lot = sizes, trials, k - first_exact, len(self.units[k])
                yield task(exact, k, batches.quick_batch, model.layouts_alone, *lot)

    @property
    def _resampled(self) -> int:
        """How many full lives give residuals."""
        return self.full_lives * any(layout.accelerometers for layout in self.study.layouts)

    @cached_property
    def main(self) -> list[StoredBatch]:
        wanted = self.study.estimator == "two-level"
        return self._batches("main", self.design, self._resampled) if wanted else []

    @cached_property
    def paired(self) -> list[StoredBatch]:
        counts = (
            batches.paired_counts(self._resampled) if self.study.estimator == "two-level" else []
        )
        folder = self._folder("paired", self._resampled)
        return [
            StoredBatch(folder / f"{k:06d}-{count}.h5", count) for k, count in enumerate(counts)
        ]

    @cached_property
    def exact_design(self) -> Design:
        return Design(
            min(_EXACT_LIVES, self.study.quick_histories // 8), batches.replicates_for(0) // 2
        )

    @cached_property
    def exact(self) -> list[StoredBatch]:
        study = self.study
        wanted = (
            self.model_loss and study.layouts and not study.exact and study.estimator != "crude"
        )
        return self._batches("exact", self.exact_design) if wanted else []

    def _batches(self, kind: str, design: Design, *marks: int) -> list[StoredBatch]:
        folder = self._folder(kind, design.size, *marks)
        return [
            StoredBatch(folder / f"{k:06d}-{count}.h5", count)
            for k, count in enumerate(design.counts)
        ]

    def _folder(self, kind: str, *marks: int) -> Path:
        key = {
            "run": self.basis,
            "scheme": _SCHEME,
            "actions": conditions_of(self.study.states.conditions),
            "sizes": marks,
        }
        return self.folder / f"{kind}-{fingerprint(key)[:12]}"


def without_model_error(study: Study) -> Study:
    """The study on a bridge that is as its model says, under the paper's likelihood."""
    updating = study.updating.model_copy(update={"likelihood": None, "assumes": None})
    return study.model_copy(update={"discrepancy": None, "temperature": None, "updating": updating})


def _sample(design: Design, units: Sequence[StoredBatch]) -> Sample:
    groups = [[units[k] for k in design.members(group)] for group in range(design.groups)]
    return Sample(groups, GROUPS_A_REPLICATE).holding_paths()


def _store(
    unit: StoredBatch, compute: Callable[..., list[Batch]], parts: tuple, model: Model
) -> None:
    if not survey({0: unit})[0]:  # another process may have come first
        unit.write(compute(model, *parts))
