"""Ctrl-C, put off until a short step is whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from toolkit.errors import log

HANG_UP = getattr(signal, "SIGHUP", None)  # Windows has none


def treat_endings_as_ctrl_c() -> None:
    """SIGTERM and a closed terminal then keep the best so far, and clear temporary files and workers away."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if HANG_UP and signal.getsignal(HANG_UP) is signal.SIG_DFL:  # nohup has it ignored
        signal.signal(HANG_UP, _hang_up)


def _hang_up(kind: int, frame: object) -> None:
    """The terminal and its shell may each send one, and the second must not cut the saving short."""
    signal.signal(kind, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def uninterrupted(notice: str = "") -> Iterator[None]:
    """A first Ctrl-C gets the notice, and takes effect when the block ends. A second does at once."""
    is_main = threading.current_thread() is threading.main_thread()  # no other hears signals
    kinds = filter(None, (signal.SIGINT, signal.SIGTERM, HANG_UP) if is_main else ())
    handlers = {
        kind: own for kind in kinds if (own := signal.getsignal(kind)) in (signal.default_int_handler, _hang_up)
    }
    heard: list[int] = []

    def hold(kind: int, frame: object) -> None:
        if heard and kind != HANG_UP:
            raise KeyboardInterrupt
        heard.append(kind)
        if notice:
            log.info(notice)

    try:
        for kind in handlers:
            signal.signal(kind, hold)
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
    if heard:
        raise KeyboardInterrupt
