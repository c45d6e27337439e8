"""The nodes that are out of reach: with those that are forced, they would take more than there is by their period."""

import numpy as np

from instances.mines.problem import Problem
from instances.mines.rules import SLACK
from instances.mines.windows import Windows
from matheuristic.schedule.rules import Rules, neighbours
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import inlined, kernel

UNSEEN, FITS, TOO_FAR = range(3)


def room_left(problem: Problem, rules: Rules, windows: Windows) -> Floats:
    """Return what each period has beside what is forced. It is generous, so that the checker cannot disagree."""
    return problem.so_far * (1 + SLACK) - rules.load(windows.latest)[:-1].cumsum(axis=0)


def is_empty(problem: Problem, rules: Rules, windows: Windows) -> bool:
    return bool((windows.earliest > windows.latest).any() or (room_left(problem, rules, windows) < 0).any())


def out_of_reach(problem: Problem, rules: Rules, windows: Windows, is_wanted: Flags) -> Integers:
    """Return enough of the wanted (periods, units) nodes to rule out all of them that are out of reach."""
    room, order, found = room_left(problem, rules, windows), problem.graph.order, [np.zeros(0, np.int64)]
    is_asked, is_forced = is_wanted & windows.is_free(problem.periods), windows.is_forced(problem.periods)
    for t in np.flatnonzero(is_forced.any(axis=1))[::-1]:
        may_not_fit = (problem.so_far > room[t]).any(axis=1)  # a unit's cone fits all there is by its earliest period
        units = order[is_asked[t, order]]
        units = units[may_not_fit[problem.earliest[units]]].astype(np.int64)
        verdict = np.where(is_forced[t], FITS, UNSEEN).astype(np.int8)
        cone, seen_by = np.zeros((2, problem.units), np.int64)
        highest = np.zeros(len(units), bool)
        _judge(rules, units, is_forced[t], room[t], verdict, cone, seen_by, np.empty(room.shape[1]), highest)
        found.append(t * problem.units + units[highest])
        is_asked &= verdict != TOO_FAR
    return np.concatenate(found)


@kernel
def _judge(
    rules: Rules,
    units: Integers,
    is_forced: Flags,
    room: Floats,
    verdict: Integers,
    cone: Integers,
    seen_by: Integers,
    taken: Floats,
    highest: Flags,
) -> None:
    """Judge from the bottom up, as all above a unit that fits do too. Then mark the `highest` that do not."""
    for unit in units[::-1]:
        if verdict[unit] == UNSEEN:
            size = _fitting_cone(rules, unit, is_forced, room, cone, seen_by, taken)
            verdict[unit] = TOO_FAR
            for member in cone[:size]:
                verdict[member] = FITS
    for place, unit in enumerate(units):
        highest[place] = verdict[unit] == TOO_FAR
        for above in neighbours(rules.above, unit):
            highest[place] &= verdict[above] != TOO_FAR


@inlined
def _fitting_cone(
    rules: Rules, apex: int, is_forced: Flags, room: Floats, cone: Integers, seen_by: Integers, taken: Floats
) -> int:
    """List a unit and all above it that are not forced. Return their number, or 0 if they do not fit."""
    for resource in range(len(room)):
        taken[resource] = 0.0
    cone[0], done, size = apex, 0, 1
    while done < size:
        unit = cone[done]
        done += 1
        for resource in range(len(room)):
            taken[resource] += rules.amount[unit, resource]
            if taken[resource] > room[resource]:
                return 0
        for above in neighbours(rules.above, unit):
            if seen_by[above] != apex + 1 and not is_forced[above]:
                seen_by[above], cone[size] = apex + 1, above
                size += 1
    return size
