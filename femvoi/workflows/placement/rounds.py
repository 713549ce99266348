"""The quick lives of the search's rounds, as batches that are stored and shared out.

All rounds among some layouts use one model, so each process makes its trial records, its pilot and
its look-ups once. The identification's errors come from those trial records. So a round's error
leaves out what they leave unknown: it serves to choose, and fresh lives give the figures.
"""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from femvoi.chain.full_life import conditions_of
from femvoi.chain.model import Model
from femvoi.chain.quick_lives import Sizes
from femvoi.decision.policies import POLICIES
from femvoi.estimation import batches
from femvoi.estimation.rows import strategy_values
from femvoi.estimation.sampled import Sampled
from femvoi.estimation.samples import Sample
from femvoi.estimation.valuation import Samples, valuation
from femvoi.runs.engines.engine import Bars, Engine
from femvoi.runs.engines.local import Task, allowed_cpus, in_parallel
from femvoi.runs.store.basis import basis_of
from femvoi.runs.store.shards import StoredBatch, survey
from femvoi.study.build import model_of
from femvoi.study.schema import Study
from femvoi.workflows.placement.folder import Folder
from femvoi.workflows.placement.halving import Nets
from femvoi.workflows.placement.site import Nodes, Site

GROUPS = 16  # independent ones of a round: the fewest that a bootstrap can be trusted with
_BATCH = (4, 256)  # the fewest lives of one, and the most
_NUMBERS = 10**6  # of batches, for each round, so that no two rounds or runs share a life
_ROUNDS = 100  # of a step, at most


@dataclass(frozen=True, eq=False)
class Rounds:
    """Values some of the `layouts`, round after round, in that `step` of the search, from 1."""

    site: Site
    folder: Folder
    engine: Engine
    bars: Bars
    step: int
    title: str
    seed: int
    layouts: Sequence[Nodes]

    def __call__(
        self, number: int, layouts: Sequence[Nodes], share: float, policies: Collection[str]
    ) -> Mapping[Nodes, Nets]:
        """Net values from that `share` of the study's quick lives."""
        left, names = sorted(map(self.layouts.index, layouts)), sorted(policies)
        lives, first = lives_for(self.site.study, share), (self.step * _ROUNDS + number) * _NUMBERS
        conditions = conditions_of(self._study.states.conditions)
        key = basis_of(self._study) | {"round": [first, lives, left, conditions]}

        def compute() -> list[Any]:
            with tempfile.TemporaryDirectory(prefix="femvoi-") as scratch:
                units = _units(self.folder.lives(key) or Path(scratch), lives)
                self._fill(f"{self.title}, round {number + 1}", units, left, first)
                return self._values(units, left, names)

        found: dict[Nodes, dict[tuple[int | None, str], Sampled]] = {k: {} for k in layouts}
        for k, plan, policy, value, deviations, unseen in self.folder.kept([key, names], compute):
            found[self.layouts[k]][plan, policy] = Sampled(value, np.array(deviations), unseen)
        return found

    @cached_property
    def _study(self) -> Study:
        named = {str(layout): layout for layout in self.layouts}
        return self.site.study_of(named, self.seed, self.site.study.quick_histories)

    def _fill(self, title: str, units: Sequence[StoredBatch], left: list[int], first: int) -> None:
        """The next round needs all batches, so a shard goes on to those that others left."""
        whole = survey(dict(enumerate(units)))[0]
        missing = [k for k in range(len(units)) if k not in whole]
        own = list(filter(self.engine.owns, missing))
        # Shards take the others' in different orders, so that they seldom meet.
        order = own + np.random.default_rng(own).permutation(sorted({*missing} - {*own})).tolist()
        tasks = [Task(self._study, partial(_store, units[k], left, first + k)) for k in order]
        with self.bars(title) as progress, closing(in_parallel(tasks, self.engine.workers)) as done:
            for count, _ in enumerate(done, len(whole) + 1):
                if progress:
                    progress(count * len(units[0]), len(units) * len(units[0]))

    def _values(self, units: Sequence[StoredBatch], left: list[int], names: list[str]) -> list[Any]:
        layouts = tuple(self._study.layouts[k] for k in left)
        model = model_of(self._study.model_copy(update={"layouts": layouts}))
        effective = np.exp(np.mean([unit.log_effective() for unit in units], axis=0))
        sample = Sample([units[k::GROUPS] for k in range(GROUPS)]).holding_paths()
        policies, threads = [POLICIES[name] for name in names], self.engine.workers
        with threadpool_limits(1):
            found = valuation(
                model, policies, Samples(sample, effective), threads or allowed_cpus()
            )
        return [
            [left[k], row.strategy.plan, name, net.value, net.deviations.tolist(), net.unseen]
            for name in names
            for row in strategy_values(model, found, 0, name)
            for k, net in [(row.strategy.layout, row.net)]
            if k is not None
        ]


def lives_for(study: Study, share: float) -> int:
    """Of a round with that `share` of the study's quick lives."""
    return GROUPS * max(round(share * study.quick_histories / GROUPS), _BATCH[0])


def _units(folder: Path, lives: int) -> list[StoredBatch]:
    count = GROUPS * -(-lives // (GROUPS * _BATCH[1]))
    return [StoredBatch(folder / f"{k:06d}.h5", -(-lives // count)) for k in range(count)]


def _store(unit: StoredBatch, left: list[int], number: int, model: Model) -> None:
    if not survey({0: unit})[0]:  # another process may have come first
        strategies = [one for one in model.strategies if one.layout in (None, *left)]
        unit.write(batches.quick_batch(model, strategies, *_pilot(model), number, len(unit)))


@lru_cache(maxsize=1)
def _pilot(model: Model) -> tuple[Sizes, batches.Bootstraps]:
    trials = batches.bootstraps_of(model, ())[0]
    return batches.sizes_for(model, model.strategies, trials), trials
