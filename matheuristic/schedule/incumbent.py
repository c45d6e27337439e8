"""The best schedule and bound so far, and whether to go on. Chains on several threads share it."""

import threading
import time
from collections.abc import Callable

import numpy as np

from instances.mines.schedule import Progress
from instances.plan import relative_gap
from matheuristic.schedule.scoring import Scored


class Incumbent:
    def __init__(
        self, best: Scored, goal: float, limit: float, scale: float, show: Callable[[Progress], None] | None
    ) -> None:
        self.best, self.goal, self.limit, self.scale, self.show = best, goal, limit, scale, show
        self.bound, self.interrupted, self.started = np.inf, False, time.perf_counter()
        self.scoring = 0.0  # seconds that an exact score takes
        self.closing = 0.0  # seconds that are kept for tidying the last schedule
        self.history: list[Progress] = []
        self.lock = threading.Lock()

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        """Any chain that is still running stops."""
        self.interrupted = True

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left(self) -> float:
        """Seconds, less those for scoring the last run, and for tidying its schedule and scoring that."""
        return self.limit - self.seconds - 1.5 * self.scoring - self.closing

    @property
    def gap(self) -> float:
        return relative_gap(self.best.value, self.bound, self.scale)

    @property
    def has_schedule(self) -> bool:
        """With forced blocks, there may be none yet."""
        return self.best.value > -np.inf

    @property
    def enough(self) -> float:
        """A bound that meets the goal, with a little to spare."""
        return self.best.value + 0.9 * self.goal * abs(self.best.value) if self.has_schedule else -np.inf

    def is_overdue(self) -> bool:
        return self.interrupted or self.seconds > self.limit

    def stop(self) -> bool:
        return self.interrupted or self.gap <= self.goal or self.left <= 0

    def found(self, scored: Scored) -> None:
        with self.lock:
            # Equal values are told apart by their schedules, so that the order in which threads end does not count.
            if (scored.value, scored.when.tobytes()) > (
                self.best.value,
                self.best.when.tobytes(),
            ) and not self.interrupted:
                rose, self.best = scored.value > self.best.value, scored
                if rose:
                    self._note()

    def proved(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = bound
            self._note()

    def _note(self) -> None:
        if not self.has_schedule:
            return
        self.history.append(Progress(self.seconds, self.best.value, self.bound, self.gap))
        if self.show:
            self.show(self.history[-1])
