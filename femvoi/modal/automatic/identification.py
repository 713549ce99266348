"""The modes of a record, with no model of the structure and no settings.

The channels that carry vibration (`screening`) are decimated octave by octave (`octaves`). In each,
SSI gives poles at many model orders (`canonical`), and a few tests tell modes from the rest
(`candidates`). Neighbouring octaves overlap, and the border between them is drawn where neither has
a mode, so none is counted twice.
"""

import warnings
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from femvoi.errors import FemvoiWarning, InputError, suggestion
from femvoi.modal.automatic import canonical
from femvoi.modal.automatic.candidates import BACKENDS, Candidate, IdentifiedMode, search
from femvoi.modal.automatic.octaves import (
    FEWEST_SAMPLES,
    OCTAVE,
    decimations,
    rung_of,
    spectrum_of,
)
from femvoi.modal.automatic.repeats import without_repeats
from femvoi.modal.automatic.screening import screened
from femvoi.records import Record

_OVERLAP = 1.12  # how far a border between octaves may move, as a ratio
_HIGH_COMPLEXITY = 0.2
_LIGHT_DAMPING, _HEAVY_DAMPING = 0.002, 0.05  # few civil structures lie outside these
_LOWEST_CUTOFF = 0.25  # of the sampling rate; anti-alias filters cut off between this and 0.5
_FEWEST_CYCLES = 8  # in the record, of the lowest mode sought


@dataclass(frozen=True)
class Octave:
    """The settings with which the frequencies from `low` to `high` Hz were searched."""

    low: float
    high: float
    decimation: int
    block_rows: int
    order: int


@dataclass(frozen=True)
class Identification:
    """`dropped` holds the columns that are no modes, but for those of only a few poles."""

    sampling_rate: float
    samples: int
    channels: tuple[str, ...]
    modes: tuple[IdentifiedMode, ...]
    dropped: tuple[Candidate, ...]
    octaves: tuple[Octave, ...]
    candidates: tuple[Candidate, ...] = field(repr=False)
    band: tuple[float, float] = field(repr=False)
    left_out: frozenset[int] = field(default=frozenset(), repr=False)  # channels, by index


