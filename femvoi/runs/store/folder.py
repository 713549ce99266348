"""The run folder: whose it is, and what its lives share.

The first command to create run.json owns the folder, and every later one must bring a study with
the same basis. The folder keeps the surrogate too, so every job uses the very same table, and the
run can be read wherever it is moved.
"""

import json
import os
import platform
import tempfile
import time
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from femvoi.chain.full_life import FullLife
from femvoi.deterioration.events import Events
from femvoi.errors import FemvoiWarning, InputError
from femvoi.files.atomic import is_temporary, write_atomically
from femvoi.files.text import read_text
from femvoi.files.toml import validate
from femvoi.runs.store.basis import basis, basis_of, differences, fingerprint, table_digests
from femvoi.runs.store.seal import Damaged, sealed, unsealed
from femvoi.runs.store.shards import Shards
from femvoi.study.keys.bridge import Capacity, Structure
from femvoi.study.keys.damage import AbsentLaw
from femvoi.study.model import recipe_of, surrogate_of
from femvoi.study.schema import Study
from femvoi.surrogate import store
from femvoi.surrogate.cache import lent

FORMAT = "femvoi run"
FORMAT_VERSION = 2
MANIFEST = "run.json"
QUICK = "quick"
_PACKAGES = ("femvoi", "numpy", "scipy", "numba", "h5py")
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}  # that systems leave unasked
_ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class Run:
    folder: Path
    study: Study
    fingerprint: str
    tables: dict[str, str]  # the digests of the user's own tables and laws
    version: str  # of the femvoi that began it
    format_version: int = FORMAT_VERSION

    @property
    def shards(self) -> Shards:
        return Shards(self.folder / "shards", self.fingerprint)

    @property
    def quick(self) -> Path:
        """The folder of the quick lives."""
        return self.folder / QUICK

    def lives(self, skip: Iterable[int], outcome: str | None) -> dict[int, FullLife]:
        """The whole full lives. A warning names each of the others, and ends with its `outcome`."""
        found, events = {}, self.study.deterioration.events
        for index in sorted(self.shards.present().difference(skip)):
            try:
                if index < self.study.histories:
                    found[index] = _with_events(self.shards.read(index), events)
            except Damaged as fault:
                if outcome:
                    warnings.warn(f"{fault}, and {outcome}", FemvoiWarning, stacklevel=3)
        return found

    @property
    def table(self) -> Path:
        return self.folder / "surrogate.h5"

    @property
    def tabled(self) -> Study:
        """The study with the run's own table in place of its model."""
        parts = {"structure": Structure(table=self.table), "capacity": Capacity()}
        return self.study.model_copy(update=parts)

    @property
    def table_label(self) -> str:
        return f"femvoi {self.fingerprint} surrogate"

    @property
    def readable(self) -> Study:
        """The study, or `tabled` if the user's own tables have since gone or changed."""
        with suppress(InputError):
            if table_digests(self.study) == self.tables:
                return self.study
        return self.tabled


def open_run(folder: Path) -> Run:
    return _run(folder, _manifest(folder))


def claim(folder: Path, study: Study, builds: bool = True) -> Run:
    """The run of `study` in `folder`, begun if the folder is new or empty.

    Unless it `builds`, the surrogate of an FE model is left to a later `keep_table`.
    """
    check_folder(folder, study)
    first = _new_manifest(study)
    if not (folder / MANIFEST).exists():
        _write(folder, first, replace=False)
        check_folder(folder, study)  # another command may have come first
    stored = _manifest(folder)
    # The studies differ in free keys only, where the latest command counts.
    latest = {key: first[key] for key in ("study", "check", "format_version")}
    if stored != (stored := stored | latest):
        _write(folder, stored, replace=True)
    run = replace(_run(folder, stored), study=study)
    if builds or run.tables:
        keep_table(run)
    _tidy(run)
    return run


def check_folder(folder: Path, study: Study) -> None:
    """Refuses a folder that holds anything but a run with the basis of `study`."""
    if not entries(folder):
        return
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: is not a run and not empty, so it is left alone; choose another folder"
        )
    stored = _manifest(folder)
    resolved = _run(folder, stored).study.model_dump(mode="json")
    if changed := differences(basis(resolved, stored["tables"]), basis_of(study)):
        lines = "".join(f"\n  {line}" for line in changed[:12]) + "\n  …" * (len(changed) > 12)
        raise InputError(
            f"{folder}: holds the lives of another study, so it is left alone;"
            f" choose another folder, or undo these differences:{lines}"
        )


