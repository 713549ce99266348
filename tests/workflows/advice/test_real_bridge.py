from datetime import date

import numpy as np
import pytest

from benchmarks import other_bridge
from femvoi import FemvoiWarning, InputError, append_record, load_study, model, simulate, update
from femvoi.files.tables.modal_history import read_modal_history
from femvoi.records import Record
from tests.surrogate import beam

FIELD = {
    "discrepancy": {"bias": 0.03, "scatter": 0.002, "correlation": 0.8},
    "monitoring.duration": 80,
}


def write(path, header, *columns):
    rows = zip(*(np.asarray(column).astype(str) for column in columns), strict=True)
    path.write_text("\n".join([header, *map(",".join, rows)]).replace("nan", ""))
    return path


def plans(found):
    return [advice.repair_year for advice in found.advice]


@pytest.fixture(scope="module")
def toml(tmp_path_factory):
    return beam.write_study(tmp_path_factory.mktemp("beam"))


@pytest.mark.slow
def test_a_bridge_from_another_program_is_left_alone_if_sound_and_caught_if_not(tmp_path):
    study = load_study("field", other_bridge.STUDY)
    sound, corroding = (
        update(study, other_bridge.write_history(tmp_path / "h.csv", rate)) for rate in (0, 1.2)
    )
    assert sound.explained and plans(sound) == [None] * 3
    assert corroding.explained and all(advice.due for advice in corroding.advice)
    for name in ("D1", "D2"):
        assert abs(corroding.damage[name].mean - 1.2 * 15**0.5) < 2 * corroding.damage[name].sd
    assert sound.hazard[15] < sound.prior_hazard[15] / 3 < corroding.hazard[15] / 9
    slopes = np.log(other_bridge.frequencies(27e9 * 0.9985, 0) / other_bridge.frequencies(27e9, 0))
    assert [slope.mean for slope in sound.slope.values()] == pytest.approx(slopes, rel=0.2)


def test_an_offset_warns_whatever_the_error_and_changes_nothing_once_allowed_for(toml, tmp_path):
    years = np.arange(1.0, 6)
    true = beam.frequencies(0.15 * years[:, None])
    true *= 1 + 0.001 * np.random.default_rng(0).standard_normal(true.shape)
    level, low = (
        write(tmp_path / f"{scale}.csv", "year,f1,f2,f3", years, *(scale * true.T))
        for scale in (1, 0.97)
    )
    with pytest.warns(FemvoiWarning, match=r"first row on.*f3 by -2\.\d%.*\[discrepancy\]"):
        misled = update(load_study(toml, {"updating.error": 0.04}), low)
    study = load_study(toml, FIELD)
    usual, found = update(study, level), update(study, low)
    assert plans(found) == plans(usual)
    assert abs(found.damage["D1"].mean - usual.damage["D1"].mean) < 0.1 * usual.damage["D1"].sd
    assert misled.damage["D1"].mean > usual.damage["D1"].mean + 3 * usual.damage["D1"].sd
    assert list(found.bias) == ["f1", "f2", "f3"]
    for bias in found.bias.values():
        assert abs(bias.mean - np.log(0.97)) < 3 * bias.sd < abs(bias.mean)


def test_seasons_are_no_damage_even_if_the_study_has_no_weather(cli, toml, tmp_path):
    days = np.arange(550)  # from one winter to the second summer after it
    degrees = 10 - 12 * np.cos(2 * np.pi * days / 365)
    true = beam.frequencies(0.2 * days[:, None] / 365) * np.exp(-0.0017 * (degrees[:, None] - 10))
    columns = np.datetime64("2024-01-15") + days, *true.T, degrees
    path = write(tmp_path / "h.csv", "date,f1,f2,f3,temperature", *columns)
    said = cli("update", toml, path, "--now", "2026-01-15", "--json")
    found = said.json
    assert "no [temperature]" in said.err and "offset" not in said.err
    assert (found["start"], found["now"], found["explained"]) == ("2024-01-15", 2, True)
    assert abs(found["damage"]["D1"]["mean"] - 0.4) < 2 * found["damage"]["D1"]["sd"] < 0.1
    assert found["slope"]["f2"]["mean"] == pytest.approx(-0.0017, rel=0.02)
    blind = cli("update", toml, path, "--set=updating.likelihood=independent", "--json")
    assert "temperatures are left out" in blind.err and not blind.json["explained"]


