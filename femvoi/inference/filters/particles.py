"""A particle filter for each of a batch of lives, for damage that can jump.

Each year the particles go on without an event, and others branch off with one, however rare that
is. Where the data favour a jump, the branch is drawn again with many more particles, so that the
jump's size is found without losing the parameters. Thinning keeps every heavy particle once and
draws among the light ones (Fearnhead and Clifford, 2003). Where few distinct parameters are left,
Metropolis steps rejuvenate them (the resample-move algorithm of Gilks and Berzuini, 2001).
"""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.deterioration.events import POOL
from femvoi.deterioration.growth import Paths
from femvoi.inference.filters.filter import LEAST_SURVIVAL
from femvoi.inference.filters.resampling import distinct, resample, thin
from femvoi.inference.observations import Observations
from femvoi.jit import kernel
from femvoi.reliability.risk import Belief, Risk
from femvoi.surrogate.lookup import values_at

_BRANCHES = (0, 1 / 4, 1, 2, 16)  # particles with an event for each one without, in each attempt
_FEW_DISTINCT = 1 / 8  # of the particles: fewer effective parameters are rejuvenated
_PERSISTENCES = (0.0, 0.7)  # of each Metropolis step's autoregressive proposal
_WIDER = 1.3  # the proposal's variance over the particles'


@dataclass(frozen=True, eq=False)
class _Columns:
    """Where each part of a particle stands in its row. The observations' states follow."""

    normals: slice
    parameters: slice
    sudden: slice
    log_likelihood: int
    survival: int
    origin: int  # equal for particles with equal parameters


