"""A residual bootstrap of the identification's errors and misses, from full lives for quick ones.

A quick record takes each mode's error from a full record at a similar level of damage. The median
error of all full lives at that level stays. The rest gets a random sign (a wild bootstrap), as the
mean of a few records would otherwise pass for a bias.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Bools, Floats, Ints

_BINS = 8  # of damage; a record's neighbours are as large a share of all
_FEWEST_A_BIN = 64
_NEVER_SEEN = 0.03**2  # a variance: as far off as pairing lets a mode be
_LEAST = 1e-5**2  # the table is no more exact


@dataclass(frozen=True, eq=False)
class Residuals:
    """Identified less true modal data of one layout, in the records of one life."""

    levels: Floats  # [record]: the summed damage of all entries
    values: Floats  # [record, channel]; NaN where missed
    sensors: Ints  # [record]: how many were working

    @property
    def variance(self) -> Floats:
        """[channel], about zero."""
        seen = np.isfinite(self.values).sum(axis=0)
        squares = np.nansum(self.values**2, axis=0) / np.maximum(seen, 1)
        return np.where(seen > 0, np.maximum(squares, _LEAST), _NEVER_SEEN)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Resamples the residuals of some `lives` of one layout, ordered by rising risk."""

    lives: tuple[Residuals, ...]
    edges: Floats  # between the bins of damage
    medians: Floats  # [bin, channel], of all full lives and not just of these

    def missed(
        self, rank: float, levels: Floats, sensors: Ints, modes: int, rng: np.random.Generator
    ) -> Bools:
        """[record, mode], for records at these `levels` with so many working `sensors`.

        They come from the one life at that `rank`, as a bridge that hides a mode tends to go on
        so. Outages count once: only records with about as many working sensors are drawn.
        """
        life = self.lives[min(int(rank * len(self.lives)), len(self.lives) - 1)]
        missed, uniforms = np.ones((len(levels), modes), bool), rng.random(len(levels))
        for count in np.unique(sensors[sensors > 0]):
            own, source = sensors == count, life if count in life.sensors else self._all
            gaps = np.where(source.sensors > 0, np.abs(source.sensors - count), np.inf)
            alike = np.flatnonzero(gaps == gaps.min())
            alike = alike[np.argsort(source.levels[alike], kind="stable")]
            rows = alike[_nearby(source.levels[alike], levels[own], uniforms[own])]
            missed[own] = np.isnan(source.values[rows, :modes]) & np.isfinite(gaps.min())
        return missed

    def errors(self, levels: Floats, modes: Ints, rng: np.random.Generator) -> Floats:
        """[life, record, channel] at `levels[life, record]`, where `modes` are the channels'."""
        known, values = self._all.levels, self._all.values
        rest = np.nan_to_num(values - self.medians[np.searchsorted(self.edges, known)])
        errors = self.medians.astype(np.float32).take(np.searchsorted(self.edges, levels), axis=0)
        places = np.searchsorted(known, levels)
        for mode in range(modes.max() + 1):
            uniforms = rng.random((2, *levels.shape), np.float32)
            seen = np.isfinite(values[:, mode])
            if seen.any():
                pool = (rest[seen] * (modes == mode)).astype(np.float32)
                below = np.append(0, seen.cumsum())[places]
                rows = _around(below, len(pool), uniforms[0]) + len(pool) * (uniforms[1] < 0.5)
                errors += np.vstack([pool, -pool]).take(rows, axis=0)
        return errors

    @cached_property
    def _all(self) -> Residuals:
        """The records of all its lives, by rising damage."""
        parts = zip(*((one.levels, one.values, one.sensors) for one in self.lives), strict=True)
        levels, values, sensors = map(np.concatenate, parts)
        rising = np.argsort(levels, kind="stable")
        return Residuals(levels[rising], values[rising], sensors[rising])


def bootstraps(lives: Sequence[Residuals], groups: Sequence[Sequence[int]]) -> list[Bootstrap]:
    """One for each of the `groups`, which index the `lives`."""
    levels = np.concatenate([life.levels for life in lives])
    values = np.concatenate([life.values for life in lives])
    count = int(np.clip(len(levels) // _FEWEST_A_BIN, 1, _BINS))
    edges = np.quantile(levels, np.arange(1, count) / count)
    bins = np.searchsorted(edges, levels)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no value in a bin
        medians = np.nan_to_num([np.nanmedian(values[bins == k], axis=0) for k in range(count)])
    return [Bootstrap(tuple(lives[k] for k in group), edges, medians) for group in groups]


def _nearby(rising: Floats, levels: Floats, uniforms: Floats) -> Ints:
    """For each of `levels`, a random one of the nearest in rank among the `rising` ones."""
    return _around(np.searchsorted(rising, levels), len(rising), uniforms)


def _around(places: Ints, count: int, uniforms: Floats) -> Ints:
    width = -(-count // _BINS)
    steps = np.minimum((uniforms * width).astype(int), width - 1)
    return np.clip(places - width // 2, 0, count - width) + steps
