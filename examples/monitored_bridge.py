"""From records to advice: a known scour is simulated, identified, and learned again.

The bridge gets its sensors in year 12, and gives a record every few years from then on.
"""

import tempfile
from pathlib import Path

from femvoi import append_record, load_study, simulate, update

TRUE = {"A1": 9.85e-4, "B1": 2.28}
YEARS = (12, 17.5, 23, 27, 30)


def main(folder: Path):
    study, history = load_study("scour"), folder / "history.csv"
    for seed, year in enumerate(YEARS):
        # A real bridge's record would come from `femvoi.read_record`.
        record = simulate(study, [TRUE["A1"] * year ** TRUE["B1"]], seed=seed)
        append_record(study, history, record, year)

    found = update(study, history)
    print(history.read_text())
    for name, belief in found.parameters.items():
        print(f"{name}: true {TRUE[name]:.3g}, learned {belief.mean:.3g} with sd {belief.sd:.2g}")
    for advice in found.advice:
        print(f"Repair cost {advice.repair_cost:,.0f}, {advice.policy}: year {advice.repair_year}")
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
