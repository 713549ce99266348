import numpy as np
import pytest

from femvoi import load_study
from femvoi.estimation.concentration import concentrations
from femvoi.study.build import model_of


def test_it_equals_that_of_trying_every_year_of_repair_in_every_life():
    changes = {"years": 6, "damage.1.A.mean": 0.1, "costs.repair": [5e3, 1e6]}
    model = model_of(load_study("scour", changes))
    paths = model.prior.proposal.draw((np.arange(4096) + 0.5) / 4096)
    curves, expected = model.risk.curves(paths), []
    for decision in model.decisions:
        worth = (1 + decision.discount_rate) ** -np.arange(7.0)
        losses = [curves[:, :year] @ worth[1 : year + 1] * decision.failure for year in range(7)]
        costs = np.transpose(losses) + decision.repair * worth * (np.arange(7) < 6)
        savings = paths.weights * (costs[:, (paths.weights @ costs).argmin()] - costs.min(axis=1))
        expected.append(np.mean(savings**2) / savings.mean() ** 2)
    assert concentrations(model) == pytest.approx(expected, rel=1e-3)
    assert expected[1] > 2 * expected[0]  # an expensive repair pays in few lives
