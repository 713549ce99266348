"""What every reader checks before and while it hands a file to a library."""

import importlib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from femvoi.errors import FemvoiError, FemvoiWarning, InputError, suggestion

MAX_VALUES = 1_000_000_000  # two days of 24 channels at 200 Hz, with room to spare


def warn(message: str) -> None:
    warnings.warn(message, FemvoiWarning, stacklevel=3)


def check_size(path: Path, values: float) -> None:
    """Refuse a file by what its header or length says, before any of it is loaded."""
    if values > MAX_VALUES:
        raise InputError(
            f"{path}: holds about {values:,.0f} values, and the limit is {MAX_VALUES:,}; "
            "split it into shorter records"
        )


def only_match(
    source: object, kind: str, word: str, names: Sequence[str], *looser: Sequence[str]
) -> str:
    """The one of `names` that is `word`, or else the only one in a list of `looser` matches."""
    matches = [[name for name in names if name == word], *looser]
    if unique := [found[0] for found in matches if len(found) == 1]:
        return unique[0]
    if several := next(filter(None, matches), None):
        raise InputError(
            f"{source}: {len(several)} {kind}s match {word!r} ({', '.join(several):.200}); "
            "give the whole name of one"
        )
    raise InputError(f"{source}: no {kind} {word!r}; {suggestion(word, names)}")


def optional_library(name: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{path}: reading this format needs {name}; "
            'install it with: pip install "femvoi[formats]"'
        ) from None


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Puts the name of the `source` before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


@contextmanager
def fitting_in_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory; split it into shorter records") from None


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Blame the file for a library's failure. They raise every type, down to bare Exception."""
    try:
        yield
    except (FemvoiError, Warning, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as {kind} ({str(error) or type(error).__name__:.200}); "
            "if it is truncated or damaged, copy or export it again"
        ) from None
