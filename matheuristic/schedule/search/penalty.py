"""The charge on a period whose load does not fit a row. It lets a block in before another has left.

For most of a run the charge is an augmented Lagrangian, whose multiplier follows the excess. Then it becomes an exact
penalty: a load that fits pays nothing, and the price of an excess rises until there is none.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rules import Rules, excess, level
from matheuristic.schedule.search.move import Move
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined

UPDATE_STEPS = 40  # for each period, between updates of the multipliers
EXACT_MULTIPLIERS = 2.0  # the exact penalty starts at so many times the multiplier,
EXACT_TEMPERATURES = 4.0  # and so many temperatures for a typical unit
EXACT_GROWTH = 1.25  # at each update while an excess lasts
HIGHEST_PRICE = 1e100


class Penalty(NamedTuple):
    """An excess x pays max(0, multiplier + stiffness * x) ** 2 / (2 * stiffness); later, exact_price * max(0, x)."""

    multiplier: Floats  # (periods, rows)
    stiffness: Floats  # likewise
    exact_price: Floats  # likewise; 0 until the penalty is exact
    typical: Floats  # (rows,) what a unit takes
    waited: Integers  # (1,) steps since the last update


def new_penalty(multiplier: Floats, typical: Floats) -> Penalty:
    shape = multiplier.shape
    return Penalty(multiplier.copy(), np.zeros(shape), np.zeros(shape), typical, np.zeros(1, np.int64))


@inlined
def is_exact(penalty: Penalty) -> bool:
    return bool(penalty.exact_price[0, 0] > 0)


@inlined
def set_penalty(penalty: Penalty, t: int, temperature: float, stiffness: float, as_exact: bool) -> None:
    """The temperature and the stiffness are in money, the second for a typical unit."""
    for row, typical in enumerate(penalty.typical):
        penalty.stiffness[t, row] = stiffness / typical**2
        if as_exact and not penalty.exact_price[t, row]:
            from_multiplier = EXACT_MULTIPLIERS * penalty.multiplier[t, row]
            penalty.exact_price[t, row] = from_multiplier + EXACT_TEMPERATURES * temperature / typical


@inlined
def _charge(rules: Rules, penalty: Penalty, t: int, row: int, load: float) -> float:
    beyond = excess(rules, t, row, load)
    if is_exact(penalty):
        return penalty.exact_price[t, row] * max(beyond, 0.0)
    multiplier, stiffness = penalty.multiplier[t, row], penalty.stiffness[t, row]
    return max(0.0, multiplier + stiffness * beyond) ** 2 / (2 * stiffness)


@inlined
def _added(rules: Rules, move: Move, t: int, resource: int) -> float:
    added = 0.0
    for shift in move.shifts[: move.size[0]]:
        added += rules.amount[shift.unit, resource] * (int(shift.new == t) - int(shift.old == t))
    return added


@inlined
def penalty_rise(rules: Rules, penalty: Penalty, move: Move, t: int) -> float:
    """Return what the move adds to a period's charges on its resources."""
    rise = 0.0
    for resource, load in enumerate(move.load[t]):
        before = load - _added(rules, move, t, resource)
        rise += _charge(rules, penalty, t, resource, load) - _charge(rules, penalty, t, resource, before)
    return rise


@inlined
def change_penalty_rise(rules: Rules, penalty: Penalty, move: Move, touched: Integers) -> float:
    """Return what the move adds to the charges on the change in digging, into and out of the periods it touches."""
    row, rise = move.load.shape[1], 0.0
    if row < rules.most.shape[1]:
        first, last, added_before = rules.periods, 0, 0.0
        for t in touched:
            first, last = min(first, t), max(last, t)
        for t in range(first, min(last + 2, rules.periods)):
            added, change = _added(rules, move, t, 0) * rules.per_year[t], level(rules, move.load, t, row)
            before = change - added + added_before
            rise += _charge(rules, penalty, t, row, change) - _charge(rules, penalty, t, row, before)
            added_before = added
    return rise


@inlined
def update_multipliers(rules: Rules, penalty: Penalty, move: Move, drift: float) -> None:
    """This is called at every step. The `drift` is the share of an excess's charge that goes into its multiplier."""
    penalty.waited[0] += 1
    if penalty.waited[0] < UPDATE_STEPS * rules.periods:
        return
    penalty.waited[0] = 0
    for t in range(rules.periods):
        for row, typical in enumerate(penalty.typical):
            beyond = excess(rules, t, row, level(rules, move.load, t, row))
            if not is_exact(penalty):
                change = drift * penalty.stiffness[t, row] * (beyond + typical / 2)
                penalty.multiplier[t, row] = max(0.0, penalty.multiplier[t, row] + change)
            elif beyond > 0:
                raised = penalty.exact_price[t, row] * EXACT_GROWTH
                penalty.exact_price[t, row] = min(raised, HIGHEST_PRICE)
