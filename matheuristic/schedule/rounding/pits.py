"""Nested pits through the part that the relaxation digs in fractions, each found by branching on closures.

The relaxation digs a share of a large pit, as no smaller one pays as well for its size. The best smaller pit is seldom
near any that a search meets by small moves. But for one period alone, at fixed prices, a few dozen branches find it.

size  what a unit pays for the capacities and the plant, at the relaxation's prices
tie   the units between two closed sets, of which a relaxed pit takes a share to come to its size
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs, Graph, as_arcs
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.cones import CANDIDATES, weigh_cones
from toolkit.arrays import Flags, Floats, Integers

SMALL_TIE = 0.02  # of a period's size: so small a tie is left to the search
MOST_BRANCHES = 30  # for one pit; from then on, only the better child of each branch is followed
WHOLE = 1e-6  # a fraction this near to 0 or 1 is not one


def are_fractions(share: Floats) -> Flags:
    return (share > WHOLE) & (share < 1 - WHOLE)


class Layers(NamedTuple):
    """The relaxation's figures for each node, as (periods, units)."""

    fraction: Floats
    weight: Floats
    size: Floats


class Branch(NamedTuple):
    """The best relaxed pit under some choices. It lies between the closed sets `inner` and `outer`."""

    value: float
    choice: Integers  # 1 for a unit that is taken, -1 for one that is left, and 0 for one that is free
    inner: Flags
    outer: Flags


def nested_pits(
    graph: Graph, layers: Layers, order: Integers, rng: np.random.Generator, stop: Callable[[], bool]
) -> Floats:
    """Return each unit's period, and a half more if it is in that period's tie. Pits are fixed in this `order`."""
    periods = len(layers.fraction)
    first = (layers.fraction <= WHOLE).sum(axis=0).astype(float)  # the window that is left to each unit
    last = (layers.fraction < 1 - WHOLE).sum(axis=0).astype(float)
    for t in order.tolist():
        is_free = (first < t + 1) & (last >= t + 1)
        units = graph.order[is_free[graph.order]]
        if not len(units):
            continue
        size, fraction = layers.size[t], layers.fraction[t]
        room = size @ fraction - size.sum(where=last < t + 1)
        small = SMALL_TIE * (size @ (fraction - layers.fraction[t - 1] * (t > 0)))
        best = _Pit(_among(graph.above, units), layers.weight[t, units], size[units], room).best(small, rng, stop)
        last[units[best.outer]] = t + 0.5
        last[units[best.inner]] = t
        first[units[~best.outer]] = t + 1
    return np.minimum(last, periods)


def compile_pits() -> None:
    """Compile the kernels on half of a pit of two units."""
    arcs = as_arcs(np.array([1]), np.array([0]), 2)
    _Pit(arcs, np.array([-1.0, 1.0]), np.ones(2), 1.0).best(0.0, np.random.default_rng(0), lambda: False)


def _among(arcs: Arcs, units: Integers) -> Arcs:
    """Return the arcs between these units, which are numbered by their place."""
    place = np.full(len(arcs.first) - 1, -1)
    place[units] = np.arange(len(units))
    counts = arcs.first[units + 1] - arcs.first[units]
    tail = np.arange(len(units)).repeat(counts)
    head = place[arcs.head[(arcs.first[units] - counts.cumsum() + counts)[tail] + np.arange(len(tail))]]
    return as_arcs(tail[head >= 0], head[head >= 0], len(units))


class _Pit:
    """The heaviest closed set of a given size. Each unit comes after those that it requires."""

    def __init__(self, arcs: Arcs, weight: Floats, size: Floats, room: float) -> None:
        self.arcs, self.weight, self.size = arcs, weight, size
        self.room = min(max(room, 0.0), float(size.sum()))
        self.closure = Closure(arcs)

    def best(self, small: float, rng: np.random.Generator, stop: Callable[[], bool]) -> Branch:
        branch = self._relaxed(np.zeros(len(self.size), np.int8))
        assert branch is not None
        waiting: list[tuple[float, int, Branch]] = []
        ages = count()
        for made in count():
            tie = branch.outer & ~branch.inner
            if self.size.sum(where=tie) <= small or tie.sum() == 1 or stop():
                break
            if made >= MOST_BRANCHES:
                waiting.clear()
            for child in map(self._relaxed, self._children(branch.choice, tie, rng)):
                if child is not None:
                    heapq.heappush(waiting, (-child.value, next(ages), child))
            if not waiting:
                break
            branch = heapq.heappop(waiting)[2]
        return branch

    def _children(self, choice: Integers, tie: Flags, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """Take or leave the unit of the tie that has the largest product of the loss above it and the gain below."""
        units, weight = rng.permutation(np.flatnonzero(tie))[:CANDIDATES], self.weight * tie
        cones = weigh_cones(self.arcs, np.arange(len(tie)), units, np.maximum(-weight, 0.0), np.maximum(weight, 0.0))
        bit = np.uint64(1 << int(np.argmax(cones.above * cones.below)))
        taken, left = np.where(cones.is_above & bit, 1, choice), np.where(cones.is_below & bit, -1, choice)
        return taken.astype(np.int8), left.astype(np.int8)

    def _relaxed(self, choice: Integers) -> Branch | None:
        """Find it by Newton's method on the price of size. Return None if no closed sets bracket the room."""
        weight, size = self.weight, self.size
        inner, outer = choice > 0, choice >= 0
        if not size.sum(where=inner) <= self.room <= size.sum(where=outer):
            return None
        while (tie_size := size.sum(where=outer & ~inner)) > 0:
            tie = outer & ~inner
            price = weight.sum(where=tie) / tie_size
            priced = np.where(tie, weight - price * size, 0.0)
            self.closure.solve(priced)
            better = self.closure.closed() & tie
            if priced.sum(where=better) <= 1e-9 * np.abs(weight).sum(where=tie):
                spare = self.room - size.sum(where=inner)
                return Branch(weight.sum(where=inner) + price * spare, choice, inner, outer)
            if size.sum(where=inner | better) > self.room:
                outer = inner | better
            else:
                inner = inner | better
        return Branch(weight.sum(where=inner), choice, inner, inner)
