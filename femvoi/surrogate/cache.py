"""The table for a recipe: one that ships, one built earlier, or a new one."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from femvoi.errors import InputError
from femvoi.places import cache_folder, in_turn, shipped
from femvoi.surrogate import store
from femvoi.surrogate.build import Recipe, build
from femvoi.surrogate.table import Surrogate

_BUILDING_SECONDS = 1800  # at the very most
_lent: ContextVar[tuple[Recipe, Surrogate] | None] = ContextVar("lent", default=None)


def surrogate_for(recipe: Recipe) -> Surrogate:
    loan = _lent.get()
    return loan[1] if loan and loan[0] == recipe else _found_or_built(recipe)


@contextmanager
def lent(recipe: Recipe, surrogate: Surrogate) -> Iterator[None]:
    """Within this, `surrogate` stands for `recipe`. It never enters the cache."""
    token = _lent.set((recipe, surrogate))
    try:
        yield
    finally:
        _lent.reset(token)


@lru_cache(maxsize=4)
def _found_or_built(recipe: Recipe) -> Surrogate:
    for path in sorted(shipped("surrogates").glob("*.h5")):
        if store.stored_recipe(path) == repr(recipe):
            return store.load(path)
    path = cache_folder("surrogates") / f"{_fingerprint(recipe)}.h5"
    with suppress(InputError):  # absent or damaged
        return store.load(path)
    logging.getLogger("femvoi").warning(
        "Building this structure's surrogate for first use: seconds, or minutes with several kinds"
        " of damage."
    )
    with in_turn(path.with_suffix(".lock"), _BUILDING_SECONDS):
        with suppress(InputError):  # another process built it meanwhile
            return store.load(path)
        surrogate = build(recipe)
        with suppress(InputError):  # a full cache costs only time
            store.save(surrogate, path, repr(recipe))
    return surrogate


def _fingerprint(recipe: Recipe) -> str:
    """Of the recipe and of the code that follows it, so that no stale table is ever found."""
    package = Path(__file__).parents[1]
    builders = [package / "surrogate" / f"{name}.py" for name in ("build", "grid", "table")]
    digest = hashlib.sha256(repr(recipe).encode())
    for path in sorted(package.glob("structure/*.py")) + builders:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:32]
