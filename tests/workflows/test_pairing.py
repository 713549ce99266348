"""`calibrate` and `update` take each column for the same mode."""

import numpy as np
import pytest

from femvoi import FemvoiWarning, InputError, calibrate, load_study, model
from femvoi.files.tables.modal_history import read_modal_history
from femvoi.workflows.advice.columns import as_the_models

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def study():
    return load_study("scour", {"structure.mesh": [50, 2], "years": 5, "monitoring.modes": 3})


def paired_by_update(study, tmp_path, frequencies):
    names = ",".join(f"f{k + 1}" for k in range(len(frequencies)))
    (path := tmp_path / "h.csv").write_text(f"year,{names}\n0,{','.join(map(str, frequencies))}\n")
    history, renaming = as_the_models(study, read_modal_history(path), study.layouts[0])
    return history.frequencies[0], renaming


@pytest.mark.parametrize("fit", [None, ["stiffness"]])
def test_a_torsion_is_left_out_by_both(study, tmp_path, fit):
    first, second, third = model(study).frequencies
    with pytest.warns(FemvoiWarning, match="f2 is left out"):
        read, renaming = paired_by_update(study, tmp_path, [first, 1.4 * second, third])
    assert read == pytest.approx([first, np.nan, third], nan_ok=True) and renaming is None
    found = calibrate(study, tmp_path / "h.csv", fit=fit)
    assert [mode.mode for mode in found.modes] == [1, None, 3]


def test_the_columns_after_a_further_mode_move_down_in_both(study, tmp_path):
    first, second, third = model(study).frequencies
    with pytest.warns(FemvoiWarning, match="f3 is left out"):
        read, renaming = paired_by_update(study, tmp_path, [first, second, 1.4 * second, third])
    assert read == pytest.approx([first, second, third]) and "rename f4 to f3" in renaming
    found = calibrate(study, tmp_path / "h.csv", fit=[])
    assert [mode.mode for mode in found.modes] == [1, 2, None, 3]


@pytest.mark.parametrize("damage", [9.0, 30.0])
def test_a_mode_that_damage_has_lowered_stays(study, tmp_path, damage):
    damaged = model(study, damage=[damage]).frequencies
    read, renaming = paired_by_update(study, tmp_path, damaged)
    assert read == pytest.approx(damaged) and renaming is None


@pytest.mark.parametrize(("power", "words"), [(1, "2π times"), (-1, "divided by 2π")])
def test_both_name_a_factor_of_two_pi(study, tmp_path, power, words):
    with pytest.raises(InputError, match=words):
        paired_by_update(
            study, tmp_path, 1.03 * (2 * np.pi) ** power * np.array(model(study).frequencies)
        )
    with pytest.raises(InputError, match=words):
        calibrate(study, tmp_path / "h.csv")
