"""Tasks 1 and 2 of Thöns's lecture: the probability of indication of one damage, and of two.

The lecture prints the signal's standard deviation as 0.5 − 0.1 a, which is not positive from
a = 5 mm. This takes 0.5 − 0.01 a.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from femvoi.distributions import Normal
from femvoi.inference.detection import Detector, JointDetector
from femvoi.report.style import new_figure, save_figure

inspection = Detector(
    location=lambda a: 0.7 + 0.1 * a,
    scale=lambda a: 0.5 - 0.01 * np.minimum(a, 40),  # positive also in the far tails of Task 3
    noise=Normal(1.0, 0.5),
    threshold=1.5,
)
# Task 2 gives the noise a covariance matrix with 0.5 on its diagonal.
channel = replace(inspection, noise=Normal(1.0, 0.5**0.5))
system = JointDetector((channel, channel))


def main():
    print(f"Task 1: false alarm {inspection.false_alarm:.6f}")
    for a in (0, 5, 8, 10):
        print(f"  indication at {a} mm: {inspection.indication(a):.4f}")
    print(f"Task 2: false alarm {system.false_alarm:.4f}")
    for pair in ((0, 0), (5, 0), (5, 7), (10, 10)):
        print(f"  indication at {pair} mm: {system.indication(*pair):.4f}")

    figure, (curve, roc, joint) = new_figure(1, 3, size=(11.0, 3.4))
    sizes, alarms = np.linspace(0, 10, 101), np.linspace(0, 1, 201)
    for threshold in (1.0, 1.5, 2.0):
        found = replace(inspection, threshold=threshold).indication(sizes)
        curve.plot(sizes, found, label=f"threshold {threshold}")
    curve.set(xlabel="damage, mm", ylabel="probability of indication", ylim=(0, 1))
    curve.legend()
    for a in (4, 7, 10):
        roc.plot(alarms, inspection.roc(alarms, a), label=f"{a} mm")
    roc.set(xlabel="probability of false alarm", ylabel="probability of indication")
    roc.legend()
    lines = joint.contour(sizes, sizes, system.indication(sizes, sizes[:, None]))
    joint.clabel(lines)
    joint.set(xlabel="damage 1, mm", ylabel="damage 2, mm", title="Joint indication")
    save_figure(figure, Path("detection_curves.png"))


if __name__ == "__main__":
    main()
