"""Do the 90% intervals of damage hold? `python -m benchmarks.intervals [LIVES [YEARS]]`

The full lives are those of the plain case of `benchmarks.two_level`. Their modal data are learned
from under each likelihood.
"""

import sys
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.two_level import CASES, model_for, records
from femvoi.chain.bands import damage_band
from femvoi.chain.full_life import FullLife, posteriors
from femvoi.chain.model import Model


def held(model: Model, lives: Sequence[FullLife], years: Sequence[int]) -> str:
    hits = []
    for life in lives:
        for year, posterior in enumerate(posteriors(model, life, model.strategies[0]), 1):
            if year in years:
                times = np.array([float(year)])
                band = damage_band(model, posterior, times, 0.9)
                true = model.deterioration.damage_of(life.path, times)[0]
                hits.append(np.mean((band.low <= true) & (true <= band.high)))
    weights = np.concatenate([life.path.weights for life in lives])
    shares, by_life = weights / weights.sum(), np.reshape(hits, (len(lives), -1))
    means = shares @ by_life
    errors = np.sqrt(shares**2 @ (by_life - means) ** 2)
    return " | ".join(f"{m:.1%} ± {e:.1%}" for m, e in zip(means, errors, strict=True))


def main(count: int = 256, last: int = 15) -> None:
    years = [last // 5, 3 * last // 5, last]
    lives = records(model_for(CASES["plain"], last), range(count))
    print("| Likelihood |", *(f"Year {year} |" for year in years))
    for name in ("discrepancy", "independent"):
        model = model_for(CASES["plain"] | {"updating.likelihood": name}, last)
        print(f"| {name} | {held(model, lives, years)} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
