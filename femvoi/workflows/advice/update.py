"""A real bridge's modal history and inspections: what they say of it, and what to do now."""

import math
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from femvoi.chain.model import Model, Prior, Strategy
from femvoi.decision.bounds import Bridges
from femvoi.errors import InputError
from femvoi.files.guards import warn
from femvoi.streams import Purpose, generator
from femvoi.study.build import model_of
from femvoi.study.load import StudyLike, load_study
from femvoi.study.schema import Study
from femvoi.workflows.advice.decide import advise, training_lives, while_awaiting
from femvoi.workflows.advice.fit import Fit, fit, with_growth
from femvoi.workflows.advice.past import Past, read_past
from femvoi.workflows.advice.posterior import Posterior
from femvoi.workflows.advice.results import Update, moments, places_of


def update(
    study: StudyLike,
    history: Path | str | None = None,
    *,
    inspections: Path | str | None = None,
    layout: str | None = None,
    now: float | date | None = None,
    threshold: float | None = None,
) -> Update:
    """What a real bridge's data say of its damage, and what to do.

    Args:
        history: The file of a modal history, of gauges' readings, or of both.
        inspections: The file of past inspections and events. One of the two files is required.
        layout: The name of the layout that measured them; by default the first.
        now: The present, as a year or a date; by default that of the latest data.
        threshold: The yearly hazard at which the threshold policy repairs. By default the best
            under perfect information; a run gives the best for a layout.

    Returns:
        The `alarms`, the posterior of the `parameters` and of the `damage` now, the yearly
            `hazard`, and `advice` for each repair cost and policy.
    """
    study = load_study(study)
    if threshold is not None and not 0 < threshold <= 1:
        raise InputError(f"a threshold is a yearly hazard above 0 and up to 1, not {threshold:g}")
    if history is None and inspections is None:
        raise InputError("give a modal history, the results of inspections, or both")
    records, visits = (None if path is None else Path(path) for path in (history, inspections))
    past = read_past(study, records, visits, layout, now)
    model, rng = model_of(past.study), generator(study.seed, Purpose.UPDATING)
    found = fit(model, past, rng)
    for note in found.cautions:
        warn(f"{past.history.source}: {note}")

    first, posterior = _at_the_decision(past, found, int(rng.integers(2**63)))
    growth = replace(past.deterioration, events=replace(past.deterioration.events, at_once=False))
    repaired = replace(model, prior=Prior(with_growth(model.risk, growth), model.seed))
    rates, errors = posterior.hazards(repaired.risk)
    advice = advise(model, study.policies, rates, first, threshold, lambda: _lives(study, past))
    inspect = not found.explained or any(alarm.ongoing for alarm in found.alarms)
    meanwhile, delay = None, _awaited(model, past)
    if delay and past.deterioration.events.at_once and first < model.years:
        meanwhile = while_awaiting(model, rates, first, delay)
    inspect |= delay is not None
    paths, weights = found.posterior.paths, posterior.weights
    bias, slope, frost = found.terms
    names = growth.parameter_names[: growth.slice_of(len(growth.entries) - 1).stop]
    damage = found.deterioration.damage_of(paths, np.array([past.now]))[:, 0]
    return Update(
        alarms=found.alarms,
        name=study.name,
        records=len(found.history.years),
        independent_records=float(found.worth),
        inspections=len(past.findings),
        events=len({time for time, _ in past.events}),
        start=past.start.isoformat() if past.start else None,
        now=past.now,
        decision_year=first,
        parameters=moments(names, paths.parameters, weights),
        damage=moments(study.entry_names, damage, weights),
        places=places_of(study, posterior),
        bias=bias,
        slope=slope,
        frost=frost,
        hazard=tuple(rates[0].tolist()),
        hazard_se=tuple(errors[0].tolist()),
        prior_hazard=tuple(model.prior.quadrature.mean_rates[0].tolist()),
        advice=tuple(replace(entry, inspect=inspect, meanwhile=meanwhile) for entry in advice),
        explained=found.explained,
        effective_samples=paths.effective,
        study=past.study,
        model=repaired,
        history=found.history,
        findings=past.findings,
        posterior=posterior.paths,
        fitted=found.fitted,
        corrected=found.corrected,
        fitted_readings=found.fitted_readings,
    )


def _at_the_decision(past: Past, found: Fit, seed: int) -> tuple[int, Posterior]:
    """The year of the next decision, and the posterior with the events that come before it.

    An owner who acts at once, and enters events, decides now on the year that has begun, and again
    after any further event in it.
    """
    events, ended = past.deterioration.events, math.ceil(past.now - 1e-9)
    if not events:
        return ended, found.posterior
    dated, first, years = events.observed & bool(past.events), ended, ended
    at_once = events.at_once and past.events and past.now < past.study.years
    if at_once:
        first = math.floor(past.now + 1e-9)
        years = first + 1
    elif past.events:  # those of year 0 or before have to stand in some year
        years = max(ended, 1)
    exposures = np.where(dated, 0 if at_once else years - past.now, years - ended)
    return first, found.posterior.by_year(found.deterioration, events, exposures, years, seed)


def _strategy(model: Model, past: Past) -> Strategy:
    """The owner's strategy so far. Inspections stand for the first plan that is not required."""
    plans = [k for k in range(len(model.plans)) if k not in model.required]
    inspects = plans and (past.findings or past.events)
    return Strategy(0 if len(past.history.years) else None, plans[0] if inspects else None)


def _awaited(model: Model, past: Past) -> float | None:
    """The delay of an inspection that an event of the last year calls for, if none followed."""
    latest = max((time for time, _ in past.events), default=-np.inf)
    if latest < past.now - 1 or any(one.time > latest - 1e-6 for one in past.findings):
        return None
    plans = model.plans_of(_strategy(model, past))
    return min((plan.delay for plan in plans if plan.after_event), default=None)


def _lives(study: Study, past: Past) -> Bridges:
    """Training lives that are monitored and inspected as this bridge, with the study's outages."""
    model = model_of(past.study.model_copy(update={"monitoring": study.monitoring}))
    return training_lives(model, _strategy(model, past))
