"""One small record, and a writer of it for each format."""

import gzip
import zipfile
from datetime import datetime, timedelta

import h5py
import nptdms
import numpy as np
import openpyxl
from scipy.io import savemat, wavfile

RATE = 50.0
SIGNALS = np.random.default_rng(1).standard_normal((3, 400)).astype(np.float32).astype(float)
TIMES = np.arange(400) / RATE
WRITERS = {}


def writes(name):
    return lambda writer: WRITERS.setdefault(name, writer)


def write_text(path, times=TIMES, heading="time", signals=SIGNALS):
    rows = (",".join(map(str, row)) for row in zip(times, *signals, strict=True))
    path.write_text("\n".join([f"{heading},a,b,c", *rows, ""]))
    return path


WRITERS["plain.csv"] = write_text
WRITERS["bare.txt"] = lambda path: np.savetxt(path, np.column_stack([TIMES, *SIGNALS]))
WRITERS["rows.csv"] = lambda path: np.savetxt(path, [TIMES, *SIGNALS], delimiter=",")
WRITERS["stated.dat"] = lambda path: np.savetxt(path, SIGNALS.T, header="Sampling rate: 50 Hz")
WRITERS["rows.npy"] = lambda path: np.save(path, [TIMES, *SIGNALS])
WRITERS["rate.npz"] = lambda path: np.savez_compressed(path, acc=SIGNALS.T, fs=RATE, x=[1, 2, 3])
WRITERS["time.mat"] = lambda path: savemat(path, {"t": TIMES, "y": SIGNALS, "note": "deck"})
WRITERS["struct.mat"] = lambda path: savemat(path, {"run": {"data": SIGNALS.T, "dt": 1 / RATE}})


@writes("book.xlsx")
def write_workbook(path):
    book = openpyxl.Workbook()
    for row in [["Time [ms]", "a", "b", "c"], *np.column_stack([1000 * TIMES, *SIGNALS]).tolist()]:
        book.active.append(row)
    book.save(path)


@writes("femvoi.h5")
def write_hdf5(path, version=1):
    with h5py.File(path, "w") as file:
        file["acceleration"] = SIGNALS.T
        file.attrs.update(sampling_rate=RATE, channels=["a", "b", "c"], format_version=version)


@writes("v73.mat")
def write_matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["y"], file["Fs"], file["log"] = SIGNALS, [[RATE]], np.full((400, 1), 65, np.uint16)
        file["log"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@writes("waveforms.tdms")
def write_tdms(path, groups=("deck",)):
    with nptdms.TdmsWriter(path) as writer:
        for group in groups:
            for name, signal in zip("abc", SIGNALS, strict=True):
                channel = nptdms.ChannelObject(group, name, signal, {"wf_increment": 1 / RATE})
                writer.write_segment([channel])


def uff_dataset(
    node, signal, binary=False, axis="NONE", start=0, step=1 / RATE, times=None, kind=1
):
    """With `times`, the abscissa is uneven."""
    even = times is None
    if binary:
        body = (signal if even else np.column_stack([times, signal])).tobytes()
    else:
        cells = [f"{value:20.12e}" for value in signal]
        cells = cells if even else [f"{t:13.5e}{c}" for t, c in zip(times, cells, strict=True)]
        each = 4 if even else 2
        body = "".join("".join(cells[i : i + each]) + "\n" for i in range(0, len(cells), each))
        body = body.encode()
    form = f"b{1:6}{2:6}{11:12}{len(body):12}{0:6}{0:6}{0:12}{0:12}" if binary else ""
    lines = ["    -1", "    58" + form, *["NONE"] * 5]
    lines += [f"{kind:5}{0:10}{0:5}{0:10} {'NONE':10}{node:10}{3:4} {'NONE':10}{0:10}{0:4}"]
    lines += [f"{4:10}{len(signal):10}{even:10}{start:13.5e}{step * even:13.5e}{0:13.5e}"]
    units = ((17, axis), (12, "g"), (0, "NONE"), (0, "NONE"))
    lines += [f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}" for code, unit in units]
    return "\n".join([*lines, ""]).encode() + body + b"    -1\n"


@writes("text.uff")
def write_uff(path, **form):
    path.write_bytes(b"".join(uff_dataset(n, s, **form) for n, s in enumerate(SIGNALS, 1)))
    return path


WRITERS["binary.unv"] = lambda path: write_uff(path, binary=True)
WRITERS["uneven.uff"] = lambda path: write_uff(path, times=1000 * TIMES, axis="ms")
WRITERS["uneven-binary.uff"] = lambda path: write_uff(path, times=TIMES, binary=True)
WRITERS["sound.wav"] = lambda path: wavfile.write(path, int(RATE), SIGNALS.T.astype("f4"))


@writes("segments.tdms")
def write_segments(path):
    with nptdms.TdmsWriter(path) as writer:
        for part in np.split(SIGNALS, 4, axis=1):
            writer.write_segment(
                [
                    nptdms.ChannelObject("deck", name, signal, {"wf_increment": 1 / RATE})
                    for name, signal in zip("abc", part, strict=True)
                ]
            )


@writes("table.csv.gz")
def write_gzip(path):
    path.write_bytes(gzip.compress(write_text(path).read_bytes(), mtime=0))


@writes("table.zip")
def write_zip(path, names=("day 1/deck.csv", "__MACOSX/day 1/._deck.csv")):
    text = write_text(path).read_bytes()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, text)


@writes("labview.lvm")
def write_lvm(path, starts=(0,), relative=True, x_column=False, mark=".", unit=1, tags=None):
    """A segment for each of the `starts`, in seconds. X has a `unit` of so many seconds."""
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", "Separator\tTab", "Date\t2024/05/03"]
    lines += ["***End_of_Header***\t"]
    for start, part in zip(starts, np.split(SIGNALS, len(starts), axis=1), strict=True):
        moment = datetime(2024, 5, 3, 23, 59, 57) + timedelta(seconds=start)
        stated = {"Samples": part.shape[1], "Date": f"{moment:%Y/%m/%d}"}
        stated |= {"Time": f"{moment:%T.%f}", "X_Dimension": "Time"}
        stated |= {"X0": f"{start * relative / unit:.16E}", "Delta_X": f"{1 / RATE / unit:.6f}"}
        stated |= tags or {}
        lines += ["\t", "Channels\t3\t\t\t", *(k + f"\t{v}" * 3 + "\t" for k, v in stated.items())]
        lines += ["***End_of_Header***\t\t\t\t", "X_Value\ta\tb\tc\tComment"]
        for index, row in enumerate(part.T):
            time = f"{(start * relative + index / RATE) / unit:.6f}" * x_column
            lines.append("\t".join([time, *(f"{value:.13E}" for value in row)]))
    path.write_bytes("\r\n".join([*lines, ""]).replace(".", mark).encode())
    return path


WRITERS["segments.lvm"] = lambda path: write_lvm(path, (0, 2, 4, 6), mark=",")
WRITERS["stamped.lvm"] = lambda path: write_lvm(path, (0, 2, 4, 6), relative=False)
WRITERS["timed.lvm"] = lambda path: write_lvm(path, (0, 4), x_column=True)
WRITERS["restarting.lvm"] = lambda path: write_lvm(path, (0, 4), relative=False, x_column=True)


def write_at2(path, counts="NPTS=    400, DT=   .0200 SEC,"):
    rows = ("".join(f"{v:19.12E}" for v in SIGNALS[0, i : i + 7]) for i in range(0, 400, 7))
    path.write_text("\n".join(["STRONG MOTION RECORD", "Event, 1/2/1994, UP", counts, *rows, ""]))
    return path
