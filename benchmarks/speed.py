"""Speed against peers, as ratios within one run: `python -m benchmarks.speed [PART …]`.

A peer runs out of the box, and like for like: with the same work and its best settings. Records
have 24 channels and 200 s at 200 Hz. Times are CPU times on one thread, and rivals take turns, so
that a drift of the machine's speed reaches all. Only the part `workers` needs an idle machine.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import emcee
import numpy as np
from scipy import linalg, signal
from threadpoolctl import threadpool_limits

from benchmarks.command import finish, in_turns, start
from femvoi import load_study
from femvoi.arrays import Floats
from femvoi.chain.full_life import modal_data, recorded, true_path, world_of
from femvoi.deterioration.growth import Paths
from femvoi.inference.likelihood import Problem, log_posterior
from femvoi.inference.samplers.ensemble import Ensemble
from femvoi.inference.samplers.mcmc import Metropolis
from femvoi.inference.samplers.sampler import Sampler
from femvoi.inference.samplers.weights import Weights
from femvoi.modal import pyoma2, ssi
from femvoi.modal.pairing import pair
from femvoi.records import Modes
from femvoi.sensing.ambient import below_nyquist, discretise
from femvoi.sources.accelerometers.records import Recorder, record
from femvoi.streams import record_key
from femvoi.study.build import model_of

RECORDS, SIMULATIONS, CHAINS = 100, 16, 6
STUDY = load_study("corrosion")
NOISE = STUDY.monitoring.noise
OURS, LIKE, BOXED = "femvoi", "pyOMA2 like for like", "pyOMA2 out of the box"


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    started = time.process_time()
    result = function(*arguments)
    return time.process_time() - started, result


def ratio(above: Floats, below: Floats) -> tuple[float, float]:
    """Of the means of paired values, with its standard error."""
    found = above.sum() / below.sum()
    return found, np.std(above - found * below, ddof=1) / below.mean() / len(below) ** 0.5


@cache
def corrosion() -> Recorder:
    return model_of(STUDY).recorder


def true_modes(index: int) -> Modes:
    return corrosion().tables[0].at(np.random.default_rng(index).lognormal(1.0, 0.7, 2))


def our_record(modes: Modes, index: int) -> Floats:
    sensors, key = corrosion().instruments[0], record_key(1, index, 1)
    return record(modes, sensors.settings, [(sensors.nodes, sensors.noise)], key)[0]


def lsim_record(modes: Modes, index: int) -> Floats:
    settings, rng = corrosion().settings, np.random.default_rng(index)
    modes = below_nyquist(modes, settings.sampling_rate)
    omega, shapes = 2 * np.pi * modes.frequencies, modes.shapes[:, corrosion().instruments[0].nodes]
    zero, one = np.zeros((len(omega), len(omega))), np.eye(len(omega))
    restoring = -np.hstack([np.diag(omega**2), np.diag(2 * modes.damping * omega)])
    motion = np.vstack([np.hstack([zero, one]), restoring])
    system = motion, np.vstack([zero, one]), shapes.T @ restoring, shapes.T
    root = linalg.cholesky(modes.shapes @ modes.shapes.T)
    forces = rng.standard_normal((settings.samples, len(omega))) @ root
    times = np.arange(settings.samples) / settings.sampling_rate
    signals = signal.lsim(system, forces, times, interp=False)[1]
    signals += NOISE * signals.std(axis=0) * rng.standard_normal(signals.shape)
    return signals.T


def lfilter_record(modes: Modes, index: int) -> Floats:
    """Our method, in single precision and with NumPy's fastest generator. It starts from rest."""
    settings, rng = corrosion().settings, np.random.Generator(np.random.SFC64(index))
    modes = below_nyquist(modes, settings.sampling_rate)
    root = linalg.cholesky(modes.shapes @ modes.shapes.T, lower=True).astype(np.float32)
    motion = root @ rng.standard_normal((len(root), settings.samples), np.float32)
    for row, step, gain in zip(motion, *discretise(modes, settings.sampling_rate), strict=True):
        feedback = np.array([1, -2 * step.real, abs(step) ** 2])
        forward = feedback + np.array([0, gain.imag, -(step.conjugate() * gain).imag])
        row[:] = signal.lfilter(forward.astype(np.float32), feedback.astype(np.float32), row)
    signals = modes.shapes[:, corrosion().instruments[0].nodes].T.astype(np.float32) @ motion
    noise = rng.standard_normal(signals.shape, np.float32)
    noise *= NOISE * np.sqrt(np.vecdot(signals, signals) / settings.samples)[:, None]
    signals += noise
    return signals


