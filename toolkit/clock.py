"""The clock of every time limit. It stands still while kernels are compiled or loaded."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_lock = threading.Lock()
_pauses = 0  # that have begun and not ended
# The seconds of all earlier pauses, and when any present one began. They change together.
_stood: tuple[float, float | None] = (0.0, None)


def now() -> float:
    """Return seconds from an arbitrary start."""
    seconds, since = _stood
    return (perf_counter() if since is None else since) - seconds


def pause() -> None:
    global _pauses, _stood
    with _lock:
        _pauses += 1
        if _pauses == 1:
            _stood = _stood[0], perf_counter()


def resume() -> None:
    global _pauses, _stood
    with _lock:
        _pauses -= 1
        if not _pauses:
            _stood = perf_counter() - now(), None


@contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()
