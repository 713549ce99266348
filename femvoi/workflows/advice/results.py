"""What `update` returns, and the posterior's moments in it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.model import Model
from femvoi.deterioration.growth import Paths
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.inspection import Inspection
from femvoi.inference.samplers import tempering
from femvoi.study.schema import Study
from femvoi.workflows.advice.alarms import Alarm
from femvoi.workflows.advice.decide import Advice
from femvoi.workflows.advice.likelihood import ModalLikelihood
from femvoi.workflows.advice.posterior import Posterior


@dataclass(frozen=True)
class Moments:
    """A posterior's mean and standard deviation, and the sampling error of that mean."""

    mean: float
    sd: float
    mean_se: float


@dataclass(frozen=True)
class Place:
    """The posterior probability that an entry's damage lies `between` two positions, in m."""

    between: tuple[float, float]
    chance: float
    chance_se: float


@dataclass(frozen=True)
class Update:
    """Hazards run over years 1 to T. `advice` has an entry for each repair cost and policy.

    `bias`, `slope` and `frost` are of ln f, for f1, f2, …, and empty where none is allowed for.
    """

    alarms: tuple[Alarm, ...]
    name: str
    records: int
    independent_records: float  # what they are worth, as neighbours share their scatter
    inspections: int
    events: int  # that the owner saw
    start: str | None  # the date of year 0
    now: float
    decision_year: int  # at whose end the next decision falls
    parameters: dict[str, Moments]
    damage: dict[str, Moments]  # of each entry, now
    places: dict[str, tuple[Place, ...]]  # of each entry whose place is unknown
    bias: dict[str, Moments]  # with the drift until the last record
    slope: dict[str, Moments]  # for each °C
    frost: dict[str, Moments]  # the further rise for each °C below 0
    hazard: tuple[float, ...]
    hazard_se: tuple[float, ...]
    prior_hazard: tuple[float, ...]
    advice: tuple[Advice, ...]
    explained: bool  # False if the model cannot explain the data
    effective_samples: float
    study: Study = field(repr=False, compare=False)
    model: Model = field(repr=False, compare=False)  # with the repairs so far
    history: ModalHistory = field(repr=False, compare=False)
    findings: tuple[Inspection, ...] = field(repr=False, compare=False)
    posterior: Paths = field(repr=False, compare=False)
    fitted: Floats = field(repr=False, compare=False)  # [record, mode], at the best point
    corrected: Floats = field(repr=False, compare=False)  # less its bias and temperature
    fitted_readings: dict[str, Floats] = field(repr=False, compare=False)  # without any zero


def moments(names: list[str], values: Floats, weights: Floats) -> dict[str, Moments]:
    """The moments of the first columns of `values[point, :]`, with `weights[replicate, point]`."""
    values = values[:, : len(names)].reshape(*weights.shape, len(names))
    values = np.where(weights[..., None] > 0, values, 0)
    mean, error = tempering.weighted_mean(values, weights)
    sd = np.sqrt(tempering.weighted_mean((values - mean) ** 2, weights)[0])
    return dict(zip(names, map(Moments, mean.tolist(), sd.tolist(), error.tolist()), strict=True))


def places_of(study: Study, posterior: Posterior) -> dict[str, tuple[Place, ...]]:
    """The probability of each place, in the study's order, for each entry with `somewhere`."""
    named = zip(study.entry_names, study.damage, study.deterioration.entries, strict=True)
    unknown, found = [(name, own.stretches) for name, own, e in named if e.places > 1], {}
    for column, (name, places) in enumerate(unknown, -len(unknown)):
        numbers = np.minimum(posterior.paths.parameters[:, column].astype(int), len(places) - 1)
        there = numbers.reshape(*posterior.weights.shape, 1) == np.arange(len(places))
        chances, errors = tempering.weighted_mean(there, posterior.weights)
        found[name] = tuple(map(Place, places, chances.tolist(), errors.tolist()))
    return found


def error_terms(
    likelihood: ModalLikelihood, states: Floats, weights: Floats, history: ModalHistory
) -> list[dict[str, Moments]]:
    """The biases, slopes and frosts of the modes that were seen."""
    found: list[dict[str, Moments]] = [{}, {}, {}]
    names = [f"f{mode + 1}" for mode in range(history.frequencies.shape[1])]
    seen, terms = np.isfinite(history.frequencies).sum(axis=0), likelihood.terms(states)
    for term, variances in enumerate(likelihood.variance[: likelihood.named]):
        if likelihood.factors[:, term].any():
            found[term] = {
                name: replace(own, sd=math.sqrt(own.sd**2 + variances[mode]))
                for mode, (name, own) in enumerate(moments(names, terms[:, term], weights).items())
                if seen[mode] and variances[mode] > 0
            }
    return found
