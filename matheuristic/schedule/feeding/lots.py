"""The allocation of a plant that reclaims each block alone.

Each period of the span has a choice for the dump and then one for each mode. A lot has those from its own period on.
Each rock has outlets of its own. An outlet takes room for all the periods before it, so a lot's room before it is dug
is given back.
"""

from typing import Any, NamedTuple

import numpy as np

from matheuristic.schedule.feeding.allocation import LOT, Allocation
from matheuristic.schedule.feeding.deposit import Calendar, Deposit, Supply, place_in_span, value_in
from matheuristic.schedule.feeding.newton import Accuracy, Workspace, resume, start
from matheuristic.schedule.feeding.rows import NO_ROW, Rows
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel
from toolkit.prefetch import prefetch

ALIKE = 1e-12  # relative: blocks that differ by less, tonne for tonne, go as one lot
NO_LOT = -1
AHEAD = 12  # items: so far ahead, a block is asked for from memory


class PlantData(NamedTuple):
    """What the allocations are made from."""

    deposit: Deposit
    calendar: Calendar
    rows: Rows


def new_allocation(data: PlantData, lots: int) -> Allocation:
    _, rocks, modes, rows = data.rows.by_rock.shape
    span, traits = len(data.calendar.weight), 1 + data.deposit.column.shape[2]
    choices = span * (1 + modes)
    return Allocation(
        lots=np.empty(lots, LOT),
        worth=np.empty((lots, choices)),
        trait=np.ones((lots, traits)),
        use=np.zeros((rocks * choices, traits, span * rows)),
        upper=np.empty(span * rows),
        least_price=np.empty(span * rows),
    )


@kernel
def balance_all(
    data: PlantData,
    supply: Supply,
    boost: Floats,
    price: Floats,
    accuracy: Accuracy,
    allocation: Allocation,
    workspace: Workspace,
    latest: Integers,
    out: Floats,
) -> bool:
    """Fill in each plant's value and its error, and return whether all are done. If not, a later call resumes."""
    at, spans = workspace.progress[0], len(supply.first) - 1
    while at.plants_done < len(price):
        s, span = divmod(at.plants_done, spans)
        plant = span * len(boost) + s
        if at.passes == 0:
            if span == 0:
                set_outlets(data, s, allocation)
            lots = set_lots(data, supply, boost[s], s, span, latest, allocation)
            start(allocation, lots, price[plant], accuracy, workspace)
        if not resume(allocation, price[plant], accuracy, workspace):
            return False
        out[0, plant], out[1, plant], at.passes = at.true, at.error, 0
        at.plants_done += 1
        if at.work <= 0:
            break
    return bool(at.plants_done == len(price))


@kernel
def set_outlets(data: PlantData, s: int, allocation: Allocation) -> None:
    rows, weight = data.rows, data.calendar.weight
    _, _, modes, count = rows.by_rock.shape
    for outlet in range(len(allocation.use)):
        rock, choice = divmod(outlet, len(weight) * (1 + modes))
        place, mode = choice // (1 + modes), choice % (1 + modes) - 1
        for row in range(count if mode >= 0 else 0):
            allocation.use[outlet, 0, place * count + row] = weight[place] * rows.by_rock[s, rock, mode, row]
            for column in range(rows.by_column.shape[2]):
                allocation.use[outlet, 1 + column, place * count + row] = (
                    weight[place] * rows.by_column[s, mode, column, row]
                )
        for before in range(place if rows.room != NO_ROW else 0):
            allocation.use[outlet, 0, before * count + rows.room] = weight[before]


@kernel
def set_lots(
    data: PlantData, supply: Supply, boost: Floats, s: int, span: int, latest: Integers, allocation: Allocation
) -> int:
    """Fill in a plant's lots and the sizes of its rows, and return the number of lots.

    With room in `latest` for each rock's last lot, a block joins that one if it is alike, as barren blocks are.
    Otherwise each item is a lot.
    """
    deposit, rows, weight = data.deposit, data.rows, data.calendar.weight
    count, row_count, merges = 0, rows.upper.shape[2], len(latest) > 0
    for each in range(len(latest)):
        latest[each] = NO_LOT
    for place in range(len(weight)):
        for row in range(row_count):
            allocation.upper[place * row_count + row] = weight[place] * rows.upper[s, span + place, row]
            allocation.least_price[place * row_count + row] = rows.least_price[s, span + place, row]
    for item in range(supply.first[span], supply.first[span + 1]):
        block, dug = np.uint64(supply.block[item]), supply.period[item]
        if item + AHEAD < len(supply.block):
            _prefetch(deposit, supply.block[item + AHEAD], s)
        if merges and not supply.share[item]:
            continue
        rock = np.uint64(deposit.rock[block, s])
        tonnes = deposit.mass[block, s] * supply.share[item] * boost[np.uint64(dug), rock]
        if merges and tonnes <= 0:
            continue
        for before in range(dug if rows.room != NO_ROW else 0):
            allocation.upper[before * row_count + rows.room] += weight[before] * tonnes
        _set_lot(data, block, s, dug, tonnes, allocation, np.uint64(count))
        if merges and latest[rock] != NO_LOT and _are_alike(allocation, np.uint64(count), np.uint64(latest[rock])):
            allocation.lots[np.uint64(latest[rock])].tonnes += tonnes
            continue
        if merges:
            latest[rock] = count
        count += 1
    return count


@inlined
def _prefetch(deposit: Deposit, block: int, s: int) -> None:
    own = block * deposit.mass.shape[1] + s
    prefetch(deposit.mass, own)
    prefetch(deposit.rock, own)
    prefetch(deposit.value, own * deposit.value.shape[2])


@inlined
def _set_lot(data: PlantData, block: Any, s: int, dug: int, tonnes: float, allocation: Allocation, number: Any) -> None:
    deposit, calendar, lot = data.deposit, data.calendar, allocation.lots[number]
    rock, modes, choices = deposit.rock[block, s], deposit.value.shape[2], allocation.worth.shape[1]
    first_place = place_in_span(calendar, dug)
    a_tonne = 1 / deposit.mass[block, s] if deposit.mass[block, s] > 0 else 0.0
    lot.tonnes, lot.first, lot.last, lot.shift = tonnes, first_place * (1 + modes), choices, rock * choices
    for place in range(first_place, len(calendar.weight)):
        wait, dump = place - first_place, place * (1 + modes)
        weight, rehandle = calendar.weight[np.uint64(place)], deposit.rehandle[block] * (wait > 0)
        allocation.worth[number, np.uint64(dump)] = -np.inf if wait else 0.0
        for mode in range(modes):
            worth = a_tonne * value_in(deposit, calendar, block, s, dug + wait, mode) - rehandle
            allocation.worth[number, np.uint64(dump + 1 + mode)] = (
                weight * worth - data.rows.refusal[s, np.uint64(rock), mode]
            )
    for column in range(deposit.column.shape[2]):
        allocation.trait[number, 1 + column] = deposit.column[block, s, column]


@inlined
def _are_alike(allocation: Allocation, one: Any, other: Any) -> bool:
    if allocation.lots[one].first != allocation.lots[other].first:
        return False
    for choice in range(allocation.lots[one].first + 1, allocation.worth.shape[1]):
        own = allocation.worth[one, np.uint64(choice)]
        if abs(own - allocation.worth[other, np.uint64(choice)]) > ALIKE * abs(own):
            return False
    is_alike = True
    for trait in range(1, allocation.trait.shape[1]):
        is_alike &= allocation.trait[one, trait] == allocation.trait[other, trait]
    return is_alike
