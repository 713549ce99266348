"""How much scour one record of the two-span bridge reveals, at a false alarm of 5%."""

from pathlib import Path

import numpy as np

import femvoi
from femvoi.report.style import new_figure, save_figure


def main(damages=(0.0, 0.005, 0.01, 0.02), records=200):
    (curve,) = femvoi.detection_curves(femvoi.load_study("scour"), damages, records)
    for damage, found in zip(damages, curve.indication, strict=True):
        print(f"D = {damage:<6g} indication {found.value:.3f} ± {found.se:.3f}")

    figure, (left, right) = new_figure(1, 2, size=(8.0, 3.4), sharey=True)
    values, errors = np.transpose([(found.value, found.se) for found in curve.indication])
    left.errorbar(damages, values, errors, marker="o", capsize=3)
    left.set(xlabel="scour damage D", ylabel="probability of indication")
    thresholds = np.r_[-np.inf, np.sort(curve.noise), np.inf][:, None]
    for damage, signal in zip(damages, curve.signals, strict=True):
        alarms, found = ((x > thresholds).mean(axis=1) for x in (curve.noise, signal))
        right.plot(alarms, found, label=f"D = {damage:g}")
    right.set(xlabel="probability of false alarm")
    right.legend()
    save_figure(figure, Path("bridge_detection.png"))
    return curve


if __name__ == "__main__":
    main()
