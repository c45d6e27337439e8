"""Kernels for a grid of cells, one for each period and scenario, that share each scenario's blocks.

A cell's result is a row of its value, its bound, and then the price of each non-zero share.
"""

import numpy as np

from matheuristic.simplex.basis import anchor_prices
from matheuristic.simplex.heaps import NONE
from matheuristic.simplex.pivots import BALANCED, balance
from matheuristic.simplex.slots import admit, anchor_splits, leave, whole_value
from matheuristic.simplex.state import FEED, SPLIT, Blocks, Cell, Plant
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, inner, kernel

VALUE, BOUND, PRICES = range(3)


@inlined
def _scenario(blocks: Blocks, s: int) -> Blocks:
    return Blocks(
        blocks.mass, blocks.rock[s], blocks.value[s], blocks.choice[s], blocks.nodes[s], blocks.lift, blocks.scale
    )


@inlined
def _cell(cells: Cell, t: int, s: int) -> Cell:
    return Cell(cells.slots[t, s], cells.roots[t, s], cells.basis[t, s], cells.inverse[t, s], cells.age[t, s])


@inner
def _feasible_value(plant: Plant, blocks: Blocks, cell: Cell, tolerance: float) -> float:
    """The value of the cell's plan; NaN unless it keeps to the blends and the hours."""
    rows = len(plant.share)
    excess = cell.inverse[rows + 1]  # the scratch row
    value = feed = used = 0.0
    for row in range(rows):
        excess[row] = cell.slots[row].mass + cell.slots[row].mass_error
        value += cell.slots[row].value + cell.slots[row].value_error
    for column in cell.basis:
        if column.kind == FEED:
            feed, used = feed + column.tonnes, used + column.tonnes * plant.modes[column.owner].pace
            for row in plant.slot[:, column.owner]:
                if row != NONE:
                    excess[row] -= plant.share[row] * column.tonnes
        elif column.kind == SPLIT and column.tonnes > 0:
            for slot, tonnes in ((column.source, -column.tonnes), (column.target, column.tonnes)):
                if slot < rows:
                    excess[slot] += tonnes
                    value += whole_value(blocks, column.owner, plant.choice[slot]) * (
                        tonnes / blocks.mass[column.owner]
                    )
    feasible = used <= plant.capacity * (1 + tolerance)
    for row in range(rows):
        feasible &= abs(excess[row]) <= tolerance * feed
    return value if feasible else np.nan


@inner
def _bound(plant: Plant, blocks: Blocks, cell: Cell) -> float:
    """The certificate, or a little above it, with no pass: a heap's top limits what any block in it could gain."""
    rows, hour_price, bound = len(plant.share), 0.0, 0.0
    for mode in range(len(plant.modes)):
        earned = 0.0
        for row in plant.slot[:, mode]:
            earned += 0.0 if row == NONE else plant.share[row] * cell.slots[row].price
        hour_price = max(hour_price, earned / plant.modes[mode].pace)
    for slot in range(len(cell.slots)):
        here = cell.slots[slot]
        gain = 0.0
        for choice in range(plant.slot.shape[1]):
            top = cell.roots[slot, choice]
            if top != NONE:
                there = cell.slots[plant.slot[plant.rock[slot], choice]]
                gain = max(gain, here.price - there.price - blocks.nodes[top].loss)
        mass, value = here.mass + here.mass_error, here.value + here.value_error
        bound += value - mass * (here.price - gain)
        if slot < rows:  # the heaps order lifted values; no block here is worth less than the price
            bound += blocks.lift * (abs(value) + mass * (blocks.scale + 2 * max(0.0, -here.price)))
    return bound + hour_price * plant.capacity


@kernel
def restart(plant: Plant, blocks: Blocks, cells: Cell, t: int, s: int, members: Integers, prices: Floats) -> None:
    """Fill a cell, which the caller has emptied, with these blocks at these prices."""
    own, cell = _scenario(blocks, s), _cell(cells, t, s)
    for row in range(len(prices)):
        cell.slots[row].price = prices[row]
    anchor_prices(plant, cell)
    for block in members:
        admit(plant, own, cell, block)


@kernel
def resolve(
    plant: Plant,
    blocks: Blocks,
    cells: Cell,
    moved: Integers,
    period: Integers,
    placed: Integers,
    touched: Integers,
    proof: float,
    noise: Floats,
    results: Floats,
) -> int:
    """Carry the `moved` blocks from where they are `placed` to their `period`, and solve the `touched` periods.

    Returns how many cells failed their proof; their values are NaN.
    """
    scenarios, failed = len(blocks.rock), 0
    for block in moved:
        if placed[block] != period[block]:
            for s in range(scenarios):
                own = _scenario(blocks, s)
                if own.choice[block] != NONE:
                    anchor_splits(_cell(cells, placed[block], s), block)
                    leave(plant, own, _cell(cells, placed[block], s), block)
                if period[block] >= 0:
                    admit(plant, own, _cell(cells, period[block], s), block)
            placed[block] = period[block]
    for s in range(scenarios):
        for t in touched:
            own, cell, result = _scenario(blocks, s), _cell(cells, t, s), results[t, s]
            value = bound = np.nan
            if balance(plant, own, cell, 400 * len(cell.basis)) == BALANCED:
                value, bound = _feasible_value(plant, own, cell, proof), _bound(plant, own, cell)
            proven = abs(bound - value) <= proof * bound or (abs(value) <= noise[s] and bound <= noise[s])
            result[VALUE], result[BOUND] = value if proven else np.nan, max(bound, value)
            for row in range(len(plant.share)):
                result[PRICES + row] = cell.slots[row].price
            failed += not proven
    return failed
