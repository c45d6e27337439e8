"""Which of a mine's blocks are dug together, and the arcs between those units."""

from typing import Any

import numpy as np

from instances.mines import pushbacks, shapes
from instances.mines.graph import Graph
from toolkit.arrays import Integers, frozen
from toolkit.errors import InputError
from toolkit.names import counted


def structure(mine: pushbacks.Arguments) -> dict[str, Any]:
    """Return the mine's `strips`, `unit` and `graph`. With air, pushbacks count only once that is taken out."""
    blocks = len(mine.mass)
    if mine.together is not None and np.shape(mine.together) != (blocks,):
        raise InputError(f"together must have a label for each of the {blocks:,} blocks")
    if mine.pushback is None or mine.air is not None:
        unit = frozen(_units(mine, blocks))
        return {"strips": None, "unit": unit, "graph": _graph(mine, unit)}
    strips = pushbacks.Strips.of(mine)
    graph = Graph.of(*pushbacks.strip_arcs(mine, strips), int(strips.unit.max(initial=-1)) + 1)
    if cycle := graph.cycle():
        raise pushbacks.cycle_error(mine, strips, cycle)
    return {"strips": strips, "unit": frozen(strips.unit), "graph": graph}


def _units(mine: pushbacks.Arguments, blocks: int) -> Integers:
    unit = np.arange(blocks) if mine.together is None else np.unique(mine.together, return_inverse=True)[1]
    if mine.width is None and mine.sinking_rate is None:
        return unit
    if mine.cell is None:
        raise InputError("width and sinking_rate need cell, the three whole cell numbers of each block")
    block, mate = shapes.straight_above(mine.cell, 0)
    return np.unique(shapes.joined(blocks, unit[block], unit[mate])[unit], return_inverse=True)[1]


def _graph(mine: pushbacks.Arguments, unit: Integers) -> Graph:
    block, above = mine.precedence
    apart = (unit[block] != unit[above]) | (block == above)
    graph = Graph.of(unit[block[apart]], unit[above[apart]], int(unit.max(initial=-1)) + 1)
    if cycle := graph.cycle():
        blocks = [int((unit == one).argmax()) for one in [*cycle[:8], cycle[0]]]
        names = [repr(mine.scenarios[0].block_name(block)) for block in blocks]
        path = " under ".join(names if len(cycle) <= 8 else [*names[:-1], "..."])
        raise InputError(f"the precedences have a cycle of {counted(len(cycle), 'block')}: {path}")
    return graph
