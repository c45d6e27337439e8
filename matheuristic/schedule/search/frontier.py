"""The units that can go one period earlier, or later, with no other: a list to draw moves from, kept as they are made.

An entry is 2 * unit + way.
"""

from typing import NamedTuple

import numpy as np

from instances.mines.graph import Graph
from toolkit.arrays import Integers
from toolkit.compiling import inlined, kernel

EARLIER, LATER = 0, 1
ABSENT = -1


class Frontier(NamedTuple):
    when: Integers  # (units,)
    held: Integers  # (entries,) by how many neighbours in the same period, or by the end of the horizon
    entries: Integers  # the first `size` are free
    place: Integers  # (entries,) in `entries`, or ABSENT
    size: Integers  # (1,)
    earliest: Integers  # (units,)
    periods: int


def new_frontier(graph: Graph, when: Integers, earliest: Integers, periods: int) -> Frontier:
    held, entries, place = (np.full(2 * len(when), fill, np.int32) for fill in (0, 0, ABSENT))
    frontier = Frontier(when.astype(np.int16), held, entries, place, np.zeros(1, np.int64), earliest, periods)
    _fill(graph, frontier)
    return frontier


@inlined
def _hold(frontier: Frontier, entry: int, held: int) -> None:
    frontier.held[entry], place = held, frontier.place[entry]
    if held == 0 and place == ABSENT:
        frontier.entries[frontier.size[0]], frontier.place[entry] = entry, frontier.size[0]
        frontier.size[0] += 1
    elif held > 0 and place != ABSENT:
        frontier.size[0] -= 1
        last = frontier.entries[frontier.size[0]]
        frontier.entries[place], frontier.place[last] = last, place
        frontier.place[entry] = ABSENT


@inlined
def settle(graph: Graph, frontier: Frontier, unit: int, old: int) -> None:
    """Bring the counts up to date for one unit, whose `when` was `old`."""
    new = frontier.when[unit]
    for way in (EARLIER, LATER):
        arcs = graph.above if way == EARLIER else graph.below
        held = int(new <= frontier.earliest[unit] if way == EARLIER else new == frontier.periods)
        for other in arcs.head[arcs.first[unit] : arcs.first[unit + 1]]:
            there = frontier.when[other]
            held += there == new
            if old != new and (there == new or there == old):  # noqa: SIM109
                entry = 2 * other + 1 - way
                _hold(frontier, entry, frontier.held[entry] + (1 if there == new else -1))
        _hold(frontier, 2 * unit + way, held)


@kernel
def _fill(graph: Graph, frontier: Frontier) -> None:
    for unit in range(len(frontier.when)):
        settle(graph, frontier, unit, np.int64(frontier.when[unit]).item())
