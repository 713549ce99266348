import numpy as np
from pytest import approx

from femvoi.distributions import Normal, Uniform
from femvoi.inference.measurement import strain_gauge, uncertainty_budget


def test_the_gauge_equation_by_hand():
    strain = strain_gauge(
        bridge_output=1e-3,
        gauge_factor=2.0,
        gauge_factor_variation=0.01,
        gauge_factor_model=0.002,
        gauge_factor_per_kelvin=1e-4,
        transverse_sensitivity=0.02,
        amplifier_gain=1.001,
        amplifier_zero=3e-6,
        warming=10.0,
        apparent_strain=-8e-6,
        apparent_strain_per_kelvin=2e-7,
        model_error=1e-6,
    )
    assert strain == approx(1.001 * 2e-3 / (1.013 - 0.02 * 0.015 / 0.9943) - 2e-6, rel=1e-12)


def test_shares_against_quadrature():
    inputs = {
        "bridge_output": 0.25e-3,
        "gauge_factor": 2.0,
        "gauge_factor_variation": Normal(0, 0.05),
        "amplifier_zero": Uniform(-3e-5, 3e-5),
    }
    budget = uncertainty_budget(strain_gauge, inputs)
    u, weights = np.polynomial.hermite_e.hermegauss(20)
    strains, weights = 5e-4 / (1 + 0.05 * u), weights / weights.sum()
    mean = weights @ strains
    parts = np.array([weights @ (strains - mean) ** 2, 3e-5**2 / 3])
    assert list(budget.shares) == ["gauge_factor_variation", "amplifier_zero"]
    found = [budget.mean, budget.sd, *budget.shares.values()]
    for estimate, exact in zip(
        found, [mean, parts.sum() ** 0.5, *parts / parts.sum()], strict=True
    ):
        assert abs(estimate.value - exact) < 4 * estimate.se
    # The first-order budget misses the curvature of 1 / k.
    assert abs(budget.sd.value - np.hypot(5e-4 * 0.05, parts[1] ** 0.5)) > 4 * budget.sd.se
