"""A schedule that keeps the slopes, made to keep the other rules too, by putting units off.

Period by period, what is too narrow or too much goes on to the next, with all that waits for it. Units only ever get
later, so it ends, at worst with nothing dug. It fails where a unit is forced out, or where a period is
left with too little.
"""

import numpy as np

from instances.mines.shapes import too_narrow
from matheuristic.schedule.model import Model
from matheuristic.schedule.rules import Rules, all_fit, neighbours
from toolkit.arrays import Integers
from toolkit.compiling import kernel


def repaired(model: Model, when: Integers) -> Integers | None:
    when, units = when.copy(), model.problem.units
    waiting = np.empty(units, np.int64)
    for t in range(model.problem.periods):
        while len(late := _first_to_go(model, when, t)):
            if not _put_off(model.rules, when, late, waiting, np.zeros(units, bool)):
                return None
    return when if all_fit(model.rules, model.rules.load(when)) else None


def _first_to_go(model: Model, when: Integers, t: int) -> Integers:
    problem, rules = model.problem, model.rules
    if problem.width:
        narrow = too_narrow(problem.cell, np.where(when == t, 0, -1)[problem.unit], problem.width)
        if narrow.any():
            return np.unique(problem.unit[narrow])
    order = problem.graph.order
    own = order[when[order] == t].astype(np.int64)
    own = own[np.argsort(rules.latest[own] > t, kind="stable")]  # those that are due, then from the top down
    most = rules.most[t, : rules.amount.shape[1]].copy()
    if problem.max_step is not None:
        rate_before = rules.amount[when == t - 1, 0].sum() * rules.per_year[t - 1]
        most[0] = min(most[0], (rate_before + rules.most[t, -1]) / rules.per_year[t])
    return own[(rules.amount[own].cumsum(axis=0) > most).any(axis=1)]


@kernel
def _put_off(rules: Rules, when: Integers, units: Integers, waiting: Integers, is_waiting: Integers) -> bool:
    """Put the units off by one period. Return False if that takes a unit past its latest."""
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
            arcs, least = (
                (rules.lags_below, rules.first_after[when[unit]]) if lag else (rules.below, np.int64(when[unit]))
            )
            for other in neighbours(arcs, unit):
                if when[other] < least:
                    when[other] = least
                    if not is_waiting[other]:
                        waiting[count], is_waiting[other] = other, True
                        count += 1
    return True
