import numpy as np
import pytest

from femvoi import load_study
from femvoi.arrays import unit
from femvoi.modal.pairing import pair
from femvoi.records import Modes
from femvoi.study.build import model_of


@pytest.mark.parametrize(("preset", "damage"), [("corrosion", [3, 1]), ("scour", [4])])
@pytest.mark.parametrize("factor", [0.94, 1.06])
def test_modes_that_are_all_six_percent_off_are_named_and_a_missed_one_drops_out(
    preset, damage, factor
):
    model = model_of(load_study(preset, {"discrepancy.bias": 0.01, "layouts": [{"count": 4}]}))
    sensors, true = model.recorder.instruments[0], model.recorder.tables[0].at(np.array(damage))
    shown = [0, 1, 3, 4, 5, 6, 7]
    shapes = unit(true.shapes[shown][:, sensors.nodes])
    found = Modes(factor * true.frequencies[shown], true.damping[shown], shapes)
    expected = np.insert(found.frequencies[:5], 2, np.nan)
    np.testing.assert_equal(pair(found, sensors.states, sensors.leeway).frequencies[:6], expected)
    assert np.isnan(pair(found, sensors.states).frequencies[:6]).sum() > 2  # with no leeway
