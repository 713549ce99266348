"""Where femvoi finds the files that it ships, and where it may cache."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


def shipped(folder: str) -> Path:
    """`data`, `experiments` or `surrogates`: inside a wheel, or beside the package in a clone."""
    package = Path(__file__).resolve().parent
    installed = package / "_shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("experiments").glob("*.toml"))}


def cache_folder(*parts: str) -> Path:
    """A writable folder in FEMVOI_CACHE or the user's cache; failing that, a temporary one."""
    root = os.environ.get("FEMVOI_CACHE") or platformdirs.user_cache_dir("femvoi")
    try:
        return _writable(Path(root, *parts))
    except OSError:
        return _writable(_private_cache().joinpath(*parts))


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@cache
def _private_cache() -> Path:
    # A fixed name under the shared temporary folder would let other users plant compiled code.
    folder = tempfile.mkdtemp(prefix="femvoi-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
