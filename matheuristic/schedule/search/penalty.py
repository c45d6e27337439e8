"""The charge on a period that takes more of a resource than it has. It lets a block in before another has left.

For most of a run the charge is smooth, and its price follows the overload. Then it becomes a wall: nothing is charged
within the limit, and the price of an overload rises until there is none. So the cheapest way back is the one taken.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search.move import Move
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined

PAUSE = 40  # steps for each period, between changes of the prices
FIRST_WALL = 2.0, 4.0  # a wall's first price: so many times the smooth one, and so many heats for a typical unit
WALL_GROWTH = 1.25  # of the price of an overload, at each change while it lasts
HIGHEST_WALL = 1e100


class Penalty(NamedTuple):
    """An overload x pays max(0, price + stiffness * x) ** 2 / (2 * stiffness); or, at a wall, wall * max(0, x)."""

    price: Floats  # (periods, resources)
    stiffness: Floats  # likewise
    wall: Floats  # likewise; 0 until it is built
    typical: Floats  # (resources,) what a unit takes
    waited: Integers  # (1,) steps since the prices changed


def new_penalty(price: Floats, typical: Floats) -> Penalty:
    return Penalty(price.copy(), np.zeros(price.shape), np.zeros(price.shape), typical, np.zeros(1, np.int64))


@inlined
def is_exact(penalty: Penalty) -> bool:
    return bool(penalty.wall[0, 0] > 0)


@inlined
def set_penalty(penalty: Penalty, t: int, temperature: float, stiffness: float, as_exact: bool) -> None:
    """The temperature and the stiffness are in money, the second for a typical unit."""
    for resource, typical in enumerate(penalty.typical):
        penalty.stiffness[t, resource] = stiffness / typical**2
        if as_exact and not penalty.wall[t, resource]:
            penalty.wall[t, resource] = (
                FIRST_WALL[0] * penalty.price[t, resource] + FIRST_WALL[1] * temperature / typical
            )


@inlined
def _charge(penalty: Penalty, t: int, resource: int, overload: float) -> float:
    if is_exact(penalty):
        return penalty.wall[t, resource] * max(overload, 0.0)
    price, stiffness = penalty.price[t, resource], penalty.stiffness[t, resource]
    return max(0.0, price + stiffness * overload) ** 2 / (2 * stiffness)


@inlined
def penalty_rise(rules: Rules, penalty: Penalty, move: Move, t: int) -> float:
    """What the move adds to a period's charges."""
    rise = 0.0
    for resource in range(len(penalty.typical)):
        overload = move.load[t, resource] - rules.most[t, resource]
        if overload > -1e300:
            added = 0.0
            for step in move.steps[: move.size[0]]:
                added += rules.amount[step.unit, resource] * (int(step.new == t) - int(step.old == t))
            rise += _charge(penalty, t, resource, overload) - _charge(penalty, t, resource, overload - added)
    return rise


@inlined
def is_overfilled(rules: Rules, move: Move) -> bool:
    is_over = False
    for t in range(rules.periods):
        for resource in range(move.load.shape[1]):
            is_over |= move.load[t, resource] > rules.most[t, resource]
    return is_over


@inlined
def follow_overloads(rules: Rules, penalty: Penalty, move: Move, drift: float) -> None:
    """To be called at every step. The `drift` is the share of an overload's charge that goes into its price."""
    penalty.waited[0] += 1
    if penalty.waited[0] < PAUSE * rules.periods:
        return
    penalty.waited[0] = 0
    for t in range(rules.periods):
        for resource in range(len(penalty.typical)):
            overload = move.load[t, resource] - rules.most[t, resource]
            if not is_exact(penalty):
                change = drift * penalty.stiffness[t, resource] * (overload + penalty.typical[resource] / 2)
                penalty.price[t, resource] = max(0.0, penalty.price[t, resource] + change)
            elif overload > 0:
                penalty.wall[t, resource] = min(penalty.wall[t, resource] * WALL_GROWTH, HIGHEST_WALL)
