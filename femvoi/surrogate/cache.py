"""The table for a recipe: one that ships, one built earlier, or a new one."""

import hashlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from femvoi.errors import InputError
from femvoi.places import cache_folder, shipped
from femvoi.surrogate import store
from femvoi.surrogate.build import Recipe, build
from femvoi.surrogate.table import Surrogate


@lru_cache(maxsize=4)
def surrogate_for(recipe: Recipe) -> Surrogate:
    for path in sorted(shipped("surrogates").glob("*.h5")):
        if store.stored_recipe(path) == repr(recipe):
            return store.load(path)
    path = cache_folder("surrogates") / f"{_fingerprint(recipe)}.h5"
    with suppress(InputError):  # absent or damaged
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
