"""Kernels that put blocks into slots and take them out, keeping each slot's heaps and sums."""

import numpy as np

from matheuristic.simplex.heaps import NONE, push, remove
from matheuristic.simplex.state import ANCHOR, SPLIT, Blocks, Cell, Plant
from toolkit.compiling import inlined, inner

LOWEST_WORTH = -1e200  # a sentinel over a small mass must not overflow


@inlined
def scatter(number: int) -> float:
    """A fixed pseudo-random fraction for each whole number."""
    bits = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inlined
def whole_value(blocks: Blocks, block: int, choice: int) -> float:
    return blocks.value[block, choice] if choice < blocks.value.shape[1] else 0.0


@inlined
def worth(blocks: Blocks, block: int, choice: int) -> float:
    """Money a tonne, lifted to break ties. It is never below the true figure, so a bound on it is a true bound."""
    modes = blocks.value.shape[1]
    if choice == modes:
        return 0.0
    true = max(blocks.value[block, choice] / blocks.mass[block], LOWEST_WORTH)
    return true + blocks.lift * (abs(true) + blocks.scale) * scatter(block * modes + choice)


@inlined
def _add(total: float, error: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum."""
    new = total + term
    taken = new - total
    return new, error + ((total - (new - taken)) + (term - taken))


@inlined
def _count(blocks: Blocks, cell: Cell, slot: int, block: int, sign: int) -> None:
    sums = cell.slots[slot]
    sums.blocks += sign
    if sums.blocks == 0:
        sums.mass = sums.mass_error = sums.value = sums.value_error = 0.0
    else:
        value = whole_value(blocks, block, blocks.choice[block])
        sums.mass, sums.mass_error = _add(sums.mass, sums.mass_error, sign * blocks.mass[block])
        sums.value, sums.value_error = _add(sums.value, sums.value_error, sign * value)


@inlined
def _appraise(blocks: Blocks, block: int) -> None:
    """Note the worth of each choice in the nodes of a block that is in no heap."""
    choices = blocks.value.shape[1] + 1
    for choice in range(choices):
        blocks.nodes[block * choices + choice].loss = worth(blocks, block, choice)


@inlined
def _enter(plant: Plant, blocks: Blocks, cell: Cell, block: int, choice: int) -> None:
    """Put an appraised block into a slot."""
    rock, choices = blocks.rock[block], plant.slot.shape[1]
    slot = plant.slot[rock, choice]
    blocks.choice[block] = choice
    _count(blocks, cell, slot, block, 1)
    own = blocks.nodes[block * choices + choice].loss
    for other in range(choices):
        if other != choice and plant.slot[rock, other] != NONE:
            loss = own - blocks.nodes[block * choices + other].loss
            cell.roots[slot, other] = push(blocks.nodes, cell.roots[slot, other], block * choices + other, loss)


@inlined
def leave(plant: Plant, blocks: Blocks, cell: Cell, block: int) -> None:
    rock, choice, choices = blocks.rock[block], blocks.choice[block], plant.slot.shape[1]
    slot = plant.slot[rock, choice]
    _count(blocks, cell, slot, block, -1)
    for other in range(choices):
        if other != choice and plant.slot[rock, other] != NONE:
            cell.roots[slot, other] = remove(blocks.nodes, cell.roots[slot, other], block * choices + other)
    blocks.choice[block] = NONE


@inner
def reassign(plant: Plant, blocks: Blocks, cell: Cell, block: int, choice: int) -> None:
    leave(plant, blocks, cell, block)
    _appraise(blocks, block)
    _enter(plant, blocks, cell, block, choice)


@inlined
def anchor_splits(cell: Cell, block: int) -> None:
    """The block is about to go whole. Its basic columns stay, as anchors, so the prices do not move."""
    for column in cell.basis:
        if column.owner == block and column.kind == SPLIT:
            column.kind = ANCHOR


@inlined
def admit(plant: Plant, blocks: Blocks, cell: Cell, block: int) -> None:
    """Put a block into its best slot at the cell's prices."""
    rock, waste = blocks.rock[block], plant.slot.shape[1] - 1
    if blocks.mass[block] == 0 or plant.slot[rock, waste] == NONE:
        return
    _appraise(blocks, block)
    choice, best = waste, 0.0
    for mode in range(waste):
        slot = plant.slot[rock, mode]
        if slot != NONE:
            profit = blocks.nodes[block * (waste + 1) + mode].loss - cell.slots[slot].price
            choice = mode if profit > best else choice
            best = profit if profit > best else best
    _enter(plant, blocks, cell, block, choice)
