"""The uncertainty of a strain of about 500 µm/m. The inputs are illustrative."""

from femvoi.distributions import Normal, Uniform
from femvoi.inference.measurement import strain_gauge, uncertainty_budget

inputs = {
    "bridge_output": 0.25e-3,
    "gauge_factor": 2.0,
    "gauge_factor_variation": Normal(0.0, 0.007),
    "gauge_factor_model": Normal(0.0, 0.001),
    "gauge_factor_per_kelvin": Normal(1e-4, 1e-5),
    "transverse_sensitivity": Normal(0.002, 0.001),
    "specimen_poisson_ratio": Normal(0.3, 0.01),
    "amplifier_gain": Uniform(0.999, 1.001),
    "amplifier_zero": Uniform(-4e-6, 4e-6),
    "warming": 5.0,
    "apparent_strain_per_kelvin": Normal(0.0, 0.15e-6),
}

if __name__ == "__main__":
    budget = uncertainty_budget(strain_gauge, inputs)
    for name, strain in (("mean", budget.mean), ("standard deviation", budget.sd)):
        print(f"{name:28}{1e6 * strain.value:8.3f} ± {1e6 * strain.se:.1g} µm/m")
    for name, share in budget.shares.items():
        print(f"{name:28}{100 * share.value:8.3g} ± {100 * share.se:.1g} %")
