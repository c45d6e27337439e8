"""Precedences from a slope: a block requires every block whose centre is in or on its cone."""

from collections.abc import Mapping

import numpy as np

from instances.mines.mine import MAX_ARCS
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel
from toolkit.errors import InputError

MAX_CELLS = 400_000_000  # of the grid, air included
MAX_REACH = 100  # cells across, from a cone's axis to its rim
ON_CONE = 1e-9  # relative; a centre that is on the cone but for rounding is on it
AIR, SKY = -1, -2  # an absent cell with some block in its cone, and one with none


def pattern(slope: float | Mapping[float, float], benches: int, sides: Floats, extent: Integers) -> Integers:
    """(offsets, 3) the fewest steps in cells from which a whole cone follows, within a grid of this extent.

    A slope by azimuth, which is clockwise from +y, is interpolated between the azimuths given.
    """
    azimuths, angles = np.array(list(slope.items() if isinstance(slope, Mapping) else [(0, slope)]), float).T
    benches = max(min(benches, int(extent[2]) - 1), 0)
    rim = benches * sides[2] / np.tan(np.radians(angles.min())) * (1 + ON_CONE)
    across = np.minimum(rim // sides[:2], extent[:2] - 1).astype(int)
    if across.max() > MAX_REACH:
        raise InputError(f"the cone is over {MAX_REACH} cells wide on each side; use fewer benches, or check the cell")
    east, north = np.mgrid[-across[0] : across[0] + 1, -across[1] : across[1] + 1]
    x, y = east * sides[0], north * sides[1]
    rise = np.hypot(x, y) * np.tan(np.radians(np.interp(np.degrees(np.arctan2(x, y)), azimuths, angles, period=360)))
    cones = [rise <= bench * sides[2] * (1 + ON_CONE) for bench in range(benches + 1)]
    steps: list[tuple[int, int, int]] = []
    for bench in range(1, benches + 1):
        implied = np.zeros(np.add(east.shape, 2 * across), bool)
        for i, j, k in steps:
            onward = cones[bench - k] & (east * i >= 0) & (north * j >= 0)  # so that no path leaves the model
            implied[across[0] + i :, across[1] + j :][: east.shape[0], : east.shape[1]] |= onward
        new = cones[bench] & ~implied[across[0] :, across[1] :][: east.shape[0], : east.shape[1]]
        steps += [(int(i), int(j), bench) for i, j in zip(east[new], north[new], strict=True)]
    return np.array(steps, np.int64).reshape(-1, 3)


def precedences(
    cell: Integers, slope: float | Mapping[float, float], benches: int, sides: Floats
) -> tuple[tuple[Integers, Integers], Integers | None]:
    """(block, above) for blocks in these (blocks, 3) cells, and a label for each if some share a cell."""
    cell = cell - cell.min(axis=0) if len(cell) else cell
    extent = cell.max(axis=0, initial=0) + 1
    steps = pattern(slope, benches, sides, extent)
    if extent.prod(dtype=float) > MAX_CELLS:
        size = " x ".join(f"{side:,}" for side in extent)
        raise InputError(
            f"the grid is {size} cells, over the limit of {MAX_CELLS:,}; is a coordinate or the cell wrong?"
        )
    grid, place = np.full(extent, SKY, np.int32), tuple(cell.T)
    grid[place] = np.arange(len(cell))
    _find_air(grid, steps)
    waiting, seen = np.empty(np.count_nonzero(grid == AIR) + 1, np.int64), np.full(grid.size, -1, np.int32)
    count = _link(grid, steps, waiting, seen, np.empty((2, 0), np.int32))
    if count > MAX_ARCS:
        raise InputError(f"the slope makes over {MAX_ARCS:,} precedences; use fewer benches, or a larger cell")
    arcs, seen[:] = np.empty((2, count), np.int32), -1
    _link(grid, steps, waiting, seen, arcs)
    label = grid[place]
    return (arcs[0], arcs[1]), None if (label == np.arange(len(cell))).all() else label


@kernel
def _find_air(grid: Integers, steps: Integers) -> None:
    width, length, height = grid.shape
    for z in range(height - 1, -1, -1):
        for x in range(width):
            for y in range(length):
                for step in range(len(steps) if grid[x, y, z] == SKY else 0):
                    i, j, k = x + steps[step, 0], y + steps[step, 1], z + steps[step, 2]
                    if 0 <= i < width and 0 <= j < length and k < height and grid[i, j, k] != SKY:
                        grid[x, y, z] = AIR
                        break


@kernel
def _link(grid: Integers, steps: Integers, waiting: Integers, seen: Integers, arcs: Integers) -> int:
    """Count each block's arcs, and write them if there is room. Air passes the requirement on."""
    (width, length, height), count = grid.shape, 0
    for start in range(grid.size):
        block, waiting[0], left = grid.flat[start], start, 1
        while block >= 0 and left and count <= MAX_ARCS:
            left -= 1
            x, y, z = waiting[left] // (length * height), waiting[left] // height % length, waiting[left] % height
            for step in range(len(steps)):
                i, j, k = x + steps[step, 0], y + steps[step, 1], z + steps[step, 2]
                flat = (i * length + j) * height + k
                if 0 <= i < width and 0 <= j < length and k < height and seen[flat] != block:
                    seen[flat] = block
                    if grid[i, j, k] == AIR:
                        waiting[left], left = flat, left + 1
                    elif grid[i, j, k] != SKY:
                        if count < arcs.shape[1]:
                            arcs[0, count], arcs[1, count] = block, grid[i, j, k]
                        count += 1
    return count
