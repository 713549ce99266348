"""The user's own tables, read and checked once for each content that their files have."""

import hashlib
import time
from functools import lru_cache
from pathlib import Path

from femvoi.files.text import first_bytes
from femvoi.surrogate.external import load_capacity, load_table
from femvoi.surrogate.table import CapacityTable, Surrogate

_SETTLED = 2.0  # seconds: the coarsest step of a file system's clock


def structure_table(path: Path) -> Surrogate:
    return _structure(path, digest_of(path))


def capacity_table(path: Path, entries: int) -> CapacityTable:
    return _capacity(path, entries, digest_of(path))


def digest_of(path: Path) -> str:
    """The SHA-256 of a file, which is read again only if it may have changed."""
    try:
        stat = path.stat()
    except OSError:
        return _digest.__wrapped__(path, ())  # raises the reader's own message
    # Within one step of the clock, a file can change again and keep its times.
    settled = abs(time.time() - stat.st_mtime) > _SETTLED
    state = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    return (_digest if settled else _digest.__wrapped__)(path, state)


@lru_cache(maxsize=16)
def _digest(path: Path, state: tuple[int, ...]) -> str:
    return hashlib.sha256(first_bytes(path, -1)).hexdigest()


@lru_cache(maxsize=4)
def _structure(path: Path, digest: str) -> Surrogate:
    return load_table(path)


@lru_cache(maxsize=4)
def _capacity(path: Path, entries: int, digest: str) -> CapacityTable:
    return load_capacity(path, entries)
