"""Each format as its programs really write it."""

import gzip
import logging
import struct
import zipfile
import zlib

import h5py
import nptdms
import numpy as np
import openpyxl
import pytest
import pyuff
from scipy.io import savemat

from femvoi.errors import FemvoiWarning, InputError
from femvoi.files import guards
from femvoi.files.signals.record import read_record
from tests.files.signals import samples
from tests.files.signals.samples import RATE, SIGNALS, TIMES, uff_dataset, write_text, write_uff

pytestmark = pytest.mark.filterwarnings("error")


def assert_reads(path, signals=SIGNALS, **options):
    record = read_record(path, **options)
    assert record.sampling_rate == RATE
    np.testing.assert_allclose(record.signals, signals, rtol=1e-11)
    return record


@pytest.mark.parametrize("header", ["70010001,70010002,70010003\n1,2,3\n50,50,50", "400,0.02,981"])
def test_rows_of_numbers_above_the_data(tmp_path, header):
    np.savetxt(path := tmp_path / "r.csv", SIGNALS.T, delimiter=",", header=header, comments="")
    with pytest.warns(FemvoiWarning, match="left out as a header"):
        assert_reads(path, sampling_rate=RATE)


def test_an_impact_at_the_start_is_no_header(tmp_path):
    signals = SIGNALS + 1000 * np.exp(-8 * TIMES) * np.cos(50 * TIMES)
    np.savetxt(path := tmp_path / "r.csv", signals.T)
    assert_reads(path, signals, sampling_rate=RATE)


@pytest.mark.parametrize("by_sensor", [False, True])
@pytest.mark.parametrize(("key", "labels"), [("sensor", "731"), ("where", "nse"), ("p", "123")])
def test_a_row_for_each_sensor_and_time(tmp_path, by_sensor, key, labels):
    cells = [(sensor, sample) for sample in range(400) for sensor in range(3)]
    rows = (
        f"{TIMES[i]},{labels[s]},{SIGNALS[s, i]}\n"
        for s, i in (sorted(cells) if by_sensor else cells)
    )
    (path := tmp_path / "r.csv").write_text(f"time,{key},acc\n" + "".join(rows))
    with pytest.warns(FemvoiWarning, match=f"3 sensors, told apart by column '{key}'"):
        assert assert_reads(path).channels == tuple(labels)


def test_a_long_table_with_two_keys_and_a_lost_row(tmp_path):
    rows = [
        f"{time},{node},{axis},{SIGNALS[node, i] * sign}\n"
        for i, time in enumerate(TIMES)
        for node in (1, 2)
        for axis, sign in (("x", 1), ("y", -1))
    ]
    del rows[4 * 200]
    (path := tmp_path / "r.csv").write_text("time,node,axis,acc\n" + "".join(rows))
    with pytest.warns(FemvoiWarning, match="4 sensors|1 lost samples"):
        record = read_record(path, channels=["x 2", "y 1", "x 1"], bridge_gaps=1)
    np.testing.assert_array_equal(record.signals[:2], [SIGNALS[2], -SIGNALS[1]])
    assert record.signals[2, 200] == pytest.approx(SIGNALS[1, [199, 201]].mean())


def test_a_long_table_of_two_rates_is_refused(tmp_path):
    rows = (
        f"{t},{s},{v}\n"
        for i, (t, v) in enumerate(zip(TIMES, SIGNALS[0], strict=True))
        for s in ("12" if i % 5 == 0 else "1")
    )
    (path := tmp_path / "r.csv").write_text("time,sensor,acc\n" + "".join(rows))
    with pytest.warns(FemvoiWarning, match="2 sensors"):
        with pytest.raises(InputError, match="at 50 Hz, but '2' at 10 Hz"):
            read_record(path)
        assert_reads(path, SIGNALS[:1], channels=["1"])


