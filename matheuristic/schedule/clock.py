"""The time that a run has. The scheduler reads the time nowhere else, so that a test can control it."""

from collections.abc import Callable
from time import perf_counter

from matheuristic.schedule.parameters import TIME


class Clock:
    """As a context, it stops at the end, and so does any chain that is still running."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.started = perf_counter()
        self.is_stopped = False
        self.scoring_seconds = 0.0  # that an exact score takes
        self.tidying_seconds = 0.0  # that are kept for tidying the last schedule

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.is_stopped = True

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def left(self) -> float:
        """The seconds for searching, which leave enough to score and tidy the last schedule."""
        return self.limit - self.seconds - TIME.scores_kept_back * self.scoring_seconds - self.tidying_seconds

    def is_overdue(self) -> bool:
        return self.is_stopped or self.seconds > self.limit


def clock_after(compile_kernels: Callable[[], object], limit: float) -> Clock:
    """Return a clock that counts the loading of kernels, but not their compiling, which a first run has to do."""
    clock = Clock(limit)
    compile_kernels()
    return Clock(limit) if clock.seconds > TIME.compiling_seconds else clock


def never() -> bool:
    """The `stop` of work that is not to be cut short."""
    return False
