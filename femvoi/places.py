"""Where femvoi finds the files that it ships, and where it may cache."""

import atexit
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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


@contextmanager
def in_turn(lock: Path, patience: float) -> Iterator[None]:
    """Waits up to `patience` seconds for any other process that holds `lock`.

    This only spares work that would be done twice. Nothing may rely on it, as some file systems
    have no locks. The system frees the lock of a process that is killed.
    """
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            file = stack.enter_context(lock.open("ab"))
            deadline = time.monotonic() + patience
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.05)
        yield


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
