"""A schedule that keeps the slopes, made to keep the other rules too, period by period.

What is too narrow or too much goes on to the next period, with all that waits for it. A period that is then left with
too little takes the units that come next. It fails where a unit is forced out, or where too few can be taken.
"""

import numpy as np

from instances.mines.shapes import too_narrow
from matheuristic.schedule.model import Model
from matheuristic.schedule.rules import Rules, all_fit, can_dig, neighbours
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel


def repaired(model: Model, when: Integers) -> Integers | None:
    when, units, rules = when.copy(), model.problem.units, model.rules
    order = model.problem.graph.order.astype(np.int64)
    waiting = np.empty(units, np.int64)
    for t in range(model.problem.periods):
        while len(late := _first_to_go(model, when, t)):
            if not _put_off(rules, when, late, waiting, np.zeros(units, bool)):
                return None
        load, (least, most) = rules.amount[when == t].sum(axis=0), _ends(model, when, t)
        if (load < least).any() and not model.problem.width:
            later = order[when[order] > t]
            _bring_forward(rules, when, later[np.argsort(when[later], kind="stable")], t, least - load, most - load)
    return when if all_fit(rules, rules.load(when)) else None


def compile_repair(model: Model, when: Integers) -> None:
    """The schedule must overfill a period."""
    repaired(model, when)
    _bring_forward(model.rules, when, np.zeros(0, np.int64), 0, *_ends(model, when, 0))


def _first_to_go(model: Model, when: Integers, t: int) -> Integers:
    problem, rules = model.problem, model.rules
    if problem.width:
        narrow = too_narrow(problem.cell, np.where(when == t, 0, -1)[problem.unit], problem.width)
        if narrow.any():
            return np.unique(problem.unit[narrow])
    order = problem.graph.order
    own = order[when[order] == t].astype(np.int64)
    own = own[np.argsort(rules.latest[own] > t, kind="stable")]  # those that are due, then from the top down
    return own[(rules.amount[own].cumsum(axis=0) > _ends(model, when, t)[1]).any(axis=1)]


def _ends(model: Model, when: Integers, t: int) -> tuple[Floats, Floats]:
    """Return the least and the most of each resource that a period may take, after what the one before it digs."""
    rules, resources = model.rules, model.rules.amount.shape[1]
    least, most = rules.least[t, :resources].copy(), rules.most[t, :resources].copy()
    if model.problem.max_step is not None:
        rate_before = rules.amount[when == t - 1, 0].sum() * rules.per_year[t - 1]
        least[0] = max(least[0], (rate_before + rules.least[t, -1]) / rules.per_year[t])
        most[0] = min(most[0], (rate_before + rules.most[t, -1]) / rules.per_year[t])
    return least, most


@kernel
def _bring_forward(rules: Rules, when: Integers, later: Integers, t: int, lack: Floats, room: Floats) -> None:
    """Dig these units in period t, in their order and where they fit its `room`, until it has no `lack`."""
    for unit in later:
        fits, is_lacking = can_dig(rules, when, unit, t), False
        for resource, amount in enumerate(rules.amount[unit]):
            fits &= amount <= room[resource]
            is_lacking |= lack[resource] > 0
        if not is_lacking:
            return
        if fits:
            when[unit] = t
            for resource, amount in enumerate(rules.amount[unit]):
                lack[resource] -= amount
                room[resource] -= amount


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
