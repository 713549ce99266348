from pathlib import Path

import numpy as np
import pytest

from femvoi import InputError, load_study, write_table
from femvoi.runs.store.basis import table_digests
from femvoi.structure.statics import static_readings
from femvoi.study.model import bridge_of, surrogate_of
from femvoi.surrogate.build import CAPACITY_TOLERANCE
from femvoi.surrogate.external import load_table
from femvoi.surrogate.grid import Spline
from tests.surrogate import beam

TILT = 1e-7 * np.outer(np.arange(1, 10), np.linspace(-1, 1, 41))
GAUGES = {
    "deflection": ("deflection", None),
    "tilt": ("tilt", None),
    "strain_top": ("strain", "top"),
    "strain_bottom": ("strain", "bottom"),
}


@pytest.mark.parametrize("preset", ["scour", "corrosion", "three spans"])
def test_readings_off_the_grid_equal_the_fe_models(preset, three_spans):
    study = load_study(three_spans if preset == "three spans" else preset)
    table, bridge = surrogate_of(study), bridge_of(study)
    points = 10 ** np.random.default_rng(5).uniform(-2, 2, (12, len(study.damage)))
    exact = [static_readings(bridge, point) for point in points]
    for name, gauge in GAUGES.items():
        values = table.static.values([(*gauge, node) for node in range(len(bridge.positions))])
        true = np.array([one[name] for one in exact])
        gap = np.abs(Spline(table.static.axes, values)(points) - true).max(axis=1)
        assert 0 < np.max(gap / np.abs(true).max(axis=1)) < 2 * table.static_error
    assert table.static_error < CAPACITY_TOLERANCE  # which comes from the same solution


def test_a_users_readings_come_back_and_count_in_the_digest(tmp_path):
    studies = []
    for number, readings in enumerate([{}, {"tilt": TILT, "weight": 9e3}, {"tilt": 2 * TILT}]):
        (folder := tmp_path / str(number)).mkdir()
        studies.append(load_study(beam.write_study(folder, **readings)))
    plain, tilted, doubled = (surrogate_of(study).static for study in studies)
    assert plain is None and (tilted.weight, doubled.weight) == (9e3, None)
    assert np.array_equal(tilted.values([("tilt", None, 7), ("tilt", None, 0)]), TILT[:, [7, 0]])
    with pytest.raises(InputError, match="holds no strain_top, only tilt"):
        tilted.values([("strain", "top", 3)])
    without, first, second = map(table_digests, studies)
    assert without.items() < first.items() and first != second


def test_a_table_from_before_the_readings_has_none():
    assert load_table(Path(__file__).with_name("table-v1.h5")).static is None


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"tilt": TILT.T}, "tilt has the shape .* in another order"),
        ({"strain_top": TILT * np.nan}, "strain_top must be finite"),
        ({"strain_bottom": TILT * 1e9}, "in SI units for 1 N/m"),
        ({"weight": 9e3}, "weight has no use"),
        ({"tilt": TILT, "weight": -1}, "weight must be positive"),
        ({"tilt": TILT, "weight": [1, 2]}, "weight must be one number"),
    ],
)
def test_bad_readings_are_named(tmp_path, fault, words):
    with pytest.raises(InputError, match=words):
        write_table(tmp_path / "t.h5", **beam.arrays() | fault)
