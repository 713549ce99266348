"""Sudden damage from events such as floods, as compound Poisson processes.

The events of year i come at its start, so they count in that year's risk. The owner learns of them
at the end of that year or, with `at_once`, before deciding on it. One process may strike several
entries, with sizes that are joined by a Gaussian copula.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats

from femvoi.arrays import Bools, Floats, Ints
from femvoi.deterioration.priors import sobol_normals
from femvoi.distributions import Distribution

POOL = 2**15  # samples of one year's damage, from which particles take theirs
INSTANT = 1e-7  # years between two things that happen in a row
_NEGLIGIBLE = 1e-9
_EXTRA_EVENTS = 1.5  # standard deviations of their number, by which a sample's rate is raised
_NORMALS = np.linspace(-5, 5, 161)  # the quadrature over one size
_FACTOR_NODES = (1, 7, 4)  # along each common factor of the copula, by their number

Expectation = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Process:
    """Events at a `rate` a year, each of which adds a damage of `sizes` to those `entries`.

    The owner knows in which years `observed` events came, but not their sizes.
    """

    name: str
    rate: float
    entries: tuple[int, ...]
    sizes: tuple[Distribution, ...]
    correlation: float = 0.0
    observed: bool = False

    @property
    def chance(self) -> float:
        """The probability of at least one event in a year."""
        return float(-np.expm1(-self.rate))

    def damage(self, normals: Floats) -> Floats:
        """[event, own entry] from independent `normals`. A size below zero is no damage."""
        variances, axes = self._spectrum
        correlated = normals @ (axes * np.sqrt(variances)).T
        sizes = [size.from_normal(u) for size, u in zip(self.sizes, correlated.T, strict=True)]
        return np.maximum(np.column_stack(sizes), 0)

    def totals(self, counts: Ints, rng: np.random.Generator) -> Floats:
        """[row, own entry]: the summed damage of `counts[row]` events."""
        rows = np.repeat(np.arange(len(counts)), counts)
        totals = np.zeros((len(counts), len(self.entries)))
        np.add.at(
            totals, rows, self.damage(special.ndtri(rng.random((len(rows), len(self.sizes)))))
        )
        return totals

    def given_one(self, normals: Floats, rng: np.random.Generator) -> Floats:
        """A year's damage, given at least one event. `normals` set the first event's sizes."""
        # After the first event, the rest of the year is a Poisson process again.
        left = self.rate + np.log1p(-self.chance * rng.random(len(normals)))
        return self.damage(normals) + self.totals(rng.poisson(np.maximum(left, 0)), rng)

    def tilted(
        self, normals: Floats, years: int, rng: np.random.Generator
    ) -> tuple[Floats, Bools, Floats]:
        """Importance samples at a raised rate: yearly damage, years with an event, and weights.

        `normals[path]` set the number of events, the last one's time and their overall size, on
        which the risk depends most.
        """
        usual = self.rate * years
        raised = usual + _EXTRA_EVENTS * usual**0.5
        shares = special.ndtr(normals)
        counts = stats.poisson.ppf(shares[:, 0], raised).astype(int)
        paths = np.repeat(np.arange(len(counts)), counts)
        # Given their number, the times are uniform, and the largest of n is a uniform to the 1 / n.
        latest = (shares[:, 1] ** (1 / np.maximum(counts, 1)))[paths]
        times = latest * np.where(np.diff(paths, append=-1) != 0, 1, rng.random(len(paths)))
        free = rng.standard_normal((len(paths), len(self.entries)))
        free[:, 0] -= np.bincount(paths, free[:, 0], len(counts))[paths] / counts[paths]
        free[:, 0] += normals[paths, 2] / counts[paths] ** 0.5
        where = paths, np.minimum(times * years, years - 1).astype(int)
        jumps = np.zeros((len(counts), years, len(self.entries)))
        np.add.at(jumps, where, self.damage(free))
        occurred = np.zeros(jumps.shape[:2], bool)
        occurred[where] = True
        return jumps, occurred, np.exp(raised - usual + counts * np.log(usual / raised))

    def largest(self, entry: int, years: int) -> float:
        """A total damage of that entry which a life almost never exceeds."""
        count = max(stats.poisson.isf(_NEGLIGIBLE, self.rate * years), 1)
        return float(count * self.sizes[self.entries.index(entry)].from_normal(6 / count**0.5))

    def expectation(self, axes: Sequence[Floats]) -> Expectation:
        """The map from `values[*grid, ...]` over damage to their mean over one year's events."""
        counts = np.arange(int(stats.poisson.isf(100 * _NEGLIGIBLE, self.rate)) + 2)
        chances = stats.poisson.pmf(counts, self.rate) / stats.poisson.cdf(counts[-1], self.rate)
        terms = self._one_event(axes)

        def over_counts(one: Expectation, values: Floats) -> Floats:
            total = chances[-1] * values
            for chance in chances[-2::-1]:
                total = one(total) + chance * values
            return total

        if len(self.entries) == 1:  # a whole year is one matrix
            matrix = terms[0][1][0]
            return partial(_along, self.entries, [over_counts(matrix.dot, np.eye(len(matrix)))])

        def one_event(values: Floats) -> Floats:
            return np.sum([w * _along(self.entries, moves, values) for w, moves in terms], axis=0)

        return partial(over_counts, one_event)

    def _one_event(self, axes: Sequence[Floats]) -> list[tuple[float, list[Floats]]]:
        """Given the copula's common factors the sizes are independent: a matrix for each entry."""
        variances, directions = self._spectrum
        common = variances - variances[-1] > 1e-9
        loadings = (directions * np.sqrt(variances - variances[-1]))[:, common]
        nodes, weights = special.roots_hermitenorm(_FACTOR_NODES[common.sum()])
        terms = []
        for picks in map(list, product(range(len(nodes)), repeat=common.sum())):
            normals = (loadings @ nodes[picks])[:, None] + variances[-1] ** 0.5 * _NORMALS
            moves = [
                _transition(axes[entry], np.maximum(size.from_normal(own), 0))
                for entry, size, own in zip(self.entries, self.sizes, normals, strict=True)
            ]
            terms.append((float(np.prod(weights[picks] / weights.sum())), moves))
        return terms

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """Eigenvalues of the correlation matrix, the largest first, and its eigenvectors."""
        matrix = self.correlation + (1 - self.correlation) * np.eye(len(self.entries))
        variances, directions = np.linalg.eigh(matrix)
        directions = directions * np.where(directions.sum(axis=0) < 0, -1, 1)
        return np.maximum(variances[::-1], 0), directions[:, ::-1]


