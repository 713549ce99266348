"""Everything that the lives of one study share. `study.build` makes it, and nothing changes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.chain.loop import YearEnd, simulate
from femvoi.chain.proposal import Proposal, proposal
from femvoi.decision.bounds import Baseline, baselines
from femvoi.decision.lives import Beliefs, Lives
from femvoi.decision.problem import Decision
from femvoi.decision.quadrature import Quadrature, quadrature
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.inference.filters.filter import Filter
from femvoi.inference.observations import Observations
from femvoi.reliability.risk import Risk
from femvoi.sources.accelerometers.likelihood import Accelerometers
from femvoi.sources.accelerometers.records import Recorder
from femvoi.sources.inspection import Inspections
from femvoi.sources.source import Source
from femvoi.sources.world import Environment, World
from femvoi.streams import Purpose, generator
from femvoi.surrogate.table import Surrogate


@dataclass(frozen=True, eq=False)
class Prior:
    """The quadrature and the importance density of one `risk`, made when they are first needed."""

    risk: Risk
    seed: int

    @cached_property
    def quadrature(self) -> Quadrature:
        return quadrature(self.risk, generator(self.seed, Purpose.QUADRATURE))

    @cached_property
    def proposal(self) -> Proposal:
        return proposal(self.quadrature)


@dataclass(frozen=True, eq=False)
class System:
    """One layout of sensors, with its price and the present value of its upkeep.

    Attributes:
        positions: Of its sensors along the deck, in m.
        sources: All its sensors but the accelerometers, whose data depend on the kind of life.
    """

    name: str
    sensors: int
    positions: tuple[float, ...]
    purchase: float
    upkeep: float
    accelerometers: Accelerometers | None
    sources: tuple[Source, ...] = ()


@dataclass(frozen=True)
class Strategy:
    """A layout or none, with an optional plan of inspections or none, by their indices."""

    layout: int | None
    plan: int | None


@dataclass(frozen=True)
class Updating:
    """How full lives are updated: the method's name, its samples, and Laplace's coordinates."""

    method: str
    samples: int
    raw: bool = False


@dataclass(frozen=True, eq=False)
class Model:
    """A bridge, what may be learned of it, and what may be done about it.

    Attributes:
        plans: Of inspections. Those that are `required` are part of every strategy.
        decisions: One for each cost of the repair.
        crude: Whether lives are plain draws from the prior, as in the paper.
        successor: The model of the bridge that a repair starts, if that is younger than today's.
        surrogates: The tables that it was built from, one for each place of the damage.
    """

    prior: Prior
    environment: Environment
    recorder: Recorder
    systems: tuple[System, ...]
    plans: tuple[Inspections, ...]
    required: frozenset[int]
    updating: Updating
    decisions: tuple[Decision, ...]
    crude: bool = False
    successor: "Model | None" = None
    surrogates: tuple[Surrogate, ...] = ()

    @property
    def risk(self) -> Risk:
        return self.prior.risk

    @property
    def deterioration(self) -> Deterioration:
        return self.risk.deterioration

    @property
    def years(self) -> int:
        return self.risk.years

    @property
    def times(self) -> Floats:
        """The ends of years 1 to T."""
        return np.arange(1.0, self.years + 1)

    @property
    def seed(self) -> int:
        return self.prior.seed

    @property
    def bridges(self) -> tuple["Model", ...]:
        """Today's bridge, and then its successor if it has one."""
        return (self,) if self.successor is None else (self, self.successor)

    @cached_property
    def baselines(self) -> list[Baseline]:
        """One for each of the `decisions`."""
        today, new = self.prior.quadrature, self.bridges[-1].prior.quadrature
        return baselines(self.decisions, today, new, generator(self.seed, Purpose.STOPPING))

    @cached_property
    def strategies(self) -> list[Strategy]:
        """Those that learn anything, with the layouts alone first.

        Without sensors and optional inspections, the owner still has the required ones, and knows
        of the events that are observed.
        """
        layouts = [*range(len(self.systems)), None]
        plans = [None, *(k for k in range(len(self.plans)) if k not in self.required)]
        learns = bool(self.required) or self.deterioration.events.observed.any()
        every = [Strategy(layout, plan) for plan in plans for layout in layouts]
        return [one for one in every if learns or one != Strategy(None, None)]

    @property
    def layouts_alone(self) -> list[Strategy]:
        """The strategy of each layout without optional inspections."""
        return self.strategies[: len(self.systems)]

    def plans_of(self, strategy: Strategy) -> list[Inspections]:
        return [p for k, p in enumerate(self.plans) if k in self.required or k == strategy.plan]

    def observe(
        self,
        paths: Paths,
        world: World,
        modal: Mapping[int, Source],
        strategies: Sequence[Strategy],
    ) -> list[list[Observations]]:
        """For each of the `strategies`. `modal` gives the modal data, by layout."""
        read: dict[int, list[Observations]] = {}
        found = []
        for strategy in strategies:
            sources: list[Source] = [*self.plans_of(strategy)]
            if (k := strategy.layout) is not None:
                sources[:0] = [*([modal[k]] if k in modal else []), *self.systems[k].sources]
            for source in sources:
                if id(source) not in read:
                    read[id(source)] = source.observe(paths, world)
            found.append([data for source in sources for data in read[id(source)]])
        return found

    def seen(self, paths: Paths) -> Bools:
        """[life, year, process]: the events that the owner knows of."""
        observed = self.deterioration.events.observed
        if paths.occurred is None:
            return np.zeros((len(paths), self.years, len(observed)), bool)
        return paths.occurred & observed

    def simulate(
        self, filter: Filter, observations: Sequence[Observations], paths: Paths
    ) -> Iterator[YearEnd]:
        """The yearly loop over the lives of these `paths`."""
        events = self.deterioration.events
        prior = None if events.observed.any() else self.prior.quadrature.beliefs
        struck = np.asarray(self.seen(paths).any(axis=-1)) if events.at_once else None
        return simulate(
            filter, observations, len(paths), events.arrivals(self.years), prior, struck
        )

    def lives(self, strategy: Strategy, paths: Paths, rates: Floats, beliefs: Beliefs) -> Lives:
        """A strategy's lives as policies are valued on them, with what its inspections cost."""
        plans = self.plans_of(strategy)
        schedules = [(plan.cost, own) for plan in plans for own in plan.planned(paths)]
        costs = np.zeros((len(paths), 2, self.years), np.float32)
        for k, (cost, planned) in enumerate(schedules):
            costs[:, 0] += np.float32(cost) * planned
            costs[:, 1] += np.float32(cost) * (beliefs.inspected[..., k] & ~planned)
        return Lives(rates, paths.weights, beliefs, costs if plans else None)
