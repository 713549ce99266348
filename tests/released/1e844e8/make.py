"""How the samples and lists of 1e844e8 were made, by that release and never by later code.

git worktree add ../release 1e844e8
PYTHONPATH=../release:. python -P tests/released/1e844e8/make.py

numbers.json holds each figure with its tolerance. A sampled figure is the mean over twelve other
seeds than the sample's, within four standard deviations of a new result's difference from that
mean. Other random streams therefore pass, and no result can widen its own tolerance.
"""

import json
import re
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from tests.released import figures, surface
from tests.released.figures import within
from tests.released.make import remove_reports, require_a_release, write_lists
from tests.released.surface import SECOND, document

RUNS = ("discrepancy", "outages", "inspections", "shocks", "observed-shocks", "renewal")
SEEDS = range(101, 113)
ONE_WORKER = ("--workers", 1)


def over_seeds(sample, repeats, group, relative=0.0, absolute=0.0):
    """The group's figures, with a tolerance of at least `relative` and `absolute`."""
    expected = within(sample[group])
    for name, value in sample[group].items():
        if isinstance(value, float):
            values = [repeat[group][name] for repeat in repeats]
            mean, sd = np.mean(values), np.std(values, ddof=1)
            tolerance = max(4 * sd * np.sqrt(1 + 1 / len(values)), relative * abs(mean), absolute)
            expected[name] = (float(f"{mean:.7g}"), float(f"{tolerance:.2g}"))
    return expected


def run(name, scratch):
    study, folder = SECOND / f"{name}.toml", SECOND / name
    shutil.rmtree(folder, ignore_errors=True)
    result = document("run", study, *ONE_WORKER, "--out", folder)
    remove_reports(folder)
    sample = figures.of_run(result)
    repeats = [figures.of_run(document("run", study, *ONE_WORKER, "--seed", s)) for s in SEEDS]
    # Reading between a table's nodes may add 0.01%.
    expected = {group: over_seeds(sample, repeats, group, 1e-4) for group in ("prior", "vppi")}
    expected |= {group: within(sample[group], 1e-9) for group in ("counts", "quality")}
    for group in sorted({"value", "inspection costs"} & sample.keys()):
        expected[group] = over_seeds(sample, repeats, group, 0, 1e-3 * result["prior"][0]["vppi"])
    errors = {key: np.median([each["errors"][key] for each in repeats]) for key in sample["errors"]}
    expected["errors"] = {key: float(f"{error:.3g}") for key, error in errors.items()}

    more = ("--histories", result["histories"] + 4, "--set", "quick_histories=64")
    copy = shutil.copytree(folder, scratch / name)
    longer = figures.of_run(document("run", study, *ONE_WORKER, "--out", copy, *more))
    # Another processor may round a record's poles otherwise. The samplers have their own tests.
    identified = {key: x for key, x in longer["quality"].items() if "effective" not in key}
    expected["extended"] = within(longer["counts"], 1e-9) | within(identified, 1e-3)
    return expected


def real_outages():
    """What quick lives should give: the release counts outages twice in them, but not in real ones.

    The tolerance is for two results with this one's error.
    """
    real = ("--set", "estimator=importance", "--histories", 2048)
    rows = document("run", SECOND / "outages.toml", *ONE_WORKER, *real)["layouts"]
    return {row["policy"]: (row["voi"], round(4 * 2**0.5 * row["voi_se"])) for row in rows}


def two_entries():
    """This takes long, so the release's own errors stand in for the scatter over seeds."""
    result = document("vppi", SECOND / "two-entries.toml")
    found, (row,) = figures.of_run(result), result["prior"]
    errors = {"prior": row["expected_cost_se"], "vppi": row["vppi_se"]}
    return {key: within(found[key], absolute=round(4 * 2**0.5 * se)) for key, se in errors.items()}


def placement():
    """Another seed would find another short list, so runs of these layouts give the scatter."""
    study, folder = SECOND / "placement.toml", SECOND / "placement"
    shutil.rmtree(folder, ignore_errors=True)
    result = document("place", study, *ONE_WORKER, "--sensors", 2, "--out", folder)
    remove_reports(folder)
    places = {row["layout"]: row["positions"] for row in result["ranking"]}
    layouts = ", ".join(f'{{ name = "{name}", positions = {x} }}' for name, x in places.items())
    same = ("--set", f"layouts=[{layouts}]", "--set", f"quick_histories={3 * 2048}")
    repeats = []
    for seed in SEEDS:
        rows = document("run", study, *ONE_WORKER, *same, "--seed", seed)["layouts"]
        ranking = [
            row | {"gain": row["net_value"]} for row in rows if row["policy"] == "look-ahead"
        ]
        repeats.append(figures.of_placement({"ranking": ranking}))
    sample = figures.of_placement(result)
    return {"counts": within(sample["counts"], 1e-9), "value": over_seeds(sample, repeats, "value")}


def update():
    """Four years of a bridge with D = 0.2 t^1.6, whose frequencies lie 3% low."""
    study, history, inspections = (
        SECOND / name for name in ("update.toml", "history.csv", "inspections.csv")
    )
    random, rows = np.random.default_rng(7), ["date,f1,f2,f3,temperature"]
    for day in range(60, 1461, 100):
        age = day / 365.25
        model = document("model", study, "--damage", 0.2 * age**1.6)["frequencies"][:3]
        temperature = 5 - 10 * np.cos(2 * np.pi * age) + random.normal(0, 4)
        shift = -0.03 - 2e-3 * (temperature - 5) + 4e-3 * max(-temperature, 0)
        cells = [f"{f:.4f}" for f in model * np.exp(shift + random.normal(0, 0.01, 3))]
        if day == 560:
            cells[1] = ""  # a missed mode
        rows.append(f"{date(2020, 1, 1) + timedelta(day)},{','.join(cells)},{temperature:.1f}")
    history.write_text("\n".join(rows) + "\n")
    inspections.write_text("year,D1,cv\n2,0.5,0.3\n3.5,1.7,0.3\n")

    def of(*seed):
        return document("update", study, history, "--inspections", inspections, *seed)

    result = of()
    (SECOND / "update.json").write_text(json.dumps(result, indent=1) + "\n")
    sample = figures.of_update(result)
    repeats = [figures.of_update(of("--seed", seed)) for seed in SEEDS]
    return {
        "counts": within(sample["counts"], 1e-9),
        "posterior": over_seeds(sample, repeats, "posterior", 2e-3),
        "advice": within(sample["advice"]),
    }


def save(numbers):
    """With one figure on a line."""
    text = json.dumps(numbers, indent=1)
    text = re.sub(r"\[\s[^\"]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    (SECOND / "numbers.json").write_text(text + "\n")


if __name__ == "__main__":
    require_a_release()
    with tempfile.TemporaryDirectory() as scratch:
        runs = {name: run(name, Path(scratch)) for name in RUNS}
    others = {"real outages": real_outages(), "two entries": two_entries()}
    save({"runs": runs, **others, "placement": placement(), "update": update()})
    write_lists("1e844e8", surface.documented_names())
