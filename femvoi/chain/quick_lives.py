"""Quick lives: many at a time in one world, with no record simulated.

Their posteriors do not come from the study's updating method, but from importance weights on fixed
points or, where damage can jump, from particle filters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.loop import Collector
from femvoi.chain.model import Model, Strategy
from femvoi.decision.lives import Beliefs
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters.filter import Filter
from femvoi.inference.filters.particles import Particles
from femvoi.inference.filters.points import FixedPoints, Points
from femvoi.sources.source import Source
from femvoi.sources.world import World

PARTICLES = 128

Sizes = Mapping[int | None, int]  # the number of points for each layout, and for none


@dataclass(frozen=True, eq=False)
class Batch:
    """Lives of one bridge: their true `paths`, and each strategy's `beliefs`.

    `log_effective[strategy]` is the mean logarithm of their posteriors' effective sizes.
    """

    paths: Paths
    beliefs: Sequence[Beliefs]
    log_effective: Floats

    @staticmethod
    def joined(several: Sequence["Batch"]) -> "Batch":
        beliefs = zip(*(batch.beliefs for batch in several), strict=True)
        sizes = [len(batch.paths) for batch in several]
        return Batch(
            Paths.joined([batch.paths for batch in several]),
            [Beliefs.joined(own) for own in beliefs],
            np.average([batch.log_effective for batch in several], axis=0, weights=sizes),
        )


class QuickFilters:
    """The filters of some `strategies`. All lives that it serves share its fixed points."""

    def __init__(
        self, model: Model, strategies: Sequence[Strategy], sizes: Sizes, rng: np.random.Generator
    ) -> None:
        self.model, self.strategies, self.sizes = model, strategies, sizes
        self.points = dict[int, Points]()
        if not model.deterioration.events:
            paths = model.deterioration.sample(max(sizes.values()), model.years, rng)
            # The first 2ᵏ points of a Sobol sequence are evenly spread too.
            self.points = {size: Points(model.risk, paths[:size]) for size in set(sizes.values())}

    def learn(self, paths: Paths, world: World, modal: Mapping[int, Source]) -> Batch:
        """Takes the lives along `paths` through every strategy."""
        model, found = self.model, {}
        observed = zip(
            self.strategies, model.observe(paths, world, modal, self.strategies), strict=True
        )
        by_layout = sorted(observed, key=lambda pair: str(pair[0].layout))
        for layout, pairs in groupby(by_layout, key=lambda pair: pair[0].layout):
            points = self.points.get(size := self.sizes[layout])
            for strategy, observations in pairs:
                filter: Filter
                if points:
                    filter = FixedPoints(points, len(paths))
                else:  # every strategy draws alike, which pairs them
                    seed = int(world.generator(2).integers(2**63))
                    filter = Particles(model.risk, observations, model.seen(paths), size, seed)
                collector, sizes = Collector(observations, model.years), []
                for end in islice(model.simulate(filter, observations, paths), model.years):
                    collector.add(end)
                    sizes.append(filter.effective().copy())
                found[strategy] = collector.beliefs, np.log(sizes).mean()
            if points:
                points.forget()
        beliefs, effective = zip(*map(found.__getitem__, self.strategies), strict=True)
        return Batch(paths, beliefs, np.array(effective))
