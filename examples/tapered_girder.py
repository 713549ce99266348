"""The value of monitoring a structure that femvoi cannot model, built in another FE program.

A steel footbridge has one span, clamped on the left and resting on a bearing on the right. Its
girder tapers, and corrosion eats the flanges near the clamp. scikit-fem solves it with Hermite
beam elements on a grid of damage, and `write_table` hands the results to femvoi.
"""

import tempfile
from pathlib import Path

import numpy as np
import skfem
from scipy import linalg
from skfem.helpers import dd, ddot

import femvoi

SPAN = 24.0  # m
MASS = 900.0  # kg/m
STIFFNESS = 2.4e9  # EI at the clamp, N m²
CORRODED = 2.0  # m from the clamp
MODES = 4

STUDY = """
years = 40
histories = 64
structure.table = "girder.h5"
monitoring = { modes = 3, duration = 100.0 }
layouts = [{ positions = [10.0] }, { count = 4 }]
costs = { failure = 3e6, repair = 4e4, monitoring = { installation = 800, per_sensor = 250 } }

[[damage]]
kind = "flange corrosion"   # beside a table, only a name
between = [0.0, 2.0]        # and only for the report's drawing
A = { distribution = "lognormal", mean = 0.008, cv = 0.6 }
B = { distribution = "normal", mean = 1.1, cv = 0.1 }
"""

basis = skfem.Basis(skfem.MeshLine(np.linspace(0, SPAN, 49)), skfem.ElementLineHermite())
deflections, rotations = basis.nodal_dofs
free = np.setdiff1d(np.arange(basis.N), [deflections[0], rotations[0], deflections[-1]])


def solve(damage: float, taper: float = 0.3) -> tuple[np.ndarray, np.ndarray, float]:
    """Frequencies in Hz, mass-normalised shapes [mode, node], and the clamp's flange stress."""

    @skfem.BilinearForm
    def bending(u, v, w):
        x = w.x[0]
        rigidity = STIFFNESS * (1 - taper * x / SPAN) ** 2 / (1 + damage * (x < CORRODED))
        return rigidity * ddot(dd(u), dd(v))

    stiffness = bending.assemble(basis).toarray()
    mass = skfem.BilinearForm(lambda u, v, _: MASS * u * v).assemble(basis).toarray()
    load = skfem.LinearForm(lambda v, _: v).assemble(basis)
    inner = np.ix_(free, free)
    eigenvalues, vectors = linalg.eigh(
        stiffness[inner], mass[inner], subset_by_index=(0, MODES - 1)
    )
    shapes = np.zeros((MODES, basis.N))
    shapes[:, free] = vectors.T

    sag = linalg.solve(stiffness[inner], load[free])
    moment = stiffness[rotations[0], free] @ sag - load[rotations[0]]
    stress = abs(moment) * (1 + damage)  # but for a constant: the flanges shrink as EI does
    return np.sqrt(eigenvalues) / (2 * np.pi), shapes[:, deflections], stress


def write_study(folder: Path) -> Path:
    damage = np.append(0, np.geomspace(0.02, 100, 40))
    frequencies, shapes, stress = map(np.array, zip(*map(solve, damage), strict=True))
    femvoi.write_table(
        folder / "girder.h5",
        damage=[damage],
        positions=basis.mesh.p[0],
        frequencies=frequencies,
        shapes=shapes,
        damping=0.008,
        capacity=stress[0] / stress,
    )
    (folder / "girder.toml").write_text(STUDY)
    return folder / "girder.toml"


def main(folder: Path, histories: int | None = None) -> femvoi.Result:
    result = femvoi.run(femvoi.load_study(write_study(folder)), histories=histories, workers=1)
    print(f"VPPI: {result.prior[0].vppi:,.0f} ± {result.prior[0].vppi_se:,.0f}")
    for row in result.layouts:
        print(f"{row.layout}, {row.policy}: VoI {row.voi:,.0f} ± {row.voi_se:,.0f}")
    return result


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
