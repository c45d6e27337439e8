"""The annealing kernel. It solves no plant: each one's value is taken to be the least of a few cuts."""

import math
from typing import NamedTuple

from instances.mines.graph import Arcs, Graph
from matheuristic.schedule.plants import Deposit
from matheuristic.schedule.search.frontier import Frontier, settle
from matheuristic.schedule.search.lanes import LANES, add_profits, least
from matheuristic.schedule.search.moves import Draft, draw, take_back, uniform
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel


class Books(NamedTuple):
    """The cuts of every plant, LANES of them side by side, and what each comes to on the present schedule."""

    cutoff: Floats  # (periods, scenarios, rocks, modes, LANES)
    slope: Floats  # (periods, scenarios, modes, columns, LANES)
    level: Floats  # (periods, scenarios, LANES)
    trial: Floats  # likewise, on the move being tried
    worth: Floats  # (2, periods) the sum of the scenarios' least levels: now, and on trial
    touched: Integers  # (periods,) scratch
    members: Arcs  # each unit's blocks
    cost: Floats  # (units,)
    discount: Floats  # (periods + 1,) with 0 for never


class Toll(NamedTuple):
    """The charge on a period's overload x: (max(0, price + stiffness * x) ** 2 - price ** 2) / (2 * stiffness).

    It lets a block into a full period before another has left. If `strict`, it gives way to a wall.
    """

    price: Floats  # (periods + 1,)
    stiffness: Floats
    strict: bool


WALL = 1e4  # times the stiffness, for a tonne over the capacity
DRIFT = 0.05  # how far a price follows its period's overload, at each sweep over the frontier


@inlined
def _charge(toll: Toll, t: int, overload: float, tonnes: float) -> float:
    if toll.strict:
        height = WALL * toll.stiffness[0] * tonnes * (len(toll.price) - t)  # so that an overload runs off to the end
        return height * (overload + tonnes) if overload > 0 else 0.0
    return max(0.0, toll.price[t] + toll.stiffness[t] * overload) ** 2 / (2 * toll.stiffness[t])


@inlined
def _gain(deposit: Deposit, books: Books, draft: Draft, toll: Toll, tonnes: float, needed: float) -> int:
    """The number of periods that the move touches, if it gains what is needed; otherwise -1."""
    periods, count, gain = len(books.level), 0, 0.0
    for step in draft.steps[: draft.size[0]]:
        gain += books.cost[step.unit] * (books.discount[step.old] - books.discount[step.new])
        for t in (step.old, step.new):
            known = t == periods
            for index in range(count):
                known |= books.touched[index] == t
            if not known:
                books.touched[count], count = t, count + 1
    for t in books.touched[:count]:
        overload, added = draft.load[t] - draft.capacity[t], 0.0
        for step in draft.steps[: draft.size[0]]:
            added += draft.mass[step.unit] * ((step.new == t) - (step.old == t))
        gain -= _charge(toll, t, overload, tonnes) - _charge(toll, t, overload - added, tonnes)
    for t in books.touched[:count]:
        source, total = books.level, 0.0
        for step in draft.steps[: draft.size[0]]:
            sign = float((step.new == t) - (step.old == t))
            for member in range(books.members.first[step.unit], books.members.first[step.unit + 1] if sign else 0):
                _add_block(deposit, books, books.members.head[member], t, sign, source)
                source = books.trial
        for s in range(books.level.shape[1]):
            total += least(books.trial, t * books.level.shape[1] + s)
        books.worth[1, t] = total
        gain += books.discount[t] * (total - books.worth[0, t]) / books.level.shape[1]
    return count if gain >= needed else -1


@inlined
def _add_block(deposit: Deposit, books: Books, block: int, t: int, sign: float, source: Floats) -> None:
    _, scenarios, rocks, modes, _ = books.cutoff.shape
    columns = deposit.column.shape[2]
    for s in range(scenarios):
        cell, own = t * scenarios + s, block * scenarios + s
        cutoff = (cell * rocks + deposit.rock[block, s]) * modes
        add_profits(
            books.trial,
            source,
            cell,
            sign,
            deposit.mass[block, s],
            deposit.value,
            own,
            modes,
            books.cutoff,
            cutoff,
            deposit.column,
            columns,
            books.slope,
        )


@kernel
def anneal(
    graph: Graph,
    deposit: Deposit,
    frontier: Frontier,
    draft: Draft,
    books: Books,
    toll: Toll,
    heat: Floats,
    tonnes: float,
    steps: int,
) -> int:
    """Try so many moves at each period's `heat`, and return how many were made. `tonnes` is a typical unit's."""
    made, sweep = 0, 0
    for _ in range(steps if frontier.size[0] else 0):
        count = -1
        if draw(graph, frontier, draft, toll.strict):
            first = draft.steps[0]
            needed = heat[min(first.old, first.new)] * math.log(1 - uniform(draft))
            count = _gain(deposit, books, draft, toll, tonnes, needed)
        if count >= 0:
            for t in books.touched[:count]:
                books.worth[0, t] = books.worth[1, t]
                for s in range(books.level.shape[1]):
                    for lane in range(LANES):
                        books.level[t, s, lane] = books.trial[t, s, lane]
            for index in range(draft.size[0] - 1, -1, -1):
                frontier.when[draft.steps[index].unit] = draft.steps[index].old
            for step in draft.steps[: draft.size[0]]:
                frontier.when[step.unit] = step.new
                settle(graph, frontier, step.unit, step.old)
            made, draft.size[0] = made + 1, 0
        take_back(frontier, draft)
        sweep += 1
        if sweep >= frontier.size[0] and not toll.strict:
            sweep = 0
            for t in range(len(books.level)):
                overload = draft.load[t] - draft.capacity[t] + tonnes / 2
                toll.price[t] = max(0.0, toll.price[t] + DRIFT * toll.stiffness[t] * overload)
    return made
