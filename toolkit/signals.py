"""Ctrl-C, put off until a short step is whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from toolkit.errors import log


@contextmanager
def uninterrupted(notice: str = "") -> Iterator[None]:
    """A first Ctrl-C gets the notice, and takes effect when the block ends. A second does at once."""
    is_main = threading.current_thread() is threading.main_thread()  # no other hears signals
    kinds = [kind for kind in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(kind) is signal.default_int_handler]
    heard: list[int] = []

    def hold(kind: int, frame: object) -> None:
        if heard:
            raise KeyboardInterrupt
        heard.append(kind)
        if notice:
            log.info(notice)

    try:
        for kind in kinds if is_main else ():
            signal.signal(kind, hold)
        yield
    finally:
        for kind in kinds if is_main else ():
            signal.signal(kind, signal.default_int_handler)
    if heard:
        raise KeyboardInterrupt
