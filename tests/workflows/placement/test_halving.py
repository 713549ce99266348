"""Successive halving, on values that are made up."""

import numpy as np

from femvoi.estimation.sampled import Sampled
from femvoi.workflows.placement.halving import halve, preferred
from tests.workflows.placement.studies import sampled, site_with


def test_a_tie_goes_to_the_cheapest_and_then_to_the_clearest():
    site = site_with({"costs.monitoring.per_sensor": 1})
    close, by_pier, clear, larger = (48, 50), (48, 97), (48, 148), (30, 60, 148)
    assert site.clearances(by_pier) == [0.125, 6]

    def chosen(*values):
        layouts = zip((close, by_pier, clear, larger), values, strict=True)
        return preferred(site, {k: sampled(value, 1, k) for k, value in layouts})

    assert chosen(101, 101, 100, 102) == clear
    assert chosen(101, 101, 90, 102) == close
    assert chosen(101, 101, 100, 110) == larger


def test_halving_finds_the_best_with_a_share_of_the_lives_and_drops_idle_policies():
    layouts, spent, valued = [(node,) for node in range(10, 74)], [], []

    def noisy(number, left, share, policies):
        spent.append(share * len(left))
        valued.append(policies)
        rng, error, found = np.random.default_rng(number + 1), 0.5 / share**0.5, {}
        for layout in left:
            found[layout] = {
                (plan, p): Sampled.exact(-999.0) for plan in (None, 0) for p in policies
            }
            found[layout][0, "look-ahead"] = sampled(
                rng.normal(-3 * abs(layout[0] - 20), error), error, rng
            )
        return found

    ranked = halve(site_with(), layouts, 2, noisy)
    assert ranked[0] == (20,) and sorted(ranked) == layouts
    assert spent == [4] * 5
    assert valued == [{"threshold", "look-ahead"}, *[{"look-ahead"}] * 4]


def test_layouts_are_ranked_even_if_all_are_kept():
    def exact(number, left, share, policies):
        return {layout: {(None, "threshold"): Sampled.exact(layout[0])} for layout in left}

    assert halve(site_with(), [(10,), (30,), (20,)], 3, exact) == [(30,), (20,), (10,)]
