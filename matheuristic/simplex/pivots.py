"""A dual simplex method that walks downhill on the bound.

Every block sits in the slot that pays it best at the current cut-offs, so the bound is always true. A pivot finds
a blend or the hours out of balance, and moves the cut-offs along a line that mends it. Blocks change slot as the
line passes their break-even points, which heaps yield in order. The block that would overshoot is split, and enters
the basis. A pivot therefore costs time for the blocks that it moves, not for those that it leaves alone.
"""

import numpy as np

from matheuristic.simplex.basis import anchor_prices, invert, pivot, solve_prices, solve_tonnes
from matheuristic.simplex.heaps import NONE
from matheuristic.simplex.slots import admit, anchor_splits, reassign
from matheuristic.simplex.state import ANCHOR, FEED, IDLE, SPLIT, Blocks, Cell, Plant
from toolkit.arrays import Floats
from toolkit.compiling import inlined, inner

BALANCED, UNFINISHED, STUCK = range(3)

PARALLEL = 1e-10  # on a step of length 1, two prices whose slopes differ by less move together
LEVEL = 1e-9  # a step ends when this share of its slope is left: rounding must not carry it on to a sentinel
MAX_AGE = 40  # pivots, beyond the order of the basis, before the inverse is computed afresh


@inner
def _recentre(plant: Plant, blocks: Blocks, cell: Cell, tidy: bool) -> bool:
    """Move each block that is split beyond its mass to the slot of a large part, so that the excess shows as a
    negative split. With `tidy`, do so wherever a part is much the larger: small parts are then known precisely."""
    rows, moved = len(cell.basis), False
    for position in range(rows):
        split = cell.basis[position]
        if split.kind != SPLIT or split.tonnes * len(plant.modes) < blocks.mass[split.owner] / 2:
            continue
        rest = blocks.mass[split.owner]
        for other in cell.basis:
            if other.owner == split.owner and other.kind == SPLIT:
                rest -= other.tonnes
        if rest >= (split.tonnes / 4 if tidy else 0.0):
            continue
        for i in range(rows):
            other = cell.basis[i]
            if i != position and other.owner == split.owner and other.kind == SPLIT:
                other.source, other.cost = split.target, other.cost - split.cost
                for j in range(rows):
                    cell.inverse[position, j] += cell.inverse[i, j]
        length = 0.0
        for j in range(rows):
            cell.inverse[position, j] = -cell.inverse[position, j]
            length += cell.inverse[position, j] ** 2
        reassign(plant, blocks, cell, np.int64(split.owner).item(), plant.choice[split.target])
        split.source, split.target, split.cost = split.target, split.source, -split.cost
        split.tonnes, split.length, moved = rest, length**0.5, True
    return moved


@inlined
def _most_infeasible(cell: Cell) -> int:
    """The position to pivot on, by steepest edge, or NONE."""
    worst, steepest = NONE, 0.0
    for position in range(len(cell.basis)):
        column = cell.basis[position]
        excess = abs(column.tonnes) if column.kind == ANCHOR else -column.tonnes
        if excess > steepest * column.length:
            worst, steepest = position, excess / column.length
    return worst


@inlined
def _schedule(plant: Plant, blocks: Blocks, cell: Cell, slot: int) -> None:
    """Find when, along the step, a block first leaves this slot, and for which choice."""
    here = cell.slots[slot]
    here.due = np.inf
    for choice in range(plant.slot.shape[1] if here.blocks else 0):
        top = cell.roots[slot, choice]
        if top != NONE:
            there = cell.slots[plant.slot[plant.rock[slot], choice]]
            closing = here.slope - there.slope
            if closing > PARALLEL:
                due = (blocks.nodes[top].loss - (here.price - there.price)) / closing
                if due < here.due:
                    here.due, here.towards = due, choice


@inner
def _wall(plant: Plant, cell: Cell) -> tuple[float, int]:
    """How far the step can go until a resting mode pays (that mode), or the hour price reaches 0 (NONE)."""
    hour = cell.slots[len(plant.share)]
    nearest, which = hour.price / -hour.slope if hour.slope < -PARALLEL else np.inf, NONE
    for mode in range(len(plant.modes)):
        margin, closing = (
            plant.modes[mode].pace * hour.price + plant.modes[mode].cost,
            -plant.modes[mode].pace * hour.slope,
        )
        for row in plant.slot[:, mode]:
            if row != NONE:
                margin -= plant.share[row] * cell.slots[row].price
                closing += plant.share[row] * cell.slots[row].slope
        if closing > PARALLEL * plant.modes[mode].pace and margin / closing < nearest:
            nearest, which = margin / closing, mode
    return nearest, which


