"""From a study to its `Model`. Studies that differ only in costs or policies share its parts."""

import warnings
from functools import lru_cache

import numpy as np

from femvoi.chain.model import Model, Prior, System, Updating
from femvoi.decision.problem import Decision
from femvoi.deterioration.growth import Deterioration
from femvoi.errors import FemvoiWarning, InputError
from femvoi.reliability.risk import Risk
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sources.accelerometers.likelihood import Accelerometers, Assumptions
from femvoi.sources.accelerometers.records import Recorder, Recording, instrument
from femvoi.sources.gauge import Gauges
from femvoi.sources.inspection import Inspections
from femvoi.sources.world import Environment
from femvoi.study.keys.actions import DAYS
from femvoi.study.model import capacity_of, noise_of, sensor_nodes, surrogate_of
from femvoi.study.schema import Study
from femvoi.study.sensors import gauge_of, layout_costs, sensors_of
from femvoi.surrogate.build import CAPACITY_TOLERANCE, FREQUENCY_TOLERANCE
from femvoi.surrogate.grid import response_surface
from femvoi.surrogate.table import CapacityTable, ModalTable, Surrogate


def model_of(study: Study) -> Model:
    """The study's model. Its surrogate is built, unless it ships or is cached."""
    surrogate = surrogate_of(study)
    for what, error, tolerance in (
        ("frequencies", surrogate.frequency_error, FREQUENCY_TOLERANCE),
        ("capacity", surrogate.capacity_error, CAPACITY_TOLERANCE),
    ):
        if error is not None and error > tolerance:
            message = f"the surrogate is off by up to {error:.2%} in {what}, not {tolerance:.2%}"
            warnings.warn(f"{message}, as its grid reached its limit", FemvoiWarning, stacklevel=2)
    return build(study, surrogate.places)


@lru_cache(maxsize=4)
def build(study: Study, surrogates: tuple[Surrogate, ...]) -> Model:
    """The study's model, on one of the `surrogates` for each place of the damage."""
    risk, settings = risk_of(study, surrogates), study.updating
    successor = None
    if study.policy.after_repair == "new" and study.age:
        successor = build(study.model_copy(update={"age": 0.0}), surrogates)
    raw = settings.method == "laplace" and settings.laplace_in == "raw"
    recorder = _recorder_of(study, surrogates)
    return Model(
        prior=_prior(risk, study.seed),
        environment=recorder.environment,
        recorder=recorder,
        systems=tuple(_system(study, surrogates, recorder, k) for k in range(len(study.layouts))),
        plans=tuple(_inspections(study, k) for k in range(len(study.inspections))),
        required=frozenset(k for k, plan in enumerate(study.inspections) if plan.required),
        updating=Updating(settings.method, study.sample_count, raw),
        decisions=_decisions(study, risk),
        surrogates=surrogates,
        crude=study.estimator == "crude",
        successor=successor,
    )


def check_method(study: Study) -> None:
    """Refuses an updating method that cannot follow the study's damage."""
    method, obstacle = study.updating.method, study.deterioration.obstacle
    if obstacle and method != "weights":
        raise InputError(
            f"{study.name}: updating.method: '{method}' cannot follow {obstacle}; use method ="
            ' "weights", which runs as a particle filter where damage can jump'
        )


def risk_of(study: Study, surrogates: tuple[Surrogate, ...]) -> Risk:
    tables, forms = tuple(one.capacity or capacity_of(study) for one in surrogates), study.surrogate
    if forms.capacity == "polynomial":
        tables = tuple(_polynomial(table, forms.degree) for table in tables)
    return _risk(
        study.deterioration, tables, study.load.build(), study.years, study.states.conditions
    )


def recording_of(study: Study) -> Recording:
    given = study.monitoring
    return Recording(given.modes, given.sampling_rate, given.samples, given.identification)


def _decisions(study: Study, risk: Risk) -> tuple[Decision, ...]:
    """The decision problem for each repair cost."""
    costs, states = study.costs, study.states
    renews = study.policy.after_repair == "new"
    intact = tuple(risk.intact_rate(effect.factor) for effect in states.effects)
    limits = study.policy.cap or np.inf, renews, int(renews and study.age < 1)
    return tuple(
        Decision(study.years, costs.failure, repair, costs.discount_rate, states, intact, *limits)
        for repair in costs.repair
    )


def _system(
    study: Study, surrogates: tuple[Surrogate, ...], recorder: Recorder, number: int
) -> System:
    layout, sensors = study.layouts[number], sensors_of(study, study.layouts[number])
    instrument = sum(bool(earlier.accelerometers) for earlier in study.layouts[:number])
    gauges = tuple(gauge_of(study, site) for site in layout.gauges)
    settings, forms = study.updating, study.surrogate
    assumptions = Assumptions(
        settings.data,
        settings.error,
        study.belief,
        (forms.eigenvalues, forms.shapes),
        forms.step,
        forms.degree,
    )
    return System(
        layout.label,
        layout.sensors,
        tuple(position for _, position in sensors),
        *layout_costs(study, layout),
        _accelerometers(recorder, instrument, assumptions) if layout.accelerometers else None,
        (_gauges(gauges, surrogates, study.deterioration),) if gauges else (),
    )


def _inspections(study: Study, number: int) -> Inspections:
    plan = study.inspections[number]
    return Inspections(
        plan.label,
        study.deterioration,
        study.years,
        plan.cv,
        plan.floor,
        plan.cost,
        study.entries_named(plan.sees or study.entry_names, "sees"),
        plan.interval,
        plan.alarm,
        plan.after_shock,
        plan.delay / DAYS,
        stream=(1 + number) * plan.required,
    )


def _recorder_of(study: Study, surrogates: tuple[Surrogate, ...]) -> Recorder:
    given, growth = study.monitoring, study.deterioration
    tables = tuple(surrogate.modal for surrogate in surrogates)
    environment = Environment(
        study.years,
        len(study.damage),
        given.records_a_year,
        growth.events.at_once,
        None if study.exact else study.truth,
        given.sensor_failure,
        given.service_interval,
    )
    layouts = (
        (tuple(sensor_nodes(one, tables[0].positions)), noise_of(study, one))
        for one in study.layouts
        if one.accelerometers
    )
    return _recorder(tables, growth, environment, recording_of(study), tuple(layouts))


@lru_cache(maxsize=4)
def _recorder(
    tables: tuple[ModalTable, ...],
    growth: Deterioration,
    environment: Environment,
    settings: Recording,
    layouts: tuple[tuple[tuple[int, ...], SensorNoise], ...],
) -> Recorder:
    spread = environment.discrepancy.spread(environment.years) if environment.discrepancy else None
    instruments = (instrument(tables, settings, np.array(n), noise, spread) for n, noise in layouts)
    return Recorder(tables, growth, environment, settings, tuple(instruments))


@lru_cache(maxsize=4)
def _polynomial(table: CapacityTable, degree: int) -> CapacityTable:
    return CapacityTable(table.axes, response_surface(table.axes, table.values, degree))


_risk = lru_cache(maxsize=4)(Risk)
_gauges = lru_cache(maxsize=8)(Gauges)
_prior = lru_cache(maxsize=2)(Prior)
_accelerometers = lru_cache(maxsize=8)(Accelerometers)