def test_a_switch_is_no_sensor(tmp_path):
    signals = [SIGNALS[0], np.arange(400) % 2, np.arange(400) // 200 * -1]
    ticks = 20_000 * np.arange(-150, 250) % 2**32  # time goes back once
    assert_reads(write_text(tmp_path / "r.csv", ticks, "t_us", signals), signals)


@pytest.mark.parametrize(
    ("comment", "names"),
    [("t | card1/in0:2 |", "123"), ("logger at 50 Hz", "123"), ("t x y z", "xyz")],
)
def test_a_comment_names_channels_only_if_it_is_no_remark(tmp_path, comment, names):
    np.savetxt(path := tmp_path / "r.txt", np.column_stack([TIMES, *SIGNALS]), header=comment)
    assert assert_reads(path).channels == tuple(names)


@pytest.mark.parametrize(
    "line", ["fs = 0.05 kHz", "Sample rate (Hz): 50", "dt = 20 ms", "Sampling interval [s]: 0,02"]
)
def test_a_stated_rate_or_step(tmp_path, line):
    np.savetxt(path := tmp_path / "r.txt", SIGNALS.T, header=line)
    assert_reads(path)


@pytest.mark.parametrize(
    "counts",
    [
        *(f"NPTS=    400, DT= {step}" for step in (".0200 SEC,", "2E-2", "2.D-02 SEC", "20 MSEC")),
        *(f"  400   {step}   NPTS, DT" for step in ("0.0200", "2e-2")),
    ],
)
def test_one_channel_over_several_values_a_line(tmp_path, counts):
    assert_reads(samples.write_at2(tmp_path / "r.at2", counts), SIGNALS[:1])
    with pytest.raises(InputError, match="one channel runs over several values a line"):
        read_record(samples.write_at2(tmp_path / "r.txt", "No counts"), RATE)


def test_a_rounded_step_of_a_strong_motion_record(tmp_path):
    path = samples.write_at2(tmp_path / "r.at2", "NPTS= 400, DT= .0039 SEC")
    with pytest.warns(FemvoiWarning, match="from 253.165 to 259.74 Hz"):
        read_record(path)
    assert read_record(path, 256).sampling_rate == 256


def test_columns_below_a_count_stay_channels(tmp_path):
    np.savetxt(path := tmp_path / "r.txt", SIGNALS.T, header="NPTS= 400, DT= 0.02")
    assert_reads(path)


def test_a_spectrum_is_no_record(tmp_path):
    write_text(tmp_path / "r.csv", heading="Frequency (Hz)")
    write_uff(tmp_path / "r.uff", axis="kHz")
    with nptdms.TdmsWriter(tmp_path / "r.tdms") as writer:
        stated = {"wf_increment": 0.5, "wf_xunit_string": "Hz"}
        writer.write_segment([nptdms.ChannelObject("g", "a", SIGNALS[0], stated)])
    for name in ("r.csv", "r.uff"):
        with pytest.raises(InputError, match="not a time record"):
            read_record(tmp_path / name)
    with pytest.raises(InputError, match="not a time record"), pytest.warns(FemvoiWarning):
        read_record(tmp_path / "r.tdms")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"e+", b"D+").replace(b"e-", b"D-"),
        lambda text: b"".join(line.ljust(80) + b"\r\n" for line in text.splitlines()),
        lambda text: text[:-1] + b"  \n",
        lambda text: text[:-1] + b"\x1a",
        lambda text: text[:-1] + b" " * 74,
        lambda text: b"\xef\xbb\xbf    -1\n   164\n        -1\n    -1\n" + text,
    ],
)
def test_spellings_of_a_universal_file(tmp_path, change):
    signals = SIGNALS[:, :397]  # a short last line
    text = b"".join(uff_dataset(n, s, axis="msec", step=20) for n, s in enumerate(signals, 1))
    (path := tmp_path / "r.uff").write_bytes(change(text))
    assert assert_reads(path, signals).channels == ("1Z", "2Z", "3Z")


@pytest.mark.parametrize(
    ("order", "floats", "name"), [(1, 1, "DEC VMS"), (2, 3, "IBM 5/370"), (3, 2, "an unknown")]
)
def test_binary_numbers_of_other_computers_are_refused_by_name(tmp_path, order, floats, name):
    content = uff_dataset(1, SIGNALS[0], binary=True)
    stated = f"58b{order:6}{floats:6}".encode()
    (path := tmp_path / "r.uff").write_bytes(content.replace(b"58b     1     2", stated))
    with pytest.raises(InputError, match=name):
        read_record(path)


@pytest.mark.parametrize("step", [0, np.inf, np.nan, 1e-320])
def test_an_impossible_step_counts_as_none(tmp_path, step):
    path = write_uff(tmp_path / "r.uff", step=step)
    with pytest.raises(InputError, match="no sampling rate"):
        read_record(path)
    assert_reads(path, sampling_rate=RATE)


def test_what_a_universal_file_holds_beside_records_is_told(tmp_path):
    signal = np.r_[np.frombuffer(b"\n    -1\n"), SIGNALS[0]]  # the closing mark, as a number
    path = tmp_path / "r.uff"
    path.write_bytes(uff_dataset(1, signal, binary=True) + uff_dataset(2, SIGNALS[1], kind=9))
    with pytest.warns(FemvoiWarning, match="1 of its 2 functions left out"):
        assert_reads(path, [signal])


