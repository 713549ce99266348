import numpy as np
import pytest
from scipy import special

from femvoi import vppi
from femvoi.deterioration.growth import Paths
from femvoi.report.summary import money
from femvoi.runs.store.basis import basis_of
from femvoi.study.build import model_of
from femvoi.study.load import revise
from femvoi.workflows.sensitivity import sensitivity, tornadoes
from tests.runs.tiny import TINY, tiny


def test_each_parameters_value_is_that_of_nested_quadrature():
    study = tiny()
    normals = np.linspace(-7, 7, 301)
    weights = special.softmax(-(normals**2) / 2)
    grid = np.stack(np.meshgrid(*(p.from_normal(normals) for p in study.priors), indexing="ij"), -1)
    curves = (
        model_of(study)
        .risk.curves(Paths(grid.reshape(-1, 2), np.ones(301**2)))
        .reshape(301, 301, -1)
    )
    discount = 1.02 ** -np.arange(7.0)
    risks = np.pad(1e7 * (curves * discount[1:]).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    for found in sensitivity(study).sensitivity:
        costs = risks + found.repair_cost * np.append(discount[:-1], 0)  # [A, B, option]
        blind = np.einsum("a,b,abo->o", weights, weights, costs).min()
        exact = [blind - weights @ np.average(costs, k, weights).min(axis=1) for k in (1, 0)]
        for known, right, wrong in zip(found.parameters, exact, exact[::-1], strict=True):
            allowed = 4 * known.value_se + 3e-4 * right  # a finer grid moves `right` by 2e-4
            assert abs(known.value - right) < allowed < abs(known.value - wrong)


@pytest.mark.parametrize("policy", [{}, {"after_repair": "new", "hazard_cap": 1e-3}])
def test_each_swing_is_the_vppi_of_the_changed_study(policy):
    study = revise(tiny(), {"costs.repair": 1e4, "policy": policy, "sensitivity.A": [0.8, 1.0]})
    changes = {
        "load": {"load": {"location": 0.9 * 0.297, "scale": 0.9 * 0.0509}},
        "A": {"damage.1.A.mean": 0.08},
        "B": {"damage.1.B.mean": 1.8},
        "failure": {"costs.failure": 5e6},
        "repair": {"costs.repair": 5e3},
        "discount_rate": {"costs.discount_rate": 0.01},
    }
    (found,) = tornadoes(study, model_of(study), vppi(study).prior)
    assert {swing.input for swing in found.swings} == set(changes)
    for swing in found.swings:
        (prior,) = vppi(revise(study, changes[swing.input])).prior
        allowed = 4 * np.hypot(swing.vppi_low_se, prior.vppi_se)
        assert abs(swing.vppi_low - prior.vppi) < allowed
        if swing.input != "discount_rate":  # which six years hardly feel
            assert allowed < abs(swing.vppi_high - prior.vppi)
        if swing.input == "A":
            assert swing.vppi_high == found.vppi  # on the same points


def test_the_command_prints_plots_and_refuses(cli, tmp_path):
    command = ("vppi", TINY, "--set", "costs.repair=1e4", "--set", "sensitivity.load=[0.8, 1.25]")
    found = cli(*command, "--sensitivity", "--json", "--plot", tmp_path / "t.svg").json
    assert found["prior"] == cli(*command, "--json").json["prior"]
    (load,) = (swing for swing in found["sensitivity"][0]["swings"] if swing["input"] == "load")
    assert (load["low"], load["high"]) == (0.8, 1.25)
    assert "× 0.8 to 1.25" in (tmp_path / "t.svg").read_text(encoding="utf-8")
    assert money(load["vppi_low"], load["vppi_low_se"]) in cli(*command, "--sensitivity").out
    assert "without --sensitivity" in cli(*command, "--plot", tmp_path / "t.svg").err
    assert "sensitivity.B" in cli(*command, "--set", "sensitivity.B=[2, 1]").err
    assert basis_of(revise(tiny(), {"sensitivity.B": [1, 2]})) == basis_of(tiny())
