"""The plain arrays that the simplex kernels work on.

A block's *choices* are the modes, then waste. A *slot* is a rock and a choice. Slots come in this order: those of
the non-zero shares, which are the rows of Eq. 8; a place for the row of Eq. 6; then each blended rock's waste.
"""

from typing import Any, NamedTuple

import numpy as np

from matheuristic.simplex.heaps import NODE, NONE
from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import allocating

# Kinds of basic column. A SPLIT moves part of a block from its slot to another. An ANCHOR has the same shape but no
# block: it holds a difference of prices where it was, and must carry no tonnes.
SPLIT, ANCHOR, FEED, IDLE = range(4)
COLUMN = record(
    [
        ("cost", "f8"),
        ("tonnes", "f8"),
        ("length", "f8"),  # of its row of the inverse
        ("kind", "i4"),
        ("owner", "i4"),  # a SPLIT's block, a FEED's mode
        ("source", "i4"),  # slots
        ("target", "i4"),
    ]
)

# The sums carry a second word with their rounding error, so that any number of additions and removals leaves no drift.
SLOT = record(
    [
        ("price", "f8"),  # the cut-off; 0 for waste
        ("mass", "f8"),
        ("mass_error", "f8"),
        ("value", "f8"),
        ("value_error", "f8"),
        ("blocks", "i8"),
        ("slope", "f8"),  # of the price, along the step being taken
        ("due", "f8"),  # how far along that step a block first leaves
        ("towards", "i8"),  # and for which choice
    ]
)

MODE = record(
    [
        ("pace", "f8"),  # top rate / rate: Eq. 6 is kept in tonnes at the top rate, to be of a size with Eq. 8
        ("cost", "f8"),  # money for a tonne of feed beyond the least; inf shuts the mode. Only set-ups give one
        ("least_feed", "f8"),  # tonnes, likewise
    ]
)


class Plant(NamedTuple):
    slot: Integers  # (rocks, choices) NONE where the mode refuses the rock, and for a rock in no blend
    rock: Integers  # (slots,)
    choice: Integers  # (slots,)
    share: Floats  # (rows of Eq. 8,)
    modes: Any  # (modes,) MODE
    capacity: float  # the hours, in tonnes at the top rate, less what the least feeds take


class Blocks(NamedTuple):
    mass: Floats
    rock: Integers
    value: Floats
    choice: Integers  # where the bulk of each block goes; NONE if it is in no slot
    nodes: Any  # (blocks * choices,) NODE
    lift: float  # values a tonne are raised by a pseudo-random share of lift * (their size + `scale`), to break ties
    scale: float


class Cell(NamedTuple):
    """One LP: its blocks by slot, and a basis."""

    slots: Any  # (slots,) SLOT
    roots: Integers  # (slots, choices) heaps of a slot's blocks, by what they would lose on taking that choice
    basis: Any  # (rows,) COLUMN
    inverse: Floats  # (rows + 1, rows) the inverse of the basis, and a row of scratch
    age: Integers  # (1,) pivots since the inverse was computed afresh


@allocating
def lay_out(rate: Floats, blend: Floats, hours: float) -> Plant:
    modes, rocks = blend.shape
    slot, share, by_mode = np.empty((rocks, modes + 1), np.int32), np.empty(blend.size), np.zeros(modes, MODE)
    rock, choice = np.empty(slot.size + 1, np.int64), np.empty(slot.size + 1, np.int64)
    slots, top_rate = 0, 0.0
    for o in range(modes):
        top_rate = max(top_rate, rate[o])
        for p in range(rocks):
            slot[p, o], rock[slots], choice[slots], share[slots] = slots if blend[o, p] else NONE, p, o, blend[o, p]
            slots += blend[o, p] > 0
    rows, rock[slots], choice[slots] = slots, 0, modes
    slots += 1
    for p in range(rocks):
        blended = False
        for o in range(modes):
            blended |= blend[o, p] > 0
        slot[p, modes], rock[slots], choice[slots] = slots if blended else NONE, p, modes
        slots += blended
    for o in range(modes):
        by_mode[o].pace = top_rate / rate[o]
    return Plant(slot, rock[:slots], choice[:slots], share[:rows], by_mode, hours * top_rate)


@allocating
def new_blocks(mass: Floats, rock: Integers, value: Floats, lift: float, scale: float) -> Blocks:
    """Blocks in no slot yet."""
    choice, nodes = np.empty(len(mass), np.int8), np.empty(len(mass) * (value.shape[1] + 1), NODE)
    choice[:] = NONE
    return Blocks(mass, rock, value, choice, nodes, lift, scale)


@allocating
def new_cell(plant: Plant) -> Cell:
    slots, rows = len(plant.rock), len(plant.share) + 1
    roots = np.empty((slots, plant.slot.shape[1]), np.int32)
    roots[:] = NONE
    return Cell(np.zeros(slots, SLOT), roots, np.zeros(rows, COLUMN), np.zeros((rows + 1, rows)), np.zeros(1, np.int64))
