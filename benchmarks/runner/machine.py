"""A core to oneself, and the memory that a call takes."""

import ctypes
import gc
import getpass
import re
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from toolkit.threads import usable_cores

Result = TypeVar("Result")
MB = 1e6


@cache
def physical_cores() -> tuple[int, ...]:
    """One usable processor from each core: two threads of a core would slow each other."""
    by_core: dict[str, int] = {}
    for number in usable_cores():
        siblings = Path(f"/sys/devices/system/cpu/cpu{number}/topology/thread_siblings_list")
        by_core.setdefault(siblings.read_text() if siblings.exists() else str(number), number)
    return tuple(by_core.values())


def _lock(core: int) -> FileLock:
    """Locks are files, so that they hold among threads, Dask workers and separate commands alike."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = "anyone"
    return FileLock(Path(tempfile.gettempdir(), f"millfeed-{user}-core{core}.lock"))


@contextmanager
def own_core(preferred: Collection[int], give_up: Callable[[], bool]) -> Iterator[int]:
    """Wait for a core that no other run has."""
    while not give_up():
        for core in sorted(physical_cores(), key=lambda core: core not in preferred):
            try:
                held = _lock(core).acquire(timeout=0)
            except Timeout:
                continue
            with held:
                yield core
            return
        time.sleep(0.01)
    raise KeyboardInterrupt


@contextmanager
def all_cores() -> Iterator[None]:
    with ExitStack() as locks:
        for core in physical_cores():
            locks.enter_context(_lock(core))
        yield


def _status_mb(field: str) -> float:
    found = re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / MB if found else float("nan")


def with_peak_memory(call: Callable[[], Result]) -> tuple[Result, float, float]:
    """The call's result, the MB that it added at its peak, and that peak for the whole process. NaN off Linux."""
    gc.collect(1)
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # or the call would reuse freed pages unseen
    try:
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = _status_mb("VmRSS")
    except OSError:
        return call(), float("nan"), float("nan")
    result, peak = call(), _status_mb("VmHWM")
    return result, max(0.0, peak - before), peak
