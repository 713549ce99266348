"""Missed and false modes over random systems, beside pyOMA2. `python -m benchmarks.identification`

femvoi's rules and pyOMA2's settings were both chosen on the systems of one seed, and are reported
on those of another. `--tune` repeats the search for pyOMA2's settings, and `--scatter` checks the
standard errors on repeated records. `--filters` counts the modes that are marked as doubtful.
pyOMA2's answers take minutes, and are kept under runs/.
"""

import argparse
import warnings
from importlib.metadata import version
from itertools import product

import numpy as np
from joblib import Memory
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from benchmarks.random_systems import HARDSHIPS, RATE, System, filtered_bridge, system
from femvoi import Record, identify
from femvoi.modal.automatic.stabilisation import mac
from femvoi.modal.pyoma2 import ssi_functions

TUNING_SEED, REPORT_SEED, SYSTEMS = 1, 2, 300
CHOICES = {  # the search starts from the first of each
    "clustering": [
        *("hier_avg", "hier_sing", "hier_sing_nodc", "Magalhaes", "Reynders", "Neu", "Kvaale"),
        *("Dederichs", "hdbscan", "affinity", "spectral", "optics"),
    ],
    "method": ["cov", "dat"],
    "block_rows": [30, 20, 50],
    "order": [50, 30, 70],
    "real_shapes_only": [True, False],
    "least_cluster": [None, 0.5, 0.7],  # against the largest; None is the clustering's own rule
}
BEST = {name: values[0] for name, values in CHOICES.items()}  # no other value did better


def ours(case: System) -> tuple:
    names = tuple(map(str, range(len(case.signals))))
    return identify(Record(case.signals, RATE, names)).modes


