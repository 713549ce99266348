"""Files that appear whole or not at all."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path

import h5py

from femvoi.errors import InputError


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
            temporary.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def is_temporary(path: Path) -> bool:
    """Whether `path` is a write in progress, or what a killed one left."""
    return re.fullmatch(r"\..+\.[0-9a-f]{32}\.tmp", path.name) is not None


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """Built in memory, as HDF5 needs file locks and does not recover from a full disk."""
    buffer = BytesIO()
    with h5py.File(buffer, "w") as file:
        yield file
    write_atomically(path, buffer.getvalue())
