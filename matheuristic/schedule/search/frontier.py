"""The units that can go one period earlier, or later, with no other for the slopes: a list to draw moves from.

An entry is 2 * unit + way.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rules import Rules, neighbours
from toolkit.arrays import Integers
from toolkit.compiling import inlined, kernel

EARLIER, LATER = 0, 1
ABSENT = -1


class Frontier(NamedTuple):
    held: Integers  # (entries,) by how many neighbours in the same period, or by the end of its window
    entries: Integers  # the first `size` are free
    place: Integers  # (entries,) in `entries`, or ABSENT
    size: Integers  # (1,)


def new_frontier(rules: Rules, when: Integers) -> Frontier:
    held, entries, place = (np.full(2 * len(when), fill, np.int32) for fill in (0, 0, ABSENT))
    frontier = Frontier(held, entries, place, np.zeros(1, np.int64))
    _fill(rules, frontier, when)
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
def update_frontier(rules: Rules, frontier: Frontier, when: Integers, unit: int, old: int) -> None:
    """Bring the counts up to date for one unit, whose `when` was `old`."""
    new = when[unit]
    for way in (EARLIER, LATER):
        arcs = rules.above if way == EARLIER else rules.below
        held = int(new <= rules.earliest[unit] if way == EARLIER else new >= rules.latest[unit])
        for other in neighbours(arcs, unit):
            there = when[other]
            held += there == new
            if old != new and (there == new or there == old):  # noqa: SIM109
                entry = 2 * other + 1 - way
                _hold(frontier, entry, frontier.held[entry] + (1 if there == new else -1))
        _hold(frontier, 2 * unit + way, held)


@kernel
def _fill(rules: Rules, frontier: Frontier, when: Integers) -> None:
    for unit in range(len(when)):
        update_frontier(rules, frontier, when, unit, np.int64(when[unit]).item())
