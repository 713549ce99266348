"""What each release stored still opens and gives its numbers. Each make.py says how it was made.

Every tolerance is fixed, here or in a numbers.json. None comes from the stated error of the
result under test, which would widen when the code breaks.
"""

import hashlib
import json
import math
import shutil
from functools import cache

import numpy as np
import pytest

import femvoi
from femvoi.study.model import capacity_of
from tests.independent.bridge import SCOUR, costs, failure_curve
from tests.released import figures
from tests.released.figures import differences, within
from tests.released.surface import HERE, SECOND, STUDY, document

FIRST_NUMBERS = json.loads((HERE / "numbers.json").read_text())
NUMBERS = json.loads((SECOND / "numbers.json").read_text())
# A run that another version began goes on with a warning.
pytestmark = pytest.mark.filterwarnings("ignore::femvoi.FemvoiWarning")


def of_first_release(result):
    """The figures of e76153b with their tolerances, in the form of the later numbers.json.

    Reading between a table's nodes may add 0.01%. Later estimators weigh the same lives otherwise,
    so a VoI gets four of the errors that this release recorded.
    """
    found = figures.of_run(result)
    expected = {group: within(found[group], 1e-9) for group in ("counts", "quality")}
    expected |= {group: within(found[group], 1e-4) for group in ("prior", "vppi")}
    expected["value"] = {}
    for row in result.get("layouts", ()):
        values = figures.of_run({"prior": [], "layouts": [row]})["value"]
        expected["value"] |= within(values, absolute=4 * row["voi_se"])
    return expected


def first_run():
    longer = of_first_release(FIRST_NUMBERS["extended"])
    extended = longer["counts"] | longer["prior"] | longer["vppi"] | longer["value"]
    return of_first_release(FIRST_NUMBERS["run"]) | {"extended": extended}


EXPECTED = {"e76153b": first_run(), **NUMBERS["runs"]}
SLOW = ("shocks", "observed-shocks", "renewal", "outages")


def runs(names=EXPECTED):
    marked = [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in names]
    return pytest.mark.parametrize("name", marked)


def study_and_folder(name):
    return (STUDY, HERE / "run") if name == "e76153b" else (SECOND / f"{name}.toml", SECOND / name)


def stored_files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.h5")}


def all_of(groups):
    return {name: value for group in groups.values() for name, value in group.items()}


