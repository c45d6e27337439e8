"""Kernels that draw a move: a few units, each with a new period, that together keep the slopes.

A move is made of *shifts*. A shift takes a unit to another period, and drags along those that the slopes then require.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs, Graph
from matheuristic.schedule.search.frontier import EARLIER, Frontier
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined

MOST_UNITS = 200  # in one move
STEP = np.dtype([("unit", "i8"), ("old", "i8"), ("new", "i8")])
DRAG, LEAP, TRADE = 0.1, 0.003, 0.15  # how often a shift drags, a drag goes beyond the next period, and a move trades
CONE = (
    0.5  # how often a paying unit on a period's floor is given up with its cone, or joined by a neighbour with its own
)
MOST_SHIFTS = 4  # that make room for the first


class Draft(NamedTuple):
    """The move being drawn. The frontier's `when`, and `load`, already show it."""

    steps: Any  # (MOST_UNITS,) STEP
    size: Integers  # (1,)
    load: Floats  # (periods + 1,) tonnes dug
    mass: Floats  # (units,)
    capacity: Floats  # (periods + 1,)
    eager: Any  # (periods, units) whether the unit gains by not waiting a further period, at the bound's prices
    random: Integers  # (1,) the generator's state


@inlined
def uniform(draft: Draft) -> float:
    """SplitMix64."""
    draft.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = draft.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _note(frontier: Frontier, draft: Draft, unit: int, new: int) -> None:
    step, old = draft.steps[draft.size[0]], frontier.when[unit]
    step.unit, step.old, step.new, frontier.when[unit] = unit, old, new, new
    draft.load[old] -= draft.mass[unit]
    draft.load[new] += draft.mass[unit]
    draft.size[0] += 1


@inlined
def take_back(frontier: Frontier, draft: Draft) -> None:
    for index in range(draft.size[0] - 1, -1, -1):
        step = draft.steps[index]
        frontier.when[step.unit] = step.old
        draft.load[step.old] += draft.mass[step.unit]
        draft.load[step.new] -= draft.mass[step.unit]
    draft.size[0] = 0


@inlined
def _shift(graph: Graph, frontier: Frontier, draft: Draft, unit: int, new: int) -> bool:
    """False if it would drag too many."""
    if draft.size[0] == MOST_UNITS or not frontier.earliest[unit] <= new <= frontier.periods:
        return False
    done, sign = draft.size[0], 1 if new > frontier.when[unit] else -1
    arcs = graph.below if sign > 0 else graph.above
    _note(frontier, draft, unit, new)
    while done < draft.size[0]:
        own, done = draft.steps[done].unit, done + 1
        for other in arcs.head[arcs.first[own] : arcs.first[own + 1]]:
            if (new - frontier.when[other]) * sign > 0:
                if draft.size[0] == MOST_UNITS:
                    return False
                _note(frontier, draft, np.int64(other).item(), new)
    return True


@inlined
def _release(graph: Graph, frontier: Frontier, draft: Draft, old: int) -> None:
    """The draft's units have left this period for the next. Take along the waste that was dug only for them."""
    done = 0
    while done < draft.size[0]:
        own, done = draft.steps[done].unit, done + 1
        for other in graph.above.head[graph.above.first[own] : graph.above.first[own + 1]]:
            if frontier.when[other] == old and not draft.eager[old, other] and draft.size[0] < MOST_UNITS:
                for lower in graph.below.head[graph.below.first[other] : graph.below.first[other + 1]]:
                    if frontier.when[lower] == old:
                        break
                else:
                    _note(frontier, draft, np.int64(other).item(), old + 1)


@inlined
def _any_neighbour(arcs: Arcs, draft: Draft, unit: int) -> int:
    count = arcs.first[unit + 1] - arcs.first[unit]
    return np.int64(arcs.head[arcs.first[unit] + int(uniform(draft) * count)]).item() if count else unit


@inlined
def _any_entry(frontier: Frontier, draft: Draft) -> tuple[int, int]:
    """A free unit, and -1 or 1 for its way."""
    entry = np.int64(frontier.entries[int(uniform(draft) * frontier.size[0])]).item()
    return entry >> 1, -1 if entry & 1 == EARLIER else 1


@inlined
def _shift_out(graph: Graph, frontier: Frontier, draft: Draft, period: int, way: int) -> bool:
    """Shift some free unit out of this period: this way, or either way if that is 0."""
    for _ in range(8 * frontier.periods):
        unit, sign = _any_entry(frontier, draft)
        if frontier.when[unit] == period and sign != -way and unit != draft.steps[0].unit:
            return _shift(graph, frontier, draft, unit, period + sign)
    return False


@inlined
def draw(graph: Graph, frontier: Frontier, draft: Draft, strict: bool) -> bool:
    """Draft a move; False if none was found. A `strict` one tries to make room where it overfills a period."""
    unit, sign = _any_entry(frontier, draft)
    old, kind = np.int64(frontier.when[unit]).item(), uniform(draft)
    new = old + sign
    if sign > 0 and draft.eager[old, unit] and uniform(draft) < CONE:
        if kind < 0.4:
            _note(frontier, draft, unit, new)
            _release(graph, frontier, draft, old)
        else:
            unit = _any_neighbour(graph.below, draft, _any_neighbour(graph.above, draft, unit) if kind < 0.9 else unit)
            new, sign = old, -1
            if frontier.when[unit] <= old or not _shift(graph, frontier, draft, unit, new):
                return False
    elif kind >= DRAG:
        _note(frontier, draft, unit, new)
    else:
        arcs = graph.above if sign > 0 else graph.below  # away from the frontier
        for _ in range(1 + int(math.log(DRAG / (kind + 1e-9)) / math.log(2.5))):  # each step further is rarer
            other = _any_neighbour(arcs, draft, unit)
            unit = other if frontier.when[other] == old else unit
        if uniform(draft) < LEAP / DRAG:
            new += sign * int(uniform(draft) * (frontier.periods - new + 1 if sign > 0 else new + 1))
        if not _shift(graph, frontier, draft, unit, new):
            return False
    if uniform(draft) < TRADE and not _shift_out(graph, frontier, draft, new, -sign):
        return False
    for _ in range(MOST_SHIFTS * strict):
        index = draft.size[0] - 1
        while index >= 0 and draft.load[draft.steps[index].new] <= draft.capacity[draft.steps[index].new]:
            index -= 1
        if index < 0:
            break
        if not _shift_out(graph, frontier, draft, draft.steps[index].new, 0 * sign):
            return False
    return True
