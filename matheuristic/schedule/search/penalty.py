"""The charge on a period whose load does not fit a resource. It lets a block in before another has left.

For most of a run the charge is an augmented Lagrangian, whose multiplier follows the excess. Then it becomes an exact
penalty: a load that fits pays nothing, and the price of an excess rises until there is none.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.schedule.parameters import PENALTY
from matheuristic.schedule.rules import Rules, excess
from matheuristic.schedule.search.move import Move
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined

HIGHEST_PRICE = 1e100


class Penalty(NamedTuple):
    """An excess x pays max(0, multiplier + stiffness * x) ** 2 / (2 * stiffness); later, exact_price * max(0, x)."""

    multiplier: Floats  # (periods, resources)
    stiffness: Floats  # likewise
    exact_price: Floats  # likewise; 0 until the penalty is exact
    typical: Floats  # (resources,) what a unit takes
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
    for resource, typical in enumerate(penalty.typical):
        penalty.stiffness[t, resource] = stiffness / typical**2
        if as_exact and not penalty.exact_price[t, resource]:
            from_multiplier = PENALTY.exact_multipliers * penalty.multiplier[t, resource]
            penalty.exact_price[t, resource] = from_multiplier + PENALTY.exact_temperatures * temperature / typical


@inlined
def _charge(rules: Rules, penalty: Penalty, t: int, resource: int, load: float) -> float:
    beyond = excess(rules, t, resource, load)
    if is_exact(penalty):
        return penalty.exact_price[t, resource] * max(beyond, 0.0)
    multiplier, stiffness = penalty.multiplier[t, resource], penalty.stiffness[t, resource]
    return max(0.0, multiplier + stiffness * beyond) ** 2 / (2 * stiffness)


@inlined
def penalty_rise(rules: Rules, penalty: Penalty, move: Move, t: int) -> float:
    """Return what the move adds to a period's charges."""
    rise = 0.0
    for resource, load in enumerate(move.load[t]):
        added = 0.0
        for shift in move.shifts[: move.size[0]]:
            added += rules.amount[shift.unit, resource] * (int(shift.new == t) - int(shift.old == t))
        rise += _charge(rules, penalty, t, resource, load) - _charge(rules, penalty, t, resource, load - added)
    return rise


@inlined
def update_multipliers(rules: Rules, penalty: Penalty, move: Move, drift: float) -> None:
    """This is called at every step. The `drift` is the share of an excess's charge that goes into its multiplier."""
    penalty.waited[0] += 1
    if penalty.waited[0] < PENALTY.update_steps * rules.periods:
        return
    penalty.waited[0] = 0
    for t in range(rules.periods):
        for resource, typical in enumerate(penalty.typical):
            beyond = excess(rules, t, resource, move.load[t, resource])
            if not is_exact(penalty):
                change = drift * penalty.stiffness[t, resource] * (beyond + typical / 2)
                penalty.multiplier[t, resource] = max(0.0, penalty.multiplier[t, resource] + change)
            elif beyond > 0:
                raised = penalty.exact_price[t, resource] * PENALTY.exact_growth
                penalty.exact_price[t, resource] = min(raised, HIGHEST_PRICE)
