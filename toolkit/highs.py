"""Running HiGHS, and reading what it found. Importing this module loads it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import highspy
import numpy as np

from toolkit.arrays import Floats
from toolkit.errors import SolverError

PATIENCE = 1.0  # seconds for HiGHS to notice Ctrl-C; some of its phases never look, and are left to end unheeded

_heeds_ctrl_c = ContextVar("heeds_ctrl_c", default=True)


@contextmanager
def highs_alone() -> Iterator[None]:
    """For timing HiGHS. Listening for Ctrl-C would nearly double its time on a small model."""
    before = _heeds_ctrl_c.set(False)
    try:
        yield
    finally:
        _heeds_ctrl_c.reset(before)


def new_highs(settings: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, setting in {"output_flag": False, **settings}.items():
        highs.setOptionValue(name, setting)
    return highs


def run_interruptibly(highs: Any) -> None:
    """`highs.run()`, on another thread: Python sees Ctrl-C only while the main thread is in Python."""
    if not _heeds_ctrl_c.get():
        highs.run()
        return
    stop, done, errors = threading.Event(), threading.Event(), []

    def heed(event: Any) -> None:
        if stop.is_set():
            event.interrupt()

    def run() -> None:
        try:
            highs.run()
        except Exception as error:
            errors.append(error)
        finally:
            done.set()

    for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
        callback.subscribe(heed)
    try:
        threading.Thread(target=run, daemon=True).start()
        while not done.wait(0.1):  # on Windows, a wait with no time-out is deaf too
            pass
    except KeyboardInterrupt:
        stop.set()
        done.wait(PATIENCE)
        raise
    if errors:
        raise errors[0]


def outcome(highs: Any) -> tuple[Floats, Floats, bool]:
    """Column values (0 if there are none), row duals (NaN likewise), and whether time ran out, from HiGHS itself."""
    status, solution = highs.getModelStatus(), highs.getSolution()
    timed_out = status == highspy.HighsModelStatus.kTimeLimit
    if not (timed_out or solution.value_valid):
        raise SolverError(f"HiGHS stopped with no plan: {highs.modelStatusToString(status)}")
    columns = np.array(solution.col_value) if solution.value_valid else np.zeros(highs.getNumCol())
    duals = np.array(solution.row_dual) if solution.dual_valid else np.full(highs.getNumRow(), np.nan)
    return columns, duals, timed_out
