"""Layouts that score well, and the two that engineers would otherwise choose."""

from collections.abc import Callable
from itertools import cycle, islice

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.sensing.layout import uniform_nodes
from femvoi.workflows.placement.site import Mix, Nodes, Site

Scorer = Callable[[Ints], Floats]  # of layouts [layout, sensor] that have one mix

_RANDOM_STARTS = 24  # divided by the number of sensors, whose exchanges cost more
_DISTINCT = 0.03  # of the deck's length: layouts closer than this count as one
_CLEARANCES = (0.0, 0.4, 0.8)  # as shares of the most that the site leaves
_BLUR = 0.01  # of a score: it is too rough to rank layouts that differ by less
_COARSE = 40  # places that a move tries at least, before it refines the best


def proposals(score: Scorer, site: Site, mix: Mix, wanted: int) -> list[Nodes]:
    """Up to `wanted` distinct layouts: in turn the best at each clearance, the second best, …

    The score is only a guide, so what it ranks lower may pay as well, and be simpler to install.
    """
    most, kept = _most_clearance(site, mix), list[Nodes]()
    sites = (site.with_clearance(share * most) if share else site for share in _CLEARANCES)
    rankings = [iter(search(score, each, mix)) for each in islice(sites, wanted)]
    reach = _DISTINCT * np.ptp(site.deck)

    def is_new(layout: Nodes) -> bool:
        others = np.array(kept, int).reshape(-1, len(layout))
        near = np.abs(site.positions[others] - site.positions[list(layout)]) <= reach
        return not np.all(near | (others == layout), axis=1).any()

    for ranking in islice(cycle(rankings), wanted * len(rankings)):
        if len(kept) < wanted:
            kept.extend(islice(filter(is_new, ranking), 1))
    return kept


def representative(score: Scorer, site: Site, mix: Mix) -> Nodes:
    """The one layout that stands for its mix: the clearest of those with the best score.

    Where frequencies tell nearly all, the very best score may be that of sensors in a cluster, from
    whose records the modes are identified badly.
    """
    layouts = proposals(score, site, mix, len(_CLEARANCES))
    scores = score(np.array(layouts))
    level = (
        one for one, own in zip(layouts, scores, strict=True) if own >= (1 - _BLUR) * max(scores)
    )
    return max(level, key=site.clearances)


def remembering(score: Scorer, met: dict[Nodes, float]) -> Scorer:
    """`score`, which keeps what it gives in `met` and computes nothing twice."""

    def remembered(layouts: Ints) -> Floats:
        keys = list(map(tuple, layouts.tolist()))
        if new := [key for key in keys if key not in met]:
            met.update(zip(new, score(np.array(new)).tolist(), strict=True))
        return np.array([met[key] for key in keys])

    return remembered


def search(score: Scorer, site: Site, mix: Mix) -> list[Nodes]:
    """Every layout of that `mix` that exchanges from several starts have met, best first."""
    met, rng = dict[Nodes, float](), np.random.default_rng(sum(mix))
    starts = [greedy(score, site, mix), uniform(site, mix)]
    for _ in range(_RANDOM_STARTS // sum(mix)):
        own = (np.flatnonzero(site.kinds == kind) for kind in range(len(mix)))
        drawn = [rng.choice(each, n, replace=False) for each, n in zip(own, mix, strict=True)]
        starts.append(site.nearest(np.concatenate(drawn)))
    for start in starts:
        exchange(remembering(score, met), site, start)
    return sorted(met, key=lambda layout: -met[layout])


def greedy(score: Scorer, site: Site, mix: Mix) -> Nodes:
    """Adds the best sensor, one at a time."""
    layout = site.installed
    for kind, count in enumerate(mix):
        while site.mix_of(layout)[kind] < count:
            free = site.free(layout, kind)
            layout = site.fill(layout, free[np.argsort(-score(joined(layout, free)))], mix)
    return layout


def exchange(score: Scorer, site: Site, layout: Nodes) -> Nodes:
    """Moves one sensor at a time to its best place, until no move helps."""
    best, before = score(np.array([layout]))[0], None
    while layout != before:
        before = layout
        for moved in sorted(set(before) - set(site.installed)):
            others = tuple(other for other in layout if other != moved)
            trial, value = best_addition(score, others, site.free(others, site.kinds[moved]))
            if value > best + 1e-9:
                best, layout = value, trial
    return layout


def best_addition(score: Scorer, layout: Nodes, free: Ints) -> tuple[Nodes, float]:
    """`layout` with the best of the `free` candidates, and its score, from coarse to fine."""
    step = max(len(free) // _COARSE, 1)
    coarse = np.union1d(np.arange(0, len(free), step), len(free) - 1)
    middle = coarse[score(joined(layout, free[coarse])).argmax()]
    trials = joined(layout, free[max(middle - step + 1, 0) : middle + step])
    scores = score(trials)
    return tuple(trials[scores.argmax()].tolist()), float(scores.max())


def uniform(site: Site, mix: Mix) -> Nodes:
    """Each kind spread evenly over the deck, or on the first damage entries."""
    wanted = list[int]()
    for kind in np.flatnonzero(mix):
        own = np.flatnonzero(site.kinds == kind)
        on_deck = not np.isnan(site.positions[own[0]])
        wanted.extend(own[uniform_nodes(site.deck, mix[kind])] if on_deck else own[: mix[kind]])
    return site.nearest(wanted)


def effective_independence(shapes: Floats, site: Site, layout: Nodes) -> Nodes:
    """`layout` with its accelerometers placed by Kammer's method, from `shapes[mode, node]`.

    That drops in turn the node that adds least to the shapes' independence. It needs a sensor for
    each mode, so fewer sensors get as many of the lowest modes.
    """
    count = site.mix_of(layout)[0]
    nodes = np.union1d(site.free(site.installed, 0), site.installed).astype(int)
    while len(nodes) > count:
        leverage = np.sum(np.linalg.qr(shapes[:count, nodes].T).Q ** 2, axis=1)
        leverage[np.isin(nodes, site.installed)] = np.inf
        nodes = np.delete(nodes, leverage.argmin())
    return site.nearest([*nodes, *layout[count:]])


def joined(layout: Nodes, additions: Ints) -> Ints:
    """[addition, sensor]: `layout` with each of them."""
    return np.sort(
        np.column_stack([np.tile(np.array(layout, int), (len(additions), 1)), additions])
    )


def _most_clearance(site: Site, mix: Mix) -> float:
    """With which the `mix` still fits, by bisection."""
    low, high = 0.0, float(np.ptp(site.deck))
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if site.with_clearance(middle).fits(mix) else (low, middle)
    return low
