"""How the search spends its time: a race, in which ever fewer of the best schedules get further runs.

Short runs from many roundings find where the pit should start, which annealing changes only slowly. Without a mining
width, long runs then polish. With one, a run's shapes set by chance, so it is better to melt and set them many times.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.scoring import score
from matheuristic.schedule.search.chain import Found, Run, Search
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.search.field import Entries, Runner
from matheuristic.schedule.tracker import Tracker
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed

LAPS = ((0.16, 10), (0.2, 5), (0.24, 2), (0.4, 1))  # each one's share of the time, and its runs for each chain
LEAST_STEPS = 30  # for each unit that is dug: a run of fewer shows nothing, so a lap has fewer runs
ENOUGH_STEPS = 40_000  # likewise, for a chain in a whole race: more find nothing new
STEPS_A_SECOND = 2e6  # roughly; it sets only how many runs a lap has

SETTING_STEPS = (1, 2500, 8000, 1e8), (2e4, 1e6, 1.04e6, 1.3e10)  # units dug, and steps for their shapes to set
MOST_WIDTH_RUNS = 45  # for each chain
WIDTH_SLOWNESS = 1.6  # a step takes so many times as long, for each cell of the width
SPARE = 0.02  # of the time, for the last runs to go over


class Race:
    def __init__(
        self, search: Search, rounding: Rounding, tracker: Tracker, pool: Pool, chains: int, seed: int
    ) -> None:
        self.search, self.tracker, self.pool, self.chains = search, tracker, pool, chains
        self.rng, self.has_width = np.random.default_rng(seed), search.mine.has_width
        self.record = -np.inf  # the best estimate of a schedule that has been scored
        self.entries = Entries(search, rounding, tracker, self.rng)
        self.size = 20 + int(np.count_nonzero(rounding.expected < search.mine.periods))
        self.pace = STEPS_A_SECOND / (WIDTH_SLOWNESS * np.mean(search.mine.width) if self.has_width else 1.0)
        self.setting_steps = float(np.exp(np.interp(np.log(self.size), *np.log(SETTING_STEPS))))
        self.work: Callable[[Run], Found | None] = search.run
        if pool.is_local:
            self.work = partial(search.run, stop=tracker.stop, tell=tracker.found)

    def run(self, starts: list[Integers], steps: float, seconds: float) -> bool:
        """One race, of at most so many steps for each chain. Returns whether it had all the steps that it could use."""
        tracker = self.tracker
        enough = max(ENOUGH_STEPS * self.size, MOST_WIDTH_RUNS * self.setting_steps * self.has_width)
        end = tracker.seconds + seconds * (1 - SPARE * self.has_width)
        steps = min(steps, enough)
        budget = min(steps, seconds * self.pace)
        laps, left = self._laps(budget), 1.0
        field = self.entries.field(starts, laps[0][1] * self.chains, budget, seconds)
        self._score(max(field, key=lambda one: one.estimate))
        for share, runs in laps:
            time = (end - tracker.seconds) * share / left
            left -= share
            field = [field[place % len(field)] for place in range(runs * self.chains)]
            field = self._lap(field, max(1, steps * share / runs), time / runs)
        return steps == enough and tracker.seconds < end - 0.1 * seconds if seconds < np.inf else True

    def is_too_short(self, seconds: float) -> bool:
        """For a further race: with a mining width, a run that ends before its shapes set is lost."""
        return self.has_width and seconds * self.pace < self.setting_steps / 2

    def _laps(self, steps: float) -> list[tuple[float, int]]:
        """Each one's share of the time, and its runs for each chain."""
        if not self.has_width:
            return [(share, int(np.clip(steps * share / (LEAST_STEPS * self.size), 1, most))) for share, most in LAPS]
        total = left = int(np.clip(steps / self.setting_steps, 1, MOST_WIDTH_RUNS))
        laps = []
        while left:
            runs = max(left // 4, 1)
            laps.append((runs / total, runs))
            left -= runs
        return laps

    def _lap(self, field: list[Runner], steps: float, seconds: float) -> list[Runner]:
        """A run from each. Returns the field, best first."""
        plans = [Run(one.when, self._near(one.temper), self._seed(), steps, seconds, self.record) for one in field]
        is_timed = seconds < np.inf  # with only a budget, nothing may depend on the order in which runs end
        calls = (
            (place, (plan._replace(record=self.record) if is_timed else plan,))
            for place, plan in enumerate(plans)
            if not self.tracker.stop()
        )
        for place, future in completed(self.pool, self.work, calls):
            if (found := future.result()) and found.estimate > field[place].estimate:
                field[place] = Runner(found.when, found.estimate, plans[place].temper)
            if found and found.scored:
                self.record = max(self.record, found.estimate)
                self.tracker.found(found.scored)
        field.sort(key=lambda one: -one.estimate)
        return [field[0]] * len(field) if self.has_width and len(field) == self.chains else field

    def _near(self, temper: Temper) -> Temper:
        near = Temper(*np.multiply(temper, self.rng.lognormal(0, 0.3, len(temper))).tolist())
        return near._replace(wall=temper.wall)

    def _seed(self) -> tuple[int]:
        return (int(self.rng.integers(2**63)),)

    def _score(self, runner: Runner) -> None:
        if runner.estimate > self.record:
            self.record = runner.estimate
            self.tracker.found(score(self.search.plants, runner.when, self.search.plant_price))
