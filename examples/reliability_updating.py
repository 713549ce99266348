"""Task 3 of Thöns's lecture: two damaged components, updated by three kinds of information.

A component is damaged when MD × D exceeds its resistance. The lecture leaves the monitoring
uncertainty open; this takes 3%.
"""

import numpy as np
from detection_curves import inspection, system
from scipy.integrate import quad
from scipy.optimize import brentq

from femvoi.distributions import Lognormal, Normal
from femvoi.records import Estimate
from femvoi.reliability.information import indication, measured
from femvoi.reliability.systems import component, parallel, series
from femvoi.reliability.updating import reliability

# Both resistances follow the one variable U, so they are fully correlated.
variables = {
    "D1": Normal(5.0, 1.0),
    "D2": Normal(7.0, 1.5),
    "MD": Lognormal(1.0, 0.2),
    "U": Normal(0.0, 1.0),
}
damages = [("MD", "D1"), ("MD", "D2")]
monitoring_uncertainty = Normal(1.0, 0.03)


def design(growth, target=1e-2):
    """The resistance that gives the target probability. Its ratio to MD is lognormal."""

    def probability(mean):
        top, bottom = Lognormal(mean, 1.0).log, variables["MD"].log
        ratio = Normal(top.mean - bottom.mean, np.hypot(top.sd, bottom.sd))
        return quad(lambda d: growth.pdf(d) * ratio.cdf(np.log(d)), 0, 20)[0]

    return Lognormal(brentq(lambda mean: probability(mean) - target, 5, 30), 1.0)


resistances = [design(variables["D1"]), design(variables["D2"])]
parts = [
    component(lambda x, resistance=resistance: resistance.from_normal(x["U"]), damage)
    for resistance, damage in zip(resistances, damages, strict=True)
]
# Nothing takes over from a damaged component, so either one damages the system.
either = series(*parts)


def solve(samples=200_000):
    def chance(margin, *given):
        return reliability(margin, variables, given, samples=samples).failure

    found = {f"component {n}": chance(part) for n, part in enumerate(parts, 1)}
    found["both components"] = chance(parallel(*parts))
    found["system"] = chance(either)
    for seen, word in ((True, "finding"), (False, "no finding")):
        for n, (part, damage) in enumerate(zip(parts, damages, strict=True), 1):
            news = indication(inspection.indication, damage, found=seen)
            found[f"component {n}, inspection, {word}"] = chance(part, news)
        news = indication(system.indication, *damages, found=seen)
        for name, margin in (("component 1", parts[0]), ("component 2", parts[1])):
            found[f"{name}, damage detection, {word}"] = chance(margin, news)
        found[f"system, damage detection, {word}"] = chance(either, news)
    for alarm in (0.01, 0.5):
        news = indication(inspection.with_false_alarm(alarm).indication, damages[0], found=False)
        found[f"component 1, no finding at a false alarm of {alarm}"] = chance(parts[0], news)

    def monitored(reading):
        news = measured("MD", reading, monitoring_uncertainty)
        return reliability(either, variables, [news], samples=samples, seed=round(100 * reading))

    low, high = monitored(1.15), monitored(1.25)
    found["system, MD read as 1.15"], found["system, MD read as 1.25"] = low.failure, high.failure
    designed = reliability(either, variables, samples=samples).beta
    found["monitoring shows it safer than designed"] = share_below(designed, low.beta, high.beta)
    return found


def share_below(designed, low, high):
    """The chance of a reading under the one at which β, linear between two, is as designed."""
    slope = (high.value - low.value) / 0.1
    reading = 1.15 + (designed.value - low.value) / slope
    along = (reading - 1.15) / 0.1
    error = np.linalg.norm([designed.se, (1 - along) * low.se, along * high.se]) / abs(slope)
    return Estimate(float(variables["MD"].cdf(reading)), error * variables["MD"].pdf(reading))


def main():
    print("Mean resistances: " + " and ".join(f"{r.mean:.3f} mm" for r in resistances))
    found = solve()
    for name, estimate in found.items():
        print(f"{name:52}{estimate.value:10.3g} ± {estimate.se:.1g}")
    both = found["both components"]
    print(f"The two damage events correlate by {(both.value - 1e-4) / 0.0099:.3f}", end="")
    print(f" ± {both.se / 0.0099:.3f}, through MD and the resistance.")


if __name__ == "__main__":
    main()
