"""How the search spends its time: a race, in which ever fewer of the best schedules get further runs.

Short runs from many roundings find where the pit should start, which annealing changes only slowly. Without a mining
width, long runs then polish. With one, a run's shapes set by chance, so it is better to melt and set them many times.
"""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.rounding.repair import keeps_rules
from matheuristic.schedule.scoring import score
from matheuristic.schedule.search.chain import Found, Run, Search
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.tracker import Tracker
from toolkit.arrays import Floats, Integers
from toolkit.executors import Pool, completed

LAPS = ((0.16, 10), (0.2, 5), (0.24, 2), (0.4, 1))  # each one's share of the time, and its runs for each chain
ROUNDINGS, ROUNDING_SHARE = 120, 0.05  # at most so many, in at most this share of the time
PITS, PIT_SHARE = 6, 0.08  # likewise, for roundings by nested pits
OVERRUN = 4.0  # times its share, that a rounding may take once it has begun
STEPS_A_ROUNDING, STEPS_A_PIT = 20_000, 300_000  # of a budget, for each
# The first lap draws its tempers between these. Under rules, large moves are dearer, and pay on fewer mines.
TEMPERS = Temper(0.3, 1e-3, 400, 0.8), Temper(4.0, 1e-1, 400, 0.8)
TEMPERS_WITH_RULES = Temper(0.5, 5e-3, 3, 0.8), Temper(6.0, 2e-1, 300, 0.8)
TEMPERS_WITH_WIDTH = Temper(0.25, 5e-3, 2, 0.8), Temper(4.0, 2e-1, 14, 0.8)
POLISHING = Temper(0.08, 0.05, 10, 0.01), Temper(0.6, 1.0, 100, 0.5)  # for a start whose pits are already the best
LEAST_STEPS = 30  # for each unit that is dug: a run of fewer shows nothing, so a lap has fewer runs
ENOUGH_STEPS = 40_000  # likewise, for a chain in a whole race: more find nothing new
STEPS_A_SECOND = 2e6  # roughly; it sets only how many runs a lap has

SETTING_STEPS = (1, 2500, 8000, 1e8), (2e4, 1e6, 1.04e6, 1.3e10)  # units dug, and steps for their shapes to set
MOST_WIDTH_RUNS = 45  # for each chain
WIDTH_SLOWNESS = 1.6  # a step takes so many times as long, for each cell of the width
SPARE = 0.02  # of the time, for the last runs to go over


class Runner(NamedTuple):
    when: Integers
    estimate: float  # -inf while it breaks a rule
    temper: Temper


class Race:
    def __init__(
        self, search: Search, rounding: Rounding, tracker: Tracker, pool: Pool, chains: int, seed: int
    ) -> None:
        self.search, self.rounding, self.tracker, self.pool, self.chains = search, rounding, tracker, pool, chains
        self.rng, self.has_width = np.random.default_rng(seed), search.mine.has_width
        self.record = -np.inf  # the best estimate of a schedule that has been scored
        self.polishes = False  # whether nested pits gave the best start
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
        field = self._field(starts, laps[0][1] * self.chains, budget, seconds)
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

    def _field(self, starts: list[Integers], count: int, steps: float, seconds: float) -> list[Runner]:
        """So many runners, from the best of the given schedules and of many roundings."""
        given = [self.search.estimate(when) for when in starts]
        by_pits = self._round(self.rounding.by_pits, min(PITS, steps / STEPS_A_PIT), PIT_SHARE * seconds)
        varied = self._round(
            lambda rng, _: self.rounding.varied(rng), min(ROUNDINGS, steps / STEPS_A_ROUNDING), ROUNDING_SHARE * seconds
        )
        ranked = _best_first([*given, *by_pits, *varied])
        if self.has_width:  # a narrow rounding flatters itself
            return self._runners([*given, *ranked], count, TEMPERS_WITH_WIDTH)
        mine = self.search.mine
        has_rules = mine.sinking_rate is not None or bool(mine.limits)
        pits_lead = any(one.estimate >= ranked[0].estimate for one in [*by_pits, *given * self.polishes])
        self.polishes, polishing = pits_lead, (count + 1) // 2 * pits_lead
        hot = self._runners(ranked, count - polishing, TEMPERS_WITH_RULES if has_rules else TEMPERS)
        return [*self._runners(ranked[:1] + _best_first(by_pits), polishing, POLISHING), *hot]

    def _round(self, make: Callable[..., Integers], count: float, seconds: float) -> list[Found]:
        """At most so many roundings of one kind, in about so many seconds."""
        began = self.tracker.seconds
        found: dict[bytes, Found] = {}

        def is_late(times: float) -> bool:
            return self.tracker.seconds - began > times * seconds or self.tracker.stop()

        for _ in range(int(count)):
            if is_late(1.0):
                break
            when = make(self.rng, partial(is_late, OVERRUN))
            if when.tobytes() not in found:
                found[when.tobytes()] = self.search.estimate(when)
        return list(found.values())

    def _runners(self, starts: list[Found], count: int, tempers: tuple[Temper, Temper]) -> list[Runner]:
        runners = []
        for start, temper in zip(cycle(starts), self._draw(count, *np.log(tempers)), strict=False):
            is_feasible = keeps_rules(self.search.mine, self.search.rules, start.when)
            if is_feasible and start.estimate > self.record:
                self.record = start.estimate
                self.tracker.found(score(self.search.plants, start.when, self.search.plant_price))
            runners.append(Runner(start.when, start.estimate if is_feasible else -np.inf, temper))
        return runners

    def _draw(self, count: int, least: Floats, most: Floats) -> list[Temper]:
        """Between these logarithms."""
        strata = np.column_stack([self.rng.permutation(count) for _ in least])  # so that a few cover the ranges
        drawn = np.exp(least + (most - least) * (strata + self.rng.random(strata.shape)) / count)
        return [Temper(*own) for own in drawn.tolist()]


def _best_first(found: list[Found]) -> list[Found]:
    distinct = {one.when.tobytes(): one for one in found}
    return sorted(distinct.values(), key=lambda one: -one.estimate)
