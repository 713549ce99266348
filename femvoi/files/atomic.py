"""Files that appear whole or not at all."""

import os
import re
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path

import h5py

from femvoi.errors import InputError

_PAUSES = (0.01, 0.05, 0.2, 0.5)  # seconds; a virus scanner or another reader soon lets go
_LONGEST_WINDOWS_PATH = 259


class InUse(InputError):
    """A file cannot be replaced, as on Windows while another program has it open."""


def write_atomically(path: Path, content: bytes, *, replace: bool = True) -> None:
    """A reader, or a crash, sees the old file or the new one. Any number may write at once.

    Without `replace`, the first writer's file stands.
    """
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            with suppress(OSError):  # it exists, or the file system has no hard links
                os.link(temporary, path)
        if replace or not path.exists():
            _move(temporary, path)
    except OSError as error:
        cause = error.strerror
        if sys.platform == "win32" and len(str(temporary.absolute())) > _LONGEST_WINDOWS_PATH:
            cause = f"{cause}; its path may be too long for Windows, so choose a shorter one"
        raise InputError(f"{path}: cannot be written: {cause}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def is_temporary(path: Path) -> bool:
    """Whether `path` is a write in progress, or what a killed one left."""
    return re.fullmatch(r"\..+\.[0-9a-f]{32}\.tmp", path.name) is not None


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """An HDF5 file, built in memory: on disk it needs locks, and breaks if the disk is full."""
    buffer = BytesIO()
    with h5py.File(buffer, "w") as file:
        yield file
    write_atomically(path, buffer.getvalue())


def _move(temporary: Path, path: Path) -> None:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            temporary.replace(path)
            return
    raise InUse(f"{path}: cannot be written, as it is open in another program or protected")