def test_false_poles_are_left_out_but_neither_frost_nor_a_lasting_drop(toml, tmp_path):
    weather = {"mean": 9, "swing": 10, "sd": 4, "frost": {"mean": 4e-3, "sd": 3e-3}}
    study, rng = load_study(toml, FIELD | {"temperature": weather}), np.random.default_rng(0)
    years = np.arange(1, 731) / 365
    degrees = 9 - 10 * np.cos(2 * np.pi * years) + 4 * rng.standard_normal(730)
    logs = 0.002 * rng.standard_normal((730, 1)) + 8e-3 * np.maximum(-degrees, 0)[:, None]
    true = beam.frequencies(0.3 * years[:, None]) * np.exp(logs)

    def updated(values):
        path = write(tmp_path / "h.csv", "year,f1,f2,f3,temperature", years, *values.T, degrees)
        return update(study, path)

    clean, wrong, dropped = updated(true), true.copy(), true.copy()
    wrong[[100, 101, 102, 400], 0], wrong[-3, 1] = true[0, 1], 9.5
    with pytest.warns(FemvoiWarning, match="5 of 2,190 frequencies. The last is f2 = 9.5 Hz"):
        found = updated(wrong)
    assert found.explained and np.isfinite(clean.history.frequencies).all()
    assert abs(found.damage["D1"].mean - clean.damage["D1"].mean) < 0.1 * clean.damage["D1"].sd
    dropped[-2:] *= 0.8
    with pytest.warns(FemvoiWarning, match="cannot explain"):
        assert np.isfinite(updated(dropped).history.frequencies).all()


def test_a_wrong_value_is_blamed_on_its_own_mode(toml, tmp_path):
    years = np.arange(1.0, 6)
    values = beam.frequencies(0.3 * years[:, None])
    values[2, 0] *= 1.1
    path = write(tmp_path / "h.csv", "year,f1,f2,f3", years, *values.T)
    with pytest.warns(FemvoiWarning, match=r"f1 in year 3 is \d+ standard deviations too high"):
        update(load_study(toml, FIELD | {"discrepancy.scatter": 0.01}), path)


@pytest.mark.filterwarnings("ignore:.*mode 1 is a sway along")
def test_columns_that_skip_a_sway_are_told(tmp_path):
    changes = {"structure.support_stiffness": [5e5, 1e7], "structure.mesh": [50, 2], "years": 5}
    study = load_study("scour", changes | {"monitoring": {"modes": 3, "sampling_rate": 50}})
    _, *bending = model(study).frequencies
    path = write(tmp_path / "h.csv", "year,f1,f2", [3], *np.c_[bending] * 0.98)
    with pytest.warns(FemvoiWarning, match="mode 1 is a sway.*one off: rename f1, f2 to f2, f3"):
        assert not update(study, path).explained


def test_inspections_of_an_old_bridge_give_the_closed_form(cli, toml, tmp_path):
    """ln D is linear in ln A and B, which are normal."""
    dates, seen, cvs = ["2015-06-01", "2022-06-01"], [0.9, 3.1], [0.5, 0.2]
    path = write(tmp_path / "i.csv", "date,D1,cv", dates, seen, [np.nan, 0.2])
    changes = ["age=8", "start=2020-06-01", "inspections=[{interval=2, cv=0.5}]"]
    flags = [f"--set={change}" for change in changes]
    found = cli("update", toml, "--inspections", path, *flags, "--json").json
    prior = np.diag([np.log1p(0.25), 0.01])
    mean, design = np.array([np.log(0.3) - prior[0, 0] / 2, 1]), np.log([[np.e, 3], [np.e, 10]])
    gain = (
        prior
        @ design.T
        @ np.linalg.inv(design @ prior @ design.T + np.diag(np.log1p(np.square(cvs))))
    )
    mean, covariance = mean + gain @ (np.log(seen) - design @ mean), prior - gain @ design @ prior
    damage = np.exp(design[1] @ mean + design[1] @ covariance @ design[1] / 2)
    assert (found["inspections"], found["records"], found["now"]) == (2, 0, 2)
    assert abs(found["damage"]["D1"]["mean"] - damage) < 4 * found["damage"]["D1"]["mean_se"] < 0.01
    assert found["parameters"]["B1"]["sd"] == pytest.approx(covariance[1, 1] ** 0.5, rel=0.01)


