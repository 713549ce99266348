"""Synthetic modal histories with the weather and the faults of measured ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

YEAR = 365.25


@dataclass(frozen=True)
class History:
    """ln f [row, mode]. `days` count from a New Year's Day."""

    days: np.ndarray
    logs: np.ndarray
    temperatures: np.ndarray

    @property
    def arguments(self) -> tuple[np.ndarray, ...]:
        """Those of `find_alarms`."""
        return self.days / YEAR, self.logs, self.temperatures, self.days / YEAR % 1

    def take(self, rows: np.ndarray) -> "History":
        return History(self.days[rows], self.logs[rows], self.temperatures[rows])

    def changed(self, day: float, size: float, over: float = 0.0, mode: int = 0) -> "History":
        """With a step of `size` in one mode on `day`, or a ramp that takes `over` days."""
        logs = self.logs.copy()
        logs[:, mode] += np.log1p(size * np.clip((self.days - day + 1e-6) / (over + 1e-6), 0, 1))
        return replace(self, logs=logs)

    def without_thermometer(self) -> "History":
        return replace(self, temperatures=np.full(len(self.days), np.nan))


def lasting(rng: np.random.Generator, shape: tuple[int, ...], rows: float) -> np.ndarray:
    """Standard normals whose correlation falls by e in so many `rows`."""
    normals, kept = rng.standard_normal(shape), np.exp(-1 / rows)
    normals[1:] *= np.sqrt(1 - kept**2)
    return signal.lfilter([1], [1, -kept], normals, axis=0)


def bridge(
    seed: int,
    days: int = 730,
    *,
    first: float = 0.0,
    a_day: int = 8,
    modes: int = 3,
    scatter: float = 0.003,
    mean: float = 10.0,
    slope: float = -6e-4,
    frost: float = 0.0,
    false_poles: float = 0.0,
) -> History:
    """A sound bridge, from day `first` on.

    The scatter is white, lasts for two days, and lasts for three weeks, in the ratio 1 : 1 : 0.3,
    and half of its variance is common to the modes. The deck follows the thermometer a few hours
    late, and softens faster above 20 °C. Ice lags by a day, saturates, and differs from spell to
    spell.
    """
    rng, count = np.random.default_rng(seed), days * a_day
    times = first + np.arange(count) / a_day
    air = mean - 9 * np.cos(2 * np.pi * (times / YEAR - 0.04)) - 3 * np.cos(2 * np.pi * times)
    air += 3.5 * lasting(rng, (count,), 4 * a_day)

    def lagged(values: np.ndarray, by: float) -> np.ndarray:
        kept = np.exp(-1 / (by * a_day))
        return signal.lfilter([1 - kept], [1, -kept], values - values[0]) + values[0]

    deck, ice = lagged(air, 0.2), np.maximum(-lagged(air, 1.0), 0)
    ice = 10 * np.tanh(ice / 10) * np.exp(0.3 * lasting(rng, (count,), 10 * a_day))
    warmth = deck - mean + 0.05 * np.maximum(deck - 20, 0) ** 2
    logs = np.outer(slope * warmth + frost * ice, rng.uniform(0.5, 1.3, modes))
    for share, rows in ((1, 1e-3), (1, 2 * a_day), (0.3, 21 * a_day)):
        normals = lasting(rng, (count, modes + 1), rows)
        logs += scatter * share * (normals[:, :1] + normals[:, 1:]) / np.sqrt(2 * 2.09)
    false = rng.random(logs.shape) < false_poles
    logs += false * rng.choice([-1, 1], logs.shape) * rng.uniform(0.03, 0.2, logs.shape)
    return History(times, logs, air)


def frosty(seed: int) -> History:
    """Hourly from November to September, with 2% for each °C of frost and many gaps, like Z24."""
    whole = bridge(
        seed, 305, first=314, a_day=24, modes=4, scatter=0.005, mean=9, slope=-1e-3, frost=0.02
    )
    rng = np.random.default_rng([seed, 1])
    return whole.take(lasting(rng, whole.days.shape, 72) > -0.5)


def unmeasured_frost(seed: int) -> History:
    """Hourly from October, with frost, missed modes, false poles and no thermometer, like KW51."""
    whole = bridge(
        seed,
        450,
        first=274,
        a_day=24,
        modes=6,
        scatter=0.0015,
        slope=-3e-4,
        frost=0.006,
        false_poles=0.01,
    )
    missed = np.random.default_rng([seed, 1]).random(whole.logs.shape) < np.linspace(0, 0.8, 6)
    return replace(whole, logs=np.where(missed, np.nan, whole.logs)).without_thermometer()


def nine_days(seed: int) -> History:
    """Nine days of hourly rows from January to July, with no thermometer, like Yonghe."""
    whole = bridge(seed, 213, a_day=24, modes=4, scatter=0.006, mean=13)
    kept = np.isin(whole.days.astype(int), [0, 16, 33, 78, 89, 99, 125, 138, 212])
    return whole.take(kept).without_thermometer()


def campaigns(seed: int) -> History:
    """Four single records a year for eight years."""
    whole = bridge(seed, 8 * 365, a_day=1, frost=0.005)
    return whole.take(np.arange(32) * 91 + np.random.default_rng([seed, 1]).integers(0, 30, 32))
