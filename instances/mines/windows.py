"""When each unit can be dug at all: what the rules leave, before any schedule is tried."""

from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs, Graph
from toolkit.arrays import Flags, Integers
from toolkit.compiling import kernel

CONE_WORK = 1e12  # units times arcs, beyond which cones are not weighed: that would take more than a few seconds


class Windows(NamedTuple):
    """(units,) periods, as `Problem.earliest` and `Problem.latest`, or narrower."""

    earliest: Integers
    latest: Integers

    def is_forced(self, periods: int) -> Flags:
        """(periods, units) whether every schedule has the node."""
        return np.arange(periods, dtype=np.int16)[:, None] >= self.latest

    def is_possible(self, periods: int) -> Flags:
        """Likewise, whether any may."""
        return np.arange(periods, dtype=np.int16)[:, None] >= self.earliest

    def is_free(self, periods: int) -> Flags:
        return self.is_possible(periods) & ~self.is_forced(periods)


def weighing_work(graph: Graph) -> int:
    return len(graph.order) * len(graph.above.head)


@kernel
def pass_down(graph: Graph, lags: Arcs, first: Integers, first_after: Integers) -> None:
    """A lag need not follow the graph's order, so it goes on until nothing changes."""
    has_changed = True
    while has_changed:
        has_changed = False
        for unit in graph.order:
            period = first[unit]
            for above in graph.above.head[graph.above.first[unit] : graph.above.first[unit + 1]]:
                period = max(period, first[above])
            for above in lags.head[lags.first[unit] : lags.first[unit + 1]]:
                period = max(period, first_after[first[above]])
            has_changed |= period != first[unit]
            first[unit] = period
        has_changed &= len(lags.head) > 0


@kernel
def pass_up(graph: Graph, lags: Arcs, last: Integers, last_before: Integers) -> None:
    has_changed, never = True, len(last_before) - 1
    while has_changed:
        has_changed = False
        for unit in graph.order[::-1]:
            if last[unit] == never:
                continue
            for above in graph.above.head[graph.above.first[unit] : graph.above.first[unit + 1]]:
                last[above] = min(last[above], last[unit])
            for above in lags.head[lags.first[unit] : lags.first[unit + 1]]:
                period = last_before[max(last[unit], 0)]
                has_changed |= period < last[above]
                last[above] = min(last[above], period)
