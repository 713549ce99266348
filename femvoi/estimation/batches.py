"""Quick lives in batches, each of which depends on the seed and its own number alone.

The batches are dealt in turn to replicates. Each replicate resamples the residuals of its own full
lives, so the scatter between replicates holds what the few full lives leave unknown, beside the
quick lives' own noise. A replicate is two groups of batches, which tells these two parts apart.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from femvoi.chain.full_life import FullLife, modal_data, world_of
from femvoi.chain.model import Model, Strategy
from femvoi.chain.quick_lives import PARTICLES, Batch, QuickFilters, Sizes
from femvoi.sources.accelerometers.bootstrap import Bootstrap, Residuals, bootstraps
from femvoi.sources.accelerometers.source import Resampled
from femvoi.sources.source import Source
from femvoi.streams import Purpose, generator

GROUPS_A_REPLICATE = 2
MOST_REPLICATES = 32
_SIZES = (256, 64, 16, 4, 1)  # of a batch: few, so that more lives mostly mean more batches
_ENOUGH_POINTS = 64.0  # effective ones, as the geometric mean over lives and years
_POINTS = (1024, 4096, 16384)  # the fewest, those of the pilot, and the most
_MOST_FOR_PLACES = 4  # times as many points
_PILOT = 32
_BLOCK = 2**19  # lives × years × records that share a world
_MOST_PAIRED = 8  # full lives of a replicate that get a paired quick life

Bootstraps = Sequence[Mapping[int, Bootstrap]]  # of one replicate: [bridge][layout]


@dataclass(frozen=True)
class Design:
    """So many quick `lives` in so many `replicates`."""

    lives: int
    replicates: int

    @property
    def groups(self) -> int:
        return GROUPS_A_REPLICATE * self.replicates

    @property
    def size(self) -> int:
        """The lives of a whole batch."""
        return next(size for size in _SIZES if self.lives >= size * self.groups or size == 1)

    @property
    def counts(self) -> list[int]:
        """The lives of each batch."""
        whole, rest = divmod(max(self.lives, self.groups), self.size)
        return [self.size] * whole + [rest] * bool(rest)

    def members(self, group: int) -> range:
        """The batches of a group. The groups of one replicate follow each other."""
        replicate, half = divmod(group, GROUPS_A_REPLICATE)
        return range(replicate + half * self.replicates, len(self.counts), self.groups)


def replicates_for(full_lives: int) -> int:
    """How many so many full lives can serve. With none, trial records serve them all."""
    return min(MOST_REPLICATES, max(full_lives // 2, min(full_lives, 2))) or MOST_REPLICATES // 2


def shares_of(lives: Sequence[FullLife]) -> list[list[FullLife]]:
    """Each replicate's full lives, by rising risk."""
    parts = np.array_split(np.arange(len(lives)), replicates_for(len(lives)))
    return [sorted((lives[k] for k in part), key=lambda life: life.rank) for part in parts]


def paired_lives(share: Sequence[FullLife]) -> list[FullLife]:
    """Those of a replicate's full lives that are compared with a quick life."""
    return sorted(share, key=lambda life: life.index)[:_MOST_PAIRED]


def paired_counts(full_lives: int) -> list[int]:
    """How many `paired_lives` each replicate has."""
    parts = np.array_split(np.arange(full_lives), replicates_for(full_lives))
    return [min(len(part), _MOST_PAIRED) for part in parts if full_lives]


def bootstraps_of(model: Model, lives: Sequence[FullLife]) -> list[Bootstraps]:
    """For each replicate. With no full `lives`, all resample the model's trial records."""
    shares, found = shares_of(lives), []
    ends = np.cumsum([0, *map(len, shares)])
    groups = list(map(range, ends, ends[1:])) if lives else [range(1)] * len(shares)
    for number, bridge in enumerate(model.bridges):
        own = [_residuals(bridge, life.bridges[number]) for share in shares for life in share]
        sensors = {k: s.accelerometers for k, s in enumerate(bridge.systems) if s.accelerometers}
        residuals = {k: [life[k] for life in own] or [sensors[k].trials] for k in sensors}
        found.append({k: bootstraps(layout, groups) for k, layout in residuals.items()})
    return [[{k: b[r] for k, b in bridge.items()} for bridge in found] for r in range(len(shares))]


