"""The probability that one ambient record of a study's bridge reveals a damage.

Damage lowers natural frequencies. The signal is their drop from a baseline of intact records, in
units of each mode's own scatter, summed over the modes that the record shows. Its values in
further intact records are the noise, which fixes the threshold. Every record is simulated and
identified as in a run, so missed and mistaken modes count. Temperature is not modelled, so
the curve is optimistic for a real bridge.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from femvoi.arrays import Floats
from femvoi.errors import FemvoiError, InputError
from femvoi.inference.detection import sampled_indication
from femvoi.records import Estimate
from femvoi.study.build import model_of
from femvoi.study.load import StudyLike, load_study


@dataclass(frozen=True, eq=False)
class DetectionCurve:
    """`noise[record]` and `signals[damage, record]` give the curve at any other false alarm."""

    layout: str
    damages: Floats
    false_alarm: float
    indication: tuple[Estimate, ...]
    noise: Floats = field(repr=False)
    signals: Floats = field(repr=False)


def detection_curves(
    study: StudyLike, damages: ArrayLike, records: int = 100, false_alarm: float = 0.05
) -> tuple[DetectionCurve, ...]:
    """How often the drop of the identified frequencies indicates each damage.

    Args:
        damages: D `[point, entry]`; with one damage entry, a plain list will do.
        records: How many are simulated at each point.
        false_alarm: The probability of an indication without damage, which sets the threshold.

    Returns:
        A curve for each layout, whose `indication` has a probability for each point.
    """
    study = load_study(study)
    points, entries = np.asarray(damages, float), len(study.damage)
    points = points[:, None] if points.ndim == 1 and entries == 1 else np.atleast_2d(points)
    if points.shape[1:] != (entries,) or not (np.isfinite(points) & (points >= 0)).all():
        raise InputError(f"each damage must be {entries} finite numbers, none of them negative")
    if not (0 < false_alarm < 1 and records >= max(10, 1 / false_alarm)):
        raise InputError("false_alarm must lie between 1 / records and 1, with 10 records or more")
    recorder = model_of(study).recorder
    states = np.vstack([np.zeros((2, entries)), points])  # the baseline and the noise come first
    batches = [
        recorder.identify(recorder.tables[0].at(np.tile(state, (records, 1))), study.seed, index)
        for index, state in enumerate(states)
    ]
    curves = []
    layouts = [layout for layout in study.layouts if layout.accelerometers]
    for layout, found in zip(layouts, zip(*batches, strict=True), strict=True):
        baseline, *later = (modes.frequencies for modes in found)
        drops = _drop(baseline, np.array(later))
        noise, signals = drops[0], drops[1:]
        shares = tuple(sampled_indication(noise, row, false_alarm, study.seed) for row in signals)
        curves.append(DetectionCurve(layout.label, points, false_alarm, shares, noise, signals))
    return tuple(curves)


def _drop(baseline: Floats, frequencies: Floats) -> Floats:
    """The signal of `frequencies[..., mode]`, from the modes that most baseline records show."""
    usual = np.isfinite(baseline).mean(axis=0) > 0.5
    if not usual.any():
        raise FemvoiError("a layout identifies no mode in most records of the intact bridge")
    baseline, frequencies = baseline[:, usual], frequencies[..., usual]
    scatter = stats.median_abs_deviation(baseline, scale="normal", nan_policy="omit")
    drops = (np.nanmedian(baseline, axis=0) - frequencies) / scatter
    return np.nansum(drops, axis=-1) / np.sqrt(np.maximum(np.isfinite(drops).sum(axis=-1), 1))
