"""Modal histories and inspections in the forms in which they are published."""

from datetime import date, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from femvoi import FemvoiWarning, InputError, read_series
from femvoi.files.tables.append import append_row
from femvoi.files.tables.findings import read_findings
from femvoi.files.tables.modal_history import history_in, read_modal_history
from femvoi.files.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("error")

# MATLAB's datenum is Python's ordinal plus the 366 days of its year 0.
DAYS = date(2020, 1, 1).toordinal() + 366 + np.array([0, 0.5, 366, 731])
YEARS = [0, 0.5 / 366, 1, 2]
STAMPS = ["01-Jan-2020 00:00:00", "01-Jan-2020 12:00:00", "01-Jan-2021", "01-Jan-2022"]
DATEVEC = [
    [2020, 1, 1, 0, 0, 0],
    [2020, 1, 1, 12, 0, 0],
    [2021, 1, 1, 0, 0, 0],
    [2022, 1, 1] + [0] * 3,
]
HERTZ = np.array([[3.9, 5.1], [3.8, np.nan], [3.7, 5.3], [3.6, 5.4]])
DEGREES = np.array([-5.0, 2, 11, 20])
TAMAR = Path(__file__).parents[4] / "shared/data/tamar_frequency.csv"


@pytest.fixture
def text(tmp_path):
    def write(content):
        (path := tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return path

    return write


def assert_is_the_history(history):
    assert history.start == date(2020, 1, 1) and history.years == pytest.approx(YEARS)
    np.testing.assert_allclose(history.frequencies, HERTZ)
    np.testing.assert_allclose(history.temperatures, DEGREES)


@pytest.mark.parametrize(
    "variables",
    [
        {"date": DAYS, "f": HERTZ, "T": DEGREES, "note": "a bridge"},
        {"t": DAYS[:, None], "freq": HERTZ.T, "temp": DEGREES[:, None]},
        {"time": np.array(STAMPS, object), "f1": HERTZ[:, 0], "f2": HERTZ[:, 1], "T": DEGREES},
        {"date": DATEVEC, "fn": HERTZ, "temperature": DEGREES},
        {
            "data": {
                "timestamps": DAYS,
                "values": np.c_[DEGREES, HERTZ],
                "labels": np.array(["Temp", "f1", "f2"], object),
            }
        },
        {
            "records": np.array(
                [*zip(DAYS, HERTZ, DEGREES, strict=True)], [("date", "O"), ("f", "O"), ("T", "O")]
            )
        },
    ],
    ids=["matrix", "transposed", "strings", "datevec", "labels", "a struct a record"],
)
def test_matlab_files(tmp_path, variables):
    savemat(path := tmp_path / "h.mat", variables, do_compression=True)
    assert_is_the_history(read_modal_history(path))


def test_a_matlab_struct_with_weather_damping_and_complex_shapes(tmp_path):
    modes = {
        "sdn": DAYS,
        "f": np.nan_to_num(HERTZ),
        "xi": HERTZ / 400,
        "m": np.ones((4, 2, 3)) * 1j,
    }
    modes |= {"env": np.c_[DEGREES + 60, DEGREES], "labels_env": np.array(["rhA", "tA"], object)}
    savemat(path := tmp_path / "h.mat", {"modes": modes})
    with pytest.warns(FemvoiWarning) as said:
        assert_is_the_history(read_modal_history(path))
    for words in ("zeros of modes.f", "modes.m", "'tA' is taken for the temperature", "'rhA'"):
        assert any(words in str(warning.message) for warning in said)
    with pytest.raises(InputError, match="a MATLAB file is not written to"):
        append_row(path, {(1, 0): 3.5}, taken=datetime(2023, 1, 1))


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "h.mat", "w", userblock_size=512) as file:
        file["s/date"], file["s/f"], file["s/temp"] = DAYS[None], HERTZ.T, DEGREES[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_history(read_modal_history(path))
    assert read_series(path, "temp").values.tolist() == DEGREES.tolist()


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"data": HERTZ}, r"a MATLAB file with data \(4 × 2\); save the times as `date`"),
        ({"date": DAYS, "f": HERTZ, "s": {"freq": HERTZ}}, "f and s.freq both give"),
        ({"date": DAYS, "f": -HERTZ}, "row 1, column 'f1': -3.9 is no frequency"),
    ],
)
def test_matlab_files_that_are_refused(tmp_path, variables, words):
    savemat(path := tmp_path / "h.mat", variables)
    with pytest.raises(InputError, match=words):
        read_modal_history(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="truncated"):
        read_modal_history(path)