def sizes_for(model: Model, strategies: Sequence[Strategy], resampled: Bootstraps) -> Sizes:
    """How many points each layout's posteriors need, from a pilot."""
    layouts = dict.fromkeys(strategy.layout for strategy in strategies)
    # Once the data show the place of the damage, only the points of that place count.
    more = min(1 << (len(model.risk.capacities) - 1).bit_length(), _MOST_FOR_PLACES)
    if model.deterioration.events:
        return dict.fromkeys(layouts, more * PARTICLES)
    filters = QuickFilters(model, strategies, dict.fromkeys(layouts, _POINTS[1]), _stream(model, 0))
    effective = np.exp(_batch(filters, resampled[0], _PILOT, _stream(model, 0, 0)).log_effective)
    fewest = {k: effective[[one.layout == k for one in strategies]].min() for k in layouts}
    wanted = {k: 2 ** np.ceil(np.log2(_POINTS[1] * _ENOUGH_POINTS / n)) for k, n in fewest.items()}
    return {k: int(np.clip(size, _POINTS[0], more * _POINTS[2])) for k, size in wanted.items()}


def quick_batch(
    model: Model,
    strategies: Sequence[Strategy],
    sizes: Sizes,
    resampled: Bootstraps,
    number: int,
    count: int,
) -> list[Batch]:
    """`count` lives of each bridge, stratified over the importance density."""
    found = []
    for bridge, own in zip(model.bridges, resampled, strict=True):
        filters = QuickFilters(bridge, strategies, sizes, _stream(model, 1, number))
        found.append(_batch(filters, own, count, _stream(model, 2, number)))
    return found


def paired_batch(
    model: Model,
    strategies: Sequence[Strategy],
    sizes: Sizes,
    resampled: Bootstraps,
    share: Sequence[FullLife],
) -> list[Batch]:
    """The paths and worlds of one replicate's full lives again, under the quick lives' filters.

    The beliefs are each strategy's with resampled errors, and then each's with the identified
    modal data.
    """
    found = []
    for number, (bridge, own) in enumerate(zip(model.bridges, resampled, strict=True)):
        filters = QuickFilters(bridge, strategies, sizes, _stream(model, 3, share[0].index))
        batches = []
        for life in paired_lives(share):
            rank, life = (share.index(life) + 0.5) / len(share), life.bridges[number]
            world, modal = world_of(bridge, life.index), modal_data(bridge, life, normal=True)
            quick = filters.learn(life.path, world, _resampled(bridge, own, rank))
            beliefs = [*quick.beliefs, *filters.learn(life.path, world, modal).beliefs]
            batches.append(Batch(life.path, beliefs, quick.log_effective))
        found.append(Batch.joined(batches))
    return found


def block_size(years: int, records: int) -> int:
    """The most lives that are computed together."""
    return min(max(_BLOCK // (years * records), 8), 128)


def _batch(
    filters: QuickFilters, resampled: Mapping[int, Bootstrap], count: int, rng: np.random.Generator
) -> Batch:
    model, blocks = filters.model, []
    ranks = (np.arange(count) + rng.random(count)) / count
    for own in np.array_split(
        ranks, -(-count // block_size(model.years, len(model.environment.times)))
    ):
        world = model.environment.draw(len(own), rng)
        modal = _resampled(model, resampled, rng.choice(own))
        blocks.append(filters.learn(model.prior.proposal.draw(own), world, modal))
    return Batch.joined(blocks)


def _resampled(model: Model, resampled: Mapping[int, Bootstrap], rank: float) -> dict[int, Source]:
    sensors = ((k, system.accelerometers) for k, system in enumerate(model.systems))
    return {k: Resampled(own, resampled[k], rank) for k, own in sensors if own}


def _residuals(model: Model, life: FullLife) -> dict[int, Residuals]:
    """Identified less true modal data of one life, for each layout with accelerometers."""
    world, found = world_of(model, life.index), {}
    truth = model.recorder.true_modes(life.path, world)
    damage = model.deterioration.damage_of(life.path, world.times)[0]
    for k, system in enumerate(model.systems):
        if sensors := system.accelerometers:
            working = world.working(sensors.nodes).sum(axis=1)
            found[k] = sensors.residuals(damage, truth, life.modes[k], working)
    return found


def _stream(model: Model, *place: int) -> np.random.Generator:
    return generator(model.seed, Purpose.QUICK, *place)
