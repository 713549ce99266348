import numpy as np
import pytest

from benchmarks.forecasts import passing
from femvoi import FemvoiWarning, forecast
from femvoi.files.tables.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::femvoi.FemvoiWarning")


@pytest.mark.parametrize(("heading", "unit"), [("day", 1), ("Time (h)", 24)])
def test_a_fall_too_slow_for_any_outlier_is_flagged(heading, unit):
    days = np.arange(720) / 6
    sound = 5 + 0.03 * passing(np.random.default_rng(1), len(days), 0.7)
    quiet = forecast(Series(unit * days, sound, time_name=heading))
    assert not quiet.changes and not any(step.shift for step in quiet.steps)
    fallen = sound - 0.5 * np.maximum(days - 85, 0) / 35
    with pytest.warns(FemvoiWarning, match="a fall of 0.[45].* which goes on"):
        result = forecast(Series(unit * days, fallen, time_name=heading))
    (shift,) = (step.time / unit for step in result.steps if step.shift)
    assert 85 < shift < 100 and result.changes[0].size == pytest.approx(-0.47, abs=0.08)


def test_a_day_without_traffic_is_no_shift_but_a_step_of_that_size_is():
    days = np.arange(960) / 24
    traffic = np.clip(np.sin(2 * np.pi * (days - 0.25)), 0, None)
    holiday = np.isin(days.astype(int), [9, 17, 26, 39])
    values = np.random.default_rng(2).normal(0, 0.1, len(days)) - traffic * ~holiday
    assert not any(step.shift for step in forecast(Series(days, values)).steps)
    stepped = forecast(Series(days, values + (days > 30.3)))
    assert [int(step.time) for step in stepped.steps if step.shift] == [30]
