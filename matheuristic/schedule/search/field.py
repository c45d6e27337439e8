"""The field of a race: the schedules that its first runs start from, each with a temper."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.rounding.repair import keeps_rules
from matheuristic.schedule.search.chain import Found, Search
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.tracker import Tracker
from toolkit.arrays import Integers

# Tempers are drawn between two. Under rules, large moves are dearer, and pay on fewer mines.
TEMPERS = Temper(0.3, 1e-3, 400, 0.8), Temper(4.0, 1e-1, 400, 0.8)
TEMPERS_WITH_RULES = Temper(0.5, 5e-3, 3, 0.8), Temper(6.0, 2e-1, 300, 0.8)
TEMPERS_WITH_WIDTH = Temper(0.25, 5e-3, 2, 0.8), Temper(5.0, 1e-1, 10, 0.8)
POLISHING = Temper(0.08, 0.05, 10, 0.01), Temper(0.6, 1.0, 100, 0.5)  # for nested pits, which a hot run would lose
OVERRUN = 4.0  # times its kind's share of the time, that a rounding may take once it has begun


class Allowance(NamedTuple):
    """For one kind of rounding."""

    most: int
    share: float  # of the race's time
    steps: int  # of its budget, for each


BY_PITS, VARIED = Allowance(6, 0.08, 300_000), Allowance(120, 0.05, 20_000)


class Runner(NamedTuple):
    when: Integers
    estimate: float  # -inf while it breaks a rule
    temper: Temper


class Entries:
    def __init__(self, search: Search, rounding: Rounding, tracker: Tracker, rng: np.random.Generator) -> None:
        self.search, self.rounding, self.tracker, self.rng = search, rounding, tracker, rng
        self.pits_lead = False  # whether the best start so far came from nested pits

    def field(self, starts: list[Integers], count: int, steps: float, seconds: float) -> list[Runner]:
        """So many runners, from the best of the given schedules and of many roundings, for a race of this length."""
        mine, given = self.search.mine, [self.search.estimate(when) for when in starts]
        by_pits = [] if mine.has_width else self._round(self.rounding.by_pits, BY_PITS, steps, seconds)
        varied = self._round(lambda rng, _: self.rounding.varied(rng), VARIED, steps, seconds)
        ranked = _best_first([*given, *by_pits, *varied])
        if mine.has_width:  # a narrow rounding flatters itself
            return self._runners([*given, *ranked], count, TEMPERS_WITH_WIDTH)
        from_pits = [*by_pits, *given] if self.pits_lead else by_pits
        self.pits_lead = any(one.estimate >= ranked[0].estimate for one in from_pits)
        polishing = (count + 1) // 2 if self.pits_lead else 0
        has_rules = mine.sinking_rate is not None or bool(mine.limits)
        hot = self._runners(ranked, count - polishing, TEMPERS_WITH_RULES if has_rules else TEMPERS)
        return [*self._runners(_best_first(from_pits), polishing, POLISHING), *hot]

    def _round(self, make: Callable[..., Integers], allowance: Allowance, steps: float, seconds: float) -> list[Found]:
        began = self.tracker.seconds
        found: dict[bytes, Found] = {}

        def is_late(times: float) -> bool:
            return self.tracker.seconds - began > times * allowance.share * seconds or self.tracker.stop()

        for _ in range(int(min(allowance.most, steps / allowance.steps))):
            if is_late(1.0):
                break
            when = make(self.rng, partial(is_late, OVERRUN))
            if when.tobytes() not in found:
                found[when.tobytes()] = self.search.estimate(when)
        return list(found.values())

    def _runners(self, starts: list[Found], count: int, tempers: tuple[Temper, Temper]) -> list[Runner]:
        runners = []
        for start, temper in zip(cycle(starts), self._draw(count, tempers), strict=False):
            is_feasible = keeps_rules(self.search.mine, self.search.rules, start.when)
            runners.append(Runner(start.when, start.estimate if is_feasible else -np.inf, temper))
        return runners

    def _draw(self, count: int, between: tuple[Temper, Temper]) -> list[Temper]:
        least, most = np.log(between)
        strata = np.column_stack([self.rng.permutation(count) for _ in least])  # so that a few cover the ranges
        drawn = np.exp(least + (most - least) * (strata + self.rng.random(strata.shape)) / count)
        return [Temper(*own) for own in drawn.tolist()]


def _best_first(found: list[Found]) -> list[Found]:
    distinct = {one.when.tobytes(): one for one in found}
    return sorted(distinct.values(), key=lambda one: -one.estimate)
