"""Advice on bridges from another FE program, which obey none of the study's formulas.

Run `python -m benchmarks.other_bridge`. The corroding bridge is built of Hermite beams whose
modulus follows the weather. Each draws its modulus and springs, and gives daily frequencies for
15 years, once sound and once corroding fast. The paper's likelihood is the control.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import skfem
from scipy import interpolate, linalg, signal
from skfem.helpers import dd, ddot

from femvoi import FemvoiWarning, load_study, update

SEEDS, RATE = range(101, 109), 1.2  # the prior's mean rate is 0.506
STUDY = {
    "years": 40,
    "monitoring": {"modes": 5, "duration": 60},
    "layouts": [{"count": 4}],
    "updating.data": ["eigenvalues"],
    "discrepancy.bias": 0.06,
    "costs.repair": 3.5e4,
}
CORRODED, SUPPORTS = (6.0, 18.5), (0.0, 12.0, 25.0)
NODES = np.union1d(np.arange(26.0), np.add.outer(CORRODED, [-0.125, 0.125]))
BASIS = skfem.Basis(skfem.MeshLine(NODES), skfem.ElementLineHermite())


def _matrix(form):
    return skfem.BilinearForm(form).assemble(BASIS).toarray()


def _near(x):
    return np.abs(x[..., None] - CORRODED).min(axis=-1) < 0.125


MASS = _matrix(lambda u, v, _: 2000 * 0.06 * u * v)
WHOLE = _matrix(lambda u, v, _: ddot(dd(u), dd(v)))
PATCH = _matrix(lambda u, v, w: _near(w.x[0]) * ddot(dd(u), dd(v)))
SPRINGS = np.diag(np.isin(np.arange(BASIS.N), BASIS.nodal_dofs[0, np.isin(NODES, SUPPORTS)]))


def frequencies(modulus, damage, springs=1.2e7):
    """The bottom third of the section is 1 + D times softer at both midspans."""
    areas, heights = np.array([0.02 / (1 + damage), 0.04]), np.array([0.1, 0.4])
    arms = heights - np.average(heights, weights=areas)
    inertia, intact = areas @ (arms**2 + np.array([0.2, 0.4]) ** 2 / 12), 0.1 * 0.6**3 / 12
    stiffness = modulus * (intact * WHOLE + (inertia - intact) * PATCH) + springs * SPRINGS
    return linalg.eigvalsh(stiffness, MASS, subset_by_index=(0, 4)) ** 0.5 / (2 * np.pi)


def write_history(path, rate, years=15, seed=0, modulus=27e9, springs=1.2e7):
    """Daily rows from April on, of D = rate √t, with scatter that lasts for days."""
    rng, days = np.random.default_rng(seed), np.arange(1, 365 * years + 1)
    lasting = signal.lfilter([0.6], [1, -0.8], rng.standard_normal((len(days), 7)), axis=0)
    degrees = 11 + 9 * np.sin(2 * np.pi * (days - 20) / 365.25) + 3 * lasting[:, 6]
    moduli = modulus * (1 - 1.5e-3 * (degrees - 10) + 0.02 * (1 - np.tanh(degrees / 2 + 1)))
    axes = modulus * np.linspace(0.88, 1.15, 5), np.linspace(0, 3, 13) ** 2
    table = [[frequencies(each, damage, springs) for damage in axes[1]] for each in axes[0]]
    values = interpolate.interpn(axes, table, np.column_stack([moduli, rate * (days / 365) ** 0.5]))
    values *= 1 + 0.002 * lasting[:, 5:6] + 0.001 * lasting[:, :5]
    dates = (np.datetime64("2010-04-01") + days).astype(str)
    cells = np.column_stack([dates, np.char.mod("%.4f", np.column_stack([values, degrees]))])
    np.savetxt(path, cells, "%s", ",", header="date,f1,f2,f3,f4,f5,temperature", comments="")
    return path


def main():
    warnings.simplefilter("ignore", FemvoiWarning)
    likelihoods = ("discrepancy", "independent")
    keys = STUDY | {"policy.compare": ["threshold", "look-ahead"]}
    studies = [load_study("field", keys | {"updating.likelihood": name}) for name in likelihoods]
    print("Look-ahead's year of repair (15 is now; ? if the data are not explained), and D1 (sd)")
    print("  GPa  MN/m  true D", *(f"{name:>24}" for name in likelihoods))
    for seed in SEEDS:
        modulus, springs = np.random.default_rng(seed).lognormal(np.log([30e9, 1e7]), [0.1, 0.3])
        for rate in (0, RATE):
            cells = []
            with tempfile.TemporaryDirectory() as folder:
                path = write_history(Path(folder, "h.csv"), rate, 15, seed, modulus, springs)
                for found in (update(study, path) for study in studies):
                    plan = f"{found.advice[1].repair_year or 'never'}{'?' * (not found.explained)}"
                    damage = found.damage["D1"]
                    cells.append(f"{plan:>12}{damage.mean:5.1f} ({damage.sd:4.1f})")
            bridge = f"{modulus / 1e9:5.1f}{springs / 1e6:6.1f}{rate * 15**0.5:8.1f}"
            print(bridge, *cells, flush=True)


if __name__ == "__main__":
    main()
