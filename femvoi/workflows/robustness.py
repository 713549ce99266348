"""Whether a run's verdict survives its guessed inputs: a one-at-a-time sensitivity analysis.

Each input goes to both ends of its range. Every strategy's net value then moves by the difference
between two small valuations on common random numbers, one at that end and one of the study as it
is. Prices need no valuation, and other costs none but the stored lives. Between the ends, each net
value is interpolated, and the verdict flips where the best gain changes its sign.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from femvoi.arrays import Floats
from femvoi.chain.model import Model, Prior, Strategy
from femvoi.chain.proposal import Proposal, proposal
from femvoi.chain.quick_lives import Sizes
from femvoi.decision.policies import OPEN_LOOP, POLICIES
from femvoi.decision.policies.policy import Policy
from femvoi.decision.quadrature import Quadrature, quadrature
from femvoi.estimation import batches, rows
from femvoi.estimation.results import Guess, Robustness, StrategyValue, Verdict
from femvoi.estimation.sampled import Sampled
from femvoi.estimation.samples import HeldBatch, Sample
from femvoi.estimation.valuation import Samples, valuation
from femvoi.runs.engines.engine import Progress
from femvoi.runs.engines.local import Task, in_parallel
from femvoi.runs.result import Result
from femvoi.runs.store.folder import open_run
from femvoi.runs.valuation import quick_lives_of
from femvoi.streams import Purpose, generator
from femvoi.study.build import build, model_of
from femvoi.study.schema import Study
from femvoi.study.variations import INPUTS, centre_of, moved, ranges_of

_GROUPS = 16
_SHARE = 1 / 8  # of the study's quick lives, for each end that needs new ones
_MOST_STORED = 8192  # lives on which other costs are valued
_QUADRATURE = 1024  # points of a replicate; the two valuations of a difference share them
_MOST_POINTS = 2048
_STEPS = 256

End = tuple[str, float] | None  # an input's key and its value; None for the study as it is
Nets = Sequence[Mapping[Strategy, Sampled]]  # for each decision


@dataclass(frozen=True, eq=False)
class _PairedPrior(Prior):
    """A small quadrature, whose paths are ranked by their risk in the study that it is `like`."""

    like: "_PairedPrior | None" = None

    @cached_property
    def quadrature(self) -> Quadrature:
        return quadrature(self.risk, generator(self.seed, Purpose.QUADRATURE), points=_QUADRATURE)

    @cached_property
    def proposal(self) -> Proposal:
        return proposal(self.quadrature, (self.like or self).quadrature)


def with_sensitivity(
    result: Result,
    out: Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """`result` with its `sensitivity`. The run folder `out` gives its surrogate and quick lives."""
    study, stored = result.study, None
    if out is not None:
        run = replace(open_run(out), study=study)
        study = run.tabled
        if result.quick_histories:
            stored = _thinned(quick_lives_of(run, result.histories).samples(result.lives).main)
    ranges = ranges_of(study)
    ends = [
        (key, value)
        for key, both in ranges.items()
        for value in both
        if value != centre_of(study, key)
    ]
    costs: list[End] = [end for end in ends if INPUTS[end[0]].reach == "costs"]
    simulated: list[End] = [None, *(end for end in ends if INPUTS[end[0]].reach == "lives")]
    work: list[tuple[list[End], Sample | None]] = [([end], None) for end in simulated]
    if stored:
        work += [([end], stored) for end in (None, *costs)]
    else:  # the lives of the study as it is serve other costs too
        work[0][0].extend(costs)

    with threadpool_limits(1):
        model = model_of(study)
        sizes = batches.sizes_for(model, model.strategies, batches.bootstraps_of(model, ())[0])
    sizes = {layout: min(size, _MOST_POINTS) for layout, size in sizes.items()}
    job = partial(_nets, study, _policies(result), sizes)
    found: dict[tuple[End, bool], Nets] = {}
    with closing(
        in_parallel([Task(study, partial(job, *own)) for own in work], workers)
    ) as finished:
        for done, (place, nets) in enumerate(finished, 1):
            found |= {
                (end, work[place][1] is not None): own
                for end, own in zip(work[place][0], nets, strict=True)
            }
            if progress:
                progress(done, len(work))

    def shifts(number: int, key: str, value: float) -> dict[Strategy, Sampled]:
        ranking, reach = result.verdicts[number].ranking, INPUTS[key].reach
        if reach == "prices" or value == centre_of(study, key):
            paid = {row.strategy: _price(row, key) for row in ranking}
            return {
                strategy: Sampled.exact((1 - value) * price) for strategy, price in paid.items()
            }
        there, here = (
            found[end, reach == "costs" and bool(stored)][number] for end in ((key, value), None)
        )
        return {row.strategy: there[row.strategy] - here[row.strategy] for row in ranking}

    analysed = []
    for number, verdict in enumerate(result.verdicts):
        guesses = [
            _guess(
                verdict,
                key,
                centre_of(study, key),
                both,
                [shifts(number, key, value) for value in both],
            )
            for key, both in ranges.items()
        ]
        analysed.append(_robustness(verdict, guesses))
    return replace(result, sensitivity=tuple(analysed))


def _policies(result: Result) -> list[Policy]:
    """The built-in ones that decide the verdicts."""
    names = {
        row.policy for one in result.verdicts for row in (one.choice, one.without) if row.value
    }
    return [
        [policy for name, policy in POLICIES.items() if name in names or policy is OPEN_LOOP][-1]
    ]


def _thinned(sample: Sample) -> Sample:
    parts = max(_MOST_STORED // (len(sample.groups) * len(sample.groups[0][0])), 1)
    return Sample([group[:parts] for group in sample.groups], sample.cluster)


def _nets(
    study: Study,
    policies: Sequence[Policy],
    sizes: Sizes,
    ends: Sequence[End],
    sample: Sample | None,
    centre: Model,
) -> list[Nets]:
    """Each strategy's net value at these `ends`, on the `sample` or on new lives of the first."""
    found: list[Nets] = []
    for end in ends:
        model = _paired(build(moved(study, *end), centre.surrogates) if end else centre, centre)
        sample = sample or _simulated(model, sizes, round(_SHARE * study.quick_histories))
        values = valuation(model, policies, Samples(sample))
        each = (
            rows.strategy_values(model, values, k, policies[0].name)
            for k in range(len(model.decisions))
        )
        found.append([{row.strategy: row.net for row in own} for own in each])
    return found


