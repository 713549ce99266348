"""The lowest modes of the damaged bridge."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from femvoi.arrays import Floats
from femvoi.records import Modes
from femvoi.structure.assembly import mass_band, stiffness_band, to_sparse
from femvoi.structure.bridge import Bridge


def natural_modes(bridge: Bridge, damage: Sequence[float] | Floats, count: int) -> Modes:
    """Shapes are the deck's vertical displacements, for unit modal mass."""
    mass = _mass(bridge)
    factor = linalg.cholesky_banded(stiffness_band(bridge, damage), lower=True)
    flexibility = LinearOperator(
        mass.shape, lambda load: linalg.lapack.dpbtrs(factor, load, lower=1)[0], dtype=float
    )
    # Shift-invert needs only the inverse; a fixed start makes the result repeatable.
    start = np.random.default_rng(0).standard_normal(mass.shape[0])
    eigenvalues, vectors = eigsh(
        flexibility, count, mass, sigma=0, OPinv=flexibility, v0=start, tol=1e-9
    )
    rising = np.argsort(eigenvalues)
    omega = np.sqrt(eigenvalues[rising])
    times_mass, times_stiffness = bridge.rayleigh
    return Modes(
        frequencies=omega / (2 * np.pi),
        damping=(times_mass / omega + times_stiffness * omega) / 2,
        shapes=vectors[bridge.deck_dofs][:, rising].T,
    )


@lru_cache(maxsize=2)
def _mass(bridge: Bridge) -> sparse.csr_array:
    return to_sparse(mass_band(bridge))