def test_an_inspection_that_denies_the_modes_is_told(toml, tmp_path):
    history = write(
        tmp_path / "h.csv", "year,f1,f2,f3", [3], *beam.frequencies(np.array([[0.9]])).T
    )
    path = write(tmp_path / "i.csv", "year,D1,cv", [3], [9.0], [0.3])
    with pytest.warns(FemvoiWarning, match="inspection of year 3 found D1 = 9"):
        update(load_study(toml, {"updating.error": 0.002}), history, inspections=path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,D1\n2,0.5\n", "line 2: the cv is missing"),
        ("year,D1,cv\n2,0,0.2\n", "give as floor"),
        ("year,D1,cv\n2,-1,0.2\n", "line 2, column 'D1': -1 is not between"),
        ("year,D1,cv (%)\n2,1,20\n", "cv is in %"),
        ("year,D2,cv\n2,1,0.2\n", "the study's damage is D1"),
        ("year,depth\n2,1\n", "needs the columns year,D1"),
        ("year,D1,cv\n2,1,0.2\n2,1,0.2\n", "count twice"),
        ("year,D1,cv\n9,1,0.2\n", "year 9 is not in the study's"),
        ("date,D1,cv\n2020-01-31,1,0.2\n", "the date of year 0"),
    ],
)
def test_bad_inspections_are_refused(toml, tmp_path, text, words):
    (tmp_path / "i.csv").write_text(text)
    history = write(tmp_path / "h.csv", "year,f1", [1], [4.9])
    with pytest.raises(InputError, match=words):
        update(load_study(toml), history, inspections=tmp_path / "i.csv")


def test_a_flood_late_in_a_year_is_seen_in_full(toml, tmp_path):
    shocks = {"rate": 0.05, "size": {"distribution": "lognormal", "mean": 3.0, "cv": 0.3}}
    study = load_study(toml, {"damage.1.shocks": shocks, "updating.method": "weights"})
    years = np.arange(1, 3 * 52 + 1) / 52
    damage = 0.3 * years + 2.5 * (years > 2.8)
    path = write(tmp_path / "h.csv", "year,f1,f2,f3", years, *beam.frequencies(damage[:, None]).T)
    with pytest.warns(FemvoiWarning, match="last 14 days"):
        found = update(study, path)
    now, rate = found.damage["D1"], found.parameters["A1"]
    assert found.explained and abs(now.mean - damage[-1]) < now.sd < 0.5
    assert now.mean_se < 0.1 * now.sd and abs(rate.mean - 0.3) < rate.sd


@pytest.mark.parametrize("scale", [0.94, 1.06])
def test_append_pairs_modes_that_are_all_off_into_a_dated_history(toml, tmp_path, scale):
    study = load_study(toml, {"monitoring.duration": 80})
    true, path = simulate(study, [0.0]), tmp_path / "h.csv"
    record = Record(true.signals, scale * true.sampling_rate, true.channels)
    path.write_text("Datum;f1;f2;f3;Temperatur\n15.01.2024;4,7;18,8;42,3;-2,5\n")
    append_record(study, path, record, date(2025, 1, 15), temperature=3.5)
    found = read_modal_history(path)
    assert found.frequencies[1] == pytest.approx(scale * np.array([5, 20, 45]), rel=0.01)
    assert (found.years[1], found.temperatures[1]) == (1, 3.5)
    assert path.read_text().splitlines()[2].startswith("15.01.2025;")
    for day, words in ((date(2025, 1, 15), "already"), (date(2023, 1, 1), "not in the study's")):
        with pytest.raises(InputError, match=words):
            append_record(study, path, record, day)
