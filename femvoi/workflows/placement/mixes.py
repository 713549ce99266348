"""Which numbers of sensors, and of which kinds, are worth valuing.

The score cannot weigh a price against a gain, so it only rules out mixes that cost more than
others and score less. Quick lives choose among the rest.
"""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from femvoi.errors import FemvoiWarning, InputError
from femvoi.study.checks import fewest_sensors
from femvoi.workflows.placement.search import Scorer, best_addition
from femvoi.workflows.placement.site import Mix, Nodes, Site

_EVERY_COUNT = 8  # counts in a row; the larger ones go up by a quarter
_BEAM = 6  # mixes of each count that are extended
_MOST_GAUGES = 50  # in a layout


def counts_for(site: Site, sensors: int | None, bound: float) -> list[int]:
    """The numbers of sensors to try, where no layout can be worth more than `bound`."""
    rules, installed = site.study.placement, len(site.installed)
    mixed = len(site.names) > 1
    fewest = max(1 if mixed else fewest_sensors(site.study), installed)
    first = fewest if sensors is None else sensors
    if first < fewest:
        why = "are installed" if fewest == installed else "are the fewest for updating.data"
        raise InputError(f"sensors: {sensors} are too few; {fewest} {why}")
    most = max(first, rules.most_sensors)
    room = len(cheapest(site, min(most, _MOST_GAUGES) if mixed else most))
    if first > room:
        raise InputError(
            f"placement: only {room} sensors fit on the deck's nodes between the forbidden"
            f" stretches at that spacing, not {first}"
        )

    def cost(count: int) -> float:
        return site.cost(cheapest(site, count))

    if cost(first) > (budget := _budget(site)):
        raise InputError(
            f"placement.budget: {first} sensors cost {cost(first):,.0f}, more than {budget:,.0f}"
        )
    if sensors is not None:
        return [sensors]
    if first < room and cost(first + 1) == cost(first):
        message = "a sensor costs nothing in this study, so no count is too many"
        warnings.warn(message, FemvoiWarning, stacklevel=4)
    counts = [first]
    while True:
        more = counts[-1] + (1 if len(counts) < _EVERY_COUNT else counts[-1] // 4)
        if more > min(room, rules.most_sensors) or cost(more) > min(budget, cost(first) + bound):
            return counts
        counts.append(more)


def cheapest(site: Site, count: int) -> Nodes:
    """A layout of so many sensors, or of as many as fit, with the cheapest kinds."""

    def price(kind: int) -> float:
        free = site.free(site.installed, kind)
        return site.cost(tuple(sorted((*site.installed, int(free[0]))))) if len(free) else np.inf

    layout = site.installed
    for kind in sorted(site.offered, key=price):
        layout = site.packed(layout, kind, count)
    return layout


def mixes_for(score: Scorer, site: Site, counts: Sequence[int]) -> list[Mix]:
    """At most two for each of the `counts`, or six if that is more, from a beam search."""
    if len(site.offered) == 1:
        found = [cheapest(site, count) for count in counts]
    else:
        beam, scores = [site.installed], dict[Nodes, float]()
        if site.installed:
            scores[site.installed] = float(score(np.array(beam))[0])
        for _ in range(len(site.installed), max(counts)):
            level = _extended(score, site, beam)
            beam = _by_dominance(site, level)
            beam = [one for k, one in enumerate(beam) if k < _BEAM or is_pure(site, one)]
            scores |= {layout: level[layout] for layout in beam}
        wanted = {k: s for k, s in scores.items() if len(k) in counts and is_usable(site, k)}
        found = _by_dominance(site, wanted)[: max(2 * len(counts), _BEAM)]
    if not (mixes := [site.mix_of(layout) for layout in found if is_usable(site, layout)]):
        raise InputError(
            f"placement: no mix of {counts[0]} sensors keeps to the budget and has either no"
            f" accelerometer or the {fewest_sensors(site.study)} that updating.data need"
        )
    return sorted(mixes, key=sum)


def is_pure(site: Site, layout: Nodes) -> bool:
    """Whether all its new sensors are of one kind."""
    return len({site.kinds[k] for k in layout if k not in site.installed}) == 1


def is_usable(site: Site, layout: Nodes) -> bool:
    """Whether its accelerometers, if it has any, are enough for the study's data."""
    return not 0 < site.mix_of(layout)[0] < fewest_sensors(site.study)


def _extended(score: Scorer, site: Site, layouts: Sequence[Nodes]) -> dict[Nodes, float]:
    """The best of each mix that one more sensor gives within the budget, with its score."""
    best: dict[Mix, tuple[float, Nodes]] = {}
    for layout in layouts:
        for kind in site.offered:
            if len(free := site.free(layout, kind)):
                larger, value = best_addition(score, layout, free)
                if site.cost(larger) <= _budget(site):
                    mix = site.mix_of(larger)
                    best[mix] = max(best.get(mix, (-np.inf, ())), (value, larger))
    return {layout: value for value, layout in best.values()}


def _by_dominance(site: Site, scores: Mapping[Nodes, float]) -> list[Nodes]:
    """By how many others score more at no higher cost, so the Pareto front comes first."""
    costs, values = np.array(list(map(site.cost, scores))), np.array(list(scores.values()))
    better = np.sum((costs <= costs[:, None]) & (values > values[:, None]), axis=1)
    return [list(scores)[k] for k in np.lexsort((costs, better))]


def _budget(site: Site) -> float:
    budget = site.study.placement.budget
    return np.inf if budget is None else budget