def _paired(model: Model, centre: Model) -> Model:
    prior = _PairedPrior(model.risk, model.seed, _PairedPrior(centre.risk, centre.seed))
    successor = (
        _paired(model.successor, centre.successor) if model.successor and centre.successor else None
    )
    return replace(model, prior=prior, successor=successor, crude=False)


def _simulated(model: Model, sizes: Sizes, lives: int) -> Sample:
    trials, count = batches.bootstraps_of(model, ())[0], max(lives // _GROUPS, 2)
    each = (
        batches.quick_batch(model, model.strategies, sizes, trials, k, count)
        for k in range(_GROUPS)
    )
    return Sample([[HeldBatch(bridges)] for bridges in each])


def _price(row: StrategyValue, key: str) -> float:
    """The part of a strategy's cost that this input is a factor on."""
    sensors = row.information_cost - row.inspection_cost
    return {"sensor_price": sensors, "inspection_price": row.inspection_cost}.get(key, 0.0)


def _guess(
    verdict: Verdict,
    key: str,
    centre: float,
    ends: tuple[float, float],
    shifts: Sequence[Mapping[Strategy, Sampled]],
) -> Guess:
    ranking = verdict.ranking
    contends = np.array(
        [bool(row.layout if verdict.subject == "sensors" else row.inspections) for row in ranking]
    )
    shares, gains, flips = np.linspace(0, 1, _STEPS + 1), [], []
    for end, shift in zip(ends, shifts, strict=True):
        nets = np.array([row.net_value + shares * shift[row.strategy].value for row in ranking])
        best, other = (
            np.where(own, nets[:, -1], -np.inf).argmax() for own in (contends, ~contends)
        )
        pair = ranking[best], ranking[other]
        errors = (
            (pair[0].net - pair[1].net).se,
            (shift[pair[0].strategy] - shift[pair[1].strategy]).se,
        )
        gain: Floats = nets[contends].max(axis=0, initial=-np.inf) - nets[~contends].max(axis=0)
        gains += [float(gain[-1]), float(np.hypot(*errors))]
        if len(changed := np.flatnonzero((gain > 0) != (gain[0] > 0))):
            share = (
                changed[0] - gain[changed[0]] / (gain[changed[0]] - gain[changed[0] - 1])
            ) / _STEPS
            linear = INPUTS[key].reach == "prices" or not centre * end
            flips.append(
                (
                    share,
                    centre + share * (end - centre) if linear else centre * (end / centre) ** share,
                )
            )
    share, flip = min(flips, default=(None, None))
    return Guess(key, *ends, *gains, flip, share)  # type: ignore[call-arg]


def _robustness(verdict: Verdict, guesses: Sequence[Guess]) -> Robustness:
    gain = max([verdict.gain, *(row.gain for row in verdict.ties)])

    def danger(guess: Guess) -> tuple[float, float]:
        nearest = min if gain > 0 else max
        share = np.inf if guess.flip_share is None else guess.flip_share
        return share, abs(nearest(guess.gain_low, guess.gain_high))

    ordered = tuple(sorted(guesses, key=danger))
    return Robustness(verdict.repair_cost, gain, verdict.gain_se, ordered)
