"""The axes on which a mine's blocks are drawn, and its tonnes by bench and period."""

from typing import NamedTuple

import numpy as np

from instances.files.model.mine import MineModel
from instances.mines.mine import Mine
from toolkit.arrays import Floats, Integers

X, Y, Z = range(3)
MOST_CELLS = 300  # along each side of a map


class Axis(NamedTuple):
    name: str
    cell: Integers  # of each block, from 0; benches count upward
    start: float  # the coordinate of the first cell's outer face
    step: float  # from cell to cell; it is negative where z grows with depth
    side: float  # of a cell, as a length

    def centre(self, cell: Integers) -> Floats:
        return self.start + (cell + 0.5) * self.step


def frame_of(model: MineModel) -> list[Axis]:
    """Empty if the blocks have no places. A turned grid keeps its own axes, and blocks on no grid get a coarse one."""
    ground, position = model.ground, model.mine.position
    if not model.mine.blocks or (ground.placement is None and position is None):
        return []
    if ground.placement is None:
        return [_coarse(name, at) for name, at in zip(model.identity.coordinates, position.T, strict=True)]
    grid, cell, _ = ground.placement
    names, start = list(ground.axis_names), list(grid.origin)
    steps = grid.steps * (1, 1, -1 if grid.z_down else 1)
    if grid.rotation and not any(grid.counted[:Z]):
        names[:Z], start[:Z] = ["grid x", "grid y"], [0.0, 0.0]
    return [Axis(names[n] or "xyz"[n], cell[:, n], start[n], float(steps[n]), grid.sides[n]) for n in (X, Y, Z)]


def _coarse(name: str, at: Floats) -> Axis:
    cell, (start, end) = grid_along(at)
    step = float((end - start) / (cell.max() + 1))
    return Axis(name, cell, float(start), step, step)


def bench_tonnes(mine: Mine, benches: Axis, period: Integers, life: int) -> tuple[Floats, Floats]:
    """From the top down: the z of each dug bench's centre, and (benches, life) the tonnes dug from it."""
    is_dug = (period >= 0) & (period < life) & (mine.mass > 0)
    dug, row = np.unique(benches.cell[is_dug], return_inverse=True)
    tonnes = np.bincount(row * life + period[is_dug], mine.mass[is_dug], len(dug) * life).reshape(len(dug), life)
    return benches.centre(dug[::-1]), tonnes[::-1].astype(float)


def grid_along(position: Floats) -> tuple[Integers, tuple[float, float]]:
    """Each block's cell along one axis, and the ends of the grid. An irregular model is given a coarse grid."""
    stops = np.unique(position)
    step, span = float(np.median(np.diff(stops))) if len(stops) > 1 else 1.0, stops[-1] - stops[0]
    if span > MOST_CELLS * step:
        step = span / min(MOST_CELLS, len(position) ** 0.4)
    cell = np.rint((position - stops[0]) / step).astype(np.intp)
    return cell, (stops[0] - step / 2, stops[0] + (cell.max() + 0.5) * step)
