"""A real bridge's posterior given its whole past, and how well the model then fits."""

from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.model import Model
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.deterioration.timeline import with_dates
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.inference.inspection import Findings
from femvoi.inference.likelihood import Problem
from femvoi.inference.observations import Observations
from femvoi.reliability.risk import Risk
from femvoi.sensing.discrepancy import Discrepancy
from femvoi.sources.accelerometers.likelihood import Accelerometers
from femvoi.sources.gauge import Gauges
from femvoi.surrogate.lookup import values_at
from femvoi.workflows.advice import cautions
from femvoi.workflows.advice.alarms import (
    Alarm,
    alarms_in,
    sound_rows,
    unexplained,
    without_episodes,
)
from femvoi.workflows.advice.gauges import gauge_likelihood
from femvoi.workflows.advice.likelihood import Breaks, discrepancy_for, modal_likelihood
from femvoi.workflows.advice.misfit import misfits
from femvoi.workflows.advice.outliers import without_outliers
from femvoi.workflows.advice.past import Past
from femvoi.workflows.advice.posterior import Posterior, posterior_of, subsample
from femvoi.workflows.advice.results import Moments, error_terms


@dataclass(frozen=True, eq=False)
class Fit:
    """The `posterior` of paths of the `deterioration`, whose events go by a timeline.

    Attributes:
        history: Without its outliers.
        worth: The number of lone records that would tell as much.
        terms: The biases, the slopes and the frosts.
        fitted: [record, mode]: the model's frequencies at the best point.
        corrected: The measured ones, less their bias and the temperature's effects.
        fitted_readings: The model's of each gauge at the best point, without its zero.
        cautions: Sentences to warn with.
    """

    alarms: tuple[Alarm, ...]
    deterioration: Deterioration
    posterior: Posterior
    history: ModalHistory
    worth: float
    terms: list[dict[str, Moments]]
    fitted: Floats
    corrected: Floats
    fitted_readings: dict[str, Floats]
    explained: bool
    cautions: list[str]


def fit(model: Model, past: Past, rng: np.random.Generator) -> Fit:
    """The posterior given the whole past, and the alarms that stand beside it.

    Steady deterioration can be too fast for the detector's trend, which knows no law. So
    where the model explains the data, an alarm stands only if the residuals about the fitted
    law raise it too. A law is smooth, and leaves a step or a fall over weeks in them.
    """
    found, best = _given_alarms(model, past, past.alarms, rng)
    if not (past.alarms and found.explained):
        return found
    given, gradual = past.given, Paths(best.parameters, best.weights)
    frequencies, readings = _predicted(model, past.deterioration, gradual, given)
    modes = min(given.frequencies.shape[1], frequencies.shape[1])
    ratios = given.frequencies.copy()
    ratios[:, :modes] /= frequencies[:, :modes]
    left: dict[str, Floats] = {k: given.readings[k] - own for k, own in readings.items()}
    residuals = replace(given, frequencies=ratios, readings=left)
    alarms = unexplained(past.alarms, alarms_in(past.study, residuals, past.declared))
    if alarms == past.alarms:
        return found
    again, _ = _given_alarms(model, past, alarms, rng)
    return again if again.explained else found


def _given_alarms(
    model: Model, past: Past, alarms: tuple[Alarm, ...], rng: np.random.Generator
) -> tuple[Fit, Paths]:
    """The fit, and its path of the highest density."""
    study, history, growth = past.study, without_episodes(past.history, alarms), past.deterioration
    if growth.events:
        growth = with_dates(growth, model.years, past.events)
    sensors, gauges = _sensors(model, history)
    assumed = discrepancy_for(study, history) if sensors else Discrepancy()
    if study.belief and sensors:  # the paper's likelihood takes every value as it is
        history = without_outliers(history, assumed, sensors.noise)
    sound = sound_rows(history.years, alarms)
    breaks = Breaks.of(history.years, past.declared, [time for time, _ in past.events], sound)
    modal = modal_likelihood(sensors, history, assumed, breaks)
    read = gauge_likelihood(gauges, history, study.truth.climate, breaks) if gauges else None
    series = read.records if read else None
    findings = Findings.of(past.findings) if past.findings else None
    observations: list[Observations] = [own for own in (modal.records, series, findings) if own]

    posterior = posterior_of(with_growth(model.risk, growth), observations, past.now, rng)
    problem = Problem(growth, {data: np.arange(len(data.times)) for data in observations})
    few = subsample(problem, posterior, rng)
    best = few.paths[few.best : few.best + 1]
    fitted, readings = _predicted(model, growth, best, history)
    states = few.states[modal.records] if modal.records else np.empty((len(few.paths), 0))
    errors = modal.factors @ modal.terms(states[few.best])
    corrected = replace(history, frequencies=history.frequencies * np.exp(-errors))

    faults = list(misfits(study, corrected, problem, best, fitted, series))
    faults = [past.renumbered, *faults] if past.renumbered else faults
    notes = list(cautions.of_the_fit(study, faults, few.best_normals))
    if sensors and not (past.renumbered or assumed.bias):
        notes[:0] = cautions.of_an_offset(study, model, sensors, corrected, fitted)
    found = Fit(
        alarms=alarms,
        deterioration=growth,
        posterior=posterior,
        history=history,
        worth=read.worth if read and not sensors else modal.worth,
        terms=error_terms(modal, states, few.weights, history),
        fitted=fitted,
        corrected=corrected.frequencies,
        fitted_readings=readings,
        explained=not faults,
        cautions=[*notes, *cautions.of_the_sample(study, growth, posterior.paths)],
    )
    return found, best


def _sensors(model: Model, history: ModalHistory) -> tuple[Accelerometers | None, Gauges | None]:
    """The accelerometers and gauges of the model's only layout, if the `history` has their data."""
    if not len(history.years):
        return None, None
    system = model.systems[0]
    modal = np.isfinite(history.frequencies).any() or np.isfinite(history.shapes).any()
    gauges = (one for one in system.sources if isinstance(one, Gauges) and history.readings)
    return system.accelerometers if modal else None, next(gauges, None)


def _predicted(
    model: Model, growth: Deterioration, path: Paths, history: ModalHistory
) -> tuple[Floats, dict[str, Floats]]:
    """The model's frequencies [row, mode] and its gauges' readings, along one `path`."""
    sensors, gauges = _sensors(model, history)
    frequencies, readings = history.frequencies, {}
    if sensors:
        logs = values_at(sensors.model[0], growth.log_damage_of(path, history.years)[0])
        frequencies = np.exp(logs, dtype=float)
    if gauges:
        values = gauges.predicted(growth.log_damage_of(path, history.years)[0])
        readings = dict(zip(history.readings, values.T, strict=True))
    return frequencies, readings


def with_growth(risk: Risk, growth: Deterioration) -> Risk:
    """The risk under that deterioration; the same object, with its tables, if nothing changes."""
    return risk if growth == risk.deterioration else replace(risk, deterioration=growth)