def identify(
    record: Record,
    band: tuple[float, float] | None = None,
    *,
    decimation: int | None = None,
    block_rows: int | None = None,
    order: int | None = None,
    backend: str = "ssi",
) -> Identification:
    """The modes of any record, by covariance-driven stochastic subspace identification.

    Args:
        record: Of ambient vibration, free decays or impacts.
        band: The lowest and highest frequency to list, in Hz. It changes no estimate.
        decimation: One factor for all frequencies, in place of one for each octave.
        block_rows: Of the Hankel matrix; lags run to twice this. By default, chosen by octave.
        order: The highest model order. By default, chosen by octave.
        backend: `"ssi"` or `"pyoma2"`, which finds the models.

    Returns:
        The `modes`, rising, each with its `frequency` in Hz, `damping` ratio, their standard
            errors and a real `shape`; and the `dropped` poles with their reasons.
    """
    _check(record, band, decimation, block_rows, order, backend)
    record, live = screened(record)
    _check(record, band, decimation, block_rows, order, backend)  # it may have fewer samples now
    rate, samples = record.sampling_rate, record.signals.shape[1]
    spectrum = spectrum_of(record.signals, live)
    factors = [decimation] if decimation else decimations(samples)
    factors = [factor for factor in factors if samples // factor >= 4 * (block_rows or 0)]
    searched = []
    for factor in factors:
        low = OCTAVE[0] / _OVERLAP / factor if factor < factors[-1] else _FEWEST_CYCLES / samples
        high = OCTAVE[1] * _OVERLAP if factor > factors[0] else 0.5 if factor == 1 else 0.45
        limits = (low * rate, high * rate / factor)
        correlations = canonical.correlations_of(
            rung_of(spectrum, samples, factor, block_rows), block_rows
        )
        found, top = search(correlations, rate, limits, order, backend)
        searched.append((Octave(*limits, factor, correlations.block_rows, top), found))
        del correlations
    octaves, candidates = _join(searched[::-1])
    low, high = band or (octaves[0].low, octaves[-1].high)
    candidates = [c for c in without_repeats(candidates) if low <= c.frequency <= high]
    modes = tuple(
        _on_all_channels(c.mode, live, len(record.channels)) for c in candidates if c.mode
    )
    modes = tuple(replace(mode, doubtful=_may_be_filter(mode, rate)) for mode in modes)
    _warn_of_doubts(modes)
    return Identification(
        rate,
        samples,
        record.channels,
        modes,
        tuple(c for c in candidates if not c.mode and c.stability >= 0.3),
        tuple(octaves),
        tuple(candidates),
        (low, high),
        frozenset(range(len(record.channels))) - set(live),
    )


def _check(
    record: Record,
    band: tuple[float, float] | None,
    decimation: int | None,
    block_rows: int | None,
    order: int | None,
    backend: str,
) -> None:
    samples, nyquist = record.signals.shape[1], record.sampling_rate / 2
    if backend not in BACKENDS:
        raise InputError(f"no backend {backend!r}; {suggestion(backend, BACKENDS)}")
    if not 0 < nyquist < np.inf or len(record.signals) != len(record.channels):
        raise InputError("a record needs a positive sampling rate and a name for each channel")
    if samples < FEWEST_SAMPLES:
        raise InputError(
            f"{samples} samples are too short a record to identify; it takes {FEWEST_SAMPLES} "
            "at the least, and a few hundred periods of the lowest mode for good estimates"
        )
    if band and not (0 <= band[0] < band[1] and band[0] < nyquist):
        raise InputError(
            f"--band takes a low and a higher frequency, and this record reaches {nyquist:.6g} Hz"
        )
    longest = samples // FEWEST_SAMPLES
    for flag, value, least, most in (
        ("--decimate", decimation, 1, longest),
        ("--block-rows", block_rows, 4, min(samples // max(decimation or 1, 1) // 4, 300)),
        ("--order", order, 2, 200),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{flag} must be from {least} to {most} for this record, not {value}")


def _join(searched: list[tuple[Octave, list[Candidate]]]) -> tuple[list[Octave], list[Candidate]]:
    """From the lowest octave up, with each border as far from any mode as the overlap allows."""
    borders = [searched[0][0].low]
    for (lower, below), (upper, above) in pairwise(searched):
        trials = np.geomspace(upper.low, lower.high, 101)
        clearance = 1e-3 * np.hanning(len(trials))  # the middle, if nothing else decides
        if modes := [c.frequency for c in below + above if c.mode]:
            clearance += np.minimum(np.abs(np.log(trials[:, None] / modes)).min(axis=1), 0.1)
        borders.append(float(trials[clearance.argmax()]))
    borders.append(searched[-1][0].high)
    octaves, candidates = [], []
    for (octave, found), (low, high) in zip(searched, pairwise(borders), strict=True):
        octaves.append(replace(octave, low=low, high=high))
        candidates += [c for c in found if low <= c.frequency < high]
    return octaves, sorted(candidates, key=lambda c: c.frequency)


def _on_all_channels(mode: IdentifiedMode, live: list[int], count: int) -> IdentifiedMode:
    shape = np.zeros(count)
    shape[live] = mode.shape
    return replace(mode, shape=tuple(shape.tolist()))


def _may_be_filter(mode: IdentifiedMode, rate: float) -> bool:
    """A spectrum that rises until a filter cuts it off has a broad peak, just as a mode has."""
    is_broad = mode.damping + 2 * mode.damping_se > _HEAVY_DAMPING
    return is_broad and mode.frequency > _LOWEST_CUTOFF * rate


def _warn_of_doubts(modes: tuple[IdentifiedMode, ...]) -> None:
    doubts = {
        "the channels do not move in step, so the real shape may be wrong; one channel may be "
        "late, or two modes may be too close to part": [
            f"{m.frequency:.4g} Hz (complexity {m.complexity:.2f})"
            for m in modes
            if m.complexity > _HIGH_COMPLEXITY
        ],
        "the damping is lighter than most structures have; it may be a machine": [
            f"{m.frequency:.4g} Hz" for m in modes if m.damping + 2 * m.damping_se < _LIGHT_DAMPING
        ],
        "the peak is broad and lies where anti-alias filters cut off, so it may be the filter's; "
        "a record at twice the sampling rate would tell": [
            f"{m.frequency:.4g} Hz" for m in modes if m.doubtful
        ],
    }
    for doubt, places in doubts.items():
        if places:
            warnings.warn(f"at {', '.join(places)} {doubt}", FemvoiWarning, stacklevel=3)
