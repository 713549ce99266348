"""How often the band of a forecast holds values that it was not fitted to.

python -m benchmarks.forecasts                 simulated series, with and without cycles
python -m benchmarks.forecasts shifts          false shifts, and the delay in a slow fall
python -m benchmarks.forecasts FILE DAYS...    a measured series, fitted to its first DAYS
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy import signal

import femvoi
from femvoi.files.tables.series import Series

SERIES = 40  # of each kind


def passing(rng: np.random.Generator, count: int, kept: float) -> np.ndarray:
    """A deviation with a variance of one, of which `kept` lasts a step."""
    shocks = rng.normal(0, np.sqrt(1 - kept**2), count + 500)
    return signal.lfilter([1], [1, -kept], shocks)[500:]


def simulated(kind: str, rng: np.random.Generator) -> tuple[Series, tuple[float, ...]]:
    """With its periods. The last fifth is to be held out."""
    hours, days = np.arange(400) / 24, np.arange(0.0, 1500, 3)
    times = hours if "hourly" in kind else days
    values = passing(rng, len(times), rng.uniform(0, 0.9)) + rng.normal(0, 0.3, len(times))
    if "wandering" in kind:
        values += rng.normal(0, 0.2, len(times)).cumsum()
    if "no cycle" in kind:
        return Series(times, values), ()
    period = 1.0 if "hourly" in kind else 365.2425
    values += 3 * np.exp(np.cos(2 * np.pi * (times / period + rng.random())))
    return Series(times, values), (period,)


def held_out(series: Series, count: int) -> tuple[tuple[float, ...], np.ndarray, np.ndarray]:
    """The periods found in the first `count` values, and each later error and half-width."""
    first = replace(series, times=series.times[:count], values=series.values[:count])
    later = series.values[count:]
    result = femvoi.forecast(first, ahead=len(later))
    mean, upper = np.array([(step.mean, step.upper) for step in result.ahead]).T
    return result.periods, (later - mean)[~np.isnan(later)], (upper - mean)[~np.isnan(later)]


def with_error(shares: list[float]) -> str:
    return f"{np.mean(shares):.1%} ± {np.std(shares, ddof=1) / np.sqrt(len(shares)):.1%}"


def simulations(seed: int = 2) -> None:
    rng = np.random.default_rng(seed)
    for kind in (
        *("hourly", "hourly, wandering", "four years", "four years, wandering"),
        *("hourly, no cycle", "four years, wandering, no cycle"),
    ):
        right, shares = 0, []
        for series, periods in (simulated(kind, rng) for _ in range(SERIES)):
            found, errors, half = held_out(series, 4 * len(series.times) // 5)
            right += found == periods
            shares.append(np.mean(np.abs(errors) <= half))
        print(f"{kind}: periods right in {right} of {SERIES}; the band holds {with_error(shares)}")


def shifts(seed: int = 3) -> None:
    """120 days at steps of two hours, with a daily cycle that fails on one day in twenty."""
    rng, days = np.random.default_rng(seed), np.arange(1440) / 12
    traffic, false, delays = np.clip(np.sin(2 * np.pi * (days - 0.25)), 0, None), [], []
    for _ in range(SERIES):
        working = (rng.random(120) > 0.05)[days.astype(int)]
        values = 1 - 0.02 * traffic * working + rng.normal(0, 0.002, len(days))
        values += 0.005 * passing(rng, len(days), rng.uniform(0, 0.9))
        values -= 0.1 * np.maximum(days - 85, 0) / 35
        found = [step.time for step in femvoi.forecast(Series(days, values)).steps if step.shift]
        false.append(sum(time < 85 for time in found))
        delays += [time - 85 for time in found if time >= 85][:1]
    errors = [np.std(each, ddof=1) / np.sqrt(len(each)) for each in (false, delays)]
    print(
        f"False shifts in 85 days: {np.mean(false):.2f} ± {errors[0]:.2f}. A fall of 10% in 35 days"
        f" is flagged in {len(delays)} of {SERIES}, after {np.mean(delays):.1f} ± {errors[1]:.1f}"
    )


def measured(path: str, days: float) -> None:
    series = femvoi.read_series(path)
    age = series.times - series.times[0]
    count = int(np.searchsorted(age, days - 1e-3))
    periods, errors, half = held_out(series, count)
    day = np.floor(age[count:][~np.isnan(series.values[count:])] + 1e-3)
    whole = [d for d in np.unique(day) if np.mean(day == d) > 0.5 / len(np.unique(day))]
    shares = [np.mean((np.abs(errors) <= half)[day == d]) for d in whole]
    print(
        f"From {days:g} days, periods {periods}: over the next {len(whole)} the band of"
        f" ± {half.mean():.2f} holds {with_error(shares)};"
        f" RMS error {np.mean(errors**2) ** 0.5:.2f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", femvoi.FemvoiWarning)
    if sys.argv[1:] == ["shifts"]:
        shifts()
    elif sys.argv[1:]:
        for days in sys.argv[2:]:
            measured(sys.argv[1], float(days))
    else:
        simulations()
