"""Where runs are run, and when what they find is scored exactly."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from matheuristic.schedule.criterion import never
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.parameters import CHAINS
from matheuristic.schedule.search.chain import REPORT_STEPS, Annealer, Estimated, Run
from toolkit.doubts import note
from toolkit.executors import Pool, completed

Key = TypeVar("Key")


class Executor:
    """In a search that is not timed, nothing depends on the clock, or on the order in which runs end."""

    def __init__(self, annealer: Annealer, incumbent: Incumbent, threads: Pool, cluster: Pool | None) -> None:
        """The `threads` take the runs while the `cluster` has no workers, and for good once it fails."""
        self.annealer, self.incumbent, self.criterion = annealer, incumbent, incumbent.criterion
        self.threads, self.cluster, self.is_timed = threads, cluster, incumbent.criterion.is_timed
        self.shared: Any = None  # the annealer on the cluster
        self.chains = (self._remote_threads() or threads.width()) if self.is_timed else CHAINS
        self.record = -np.inf  # the best estimate of a schedule that has been scored
        self.scored_at = -np.inf
        self.steps_since = 0.0

    def results(self, runs: Iterable[tuple[Key, Run]]) -> Iterator[tuple[Key, Estimated | None]]:
        """Yield each run's key and result. A run is asked for only when there is room for it."""
        waiting, incumbent = iter(runs), self.incumbent
        if self._remote_threads() and (cluster := self.cluster):

            def give_up() -> bool:
                return self.criterion.is_met() or not cluster.ready_threads()

            with self._leaving_a_failed_cluster():
                self.shared = self.shared or cluster.share(self.annealer)
                yield from self._results(cluster, self.shared, (), waiting, give_up)
        yield from self._results(self.threads, self.annealer, (incumbent.offer, self.criterion.is_met), waiting, never)

    def _remote_threads(self) -> int:
        with self._leaving_a_failed_cluster():
            return self.cluster.ready_threads() if self.cluster else 0
        return 0

    @contextmanager
    def _leaving_a_failed_cluster(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has no one class for a lost scheduler and a worker that keeps dying
            note(f"the cluster failed, so the search goes on here from its best so far: {_cause(error)}")
            self.cluster = None
            self.chains = self.threads.width() if self.is_timed else self.chains

    def _results(
        self, pool: Pool, annealer: Any, callbacks: Any, runs: Iterator[tuple[Key, Run]], give_up: Callable[[], bool]
    ) -> Iterator[tuple[Key, Estimated | None]]:
        def calls() -> Iterator[tuple[tuple[Key, float], tuple[Any, ...]]]:
            while not (self.criterion.is_met() or give_up()) and (entry := next(runs, None)):
                key, run = entry
                yield (key, run.steps), (annealer, run._replace(record=self._record_for(run)), *callbacks)

        most = self.chains + 1 if self.is_timed and pool.is_local else 2 * self.chains
        ended = completed(pool, Annealer.run, calls(), in_order=not self.is_timed, most=most, give_up=give_up)
        for (key, steps), future in ended:
            self.steps_since += steps
            if (found := future.result()) and found.scored:
                self.record = max(self.record, found.estimate)
                self.incumbent.offer(found.scored)
            yield key, found

    def _record_for(self, run: Run) -> float:
        """An estimate ignores that piles mix, so it flatters some schedules more than others. Strips have few runs."""
        if self.is_timed and self.annealer.model.has_strips:
            return self.incumbent.value
        return self.record if run.steps >= REPORT_STEPS else np.inf

    def score_if_due(self, best: Estimated) -> None:
        pause = self.annealer.model.tuning.timing.scores_between_scores * self.criterion.scoring_seconds
        has_waited = self.criterion.seconds - self.scored_at > pause
        if has_waited if self.is_timed else self.steps_since >= REPORT_STEPS:
            self.score(best)

    def score(self, one: Estimated) -> None:
        if one.estimate > self.record:
            self.incumbent.consider(one.when, (one.duals or self.annealer).plant_price)
            self.record, self.scored_at, self.steps_since = one.estimate, self.criterion.seconds, 0.0


def _cause(error: Exception) -> str:
    return type(error).__name__ if not str(error) else str(error).split("; ")[0].split(". ")[0]