def assert_same(found, expected, *groups):
    for group in groups:
        assert not differences(found[group], expected[group]), group


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The JSON of `report` on a copy of a sample, computed once."""

    @cache
    def of(name, *flags):
        copy = shutil.copytree(study_and_folder(name)[1], tmp_path_factory.mktemp(name) / "run")
        return document("report", copy, *flags)

    return of


@pytest.mark.parametrize("name", EXPECTED)
def test_a_run_is_complete_and_undamaged(name, cli, tmp_path):
    run = shutil.copytree(study_and_folder(name)[1], tmp_path / "run")
    status, (lives, _) = (
        cli("status", run, "--json").json,
        EXPECTED[name]["counts"]["run: histories"],
    )
    assert (status["done"], status["complete"], status["damaged"]) == (lives, True, [])


@runs()
def test_a_run_keeps_its_bounds_and_its_stored_lives(name, report):
    assert_same(figures.of_run(report(name)), EXPECTED[name], "counts", "quality", "prior", "vppi")


@runs([name for name in EXPECTED if name != "outages"])
def test_a_run_keeps_its_value(name, report):
    # This sample's tolerance is less than three errors of a result of its own size.
    more = ("--set", "quick_histories=8192") * (name == "observed-shocks")
    assert_same(figures.of_run(report(name, *more)), EXPECTED[name], "value")


@pytest.mark.slow
def test_the_value_with_sensor_outages_is_that_of_full_lives(report):
    """The release counted outages twice in quick lives, but not in full ones.

    The tolerance is for an error of about 200, which takes more quick lives than the sample has.
    """
    rows = report("outages", "--set", "quick_histories=65536")["layouts"]
    assert not differences({row["policy"]: row["voi"] for row in rows}, NUMBERS["real outages"])
    released = EXPECTED["outages"]["value"]["layout one, 20000, threshold: voi"][0]
    assert differences({"threshold": released}, {"threshold": NUMBERS["real outages"]["threshold"]})


def paid_for_life(expected, plan, cost):
    """The released figures, with the planned inspections of one `plan` at their whole `cost`."""

    def rise(strategy):
        before, _ = expected.get(f"{strategy}: inspection_cost", (0, 0))
        return cost - before if f" and {plan}," in strategy else 0

    corrected = {}
    for name, (value, tolerance) in expected.items():
        strategy, key = name.split(": ")
        policy = strategy.rpartition(" ")[2]
        # The best strategy without sensors is the one that gains nothing.
        (best,) = (
            n[:-6] for n, (x, _) in expected.items() if n.endswith(f"{policy}: gain") and not x
        )
        changes = {"inspection_cost": rise(strategy), "information_cost": rise(strategy)}
        change = (changes | {"net_value": -rise(strategy)}).get(key, rise(best) - rise(strategy))
        corrected[name] = (None if value is None else value + change, tolerance)
    return corrected


# The present value of visits at 200 each: in years 3 and 6, and after each year with a shock.
PLANNED = {
    "inspections": ("interval", 200 * (1.02**-3 + 1.02**-6)),
    "observed-shocks": ("after a shock", -200 * math.expm1(-0.15) * (1 - 1.02**-5) / 0.02),
}


@runs(PLANNED)
def test_the_costs_and_gains_with_inspections(name, report):
    """The release stopped paying for planned inspections at a repair, but not for sensors."""
    expected = paid_for_life(EXPECTED[name]["inspection costs"], *PLANNED[name])
    assert not differences(figures.of_run(report(name))["inspection costs"], expected)


@runs(NUMBERS["runs"])
def test_the_stated_errors(name, report):
    """Within a factor of three of the release's median, as an error from few groups scatters."""
    found = figures.of_run(report(name))["errors"]
    for key, error in EXPECTED[name]["errors"].items():
        assert error / 3 - 0.01 <= found[key] <= 3 * error + 0.01, key


def foreseen(study, lives=2**19):
    """The value of knowing each life's damage in advance, by plain simulation, and its error."""
    random, damage = np.random.default_rng(0), []
    for entry in study.damage:
        a, b = (
            prior.build().from_normal(random.normal(size=(lives, 1)))
            for prior in (entry.A, entry.B)
        )
        counts, size = random.poisson(entry.shocks.rate, (lives, 6)), entry.shocks.size.build()
        jumps = np.zeros(counts.shape)
        for earlier in range(counts.max()):
            struck = counts > earlier
            jumps[struck] += size.from_normal(random.normal(size=struck.sum()))
        damage.append(a * np.arange(1, 7) ** b + jumps.cumsum(axis=1))
    chances = study.load.build().sf(capacity_of(study).at(np.stack(damage, axis=-1)))
    each = costs(SCOUR, failure_curve(chances), 5e4)
    saved = each[:, each.mean(axis=0).argmin()] - each.min(axis=1)
    return saved.mean(), saved.std() / lives**0.5


@pytest.mark.slow
def test_the_bounds_with_shocks_on_two_entries(cli):
    """The VPPI is now that of foreseeing the shocks, which exceeds the release's."""
    found = figures.of_run(result := cli("vppi", SECOND / "two-entries.toml", "--json").json)
    assert_same(found, NUMBERS["two entries"], "prior")
    assert result["prior"][0]["knowledge"] == "foresight of events"
    vppi, error = foreseen(femvoi.load_study(SECOND / "two-entries.toml"))
    assert result["prior"][0]["vppi"] == pytest.approx(vppi, abs=4 * error)
    ((released, tolerance),) = NUMBERS["two entries"]["vppi"].values()
    assert vppi - 4 * error > released + tolerance


