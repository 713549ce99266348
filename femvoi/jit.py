"""The two decorators that compile kernels, with one policy for fast math and caching."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding

from femvoi.places import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Without nnan and ninf: a missed mode is NaN and an impossible parameter is −inf.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk."""
    config: Any = numba.config
    users_setting = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(_kernel_folder())
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except OSError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_setting


def inline(function: Function) -> Function:
    """A piece of a kernel, compiled into each of its callers. It makes and returns no array.

    That lets it go without reference counting, whose atomic operations would take most of the time.
    """
    options = _OPTIONS | {"forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


@cache
def _kernel_folder() -> Path:
    """One folder for each processor type and state of the kernels' source.

    numba notices no change in a callee from another file, and nodes of different types that
    compile at once would number their entries alike.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(binding.get_host_cpu_features().flatten().encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"from femvoi.jit import" in source:
            digest.update(source)
    return cache_folder("kernels", digest.hexdigest()[:16])
