"""The population of a race: the schedules that its first runs start from, each with a cooling."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.rounding.repair import keeps_rules
from matheuristic.schedule.search.chain import Duals, Estimated, Search
from matheuristic.schedule.search.cooling import COLD, Cooling, drawn
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed

# Tempers are drawn between two. No narrow range suits all small mines, or all mines under rules.
COOLINGS = Cooling(2.0, 0.015, 30, 0.75, 0.15, 0.15, 0.05), Cooling(5.0, 0.04, 90, 0.75, 0.3, 0.4, 0.1)
VARIED_COOLINGS = Cooling(0.5, 5e-3, 3, 0.75, 0.01, 0.2), Cooling(6.0, 2e-1, 300, 0.75, 0.2, 1.0)
COOLINGS_WITH_WIDTH = Cooling(0.25, 5e-3, 2, 0.8, 0.004), Cooling(5.0, 1e-1, 10, 0.8, 0.02)
POLISHING = Cooling(0.08, 0.05, 10, 0.01, 0.004, 1.0, COLD), Cooling(0.6, 1.0, 100, 0.5, 0.05)  # for nested pits
OVERRUN = 4.0  # times its kind's share of the time, that a rounding may take once it has begun


class Allowance(NamedTuple):
    """For one kind of rounding."""

    most: int
    share: float  # of the race's time
    steps: int  # of its budget, for each
    least_seconds: float  # of a race that has any


FIRST_STEPS = 45  # for each unit that is dug, in a run from a rounding: one of fewer shows nothing
BY_PITS, VARIED = Allowance(10, 0.08, 300_000, 3.0), Allowance(120, 0.04, 20_000, 0.0)


class Individual(NamedTuple):
    when: Integers
    estimate: float  # -inf while it breaks a rule
    cooling: Cooling
    memory: Duals | None = None


def best_first(population: list[Individual]) -> list[Individual]:
    return sorted(population, key=lambda one: -one.estimate)


def coolings_for(search: Search) -> tuple[Cooling, Cooling]:
    """For a run from a rounding, which must melt it."""
    mine = search.mine
    if mine.has_width:
        return COOLINGS_WITH_WIDTH
    has_rules = mine.sinking_rate is not None or bool(mine.limits)
    return VARIED_COOLINGS if has_rules or search.plants.is_small else COOLINGS


class Seeding:
    def __init__(self, search: Search, rounding: Rounding, incumbent: Incumbent, threads: Pool, seed: int) -> None:
        self.search, self.rounding, self.incumbent, self.threads = search, rounding, incumbent, threads
        self.rng = np.random.default_rng(seed)
        self.pits_lead = False  # whether the best start so far came from nested pits

    def population(self, starts: list[Integers], count: int, steps: float, seconds: float) -> list[Individual]:
        """So many individuals, from the best of the given schedules and of many roundings, for so long a search."""
        mine, given = self.search.mine, [self.search.estimate(when) for when in starts]
        by_pits = [] if mine.has_width else self._round(self.rounding.by_pits, BY_PITS, steps, seconds)
        varied = self._round(lambda rng, _: self.rounding.varied(rng), VARIED, steps, seconds)
        ranked = _distinct_best_first([*given, *by_pits, *varied])
        if mine.has_width:  # a narrow rounding flatters itself
            return self._individuals([*given, *ranked], count, COOLINGS_WITH_WIDTH)
        from_pits = [*by_pits, *given] if self.pits_lead else by_pits
        self.pits_lead = any(one.estimate >= ranked[0].estimate for one in from_pits)
        polishing = (count + 1) // 2 if self.pits_lead else 0  # a hot run would lose what the pits found
        hot = self._individuals(ranked, count - polishing, coolings_for(self.search))
        return [*self._individuals(_distinct_best_first(from_pits), polishing, POLISHING), *hot]

    def _round(
        self, make: Callable[..., Integers], allowance: Allowance, steps: float, seconds: float
    ) -> list[Estimated]:
        began = self.incumbent.seconds

        def is_late(times: float) -> bool:
            return self.incumbent.seconds - began > times * allowance.share * seconds or self.incumbent.stop()

        def one(rng: np.random.Generator) -> Estimated | None:
            return None if is_late(1.0) else self.search.estimate(make(rng, partial(is_late, OVERRUN)))

        count = int(min(allowance.most, steps / allowance.steps)) if seconds >= allowance.least_seconds else 0
        calls = ((None, (rng,)) for rng in self.rng.spawn(count))
        return [found for _, future in completed(self.threads, one, calls, in_order=True) if (found := future.result())]

    def _individuals(self, starts: list[Estimated], count: int, coolings: tuple[Cooling, Cooling]) -> list[Individual]:
        individuals = []
        for start, cooling in zip(cycle(starts), drawn(coolings, count, self.rng), strict=False):
            is_feasible = keeps_rules(self.search.mine, self.search.rules, start.when)
            individuals.append(Individual(start.when, start.estimate if is_feasible else -np.inf, cooling))
        return individuals


def _distinct_best_first(found: list[Estimated]) -> list[Estimated]:
    distinct = {one.when.tobytes(): one for one in found}
    return sorted(distinct.values(), key=lambda one: -one.estimate)
