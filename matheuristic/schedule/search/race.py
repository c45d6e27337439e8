"""How the search spends its time: a race, in which ever fewer of the best schedules get ever longer runs.

Short runs from many roundings find where the pit should start, which annealing changes only slowly. Long runs polish.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.search.chain import Run, Scored, Search
from matheuristic.schedule.tracker import Tracker
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed

LAPS = ((0.16, 10), (0.2, 5), (0.24, 2), (0.4, 1))  # each one's share of the time, and its runs for each chain
ROUNDINGS, ROUNDING_SHARE = 120, 0.05  # at most so many, in at most this share of the time
HEATS, STIFFNESSES = (0.3, 4.0), (1e-3, 1e-1)  # the first lap draws from these ranges, and later laps inherit
LEAST_STEPS = 30  # for each unit that is dug: a run of fewer shows nothing, so a lap has fewer runs
ENOUGH_STEPS = 40_000  # likewise, for a chain in a whole race: more find nothing new
STEPS_A_SECOND = 2e6  # roughly; it sets only how many runs a lap has


class Runner(NamedTuple):
    scored: Scored
    heat: float
    stiffness: float


class Race:
    def __init__(
        self, search: Search, rounding: Rounding, tracker: Tracker, pool: Pool, chains: int, seed: int
    ) -> None:
        self.search, self.rounding, self.tracker, self.pool, self.chains = search, rounding, tracker, pool, chains
        self.rng = np.random.default_rng(seed)
        self.size = 20 + int(np.count_nonzero(rounding.expected < search.mine.periods))
        self.work: Callable[[Run], Scored | None] = search.run
        if pool.is_local:
            self.work = partial(search.run, stop=tracker.stop, tell=tracker.found)

    def run(self, starts: list[Integers], steps: float, seconds: float) -> bool:
        """One race, of at most so many steps for each chain. Returns whether it had all the steps that it could use."""
        tracker, enough = self.tracker, ENOUGH_STEPS * self.size
        end, steps, left = tracker.seconds + seconds, min(steps, enough), 1.0
        field = self._field(starts, min(steps, seconds * STEPS_A_SECOND), tracker.seconds + ROUNDING_SHARE * seconds)
        for share, most in LAPS:
            time = (end - tracker.seconds) * share / left
            runs = int(np.clip(min(steps * share, time * STEPS_A_SECOND) / (LEAST_STEPS * self.size), 1, most))
            left -= share
            field = [field[place % len(field)] for place in range(runs * self.chains)]
            plans = [
                Run(
                    one.scored.when,
                    self._near(one.heat),
                    self._near(one.stiffness),
                    (int(self.rng.integers(2**63)),),
                    max(1, steps * share / runs),
                    time / runs,
                )
                for one in field
            ]
            calls = ((place, (plan,)) for place, plan in enumerate(plans) if not tracker.stop())
            for place, future in completed(self.pool, self.work, calls):
                if (found := future.result()) and found.value > field[place].scored.value:
                    field[place] = Runner(found, plans[place].heat, plans[place].stiffness)
                    tracker.found(found)
            field.sort(key=lambda one: -one.scored.value)
        return steps == enough and tracker.seconds < end - 0.1 * seconds if seconds < np.inf else True

    def _near(self, setting: float) -> float:
        return setting * float(self.rng.lognormal(0, 0.3))

    def _field(self, starts: list[Integers], steps: float, until: float) -> list[Runner]:
        """The given schedules and many roundings, best first."""
        found = {when.tobytes(): self.search.score(when)[0] for when in starts}
        for _ in range(int(min(ROUNDINGS, steps / 20_000))):
            if self.tracker.seconds > until or self.tracker.stop():
                break
            when = self.rounding.varied(self.rng)
            found[when.tobytes()] = found.get(when.tobytes()) or self.search.score(when)[0]
        ranked = sorted(found.values(), key=lambda one: -one.value)[: LAPS[0][1] * self.chains]
        self.tracker.found(ranked[0])
        least, most = np.log([HEATS, STIFFNESSES]).T
        settings = np.exp(self.rng.uniform(least, most, (len(ranked), 2)))
        return [Runner(scored, *own) for scored, own in zip(ranked, settings.tolist(), strict=True)]