@dataclass(frozen=True)
class Events:
    """All processes of a bridge with so many damage `entries`. With none, it is false."""

    entries: int
    processes: tuple[Process, ...] = ()
    at_once: bool = False

    def __bool__(self) -> bool:
        return bool(self.processes)

    @cached_property
    def observed(self) -> Bools:
        """[process]."""
        return np.array([process.observed for process in self.processes], bool)

    @cached_property
    def struck(self) -> list[int]:
        """The entries that any process strikes."""
        return sorted({entry for process in self.processes for entry in process.entries})

    def arrivals(self, years: int) -> Floats:
        """[year]: the time from which observations show that year's events."""
        return np.arange(years) + (-INSTANT if self.at_once else INSTANT)

    def repaired(self, year: int) -> list[int]:
        """The entries that lose their events' damage before that year's: in a simulation, none."""
        return []

    def known(self, year: int, years: int) -> int:
        """How many years' events have come when the owner decides at the end of `year`."""
        return int(np.searchsorted(self.arrivals(years), year))

    def draw(self, years: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """One life's summed damage [1, year, entry], and its events [1, year, process]."""
        jumps, occurred = self._empty(1, years)
        for k, process in enumerate(self.processes):
            counts = rng.poisson(process.rate, years)
            jumps[0][:, process.entries] += process.totals(counts, rng)
            occurred[0, :, k] = counts > 0
        return jumps.cumsum(axis=1), occurred

    def sample(
        self, normals: Floats, years: int, rng: np.random.Generator
    ) -> tuple[Floats, Bools, Floats]:
        """As `draw` with importance weights, from three `normals` for each path and process."""
        (jumps, occurred), weights = self._empty(len(normals), years), np.ones(len(normals))
        for k, process in enumerate(self.processes):
            own, occurred[..., k], ratios = process.tilted(normals[:, 3 * k :], years, rng)
            jumps[..., process.entries] += own
            weights *= ratios
        return jumps.cumsum(axis=1), occurred, weights

    def calm(self, seen: Bools) -> Floats:
        """The probability of a year without any event, given the events `seen[..., process]`."""
        return np.prod(1 - self._chances(seen), axis=-1)

    def jumps(self, seen: Bools) -> Floats:
        """[POOL, entry]: quasi-random damage of a year that is not calm, given `seen[process]`."""
        return _jumps(self, tuple(self._chances(seen).tolist()))

    def expectation(self, axes: Sequence[Floats]) -> Expectation:
        """The map from `values[*grid, ...]` over damage to their mean over one year's events."""
        steps = [process.expectation(axes) for process in self.processes]

        def over_all(values: Floats) -> Floats:
            for step in steps:
                values = step(values)
            return values

        return over_all

    def largest(self, entry: int, years: int) -> float:
        """A total damage of that entry which a life almost never exceeds."""
        return sum(one.largest(entry, years) for one in self.processes if entry in one.entries)

    def _chances(self, seen: Bools) -> Floats:
        return np.where(self.observed, seen, [process.chance for process in self.processes])

    def _empty(self, paths: int, years: int) -> tuple[Floats, Bools]:
        occurred = np.zeros((paths, years, len(self.processes)), bool)
        return np.zeros((paths, years, self.entries), np.float32), occurred


@lru_cache(maxsize=16)
def _jumps(events: Events, chances: tuple[float, ...]) -> Floats:
    rng, sizes = np.random.default_rng(0), [len(one.entries) for one in events.processes]
    normals = sobol_normals(POOL, sum(sizes) + 1, rng)
    patterns = np.array(list(product((False, True), repeat=len(sizes))))[1:]
    odds = np.where(patterns, chances, 1 - np.array(chances)).prod(axis=1).cumsum()
    strikes = patterns[np.searchsorted(odds[:-1] / odds[-1], special.ndtr(normals[:, -1]))]
    jumps, parts = np.zeros((POOL, events.entries), np.float32), np.cumsum(sizes)
    for process, own, hit in zip(
        events.processes, np.hsplit(normals, parts), strikes.T, strict=False
    ):
        jumps[:, process.entries] += hit[:, None] * process.given_one(own, rng)
    # In this order, every aligned stretch of 2ᵏ is stratified over the total damage.
    return jumps[jumps.sum(axis=1).argsort()][normals[:, 0].argsort().argsort()]


def _transition(grid: Floats, sizes: Floats) -> Floats:
    """[from, to] on a rising `grid`, for a jump of `sizes` at the quadrature's normals.

    Each landing is shared between its two neighbours so as to keep the mean.
    """
    count, weights = len(grid), special.softmax(-(_NORMALS**2) / 2)
    index = np.interp(grid[:, None] + sizes, grid, np.arange(count))
    below = np.minimum(index.astype(int), count - 2)
    cells, upper = (count * np.arange(count)[:, None] + below).ravel(), (index - below) * weights
    matrix: Any = np.bincount(cells, (weights - upper).ravel(), count**2)
    return (matrix + np.bincount(cells + 1, upper.ravel(), count**2)).reshape(count, count)


def _along(axes: Sequence[int], matrices: Sequence[Floats], values: Floats) -> Floats:
    for axis, matrix in zip(axes, matrices, strict=True):
        rows = int(np.prod(values.shape[:axis]))
        values = (matrix @ values.reshape(rows, len(matrix), -1)).reshape(values.shape)
    return values
