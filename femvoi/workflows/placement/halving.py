"""Choosing among many layouts by their net value in quick lives, by successive halving.

Each round gives the layouts that are left twice as many new lives as the last, and drops the worse
half. So every round costs the same, and the lives go where the choice is close.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np

from femvoi.estimation.sampled import Sampled
from femvoi.study.schema import Study
from femvoi.workflows.placement.site import Nodes, Site

_MOST_HALVINGS = 3
_LIVES_TO_HALVE = 1024  # the study's quick lives for one halving; each further one needs twice
_FIRST_SHARE = 1 / 16  # of the study's quick lives, for the first round

# A layout's net values, by the index of the optional plan of inspections and the policy's name.
Nets = Mapping[tuple[int | None, str], Sampled]
# From a round's number, its layouts, its share of the study's quick lives and its policies.
Round = Callable[[int, Sequence[Nodes], float, Collection[str]], Mapping[Nodes, Nets]]


def entrants(study: Study) -> int:
    """How many layouts the study's lives can narrow down to its short list."""
    halvings = (study.quick_histories // _LIVES_TO_HALVE).bit_length()
    return study.placement.shortlist << min(halvings, _MOST_HALVINGS)


def schedule(layouts: int, kept: int) -> Iterator[tuple[int, float, int]]:
    """For each round: its layouts, its share of the lives, and how many layouts it keeps.

    Several layouts get at least one round, which ranks them.
    """
    share = _FIRST_SHARE
    while layouts > (1 if share == _FIRST_SHARE else kept):
        yield layouts, share, (layouts := min(layouts, max(kept, -(-layouts // 2))))
        share *= 2


def halve(site: Site, layouts: Sequence[Nodes], kept: int, value: Round) -> list[Nodes]:
    """All the `layouts`, ranked: the preferred one, the rest of those `kept`, and then the others.

    A policy that is best for none of the layouts that are left is not valued again.
    """
    ranked, policies = list(layouts), set(site.study.policies)
    rounds, shares = list[Mapping[Nodes, Nets]](), list[float]()
    for number, (count, share, left) in enumerate(schedule(len(layouts), kept)):
        rounds.append(value(number, ranked[:count], share, policies))
        shares.append(share)
        nets = {k: _pooled([one[k] for one in rounds], shares) for k in ranked[:count]}
        best = {layout: best_of(own) for layout, own in nets.items()}
        first = preferred(site, best)
        ranked[:count] = sorted(best, key=lambda layout: (layout != first, -best[layout].value))
        policies = {p for k in ranked[:left] for (_, p), net in nets[k].items() if net is best[k]}
    return ranked


def best_of(nets: Nets) -> Sampled:
    return max(nets.values(), key=lambda net: net.value)


def preferred(site: Site, nets: Mapping[Nodes, Sampled]) -> Nodes:
    """Of the layouts that no other beats: the cheapest, and then the simplest to install."""

    def trouble(layout: Nodes) -> tuple[float, int, list[float], float]:
        closeness = [-clearance for clearance in site.clearances(layout)]
        return site.cost(layout), len(layout), closeness, -nets[layout].value

    unbeaten = (k for k, net in nets.items() if not any(n.beats(net) for n in nets.values()))
    return min(unbeaten, key=trouble)


def _pooled(rounds: Sequence[Nets], shares: Sequence[float]) -> Nets:
    """Over the lives of all `rounds`, for the plans and policies of the last."""
    return {
        case: Sampled(
            float(np.average([nets[case].value for nets in rounds], weights=shares)),
            np.average([nets[case].deviations for nets in rounds], axis=0, weights=shares),
            last.unseen * shares[-1] / sum(shares),
        )
        for case, last in rounds[-1].items()
    }
