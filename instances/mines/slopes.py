"""Precedences from slopes: a block requires every block whose centre is in or on its cone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.mines.cones import NO_WITNESS, Cone
from instances.mines.mine import MAX_ARCS
from toolkit.arrays import Integers
from toolkit.compiling import kernel
from toolkit.errors import InputError

AIR, SKY = -1, -2  # an absent cell with some block in its cone, and one with none
CELLS_A_CALL = 20_000  # between chances for Ctrl-C


class Precedences(NamedTuple):
    arcs: tuple[Integers, Integers]  # (block, above)
    together: Integers | None  # a label for each block, if some share a cell
    holes: Integers  # (holes, 3) absent cells under one block and in the cone of another


class Patterns(NamedTuple):
    """The steps of cone c are steps[first[c] : first[c + 1]]."""

    first: Integers
    steps: Integers
    cone: Integers  # (blocks,)


def precedences(cell: Integers, cones: Sequence[Cone], benches: int, cone: Integers | None = None) -> Precedences:
    """For blocks in these (blocks, 3) cells. `cones` go from the flattest up, and `cone` says which each block has."""
    grid, place = np.full(tuple(cones[0].counts), SKY, np.int32), tuple(cell.T)
    grid[place] = np.arange(len(cell))
    label = grid[place]
    flattest = np.zeros(len(cell), np.int64) if cone is None else cone.astype(np.int64)
    np.minimum.at(flattest, label, flattest.copy())  # of the blocks that share a cell
    steps = [one.steps(benches, cones[-1]) for one in cones]
    patterns = Patterns(np.cumsum([0, *map(len, steps)]), np.concatenate(steps), flattest)
    for bench in reversed(range(grid.shape[2])):
        _find_air(grid, steps[0], bench)
    waiting, seen = np.empty(np.count_nonzero(grid == AIR) + 1, np.int64), np.empty(grid.size, np.int32)

    def link(arcs: Integers) -> int:
        count, seen[:] = 0, -1
        for start in range(0, grid.size, CELLS_A_CALL):
            count = _link(grid, patterns, start, waiting, seen, arcs, count)
            if count > MAX_ARCS:
                raise InputError(f"the slope makes over {MAX_ARCS:,} precedences; use fewer benches, or a larger cell")
        return count

    arcs = np.empty((2, link(np.empty((2, 0), np.int32))), np.int32)
    link(arcs)
    under_a_block = np.logical_or.accumulate(grid[:, :, ::-1] >= 0, axis=2)[:, :, ::-1]
    holes = np.argwhere(under_a_block & (grid == AIR) & (seen.reshape(grid.shape) >= 0))
    together = None if (label == np.arange(len(cell))).all() else label
    return Precedences((arcs[0], arcs[1]), together, holes)


@kernel
def _find_air(grid: Integers, steps: Integers, z: int) -> None:
    width, length, height = grid.shape
    for x in range(width):
        for y in range(length):
            for step in range(len(steps) if grid[x, y, z] == SKY else 0):
                i, j, k = x + steps[step, 0], y + steps[step, 1], z + steps[step, 2]
                if 0 <= i < width and 0 <= j < length and k < height and grid[i, j, k] != SKY:
                    grid[x, y, z] = AIR
                    break


@kernel
def _link(
    grid: Integers, patterns: Patterns, first: int, waiting: Integers, seen: Integers, arcs: Integers, count: int
) -> int:
    """Count on the arcs of the next cells, and write them if there is room. Air passes the requirement on."""
    width, length, height = grid.shape
    for start in range(first, min(first + CELLS_A_CALL, grid.size)):
        block = grid.flat[start]
        if block < 0:
            continue
        cone = patterns.cone[block]
        steps = patterns.steps[patterns.first[cone] : patterns.first[cone + 1]]
        waiting[0], left = start, 1
        while left:
            left -= 1
            x, y, z = waiting[left] // (length * height), waiting[left] // height % length, waiting[left] % height
            for step in range(len(steps)):
                i, j, k = x + steps[step, 0], y + steps[step, 1], z + steps[step, 2]
                flat = (i * length + j) * height + k
                if not (0 <= i < width and 0 <= j < length and k < height) or seen[flat] == block:
                    continue
                witness = steps[step, 3]
                if witness != NO_WITNESS:
                    between = grid[x + steps[witness, 0], y + steps[witness, 1], z + steps[witness, 2]]
                    if between >= 0 and patterns.cone[between] <= cone:
                        continue
                seen[flat] = block
                if grid[i, j, k] == AIR:
                    waiting[left], left = flat, left + 1
                elif grid[i, j, k] != SKY:
                    if count < arcs.shape[1]:
                        arcs[0, count], arcs[1, count] = block, grid[i, j, k]
                    count += 1
    return count
