"""SSI weighted by canonical variates, at every model order, with each pole's sampling error.

Whitening a record's past p and future f turns the Hankel matrix H = E[f pᵀ] into one of
correlations. Its singular values then lie between 0 and 1 whatever the channels' units, a weak
mode ranks with a strong one, and what chance alone can reach is known.

Each pole comes with two filters: x = rᵀp is what the past says of the mode, and u = lᵀf is what
the future shows of it, scaled so that E[u(t) x(t)] = 1. The pole is λ = E[u(t + 1) x(t)], so its
error, to first order, is that of the mean of (u(t + 1) − λ u(t)) x(t).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, linalg

from femvoi.arrays import Complexes, Floats, Ints
from femvoi.modal.automatic.gram import burst_weights, effective_samples, stacked_covariance
from femvoi.modal.automatic.octaves import Rung
from femvoi.modal.pyoma2 import ssi_functions

_FEWEST_ROWS = 20  # lags then span six periods or more of any mode in the octave

# A state-space model: transition, and the left and right factors with left · M · right = I.
Model = tuple[Floats, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Correlations:
    """M = future · H · pastᵀ, and the same one lag later."""

    rung: Rung
    block_rows: int
    weights: Floats  # of each window of past and future
    chance: float  # a correlation that noise with no memory stays below
    hankel: Floats
    future: Floats
    past: Floats
    matrix: Floats
    shifted: Floats
    first_row: Floats  # E[z(t) p(t)ᵀ] · pastᵀ, which turns a right filter into a shape


@dataclass(frozen=True, eq=False)
class Poles:
    """One entry a pole. `values` are in radians a sample; the filters act on whitened data."""

    orders: Ints
    values: Complexes
    shapes: Complexes
    strengths: Floats  # the correlation of u with x
    left: Complexes
    right: Complexes


def correlations_of(rung: Rung, block_rows: int | None) -> Correlations:
    signals, count = rung.signals, len(rung.signals)
    power = _excitation(rung)
    rows = block_rows or _block_rows(rung, power)
    size = rows * count
    weights = burst_weights(power, rows)
    covariance = stacked_covariance(signals, weights, 2 * rows + 1)
    # Chance reaches the edge of a random matrix's spectrum, 2 √(size / N), and a little more
    # for the search over frequency.
    spread = (2 * np.sqrt(count) + 1.5) ** 2 * rows / effective_samples(power, weights, rows)
    chance = float(np.sqrt(spread / (1 + spread)))
    future = _whitener(covariance[size:-count, size:-count])
    past = _whitener(covariance[:size, :size])
    hankel = covariance[size:-count, :size]
    products = covariance[size:, :size] @ past.T
    matrix, shifted = future @ products[:-count], future @ products[count:]
    return Correlations(
        rung, rows, weights, chance, hankel, future, past, matrix, shifted, products[:count]
    )


def _excitation(rung: Rung) -> Floats:
    """The power, at each sample, of what the samples before it fail to predict."""
    rows = min(rung.most_rows, _FEWEST_ROWS)
    covariance = stacked_covariance(rung.signals, np.ones(rung.signals.shape[1] - rows), rows)
    leading = predictor(_whitener(covariance), len(rung.signals))[:3]
    power = np.sum([_filtered(rung.signals, taps) ** 2 for taps in leading], axis=0)
    return np.pad(power, (rows - 1, 0), mode="reflect")


def _block_rows(rung: Rung, power: Floats) -> int:
    """Twice the memory of the best linear predictor, by Schwarz's criterion.

    Fewer lags would blur close modes. More would add only noise, in which the quickly fading
    poles of a coloured load get lost; the modes then bend to stand in for them.
    """
    rows, count = rung.most_rows, len(rung.signals)
    if rows <= _FEWEST_ROWS:
        return rows
    weights = burst_weights(power, rows // 2)
    whitener = _whitener(stacked_covariance(rung.signals, weights, rows))
    misfit = -2 * np.log(np.diag(whitener)).reshape(rows, count).sum(axis=1)
    samples = effective_samples(power, weights, rows // 2)
    penalty = np.log(samples) * count**2 * np.arange(rows) / samples
    return int(np.clip(2 * np.argmin(misfit + penalty), _FEWEST_ROWS, rows))


def predictor(whitener: Floats, count: int) -> Floats:
    """[output, sample, component]: the filter that turns the signals into white noise."""
    return whitener[-count:].reshape(count, -1, count)


def _whitener(covariance: Floats) -> Floats:
    identity = np.eye(len(covariance))
    # The ridge keeps a record with no noise, such as a pure tone, positive definite.
    factor = linalg.cholesky(covariance + 1e-11 * identity, lower=True)
    return linalg.solve_triangular(factor, identity, lower=True)


def _filtered(signals: Floats, taps: Floats) -> Floats:
    """Σ taps[k] · z(t + k), for real taps."""
    return np.asarray(sum(map(np.correlate, signals, taps.T)))


def own_models(correlations: Correlations, orders: range) -> Iterator[Model]:
    """The balanced realisation, of which each order is a corner of the next."""
    u, values, vt = linalg.svd(correlations.matrix)
    roots = np.sqrt(np.maximum(values[: orders[-1]], 1e-12))
    left, right = (u[:, : orders[-1]] / roots).T, vt[: orders[-1]].T / roots
    transition = left @ correlations.shifted @ right
    return ((transition[:n, :n], left[:n], right[:, :n]) for n in orders)


def pyoma2_models(correlations: Correlations, orders: range) -> Iterator[Model]:
    """pyOMA2's unweighted realisations of the same Hankel matrix."""
    observability, transitions, *_ = ssi_functions().SSI_fast(
        correlations.hankel, correlations.block_rows, orders[-1], 2
    )
    whitened = correlations.future @ observability
    for order in orders:
        left = np.linalg.pinv(whitened[:, :order])
        yield transitions[order // 2], left, np.linalg.pinv(left @ correlations.matrix)


def poles_of_models(correlations: Correlations, models: Iterator[Model], lowest: float) -> Poles:
    """One of each conjugate pair, from `lowest` radians a sample up."""
    found: list[tuple[Any, ...]] = []
    for transition, left, right in models:
        steps, vectors = np.linalg.eig(transition)
        kept = (steps.imag > 0) & (np.angle(steps) >= lowest) & (np.angle(steps) < np.pi)
        orders = np.full(kept.sum(), len(transition))
        lefts, rights = np.linalg.pinv(vectors)[kept] @ left, (right @ vectors[:, kept]).T
        found.append((orders, np.log(steps[kept] + 0j), lefts, rights))
    parts: list[Any] = [np.concatenate(part) for part in zip(*found, strict=True)]
    orders, values, left, right = parts
    shapes = right @ correlations.first_row.T * correlations.rung.sizes
    strengths = 1 / (np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1))
    return Poles(orders, values, shapes, strengths, left, right)


