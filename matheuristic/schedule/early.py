"""Early runs: annealing from a relaxation's latest round, so that there is a good schedule long before it settles."""

import copy
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self

import numpy as np

from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.criterion import Criterion
from toolkit.executors import Pool

SHARE_OF_ONE_CORE = 0.3  # of the time so far, that they may have taken when another starts


class EarlyRuns:
    """The other cores make them for as long as the context lasts. One core alone makes them between the rounds."""

    def __init__(
        self, criterion: Criterion, threads: Pool, seed: int, run: Callable[[Relaxation, np.random.Generator], None]
    ) -> None:
        self.criterion, self.threads, self.run = criterion, threads, run
        self.rng = np.random.default_rng([seed, 2])
        self.latest: Relaxation | None = None  # a copy of the last round; None when the runs must end
        self.futures: list[Future[None]] = []
        self.are_running = False
        self.have_a_start = False  # from a coarser mine, so that they need not wait for a useful round
        self.seconds = 0.0  # that they have taken between the rounds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.latest = None

    def first(self, work: Callable[[], None]) -> None:
        """Do this before any run."""
        if self.threads.width() == 1:
            work()
        else:
            self.futures.append(self.threads.executor.submit(work))

    def offer(self, relaxation: Relaxation) -> None:
        self.latest = copy.copy(relaxation)
        if self.threads.width() == 1:
            self._run_if_due(self.latest)
        elif not self.are_running:
            self.are_running, before = True, list(self.futures)
            for rng in self.rng.spawn(self.threads.width() - 1):
                self.futures.append(self.threads.executor.submit(self._keep_running, before, rng))

    def use_all_cores(self) -> None:
        """Make runs on this core too, until the criterion is met."""
        self._keep_running([], self.rng)

    def wait(self) -> None:
        """The last may go on after the context."""
        for future in self.futures:
            future.result()

    def _run_if_due(self, latest: Relaxation) -> None:
        began = self.criterion.seconds
        can_pay = self.have_a_start or latest.is_within(latest.tuning.likely_gap)
        if can_pay and self.seconds < SHARE_OF_ONE_CORE * began:
            self.run(latest, self.rng)
            self.seconds += self.criterion.seconds - began

    def _keep_running(self, before: list[Future[None]], rng: np.random.Generator) -> None:
        for future in before:
            future.result()
        while (latest := self.latest) is not None and not self.criterion.is_met():
            self.run(latest, rng)
