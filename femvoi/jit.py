"""The two decorators that compile kernels, with one policy for fast math and caching.

Both use private parts of numba for speed. Where those have changed, kernels compile without them.
A cached kernel is valid as long as its file, the files of the kernels that it imports and the
constants in them stay the same, wherever those files lie.
"""

import hashlib
import logging
import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from femvoi.places import cache_folder, in_turn

Function = TypeVar("Function", bound=Callable[..., Any])

# Without nnan and ninf: a missed mode is NaN and an impossible parameter is −inf.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "nogil": True,
}
_COMPILING_SECONDS = 120  # at the very most
_SOURCES: dict[str, tuple[bytes, dict[str, Any]]] = {}  # each kernel module's source and globals


def kernel(function: Function) -> Function:
    """Compile on first call, in one process of all that need it, and keep the code on disk."""
    _remember_source(function)
    try:
        return cast(Function, _cached(function))
    except Exception:  # nowhere to write, no source file, compiling turned off, or another numba
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A piece of a kernel, compiled into each of its callers. It makes and returns no array.

    That lets it go without reference counting, whose atomic operations would take most of the time.
    Called from Python it stays Python, so no time goes into compiling a wrapper for it.
    """
    _remember_source(function)
    return cast(Function, register_jitable(**inline_options())(function))


def inline_options() -> dict[str, Any]:
    """numba's options for the pieces of kernels."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            options["_nrt"] = False
    return options


def _remember_source(function: Callable[..., Any]) -> None:
    """At import, so that a file which is edited later is not taken for the code that runs."""
    known = _SOURCES.get(function.__module__)
    if known is None or known[1] is not function.__globals__:
        with suppress(OSError):
            source = Path(function.__code__.co_filename).read_bytes()
            _SOURCES[function.__module__] = source, function.__globals__


def _fingerprint(module: str) -> str:
    """A hash of all that numba may compile into a module's kernels.

    numba itself notices no change in a callee or a constant from another file.
    """
    digest, modules = hashlib.sha256(), [module]
    for name in modules:  # grows as imported kernels are found
        source, namespace = _SOURCES[name]
        digest.update(source)
        for key, value in sorted(namespace.items()):
            value = value.py_func if numba.extending.is_jitted(value) else value
            if isinstance(value, FunctionType | ModuleType):
                home = value.__module__ if isinstance(value, FunctionType) else value.__name__
                if home in _SOURCES and home not in modules:
                    modules.append(home)
            elif not key.startswith("__"):
                digest.update(_constant(value))
    return digest.hexdigest()


def _constant(value: Any) -> bytes:
    """What compiled code keeps of a global: a number, an array, or the order of named fields."""
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    if isinstance(value, tuple):
        return b"(" + b"".join(map(_constant, value)) + b")"
    if isinstance(value, int | float | complex | np.generic):
        return f"{value!r},".encode()
    return repr(getattr(value, "_fields", "")).encode() if isinstance(value, type) else b""


def _cached(function: Callable[..., Any]) -> Any:
    from numba.core.compiler_lock import global_compiler_lock

    config: Any = numba.config
    users_setting, config.CACHE_DIR = config.CACHE_DIR, str(_kernel_folder())
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_setting
    files, store, load_or_compile = _MachineCode(function), dispatcher._cache, dispatcher.compile  # noqa: SLF001

    def compile_once(signature: Any, *rest: Any, **options: Any) -> Any:
        path = files.path(signature)
        if path.exists():
            return load_or_compile(signature, *rest, **options)
        with global_compiler_lock, in_turn(path.with_suffix(".lock"), _COMPILING_SECONDS):
            _announce()
            return load_or_compile(signature, *rest, **options)

    del store._cache_file  # noqa: SLF001  (fails if numba now keeps its index elsewhere)
    store._cache_file = files  # noqa: SLF001
    store.load_overload = _or_nothing(store.load_overload)
    store.save_overload = _or_nothing(store.save_overload)
    dispatcher.compile = compile_once
    return dispatcher


def _or_nothing(access: Callable[..., Any]) -> Callable[..., Any]:
    """A cache that is full, or that numba now calls in another way, costs only time."""

    def attempt(*arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return access(*arguments, **options)
        return None

    return attempt


class _MachineCode:
    """One kernel's files, in place of numba's index.

    That index numbers signatures as they come, so two processes can give one number to two of them.
    Here a file is named for what it holds, and begins with a checksum: one that is half written or
    damaged counts as absent.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        if function.__module__ not in _SOURCES:
            raise FileNotFoundError(function.__code__.co_filename)
        self.stem = _kernel_folder() / function.__name__
        self.module, self.line = function.__module__, function.__code__.co_firstlineno

    def path(self, signature: Any) -> Path:
        origin = self.module, self.line, _fingerprint(self.module)
        digest = hashlib.sha256(repr((origin, signature)).encode())
        return Path(f"{self.stem}-{digest.hexdigest()[:16]}.nbc")

    def load(self, key: Any) -> Any:
        raw = self.path(key[0]).read_bytes()
        if hashlib.sha256(raw[32:]).digest() != raw[:32]:
            return None
        stored_key, code = pickle.loads(raw[32:])
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        content = dumps((key, code))
        self.path(key[0]).write_bytes(hashlib.sha256(content).digest() + content)

    def flush(self) -> None:
        for path in self.stem.parent.glob(f"{self.stem.name}-*.nbc"):
            path.unlink(missing_ok=True)


def _announce() -> None:
    """Once for all the processes that share the cache."""
    mark = _kernel_folder() / "announced"
    with suppress(OSError), in_turn(mark.with_suffix(".lock"), 1):
        if not mark.exists() or time.time() - mark.stat().st_mtime > _COMPILING_SECONDS:
            logging.getLogger("femvoi").warning("Compiling kernels for first use: up to a minute.")
        mark.touch()


@cache
def _kernel_folder() -> Path:
    """One folder for each processor type, and each version of numba, Python and this file."""
    from llvmlite import binding

    host = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(repr((numba.__version__, sys.version, host)).encode())
    digest.update(Path(__file__).read_bytes())
    return cache_folder("kernels", digest.hexdigest()[:16])