@pytest.mark.parametrize("name", ["binary.uff", "short_last_line.uff"])
def test_public_universal_files_agree_with_pyuff(public_data, name):
    theirs = pyuff.UFF(str(public_data / name)).read_sets()
    ours = read_record(public_data / name).signals
    np.testing.assert_array_equal(ours, [theirs["data"][: theirs["num_pts"]]])


@pytest.fixture
def tdms(tmp_path):
    samples.write_segments(path := tmp_path / "r.tdms")
    content = path.read_bytes()
    return path, content, content.rindex(b"TDSm")


def test_a_tdms_file_that_was_never_closed(tdms):
    path, content, last = tdms
    path.write_bytes(content[: last + 12] + b"\xff" * 8 + content[last + 20 :])
    with pytest.warns(FemvoiWarning, match="never closed"):
        assert_reads(path)


@pytest.mark.parametrize("kept", [2, 20, 60])
def test_a_tdms_file_cut_in_a_header(tdms, kept):
    path, content, last = tdms
    path.write_bytes(content[: last + kept])
    with pytest.warns(FemvoiWarning, match="truncated"):
        assert_reads(path, SIGNALS[:, :300])


def test_a_tdms_file_cut_in_its_data(tdms):
    path, content, _ = tdms
    path.write_bytes(content[:-163])
    with pytest.warns(FemvoiWarning, match="truncated"):
        with pytest.raises(InputError, match=r"--end 7\.56,"):
            read_record(path)
        assert_reads(path, SIGNALS[:, :379], end=7.56)


def test_nptdms_does_not_speak(tdms, caplog):
    path, content, last = tdms
    (length,) = struct.unpack_from("<Q", content, last + 12)
    path.write_bytes(
        content[: last + 12] + struct.pack("<Q", length - 240) + content[last + 20 : -240]
    )
    with pytest.warns(FemvoiWarning, match="end within a chunk"):
        read_record(path)
    assert not caplog.records
    nptdms.TdmsFile.read(path)
    assert caplog.records[0].levelno == logging.WARNING


def test_a_stale_tdms_index_is_ignored(tmp_path):
    path = tmp_path / "r.tdms"
    with nptdms.TdmsWriter(str(path), index_file=True) as writer:
        writer.write_segment([nptdms.ChannelObject("deck", "a", SIGNALS[0, :100])])
    samples.write_segments(path)
    assert_reads(path)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_array(kind, name, *parts):
    return element(14, element(6, struct.pack("<II", kind, 0)) + name + b"".join(parts))


def test_matlab_objects_and_their_workspace_are_passed_over(tmp_path):
    def plain(kind, size, data):
        return matlab_array(kind, element(5, struct.pack("<ii", 1, size)), element(1, b""), data)

    names = element(1, b"when") + element(1, b"MCOS") + element(1, b"datetime")
    packed = zlib.compress(matlab_array(17, names, plain(13, 6, element(6, bytes(24)))))
    extras = struct.pack("<II", 15, len(packed)) + packed
    workspace = plain(9, 1200, element(2, bytes(1200)))
    savemat(path := tmp_path / "r.mat", {"y": SIGNALS, "fs": RATE})
    content = path.read_bytes()
    path.write_bytes(content[:128] + extras + content[128:] + workspace)
    assert_reads(path)
    path.write_bytes(content[:128] + extras + workspace)
    with pytest.raises(InputError, match="MATLAB objects such as tables are not read"):
        read_record(path, RATE)


def test_a_matlab_array_of_structs(tmp_path):
    sensors = np.array([(s, RATE) for s in SIGNALS], [("data", object), ("fs", object)])
    savemat(path := tmp_path / "r.mat", {"ch": sensors})
    with pytest.raises(InputError, match=r"ch\(1\)/data \(400\), ch\(2\)/data"):
        read_record(path)
    assert_reads(path, variable="ch(1).data,ch(2).data,ch(3).data")


def test_matlab_4(tmp_path):
    savemat(path := tmp_path / "r.mat", {"y": SIGNALS, "fs": RATE}, format="4")
    assert_reads(path)


def test_a_complex_vector_is_refused(tmp_path):
    with h5py.File(path := tmp_path / "r.mat", "w", userblock_size=512) as file:
        file["y"] = np.zeros((1, 400), [("real", float), ("imag", float)])
    for variable in (None, "y"):
        with pytest.raises(InputError, match="complex values"):
            read_record(path, RATE, variable=variable)


