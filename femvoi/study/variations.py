"""The guessed inputs of a study, and the study with one of them moved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from femvoi.distributions import Beta
from femvoi.files.toml import Section
from femvoi.study.keys.bridge import Load
from femvoi.study.keys.damage import Damage
from femvoi.study.keys.values import Prior
from femvoi.study.schema import Study

Table = TypeVar("Table", bound=Section)
# What has to be computed again: the lives, only the policies' costs, or nothing but a price.
Reach = Literal["lives", "costs", "prices"]

_MONITORING = ("installation", "per_sensor", "per_year", "renewal", "renewal_per_sensor", "removal")
_DISCREPANCY = ("bias", "drift", "scatter", "shape_bias", "shape_drift", "shape_scatter")


@dataclass(frozen=True)
class Input:
    """One key of `[sensitivity]`. `move` gives the study's tables that change with it."""

    label: str
    reach: Reach
    move: Callable[[Study, float], dict[str, Any]]
    moves_vppi: bool = True


def ranges_of(study: Study) -> dict[str, tuple[float, float]]:
    """The ends of each input that this study has."""
    ranges, rate = dict(study.sensitivity), study.costs.discount_rate
    ranges["discount_rate"] = ranges["discount_rate"] or (rate / 2, max(2 * rate, 0.02))
    plain = study.model_dump()  # an input that any factor leaves as it is does not occur
    return {key: ranges[key] for key in INPUTS if moved(study, key, 0.77).model_dump() != plain}


def centre_of(study: Study, key: str) -> float:
    """The value of an input in the study as it is."""
    return study.costs.discount_rate if key == "discount_rate" else 1.0


def moved(study: Study, key: str, value: float) -> Study:
    """The study with that factor on one input, or with that discount rate."""
    return study.model_copy(update=INPUTS[key].move(study, value))


def _times(table: Table, keys: Iterable[str], factor: float) -> Table:
    given = {key: getattr(table, key) for key in keys}
    return table.model_copy(update={k: v if v is None else factor * v for k, v in given.items()})


def _with(table: Table, **changes: Any) -> Table:
    return table.model_copy(update=changes)


def _scaled(prior: Prior, factor: float) -> Prior:
    """The prior times a factor. Where no beta distribution has those moments, a gamma does."""
    scaled = _times(prior, ("mean", "sd", "low", "high"), factor)
    if isinstance(given := prior.build(), Beta):
        mean, sd = factor * given.mean, factor * given.sd
        if sd**2 >= mean * (1 - mean):
            return _with(scaled, distribution="gamma")
    return scaled


def _load(study: Study, factor: float) -> dict[str, Any]:
    load = study.load.build()
    return {"load": Load(location=factor * load.location, scale=factor * load.scale)}


def _parameter(name: str) -> Callable[[Study, float], dict[str, Any]]:
    def of_entry(entry: Damage, factor: float) -> Damage:
        if entry.law:
            return entry
        priors = dict(zip("AB", map(Prior.model_validate, entry.priors), strict=True))
        return _with(entry, reaches=None, **priors | {name: _scaled(priors[name], factor)})

    return lambda study, factor: {"damage": tuple(of_entry(one, factor) for one in study.damage)}


def _event_rate(study: Study, factor: float) -> dict[str, Any]:
    damage = (
        _with(d, shocks=d.shocks and _times(d.shocks, ["rate"], factor)) for d in study.damage
    )
    return {
        "damage": tuple(damage),
        "events": tuple(_times(e, ["rate"], factor) for e in study.events),
    }


def _event_size(study: Study, factor: float) -> dict[str, Any]:
    shocks = (
        d.shocks and _with(d.shocks, size=_scaled(d.shocks.size, factor)) for d in study.damage
    )
    sizes = ({name: _scaled(size, factor) for name, size in e.sizes.items()} for e in study.events)
    return {
        "damage": tuple(_with(d, shocks=own) for d, own in zip(study.damage, shocks, strict=True)),
        "events": tuple(_with(e, sizes=own) for e, own in zip(study.events, sizes, strict=True)),
    }


def _failure(study: Study, factor: float) -> dict[str, Any]:
    actions = tuple(_times(action, ["failure"], factor) for action in study.actions)
    return {"costs": _times(study.costs, ["failure"], factor), "actions": actions}


def _repair(study: Study, factor: float) -> dict[str, Any]:
    return {"costs": _with(study.costs, repair=tuple(factor * cost for cost in study.costs.repair))}


def _actions(study: Study, factor: float) -> dict[str, Any]:
    keys = ("cost", "cost_a_year", "cost_a_day")
    return {"actions": tuple(_times(action, keys, factor) for action in study.actions)}


def _sensor_price(study: Study, factor: float) -> dict[str, Any]:
    if not study.layouts:
        return {}
    own = (layout.costs and _times(layout.costs, _MONITORING, factor) for layout in study.layouts)
    return {
        "costs": _with(study.costs, monitoring=_times(study.costs.monitoring, _MONITORING, factor)),
        "layouts": tuple(_with(one, costs=c) for one, c in zip(study.layouts, own, strict=True)),
        "gauges": _gauges(study, ("price", "per_year", "renewal"), factor),
    }


def _inspections(key: str) -> Callable[[Study, float], dict[str, Any]]:
    return lambda s, factor: {"inspections": tuple(_times(p, [key], factor) for p in s.inspections)}


def _model_error(study: Study, factor: float) -> dict[str, Any]:
    if not any(layout.accelerometers for layout in study.layouts):
        return {}
    assumed = study.updating.assumes and _times(study.updating.assumes, _DISCREPANCY, factor)
    return {
        "discrepancy": study.discrepancy and _times(study.discrepancy, _DISCREPANCY, factor),
        "updating": _with(study.updating, assumes=assumed),
    }


def _sensor_error(study: Study, factor: float) -> dict[str, Any]:
    if not study.layouts:
        return {}
    noise = "noise" if study.monitoring.ambient is None else "noise_density"
    return {
        "monitoring": _times(study.monitoring, [noise], factor),
        "layouts": tuple(_times(layout, ["noise_density"], factor) for layout in study.layouts),
        "gauges": _gauges(study, ("bias", "drift", "scatter"), factor),
    }


def _gauges(study: Study, keys: Iterable[str], factor: float) -> dict[str, Any]:
    return {name: _times(kind, keys, factor) for name, kind in study.gauges.items()}


INPUTS = {
    "load": Input("the load", "lives", _load),
    "A": Input("the rate of deterioration A", "lives", _parameter("A")),
    "B": Input("the exponent B", "lives", _parameter("B")),
    "shock_rate": Input("the rate of events", "lives", _event_rate),
    "shock_size": Input("the size of events", "lives", _event_size),
    "failure": Input("the cost of failure", "costs", _failure),
    "repair": Input("the cost of the repair", "costs", _repair),
    "actions": Input("the cost of other actions", "costs", _actions),
    "discount_rate": Input(
        "the discount rate", "costs", lambda s, rate: {"costs": _with(s.costs, discount_rate=rate)}
    ),
    "sensor_price": Input("the price of sensors", "prices", _sensor_price, False),
    "inspection_price": Input("the price of inspections", "prices", _inspections("cost"), False),
    "model_error": Input("the model's error", "lives", _model_error, False),
    "sensor_error": Input("the sensors' error", "lives", _sensor_error, False),
    "inspection_error": Input("the inspections' error", "lives", _inspections("cv"), False),
}
