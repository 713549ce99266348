import os
import runpy
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

from femvoi import FemvoiWarning, InputError, load_study, model, vppi
from femvoi.places import shipped
from femvoi.study.build import model_of
from femvoi.study.model import capacity_of, surrogate_of
from femvoi.surrogate.external import load_capacity, load_table, write_table
from tests.surrogate import beam

GOOD = beam.arrays()


def changed(name, index, value):
    array = np.array(GOOD[name])
    array[index] = value
    return {name: array}


def test_format_version_1_stays_readable():
    table = load_table(Path(__file__).with_name("table-v1.h5"))
    damage = np.array([[0.0], [1.3], [7.0], [60.0]])
    assert table.modal.at(damage).frequencies == pytest.approx(beam.frequencies(damage), rel=1e-4)
    assert table.capacity.at(damage) == pytest.approx(beam.capacity(damage), rel=2e-3)


def test_shapes_of_any_sign_are_aligned(tmp_path):
    given = beam.arrays(2)
    signs = np.random.default_rng(0).choice([-1, 1], (9, 9, 3, 1))
    write_table(tmp_path / "t.h5", **given | {"shapes": signs * given["shapes"]})
    between = load_table(tmp_path / "t.h5").modal.at(np.array([0.7, 13.0]))
    assert between.shapes == pytest.approx(given["shapes"][0, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"damage": GOOD["damage"][0][::-1]}, "damage D1 must rise"),
        ({"damage": GOOD["damage"][0] + 1}, "must begin intact"),
        ({"damage": GOOD["damage"] * 4}, "4 axes"),
        ({"damage": 3.0}, "two or more values"),
        ({"frequencies": GOOD["frequencies"].T}, r"\(3, 9\), not \(9, modes\)"),
        ({"frequencies": GOOD["frequencies"][:, ::-1]}, "must rise from mode to mode"),
        (changed("frequencies", (2, 0), -5), r"positive \(it is -5 at index \[2, 0\]\)"),
        (changed("shapes", (1, 2, 3), np.nan), "shapes must be finite"),
        ({"shapes": GOOD["shapes"].swapaxes(1, 2)}, "axes are in another order"),
        ({"shapes": GOOD["shapes"] * 1j}, "real numbers"),
        ({"shapes": GOOD["shapes"] * 0}, "mass-normalised"),
        ({"damping": 2}, "0.02 for 2%"),
        ({"damping": [0.01, 0.02]}, "damping has the shape"),
        (changed("positions", 4, 0), "positions must rise"),
        ({"capacity": 900 * GOOD["capacity"]}, "divide by the intact capacity"),
        (changed("capacity", 5, -1), "must not be negative"),
    ],
)
def test_bad_arrays_are_named_and_nothing_is_written(tmp_path, fault, words):
    with pytest.raises(InputError, match=words):
        write_table(tmp_path / "t.h5", **GOOD | fault)
    assert not list(tmp_path.iterdir())


def test_another_file_is_not_overwritten(tmp_path):
    with h5py.File(tmp_path / "record.h5", "w") as file:
        file["acceleration"] = [1.0]
    with pytest.raises(InputError, match="left alone"):
        write_table(tmp_path / "record.h5", **GOOD)


def test_modes_that_change_places_are_warned_of(tmp_path):
    crossed = changed("shapes", slice(5, None), GOOD["shapes"][0, [1, 0, 2]])
    with pytest.warns(FemvoiWarning, match="mode 1 jumps"):
        write_table(tmp_path / "t.h5", **GOOD | crossed)


