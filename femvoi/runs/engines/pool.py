"""Worker processes that leave Ctrl-C to their parent, and never outlive it.

They are loky's, which never import the user's script, so that needs no `__main__` guard. A worker
imports this module before it can ignore Ctrl-C on Windows, so nothing slow is imported here.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import islice
from multiprocessing import Pipe, resource_tracker
from typing import Any, TypeVar

from joblib.externals import loky

from femvoi.places import cache_folder

T = TypeVar("T")

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_IDLE_SECONDS = 300
_MOST_ON_WINDOWS = 60  # it cannot wait for more processes at once
_pools: dict[int, loky.ProcessPoolExecutor] = {}  # one at most, under its size


def in_pool(
    work: Callable[[Any], T], units: Sequence[Any], workers: int
) -> Generator[T, None, None]:
    """Yields `work(unit)` for each unit, as they finish."""
    size = min(workers, len(units), _MOST_ON_WINDOWS if sys.platform == "win32" else workers)
    waiting = iter(units)
    running: set[Future[T]] = set()
    with standing_pool(size, workers) as pool:
        try:
            while True:
                with interrupts_held():
                    # No more than loky's queue takes at once.
                    for unit in islice(waiting, 2 * size - len(running)):
                        running.add(pool.submit(work, unit))
                if not running:
                    return
                # On Windows, Ctrl-C does not end a wait.
                finished, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        finally:
            _until_queued(running)


def _until_queued(calls: set[Future[T]]) -> None:
    """loky prints a traceback if its workers are killed while a call has yet to enter its queue."""
    deadline = time.monotonic() + 1
    while time.monotonic() < deadline and not all(c.running() or c.done() for c in calls):
        time.sleep(0.001)


@contextmanager
def standing_pool(fewest: int, most: int) -> Iterator[loky.ProcessPoolExecutor]:
    """Left standing for the next call, unless anything goes wrong."""
    try:
        size = next(iter(_pools), 0)
        if not fewest <= size <= most:
            if _pools:
                _pools.pop(size).shutdown()
            with interrupts_held():
                _pools[size := fewest] = _new_pool(fewest)
        yield _pools[size]
    except BaseException:
        with interrupts_held():  # a second Ctrl-C must not leave workers behind
            if _pools:
                _pools.popitem()[1].shutdown(kill_workers=True)
                _until_released()
        raise


def _until_released() -> None:
    """A daemon thread may free loky's semaphores. If the exit cuts it short, a warning follows."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(1)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Ctrl-C takes effect after this. Workers that start within it inherit a mask against it."""
    with ExitStack() as stack:
        usual = signal.getsignal(signal.SIGINT)
        if callable(usual) and threading.current_thread() is threading.main_thread():
            pressed: list[int] = []
            stack.callback(lambda: signal.raise_signal(signal.SIGINT) if pressed else None)
            stack.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # its start would lift the mask
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _new_pool(size: int) -> loky.ProcessPoolExecutor:
    # Where the user has no cache, workers share this process's temporary one.
    env = dict.fromkeys(_THREADS, "1") | {"FEMVOI_CACHE": str(cache_folder())}
    return loky.ProcessPoolExecutor(
        size, timeout=_IDLE_SECONDS, initializer=_start, initargs=(_lifeline()[0],), env=env
    )


@cache
def _lifeline() -> tuple[Any, Any]:
    """A pipe into which nothing is written. Every system closes it when this process dies."""
    return Pipe(duplex=False)


def _start(lifeline: Any) -> None:
    def follow_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
