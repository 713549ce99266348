import numpy as np
import pytest

from benchmarks import bridges
from femvoi import InputError, load_study, update
from femvoi.report.update_figure import update_figure
from femvoi.runs.store.basis import basis_of
from femvoi.workflows.advice.inflation import frost_inflation
from tests.surrogate import beam

FIELD = {"discrepancy": {"bias": 0.02, "scatter": 0.003}, "start": "2020-01-01"}
FLAGS = ["--set=discrepancy={bias=0.02, scatter=0.003}"]


@pytest.fixture(scope="module")
def toml(tmp_path_factory):
    return beam.write_study(tmp_path_factory.mktemp("beam"))


def written(folder, size, first=500, last=1000):
    """Daily rows of a beam whose D is 0.3 a year. f2 is off by `size` on the days between."""
    history = bridges.bridge(0, 900, a_day=1, slope=0).changed(first, size, mode=1)
    history = history.changed(last, 1 / (1 + size) - 1, mode=1)
    values = beam.frequencies(0.3 * history.days[:, None] / 365) * np.exp(history.logs)
    dates = np.datetime64("2020-01-01") + history.days.astype(int)
    rows = (f"{date},{','.join(map(str, row))}" for date, row in zip(dates, values, strict=True))
    (folder / "h.csv").write_text("\n".join(["date,f1,f2,f3", *rows]))
    return folder / "h.csv"


def test_an_alarm_comes_first_and_the_advice_is_to_inspect(cli, toml, tmp_path):
    path, costs = (
        written(tmp_path, -0.03, 860),
        f"--set=costs.repair={list(range(10**5, 10**6, 10**5))}",
    )
    said = cli("update", toml, path, *FLAGS, costs).out
    assert said.startswith("ALARM: f2 fell by") and "from 2022-05-10" in said
    assert "inspect now" in said and "no repair" not in said
    assert len(said.splitlines()) <= 30 and max(map(len, said.splitlines())) <= 80
    found = cli("update", toml, path, *FLAGS, "--json").json
    (alarm,) = found[next(iter(found))]
    assert (alarm["date"], alarm["ongoing"], alarm["modes"]) == ("2022-05-10", True, ["f2"])
    assert alarm["changes"] == pytest.approx({"f1": 0, "f2": -0.03, "f3": 0}, abs=0.008)
    assert all(advice["inspect"] for advice in found["advice"])

    sound = cli("update", toml, written(tmp_path, 0), *FLAGS, "--details").out
    assert "no repair" in sound and "Bias, %" in sound and "alarm" not in sound.lower()
    assert cli("update", toml, path, "--false-alarms", 0).code == 2


@pytest.mark.filterwarnings("ignore:.*cannot explain")
def test_rows_after_an_alarm_do_not_widen_the_scatter(toml, tmp_path):
    study = load_study(toml, FIELD)
    sound, broken = (update(study, written(tmp_path, size, 800)) for size in (0, -0.05))
    assert broken.independent_records == pytest.approx(sound.independent_records, rel=0.25)
    assert not broken.explained
    titles = [text.get_text() for text in update_figure(broken).texts]
    assert titles[0].startswith("ALARM: f2 fell")


@pytest.mark.filterwarnings("ignore:.*cannot explain")
@pytest.mark.parametrize("discrepancy", [FIELD["discrepancy"], {"scatter": 0.003}])
def test_a_declared_change_starts_the_bias_anew(toml, tmp_path, discrepancy):
    path, keys = written(tmp_path, -0.02), FIELD | {"discrepancy": discrepancy}
    misled = update(load_study(toml, keys), path)
    found = update(load_study(toml, keys | {"changes": [{"date": "2021-05-15"}]}), path)
    true, damage, bias = 0.3 * 899 / 365, found.damage["D1"], found.bias["f2"]
    assert misled.alarms and not found.alarms and found.explained
    assert abs(damage.mean - true) < 3 * damage.sd < abs(misled.damage["D1"].mean - true) * 3
    assert abs(bias.mean - np.log(0.98)) < 3 * bias.sd < 0.02
    assert np.abs(np.mean(np.log(found.corrected / found.fitted)[:500], axis=0)).max() < 0.002


def test_the_rows_of_works_that_are_over_are_left_out(toml, tmp_path):
    found = update(load_study(toml, FIELD), written(tmp_path, -0.05, 500, 540))
    (alarm,) = found.alarms
    assert (alarm.date, alarm.ended_date, alarm.ongoing) == ("2021-05-15", "2021-06-24", False)
    assert found.records == 860 and found.explained and not found.advice[0].inspect


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([{"date": "2021-01-01", "repaired": ["pier"]}], r"changes.1.repaired: no.*'pier'.* D1"),
        ([{"date": "2021-01-01", "repaired": [0]}], "changes.1.repaired: no damage entry.*'0'"),
        ([{"date": "2021-01-01", "repaired": ["D1", 1]}], "changes.1.repaired: .* twice"),
        ([{"date": "2021-01-01"}] * 2, "changes.2.date: two changes"),
        ([{"repaired": [1]}], "changes.1.date"),
        ([{"date": "2021-01-01"}], "needs the date of year 0"),
    ],
)
def test_bad_changes_are_refused(toml, tmp_path, changes, words):
    (tmp_path / "h.csv").write_text("year,f1\n1,4.9\n")
    with pytest.raises(InputError, match=words):
        update(load_study(toml, {"changes": changes}), tmp_path / "h.csv")


def test_changes_leave_a_stored_run_valid(toml):
    keys = {"changes": [{"date": "2021-01-01", "repaired": ["D1"]}], "false_alarms": 1}
    assert basis_of(load_study(toml, FIELD | keys)) == basis_of(load_study(toml, FIELD))


def test_rows_in_frost_count_for_less_only_if_they_scatter_more():
    rng, times = np.random.default_rng(0), np.arange(4000) / 2000
    degrees = rng.normal(3, 5, 4000)
    frost = np.maximum(-degrees, 0)
    factors, ones = np.column_stack([frost**0, degrees, frost]), np.ones((4000, 1))
    for rate in (0, 0.5):
        values = (2 * frost + np.hypot(1, rate * frost) * rng.standard_normal(4000))[:, None]
        found = frost_inflation(times, values, ones, factors, degrees)
        assert found == pytest.approx(1 + (rate * frost) ** 2, rel=0.3)