@Memory(f"runs/identification/pyoma2-{version('pyoma-2')}", verbose=0).cache
def theirs(signals, clustering, method, block_rows, order, real_shapes_only, least_cluster):
    """Frequencies and shapes from pyOMA2's SSI and clustering, or None if it fails."""
    ssi_functions()
    from pyoma2.algorithms.data.run_params import Clustering
    from pyoma2.algorithms.ssi import SSI
    from pyoma2.setup.single import SingleSetup

    order = min(order, (block_rows - 1) * len(signals) // 2 * 2)
    algorithm = SSI(name="ssi", method=method, br=block_rows, ordmax=order, step=2)
    first, second, third = Clustering(name="preset", quick=clustering).steps
    if not real_shapes_only:
        for limits in (algorithm.run_params.hc, first.hc_dict):
            limits.update(mpc_lim=None, mpd_lim=None)
    if least_cluster:
        third.post_proc, third.min_pctg = [*third.post_proc, "min_size_pctg"], least_cluster
    setup = SingleSetup(signals.T, RATE)
    setup.add_algorithms(algorithm)
    np.random.seed(0)  # noqa: NPY002  its clustering draws from the global stream
    try:
        setup.run_all()
        algorithm.add_clustering(Clustering(name="modes", steps=(first, second, third)))
        algorithm.run_clustering("modes")
    except (ValueError, IndexError, KeyError):
        return None
    found = algorithm.result.clustering_results["modes"]
    return np.ravel(found.Fn), found.Phi.T.reshape(-1, len(signals))


def matches(case: System, frequencies, shapes) -> list[tuple[int, int]]:
    """Pairs (true, found), within 1% or the mode's half-power band, and with a MAC above 0.8."""
    if len(frequencies) == 0:
        return []
    reach = np.maximum(case.damping, 0.01)[:, None]
    distances = np.abs(np.array(frequencies) / case.frequencies[:, None] - 1) / reach
    alike = (distances < 1) & (mac(case.shapes, np.array(shapes)) > 0.8)
    pairs = zip(*linear_sum_assignment(np.where(alike, distances, 1e3)), strict=True)
    return [pair for pair in pairs if alike[pair]]


def mistakes(case: System, frequencies=(), shapes=()) -> tuple[int, int]:
    """How many modes are missed, and how many are false."""
    right = len(matches(case, frequencies, shapes))
    return len(case.frequencies) - right, len(frequencies) - right


def poles(modes) -> tuple[list, list]:
    return [mode.frequency for mode in modes], [mode.shape for mode in modes]


def tune() -> None:
    """One setting at a time: every value on 8 systems, and the best three on 30."""
    cases = [system(TUNING_SEED, number) for number in range(30)]

    def cost(settings: dict, count: int) -> int:
        return sum(sum(mistakes(c, *theirs(c.signals, **settings) or ())) for c in cases[:count])

    best = {name: values[0] for name, values in CHOICES.items()}
    for name, values in CHOICES.items():
        trials = sorted((best | {name: value} for value in values), key=lambda s: cost(s, 8))[:3]
        best = min(trials, key=lambda s: cost(s, len(cases)))
        print(name, {trial[name]: cost(trial, len(cases)) for trial in trials}, flush=True)
    print(best)


def compare() -> None:
    cases = [system(REPORT_SEED, number) for number in range(SYSTEMS)]
    own, peer = [ours(case) for case in cases], [theirs(case.signals, **BEST) for case in cases]
    counts = np.array(
        [
            [len(case.frequencies), *mistakes(case, *poles(modes)), *mistakes(case, *other or ())]
            for case, modes, other in zip(cases, own, peer, strict=True)
        ]
    )
    groups = {"all": [True] * SYSTEMS, "no difficulty": [not case.hardships for case in cases]}
    groups |= {name: [name in case.hardships for case in cases] for name in HARDSHIPS}
    groups["no machine"] = ~np.logical_or(groups["steady tones"], groups["wandering machine"])
    groups["pyOMA2 answers"] = [other is not None for other in peer]
    print("For each 100 true modes, with standard errors over systems")
    print(f"{'':18}systems  modes  femvoi missed        false  pyOMA2 missed        false")
    for name, members in groups.items():
        true, wrong = counts[members, :1], counts[members, 1:]
        shares = wrong.sum(axis=0) / true.sum()
        errors = np.linalg.norm(wrong - shares * true, axis=0) / true.sum()
        cells = (f"{100 * s:8.1f} ± {100 * e:3.1f}" for s, e in zip(shares, errors, strict=True))
        print(f"{name:18}{len(true):7}{true.sum():7}{''.join(cells)}")


def filters(seed: int = REPORT_SEED, count: int = 150) -> None:
    """How many false modes at a filter's corner are marked as doubtful, and how many true ones."""
    false = [
        mode.doubtful
        for number in range(count)
        for mode in ours(filtered_bridge(seed, number))
        if mode.frequency > 20
    ]
    true = []
    for case in (system(seed, number) for number in range(count)):
        modes = ours(case)
        true += [modes[found].doubtful for _, found in matches(case, *poles(modes))]
    for name, marks in {"False modes at a filter": false, "True modes": true}.items():
        share = np.mean(marks)
        error = np.sqrt(share * (1 - share) / len(marks))
        print(f"{name}: {sum(marks)} of {len(marks)} are doubtful, {share:.1%} ± {error:.1%}")


def scatter(systems: int = 12, repeats: int = 40) -> None:
    """Each mode's scatter over repeated records, against the standard errors that they state.

    Impacts stand apart: their repeats have the same blows, so only the noise scatters.
    """
    results = {"ambient": [], "impacts": []}
    for number in range(systems):
        estimates = {}
        for repeat in range(repeats):
            case = system(REPORT_SEED, number, repeat)
            modes = ours(case)
            for true, found in matches(case, *poles(modes)):
                m = modes[found]
                errors = (m.frequency - case.frequencies[true], m.damping - case.damping[true])
                estimates.setdefault(true, []).append([errors, (m.frequency_se, m.damping_se)])
        for rows in (np.array(rows) for rows in estimates.values() if len(rows) >= repeats / 2):
            errors, stated = rows[:, 0], rows[:, 1]
            ratio = errors.std(axis=0, ddof=1) / np.sqrt(np.mean(stated**2, axis=0))
            held = np.mean(np.abs(errors) < 1.96 * stated, axis=0)
            results["impacts" if "impacts" in case.hardships else "ambient"].append([*ratio, *held])
    labels = list(
        product(("scatter / stated error", "within 1.96 errors"), ("frequency", "damping"))
    )
    for load, rows in results.items():
        print(f"{load}: {len(rows)} modes, {repeats} records each")
        for (label, name), column in zip(labels, np.transpose(rows), strict=True):
            mean, error = column.mean(), column.std(ddof=1) / np.sqrt(len(column))
            spread = f"from {column.min():.2f} to {column.max():.2f}"
            print(f"  {name:10}{label:23}{mean:.3f} ± {error:.3f}, {spread}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", dest="task", action="store_const", const=tune, default=compare)
    parser.add_argument("--scatter", dest="task", action="store_const", const=scatter)
    parser.add_argument("--filters", dest="task", action="store_const", const=filters)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        parser.parse_args().task()
