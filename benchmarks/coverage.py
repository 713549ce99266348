"""Do the 95% intervals hold? `python -m benchmarks.coverage [SEED [STUDIES [TRIALS]]]`

The studies, their costs and their numbers of lives are drawn at random, and every row is kept. Each
study has one large pool of quick lives, which stands for the whole population: its paths are the
quadrature, and its plain mean cost is the truth, with no control variate and no smoothing. A trial
draws its lives from the pool as a run draws them from the prior, resamples the quadrature, and
fits its own policies. So this tests the estimator, and neither the identification nor the filters.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from femvoi import load_study
from femvoi.chain.model import Model
from femvoi.chain.quick_lives import Batch
from femvoi.decision.bounds import Baseline
from femvoi.decision.policies import POLICIES
from femvoi.decision.quadrature import REPLICATES, Quadrature
from femvoi.estimation.batches import GROUPS_A_REPLICATE, bootstraps_of, quick_batch
from femvoi.estimation.concentration import concentrations
from femvoi.estimation.costs import Case, control_costs, strategy_costs
from femvoi.estimation.estimator import Controls
from femvoi.estimation.samples import GROUPS, Sample
from femvoi.estimation.valuation import Value, value_of
from femvoi.study.build import model_of

KINDS = ("corrosion", "scour", "inexact corrosion", "inexact scour", "events", "gauges")
POOL, POOL_WITH_EVENTS, POINTS, PARTICLES = 32768, 8192, 1024, 64
SIZES = (16, 32, 64, 256, 512, 1024, 2048)  # from 512 on, in the design of two levels
LEAST_POOL = 16  # times a trial's lives


def random_model(kind: str, rng: np.random.Generator) -> Model:
    preset = "corrosion" if "corrosion" in kind else "floods" if kind == "events" else "scour"
    years = int(rng.integers(6, 13))
    power, last = (0.5, rng.uniform(2.5, 4.5)) if preset == "corrosion" else (2, rng.uniform(2, 6))
    changes = {
        "years": years,
        "layouts": [{"count": int(rng.integers(4, 13))}],
        "inspections": [],
        "monitoring.duration": 20.0,
        "updating.error": float(10 ** rng.uniform(-2.3, -1)),
        "seed": int(rng.integers(2**31)),
    }
    for number in range(1, 2 + (preset == "corrosion")):
        changes[f"damage.{number}.A.mean"] = last / years**power
    if "inexact" in kind:
        sizes = {"bias": 0.02, "drift": 0.001, "scatter": 0.005, "shape_scatter": 0.02}
        changes["discrepancy"] = {k: size * 10 ** rng.uniform(-1, 0.2) for k, size in sizes.items()}
    if kind == "events":
        changes["damage.1.shocks.rate"] = rng.uniform(0.3, 2) / years
    if kind == "gauges":
        sizes = {"bias": 0.3, "drift": 0.05, "scatter": 0.5}
        sonar = {key: size * 10 ** rng.uniform(-1, 0.2) for key, size in sizes.items()}
        changes["gauges"] = {"sonar": sonar | {"reads": "damage", "floor": 0.05}}
        changes["layouts"] = [{"gauges": [{"kind": "sonar", "entry": 1}]}]
    # From where an early repair is plain to where next to none is ever worth it.
    model = model_of(load_study(preset, changes))
    risk = model.decisions[0].failure * model.prior.quadrature.mean_rates[0].sum()
    costs = sorted({float(f"{cost:.2g}") for cost in risk * 10 ** rng.uniform(-1, 1.5, 3)})
    return model_of(load_study(preset, changes | {"costs.repair": costs}))


@dataclass(frozen=True, eq=False)
class Drawn:
    """Some lives of a pool, as a part of a sample."""

    pool: Batch
    lives: np.ndarray

    def __len__(self) -> int:
        return len(self.lives)

    def paths(self) -> list:
        return [self.pool.paths[self.lives]]

    def beliefs(self, strategy: int) -> list:
        return [self.pool.beliefs[strategy][self.lives]]


def pool_of(model: Model, size: int, points: int) -> Batch:
    """Lives of the first strategy, in replicates that are each stratified over the ranks."""
    trials, first = bootstraps_of(model, ())[0], model.strategies[:1]
    batches = (
        quick_batch(model, first, {0: points}, trials, k, size // REPLICATES)[0]
        for k in range(REPLICATES)
    )
    return Batch.joined(list(batches))


def trial_sample(pool: Batch, size: int, rng: np.random.Generator) -> Sample:
    """Stratified as full lives are, or in each group as quick lives are."""
    if size < 512:
        ranks, cluster = stats.qmc.Sobol(1, rng=rng).random(size).reshape(min(size, GROUPS), -1), 1
    else:
        shape, cluster = (GROUPS, size // GROUPS), GROUPS_A_REPLICATE
        ranks = (np.arange(shape[1]) + rng.random(shape)) / shape[1]
    each = len(pool.paths) // REPLICATES
    lives = each * rng.integers(REPLICATES, size=ranks.shape) + (each * ranks).astype(int)
    return Sample([[Drawn(pool, group)] for group in lives], cluster)


def trials(
    model: Model, pool: Batch, size: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[Case, Baseline, float, list[Value]]]:
    """Each case with its baseline, its true VoI, and what `count` trials of `size` lives find."""
    concentrated = concentrations(model)
    replicates = np.arange(len(pool.paths)).reshape(REPLICATES, -1)
    paths = (pool.paths[own] for own in replicates)
    paths = tuple(replace(own, weights=own.weights / len(own)) for own in paths)
    model = replace(model, prior=replace(model.prior))
    vars(model.prior)["quadrature"] = Quadrature(model.risk, paths)

    policies = list(POLICIES.values())
    samples = [trial_sample(pool, size, rng) for _ in range(count)]
    # Policies are fitted on the first lives of a group, so these come in random order.
    whole = Sample([[Drawn(pool, rng.permutation(own))] for own in replicates])
    truth = strategy_costs(model, policies, whole, 0, {})
    costs = [strategy_costs(model, policies, sample, 0, {}) for sample in samples]
    expected, *controls = control_costs(model, policies, samples)
    for case, known in expected.items():
        base, values = model.baselines[case[0]], []
        for sample, cost, control in zip(samples, costs, controls, strict=True):
            own, means = resampled(base, known, rng.integers(REPLICATES, size=REPLICATES))
            given = cost[case], control[case], means, sample, None, np.inf, concentrated[case[0]]
            values.append(value_of(own, *given))
        least = truth[case].outcomes.costs.mean(axis=0).min()
        yield case, base, float(base.prior.costs.mean() - least), values


def resampled(base: Baseline, known: Controls, picks: np.ndarray) -> tuple[Baseline, Controls]:
    """With these replicates of the quadrature."""
    outcomes = replace(base.prior.outcomes, costs=base.prior.outcomes.costs[picks])
    prior = replace(base.prior, outcomes=outcomes)
    return (
        replace(base, prior=prior, perfect=base.perfect[picks], lowest=base.lowest[picks]),
        Controls(known.informed[picks], known.prior[picks]),
    )


def judged(values: list[Value], voi: float, rounding: float) -> tuple[int, float, float, float]:
    """Of the runs that state an error: their number, the coverage, and the true and stated errors.

    Both errors are root mean squares.
    """
    stated = [(value.voi.value - voi, value.voi.se) for value in values if value.holds]
    if not stated:
        return 0, np.nan, np.nan, np.nan
    misses, errors = np.transpose(stated)
    covered = np.mean(np.abs(misses) <= 1.96 * errors + rounding)
    return len(stated), covered, np.sqrt(np.mean(misses**2)), np.sqrt(np.mean(errors**2))


def main(seed: int = 2030, studies: int = 12, count: int = 64) -> None:
    print("| Study | Lives | Repair | VPPI | Policy | VoI | Runs | Covered | True | Stated |")
    rows = []
    for number in range(studies):
        rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
        model = random_model(kind, rng)
        size, points = (POOL_WITH_EVENTS, PARTICLES) if kind == "events" else (POOL, POINTS)
        lives = int(rng.choice([n for n in SIZES if LEAST_POOL * n <= size]))
        for case, base, voi, values in trials(
            model, pool_of(model, size, points), lives, count, rng
        ):
            rounding = 1e-6 * base.prior.costs.mean()
            runs, covered, true, stated = judged(values, voi, rounding)
            rows.append((runs, covered, stated / true if true > rounding else np.nan))
            print(
                f"| {kind} | {lives} | {base.decision.repair:g} | {base.vppi.mean():.4g} |"
                f" {case[1]} | {voi:.5g} | {runs} | {covered:.0%} | {true:.3g} | {stated:.3g} |",
                flush=True,
            )
    runs, covered, ratios = np.transpose([row for row in rows if row[0]])
    short = stats.binom.cdf(np.round(covered * runs), runs, 0.9) < 0.025
    print(
        f"{runs.sum():.0f} of {count * len(rows)} values state an error, and"
        f" {covered @ runs / runs.sum():.1%} of their intervals hold.\nOf {len(runs)} rows,"
        f" {np.sum(covered < 0.9)} are below 90%, {short.sum()} of them beyond the trial's error,"
        f" and {np.sum(covered == 1)} hold in every run.\nStated over true error, quartiles:",
        np.nanpercentile(ratios, [25, 50, 75]).round(2),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
