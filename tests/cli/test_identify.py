from itertools import pairwise

import numpy as np
import pytest
from matplotlib.text import Text

from femvoi import identify
from femvoi.modal.automatic.stabilisation import mac
from femvoi.report.stabilisation import stabilisation_diagram
from tests.modal.systems import ambient, record_of

NAMES = ["[bold]deck", "$x^$", "tower"]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("identify") / "$a^$.csv"
    time = np.arange(6000) / 100
    signals = ambient(1, [3, 8], 0.01, 3, samples=6000)[0] + np.sin(2 * np.pi * 21 * time)
    header = ",".join(["time", *NAMES])
    np.savetxt(path, np.column_stack([time, *signals]), "%.6g", ",", header=header, comments="")
    return path


def test_json(cli, record):
    found = cli("identify", record, "--json").json
    assert (found["sampling_rate"], found["samples"], found["channels"]) == (100, 6000, NAMES)
    assert [mode["frequency"] for mode in found["modes"]] == pytest.approx([3, 8], rel=0.01)
    assert all(0 < mode["complexity"] < 0.02 for mode in found["modes"])
    assert "a steady tone" in [pole["reason"] for pole in found["dropped"]]

    flags = ("--channels", "tower, 1", "--band", 5, 10, "--start", 10, "--end", 49.99, "--json")
    part = cli("identify", record, *flags).json
    assert (part["samples"], part["channels"]) == (4000, ["tower", NAMES[0]])
    (mode,), whole = part["modes"], found["modes"][1]["shape"]
    assert mode["shape"][0] / mode["shape"][1] == pytest.approx(whole[2] / whole[0], rel=0.05)


def test_tables_and_diagram(cli, record, tmp_path):
    outcome = cli("identify", record, "--explain", "--plot", plot := tmp_path / "new" / "d.svg")
    assert outcome.code == 0
    assert outcome.out.startswith("2 modes")
    assert all(
        words in outcome.out for words in (*NAMES, "Complexity", "a steady tone", "Block rows")
    )
    assert "a steady tone" in plot.read_text()


def test_the_numbers_of_close_modes_stand_apart():
    close = record_of(ambient(1, [2, 45, 45.5, 46, 47], 0.003, 4, samples=5000)[0])
    figure = stabilisation_diagram(identify(close), close, "")
    figure.draw_without_rendering()
    numbers = figure.axes[0].texts
    assert [number.get_text() for number in numbers] == list("12345")
    boxes = [Text.get_window_extent(number) for number in numbers]  # without their lines
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    assert boxes[-1].x1 < figure.bbox.x1


def test_gaps_are_bridged_when_asked(cli, record, tmp_path):
    lines = record.read_text().splitlines()
    (path := tmp_path / "gaps.csv").write_text("\n".join(lines[:900] + lines[903:]))
    assert "--bridge-gaps 3" in cli("identify", path, "--bridge-gaps", 2).err
    found = cli("identify", path, "--bridge-gaps", 3, "--json").json
    assert found["samples"] == 6000
    assert [mode["frequency"] for mode in found["modes"]] == pytest.approx([3, 8], rel=0.01)


def test_no_modes_is_an_answer(cli, tmp_path):
    np.save(path := tmp_path / "noise.npy", np.random.default_rng(0).standard_normal(3000))
    outcome = cli("identify", path, "--fs", 10, "--band", 1, 1.01, "--plot", tmp_path / "d.png")
    assert (outcome.code, outcome.out[:8]) == (0, "No modes")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--fs", 0), "--fs must be a positive"),
        (("--fs", 200), "the time column gives 100 Hz"),
        (("--end", 1), "101 samples are too short"),
        (("--start", 99), "the record lasts 59.99 s"),
        (("--channels", "towr"), "did you mean 'tower'"),
    ],
)
def test_bad_input(cli, record, flags, message):
    outcome = cli("identify", record, "--json", *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("backend", ["ssi", "pyoma2"])
@pytest.mark.parametrize(
    ("name", "flags", "published"),
    [
        ("lysefjord.mat", (), [0.205, 0.319, 0.438, 0.582, 0.855, 1.171]),
        ("shear_frame.npy", ("--fs", 12), [0.1809, 0.5247, 0.8196, 1.0434, 1.1842]),
        ("smartphone.csv", ("--channels", "Z", "--start", 4.7, "--end", 43.25), [17.85]),
        ("smartphone.csv", (), [17.85]),
    ],
)
def test_public_records(cli, public_data, name, flags, published, backend):
    modes = cli("identify", public_data / name, *flags, "--backend", backend, "--json").json[
        "modes"
    ]
    modes = [mode for mode in modes if mode["frequency"] < 2 * published[-1]]
    assert [mode["frequency"] for mode in modes] == pytest.approx(published, rel=0.015)
    if name == "shear_frame.npy":
        true = np.load(public_data / "shear_frame_shapes.npy").T
        assert np.diag(mac(np.array([mode["shape"] for mode in modes]), true)).min() > 0.98
