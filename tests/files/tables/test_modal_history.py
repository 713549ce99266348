from datetime import date

import numpy as np
import pytest

from femvoi import FemvoiWarning, InputError
from femvoi.files.tables.modal_history import read_modal_history

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def call(text, start=None):
        (path := tmp_path / "h.csv").write_text(text, encoding="utf-8")
        return read_modal_history(path, start)

    return call


@pytest.mark.parametrize(
    "text",
    [
        "date,f1,temperature\n2023-01-15,3.9,-5\n2025-07-16 12:00,3.8,20\n",
        "Zeit;F1 (Hz);Temp (°C)\n15.01.2023 00:00;3,9;-5\n16.07.2025 12:00;3,8;20\n",
        "Date,Time,f1,T\n01/15/2023,12:00 AM,3.9,-5\n07/16/2025,12:00 PM,3.8,20\n",
        ",f1,air_temp_F\n2023-01-15T01:00+01:00,3.9,23\n2025-07-16T14:00+02:00,3.8,68\n",
        "year,month,day,hour,f1,T [K]\n2023,1,15,0,3.9,268.15\n2025,7,16,12,3.8,293.15\n",
        "date,hour,f1,Deck °C\n20230115,0,3.9,-5\n20250716,12,3.8,20\n",
        "timestamp,f1,temperature\n1673740800,3.9,268.15\n1752667200,3.8,293.15\n",
        "date,f1,T\n44941,3.9,-5\n45854.5,3.8,20\n",
        "t,f1,T\n738901,3.9,-5\n739814.50004,3.8,20\n",
        "day;f1;temp\n738901,0;3,9;-5\n739814,5;3,8;20\n",
        "timestamp,f1,T\n1673740800000,3.9,-5\n1752667200000,3.8,20\n",
        "year,f1,T\n2023.03835617,3.9,-5\n2025.53835616,3.8,20\n",
        "year,date,f1,temp\n2023,2023-01-15,3.9,-5\n2025,2025-07-16 12:00,3.8,20\n",
    ],
)
def test_spellings_of_one_dated_history(read, text):
    history = read(text)
    assert history.start == date(2023, 1, 15)
    assert history.years == pytest.approx([0, 2.5], abs=1e-7)
    assert history.seasons == pytest.approx([14 / 365, 196.5 / 365])
    assert history.temperatures == pytest.approx([-5, 20])
    assert history.frequencies.tolist() == [[3.9], [3.8]]


def test_years_are_whole_at_each_anniversary_of_the_start(read):
    history = read("date,f1\n2025-03-01,3.8\n2024-03-01,3.9\n", date(2021, 3, 1))
    assert history.years.tolist() == [4, 3] and np.isnan(history.temperatures).all()


def test_whole_calendar_years_have_no_season(read):
    text = "year,f1\n2024,3.9\n2027,3.8\n"
    assert read(text).years.tolist() == [0, 3] and np.isnan(read(text).seasons).all()
    assert read(text, date(2024, 3, 1)).years.tolist() == [0, 3]
    assert read(text, date(2004, 3, 1)).years.tolist() == [20, 23]


@pytest.mark.parametrize("name", ["year", "t"])
def test_counted_years_stay_as_they_are_beside_dates(read, name):
    history = read(f"{name},date,f1\n12,2023-01-15,3.9\n14,2025-01-15,3.8\n", date(2000, 1, 1))
    assert history.years.tolist() == [12, 14] and history.start is None
    assert history.seasons == pytest.approx(14 / 365)
    assert np.isnan(read(f"{name},date,f1\n12,01/02/2023,3.9\n").seasons).all()


def test_a_loggers_code_is_no_temperature_and_a_second_thermometer_is_named(read):
    with pytest.warns(FemvoiWarning, match="line 3, column 'temp': -999 is no bridge's"):
        assert np.isnan(read("year,f1,temp\n1,3.9,4\n2,3.9,-999\n").temperatures[1])
    with pytest.warns(FemvoiWarning, match="left out.*'temp_air'"):
        assert read("year,f1,temp_air,temperature\n1,3.9,4,6\n").temperatures.tolist() == [6]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,f1\n2019-12-31,3.9\n", "line 2: lies before start = 2020-01-01"),
        ("date,f1\n2024-01-15,3.9\n,3.8\n", "line 3: the date is missing"),
        ("date,f1\n01/02/2024,3.9\n01/03/2024,3.8\n", "may be 2024-02-01 or 2024-01-02"),
        ("date,f1\n60324,3.9\n", "60324 is no date, nor a spreadsheet's"),  # modified Julian
        ("date,f1\n45306,3.9\n739266,3.9\n", "line 3, column 'date': 739266 is no date"),
        ("date,f1\n2024011512,3.9\n", "2024011512 is no date"),
        ("year,freq\n1,3.9\n1,10.5\n", "line 3: gives mode 1 of the same .*add a column `mode`"),
        ("year,mode,f\n1,1,3.9\n1,2,9\n1,1,4\n", "line 4: gives mode 1 .* line 2; give each"),
        ("year,mode,f\n1,0,3.9\n", "line 2, column 'mode': is no mode's number"),
        ("date,f1\n20240230,3.9\n", "20240230 is no date"),
        ("year,month,day,f1\n2023,2,29,3.9\n", "line 2: the calendar has no such"),
        ("year,f1\n3,3.9\n2024,3.8\n", "line 3, column 'year': 2024 is a calendar year among"),
        ("date,f1\n2024-01-15,3.9\n2024-01-16,3.9\n2024-01-15,3.9\n", "line 4: repeats line 2"),
        ("f1,f2\n3.9,10.5\n", "needs the columns year,f1,f2,… or date"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, date(2020, 1, 1))
