import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from femvoi.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    import scipy.linalg  # noqa: F401  (the limit reaches loaded libraries only)

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's records, which the project does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public records are not in ../shared/data")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process: `cli("vppi", "scour", "--json").json`."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["femvoi", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def three_spans():
    """A study unlike any preset."""
    return Path(__file__).resolve().parents[1] / "examples" / "three-spans.toml"
