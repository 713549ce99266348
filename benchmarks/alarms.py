"""False alarms and delays of `update`'s alarms, beside a Hotelling chart on daily means.

Run `python -m benchmarks.alarms [TAMAR]`. TAMAR is a table of the Tamar bridge's MATLAB day
numbers, first frequency and temperature; without it the histories are synthetic. Their seeds had
no part in choosing the method.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import bridges
from benchmarks.bridges import YEAR, History
from femvoi.inference.changes import FALSE_ALARMS
from femvoi.inference.changes.alarms import find_alarms

SEED, TRIALS, SOUND, CALIBRATING = 50_000, 24, 40, 200  # the first seed, and numbers of histories
SIZES, RAMP, LONGEST = (0.005, 0.01, 0.015, 0.03, 0.1), 30, 60  # the last two in days
TRAINING = 60  # days before the chart starts
SETTINGS = list(itertools.product((1, 2, 3, 5, 8), (90, 365, 10**4)))  # days running, and memory
NEW_YEAR = 733_043  # MATLAB's number of 2007-01-01


def alarms(history: History, **options):
    return find_alarms(*history.arguments, resolution=1e-3, **options)


def chart(history: History, memory: int) -> tuple[np.ndarray, np.ndarray]:
    """The days, and −ln p of Hotelling's T² for each.

    Daily means are regressed on temperature and frost, over `memory` days up to a week before.
    """
    days, firsts, counts = np.unique(history.days // 1, return_index=True, return_counts=True)
    degrees = history.temperatures
    rows = np.column_stack([degrees**0, degrees, np.maximum(-degrees, 0), history.logs])
    means = np.add.reduceat(rows, firsts) / counts[:, None]
    means[:, 3:] -= means[0, 3:]
    sums = np.insert(np.cumsum(means[:, :, None] * means[:, None], axis=0), 0, 0, axis=0)
    last = np.searchsorted(days, days - 7, "right")[TRAINING:]
    known = sums[last] - sums[np.maximum(last - memory, 0)]
    (x, y) = np.hsplit(means[TRAINING:], [3])
    inverse = np.linalg.inv(known[:, :3, :3] + 1e-6 * np.eye(3))
    slopes, modes, freedom = inverse @ known[:, :3, 3:], y.shape[1], known[:, 0, 0] - 3
    errors = y - np.einsum("da,dam->dm", x, slopes)
    scatter = known[:, 3:, 3:] - known[:, 3:, :3] @ slopes
    squares = np.vecdot(errors, np.linalg.solve(scatter, errors[..., None])[..., 0])
    ratios = (
        squares / (1 + np.einsum("da,dab,db->d", x, inverse, x)) * (freedom - modes + 1) / modes
    )
    chances = stats.f.sf(ratios, modes, freedom - modes + 1)
    return days, np.append(np.zeros(TRAINING), -np.log(chances + 1e-300))


def running(scores: np.ndarray, count: int) -> np.ndarray:
    """The least score of the last `count` days."""
    return np.min([np.pad(scores, (lag, 0))[: len(scores)] for lag in range(count)], axis=0)


def limit_for(scores: np.ndarray, allowed: float) -> float:
    """The lowest that gives no more alarms. Days within a week of the last are the same alarm."""
    ordered = np.sort(scores)[::-1]
    for limit, lower in itertools.pairwise(ordered):
        if np.count_nonzero(np.diff(np.flatnonzero(scores > lower), prepend=-99) > 7) > allowed:
            return limit
    return 0.0


def limits_of(sound: list[History], allowed: float) -> dict[tuple[int, int], float]:
    scores = {
        memory: np.concatenate([chart(one, memory)[1] for one in sound])
        for _, memory in SETTINGS[:3]
    }
    return {
        (count, memory): limit_for(running(scores[memory], count), allowed)
        for count, memory in SETTINGS
    }


def delays(history: History, day: float, limits: dict[tuple[int, int], float]) -> np.ndarray:
    """In days with data from `day` on: the alarms', and then the chart's at each setting."""
    charts = {memory: chart(history, memory) for _, memory in SETTINGS[:3]}
    days = np.unique(history.days // 1)
    raised = [alarm.raised * YEAR + 1e-6 for alarm in alarms(history)]
    hits = [np.isin(days, np.floor(raised))]
    hits += [running(charts[memory][1], count) > limit for (count, memory), limit in limits.items()]
    return np.array([np.append(hit[days >= day][: LONGEST - 1], True).argmax() + 1 for hit in hits])


def with_error(values: np.ndarray) -> str:
    return f"{values.mean():5.1f} ± {stats.sem(values):3.1f}"


def lasting_scatter(seed: int, days: int = 730) -> History:
    return bridges.bridge(seed, days, first=seed * 37 % 365, a_day=4, scatter=0.005, frost=0.004)


def false_alarms() -> None:
    print(f"Sound bridges, at a setting of {FALSE_ALARMS} a year: false alarms, years, rate")
    for make in (
        lasting_scatter,
        bridges.frosty,
        bridges.unmeasured_frost,
        bridges.nine_days,
        bridges.campaigns,
    ):
        histories = [make(SEED + k) for k in range(SOUND)]
        count = sum(len(alarms(one)) for one in histories)
        years = sum(np.ptp(one.days) for one in histories) / YEAR
        rate = f"{count / years:.3f} ± {max(count, 1) ** 0.5 / years:.3f}"
        print(f"{make.__name__:18}{count:3}{years:6.0f}  {rate}", flush=True)


def synthetic() -> None:
    sound = [lasting_scatter(2 * SEED + k) for k in range(CALIBRATING)]
    count = sum(a.raised * YEAR > one.days[0] + TRAINING for one in sound for a in alarms(one))
    limits, years = limits_of(sound, count), CALIBRATING * (730 - TRAINING) / YEAR
    print(f"\nThe chart's limits give as many false alarms: {count} in {years:.0f} sound years.")
    print(f"Mean delay in days, at most {LONGEST}. The chart has its best setting in each row.")
    print("fall          alarms       chart   difference")
    for over, size in itertools.product((0, RAMP), SIZES):
        found = []
        for k in range(TRIALS):
            history = lasting_scatter(3 * SEED + k, 400 + LONGEST)
            day = history.days[0] + 400
            found.append(delays(history.changed(day, -size, over), day, limits))
        ours, *charts = np.transpose(found)
        best, name = min(charts, key=np.mean), "ramp" if over else "step"
        print(f"{name}{size:6.1%}", *map(with_error, (ours, best, ours - best)), flush=True)


def tamar(path: Path) -> None:
    table = np.genfromtxt(path, delimiter=",", skip_header=1)
    table = table[np.isfinite(table).all(axis=1)]
    history = History(table[:, 0] - NEW_YEAR, np.log(table[:, 1:2]), table[:, 2])
    days, count = np.unique(history.days // 1), len(alarms(history))
    limits = limits_of([history], count)
    dates = range(TRAINING, len(days) - LONGEST, 10)
    print(f"\nTamar: {count} alarms in {len(days)} days with data. Falls at {len(dates)} dates:")
    print("fall          alarms       chart   difference  within 7 days: alarms, chart")
    for size in SIZES:
        found = []
        for k in dates:
            so_far = history.take(history.days < days[k + LONGEST])
            found.append(delays(so_far.changed(days[k], -size), days[k], limits))
        ours, *charts = np.transpose(found)
        best, soon = min(charts, key=np.mean), np.mean(np.array(charts) <= 7, axis=1).max()
        shares = f"{np.mean(ours <= 7):20.0%}{soon:7.0%}"
        print(f"step{size:6.1%}", *map(with_error, (ours, best, ours - best)), shares, flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        tamar(Path(sys.argv[1]))
    else:
        false_alarms()
        synthetic()
