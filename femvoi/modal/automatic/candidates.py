"""One octave's columns of poles, each with its verdict, and the estimates of those that pass."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from femvoi.arrays import Complexes, Floats, Ints
from femvoi.modal.automatic import canonical, stabilisation, tones
from femvoi.modal.automatic.peaks import Peak, peak_at
from femvoi.modal.automatic.stabilisation import Verdict
from femvoi.modal.ssi import real_shapes

BACKENDS = {"ssi": canonical.own_models, "pyoma2": canonical.pyoma2_models}


@dataclass(frozen=True)
class IdentifiedMode:
    """In Hz and as a ratio. `shape` is in the channels' units and order, with largest entry 1.

    `complexity` is 0 if all channels move in or against phase, and 1 for a travelling wave.
    A `doubtful` mode is heavily damped and lies where anti-alias filters cut off, so it may be a
    filter's pole.
    """

    frequency: float
    frequency_se: float
    damping: float
    damping_se: float
    shape: tuple[float, ...]
    complexity: float = 0.0
    doubtful: bool = False


@dataclass(frozen=True)
class Candidate:
    """A column of the stabilisation diagram, with its poles as rows of (frequency, order)."""

    frequency: float
    damping: float
    reason: Verdict
    poles: Floats = field(repr=False, compare=False)
    stability: float = field(repr=False)  # the share of the voting orders at which it is found
    mode: IdentifiedMode | None = field(default=None, repr=False)
    balanced_shape: Complexes | None = field(default=None, repr=False, compare=False)
    peak: Peak = field(default=Peak.NONE, repr=False)


def search(
    correlations: canonical.Correlations,
    rate: float,
    band: tuple[float, float],
    order: int | None,
    backend: str,
) -> tuple[list[Candidate], int]:
    """Every column of poles in the band, judged; and the highest model order."""
    rung, chance = correlations.rung, correlations.chance
    hertz = rate / rung.decimation / (2 * np.pi)  # in a radian a sample
    needed = int(np.sum(linalg.svdvals(correlations.matrix) > chance))
    room = len(correlations.matrix) - len(rung.signals)
    orders = range(2, min(order or min(needed + needed // 4 + 24, 120), room) + 1, 2)
    settled = min(needed, orders[-1] * 2 // 3)
    voters = sum(n >= settled for n in orders)
    models = BACKENDS[backend](correlations, orders)
    poles = canonical.poles_of_models(correlations, models, 0.9 * band[0] / hertz)
    candidates = []
    explained: list[int] = []  # the central poles of modes, tones and hum
    free = poles.orders >= settled  # the voting poles that no stable column has claimed
    for centre, members in stabilisation.columns_of(poles, settled):
        value, shape = complex(poles.values[centre]), poles.shapes[centre]
        frequency, damping = abs(value) * hertz, -value.real / abs(value)
        if not band[0] <= frequency <= band[1]:
            continue
        stability = float(np.sum(poles.orders[members] >= settled) / voters)
        # A mode whose frequency drifts splits anew at each order, but always within its band.
        near = stabilisation.neighbours(poles, centre)
        present = len(np.unique(poles.orders[near & free])) / voters
        first = not near[explained].any()
        strength = np.quantile(poles.strengths[members], 1 if first else 0.75)
        if stability < 0.5 and not (first and present >= 0.8):
            verdict = Verdict.UNSTABLE
        elif strength < chance:
            verdict = Verdict.WEAK
        elif tones.is_mains(frequency, damping, rate):
            verdict = Verdict.MAINS
        elif tones.is_wandering(rung, value, shape):
            verdict = Verdict.WANDERING
        elif tones.is_tone(rung, value, shape):
            verdict = Verdict.TONE
        # A decay too slow for the record to show scatters to either side of zero.
        elif value.real * len(correlations.weights) > 2 or damping > stabilisation.MOST_DAMPING:
            verdict = Verdict.DAMPING
        else:
            peak = peak_at(correlations, value, shape)
            verdict = {Peak.NONE: Verdict.NO_PEAK, Peak.EDGE: Verdict.EDGE}.get(peak, Verdict.MODE)
        marks = np.column_stack([np.abs(poles.values[members]) * hertz, poles.orders[members]])
        candidate = Candidate(frequency, damping, verdict, marks, stability)
        if verdict is not Verdict.UNSTABLE:
            free[members] = False
        if verdict in (Verdict.MODE, Verdict.TONE, Verdict.WANDERING, Verdict.MAINS):
            explained.append(centre)
        if verdict is Verdict.MODE:
            voting = members[poles.orders[members] >= min(settled, poles.orders[centre])]
            mode, balanced = _estimate(correlations, poles, centre, voting, hertz)
            candidate = replace(candidate, mode=mode, balanced_shape=balanced, peak=peak)
        candidates.append(candidate)
    return candidates, orders[-1]


def _estimate(
    correlations: canonical.Correlations,
    poles: canonical.Poles,
    centre: int,
    column: Ints,
    hertz: float,
) -> tuple[IdentifiedMode, Complexes]:
    """The mode of a column, and its complex shape in units of each channel's background."""
    value, values = complex(poles.values[centre]), poles.values[column]
    # Any other order of the column might have been taken, so their scatter adds to the error.
    over_orders = (np.abs(values).std(), np.std(values.real / np.abs(values)))
    errors = np.hypot(canonical.pole_errors(correlations, poles, centre), over_orders).tolist()
    # In these units, a loud channel does not decide the phase.
    balanced = canonical.channel_shape(correlations, poles, centre) / correlations.rung.levels
    real = real_shapes(balanced) * correlations.rung.levels
    mode = IdentifiedMode(
        frequency=abs(value) * hertz,
        frequency_se=errors[0] * hertz,
        damping=max(-value.real / abs(value), 0.0),
        damping_se=errors[1],
        shape=tuple((real / real[np.abs(real).argmax()]).tolist()),
        complexity=stabilisation.complexity(balanced),
    )
    return mode, balanced
