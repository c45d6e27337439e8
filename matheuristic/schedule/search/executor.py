"""Where runs are run, and when what they find is scored exactly."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.parameters import RUN, TIME
from matheuristic.schedule.search.chain import Annealer, Estimated, Run
from matheuristic.schedule.search.population import Individual
from toolkit.errors import log
from toolkit.executors import Pool, completed

Key = TypeVar("Key")


class Executor:
    """In a search that is not timed, nothing depends on the clock, or on the order in which runs end."""

    def __init__(
        self, annealer: Annealer, incumbent: Incumbent, pool: Pool, threads: Pool, chains: int, is_timed: bool
    ) -> None:
        """The `threads` take over if the `pool` is a cluster that fails."""
        self.annealer, self.incumbent, self.clock = annealer, incumbent, incumbent.clock
        self.chains, self.is_timed = chains, is_timed
        self.pool, self.threads, self.shared = pool, threads, pool.share(annealer)
        self.record = -np.inf  # the best estimate of a schedule that has been scored
        self.scored_at = -np.inf
        self.steps_since = 0.0

    def results(self, runs: Iterable[tuple[Key, Run]]) -> Iterator[tuple[Key, Estimated | None]]:
        """Yield each run's key and result. A run is asked for only when there is room for it."""
        waiting = iter(runs)
        try:
            yield from self._results(waiting)
        except Exception as error:  # Dask has no one class for a lost scheduler and a worker that keeps dying
            if self.pool.is_local:
                raise
            log.warning(f"the cluster failed, so the search goes on here from its best so far: {_cause(error)}")
            self.pool, self.shared = self.threads, self.annealer
            self.chains = self.threads.width() if self.is_timed else self.chains
            yield from self._results(waiting)

    def _results(self, runs: Iterator[tuple[Key, Run]]) -> Iterator[tuple[Key, Estimated | None]]:
        incumbent, is_local = self.incumbent, self.pool.is_local
        callbacks = (incumbent.offer, incumbent.should_stop) if is_local else ()

        def calls() -> Iterator[tuple[tuple[Key, float], tuple[Any, ...]]]:
            for key, run in runs:
                if incumbent.should_stop():
                    return
                record = self.record if run.steps >= RUN.report_steps else np.inf
                yield (key, run.steps), (self.shared, run._replace(record=record), *callbacks)

        most = self.chains + 1 if self.is_timed and is_local else 2 * self.chains
        give_up = (lambda: False) if is_local else incumbent.should_stop  # a worker may have left, or be compiling
        ended = completed(self.pool, Annealer.run, calls(), in_order=not self.is_timed, most=most, give_up=give_up)
        for (key, steps), future in ended:
            self.steps_since += steps
            if (found := future.result()) and found.scored:
                self.record = max(self.record, found.estimate)
                incumbent.offer(found.scored)
            yield key, found

    def score_if_due(self, best: Individual) -> None:
        has_waited = self.clock.seconds - self.scored_at > TIME.scores_between_scores * self.clock.scoring_seconds
        if has_waited if self.is_timed else self.steps_since >= RUN.report_steps:
            self.score(best)

    def score(self, one: Individual) -> None:
        if one.estimate > self.record:
            self.incumbent.consider(one.when, (one.duals or self.annealer).plant_price)
            self.record, self.scored_at, self.steps_since = one.estimate, self.clock.seconds, 0.0


def _cause(error: Exception) -> str:
    return type(error).__name__ if not str(error) else str(error).split("; ")[0].split(". ")[0]
