import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from femvoi.errors import FemvoiWarning, InputError
from femvoi.files.signals.record import read_record

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = np.random.default_rng(1).integers(-30_000, 30_000, (3, 401))
LIST = b"LIST\4\0\0\0INFO"


def wav(path, width=2, form=b"RIFF", codec=1, rate=50, stated=None, after=b"", extensible=False):
    """`stated` is the number of frames that the header admits to."""
    order, endian = (">", "big") if form == b"RIFX" else ("<", "little")
    data = b"".join(int(v).to_bytes(width, endian, signed=True) for v in COUNTS.T.ravel())
    length = len(data) if stated is None else 3 * width * stated
    layout = (0xFFFE if extensible else codec, 3, rate, 3 * width * rate, 3 * width, 8 * width)
    fmt = struct.pack(f"{order}HHIIHH", *layout)
    if extensible:
        fmt += struct.pack(f"{order}HHIIHH", 22, 8 * width, 0, codec, 0, 16)
        fmt += bytes.fromhex("800000aa00389b71")
    head = b"fmt " + struct.pack(f"{order}I", len(fmt)) + fmt
    head += b"JUNK" + struct.pack(f"{order}I", 1) + b"a\0"
    whole = 12 + len(head) + length + length % 2
    if form == b"RF64":
        head = b"ds64" + struct.pack("<IQQQI", 28, whole + 36, length, 401, 0) + head
        whole = length = 2**32 - 1
    head = form + struct.pack(f"{order}I", whole) + b"WAVE" + head
    head += b"data" + struct.pack(f"{order}I", length)
    path.write_bytes(head + data + bytes(len(data) % 2) + after)
    return path


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize("form", [b"RIFF", b"RIFX", b"RF64"])
@pytest.mark.parametrize("width", [2, 3, 4])
def test_integers_are_read_as_stored(tmp_path, width, form, extensible):
    path = wav(tmp_path / "r.wav", width, form, extensible=extensible)
    record = read_record(path)
    assert record.sampling_rate == 50
    np.testing.assert_array_equal(record.signals, COUNTS)
    np.testing.assert_array_equal(wavfile.read(path)[1].T, COUNTS * (256 if width == 3 else 1))


def test_files_of_other_writers(tmp_path):
    path = tmp_path / "r.wav"
    for values in (COUNTS.astype("u1"), COUNTS / 7):
        wavfile.write(path, 50, values.T)
        np.testing.assert_array_equal(read_record(path).signals, values)
    with wave.open(str(path), "wb") as file:  # which writes no pad byte
        file.setparams((1, 3, 50, 0, "NONE", ""))
        file.writeframes(b"\0\0\x80\xff\xff\x7f\xff\xff\xff")
    assert read_record(path).signals.tolist() == [[-(2**23), 2**23 - 1, -1]]


@pytest.mark.parametrize("form", [b"RIFF", b"RF64"])
@pytest.mark.parametrize("stated", [0, 1, 160, 400, 10**8])
def test_a_header_with_the_wrong_length(tmp_path, stated, form):
    with pytest.warns(FemvoiWarning, match="never closed"):
        record = read_record(wav(tmp_path / "r.wav", form=form, stated=stated))
    np.testing.assert_array_equal(record.signals, COUNTS)


def test_a_file_cut_within_a_frame(tmp_path):
    path = wav(tmp_path / "r.wav")
    path.write_bytes(path.read_bytes()[:-7])
    with pytest.warns(FemvoiWarning, match="truncated"):
        np.testing.assert_array_equal(read_record(path).signals, COUNTS[:, :399])


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("after", [LIST, b"ID3\3\0\0\0\0\0\0", b"TAG" + b"x" * 125, bytes(500)])
def test_what_follows_the_samples_is_no_sample(tmp_path, after, width):
    record = read_record(wav(tmp_path / "r.wav", width, after=after))
    np.testing.assert_array_equal(record.signals, COUNTS)


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="compressed as A-law"):
        read_record(wav(tmp_path / "r.wav", codec=6, extensible=True))
    with pytest.raises(InputError, match="no sampling rate; give it with --fs"):
        read_record(path := wav(tmp_path / "r.wav", rate=0))
    assert read_record(path, 50).sampling_rate == 50
