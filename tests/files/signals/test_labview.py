"""What NI's specification of .lvm files allows."""

import numpy as np
import pytest

from femvoi.errors import FemvoiWarning, InputError
from femvoi.files.signals.record import read_record
from tests.files.signals.samples import RATE, SIGNALS, write_lvm

pytestmark = pytest.mark.filterwarnings("error")

SPECIAL = "***Start_Special***\nPacket_Notes\n1\t2\t3\t4\nChannels\t9\n***End_Special***\n"
CHANGES = {
    "notes": {"Channels": "Notes\tDeck\\2C north\nTest_Name\t12\nChannels"},
    "special block before a header": {"Channels": SPECIAL + "Channels"},
    "special block within a header": {"Samples": SPECIAL + "Samples"},
    "special block before the data": {"Comment\n": "Comment\n" + SPECIAL},
    "comments": {"E-01\n": 'E-01\t"12\n'},
    "commas": {"\t": ",", "Tab": "Comma"},
    "semicolons": {"\t": ";", "Tab": ";\nDecimal_Separator;,", ".": ","},
    "two characters": {"\t": "|:", "Tab": "|:"},
    "no separator stated": {"Separator\tTab\n": "", "\t": ","},
}


def changed(path, changes):
    text = path.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path


def assert_reads(path):
    record = read_record(path)
    assert (record.sampling_rate, record.channels) == (RATE, ("a", "b", "c"))
    np.testing.assert_allclose(record.signals, SIGNALS, rtol=1e-11)


@pytest.mark.parametrize("x_column", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_optional_parts_and_separators(tmp_path, change, x_column):
    assert_reads(changed(write_lvm(tmp_path / "r.lvm", (0, 4), x_column=x_column), CHANGES[change]))


@pytest.mark.parametrize("x_column", [False, True])
@pytest.mark.parametrize(("starts", "relative"), [((0,), True), ((0, 4), True), ((0, 4), False)])
def test_the_unit_of_time(tmp_path, starts, relative, x_column):
    tags = {"X_Unit_Label": "ms"}
    assert_reads(write_lvm(tmp_path / "r.lvm", starts, relative, x_column, unit=1e-3, tags=tags))


@pytest.mark.parametrize(("step", "rate"), [("0.000195", 5120), ("0.000020", 51_200)])
def test_a_rounded_step(tmp_path, step, rate):
    path = write_lvm(tmp_path / "r.lvm", tags={"Delta_X": step})
    with pytest.warns(FemvoiWarning, match="time step is rounded") as told:
        read_record(path)
    low, _, high = str(told[0].message).partition("anything from ")[2].split()[:3]
    assert float(low) < rate < float(high) < 1.06 * float(low)
    assert read_record(path, rate).sampling_rate == rate
    with pytest.raises(InputError, match="--fs says"):
        read_record(path, 1.04 * rate)


@pytest.mark.parametrize("columns", ["No", "One", "Multi"])
def test_channels_at_two_rates(tmp_path, columns):
    between = "\t\t" if columns == "Multi" else "\t"
    tags = {"Samples": (400, 200), "X0": (0, 0), "Delta_X": (0.02, 0.04)}
    lines = ["LabVIEW Measurement", f"X_Columns\t{columns}", "***End_of_Header***", "Channels\t2"]
    lines += [f"{tag}\t{a}{between}{b}" for tag, (a, b) in tags.items()]
    lines += ["***End_of_Header***", "X_Value\ta\t" + "X_Value\t" * (columns == "Multi") + "b"]
    for i, (a, b) in enumerate(SIGNALS[:2].T):
        second = [0.04 * i] * (columns == "Multi") + [b] if i < 200 else []
        lines.append("\t".join(map(str, ["" if columns == "No" else 0.02 * i, a, *second])))
    (path := tmp_path / "r.lvm").write_text("\n".join([*lines, ""]))
    with pytest.raises(InputError, match="at 50 Hz, but 'b' at 25 Hz"):
        read_record(path)
    record = read_record(path, channels=["b"])
    assert record.sampling_rate == 25
    np.testing.assert_array_equal(record.signals, SIGNALS[1:2, :200])


def test_an_escaped_name(tmp_path):
    path = changed(write_lvm(tmp_path / "r.lvm"), {"\ta\t": "\tpier\\2C top\t"})
    assert read_record(path).channels[0] == "pier, top"


def test_refusals(tmp_path):
    text = write_lvm(path := tmp_path / "r.lvm", (0, 4)).read_text()
    for content, cause in {
        text.replace("a\tb", "b\ta", 1): "other channels than the first",
        text.replace("E-01\n", "E-01\noverflow", 1): "data follow text",
        text.replace("X_Dimension\tTime", "X_Unit_Label\tHz"): "a spectrum",
    }.items():
        path.write_text(content)
        with pytest.raises(InputError, match=cause):
            read_record(path)
