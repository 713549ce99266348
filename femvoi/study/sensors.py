"""A layout's gauges, the places of all its sensors, and what they cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femvoi.decision.costs import Prices
from femvoi.errors import suggestion
from femvoi.files.toml import BadKey
from femvoi.sensing.layout import nearest_nodes
from femvoi.sources.gauge import Gauge
from femvoi.study.keys.gauges import ACCELEROMETER, GaugeKind, GaugeSite
from femvoi.study.keys.monitoring import Layout
from femvoi.study.model import deck_of, sensor_nodes, surrogate_of
from femvoi.study.schema import Study


def gauge_of(study: Study, site: GaugeSite) -> Gauge:
    """The gauge at a site. Its default load is the deck's weight, which needs the surrogate."""
    at, kind = index_of(study, site), study.gauges[site.kind]
    load = kind.load
    if load is None and kind.reads != "damage":
        static = surrogate_of(study).static
        load = static.weight if static else None
    errors = kind.bias, kind.drift, kind.scatter, (kind.slope.mean, kind.slope.sd)
    return Gauge(site.kind, kind.reads, at, *errors, load or 1.0, kind.fibre, kind.floor or 0.0)


def index_of(study: Study, site: GaugeSite, key: str = "gauges") -> int:
    """The index of a gauge's node, or of the entry that it reads. A fault is blamed on `key`."""
    if site.kind not in study.gauges:
        hint = suggestion(site.kind, study.gauges) if study.gauges else "add that table"
        raise BadKey(f"{key}.kind", f"the study has no [gauges.{site.kind:.40}]; {hint}")
    reads = study.gauges[site.kind].reads
    needed, idle = ("entry", "position") if reads == "damage" else ("position", "entry")
    if getattr(site, idle) is not None:
        raise BadKey(f"{key}.{idle}", f"a gauge that reads {reads} takes {needed} instead")
    if site.entry is not None:
        (entry,) = study.entries_named([site.entry], f"{key}.entry")
        if len(study.damage[entry].stretches) > 1:
            raise BadKey(f"{key}.entry", "no gauge can be put on damage whose place is unknown")
        return entry
    if site.position is None:
        raise BadKey(f"{key}.{needed}", f"is required for a gauge that reads {reads}")
    return int(nearest_nodes(deck_of(study), [site.position])[0])


def sensors_of(study: Study, layout: Layout) -> list[tuple[str, float]]:
    """The kind and the position in m of each sensor, with the accelerometers first.

    A gauge that reads damage stands at that damage. A user's table may not say where that is, and
    the gauge is then left out.
    """
    deck, ends = deck_of(study), np.cumsum([0.0, *study.structure.spans])
    found = [(ACCELEROMETER, deck[node]) for node in sensor_nodes(layout, deck)]
    for site in layout.gauges:
        index = index_of(study, site)
        if site.position is not None:
            found.append((site.kind, deck[index]))
        elif stretches := study.damage[index].stretches:
            found.append((site.kind, np.mean(stretches[0])))
        elif (support := study.damage[index].support) and study.structure.table is None:
            found.append((site.kind, ends[support - 1]))
    return [(kind, round(float(position), 9)) for kind, position in found]


def prices_of(study: Study, layout: Layout | None = None) -> Prices:
    """The prices of `[costs.monitoring]`, with a layout's own in their place."""
    own = layout.costs.model_dump(exclude_none=True) if layout and layout.costs else {}
    return Prices(**study.costs.monitoring.model_dump() | own)


def layout_costs(study: Study, layout: Layout) -> tuple[float, float]:
    """The purchase of its sensors that are not yet installed, and the upkeep's present value."""
    deck = deck_of(study)
    installed = np.isin(sensor_nodes(layout, deck), nearest_nodes(deck, study.placement.installed))
    prices = with_gauges(prices_of(study, layout), [study.gauges[g.kind] for g in layout.gauges])
    upkeep = prices.upkeep(layout.accelerometers, study.years, study.costs.discount_rate)
    return prices.purchase(layout.accelerometers - int(installed.sum())), upkeep


def with_gauges(prices: Prices, gauges: Sequence[GaugeKind]) -> Prices:
    """The prices with these gauges' added to the fixed costs, not to those of a sensor."""
    return replace(
        prices,
        installation=prices.installation + sum(kind.price for kind in gauges),
        per_year=prices.per_year + sum(kind.per_year for kind in gauges),
        renewal=prices.renewal + sum(kind.renewal for kind in gauges),
    )
