"""Where sensors may go, and what they cost.

A candidate is one kind of sensor in one place, and a layout is a rising tuple of candidates. The
first candidates are accelerometers at the deck's nodes. Those of each kind of gauge follow.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Bools, Floats, Ints
from femvoi.errors import InputError, suggestion
from femvoi.sensing.layout import nearest_nodes
from femvoi.study.keys.gauges import ACCELEROMETER, GaugeSite
from femvoi.study.keys.monitoring import Layout
from femvoi.study.model import deck_of
from femvoi.study.schema import Study
from femvoi.study.sensors import layout_costs

Nodes = tuple[int, ...]
Mix = tuple[int, ...]  # how many sensors of each kind
Named = Mapping[str, Nodes]


@dataclass(frozen=True, eq=False)
class Site:
    """The candidates of a study. Installed sensors stay, even where the rules would put none.

    Attributes:
        names: Of the kinds, with the accelerometer first, even if none may be added.
        kinds: [candidate]: the index of its name.
        positions: [candidate], in m. NaN for a gauge that reads a damage entry itself.
        spacing: The least distance between two sensors of one kind.
    """

    study: Study
    names: tuple[str, ...]
    kinds: Ints
    positions: Floats
    allowed: Bools
    installed: Nodes
    spacing: float
    supports: Floats

    @property
    def deck(self) -> Floats:
        return self.positions[self.kinds == 0]

    @property
    def offered(self) -> list[int]:
        """The kinds that may be added."""
        return [k for k, name in enumerate(self.names) if name in self.study.placement.kinds]

    def mix_of(self, layout: Nodes) -> Mix:
        return tuple(np.bincount(self.kinds[list(layout)], minlength=len(self.names)).tolist())

    def gauge(self, candidate: int) -> GaugeSite:
        kind, position = self.kinds[candidate], float(self.positions[candidate])
        if np.isnan(position):
            entry = self.study.entry_names[candidate - int(np.argmax(self.kinds == kind))]
            return GaugeSite(kind=self.names[kind], entry=entry)
        return GaugeSite(kind=self.names[kind], position=round(position, 9))

    def entry(self, layout: Nodes, name: str = "") -> Layout:
        """The layout as a study holds it."""
        count = self.mix_of(layout)[0]
        positions = tuple(self.positions[list(layout[:count])].round(9).tolist())
        gauges = tuple(map(self.gauge, layout[count:]))
        return Layout(name=name, positions=positions or None, gauges=gauges)

    def study_of(self, named: Named, seed: int, quick_lives: int) -> Study:
        """The two-level study of these layouts."""
        layouts = tuple(self.entry(layout, name) for name, layout in named.items())
        changes = {"estimator": "two-level", "seed": seed, "quick_histories": quick_lives}
        return self.study.model_copy(update=changes | {"layouts": layouts})

    def cost(self, layout: Nodes) -> float:
        """Its purchase, and the present value of its upkeep."""
        return sum(layout_costs(self.study, self.entry(layout)))

    def clearances(self, layout: Nodes) -> list[float]:
        """From each new sensor on the deck to the nearest of its kind or support, the least first.

        The more there is, the simpler the layout is to install: no sensor is in another's way or
        among the bearings.
        """
        found = []
        for new in set(layout) - set(self.installed):
            alike = [k for k in layout if k != new and self.kinds[k] == self.kinds[new]]
            gaps = np.append(self.positions[alike], self.supports) - self.positions[new]
            found.append(round(float(np.abs(gaps).min()), 9))
        return sorted(gap for gap in found if not np.isnan(gap))

    def with_clearance(self, least: float) -> "Site":
        near = np.abs(self.positions[:, None] - self.supports).min(axis=1) <= least - 1e-9
        return replace(self, allowed=self.allowed & ~near, spacing=max(self.spacing, least))

    def free(self, taken: Nodes, kind: int) -> Ints:
        """The candidates of that `kind` that can join those `taken`."""
        alike = [k for k in taken if self.kinds[k] == kind]
        gaps = np.abs(self.positions[:, None] - self.positions[alike])
        free = self.allowed & (self.kinds == kind) & ~np.any(gaps <= self.spacing - 1e-9, axis=1)
        free[alike] = False
        return np.flatnonzero(free)

    def packed(self, taken: Nodes, kind: int, most: int) -> Nodes:
        """`taken`, filled up towards `most` from the left, which fits as many as any way does."""
        while len(taken) < most and len(free := self.free(taken, kind)):
            taken = (*taken, int(free[0]))
        return tuple(sorted(taken))

    def fits(self, mix: Mix) -> bool:
        most = sum(mix) + len(self.installed)
        return all(
            self.mix_of(self.packed(self.installed, k, most))[k] >= n for k, n in enumerate(mix)
        )

    def fill(self, taken: Nodes, wishes: Ints, mix: Mix) -> Nodes:
        """Adds the first free one of `wishes`, all of one kind, that leaves room for the `mix`."""
        kind = self.kinds[wishes[0]]
        count = len(taken) + mix[kind] - self.mix_of(taken)[kind]
        for new in wishes[np.isin(wishes, self.free(taken, kind))].tolist():
            if len(self.packed((*taken, new), kind, count)) >= count:
                return tuple(sorted((*taken, new)))
        raise InputError(
            f"placement: {mix[kind]} sensors of the kind '{self.names[kind]}' do not fit"
        )

    def nearest(self, wanted: Iterable[int]) -> Nodes:
        """The allowed layout most like `wanted`. An installed sensor replaces its nearest."""
        targets, layout = list(map(int, wanted)), self.installed
        mix = self.mix_of(tuple(targets))
        for node in self.installed:
            alike = [k for k in targets if self.kinds[k] == 0]
            targets.remove(min(alike, key=lambda k: abs(self.positions[k] - self.positions[node])))
        for target in targets:
            own = np.flatnonzero(self.kinds == self.kinds[target])
            gaps = np.nan_to_num(self.positions[own] - self.positions[target], nan=1) * (
                own != target
            )
            layout = self.fill(layout, own[np.argsort(np.abs(gaps), kind="stable")], mix)
        return layout


def site_of(study: Study) -> Site:
    """An external table does not say where its supports are, so its ends stand for them."""
    rules, deck = study.placement, deck_of(study)
    names = tuple(dict.fromkeys([ACCELEROMETER, *rules.kinds]))
    places = [deck, *(_places(study, name) for name in names[1:])]
    kinds = np.repeat(np.arange(len(names)), list(map(len, places)))
    positions = np.concatenate(places)
    allowed = (kinds > 0) | (ACCELEROMETER in rules.kinds)
    for start, end in rules.forbidden:
        allowed &= ~((positions >= start - 1e-9) & (positions <= end + 1e-9))
    installed = tuple(sorted(nearest_nodes(deck, rules.installed).tolist()))
    if len(set(installed)) < len(installed):
        raise InputError("placement.installed: two sensors fall on one node")
    supports = deck[[0, -1]] if study.structure.table else np.cumsum([0, *study.structure.spans])
    return Site(study, names, kinds, positions, allowed, installed, rules.spacing, supports)


def _places(study: Study, name: str) -> Floats:
    """The positions of the candidates of one kind of gauge."""
    if name not in study.gauges:
        hint = suggestion(name, [ACCELEROMETER, *study.gauges])
        raise InputError(f"placement.kinds: the study has no [gauges.{name:.40}]; {hint}")
    kind = study.gauges[name]
    if kind.renewal and not study.costs.monitoring.renewal_interval:
        raise InputError(
            f"costs.monitoring.renewal_interval: is required with gauges.{name}.renewal"
        )
    return np.full(len(study.damage), np.nan) if kind.reads == "damage" else deck_of(study)
