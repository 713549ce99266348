"""Values from a pool of quick lives, against the pool's plain mean."""

from functools import cache

import numpy as np
import pytest

from benchmarks import coverage
from femvoi import load_study
from femvoi.decision.policies import POLICIES
from femvoi.estimation.valuation import Samples, valuation
from femvoi.study.build import model_of


@cache
def model_and_pool(scatter):
    changes = {
        "years": 6,
        "damage.1.A.mean": 0.1,
        "costs.repair": 5e3,
        "gauges": {"sonar": {"reads": "damage", "drift": 0.0, "scatter": scatter}},
        "layouts": [{"gauges": [{"kind": "sonar", "entry": 1}]}],
    }
    model = model_of(load_study("scour", changes))
    return model, coverage.pool_of(model, 4096, 256)


def test_intervals_hold_under_every_policy():
    for _, _, voi, values in coverage.trials(
        *model_and_pool(0.5), 256, 20, np.random.default_rng(0)
    ):
        runs, covered, true, _ = coverage.judged(values, voi, 0)
        assert (runs, covered >= 0.8, voi > 5 * true) == (20, True, True)
        assert coverage.judged(values, voi + 5 * true, 0)[1] < 0.5


@pytest.mark.parametrize(("scatter", "widens"), [(0.5, True), (1e3, False)])
def test_few_points_widen_the_error_only_where_data_change_decisions(scatter, widens):
    model, pool = model_and_pool(scatter)
    sample = coverage.trial_sample(pool, 512, np.random.default_rng(0))
    many, few = (
        valuation(model, [POLICIES["look-ahead"]], Samples(sample, np.array([points])))
        .values[model.strategies[0], 0, "look-ahead"]
        .voi.se
        for points in (np.inf, 2.0)
    )
    assert (few > 1.1 * many + 0.01) == widens
