import gzip
import subprocess
import sys
from pathlib import Path

import pytest

from femvoi import load_study
from femvoi.errors import FemvoiWarning, InputError
from femvoi.files.toml import MAX_BYTES, read_toml


def test_windows_1252(tmp_path):
    (path := tmp_path / "s.toml").write_bytes('years = 5\nname = "Brücke Süd"'.encode("cp1252"))
    with pytest.warns(FemvoiWarning, match="line 2: not UTF-8, so read as Windows-1252"):
        assert read_toml(path) == {"years": 5, "name": "Brücke Süd"}


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    (path := tmp_path / "s.toml").write_bytes('name = "Brücke '.encode() + b'S\xfcd"')
    with pytest.warns(FemvoiWarning, match="not UTF-8"):
        assert read_toml(path) == {"name": "Brücke Süd"}


def test_text_pasted_from_a_page_changes_no_string(tmp_path):
    text = (
        "name =\u00a0\"A\u00a0“1” \\\" −\" # it's\n\u200blow = −3\nkind = “scour”\nnote = '''\n–'''"
    )
    (path := tmp_path / "s.toml").write_text(f"```toml\n{text}\n```", encoding="utf-8")
    assert read_toml(path) == {"name": 'A\u00a0“1” " −', "low": -3, "kind": "scour", "note": "–"}


EXCESSES = {
    "lists": ("x = " + "[" * 5000 + "]" * 5000, "nested more than 50"),
    "fewer lists": ("x = " + "[" * 60 + "]" * 60, "nested more than 50"),
    "tables": ("x = " + "{a = " * 5000 + "1" + "}" * 5000, "nested more than 50"),
    "dotted key": ("x" + '.a."b"' * 10_000 + " = 1", "nested more than 50"),
    "digits": ("seed = " + "9" * 5000, "64 bits"),
    "hexadecimal": ("seed = 0x" + "f" * 5000, "64 bits"),
    "interval": (f"monitoring.service_interval = {10**30}", "64 bits"),
    "open string": ('x = "' + '\\"' * 400_000, "not .*TOML"),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_the_limits_of_a_study(excess, cli, tmp_path):
    text, cause = EXCESSES[excess]
    (path := tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_study(path)
    if excess != "dotted key":
        assert cli("vppi", "scour", "--set", text).code == 2


def test_a_change_from_python_has_the_same_limits():
    with pytest.raises(InputError, match=r"monitoring\.service_interval: .*64 bits"):
        load_study("scour", {"monitoring.service_interval": 10**30})


def test_the_size_of_a_study_counts_unpacked(tmp_path):
    (path := tmp_path / "s.toml").write_bytes(gzip.compress(b"#" * MAX_BYTES))
    assert read_toml(path) == {}
    path.write_bytes(gzip.compress(b"#" * (MAX_BYTES + 1)))
    with pytest.raises(InputError, match="limit of 1,000,000 bytes"):
        read_toml(path)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_study_printed_onto_a_full_disk():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "femvoi", "init", "scour"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "error: No space left on device\n")
