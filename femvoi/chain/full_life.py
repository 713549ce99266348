"""A full life: damage → true modes → records → SSI → posterior → forecast of failure."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.loop import Collector, YearEnd
from femvoi.chain.model import Model, Strategy
from femvoi.chain.proposal import rank_of
from femvoi.decision.lives import Beliefs
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters.filter import Filter
from femvoi.inference.filters.particles import Particles
from femvoi.inference.filters.refit import Refit
from femvoi.inference.likelihood import Problem
from femvoi.inference.observations import Observations
from femvoi.inference.samplers.ensemble import Ensemble
from femvoi.inference.samplers.laplace import Laplace
from femvoi.inference.samplers.mcmc import Metropolis
from femvoi.inference.samplers.sampler import Sampler
from femvoi.inference.samplers.weights import Reweighted, Weights
from femvoi.records import Modes
from femvoi.reliability.risk import Condition
from femvoi.sources.accelerometers.source import Identified
from femvoi.sources.source import Source
from femvoi.sources.world import World
from femvoi.streams import Purpose, generator

_FITS: dict[str, Callable[[Problem, int, np.random.Generator], Sampler]] = {
    "mcmc": Metropolis,
    "laplace": Laplace,
    "emcee": Ensemble,
}
_FRESH_YEARS = 50  # in which every year gets a fit of its own, as in the paper


@dataclass(frozen=True, eq=False)
class Track:
    """What one strategy learned in one life. The last three arrays run over years 1 to T."""

    beliefs: Beliefs
    mean: Floats  # [year, parameter], of the posterior
    sd: Floats
    effective: Floats  # the posterior's effective sample size


@dataclass(frozen=True, eq=False)
class FullLife:
    """All that is expensive to compute of one life, and nothing of costs.

    Attributes:
        path: Its true deterioration, with its importance weight.
        rank: Its place in the importance density; NaN for a plain draw from the prior.
        frequencies: [record, mode]: the true ones, for judging the identification.
        modes: What SSI found in its records, for each layout with accelerometers.
        tracks: One for each strategy.
        conditions: Names the effects of actions that the tracks' forecasts cover.
        renewed: A life from age 0, where a repair renews an older bridge.
    """

    index: int
    path: Paths
    rank: float
    frequencies: Floats
    modes: Mapping[int, Modes]
    tracks: tuple[Track, ...] = ()
    conditions: str = ""
    renewed: "FullLife | None" = None

    @property
    def bridges(self) -> tuple["FullLife", ...]:
        """Itself, and then the `renewed` one if it has one."""
        return (self,) if self.renewed is None else (self, self.renewed)


def full_life(model: Model, index: int) -> FullLife:
    """Simulates the life of that `index`, which depends on nothing else."""
    path, rank = true_path(model, index)
    life = recorded(model, index, path, rank)
    if new := model.successor:
        life = replace(life, renewed=recorded(new, index, *true_path(new, index)))
    return learned(model, life)


def true_path(model: Model, index: int) -> tuple[Paths, float]:
    """A life's deterioration, and its rank."""
    if model.crude:
        rng = generator(model.seed, Purpose.PARAMETERS, index)
        return model.deterioration.draw(model.years, rng), np.nan
    rank = rank_of(index, generator(model.seed, Purpose.RANKS))
    return model.prior.proposal.draw(np.array([rank])), rank


def world_of(model: Model, index: int) -> World:
    return model.environment.draw(1, generator(model.seed, Purpose.WORLD, index))


def recorded(model: Model, index: int, path: Paths, rank: float = np.nan) -> FullLife:
    """The life along that `path` with its modal data, before anything is learned from them."""
    recorder, world = model.recorder, world_of(model, index)
    truth = recorder.true_modes(path, world)
    found = recorder.identify(truth, model.seed, index, world)
    sensors = ((k, system.accelerometers) for k, system in enumerate(model.systems))
    modes = {k: found[own.number] for k, own in sensors if own}
    return FullLife(index, path, rank, truth.frequencies[:, : recorder.settings.modes], modes)


def learned(model: Model, life: FullLife) -> FullLife:
    """The life with each strategy's track, from its modal data. It simulates no record."""
    world, tracks = world_of(model, life.index), []
    for observations in model.observe(life.path, world, modal_data(model, life), model.strategies):
        collector, rows = Collector(observations, model.years), []
        for end in _simulate(model, life, observations):
            collector.add(end)
            if end.year:
                posterior = end.filter.posterior(0)
                rows.append((posterior.mean, posterior.sd, posterior.effective))
        tracks.append(Track(collector.beliefs, *map(np.array, zip(*rows, strict=True))))
    new = model.successor
    renewed = learned(new, life.renewed) if new and life.renewed else None
    return replace(
        life, tracks=tuple(tracks), conditions=conditions_of(model.risk.conditions), renewed=renewed
    )


def posteriors(model: Model, life: FullLife, strategy: Strategy) -> Iterator[Paths]:
    """One strategy's posteriors at the ends of years 1 to T, as `learned` finds them."""
    world = world_of(model, life.index)
    (observations,) = model.observe(life.path, world, modal_data(model, life), [strategy])
    return (end.filter.posterior(0) for end in _simulate(model, life, observations) if end.year)


def modal_data(model: Model, life: FullLife, normal: bool = False) -> dict[int, Source]:
    """The life's identified modes as a source, for each layout with accelerometers."""
    sensors = ((k, system.accelerometers) for k, system in enumerate(model.systems))
    return {k: Identified(own, life.modes[k], normal) for k, own in sensors if own}


def conditions_of(conditions: Sequence[Condition]) -> str:
    """A name for these effects of actions; empty if none changes a hazard."""
    effects = [(sorted(one.removed), one.factor) for one in conditions[1:]]
    return hashlib.sha256(repr(effects).encode()).hexdigest()[:16] if effects else ""


def sampler_of(model: Model, problem: Problem, rng: np.random.Generator) -> Sampler:
    """That of the model's updating method, for a bridge without events."""
    method, samples = model.updating.method, model.updating.samples
    if method == "weights":
        return Weights(problem, samples, rng)
    return Reweighted(_FITS[method](problem, samples, rng), _FRESH_YEARS)


def _simulate(model: Model, life: FullLife, observations: list[Observations]) -> Iterator[YearEnd]:
    rng = generator(model.seed, Purpose.UPDATING, life.index)
    filter: Filter
    if model.deterioration.events:
        seen, seed = model.seen(life.path), int(rng.integers(2**63))
        filter = Particles(model.risk, observations, seen, model.updating.samples, seed)
    else:
        problem = Problem(model.deterioration, raw=model.updating.raw)
        filter = Refit(model.risk, problem, sampler_of(model, problem, rng).update)
    return model.simulate(filter, observations, life.path)
