"""A schedule that keeps the slopes, made to keep the other rules too, by putting units off.

Period by period, what is too narrow or too much goes on to the next, with all that waits for it. Units only ever get
later, so it ends, at worst with nothing dug. Only a unit that is forced out can make it fail.
"""

import numpy as np

from instances.mines.mine import Mine
from instances.mines.shapes import too_narrow
from matheuristic.schedule.rules import Rules
from toolkit.arrays import Integers
from toolkit.compiling import kernel


def keeps_rules(mine: Mine, rules: Rules, when: Integers) -> bool:
    """For a schedule that keeps the slopes, the sinking rate and the windows."""
    if (rules.load(when) > rules.most).any():
        return False
    period = np.where(when < mine.periods, when, -1)[mine.unit]
    return not (mine.has_width and too_narrow(mine.cell, period, mine.width).any())


def repaired(mine: Mine, rules: Rules, when: Integers) -> Integers | None:
    when, waiting = when.copy(), np.empty(mine.units, np.int64)
    for t in range(mine.periods):
        while len(units := _first_to_go(mine, rules, when, t)):
            if not _put_off(rules, when, units, waiting, np.zeros(mine.units, bool)):
                return None
    return when


def _first_to_go(mine: Mine, rules: Rules, when: Integers, t: int) -> Integers:
    if mine.has_width:
        narrow = too_narrow(mine.cell, np.where(when == t, 0, -1)[mine.unit], mine.width)
        if narrow.any():
            return np.unique(mine.unit[narrow])
    order = mine.graph.order
    own = order[when[order] == t].astype(np.int64)
    own = own[np.argsort(rules.latest[own] > t, kind="stable")]  # those that are due, then from the top down
    return own[(rules.amount[own].cumsum(axis=0) > rules.most[t]).any(axis=1)]


@kernel
def _put_off(rules: Rules, when: Integers, units: Integers, waiting: Integers, is_waiting: Integers) -> bool:
    """By one period. False if that takes a unit past its latest."""
    count = 0
    for unit in units:
        when[unit] += 1
        waiting[count], is_waiting[unit] = unit, True
        count += 1
    while count:
        count -= 1
        unit = waiting[count]
        is_waiting[unit] = False
        if when[unit] > rules.latest[unit]:
            return False
        for lag in (0, 1):
            arcs, least = rules.lags_below if lag else rules.below, min(when[unit] + lag, rules.periods)
            for other in arcs.head[arcs.first[unit] : arcs.first[unit + 1]]:
                if when[other] < least:
                    when[other] = least
                    if not is_waiting[other]:
                        waiting[count], is_waiting[other] = other, True
                        count += 1
    return True