def entries(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{folder}: cannot be a run's folder: {error.strerror}") from None
    return [path for path in paths if path.name not in _LITTER and not is_temporary(path)]


def runs_in(folder: Path) -> list[Path]:
    """The folder itself, or the runs of the several studies that were given it at once."""
    inner = [path for path in entries(folder) if os.access(path / MANIFEST, os.R_OK)]
    return inner if inner and not (folder / MANIFEST).exists() else [folder]


def table_fault(run: Run) -> str | None:
    try:
        if run.table.exists():
            unsealed(run.table, run.table_label)
    except Damaged as fault:
        return str(fault)
    return None


def keep_table(run: Run) -> None:
    """Sees to it that the run has a whole surrogate."""
    if fault := table_fault(run):
        warnings.warn(f"{fault}, and is made again", FemvoiWarning, stacklevel=2)
    elif run.table.exists():
        return
    check_folder(run.folder, run.study)  # the user's tables may have changed since
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, run.table.name)
        store.save(surrogate_of(run.study), plain, f"the study of run {run.fingerprint}")
        content = sealed(plain.read_bytes(), run.table_label)
    write_atomically(run.table, content, replace=bool(fault))


def own_table(run: Run) -> AbstractContextManager[None]:
    """Within this, the study's FE model has the run's table, and none is built for it."""
    if run.study.structure.table is not None:
        return nullcontext()
    return lent(recipe_of(run.study), surrogate_of(run.tabled))


def warn_of_version(run: Run) -> None:
    if run.version != (ours := version("femvoi")):
        message = f"{run.folder}: was begun by femvoi {run.version} and goes on with {ours}"
        warnings.warn(f"{message}, so it may differ from a new run", FemvoiWarning, stacklevel=2)


def _new_manifest(study: Study) -> dict[str, Any]:
    resolved, tables = study.model_dump(mode="json", exclude_none=True), table_digests(study)
    mark = fingerprint(basis(resolved, tables))
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": {name: version(name) for name in _PACKAGES}
        | {"python": platform.python_version()},
        "seed": study.seed,
        "study": resolved,
        "tables": tables,
        "fingerprint": mark,  # stays with the run, and its shards bear it
        "check": mark,  # follows `study`, to which a later version may add keys
    }


def _write(folder: Path, manifest: dict[str, Any], replace: bool) -> None:
    write_atomically(folder / MANIFEST, json.dumps(manifest, indent=2).encode(), replace=replace)


def _manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.exists():
        cause = f"is not a run, as it has no {MANIFEST}" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}")
    try:
        manifest = json.loads(read_text(path))
        if manifest["format"] == FORMAT and manifest["format_version"] > FORMAT_VERSION:
            fault = f"has format version {manifest['format_version']}; upgrade femvoi to read it"
        elif manifest["check"] != fingerprint(basis(manifest["study"], manifest["tables"])):
            fault = "was edited in a key that the stored lives depend on"
        else:
            _ = manifest["fingerprint"], manifest["versions"]["femvoi"]
            return manifest
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        fault = "is damaged or not femvoi's, so the folder is left alone"
    raise InputError(f"{path}: {fault}")


def _run(folder: Path, manifest: dict[str, Any]) -> Run:
    study = stored_study(manifest["study"], folder / MANIFEST)
    version = manifest["versions"]["femvoi"]
    marks = manifest["fingerprint"], manifest["tables"], version, manifest["format_version"]
    return Run(folder.absolute(), study, *marks)


def stored_study(table: dict[str, Any], source: Path) -> Study:
    """From its JSON, where a user's law is only a name."""
    entries = [
        e | {"law": AbsentLaw(str(e["law"]))} if "law" in e else e for e in table.get("damage", ())
    ]
    return validate(Study, table | {"damage": entries}, source)


def _with_events(life: FullLife, events: Events) -> FullLife:
    """Format 1 holds only the shocks' damage, which tells in which years they came."""
    if life.path.sudden is None or life.path.occurred is not None:
        return life
    occurred = np.diff(life.path.sudden[..., events.struck], axis=1, prepend=0) > 0
    renewed = life.renewed and _with_events(life.renewed, events)
    return replace(life, path=replace(life.path, occurred=occurred), renewed=renewed)


def _tidy(run: Run) -> None:
    """Removes what killed writers left."""
    for path in (
        *run.folder.glob(".*.tmp"),
        *run.shards.folder.glob(".*.tmp"),
        *run.quick.glob("*/.*.tmp"),
    ):
        with suppress(OSError):
            if is_temporary(path) and time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()
