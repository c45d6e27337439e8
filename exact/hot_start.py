"""The speed peer of `SecondStage`: a HiGHS model in memory for each period and scenario, hot-started after each move.

It is told beforehand which blocks will ever be in each period, so that its models are as small as they can be.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import Any

import numpy as np

from exact.highs import options
from instances.instance import Instance
from instances.lp import Units, build_matrix
from toolkit.arrays import Flags, Integers
from toolkit.highs import new_highs
from toolkit.threads import thread_count


def _solved(instance: Instance, is_present: Flags) -> tuple[Any, Units]:
    """The model of these blocks, of which only those present may be fed, and its units."""
    matrix, highs = build_matrix(instance), new_highs(options(instance, "ipm", None))
    matrix.upper[: instance.blocks] *= is_present
    highs.passModel(*matrix.for_highs())
    highs.run()  # interior point and crossover give the first basis soonest
    highs.setOptionValue("solver", "simplex")
    return highs, matrix.units


class HotStart:
    def __init__(self, scenarios: Sequence[Instance], period: Integers, visitors: Sequence[Integers]) -> None:
        self.period, self.visitors, self.mass = period.copy(), visitors, scenarios[0].mass
        self.value = np.zeros((len(scenarios), len(visitors)))
        self.models = []
        with ThreadPoolExecutor(thread_count()) as threads:  # only for the first bases: every move is on one thread
            for t, blocks in enumerate(visitors):
                parts = [scenario.subset(blocks) for scenario in scenarios]
                self.models.append(list(threads.map(_solved, parts, repeat(period[blocks] == t))))
                self._solve(t)

    def move(self, blocks: Integers, periods: Integers) -> None:
        self.last = blocks, self.period[blocks], self.value.copy()
        for t in self._change_bounds(blocks, periods):
            self._solve(t)

    def undo(self) -> None:
        blocks, periods, self.value = self.last
        self._change_bounds(blocks, periods)

    def _change_bounds(self, blocks: Integers, periods: Integers) -> set[int]:
        touched = set()
        for block, new in zip(blocks.tolist(), periods.tolist(), strict=True):
            old, self.period[block] = int(self.period[block]), new
            for t, mass in ((old, 0.0), (new, self.mass[block])):
                if t >= 0 and old != new:
                    touched.add(t)
                    row = int(self.visitors[t].searchsorted(block))
                    for highs, units in self.models[t]:
                        highs.changeRowBounds(row, -np.inf, mass / units.tonnes)
        return touched

    def _solve(self, t: int) -> None:
        for s, (highs, units) in enumerate(self.models[t]):
            highs.run()
            self.value[s, t] = highs.getObjectiveValue() * units.tonnes * units.worth
