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
from femvoi.estimation.comparison import highest
from femvoi.estimation.results import Guess, Robustness, Verdict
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
    shifts = _shifts(study, _deciding_policy(result), stored, workers, progress)
    ranges, analysed = ranges_of(study), []
    for number, verdict in enumerate(result.verdicts):
        guesses = []
        for key, ends in ranges.items():
            own = [
                shifts[key, end][number] if (key, end) in shifts else _repriced(verdict, key, end)
                for end in ends
            ]
            guesses.append(_guess(verdict, key, centre_of(study, key), ends, own))
        analysed.append(_robustness(verdict, guesses))
    return replace(result, sensitivity=tuple(analysed))


def _shifts(
    study: Study,
    policy: Policy,
    stored: Sample | None,
    workers: int | None,
    progress: Progress | None,
) -> dict[End, Nets]:
    """How far the net values move at each end that needs a valuation."""
    ends = [
        (key, value)
        for key, both in ranges_of(study).items()
        for value in both
        if value != centre_of(study, key)
    ]
    costs: list[End] = [end for end in ends if INPUTS[end[0]].reach == "costs"]
    lives: list[End] = [end for end in ends if INPUTS[end[0]].reach == "lives"]
    # Without stored lives, those of the study as it is serve other costs too.
    work: list[tuple[list[End], Sample | None]] = [([None] if stored else [None, *costs], None)]
    work += [([end], None) for end in lives]
    if stored:
        work += [([end], stored) for end in (None, *costs)]
    with threadpool_limits(1):
        model = model_of(study)
        sizes = batches.sizes_for(model, model.strategies, batches.bootstraps_of(model, ())[0])
    sizes = {layout: min(size, _MOST_POINTS) for layout, size in sizes.items()}
    tasks = [Task(study, partial(_nets, study, policy, sizes, *own)) for own in work]
    on_new: dict[End, Nets] = {}
    on_stored: dict[End, Nets] = {}
    with closing(in_parallel(tasks, workers)) as finished:
        for done, (place, nets) in enumerate(finished, 1):
            valued, sample = work[place]
            (on_stored if sample else on_new).update(zip(valued, nets, strict=True))
            if progress:
                progress(done, len(work))
    return {
        end: [
            {strategy: there[strategy] - here[strategy] for strategy in here}
            for there, here in zip(nets, found[None], strict=True)
        ]
        for found in (on_new, on_stored)
        for end, nets in found.items()
        if end is not None
    }


def _deciding_policy(result: Result) -> Policy:
    """The last built-in policy that a verdict rests on, but none before look-ahead."""
    compared = (row for one in result.verdicts for row in (one.choice, one.without))
    names = {OPEN_LOOP.name, *(row.policy for row in compared if row.value)}
    return next(policy for name, policy in reversed(POLICIES.items()) if name in names)


def _thinned(sample: Sample) -> Sample:
    parts = max(_MOST_STORED // (len(sample.groups) * len(sample.groups[0][0])), 1)
    return Sample([group[:parts] for group in sample.groups], sample.cluster)


def _nets(
    study: Study,
    policy: Policy,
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
        values = valuation(model, [policy], Samples(sample))
        numbers = range(len(model.decisions))
        each = (rows.strategy_values(model, values, k, policy.name) for k in numbers)
        found.append([{row.strategy: row.net for row in own} for own in each])
    return found


def _paired(model: Model, centre: Model) -> Model:
    prior = _PairedPrior(model.risk, model.seed, _PairedPrior(centre.risk, centre.seed))
    successor = None
    if model.successor and centre.successor:
        successor = _paired(model.successor, centre.successor)
    return replace(model, prior=prior, successor=successor, crude=False)


def _simulated(model: Model, sizes: Sizes, lives: int) -> Sample:
    trials, count = batches.bootstraps_of(model, ())[0], max(lives // _GROUPS, 2)
    each = (
        batches.quick_batch(model, model.strategies, sizes, trials, k, count)
        for k in range(_GROUPS)
    )
    return Sample([[HeldBatch(bridges)] for bridges in each])


def _repriced(verdict: Verdict, key: str, factor: float) -> dict[Strategy, Sampled]:
    """How far the net values move with that factor on a price; not at all for other inputs."""
    shifts = {}
    for row in verdict.ranking:
        sensors = row.information_cost - row.inspection_cost
        price = {"sensor_price": sensors, "inspection_price": row.inspection_cost}.get(key, 0.0)
        shifts[row.strategy] = Sampled.exact((1 - factor) * price)
    return shifts


def _guess(
    verdict: Verdict,
    key: str,
    centre: float,
    ends: tuple[float, float],
    shifts: Sequence[Mapping[Strategy, Sampled]],
) -> Guess:
    """The best gain at both `ends`, and the value nearest to `centre` at which its sign changes."""
    gains, errors, flips = [], [], []
    for end, shift in zip(ends, shifts, strict=True):
        curve, error = _gain_curve(verdict, shift)
        gains.append(float(curve[-1]))
        errors.append(error)
        if len(changed := np.flatnonzero((curve > 0) != (curve[0] > 0))):
            step = changed[0]
            share = (step - curve[step] / (curve[step] - curve[step - 1])) / _STEPS
            if INPUTS[key].reach == "prices" or not centre * end:
                flips.append((share, centre + share * (end - centre)))
            else:
                flips.append((share, centre * (end / centre) ** share))
    share, flip = min(flips, default=(None, None))
    return Guess(key, *ends, gains[0], errors[0], gains[1], errors[1], flip, share)


def _gain_curve(verdict: Verdict, shift: Mapping[Strategy, Sampled]) -> tuple[Floats, float]:
    """The best gain in even steps towards one end of a range, and its standard error there."""
    ranking, sensors = verdict.ranking, verdict.subject == "sensors"
    contends = np.array([bool(row.layout if sensors else row.inspections) for row in ranking])
    shares = np.linspace(0, 1, _STEPS + 1)
    nets = np.array([row.net_value + shares * shift[row.strategy].value for row in ranking])
    best = ranking[np.where(contends, nets[:, -1], -np.inf).argmax()]
    other = ranking[np.where(contends, -np.inf, nets[:, -1]).argmax()]
    error = np.hypot((best.net - other.net).se, (shift[best.strategy] - shift[other.strategy]).se)
    return nets[contends].max(axis=0, initial=-np.inf) - nets[~contends].max(axis=0), float(error)


def _robustness(verdict: Verdict, guesses: Sequence[Guess]) -> Robustness:
    gain = highest(verdict).gain

    def distance_to_a_flip(guess: Guess) -> tuple[float, float]:
        nearest = min if gain > 0 else max
        share = np.inf if guess.flip_share is None else guess.flip_share
        return share, abs(nearest(guess.gain_low, guess.gain_high))

    ordered = tuple(sorted(guesses, key=distance_to_a_flip))
    return Robustness(verdict.repair_cost, gain, verdict.gain_se, ordered)
