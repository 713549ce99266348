"""Damage as a path over time: each entry's law, plus the damage of the events so far.

A path's `parameters` are those of each entry's law in turn, and then the place of each entry whose
place is unknown. Tables are indexed by ln D, so most callers take `log_damage[..., column]`: ln D
of each entry and, if any place is unknown, the number of the table that holds for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from femvoi.arrays import Bools, Floats, Ints, unit
from femvoi.deterioration.events import Events
from femvoi.deterioration.laws import NO_DAMAGE, Law, PowerLaw
from femvoi.deterioration.priors import Fixed, sobol_normals, widened_points
from femvoi.distributions import Distribution, Lognormal, Normal, Uniform
from femvoi.errors import InputError

MOST_ENTRIES = 3  # a table over more would not fit in memory
_PRIOR_REACH = 6.0  # standard deviations: the prior holds 1e-9 beyond


@dataclass(frozen=True)
class Entry:
    """One kind of damage, in one of so many equally likely `places`.

    At each of the rising times `restarts`, a repair starts its law again, with the same parameters.
    """

    name: str
    law: Law
    priors: tuple[Distribution, ...]
    places: int = 1
    restarts: tuple[float, ...] = ()

    def ages(self, times: Floats, age: float) -> Floats:
        """The years since it was new or last repaired, on a bridge that is `age` old at time 0."""
        if not self.restarts:
            return age + times
        return times - np.array([-age, *self.restarts])[np.digitize(times, self.restarts)]


@dataclass(frozen=True, eq=False)
class Paths:
    """Weighted deteriorations: a sample of the prior, a posterior, or the truth of some lives.

    Attributes:
        parameters: [path, parameter].
        sudden: [path, year, entry]: the damage that events have done up to and in each year.
        occurred: [path, year, process]: whether an event came.
        independent: The effective sample size, if the paths are correlated.
    """

    parameters: Floats
    weights: Floats
    sudden: Floats | None = None
    occurred: Bools | None = None
    independent: float | None = None

    @staticmethod
    def joined(several: Sequence["Paths"]) -> "Paths":
        fields = zip(*(paths.arrays for paths in several), strict=True)
        arrays: list[Any] = [None if own[0] is None else np.concatenate(own) for own in fields]
        return Paths(*arrays)

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, paths: slice | Ints) -> "Paths":
        arrays: list[Any] = [None if array is None else array[paths] for array in self.arrays]
        return Paths(*arrays)

    def scaled(self, factor: float | Floats) -> "Paths":
        """The same paths, with their weights multiplied."""
        return replace(self, weights=factor * self.weights)

    @property
    def mean(self) -> Floats:
        return self.weights @ self.parameters / self.weights.sum()

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.weights @ (self.parameters - self.mean) ** 2 / self.weights.sum())

    @property
    def effective(self) -> float:
        """The effective sample size."""
        return self.independent or float(self.weights.sum() ** 2 / (self.weights @ self.weights))

    @property
    def arrays(self) -> tuple[Any, ...]:
        return self.parameters, self.weights, self.sudden, self.occurred


@dataclass(frozen=True)
class Deterioration:
    """The prior of all damage, for a bridge that is `age` years old at time 0."""

    entries: tuple[Entry, ...]
    events: Events
    age: float = 0.0

    def __post_init__(self) -> None:
        if not 1 <= len(self.entries) <= MOST_ENTRIES:
            raise InputError(f"damage has 1 to {MOST_ENTRIES} entries, not {len(self.entries)}")

    @cached_property
    def priors(self) -> list[Distribution]:
        places = [Uniform(0, entry.places) for entry in self.entries if entry.places > 1]
        return [*(prior for entry in self.entries for prior in entry.priors), *places]

    @property
    def parameter_names(self) -> list[str]:
        """A1, B1, A2, …, with the number of each entry."""
        numbered = list(enumerate(self.entries, 1))
        names = [f"{name}{k}" for k, entry in numbered for name in entry.law.names]
        return names + [f"place{k}" for k, entry in numbered if entry.places > 1]

    @cached_property
    def columns(self) -> int:
        """How many `log_damage` has."""
        return len(self.entries) + any(entry.places > 1 for entry in self.entries)

    @cached_property
    def obstacle(self) -> str | None:
        """Why samplers that assume a smooth power law cannot follow it; None if they can."""
        if self.events:
            return "the jumps that shocks and events bring"
        if self.columns > len(self.entries):
            return "damage in an unknown place"
        if any(entry.restarts for entry in self.entries):
            return "a repair in the past"
        if not all(isinstance(entry.law, PowerLaw) for entry in self.entries):
            return "a user's law"
        usual = all(
            isinstance(prior, Normal | Lognormal | Uniform | Fixed) for prior in self.priors
        )
        return None if usual else "a gamma, beta or Gumbel prior"

    def parameters_at(self, normals: Floats) -> Floats:
        """[..., parameter], from coordinates that are standard normal under the prior."""
        values = [prior.from_normal(normals[..., k]) for k, prior in enumerate(self.priors)]
        return np.stack(values, axis=-1)

    def slice_of(self, entry: int) -> slice:
        """Where the parameters of that entry's law stand."""
        first = sum(len(earlier.priors) for earlier in self.entries[:entry])
        return slice(first, first + len(self.entries[entry].priors))

    def place_of(self, parameters: Floats) -> Ints:
        """[...]: the number of the combination of places, with the last entry's running fastest."""
        number = np.zeros(parameters.shape[:-1], int)
        column = self.slice_of(len(self.entries) - 1).stop
        for count in (entry.places for entry in self.entries if entry.places > 1):
            number = number * count + np.minimum(parameters[..., column].astype(int), count - 1)
            column += 1
        return number

    def log_damage(self, parameters: Floats, times: Floats, sudden: Floats | None = None) -> Floats:
        """[..., time, column] in single precision, with `sudden[..., time or 1, entry]` added."""
        flat = np.ascontiguousarray(parameters.reshape(-1, parameters.shape[-1]).T, np.float32)
        # Laws work on whole rows of points, so the result is a view in which time runs slowest.
        columns = []
        for k, entry in enumerate(self.entries):
            logs = entry.law.log_damage(flat[self.slice_of(k)], entry.ages(times, self.age))
            if sudden is not None and k in self.events.struck:
                np.exp(logs, out=logs)
                logs += sudden[..., k].reshape(flat.shape[1], -1).T.copy()
                np.log(logs, out=logs)
            columns.append(logs)
        if self.columns > len(self.entries):
            columns.append(
                np.broadcast_to(self.place_of(flat.T).astype(flat.dtype), columns[0].shape)
            )
        found = np.stack(columns, axis=-1) if columns[1:] else columns[0][..., None]
        return found.swapaxes(0, 1).reshape(*parameters.shape[:-1], len(times), self.columns)

    def log_damage_of(self, paths: Paths, times: Floats) -> Floats:
        """[path, time, column], as observations at these `times` would show it."""
        return self.log_damage(paths.parameters, times, self.sudden_at(paths.sudden, times))

    def damage_of(self, paths: Paths, times: Floats) -> Floats:
        """D [path, time, entry] in double precision, as observations would show it."""
        logs = [
            entry.law.log_damage(paths.parameters.T[self.slice_of(k)], entry.ages(times, self.age))
            for k, entry in enumerate(self.entries)
        ]
        sudden = self.sudden_at(paths.sudden, times)
        return np.exp(logs).T + (0.0 if sudden is None else sudden)

    def sudden_at(self, sudden: Floats | None, times: Floats) -> Floats | None:
        """[..., time, entry] from `sudden[..., year, entry]`, after whose last year none comes."""
        if sudden is None or not sudden.shape[-2]:
            return None
        years = np.searchsorted(self.events.arrivals(sudden.shape[-2]), times)
        return sudden.take(years - 1, axis=-2) * (years > 0)[:, None]

    def draw(self, years: int, rng: np.random.Generator) -> Paths:
        """One plain draw from the prior."""
        parameters = self.parameters_at(rng.standard_normal((1, len(self.priors))))
        return Paths(parameters, np.ones(1), *(self.events.draw(years, rng) if self.events else ()))

    def points(self, count: int, rng: np.random.Generator, spare: int = 0) -> tuple[Floats, Floats]:
        """Quasi-random normal coordinates that reach far into the prior's tails, and weights.

        The `spare` coordinates after the parameters' are plain standard normals.
        """
        widened = [not isinstance(p, Fixed) for entry in self.entries for p in entry.priors]
        widened += [False] * (len(self.priors) + spare - len(widened))
        return widened_points(count, np.array(widened), rng)

    def sample(self, count: int, years: int, rng: np.random.Generator) -> Paths:
        """An importance sample of the prior, with its events."""
        size = len(self.priors)
        points, weights = self.points(count, rng, 3 * len(self.events.processes))
        parameters = self.parameters_at(points[:, :size])
        if not self.events:
            return Paths(parameters, weights)
        sudden, occurred, ratios = self.events.sample(points[:, size:], years, rng)
        return Paths(parameters, weights * ratios / (weights @ ratios), sudden, occurred)

    def largest(self, years: int) -> list[float]:
        """Each entry's largest D of the life, for parameters within six standard deviations."""
        found, ages = [], self.age + np.linspace(1, years, 8)
        for k, entry in enumerate(self.entries):
            normals = sobol_normals(1024, max(len(entry.priors), 1), np.random.default_rng(0))
            edge = zip(entry.priors, _PRIOR_REACH * unit(normals).T, strict=False)
            parameters = np.reshape([prior.from_normal(u) for prior, u in edge], (-1, len(normals)))
            most = entry.law.log_damage(parameters, ages).max(initial=NO_DAMAGE)
            found.append(float(np.exp(most)) + self.events.largest(k, years))
        return found

    def shares_beyond(self, limits: Sequence[float], years: int) -> Floats:
        """[entry]: the prior probability that D exceeds its limit at the end of the life."""
        paths = self.sample(2**14, years, np.random.default_rng(0))
        return paths.weights @ (self.damage_of(paths, np.array([float(years)]))[:, 0] > limits)
