"""Two levels against full lives alone: `python -m benchmarks.two_level [LIVES [YEARS [CASE…]]]`

Both sides weigh their data on fixed points, so they differ only in where those come from: SSI of a
simulated record, or the table and the residual bootstrap. They share no life. A quarter of the full
lives are also updated by Laplace, which shows what that method loses.

The cases are `field` with short records. Fewer years reach the same damage, but teach far less.
"""

import sys
from collections.abc import Iterator, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.coverage import Drawn
from femvoi import load_study
from femvoi.chain.full_life import FullLife, learned, modal_data, recorded, true_path, world_of
from femvoi.chain.model import Model
from femvoi.chain.quick_lives import Batch, QuickFilters
from femvoi.decision.policies import FIRST, POLICIES
from femvoi.estimation.batches import (
    GROUPS_A_REPLICATE,
    Design,
    bootstraps_of,
    quick_batch,
    replicates_for,
)
from femvoi.estimation.samples import GROUPS, Sample, sample_of
from femvoi.estimation.valuation import Samples, valuation
from femvoi.study.build import model_of

POINTS, FULL_LIVES, QUICK_LIVES = {0: 2048}, 32, 8192
CASES = {
    "noisy": {"layouts": [{"count": 4}], "monitoring.duration": 10.0, "monitoring.noise": 1.5},
    "outages": {
        "layouts": [{"count": 6}],
        "monitoring.duration": 20.0,
        "monitoring.sensor_failure": 0.1,
        "monitoring.service_interval": 5,
    },
    "plain": {"layouts": [{"count": 6}], "monitoring.duration": 20.0},
}


def model_for(changes: dict, years: int) -> Model:
    """The repair costs keep about the preset's ratios to the expected cost of doing nothing."""
    pace = {f"damage.{k}.A.mean": 0.506 * (50 / years) ** 0.5 for k in (1, 2)}
    changes = changes | pace | {"years": years, "inspections": []}
    costs = [cost * years / 50 for cost in (1e5, 3.5e4, 1e4)]
    return model_of(load_study("field", changes | {"costs.repair": costs}))


def records(model: Model, indices: range) -> list[FullLife]:
    return [recorded(model, index, *true_path(model, index)) for index in indices]


def on_points(model: Model, lives: Sequence[FullLife]) -> Iterator[Batch]:
    """In groups, each of which has points of its own."""
    for group in np.array_split(np.arange(len(lives)), GROUPS):
        rng = np.random.default_rng(group[0])
        filters = QuickFilters(model, model.strategies, POINTS, rng)
        yield Batch.joined(
            [
                filters.learn(one.path, world_of(model, one.index), modal_data(model, one, True))
                for one in (lives[k] for k in group)
            ]
        )


def two_levels(model: Model, lives: Sequence[FullLife]) -> Sample:
    design, resampled = Design(QUICK_LIVES, replicates_for(len(lives))), bootstraps_of(model, lives)
    batches = [
        quick_batch(model, model.strategies, POINTS, resampled[k % len(resampled)], k, count)[0]
        for k, count in enumerate(design.counts)
    ]
    groups = [[whole(batches[k]) for k in design.members(g)] for g in range(design.groups)]
    return Sample(groups, GROUPS_A_REPLICATE)


def whole(batch: Batch) -> Drawn:
    return Drawn(batch, np.arange(len(batch.paths)))


def compare(case: str, count: int, years: int) -> None:
    model = model_for(CASES[case], years)
    lives, few = records(model, range(count)), count // 4
    weighed = Batch.joined(list(on_points(model, lives)))
    samples = (
        Sample([[Drawn(weighed, own)] for own in np.array_split(np.arange(count), GROUPS)]),
        two_levels(model, records(model, range(count, count + FULL_LIVES))),
        Sample([[Drawn(weighed, own)] for own in np.array_split(np.arange(few), GROUPS)]),
        sample_of([learned(model, life) for life in lives[:few]]),
    )
    policies = [POLICIES[name] for name in FIRST]
    found = [valuation(model, policies, Samples(sample)).values for sample in samples]
    missed = np.mean([np.isnan(life.modes[0].frequencies) for life in lives])
    for key in sorted(found[0], key=lambda key: key[2]):
        full, quick, points, laplace = (values[key].voi for values in found)
        base, loss = model.baselines[key[1]], points - laplace
        shares = (np.divide((v.value, v.se), base.vppi.mean() / 100) for v in (full, quick, loss))
        print(
            f"| {case}, {missed:.0%} missed | {key[2]} | {base.decision.repair:g} |",
            *("{:.1f} ± {:.1f} |".format(*share) for share in shares),
            f"{(quick.value - full.value) / (np.hypot(full.se, quick.se) + 1e-6):+.1f} |",
            flush=True,
        )


def main(count: str = "1024", years: str = "50", *cases: str) -> None:
    print("In % of the VPPI.")
    print("| Case | Policy | Repair | Full lives | Two levels | Laplace loses | Gap in errors |")
    for case in cases or CASES:
        compare(case, int(count), int(years))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