def pole_errors(correlations: Correlations, poles: Poles, index: int) -> tuple[float, float]:
    """Standard errors of a pole's modulus and damping ratio, from overlapping block sums."""
    rows, value = correlations.block_rows, poles.values[index]
    u = _modal_signal(correlations, poles.left[index] @ correlations.future)[rows:]
    x = _weighted_past(correlations, poles, index)
    terms = (u[1:] / np.exp(value) - u[:-1]) * x / np.mean(u[:-1] * x)
    block = min(4 * rows, len(terms) // 4)
    totals = np.cumsum(np.concatenate([terms, terms[:block]]) - terms.mean())
    changes = (totals[block:] - totals[:-block]) / np.sqrt(block * (len(terms) - block)) / value
    # The filters were fitted to these same samples, which overstates the terms.
    changes /= 1 - min(len(correlations.matrix) / len(terms), 0.5)
    return (
        float(abs(value) * np.sqrt(np.mean(changes.real**2))),
        float(value.imag / abs(value) * np.sqrt(np.mean(changes.imag**2))),
    )


def channel_shape(correlations: Correlations, poles: Poles, index: int) -> Complexes:
    """E[y(t) x(t)] for every channel, whether or not the components hold much of it."""
    rung = correlations.rung
    x = np.pad(
        _weighted_past(correlations, poles, index), (rung.start + correlations.block_rows, 0)
    )
    length = 2 * rung.spectrum.shape[1] - 2
    parts = (fft.rfft(part, length).astype(rung.spectrum.dtype) for part in (x.real, x.imag))
    real, imaginary = (rung.spectrum @ part.conj() for part in parts)
    return real.real + 1j * imaginary.real


def _weighted_past(correlations: Correlations, poles: Poles, index: int) -> Complexes:
    x = _modal_signal(correlations, poles.right[index] @ correlations.past)
    return x[: len(correlations.weights)] * correlations.weights


def _modal_signal(correlations: Correlations, taps: Complexes) -> Complexes:
    signals = correlations.rung.signals
    taps = taps.reshape(-1, len(signals))
    return _filtered(signals, taps.real) + 1j * _filtered(signals, taps.imag)