@inner
def _step(plant: Plant, blocks: Blocks, cell: Cell, position: int) -> bool:
    """Replace the infeasible column at this position by the one at which the bound stops falling."""
    column = cell.basis[position]
    for row in range(len(cell.basis)):
        cell.slots[row].slope = cell.inverse[position, row] / (column.length if column.tonnes < 0 else -column.length)
    column.kind = ANCHOR
    falling = abs(column.tonnes) / column.length * (1 - LEVEL)
    wall, mode = _wall(plant, cell)
    for slot in range(len(cell.slots)):
        _schedule(plant, blocks, cell, slot)
    while True:
        slot, due = NONE, wall
        for other in range(len(cell.slots)):
            if cell.slots[other].due < due:
                slot, due = other, cell.slots[other].due
        if slot == NONE:
            column.kind, column.owner = IDLE if mode == NONE else FEED, mode
            column.cost = 0.0 if mode == NONE else -plant.modes[mode].cost
            return wall < np.inf
        choice = cell.slots[slot].towards
        node, target = cell.roots[slot, choice], plant.slot[plant.rock[slot], choice]
        block = node // plant.slot.shape[1]
        falling -= blocks.mass[block] * (cell.slots[slot].slope - cell.slots[target].slope)
        if falling <= 0:
            column.kind, column.owner, column.cost = SPLIT, block, -blocks.nodes[node].loss
            column.source, column.target = slot, target
            return True
        anchor_splits(cell, block)
        reassign(plant, blocks, cell, block, choice)
        _schedule(plant, blocks, cell, slot)
        _schedule(plant, blocks, cell, target)


@inner
def balance(plant: Plant, blocks: Blocks, cell: Cell, pivots: int) -> int:
    """Pivot until the plan is feasible, and so optimal, or until this many pivots are spent."""
    for _ in range(pivots):
        if cell.age[0] > MAX_AGE + len(cell.basis):
            if not invert(plant, cell):
                return STUCK
            solve_prices(cell)
        solve_tonnes(plant, cell)
        moved = _recentre(plant, blocks, cell, _most_infeasible(cell) == NONE)
        position = _most_infeasible(cell)
        if moved and (position == NONE or cell.basis[position].tonnes > -LEVEL * plant.capacity):
            continue  # what is left may be rounding: only tonnes solved afresh can tell
        if position == NONE:
            return BALANCED
        if not _step(plant, blocks, cell, position):
            return STUCK
        pivot(plant, cell, position)
        solve_prices(cell)
    return UNFINISHED


@inner
def load(plant: Plant, blocks: Blocks, cell: Cell) -> None:
    """Fill an empty cell with all the blocks, starting from the prices that its slots have."""
    anchor_prices(plant, cell)
    for block in range(len(blocks.mass)):
        admit(plant, blocks, cell, block)


@inner
def write_tonnes(plant: Plant, blocks: Blocks, cell: Cell, tonnes: Floats, feed: Floats) -> float:
    """Write the plan of as many blocks as `tonnes` has rows, add it to the (rocks, modes) feed, return its value."""
    modes = tonnes.shape[1]
    for block in range(len(tonnes)):
        for mode in range(modes):
            tonnes[block, mode] = blocks.mass[block] if blocks.choice[block] == mode else 0.0
    for split in cell.basis:
        if split.kind == SPLIT and split.owner < len(tonnes):
            if plant.choice[split.source] < modes:
                tonnes[split.owner, plant.choice[split.source]] -= split.tonnes
            if plant.choice[split.target] < modes:
                tonnes[split.owner, plant.choice[split.target]] += split.tonnes
    value = 0.0
    for block in range(len(tonnes)):
        for mode in range(modes):
            if tonnes[block, mode] > 0:
                feed[blocks.rock[block], mode] += tonnes[block, mode]
                value += blocks.value[block, mode] * (tonnes[block, mode] / blocks.mass[block])
    return value
