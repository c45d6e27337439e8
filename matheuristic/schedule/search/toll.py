"""The charge on a period that takes more of a resource than it has. It lets a block in before another has left."""

from typing import NamedTuple

from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search.draft import Draft
from toolkit.arrays import Floats
from toolkit.compiling import inlined

WALL = 1e4  # times the stiffness, for a tonne over the capacity
DRIFT = 0.05  # how far a price follows its period's overload, at each sweep over the frontier


class Toll(NamedTuple):
    """An overload x pays (max(0, price + stiffness * x) ** 2 - price ** 2) / (2 * stiffness), or meets a wall."""

    price: Floats  # (periods, resources)
    stiffness: Floats  # likewise
    typical: Floats  # (resources,) what a unit takes
    is_wall: bool


@inlined
def _charge(toll: Toll, t: int, resource: int, overload: float) -> float:
    if toll.is_wall:
        slope = WALL * toll.stiffness[0, resource] * toll.typical[resource]
        return (
            slope * (len(toll.price) - t) * max(overload, 0.0)
        )  # lower in later periods, so that it runs off to the end
    stiffness = toll.stiffness[t, resource]
    return max(0.0, toll.price[t, resource] + stiffness * overload) ** 2 / (2 * stiffness)


@inlined
def toll_rise(rules: Rules, toll: Toll, draft: Draft, t: int) -> float:
    """What the move adds to a period's charges."""
    rise = 0.0
    for resource in range(len(toll.typical)):
        overload = draft.load[t, resource] - rules.most[t, resource]
        if overload > -1e300:
            added = 0.0
            for step in draft.steps[: draft.size[0]]:
                added += rules.amount[step.unit, resource] * ((step.new == t) - (step.old == t))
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
def follow_overloads(rules: Rules, toll: Toll, draft: Draft) -> None:
    for t in range(rules.periods):
        for resource in range(len(toll.typical)):
            overload = draft.load[t, resource] - rules.most[t, resource] + toll.typical[resource] / 2
            change = DRIFT * toll.stiffness[t, resource] * overload
            toll.price[t, resource] = max(0.0, toll.price[t, resource] + change)
