"""A whole study. docs/study-file.md explains each key."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from math import prod
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from femvoi.decision.actions import States
from femvoi.decision.policies import FIRST, POLICIES
from femvoi.deterioration.events import Events
from femvoi.deterioration.growth import MOST_ENTRIES, Deterioration
from femvoi.distributions import Distribution
from femvoi.errors import suggestion
from femvoi.files.toml import BadKey, Section
from femvoi.inference.changes import FALSE_ALARMS
from femvoi.sensing.discrepancy import Discrepancy as ModelError
from femvoi.study.keys.actions import MOST_ACTIONS, MOST_STATES, ActionKeys
from femvoi.study.keys.bridge import Capacity, Load, Structure
from femvoi.study.keys.changes import MOST_CHANGES, Change
from femvoi.study.keys.cluster import Cluster
from femvoi.study.keys.costs import Costs, PolicyLimits
from femvoi.study.keys.damage import Damage, Event
from femvoi.study.keys.discrepancy import Discrepancy, Temperature
from femvoi.study.keys.gauges import ACCELEROMETER, GaugeKind
from femvoi.study.keys.inspections import InspectionPlan
from femvoi.study.keys.monitoring import Layout, Monitoring, SurrogateForms, Updating
from femvoi.study.keys.placement import Placement
from femvoi.study.keys.sensitivity import Ranges
from femvoi.study.keys.values import EntryName

FORMAT_VERSION = 1
LONGEST_LIFE = 500  # years
MOST_PLACES = 36  # of the damage, over all entries; each has a table of its own


class Study(Section):
    """A validated, frozen study, whose fields are the keys of its file. `load_study` makes one."""

    format_version: int = Field(FORMAT_VERSION, ge=1)
    name: str = "study"
    seed: int = Field(1, ge=0, lt=2**63)
    years: int = Field(50, ge=1, le=LONGEST_LIFE)
    age: float = Field(0.0, ge=0, le=LONGEST_LIFE)
    histories: int = Field(256, ge=1, le=100_000)
    estimator: Literal["importance", "two-level", "crude"] = "importance"
    quick_histories: int = Field(16384, ge=64, le=10**8)
    start: date | None = None
    currency: str = Field("", max_length=12)
    structure: Structure = Structure()
    damage: tuple[Damage, ...] = Field(min_length=1, max_length=MOST_ENTRIES)
    events: tuple[Event, ...] = Field((), max_length=4)
    capacity: Capacity = Capacity()
    load: Load = Load()
    discrepancy: Discrepancy | None = None
    temperature: Temperature | None = None
    monitoring: Monitoring = Monitoring()
    gauges: dict[str, GaugeKind] = Field({}, max_length=20)
    layouts: tuple[Layout, ...] = Field((), max_length=100)
    inspections: tuple[InspectionPlan, ...] = Field((), max_length=50)
    updating: Updating = Updating()
    surrogate: SurrogateForms = SurrogateForms()
    costs: Costs
    actions: tuple[ActionKeys, ...] = Field((), max_length=MOST_ACTIONS)
    policy: PolicyLimits = PolicyLimits()
    placement: Placement = Placement()
    cluster: Cluster = Cluster()
    sensitivity: Ranges = Ranges()
    changes: tuple[Change, ...] = Field((), max_length=MOST_CHANGES)
    false_alarms: float = Field(FALSE_ALARMS, ge=1e-6, le=12)

    @field_validator("format_version")
    @classmethod
    def _not_newer(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"{version} is newer than this femvoi reads; upgrade femvoi")
        return version

    @model_validator(mode="after")
    def _a_method_that_follows(self) -> Self:
        """Where the default method cannot follow the damage, the one that can is the default."""
        if "method" not in self.updating.model_fields_set and self.deterioration.obstacle:
            self.__dict__["updating"] = self.updating.model_copy(update={"method": "weights"})
        return self

    @model_validator(mode="after")
    def _information_and_places(self) -> Self:
        if not (self.layouts or self.inspections):
            raise BadKey("layouts", "is required, unless the study has [[inspections]]")
        counts = [len(entry.somewhere or [0]) for entry in self.damage]
        if prod(counts) > MOST_PLACES:
            factors = " × ".join(str(count) for count in counts if count > 1)
            raise BadKey(
                f"damage.{counts.index(max(counts)) + 1}.somewhere",
                f"gives {factors} places, and {MOST_PLACES} in all are the most, as each needs a"
                " table of its own; keep the likeliest, or join neighbours",
            )
        return self

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        if ACCELEROMETER in self.gauges:
            raise BadKey(f"gauges.{ACCELEROMETER}", "that name is taken; [monitoring] describes it")
        _each_once(self.entry_names, "damage", "entries")
        _each_once([plan.label for plan in self.inspections], "inspections", "plans")
        _each_once([action.name for action in self.actions], "actions", "actions")
        numbers = _entry_numbers(len(self.damage))
        for k, name in enumerate(self.entry_names):
            if numbers.get(name, k) != k:
                raise BadKey(f"damage.{k + 1}.name", f"'{name}' is the number of another entry")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        observed = "needs events, or a [[damage]] entry's shocks, that have observed = true"
        unobserved = not self.deterioration.events.observed.any()
        for number, plan in enumerate(self.inspections, 1):
            self.entries_named(plan.sees or (), f"inspections.{number}.sees")
            if plan.after_shock and unobserved:
                raise BadKey(f"inspections.{number}.after_shock", observed)
        for number, change in enumerate(self.changes, 1):
            self.entries_named(change.repaired, f"changes.{number}.repaired")
            if change.date in (other.date for other in self.changes[: number - 1]):
                raise BadKey(
                    f"changes.{number}.date", f"two changes are on {change.date}; join them"
                )
        if self.policy.after_event == "at once" and unobserved:
            raise BadKey("policy.after_event", f'"at once" {observed}')
        if len(self.states) > MOST_STATES:
            cause = f"these combine in {len(self.states)} ways, and {MOST_STATES} are the most"
            raise BadKey("actions", cause)
        return self

    def __hash__(self) -> int:
        laws = any(entry.law for entry in self.damage)  # JSON holds only their names
        return hash((self.model_dump_json(), laws and self.deterioration))

    @property
    def entry_names(self) -> list[str]:
        """The names of the damage entries."""
        return [entry.name or f"D{number}" for number, entry in enumerate(self.damage, 1)]

    @property
    def places(self) -> list[tuple[tuple[float, float] | None, ...]]:
        """[place][entry]: each corrosion's stretch, in the order of `Deterioration.place_of`."""
        return list(product(*(entry.stretches or (None,) for entry in self.damage)))

    def entries_named(self, names: Iterable[EntryName], key: str) -> tuple[int, ...]:
        """The indices of damage entries, each given by its name or its number from 1."""
        known = _entry_numbers(len(self.damage))
        known |= {name: k for k, name in enumerate(self.entry_names)}
        for name in (given := list(map(str, names))):
            if name not in known:
                hint = suggestion(name, self.entry_names)
                raise BadKey(key, f"no damage entry is called or numbered {name!r:.40}; {hint}")
        if len({known[name] for name in given}) < len(given):
            raise BadKey(key, "names one damage entry twice")
        return tuple(known[name] for name in given)

    @property
    def states(self) -> States:
        """The states that the actions can bring about."""
        actions = (
            action.build(self.entries_named(action.removes, f"actions.{number}.removes"))
            for number, action in enumerate(self.actions, 1)
        )
        return States(tuple(actions), len(self.damage))

    @property
    def policies(self) -> tuple[str, ...]:
        """The names of the policies that are compared."""
        names = self.policy.compare or (POLICIES if self.estimator == "two-level" else FIRST)
        return tuple(name for name in POLICIES if name in names)

    @property
    def exact(self) -> bool:
        """Whether there is no model error."""
        return self.discrepancy is None and self.temperature is None

    @property
    def truth(self) -> ModelError:
        """How the simulated bridges differ from the model."""
        sizes = self.discrepancy.model_dump() if self.discrepancy else {}
        return ModelError(**sizes, climate=self.temperature.build() if self.temperature else None)

    @property
    def belief(self) -> ModelError | None:
        """The model error that the monitor allows for; None under the paper's likelihood."""
        settings = self.updating
        usual = "independent" if self.exact and settings.assumes is None else "discrepancy"
        if (settings.likelihood or usual) == "independent":
            return None
        assumed = settings.assumes.model_dump(exclude_none=True) if settings.assumes else {}
        return replace(self.truth, **assumed)

    @property
    def sample_count(self) -> int:
        """The number of samples of each posterior."""
        fixed_points = self.updating.method == "weights" and not self.deterioration.events
        return self.updating.samples or (2**16 if fixed_points else 2000)

    @property
    def priors(self) -> list[Distribution]:
        return self.deterioration.priors

    @property
    def deterioration(self) -> Deterioration:
        named = list(enumerate(zip(self.damage, self.entry_names, strict=True)))
        processes = [entry.shocks.build(k) for k, (entry, _) in named if entry.shocks]
        for number, event in enumerate(self.events, 1):
            processes.append(event.build(self.entries_named(event.sizes, f"events.{number}.sizes")))
        events = Events(len(self.damage), tuple(processes), self.policy.after_event == "at once")
        entries = (entry.build(name, f"damage.{k + 1}.law") for k, (entry, name) in named)
        return Deterioration(tuple(entries), events, self.age)

    @property
    def parameter_names(self) -> list[str]:
        return self.deterioration.parameter_names


def _entry_numbers(count: int) -> dict[str, int]:
    """The index of each damage entry, by its names `1` and `D1`."""
    return {f"{prefix}{k + 1}": k for k in range(count) for prefix in ("", "D")}


def _each_once(names: Sequence[str], key: str, what: str) -> None:
    for number, name in enumerate(names, 1):
        if name in names[: number - 1]:
            raise BadKey(f"{key}.{number}.name", f"two {what} are called '{name}'")