def projected(method: str, signals: Floats, rate: float, block_rows: int, order: int) -> Modes:
    """pyOMA2 on our principal directions, in single precision."""
    whitener, directions = ssi.principal_directions(signals, order // 2)
    whitened = whitener.astype(np.float32) @ signals
    poles, shapes = pyoma2.poles_of(whitened, rate, block_rows, order, method)
    return ssi.physical_modes(poles, shapes @ directions)


IDENTIFIERS: dict[str, Callable[..., Modes]] = {
    OURS: ssi.identify_modes,
    LIKE: partial(projected, "cov"),
    "pyOMA2 projected, with cov_R": partial(projected, "cov_R"),
    BOXED: pyoma2.identify_modes,
}


def identified(name: str, signals: Floats) -> tuple[float, Modes]:
    """Each is given the record in the precision that it works in."""
    sensors, rate = corrosion().instruments[0], corrosion().settings.sampling_rate
    own = np.ascontiguousarray(signals, float if name == BOXED else np.float32)
    return timed(IDENTIFIERS[name], own, rate, sensors.block_rows, sensors.order)


def frequency_errors(found: Modes, truth: Modes) -> Floats:
    states, modes = corrosion().instruments[0].states, corrosion().settings.modes
    return pair(found, states).frequencies[:modes] / truth.frequencies[:modes] - 1


def compare(names: Sequence[str], seconds: Floats, errors: Floats | None = None) -> None:
    """`seconds[rival, trial]` and `errors[rival, trial, mode]`. We are the first rival."""
    for k, name in enumerate(names):
        line = f"  {name}: {1e3 * seconds[k].mean():.1f} ms"
        if k:
            line += ", {:.2f} ± {:.2f} times ours".format(*ratio(seconds[k], seconds[0]))
        if errors is not None:
            squares = np.nanmean(errors**2, axis=-1)
            line += (
                f"; {np.isnan(errors[k]).sum()} missed, RMS error {squares[k].mean() ** 0.5:.3%}"
            )
            if k:
                square, error = ratio(squares[k], squares[0])
                line += f", {square**0.5:.2f} ± {error / square**0.5 / 2:.2f} times ours"
        print(line)


def identification() -> None:
    sensors, modes = corrosion().instruments[0], corrosion().settings.modes
    seconds = np.zeros((len(IDENTIFIERS), RECORDS))
    errors = np.zeros((*seconds.shape, modes))
    for index in [0, *range(RECORDS)]:  # the first warms up
        truth = true_modes(index)
        signals = our_record(truth, index)
        for k, name in enumerate(IDENTIFIERS):
            seconds[k, index], found = identified(name, signals)
            errors[k, index] = frequency_errors(found, truth)
    print(f"Identification, at {sensors.block_rows} block rows and order {sensors.order}")
    compare(list(IDENTIFIERS), seconds, errors)
    floor(seconds[0].mean())


def floor(seconds: float) -> None:
    """The arithmetic that grows with the record, at the speed of a large matrix product."""
    sensors, samples = corrosion().instruments[0], corrosion().settings.samples
    kept = sensors.order // 2
    count = samples * kept * (len(sensors.nodes) + kept * (2 * sensors.block_rows - 2))
    square = np.ones((1500, 1500), np.float32)
    rate = len(square) ** 3 / min(timed(np.matmul, square, square)[0] for _ in range(3))
    print(
        f"  Floor: {count / 1e6:.0f} million multiplications at {rate / 1e9:.0f} billion a second"
        f" take {1e3 * count / rate:.2f} ms; we take {seconds * rate / count:.1f} times that"
    )


def simulation() -> None:
    """All take the true modes from the same table."""
    rivals = {
        OURS: (our_record, OURS),
        "SciPy like for like, lfilter": (lfilter_record, LIKE),
        "SciPy out of the box, lsim": (lsim_record, BOXED),
    }
    seconds = np.zeros((2, len(rivals), SIMULATIONS))
    errors = np.zeros((len(rivals), SIMULATIONS, corrosion().settings.modes))
    for index in [0, *range(SIMULATIONS)]:
        truth = true_modes(index)
        for k, (simulate, identifier) in enumerate(rivals.values()):
            seconds[0, k, index], signals = timed(simulate, truth, index)
            seconds[1, k, index], found = identified(identifier, signals)
            errors[k, index] = frequency_errors(found, truth)
    print("Simulation")
    compare(list(rivals), seconds[0])
    print("Simulation and identification")
    compare([f"{a}, then {b}" for a, (_, b) in rivals.items()], seconds.sum(axis=0), errors)


@dataclass
class Walkers:
    """emcee on our compiled likelihood, vectorised. The first quarter of each year is burn-in."""

    move: str
    count: int
    evaluations: int  # a year

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Sampler:
        stream = np.random.RandomState(rng.integers(2**32)).get_state()
        points = rng.standard_normal((self.count, len(problem.prior)))
        self.state = emcee.State(points, random_state=stream)
        return self

    def update(self, problem: Problem) -> Paths:
        size, steps = len(problem.prior), self.evaluations // self.count
        move, density = getattr(emcee.moves, self.move)(), partial(log_posterior, problem)
        sampler = emcee.EnsembleSampler(self.count, size, density, moves=move, vectorize=True)
        self.state.log_prob = None  # last year's
        self.state = sampler.run_mcmc(self.state, steps, skip_initial_state_check=True)
        points = np.ascontiguousarray(sampler.get_chain(discard=steps // 4, flat=True))
        weights = np.full(len(points), 1 / len(points))
        return Paths(problem.deterioration.parameters_at(points), weights)


Start = Callable[[Problem, np.random.Generator], Sampler]


def sized(method: Callable[[Problem, int, np.random.Generator], Sampler], samples: int) -> Start:
    return lambda problem, rng: method(problem, samples, rng)


def trials_on(index: int) -> Callable[[Start, int], tuple[float, float]]:
    """On one life of `scour`: a sampler's seconds, and its means' squared error.

    That error is in units of the posterior's variance, so its inverse is the effective size. It is
    taken from a quadrature, so that too short a burn-in counts against a sampler.
    """
    model = model_of(load_study("scour"))
    life = recorded(model, index, *true_path(model, index))
    (data,) = modal_data(model, life)[0].observe(life.path, world_of(model, index))
    problems = [
        Problem(model.deterioration, {data: np.arange(year)}, year)
        for year in range(1, model.years + 1)
    ]

    def years(begin: Start, seed: int) -> Iterator[Paths]:
        sampler = begin(Problem(model.deterioration), np.random.default_rng(seed))
        return map(sampler.update, problems)

    mean, sd = np.array([(p.mean, p.sd) for p in years(sized(Weights, 2**18), 0)]).swapaxes(0, 1)

    def trial(begin: Start, seed: int) -> tuple[float, float]:
        seconds, posteriors = timed(list, years(begin, seed))
        return seconds, float(np.mean(((np.array([p.mean for p in posteriors]) - mean) / sd) ** 2))

    return trial


def sampling() -> None:
    """The cost is time × squared error. emcee's settings are chosen on another life."""
    ours, pilot = sized(Metropolis, 2000), trials_on(1)
    pilot(ours, 0)  # warms up
    settings = product(("StretchMove", "DEMove"), (256, 1024), (8192, 16384))
    best = min((Walkers(*one) for one in settings), key=lambda one: np.prod(pilot(one, 0)))
    rivals = {
        OURS: ours,
        f"emcee like for like, {best}": best,
        "emcee out of the box, vectorised": sized(Ensemble, 8000),
    }
    trial = trials_on(0)
    seconds, squares = np.array(
        [[trial(begin, seed) for begin in rivals.values()] for seed in range(CHAINS)]
    ).T
    print("One life's MCMC")
    for k, name in enumerate(rivals):
        line = f"  {name}: {seconds[k].mean():.2f} s, effective size"
        line += " {:.0f} ± {:.0f}".format(*ratio(np.ones(CHAINS), squares[k]))
        if k:
            costs = seconds * squares
            line += ", {:.1f} ± {:.1f} times our cost".format(*ratio(costs[k], costs[0]))
        print(line)


def run() -> None:
    """The `corrosion` preset on one worker, from the start of the command to its report."""
    study, signals, theirs = STUDY, our_record(true_modes(0), 0), []
    peers = [LIKE, BOXED]

    def rivals() -> None:
        # After a pause the first call finds cold caches, which would favour us.
        theirs.append([[identified(name, signals)[0] for _ in range(3)][-1] for name in peers])

    with tempfile.TemporaryDirectory() as folder:
        finish([start("corrosion", Path(folder, "warm"), "--workers", 1, "--histories", 2)])
        rivals()
        theirs.clear()
        seconds = in_turns(start("corrosion", Path(folder, "whole"), "--workers", 1), rivals, 4)
    each = seconds / (study.histories * study.years)
    print(f"A whole run: {seconds:.0f} s, or {1e3 * each:.1f} ms a record. Identification alone:")
    compare([OURS, *peers], np.vstack([np.full(len(theirs), each), np.transpose(theirs)]))


def workers() -> None:
    """By the clock: a pool of two, against two runs of half the size side by side."""
    histories = STUDY.histories
    with tempfile.TemporaryDirectory() as folder:

        def seconds_of(*runs: tuple[int, int]) -> float:
            return finish(
                [
                    start("corrosion", Path(tempfile.mkdtemp(dir=folder)), *flags)
                    for flags in (("--workers", w, "--histories", h) for w, h in runs)
                ]
            )[0]

        seconds_of((1, 2))  # compiles the kernels
        pooled, apart = seconds_of((2, histories)), seconds_of(*2 * [(1, histories // 2)])
    print(f"Two workers: {pooled:.0f} s against {apart:.0f} s, {apart / pooled:.0%} of that rate")


def main() -> None:
    parts = {part.__name__: part for part in (identification, simulation, sampling, run, workers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    with threadpool_limits(1):
        for name in chosen:
            parts[name]()


if __name__ == "__main__":
    main()
