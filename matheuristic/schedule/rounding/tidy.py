"""A schedule without what it digs for nothing: stray waste, bodies that lose as a whole, and a late sliver."""

import numpy as np

from instances.mines import shapes
from instances.mines.graph import as_arcs
from instances.mines.mine import Mine
from instances.mines.windows import brought_forward
from matheuristic.schedule.bounding.closure import Closure
from toolkit.arrays import Floats, Integers


def without_losses(mine: Mine, when: Integers, gain: Floats) -> Integers:
    """Each body keeps its period or stays in the ground. Those kept are the heaviest closed set. `gain` is g_bt."""
    is_dug, body = when < mine.periods, _bodies(mine, when)
    weight = np.bincount(body, gain[when, np.arange(mine.units)], mine.units).astype(float)
    weight[body[mine.latest < mine.periods]] = 2 * np.abs(weight).sum() + 1
    lower = np.append(mine.graph.above.tail, mine.lags.tail)
    upper = np.append(mine.graph.above.head, mine.lags.head)
    lower, upper = body[lower[is_dug[lower]]], body[upper[is_dug[lower]]]
    closure = Closure(as_arcs(lower[lower != upper], upper[lower != upper], mine.units))
    closure.solve(weight)
    return np.where(closure.closed()[body], when, mine.periods).astype(when.dtype)


def ended_sooner(mine: Mine, when: Integers) -> Integers | None:
    """With the last period that digs joined to the one before. None if a window or the sinking rate forbids it."""
    last = when.max(where=when < mine.periods, initial=0)
    sooner = when - (when == last).astype(when.dtype)
    is_allowed = last > 0 and (sooner >= mine.earliest).all() and np.array_equal(brought_forward(mine, sooner), sooner)
    return sooner if is_allowed else None


def _bodies(mine: Mine, when: Integers) -> Integers:
    """A label for each unit. With a mining width, neighbours of one period need each other, and are one body."""
    if not mine.has_width:
        return np.arange(mine.units)
    blocks = np.flatnonzero(when[mine.unit] < mine.periods)
    one, other = (mine.unit[blocks[side]] for side in shapes.touching(mine.cell[blocks]))
    is_joined = when[one] == when[other]
    return shapes.joined(mine.units, one[is_joined], other[is_joined])
