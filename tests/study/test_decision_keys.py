"""Studies whose actions, events or inspections contradict themselves."""

import warnings

import pytest

from femvoi import FemvoiWarning, InputError, load_study

SIZE = {"distribution": "lognormal", "mean": 2.0, "cv": 0.5}
WORKS = {"name": "riprap", "cost": 1e4, "removes": [1]}
LIMIT = {"name": "limit", "cost_a_year": 400, "load": 0.9}
FLOOD = {"rate": 0.03, "observed": True, "sizes": {"D1": SIZE, "D2": SIZE}}
DIVER = {"after_shock": True, "cv": 0.3}
THIRD = {"kind": "scour", "support": 2, "A": 0.01, "B": 1}
BASE = {"updating.method": "weights"}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"actions": [WORKS | {"removes": ["pier 9"]}]}, "actions.1.removes: no damage entry"),
        ({"actions": [WORKS | {"removes": [0]}]}, "actions.1.removes: no damage entry"),
        ({"actions": [WORKS | {"removes": [1, "D1"]}]}, "actions.1.removes: .* twice"),
        ({"actions": [WORKS, WORKS]}, "actions.2.name: two actions"),
        ({"actions": [WORKS | {"name": "repair"}]}, "actions.1.name: .*costs.repair"),
        ({"actions": [{"name": "a", "load": 0.9}]}, "actions.1.cost: is required"),
        ({"actions": [{"name": "a", "cost": 1}]}, "actions.1: .* needs an effect"),
        ({"actions": [LIMIT | {"cost_a_day": 1}]}, "actions.1.cost_a_day: "),
        ({"actions": [LIMIT | {"removes": [1]}]}, "actions.1.removes: is for good"),
        ({"actions": [LIMIT | {"load": -0.1}]}, "actions.1.load: "),
        ({"actions": [LIMIT | {"capacity": float("nan")}]}, "actions.1.capacity: "),
        ({"actions": [WORKS | {"name": str(k)} for k in range(6)]}, "actions: .* 64 ways"),
        ({"events": [FLOOD | {"sizes": {"pier 9": SIZE}}]}, "events.1.sizes: no damage entry"),
        ({"events": [FLOOD | {"sizes": {1: SIZE, "D1": SIZE}}]}, "events.1.sizes: .* twice"),
        ({"events": [FLOOD | {"sizes": {1: -2}}]}, "events.1.sizes.1: .* positive"),
        ({"events": [FLOOD | {"correlation": 1.2}]}, "events.1.correlation: "),
        ({"events": [FLOOD | {"correlation": 0.5, "sizes": {1: SIZE}}]}, "events.1.correlation: "),
        (
            {
                "damage": [THIRD | {"support": k} for k in (1, 2, 3)],
                "events": [FLOOD | {"correlation": -0.6, "sizes": dict.fromkeys((1, 2, 3), SIZE)}],
            },
            "events.1.correlation: .* below -0.5",
        ),
        ({"inspections": [DIVER]}, "inspections.1.after_shock: needs events"),
        ({"events": [FLOOD], "inspections": [DIVER | {"sees": [3]}]}, "inspections.1.sees: no "),
        ({"events": [FLOOD], "inspections": [DIVER | {"sees": []}]}, "inspections.1.sees: "),
        ({"events": [FLOOD], "inspections": [DIVER | {"delay": 400}]}, "inspections.1.delay: "),
        ({"policy.after_event": "at once"}, "policy.after_event: .* needs events"),
        ({"policy.compare": ["fited"]}, "policy.compare"),
        ({"policy.compare": ["fitted", "fitted"]}, "policy.compare: .* twice"),
        ({"damage.1.name": "a", "damage.2.name": "a"}, "damage.2.name: two entries"),
        ({"damage.1.name": "2"}, "damage.1.name: .* another entry"),
    ],
)
def test_the_error_names_the_key(changes, fault):
    with pytest.raises(InputError, match=fault):
        load_study("corrosion", BASE | changes)


def test_a_delay_without_effect_gets_a_warning():
    def load(plan, after_event):
        changes = {"events": [FLOOD], "inspections": [plan | {"delay": 7}]}
        load_study("corrosion", BASE | changes | {"policy.after_event": after_event})

    with pytest.warns(FemvoiWarning, match="inspections.1.delay: no effect.*policy.after_event"):
        load(DIVER, "year's end")
    with pytest.warns(FemvoiWarning, match="inspections.1.delay: no effect.*after_shock"):
        load({"interval": 6, "cv": 0.3}, "at once")
    with warnings.catch_warnings(action="error"):
        load(DIVER, "at once")
