"""The likelihood of a real modal history, whose rows may be many and close in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Bools, Floats
from femvoi.files.guards import warn
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference import kalman
from femvoi.inference.channels import Channels
from femvoi.inference.observations import IndependentSeries, Series
from femvoi.sensing.discrepancy import Climate, Discrepancy, Weather
from femvoi.sources.accelerometers.likelihood import Accelerometers
from femvoi.study.schema import Study
from femvoi.workflows.advice.inflation import frost_inflation, neighbour_inflation
from femvoi.workflows.advice.pooling import (
    MOST_BINS,
    Bins,
    bins_of,
    pooled_channels,
    pooled_frequencies,
    step_factors,
)

# Of ln f for each °C, and each °C of frost: several times what measured bridges show.
_ANY_SLOPE, _ANY_FROST = (0.0, 3e-3), (0.0, 1e-2)
_ROWS = 512  # whose shapes are compared with the model's at a time


@dataclass(frozen=True, eq=False)
class Breaks:
    """Where a history's rows are not alike. Each time is that of the first row after a break.

    Attributes:
        steps: At which the bias starts anew.
        jumps: At which the damage may have jumped.
        sound: [row]: those outside every alarm, which alone tell of the scatter.
    """

    steps: Floats
    jumps: Floats
    sound: Bools
    bins: Bins

    @classmethod
    def of(
        cls,
        times: Floats,
        declared: Floats | Sequence[float] = (),
        events: Sequence[float] = (),
        sound: Bools | None = None,
    ) -> "Breaks":
        """The breaks among rows at rising `times`, from changes and events at any times."""
        firsts = (np.unique(times.searchsorted(own)) for own in (declared, events))
        steps, jumps = (times[rows[(rows > 0) & (rows < len(times))]] for rows in firsts)
        sound = np.ones(len(times), bool) if sound is None else sound
        return cls(steps, jumps, sound, bins_of(times, np.union1d(steps, jumps)))


@dataclass(frozen=True, eq=False)
class ModalLikelihood:
    """The modal `records`, as rows or bins, which are `worth` so many independent rows.

    The terms are each mode's level, and with a climate its slope and its frost. They add
    `factors[row] @ terms` to ln f, and are normal about `centre` plus the filter's state.
    After these `named` terms comes the step at each declared change. The level is the last one.
    """

    records: IndependentSeries | Series | None
    worth: float
    factors: Floats  # [row, term]
    centre: Floats  # [term, mode]
    variance: Floats  # [term, mode], given the damage
    named: int = 1

    def terms(self, states: Floats) -> Floats:
        """The terms [..., term, mode], from the filter's `states[..., :]` after the last record."""
        shape = (*states.shape[:-1], *self.centre.shape)
        if not isinstance(self.records, Series):
            return np.zeros(shape)
        return self.centre + states[..., : self.centre.size].reshape(shape)


def modal_likelihood(
    sensors: Accelerometers | None, history: ModalHistory, assumed: Discrepancy, breaks: Breaks
) -> ModalLikelihood:
    """The likelihood of the history's modal data. `sensors` is None if it has none."""
    rows, records = len(history.years), None
    plain = not (assumed.climate or rows > MOST_BINS or len(breaks.steps))
    if sensors and (sensors.assumptions.discrepancy or not plain):
        return _pooled(sensors, history, assumed, breaks)
    if sensors:
        missed = np.full((*history.frequencies.shape, len(sensors.nodes)), np.nan)
        shapes = history.shapes if history.shapes.size else missed
        records = sensors.independent(history.years, history.frequencies, shapes)
    none = np.zeros((1, history.frequencies.shape[1]))
    return ModalLikelihood(records, rows, np.ones((rows, 1)), none, none)


def discrepancy_for(study: Study, history: ModalHistory) -> Discrepancy:
    """The discrepancy to allow for. Temperatures count even if the study expects none."""
    assumed = study.belief or Discrepancy()
    known = history.temperatures[np.isfinite(history.temperatures)]
    if assumed.climate:
        return replace(assumed, climate=replace(assumed.climate, measured=True))
    if len(np.unique(known)) < 2 or "eigenvalues" not in study.updating.data:
        return assumed
    if study.updating.likelihood == "independent":
        note = 'its temperatures are left out, as updating.likelihood is "independent"'
    else:
        climate = Climate(known.mean(), 0, known.std(), _ANY_SLOPE, _ANY_FROST)
        assumed = replace(assumed, climate=climate)
        note = (
            "the study has no [temperature], so the slopes come from these rows alone, and the"
            f" model is taken to hold at their mean of {climate.mean:.1f} °C"
        )
    warn(f"{history.source}: {note}")
    return assumed


def _pooled(
    sensors: Accelerometers, history: ModalHistory, assumed: Discrepancy, breaks: Breaks
) -> ModalLikelihood:
    modes, times, bins, steps = sensors.modes, history.years, breaks.bins, breaks.steps
    weather, own = Weather(history.seasons, history.temperatures), sensors.noise[:modes]
    logs, sound = np.log(history.frequencies), breaks.sound[:, None]
    if "eigenvalues" not in sensors.assumptions.data:
        logs[:] = np.nan
    one = kalman.readings_of(assumed, weather, np.zeros(1))  # all modes load alike
    factors = np.hstack([one.loadings[:, 0], step_factors(times, steps)])
    course = np.hstack([factors, step_factors(times, breaks.jumps)])
    quiet, variances = np.where(sound, logs, np.nan), one.noise[:, 0] + own
    icy = frost_inflation(times, quiet, variances, course, history.temperatures)
    inflation = icy * neighbour_inflation(times, quiet, icy[:, None] * variances, course)
    pooled = pooled_frequencies(assumed, bins, times, logs, weather, own, inflation, steps)

    values, (sizes, noise, _) = _shape_channels(sensors.channels, history), sensors.shape_errors
    of_shapes = neighbour_inflation(times, np.where(sound, values, np.nan), noise[None], course)
    levels, noise = pooled_channels(bins, times, values, noise, of_shapes)
    data = np.hstack([pooled.values, levels])
    shapes = kalman.ShapeErrors(sizes, noise, steps - 1e-9)
    records, covariance = kalman.filtered(
        sensors.model, assumed, bins.times, data[None], pooled.readings, shapes, pooled.covariance
    )

    usual = [0, assumed.climate.slope[0], assumed.climate.frost[0]] if assumed.climate else [0]
    centre = np.c_[usual + [0] * len(steps)] + pooled.mean.reshape(-1, modes)
    worth = float(np.sum(1 / (inflation if np.isfinite(logs).any() else of_shapes)))
    variance = np.maximum(covariance.diagonal(), 0).reshape(-1, modes)
    series = Series(bins.times, records)
    return ModalLikelihood(series, worth, factors, centre, variance, len(usual))


def _shape_channels(channels: Channels, history: ModalHistory) -> Floats:
    """The measured shapes as the filter's channels: [row, channel]."""
    rows, modes = history.frequencies.shape
    values = np.empty((rows, len(channels.modes) - modes), np.float32)
    for first in range(0, rows if values.size else 0, _ROWS):
        part = slice(first, first + _ROWS)
        values[part] = channels.measured(history.frequencies[part], history.shapes[part])[:, modes:]
    return values