@pytest.mark.parametrize("mode", ["r", "a"])
def test_an_hdf5_file_that_is_held_open(tmp_path, mode):
    with h5py.File(path := tmp_path / "r.h5", "w") as file:
        file["y"], file["t"] = SIGNALS, 1000 * TIMES
        file["t"].attrs["units"] = "ms"
    with h5py.File(path, mode) as held:
        assert_reads(path)
        assert held["y"].shape == SIGNALS.shape


def workbook(path, headings, merged=(), change=None):
    book = openpyxl.Workbook()
    for row in [*headings, *np.column_stack([TIMES, *SIGNALS]).tolist()]:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for cell, value in (change or {}).items():
        book.active[cell] = value
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("headings", "merged", "names"),
    [
        ([["time", "S1", None, "S2"]], ["B1:C1"], ("S1 #1", "S1 #2", "S2")),
        ([["time", "S1", None, "S2"], [None, "x", "y", "x"]], ["B1:C1"], ("S1 x", "S1 y", "S2")),
        ([["Deck"], ["time", "a", "b", "c"]], ["A1:D1"], ("a", "b", "c")),
    ],
)
def test_merged_headings(tmp_path, headings, merged, names):
    assert assert_reads(workbook(tmp_path / "r.xlsx", headings, merged)).channels == names


@pytest.mark.parametrize("rows", [[9], range(2, 402)])
def test_a_formula_with_no_stored_value(tmp_path, rows):
    change = {f"D{row}": f"=2*C{row}" for row in rows}
    path = workbook(tmp_path / "r.xlsx", [["time", "a", "b", "c"]], change=change)
    with pytest.raises(InputError, match=f"line {rows[0]}, column 'c'.*formula with no stored"):
        read_record(path)
    assert_reads(path, SIGNALS[:2], channels=["a", "b"])


def test_an_archive_of_several_files(tmp_path):
    samples.write_zip(path := tmp_path / "r.zip", ["may/deck.csv", "may/tower.csv"])
    with pytest.raises(InputError, match=r"2 files \(may/deck.csv, may/tower.csv\).*--variable"):
        read_record(path)
    assert_reads(path, variable="tower.csv")


def test_the_exact_name_comes_first_and_an_ambiguous_one_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "r.zip", "w") as archive:
        for name, sign in (("old/a.csv", -1), ("a.csv", 1), ("old/b.csv", 1), ("new/b.csv", 1)):
            archive.write(write_text(tmp_path / "r.csv", signals=sign * SIGNALS), name)
    assert_reads(path, variable="a.csv")
    assert_reads(path, -SIGNALS, variable="old/a.csv")
    with pytest.raises(InputError, match=r"2 files match 'b.csv' \(old/b.csv, new/b.csv\)"):
        read_record(path, variable="b.csv")

    with nptdms.TdmsWriter(path := tmp_path / "r.tdms") as writer:
        for group, signal in zip(("Deck", "deck"), SIGNALS, strict=False):
            writer.write_segment([nptdms.ChannelObject(group, "a", signal)])
    assert_reads(path, SIGNALS[1:2], variable="deck", sampling_rate=RATE)
    with pytest.raises(InputError, match="2 groups match 'DECK'"):
        read_record(path, variable="DECK")


@pytest.mark.parametrize("name", ["r.gz", "r.zip", "r.mat"])
def test_a_packed_file_past_the_limit_is_not_unpacked(tmp_path, monkeypatch, name):
    """Its middle is spoilt, so unpacking it would give another error."""
    text, path = b"1.5,2.5\n" * 2_000_000, tmp_path / name
    if name == "r.gz":
        path.write_bytes(gzip.compress(text))
    elif name == "r.zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("r.csv", text)
    else:
        savemat(path, {"run": {"y": np.ones(4_000_000)}}, do_compression=True)
    content = path.read_bytes()
    path.write_bytes(content[:9000] + b"\xff" * 99 + content[9099:])
    monkeypatch.setattr(guards, "MAX_VALUES", 3_000_000)
    with pytest.raises(InputError, match=r"about [34],\d\d\d,\d\d\d values, and the limit"):
        read_record(path, RATE)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("r.parquet", b"PAR1\x15\x04", "a Parquet file"),
        ("r.csv", b"%PDF-1.7\n", "a PDF document"),
        ("r.mseed", b"000001D \0\x07\xe8\0\0\x01", r"an unknown format \(.mseed\)"),
        ("r.gz", gzip.compress(b"SQLite format 3\0", mtime=0), "an SQLite database"),
    ],
)
def test_any_other_format_is_named(tmp_path, name, content, kind):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{kind}.*delimited text.*TDMS.*WAV"):
        read_record(path)
