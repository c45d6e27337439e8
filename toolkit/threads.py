"""Work shared among threads. Pieces never depend on the thread count, so neither do results."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from toolkit.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

PIECE = 1 << 16  # blocks; with four modes, one huge page of values


def usable_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def thread_count() -> int:
    for name in ("MILLFEED_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(name):
            if not text.isdecimal() or int(text) < 1:
                raise InputError(f"{name} must be a whole number of 1 or more, not {text!r}")
            return int(text)
    return len(usable_cores())


_blas_owner = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For work that fills the cores itself, from which BLAS's idle threads would steal.

    The limit is the whole process's, and only the thread that set it can lift it. So of calls that overlap, the first
    sets it and lifts it, and the others leave it alone.
    """
    from threadpoolctl import threadpool_limits

    with ExitStack() as held:
        if _blas_owner.acquire(blocking=False):
            held.callback(_blas_owner.release)
            held.enter_context(threadpool_limits(1, "blas"))
        yield


def pieces(count: int) -> list[slice]:
    return [slice(start, min(start + PIECE, count)) for start in range(0, count, PIECE)]


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "millfeed")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of its parent's threads


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], least: int = 3) -> list[Result]:
    """`work` on each item, in order.

    A thread gets at least `least` items, as waking it costs most of what one or two would save.
    """
    threads = min(thread_count(), len(items) // least) if len(items) >= 2 * least else 1
    if threads == 1:
        return [work(item) for item in items]

    def share(thread: int) -> list[Result]:
        # Neighbouring items stay on one thread, so that two threads do not wait on the same page fault.
        return [work(item) for item in items[len(items) * thread // threads : len(items) * (thread + 1) // threads]]

    pool = _pool(thread_count() - 1)
    others = [pool.submit(share, thread) for thread in range(1, threads)]
    try:
        return share(0) + [result for other in others for result in other.result()]
    finally:
        wait(others)
