"""Prints girder.toml: a decision whose probabilities come from reliability models.

A corroded girder is to serve ten more years. Its states are what would happen in them, so that
utilities are certain given the state. The likelihood of an outcome is then the probability of one
limit state given another. All figures are illustrative; costs are in thousands.
"""

from detection_curves import inspection

from femvoi.distributions import Gumbel, Lognormal, Normal, Uniform
from femvoi.reliability.information import failed, survived
from femvoi.reliability.systems import component
from femvoi.reliability.updating import reliability

variables = {
    "MR": Lognormal(1.0, 0.08),  # model uncertainty of the resistance
    "R": Lognormal(2.8, 0.15),  # intact resistance
    "D": Lognormal(5.0, 2.5),  # depth of corrosion, mm
    "MS": Lognormal(1.0, 0.15),  # model uncertainty of the load
    "S": Gumbel(1.0, 0.08),  # largest load of the ten years
    "MU": Normal(1.0, 0.03),  # uncertainty of the monitoring
    "U": Uniform(0.0, 1.0),
}
resistance = ("MR", "R", lambda x: 1 / (1 + 0.07 * x["D"]))
as_it_is = component(resistance, ("MS", "S"))
strengthened = component((1.4, *resistance), ("MS", "S"))
states = {
    "adequate": [survived(as_it_is)],
    "weak": [failed(as_it_is), survived(strengthened)],
    "very weak": [failed(strengthened)],
}
events = {
    "indication": component("U", lambda x: inspection.indication(x["D"])),  # eq. 22
    "breaks": component(resistance, 1.5),  # eq. 27
    "high load": component(1.15, ("MS", "MU")),  # eq. 29, on the reading
}

TEMPLATE = """\
# Printed by girder_likelihoods.py, which explains the model. Costs are in thousands.

[states]
adequate = {adequate:.6f}
weak = {weak:.6f}  # fails within ten years unless strengthened
"very weak" = {very_weak:.6f}  # fails even then
# {prior_errors}

[[actions]]
name = "do nothing"
utility = [0, -35000, -35000]

[[actions]]
name = "strengthen"
utility = [-120, -120, -35120]

[[actions]]
name = "replace"
utility = -400
"""
STRATEGY = """
[[strategies]]
name = "{name}"
cost = {cost}

[[strategies.outcomes]]
name = "{event}"
likelihood = {likelihood}  # {errors}{extra}

[[strategies.outcomes]]
name = "{otherwise}"
likelihood = {complement}
"""


def solve(samples=400_000):
    """The probabilities of the two failures, and each event's likelihood in each state."""
    failures = [reliability(m, variables, samples=samples) for m in (as_it_is, strengthened)]
    likelihoods = {
        name: [reliability(event, variables, s, samples=samples).failure for s in states.values()]
        for name, event in events.items()
    }
    return [result.failure for result in failures], likelihoods


def as_toml(failures, likelihoods):
    def errors(estimates):
        return "standard errors " + ", ".join(f"{estimate.se:.1g}" for estimate in estimates)

    weak, very_weak = (round(failure.value, 6) for failure in failures)
    text = TEMPLATE.format(
        adequate=1 - weak,
        weak=weak - very_weak,
        very_weak=very_weak,
        prior_errors=f"The last two have {errors(failures)}",
    )
    for name, cost, event, otherwise, extra in (
        ("inspection", 5, "indication", "no indication", ""),
        ("proof load", 25, "breaks", "survives", '\ncost = 50\nactions = ["replace"]'),
        ("monitoring", 15, "high load", "usual load", ""),
    ):
        shares = [round(estimate.value, 4) for estimate in likelihoods[event]]
        text += STRATEGY.format(
            name=name,
            cost=cost,
            event=event,
            otherwise=otherwise,
            likelihood=shares,
            complement=[round(1 - share, 4) for share in shares],
            errors=errors(likelihoods[event]),
            extra=extra,
        )
    return text


if __name__ == "__main__":
    print(as_toml(*solve()), end="")
