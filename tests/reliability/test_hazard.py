import numpy as np
import pytest
from scipy import stats

from femvoi import load_study
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import hazard
from femvoi.study.build import model_of


@pytest.mark.parametrize(
    ("preset", "parameters"),
    [
        ("scour", [[9.85e-4, 2.28], [1e-5, 1.0], [3e-3, 2.9]]),
        ("corrosion", [[0.65, 0.55, 0.42, 0.48], [1.5, 0.7, 0.1, 0.3]]),
    ],
)
def test_curves_equal_equations_11_and_12(preset, parameters):
    model, paths = (
        model_of(load_study(preset)),
        Paths(np.array(parameters), np.ones(len(parameters))),
    )
    capacity = model.risk.capacities[0].at(model.deterioration.damage_of(paths, model.times))
    yearly = stats.gumbel_r(0.297, 0.0509).sf(capacity)
    accumulated = -np.expm1(np.cumsum(np.log1p(-yearly), axis=1))
    curves = model.risk.curves(paths)
    assert curves.cumsum(axis=1) == pytest.approx(accumulated, rel=1e-3)
    assert hazard(curves)[:, :35] == pytest.approx(yearly[:, :35], rel=1e-3)
    assert model.risk.rates(paths)[:, 0] == pytest.approx(yearly, rel=1e-3)


def test_the_intact_bridge_fails_once_in_a_million_years():
    curve = model_of(load_study("scour")).risk.curves(Paths(np.array([[0.0, 2.0]]), np.ones(1)))[
        :, :3
    ]
    assert curve[0] == pytest.approx(np.exp(-(1 - 0.297) / 0.0509), rel=1e-5)


def test_hazard_is_one_once_failure_is_certain():
    assert hazard(np.array([0.5, 0.25, 0.25, 0.0])).tolist() == [0.5, 0.5, 1, 1]
