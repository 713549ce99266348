"""Covariance-driven stochastic subspace identification (SSI).

The covariances of a linear system under white noise factor as R[k] = C A^(k−1) G. Their block
Hankel matrix therefore has the observability matrix [C; CA; CA²; …] as its leading singular
directions, A follows from that matrix's shift structure, and the modes from A's eigenvalues.
"""

from functools import cache

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from femvoi.arrays import Complexes, Floats, unit
from femvoi.modal.covariance import covariances
from femvoi.records import Modes

# The estimate of a very light damping scatters to either side of zero.
DAMPING_RANGE = (-0.02, 0.3)
_WIDEST_HANKEL = 400
_GLANCE = 8192  # samples that choose the directions, in which the whole record is then read
_SPARE = 10  # directions beyond the order, in the search for the leading ones


def identify_modes(signals: Floats, sampling_rate: float, block_rows: int, order: int) -> Modes:
    """The physical poles of zero-mean `signals[channel, sample]`, at one model order."""
    # The record holds order / 2 modes, so as many principal directions carry all its signal.
    whitener, directions = principal_directions(signals, order // 2)
    matrix = hankel(covariances(signals, 2 * block_rows - 2, whitener), block_rows, block_rows - 1)
    poles, shapes = poles_of(observability(matrix, order), len(whitener), sampling_rate)
    return physical_modes(poles, shapes @ directions)


def principal_directions(signals: Floats, most: int) -> tuple[Floats, Floats]:
    """Both [component, channel]: to the strongest components at unit variance, and back."""
    glance = signals[:, :_GLANCE]
    variances, directions = np.linalg.eigh((glance @ glance.T).astype(float) / glance.shape[1])
    kept = np.flatnonzero(variances > 1e-6 * variances[-1])[-most:]
    sizes, directions = np.sqrt(variances[kept]), directions[:, kept]
    return (directions / sizes).T, (directions * sizes).T


def block_rows_for(
    channels: int, order: int, sampling_rate: float, lowest: float, faint: bool = False
) -> int:
    """Enough for four rows a state, and for lags that span a quarter period at `lowest` Hz.

    Over a shorter span a slow mode looks like a constant, and noise takes its place. `faint` modes
    stand out only over many lags, so many channels then keep the rows that four would have.
    """
    directions = min(channels, order // 2)
    for_order = -(-4 * order // directions)
    for_span = min(int(np.ceil(sampling_rate / lowest / 8)), _WIDEST_HANKEL // directions)
    for_noise = min(order, _WIDEST_HANKEL // directions) if faint else 0
    return max(for_order, for_span, for_noise)


def hankel(lagged: Floats, rows: int, columns: int) -> Floats:
    """Block (i, j) is R[i + j + 1], where `lagged` starts with R[1]."""
    blocks = lagged[np.arange(rows)[:, None] + np.arange(columns)]
    return blocks.transpose(0, 2, 1, 3).reshape(rows * lagged.shape[1], -1)


def observability(matrix: Floats, order: int) -> Floats:
    """The `order` leading left singular vectors, strongest first, scaled as U √S."""
    # The matrix itself turns any vectors towards its leading ones (Halko et al., 2011).
    turned = matrix.T @ (matrix @ (matrix.T @ _probes(len(matrix), order + _SPARE)))
    reflectors, scales = lapack.dgeqrf(turned)[:2]  # NumPy's QR takes twice as long
    narrow = matrix @ lapack.dorgqr(reflectors[:, : len(scales)], scales)[0]
    squares, right = np.linalg.eigh(narrow.T @ narrow)
    squares, right = squares[-order:], right[:, -order:]
    return (narrow @ right / np.maximum(squares, 1e-16 * squares[-1]) ** 0.25)[:, ::-1]


@cache
def _probes(size: int, count: int) -> Floats:
    return np.random.default_rng(0).standard_normal((size, count))


def poles_of(observed: Floats, channels: int, sampling_rate: float) -> tuple[Complexes, Complexes]:
    """Continuous-time poles, one of each conjugate pair, and their shapes [pole, channel]."""
    before, after = observed[:-channels], observed[channels:]
    # The columns are orthogonal but for the dropped rows, so the normal equations lose little.
    _, transition, singular = lapack.dposv(before.T @ before, before.T @ after)
    if singular:
        transition = linalg.lstsq(before, after, lapack_driver="gelsy", check_finite=False)[0]
    steps, vectors = np.linalg.eig(transition)
    upper = steps.imag > 0
    return np.log(steps[upper]) * sampling_rate, (observed[:channels] @ vectors[:, upper]).T


def physical_modes(poles: Complexes, shapes: Complexes) -> Modes:
    """The poles with a plausible damping, by rising frequency."""
    damping = -poles.real / np.abs(poles)
    kept = np.flatnonzero((DAMPING_RANGE[0] < damping) & (damping < DAMPING_RANGE[1]))
    kept = kept[np.argsort(np.abs(poles[kept]))]
    return Modes(np.abs(poles[kept]) / (2 * np.pi), damping[kept], real_shapes(shapes[kept]))


def real_shapes(shapes: Complexes) -> Floats:
    """The real unit vector nearest each complex shape [mode, channel]."""
    phase = np.angle(np.sum(shapes**2, axis=-1, keepdims=True)) / 2
    return unit((shapes * np.exp(-1j * phase)).real)
