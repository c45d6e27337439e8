"""The plain arrays that the simplex kernels work on.

A block's *choices* are the modes, then waste. A *slot* is a rock and a choice. Slots come in this order: those of
the non-zero shares, which are the rows of Eq. 8; a place for the row of Eq. 6; then each blended rock's waste.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.instance import Instance
from matheuristic.simplex.heaps import NODE, NONE
from toolkit.arrays import Floats, Integers

# Kinds of basic column. A SPLIT moves part of a block from its slot to another. An ANCHOR has the same shape but no
# block: it holds a difference of prices where it was, and must carry no tonnes.
SPLIT, ANCHOR, FEED, IDLE = range(4)
COLUMN = np.dtype(
    [
        ("cost", "f8"),
        ("tonnes", "f8"),
        ("length", "f8"),  # of its row of the inverse
        ("kind", "i4"),
        ("item", "i4"),  # a SPLIT's block, a FEED's mode
        ("source", "i4"),  # slots
        ("target", "i4"),
    ]
)

# The sums carry a second word with their rounding error, so that any number of additions and removals leaves no drift.
SLOT = np.dtype(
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


class Plant(NamedTuple):
    slot: Integers  # (rocks, choices) NONE where the mode refuses the rock, and for a rock in no blend
    rock: Integers  # (slots,)
    choice: Integers  # (slots,)
    share: Floats  # (rows of Eq. 8,)
    pace: Floats  # (modes,) top rate / rate: Eq. 6 is kept in tonnes at the top rate, to be of a size with Eq. 8
    capacity: float  # the hours, in those tonnes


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


def lay_out(instance: Instance, hours: float) -> Plant:
    mode, rock = np.nonzero(instance.blend)
    blended = np.flatnonzero(instance.blend.any(axis=0))
    slot = _nones((instance.rocks, instance.modes + 1), np.int32)
    slot[rock, mode] = np.arange(len(mode))
    slot[blended, -1] = len(mode) + 1 + np.arange(len(blended))
    top_rate = float(instance.rate.max())
    return Plant(
        slot,
        np.concatenate([rock, [0], blended]),
        np.concatenate([mode, np.full(1 + len(blended), instance.modes)]),
        instance.blend[mode, rock],
        top_rate / instance.rate,
        hours * top_rate,
    )


def new_blocks(mass: Floats, rock: Integers, value: Floats, lift: float, scale: float) -> Blocks:
    """Blocks in no slot yet. `value` may have a leading axis of scenarios."""
    nodes = np.empty((*rock.shape[:-1], rock.shape[-1] * (value.shape[-1] + 1)), NODE)
    return Blocks(mass, rock, value, _nones(rock.shape, np.int8), nodes, lift, scale)


def new_cell(plant: Plant, *shape: int) -> Cell:
    """An empty cell, or an array of them."""
    slots, rows = len(plant.rock), len(plant.share) + 1
    return Cell(
        np.zeros((*shape, slots), SLOT),
        _nones((*shape, slots, plant.slot.shape[1]), np.int32),
        np.zeros((*shape, rows), COLUMN),
        np.zeros((*shape, rows + 1, rows)),
        np.zeros((*shape, 1), np.int64),
    )


def _nones(shape: tuple[int, ...], kind: type) -> Integers:
    array: Integers = np.empty(shape, kind)
    array.fill(NONE)  # a few microseconds less than np.full, which count in a small solve
    return array