@pytest.mark.skipif(not TAMAR.exists(), reason="the Tamar bridge's data are not at hand")
def test_the_tamar_bridge():
    history = read_modal_history(TAMAR)
    assert history.start == date.fromordinal(733276 - 366) and len(history.years) == 34_895


@pytest.mark.parametrize(
    "content",
    [
        "Mode,Period,Frequency,CircFreq\n1,0.25,4,25.13\n3,0.1,10,62.83\n",
        "OutputCase,StepNum,Period,Frequency\nText,Unitless,Sec,Cyc/sec\nMODAL,1,0.25,4\nMODAL,3,0.1,10\n",
        "Mode no.;Frequency [rad/s];Damping\n3;62,83185;0,01\n1;25,13274;0,02\n",
        "mode,period (s)\nMode 1,0.25\nMode 3,0.1\n",
        "omega1,omega3\n25.13274,62.83185\n",
    ],
)
def test_one_set_of_modes(text, content):
    history = history_in(read_table(text(content)), timeless=True)
    np.testing.assert_allclose(history.frequencies, [[4, np.nan, 10]], 1e-6)


def test_a_history_with_a_row_for_each_mode(text):
    rows = [
        f"{DAYS[row]},{mode + 1},{hertz},{DEGREES[row]},{mode},{row}\n"
        for (mode, row), hertz in np.ndenumerate(HERTZ.T)
        if hertz > 0
    ]
    history = read_modal_history(text("date,mode,frequency,temp,phi1,phi2\n" + "".join(rows)))
    assert_is_the_history(history)
    assert history.shapes[2].tolist() == [[0, 2], [1, 2]]


@pytest.mark.parametrize(("old", "new"), [("43831", "43832.50000"), ("737791", "737792.50000")])
def test_a_row_is_added_with_a_day_number(text, old, new):
    append_row(path := text(f"date,f1\n{old},3.9\n"), {(1, 0): 3.8}, taken=datetime(2020, 1, 2, 12))
    assert path.read_text().endswith(f"{new},3.8\n")


def test_readings_are_carried_on_request(text):
    path = text("date,Tilt A (rad),T1\n2020-01-01,1e-3,4\n2020-02-01,,9\n,,\n2020-03-01,3e-3,5\n")
    history = read_modal_history(path, readings=["tilt a", "T1", "sonar"]).take(np.array([2, 0]))
    assert {k: v.tolist() for k, v in history.readings.items()} == {
        "tilt a": [3e-3, 1e-3],
        "T1": [5, 4],
    }
    assert history.frequencies.shape == (2, 0) and np.isnan(history.temperatures).all()
    with pytest.raises(InputError, match=r"needs the columns .* or date,sonar"):
        read_modal_history(path, readings=["sonar"])


def test_findings_by_name_and_events(text):
    path = text(
        "date,Pier 2,D1,event\n2023-01-01,0.5,,Flood\n2021-01-01,,,yes\n2022-01-01,0.2,0.1,no\n"
        "2023-01-01,,0.3,Flood\n"
    )
    found = read_findings(path, 2, date(2020, 1, 1), cv=0.3, names=["pier 1", "pier 2"])
    np.testing.assert_array_equal(found.damage, [[0.1, 0.2], [np.nan, 0.5], [0.3, np.nan]])
    assert [(event.year, event.name) for event in found.events] == [(1, None), (3, "Flood")]
    alone = read_findings(text("year,event\n2,0\n3,1\n4,\n"), 2)
    assert [event.year for event in alone.events] == [3] and not len(alone.years)
    with pytest.raises(InputError, match="line 3: the time is missing"):
        read_findings(text("year,event\n2,flood\n,flood\n3,\n"), 2)


def test_tabs_are_not_taken_for_the_spaces_in_a_header(text):
    assert read_table(text("year\tpier 1\tpier 2\n1\t0.5\t\n2\t\t0.7\n")).names[2] == "pier 2"


def test_damage_on_a_new_bridge_asks_for_its_start_and_age(text):
    path = text("date,D1\n2012-06-01,0.1\n2016-06-01,0.5\n")
    with pytest.raises(InputError, match=r"line 2.*give the study start.* and age"):
        read_findings(path, 1, cv=0.5)
    assert read_findings(path, 1, age=5, cv=0.5).years.tolist() == [0, 4]
    assert read_findings(path, 1, date(2010, 6, 1), cv=0.5).years.tolist() == [2, 6]
