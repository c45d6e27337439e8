"""Several schedules side by side, on the cores or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from instances.instance import as_limit, non_negative
from instances.mines.mine import Mine
from instances.mines.schedule import Progress, Schedule
from millfeed.methods import AT_ONCE_WITH_STEPS
from millfeed.scheduling import schedule
from toolkit.arrays import Integers, whole_numbers
from toolkit.executors import Pool, completed, open_pool


class Job(NamedTuple):
    mine: Mine
    time_limit: float
    start: Schedule | Integers | None = None


class Effort(NamedTuple):
    """What each schedule gets, checked."""

    time_limit: float
    gap: float | None
    seed: int
    steps: int | None
    workers: int | None

    @classmethod
    def of(
        cls, time_limit: float | None, gap: float | None, seed: int, steps: int | None, workers: int | None
    ) -> "Effort":
        for name, number, least in (("seed", seed, 0), ("steps", steps, 0), ("workers", workers, 1)):
            whole_numbers(name, [least if number is None else number], least, 2**62)
        non_negative("gap", gap or 0.0)
        return cls(np.inf if time_limit is None else as_limit("time_limit", time_limit), gap, seed, steps, workers)

    @property
    def options(self) -> dict[str, Any]:
        return {"gap": self.gap, "seed": self.seed, "steps": self.steps}


class Batches:
    def __init__(self, pool: Pool, options: dict[str, Any]) -> None:
        self.pool, self.options, self.is_over = pool, options, threading.Event()

    def run(self, jobs: Sequence[Callable[[], Job]]) -> Iterator[tuple[int, Future[Schedule]]]:
        """Yield each job's number and its finished future. A job is made only when it is due to start."""
        has_steps = self.options["steps"] is not None
        at_once = AT_ONCE_WITH_STEPS if has_steps else self.pool.width()
        calls = ((number, (make(), self._options(number, len(jobs), at_once))) for number, make in enumerate(jobs))
        return completed(self.pool, _scheduled, calls, in_order=has_steps, most=at_once)

    def _options(self, number: int, jobs: int, at_once: int) -> dict[str, Any]:
        if not self.pool.is_local:
            return self.options | {"workers": 1}
        company = min(at_once, jobs - number // at_once * at_once)  # the jobs that run at its time
        return self.options | {"workers": max(self.pool.width() // company, 1), "progress": self._stop_if_over}

    def _stop_if_over(self, _: Progress) -> None:
        if self.is_over.is_set():
            raise KeyboardInterrupt


@contextmanager
def open_batches(scheduler: str | None, effort: Effort, **options: Any) -> Iterator[Batches]:
    """When it is left, any schedule that still runs here stops at its next improvement."""
    with open_pool(scheduler, effort.workers) as pool:
        batches = Batches(pool, effort.options | options)
        try:
            yield batches
        finally:
            batches.is_over.set()


def _scheduled(job: Job, options: dict[str, Any]) -> Schedule:
    return schedule(job.mine, job.time_limit, start=job.start, **options)