def test_a_file_from_another_writer_is_checked_on_loading(tmp_path):
    path = beam.write_study(tmp_path)
    with h5py.File(tmp_path / "beam.h5", "r+") as file:
        file.attrs.update(format=np.bytes_("femvoi surrogate"), format_version=[1.0])  # as MATLAB
    assert model(load_study(path)).frequencies == pytest.approx([5, 20, 45])
    with h5py.File(tmp_path / "beam.h5", "r+") as file:
        file["eigenvalues"][3, 1] = np.inf
    with pytest.raises(InputError, match=r"beam\.h5: eigenvalues must be finite"):
        load_study(path)
    with h5py.File(tmp_path / "beam.h5", "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="upgrade femvoi"):
        load_study(path)


def test_the_study_must_fit_the_table(tmp_path):
    path = beam.write_study(tmp_path)
    with pytest.warns(FemvoiWarning, match="ends at D1 = 100, which .* of the prior"):
        load_study(path, {"years": 50})
    with warnings.catch_warnings(action="error"):
        study = load_study(path)
    with pytest.warns(FemvoiWarning, match="stands in for 500"):
        model(study, [500])
    path.write_text(path.read_text() + beam.DAMAGE)
    with pytest.raises(InputError, match=r"D1 alone.*not 2"):
        load_study(path)
    with pytest.raises(InputError, match="holds no capacity"):
        load_study(beam.write_study(tmp_path, capacity=None))


def test_the_share_beyond_a_table_is_the_papers_ten_percent():
    assert load_study("scour").deterioration.shares_beyond([9], 50)[0] == pytest.approx(
        0.1, abs=0.002
    )


@pytest.mark.filterwarnings("ignore:capacity.sections")
def test_an_exported_table_gives_what_the_built_in_model_gives():
    short = {"years": 8, "damage.1.A.mean": 0.1, "costs.repair": 1e4}
    table = {"structure.table": str(shipped("surrogates") / "scour.h5")}
    assert vppi(load_study("scour", short | table)) == vppi(load_study("scour", short))
    assert load_study("corrosion", {"structure.table": str(shipped("surrogates") / "corrosion.h5")})


@pytest.mark.filterwarnings("ignore:capacity.sections")
@pytest.mark.parametrize("external", [False, True])
def test_a_capacity_table_replaces_the_models(tmp_path, external):
    (tmp_path / "capacity.csv").write_text("D1,capacity\n0,1\n10,0.8\n10000,0.8\n")
    source = beam.write_study(tmp_path, capacity=None) if external else "scour"
    study = load_study(source, {"capacity.table": str(tmp_path / "capacity.csv"), "years": 6})
    assert model(study, [5]).capacity == pytest.approx(0.9, abs=1e-6)
    (tmp_path / "capacity.csv").write_text("D1,capacity\n0,1\n10000,1\n")
    intact = 1 - np.exp(-np.exp(-(1 - 0.297) / 0.0509))
    assert model_of(study).prior.quadrature.mean_rates[0] == pytest.approx(
        np.full(6, intact), rel=1e-4
    )


@pytest.mark.parametrize("age", [0, 100])
def test_tables_are_loaded_once_for_each_content(tmp_path, age):
    path = tmp_path / "capacity.csv"
    path.write_text("D,R\n0,1\n100,0.5\n")
    then = path.stat().st_mtime - age
    os.utime(path, (then, then))
    study = load_study(beam.write_study(tmp_path), {"capacity.table": str(path)})
    first = model_of(study)
    assert model_of(study) is first and surrogate_of(study).modal is first.recorder.tables[0]
    path.write_text("D,R\n0,1\n100,0.6\n")  # of the same size
    assert model_of(study) is not first
    assert capacity_of(study).at(np.array([100.0])) == pytest.approx(0.6)


def test_capacity_rows_and_columns_come_in_any_order(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text("Capacity (%);d2;D1\n50;4;2\n100;0;0\n70,5;0;2\n90;4;0\n", encoding="utf-16")
    points = np.array([[2, 0], [0, 4], [1, 2]])
    assert load_capacity(path, 2).at(points) == pytest.approx([0.705, 0.9, 0.77625], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "entries", "words"),
    [
        ("D1,D2,capacity\n0,0,1\n1,0,.9\n1,1,.8\n", 2, "no row for D1 = 0, D2 = 1"),
        ("D1,D2,capacity\n0,0,1\n1,0,.9\n", 1, "need the columns D1 and capacity"),
        ("D1,capacity\n0,1\n1,.9\n", 2, "need the columns D1, D2 and capacity"),
        ("D1,capacity\n0,1\n1,.9\n1,.8\n", 1, "line 4: line 3 gives"),
        ("D1,capacity\n0,1\n1,\n2,.8\n", 1, "line 3, column 'capacity': has no value"),
        ("D1,capacity\n0,850\n1,800\n", 1, "850 without damage"),
        ("D1,capacity\n0,1\n", 1, "two or more"),
    ],
)
def test_bad_capacity_tables(tmp_path, text, entries, words):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        load_capacity(tmp_path / "c.csv", entries)


def test_the_scikit_fem_girder_gets_its_value(tmp_path):
    pytest.importorskip("skfem")
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "tapered_girder.py"))
    # Without its taper, it is the textbook's propped cantilever.
    frequencies, _, moment = example["solve"](0.0, taper=0.0)
    span, wave_speed = example["SPAN"], (example["STIFFNESS"] / example["MASS"]) ** 0.5
    roots = np.array([3.92660, 7.06858, 10.21018, 13.35177])
    assert 2 * np.pi * frequencies == pytest.approx((roots / span) ** 2 * wave_speed, rel=1e-4)
    assert moment == pytest.approx(span**2 / 8)

    with warnings.catch_warnings(action="error", category=FemvoiWarning):
        result = example["main"](tmp_path, histories=8)
    assert max(quality.frequency_error for quality in result.quality) < 0.01
    for row in result.layouts:
        assert 0.5 * result.prior[0].vppi < row.voi < result.prior[0].vppi + 3 * row.voi_se