class Particles:
    """`seen[life, year, process]` tells which observed events came."""

    def __init__(
        self, risk: Risk, observations: list[Observations], seen: Bools, count: int, seed: int
    ) -> None:
        growth, lives = risk.deterioration, len(seen)
        self.risk, self.seen, self.count = risk, seen, count
        self.rng, size = np.random.default_rng(seed), len(growth.priors)
        end = 2 * size + len(growth.entries)
        self.at = _Columns(
            slice(size), slice(size, 2 * size), slice(2 * size, end), *range(end, end + 3)
        )
        ends = end + 3 + np.cumsum([0, *(data.state_size for data in observations)])
        self.states = dict(zip(observations, map(slice, ends[:-1], ends[1:]), strict=True))
        self.made = {data: np.zeros((lives, len(data.times)), bool) for data in observations}
        self.first = dict.fromkeys(observations, 0)  # record that came after the latest events
        self.last = dict.fromkeys(observations, 0)

        # Each life has its own stretch of one quasi-random sequence.
        normals, weights = growth.points(lives * count, self.rng)
        self.rows = np.zeros((lives, count, ends[-1]), np.float32)
        self._set_parameters(self.rows, normals.reshape(lives, count, size))
        self.rows[..., self.at.survival], self.rows[..., self.at.origin] = 1, np.arange(count)
        self.weights = _normalised(np.log(weights).reshape(lives, count))
        self.before = self.rows.copy(), self.weights.copy()  # the latest events
        self.parents = np.tile(np.arange(count, dtype=np.int32), (lives, 1))  # among those
        self.genealogy: list[tuple[Ints, Floats]] = []  # each earlier year's parents and damage
        self.years, self.stale = 0, np.zeros(lives, bool)

    def advance(self, years: int) -> None:
        while self.years < years:
            self._update(np.arange(len(self.rows)))
            if self.years:
                sudden = self.rows[..., self.at.sudden].copy()
                self.genealogy.append((self.parents.copy(), sudden))
                damage = self._log_damage(self.rows, np.array([float(self.years)]))
                rates = values_at(self.risk.fragility, damage, 1)[..., 0, 0]
                self.rows[..., self.at.survival] *= 1 - np.minimum(rates, 0.999)
                self.rows[..., self.at.survival].clip(
                    LEAST_SURVIVAL, out=self.rows[..., self.at.survival]
                )
            for entry in self.risk.deterioration.events.repaired(self.years):
                self.rows[..., self.at.sudden][..., entry] = 0
            self.before, (self.rows, self.weights) = (self.rows, self.weights), self.before
            self.years, self.first, self.stale[:] = self.years + 1, dict(self.last), True

    def weigh(self, data: Observations, records: Ints, lives: Ints) -> None:
        self.made[data][lives[:, None], records] = self.stale[lives] = True
        self.last[data] = int(records[-1]) + 1

    def belief(self, year: int, lives: Ints) -> Belief:
        self._update(lives)
        rows = self.rows if len(lives) == len(self.rows) else self.rows[lives]
        weights = self.weights[lives] * rows[..., self.at.survival]
        return self.risk.belief(
            year, rows[..., self.at.parameters], weights, rows[..., self.at.sudden]
        )

    def effective(self) -> Floats:
        return 1 / np.sum(self.weights**2, axis=1)

    def posterior(self, life: int) -> Paths:
        self._update(lives := np.array([life]))
        parameters = self.rows[life, :, self.at.parameters].astype(float)
        return Paths(parameters, self.weights[life].copy(), self._sudden(lives)[0])

    def _update(self, lives: Ints) -> None:
        """Brings those of the `lives` that are stale from before the latest events up to date."""
        if not len(lives := lives[self.stale[lives]]):
            return
        calm: Floats = np.ones(len(self.rows))
        if self.years:
            calm = self.risk.deterioration.events.calm(self.seen[:, self.years - 1])
        left = lives
        for attempt, share in enumerate(_BRANCHES):
            # A certain event needs more than the first branch; a certain calm needs none.
            ready = (calm[left] == 1, calm[left] > 0)[attempt] if attempt < 2 else left >= 0
            if ready.any():
                size = min(int(share * self.count), POOL)
                done = self._branch(left[ready], calm[left[ready]], size, share == _BRANCHES[-1])
                self.stale[done] = False
                left = left[self.stale[left]]
        variety = distinct(self.rows[..., self.at.origin], self.weights, lives)
        if len(few := lives[variety < _FEW_DISTINCT * self.count]):
            self._rejuvenate(few)

    def _branch(self, lives: Ints, calm: Floats, size: int, final: bool) -> Ints:
        """Updates with `size` particles that an event struck, and returns the lives it served."""
        count, weights = self.count, self.before[1][lives]
        struck = resample(weights, size, self.rng) if size else np.empty((len(lives), 0), int)
        jumps = self._jumps(lives, size) if size else np.empty((0, 0, 0), np.float32)
        new = _with_branch(self.before[0], lives, struck, jumps, self.at.sudden.start)
        logs = self._log_likelihoods(lives, new, None)
        new[..., self.at.log_likelihood] += logs
        with np.errstate(divide="ignore"):
            logs[:, :count] += np.log(weights * calm[:, None])
            logs[:, count:] += np.log((1 - calm[:, None]) / max(size, 1))
        shares, parents = _normalised(logs), np.arange(count)
        if size:
            # The branch is large enough if its effective size is in proportion to its weight.
            mass = shares[:, count:].sum(axis=1)
            squares = np.vecdot(shares[:, count:], shares[:, count:])
            served = np.flatnonzero(final | (2 * mass >= count * squares))
            kept, shares = thin(shares[served], count, self.rng.random(len(served)))
            lives, rows = lives[served], served[:, None]
            new = new.reshape(-1, new.shape[2]).take(kept + (count + size) * rows, axis=0)
            parents = np.where(
                kept < count, kept, struck.take(np.maximum(kept - count, 0) + size * rows)
            )
        self.rows[lives], self.weights[lives], self.parents[lives] = new, shares, parents
        return lives

    def _jumps(self, lives: Ints, size: int) -> Floats:
        """[life, particle, entry]: each life takes a stretch of a quasi-random sample."""
        events, seen = self.risk.deterioration.events, self.seen[lives, self.years - 1]
        stretches = self.rng.integers(POOL // size, size=len(lives))
        jumps = np.empty((len(lives), size, events.entries), np.float32)
        patterns = seen @ 2 ** np.arange(seen.shape[1])
        for pattern in set(patterns.tolist()):
            alike = patterns == pattern
            pool = events.jumps(seen[alike.argmax()])[: POOL // size * size]
            jumps[alike] = pool.reshape(-1, size, events.entries)[stretches[alike]]
        # The parents are in a Sobol sequence's order too, which would tie sizes to parameters.
        return jumps.take(self.rng.permutation(size), axis=1)

    def _log_likelihoods(self, lives: Ints, rows: Floats, sudden: Floats | None) -> Floats:
        """Of the records since the latest events or, given every year's `sudden`, of all."""
        growth, total = self.risk.deterioration, np.zeros(rows.shape[:2])
        for data, made in self.made.items():
            first = self.first[data] if sudden is None else 0
            records = first + np.flatnonzero(made[lives, first : self.last[data]].any(axis=0))
            if len(records):
                times, own = data.times[records], made[lives[:, None], records]
                if sudden is None:
                    paths = self._log_damage(rows, times)
                else:
                    then = growth.sudden_at(sudden, times)
                    paths = growth.log_damage(rows[..., self.at.parameters], times, then)
                total += data.log_likelihoods(
                    lives, records, paths, rows[..., self.states[data]], own
                )
        return total

    def _rejuvenate(self, lives: Ints) -> None:
        """Resamples, and moves the parameters by steps that are reversible for a fitted normal."""
        at, count, rng, weights = self.at, self.count, self.rng, self.weights[lives]
        normals = self.rows[lives][..., at.normals].astype(float)
        mean = weights[:, None] @ normals
        # The spread of all particles, weighted or not, stands in for what few of them miss.
        shrinkage = distinct(self.rows[..., at.origin], self.weights, lives) ** -2.0
        spread = (_WIDER * weights + shrinkage[:, None] / count)[..., None] * (normals - mean)
        root = np.linalg.cholesky(spread.mT @ (normals - mean) + 1e-8 * np.eye(mean.shape[2]))

        picks = lives[:, None], resample(weights, count, rng)
        rows, self.parents[lives] = self.rows[picks], self.parents[picks]
        self.rows[lives] = rows
        sudden, white = self._sudden(lives), (rows[..., at.normals] - mean) @ np.linalg.inv(root).mT
        for persistence in _PERSISTENCES:
            moved = persistence * white + (1 - persistence**2) ** 0.5 * rng.standard_normal(
                white.shape
            )
            trials = rows.copy()
            trials[..., at.origin + 1 :] = 0
            self._set_parameters(trials, mean + moved @ root.mT)
            trials[..., at.log_likelihood] = self._log_likelihoods(lives, trials, sudden)
            odds = self._log_target(trials, moved) - self._log_target(rows, white)
            accepted = -rng.standard_exponential(odds.shape) < odds
            rows[accepted], white[accepted] = trials[accepted], moved[accepted]
        rows[..., at.origin] = np.arange(count)
        self.rows[lives], self.weights[lives] = rows, 1 / count

    def _log_target(self, rows: Floats, white: Floats) -> Floats:
        """The log posterior over the fitted normal, in which the rows lie at `white`."""
        normals = rows[..., self.at.normals]
        squares = np.vecdot(white, white) - np.vecdot(normals, normals)
        return rows[..., self.at.log_likelihood] + 0.5 * squares

    def _sudden(self, lives: Ints) -> Floats:
        """[life, particle, year, entry]: the events' damage along each particle's ancestry."""
        latest = self.rows[lives][..., self.at.sudden]
        sudden = np.empty((self.years, *latest.shape), np.float32)
        sudden[-1:], offsets = latest, self.count * lives[:, None]
        ancestors = self.parents[lives] + offsets
        for year, (parents, damage) in reversed(list(enumerate(self.genealogy))):
            sudden[year] = damage.reshape(-1, damage.shape[2]).take(ancestors, axis=0)
            ancestors = parents.take(ancestors) + offsets
        return np.moveaxis(sudden, 0, 2)

    def _log_damage(self, rows: Floats, times: Floats) -> Floats:
        parameters, sudden = rows[..., self.at.parameters], rows[..., None, self.at.sudden]
        return self.risk.deterioration.log_damage(parameters, times, sudden)

    def _set_parameters(self, rows: Floats, normals: Floats) -> None:
        rows[..., self.at.normals] = normals
        rows[..., self.at.parameters] = self.risk.deterioration.parameters_at(normals)


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=1, keepdims=True), -200))
    return weights / weights.sum(axis=1, keepdims=True)


@kernel
def _with_branch(rows: Floats, lives: Ints, parents: Ints, jumps: Floats, first: int) -> Floats:
    """The `rows` of those `lives`, and then their `parents` with `jumps` from column `first` on."""
    (_, count, width), size = rows.shape, parents.shape[1]
    new = np.empty((len(lives), count + size, width), np.float32)
    for k in range(len(lives)):
        for particle in range(count + size):
            source = rows[lives[k], particle if particle < count else parents[k, particle - count]]
            for column in range(width):
                new[k, particle, column] = source[column]
        for particle in range(size):
            for entry in range(jumps.shape[2]):
                new[k, count + particle, first + entry] += jumps[k, particle, entry]
    return new