def test_the_released_rows_keep_their_places(report):
    """Rows of any further policy follow them."""
    result = report("inspections")
    assert [row["policy"] for row in result["layouts"][:2]] == ["threshold", "look-ahead"]
    policies = [row["policy"] for row in result["strategies"][:12]]
    assert policies == 6 * ["threshold"] + 6 * ["look-ahead"]


@runs()
@pytest.mark.slow
def test_a_run_extends_and_leaves_its_files_alone(name, cli, tmp_path):
    study, folder = study_and_folder(name)
    run, expected = shutil.copytree(folder, tmp_path / "run"), EXPECTED[name]["extended"]
    before = stored_files(run)
    more = ("--histories", expected["run: histories"][0], "--set", "quick_histories=64")
    longer = cli("run", study, "--out", run, *more, "--workers", 1, "--json").json
    assert not differences(all_of(figures.of_run(longer)), expected)
    assert before.items() < stored_files(run).items()


def test_the_tolerances_tell_other_studies_apart(cli, report):
    costlier = cli("vppi", STUDY, "--set", "costs.failure=1.001e7", "--json").json
    assert differences(figures.of_run(costlier)["vppi"], EXPECTED["e76153b"]["vppi"])
    found = figures.of_run(report("inspections"))["value"]
    alone, with_alarm = (f"two and {plan}, 20000, look-ahead: voi" for plan in (None, "alarm"))
    unheeded = differences(found | {with_alarm: found[alone]}, EXPECTED["inspections"]["value"])
    assert with_alarm in unheeded


def test_a_placement_resumes(cli, tmp_path):
    folder = shutil.copytree(SECOND / "placement", tmp_path / "placement")
    before = stored_files(folder)
    study = SECOND / "placement.toml"
    flags = ("--sensors", 2, "--set", "placement.policy=look-ahead")  # the release's default
    result = cli("place", study, *flags, "--out", folder, "--workers", 1, "--json").json
    assert_same(figures.of_placement(result), NUMBERS["placement"], "counts", "value")
    assert before.items() <= stored_files(folder).items()
    assert [path.name for path in folder.glob("fresh-*")] == ["fresh-2"]
    assert len(list(folder.glob("rounds/*"))) == 1  # of one more sensor: the search is not repeated


def test_an_update_gives_the_same_posterior_and_advice(cli):
    data = (SECOND / "history.csv", "--inspections", SECOND / "inspections.csv")
    found = figures.of_update(cli("update", SECOND / "update.toml", *data, "--json").json)
    assert_same(found, NUMBERS["update"], "counts", "posterior")
    assert_same(found, NUMBERS["update"], "advice")


def assert_same_model(new, old, tolerance):
    for key in ("frequencies", "capacity"):
        assert new[key] == pytest.approx(old[key], rel=tolerance)


def test_the_study_gives_the_same_model_and_value(cli):
    model = cli("model", STUDY, "--damage", 1, "--json").json
    assert_same_model(model, FIRST_NUMBERS["model"], 1e-6)
    found = figures.of_run(cli("run", STUDY, "--workers", 1, "--json").json)
    assert_same(found, EXPECTED["e76153b"], "counts", "prior", "vppi", "value")


def test_the_table_gives_the_same_model_and_bounds(cli):
    study = HERE / "tabled.toml"
    model = cli("model", study, "--damage", 1.234, "--json").json
    assert_same_model(model, FIRST_NUMBERS["table"], 1e-9)
    found = figures.of_run(cli("vppi", study, "--json").json)
    assert_same(found, of_first_release(FIRST_NUMBERS["table's bounds"]), "prior", "vppi")


def test_the_record_holds_the_same_signals_and_modes():
    record, old = femvoi.read_record(HERE / "record.h5"), FIRST_NUMBERS["record"]
    assert (record.sampling_rate, list(record.channels)) == (old["sampling_rate"], old["channels"])
    assert list(record.signals.shape) == old["shape"]
    assert hashlib.sha256(record.signals.astype("<f8").tobytes()).hexdigest() == old["sha256"]
    found = [mode.frequency for mode in femvoi.identify(record).modes]
    assert found[:3] == pytest.approx(old["frequencies"][:3], rel=0.005)
