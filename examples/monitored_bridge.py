"""From records to advice: a known scour is simulated, identified, and learned again.

The bridge gets its sensors in year 12, and gives a record every few years from then on.
"""

import tempfile
from pathlib import Path

from femvoi import load_study
from femvoi.files.record import read_record
from femvoi.files.save_record import save_record
from femvoi.study.append import append_record
from femvoi.study.simulate import simulate
from femvoi.study.update import Update, update

TRUE = {"A1": 9.85e-4, "B1": 2.28}
YEARS = (12, 17.5, 23, 27, 30)


def main(folder: Path) -> Update:
    study, history = load_study("scour"), folder / "history.csv"
    for seed, year in enumerate(YEARS):
        # A real bridge's records begin here, as files.
        file = folder / f"year-{year}.h5"
        save_record(simulate(study, [TRUE["A1"] * year ** TRUE["B1"]], seed=seed), file)
        append_record(study, history, read_record(file), year)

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
