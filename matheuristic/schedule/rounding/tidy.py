"""A schedule without the stray bodies of waste that a search leaves where they cost next to nothing."""

import numpy as np

from instances.mines import shapes
from instances.mines.mine import Mine
from toolkit.arrays import Floats, Integers


def without_strays(mine: Mine, when: Integers, gain: Floats) -> Integers:
    """Leave each body in which nothing pays or is forced, and for which no other waits. `gain` is g_bt."""
    is_dug = when < mine.periods
    body = _bodies(mine, when)
    is_kept = np.zeros(mine.units, bool)
    is_kept[body[is_dug & ((gain[when, np.arange(mine.units)] > 0) | (mine.latest < mine.periods))]] = True
    lower = np.append(mine.graph.above.tail, mine.lags.tail)
    upper = np.append(mine.graph.above.head, mine.lags.head)
    crosses = is_dug[lower] & (body[lower] != body[upper])
    lower, upper = body[lower[crosses]], body[upper[crosses]]
    while (needed := is_kept[lower] & ~is_kept[upper]).any():
        is_kept[upper[needed]] = True
    return np.where(is_kept[body], when, mine.periods).astype(when.dtype)


def _bodies(mine: Mine, when: Integers) -> Integers:
    """A label for each unit. With a mining width, neighbours of one period need each other, and are one body."""
    if not mine.has_width:
        return np.arange(mine.units)
    blocks = np.flatnonzero(when[mine.unit] < mine.periods)
    one, other = (mine.unit[blocks[side]] for side in shapes.touching(mine.cell[blocks]))
    is_joined = when[one] == when[other]
    return shapes.joined(mine.units, one[is_joined], other[is_joined])
