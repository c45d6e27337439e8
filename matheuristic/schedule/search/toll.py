"""The charge on a period that takes more of a resource than it has. It lets a block in before another has left.

For most of a run the charge is smooth, and its price follows the overload. Then it becomes a wall: nothing is charged
within the limit, and the price of an overload rises until there is none. So the cheapest way back is the one taken.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search.draft import Draft
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined

PAUSE = 40  # steps for each period, between changes of the prices
FIRST_WALL = 2.0, 4.0  # a wall's first price: so many times the smooth one, and so many heats for a typical unit
WALL_GROWTH = 1.25  # of the price of an overload, at each change while it lasts
HIGHEST_WALL = 1e100


class Toll(NamedTuple):
    """An overload x pays max(0, price + stiffness * x) ** 2 / (2 * stiffness); or, at a wall, wall * max(0, x)."""

    price: Floats  # (periods, resources)
    stiffness: Floats  # likewise
    wall: Floats  # likewise; 0 until it is built
    typical: Floats  # (resources,) what a unit takes
    waited: Integers  # (1,) steps since the prices changed


def new_toll(price: Floats, typical: Floats) -> Toll:
    return Toll(price.copy(), np.zeros(price.shape), np.zeros(price.shape), typical, np.zeros(1, np.int64))


@inlined
def is_wall(toll: Toll) -> bool:
    return bool(toll.wall[0, 0] > 0)


@inlined
def set_toll(toll: Toll, t: int, heat: float, stiffness: float, as_wall: bool) -> None:
    """The heat and the stiffness are in money, the second for a typical unit."""
    for resource, typical in enumerate(toll.typical):
        toll.stiffness[t, resource] = stiffness / typical**2
        if as_wall and not toll.wall[t, resource]:
            toll.wall[t, resource] = FIRST_WALL[0] * toll.price[t, resource] + FIRST_WALL[1] * heat / typical


@inlined
def _charge(toll: Toll, t: int, resource: int, overload: float) -> float:
    if is_wall(toll):
        return toll.wall[t, resource] * max(overload, 0.0)
    price, stiffness = toll.price[t, resource], toll.stiffness[t, resource]
    return max(0.0, price + stiffness * overload) ** 2 / (2 * stiffness)


@inlined
def toll_rise(rules: Rules, toll: Toll, draft: Draft, t: int) -> float:
    """What the move adds to a period's charges."""
    rise = 0.0
    for resource in range(len(toll.typical)):
        overload = draft.load[t, resource] - rules.most[t, resource]
        if overload > -1e300:
            added = 0.0
            for step in draft.steps[: draft.size[0]]:
                added += rules.amount[step.unit, resource] * (int(step.new == t) - int(step.old == t))
            rise += _charge(toll, t, resource, overload) - _charge(toll, t, resource, overload - added)
    return rise


@inlined
def is_overfilled(rules: Rules, draft: Draft) -> bool:
    is_over = False
    for t in range(rules.periods):
        for resource in range(draft.load.shape[1]):
            is_over |= draft.load[t, resource] > rules.most[t, resource]
    return is_over


@inlined
def follow_overloads(rules: Rules, toll: Toll, draft: Draft, drift: float) -> None:
    """To be called at every step. The `drift` is the share of an overload's charge that goes into its price."""
    toll.waited[0] += 1
    if toll.waited[0] < PAUSE * rules.periods:
        return
    toll.waited[0] = 0
    for t in range(rules.periods):
        for resource in range(len(toll.typical)):
            overload = draft.load[t, resource] - rules.most[t, resource]
            if not is_wall(toll):
                change = drift * toll.stiffness[t, resource] * (overload + toll.typical[resource] / 2)
                toll.price[t, resource] = max(0.0, toll.price[t, resource] + change)
            elif overload > 0:
                toll.wall[t, resource] = min(toll.wall[t, resource] * WALL_GROWTH, HIGHEST_WALL)
