"""The ambient level at which a cheap and a good accelerometer stop finding the modes."""

import numpy as np
from threadpoolctl import threadpool_limits

from femvoi import load_study
from femvoi.study.build import model_of

DENSITIES = {"MEMS": 2.5e-4, "force-balance": 1e-6}  # m/s²/√Hz
LEVELS = (1e-2, 3e-3, 1e-3, 5e-4, 3e-4, 1e-4, 1e-5, 3e-6, 1e-6, 3e-7)  # m/s²
COUNTS = (4, 12)
RECORDS = 64
CLOSE = 0.01  # of the true frequency; a pole of the noise may pass for a mode by chance


def modes_found(ambient: float) -> list[np.ndarray]:
    """For each layout, how many monitored modes each record of the intact bridge shows."""
    layouts = [
        {"name": f"{count} {name}", "count": count, "noise_density": density}
        for name, density in DENSITIES.items()
        for count in COUNTS
    ]
    study = load_study("field", {"layouts": layouts, "monitoring.ambient": ambient})
    recorder = model_of(study).recorder
    truth = recorder.tables[0].at(np.zeros((RECORDS, len(study.damage))))
    true = truth.lowest(study.monitoring.modes).frequencies
    return [
        np.sum(np.abs(found.frequencies / true - 1) < CLOSE, axis=1)
        for found in recorder.identify(truth, study.seed, 0)
    ]


def main() -> None:
    heads = [f"{count} {name}" for name in DENSITIES for count in COUNTS]
    print("| Ambient, m/s² |", " | ".join(heads), "|\n|---|" + "---:|" * len(heads))
    for level in LEVELS:
        cells = (f"{n.mean():.2f} ± {n.std(ddof=1) / RECORDS**0.5:.2f}" for n in modes_found(level))
        print(f"| {level:.0e} |".replace("e-0", "e-"), " | ".join(cells), "|")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
