"""The grid cell of each block, from its centre."""

import numpy as np

from toolkit.arrays import Floats, Integers

NEAR = 0.02  # of a cell; coordinates are often rounded
MOST_PARTS = 16  # into which a cell is cut along one axis, where the sub-blocks' sides are not known


class OffGrid(Exception):
    def __init__(self, block: int, axis: int, cause: str) -> None:
        self.block, self.axis, self.cause = block, axis, cause


def locate(
    centre: Floats, cell: Floats | None, indices: bool, size: Floats | None, mass: Floats
) -> tuple[Integers, Floats]:
    """(blocks, 3) cells, and a cell's sides. `size` has the (blocks, 3) sides, if they are known."""
    if not len(centre):
        return np.zeros((0, 3), np.int64), np.ones(3)
    if cell is None and size is not None and (indices or np.ptp(size, axis=0).any()):
        cell = size.max(axis=0)  # that of the parent blocks
    if indices:
        steps = centre - centre.min(axis=0)
        if (off := np.abs(steps - np.rint(steps)) > NEAR).any():
            raise OffGrid(*np.argwhere(off)[0].tolist(), "it is no count of cells, as mine.indices says")  # type: ignore[call-arg]
        return np.rint(steps).astype(np.int64), np.ones(3) if cell is None else cell
    if cell is None:
        found = [_spacing(centre[:, axis], axis) for axis in range(3)]
        sides = np.array([side for _, side in found])
        return np.column_stack([own for own, _ in found]), np.where(sides > 0, sides, sides.max() or 1.0)
    if (
        cell.min() >= 2
        and (centre == np.rint(centre)).all()
        and all(_is_counted(axis) for axis in centre.T)
        and np.ptp(centre, axis=0).any()
    ):
        raise OffGrid(0, 0, "the coordinates go up in ones; if they count cells, set mine.indices = true")
    sizes = [None] * 3 if size is None else size.T
    return np.column_stack(
        [_within(centre[:, axis], cell[axis], own, mass, axis) for axis, own in enumerate(sizes)]
    ), cell


def _is_counted(axis: Floats) -> bool:
    return len(steps := np.diff(np.unique(axis))) == 0 or bool(np.median(steps) == 1)


def _spacing(place: Floats, axis: int) -> tuple[Integers, float]:
    """Cells along one axis, and their side: the usual step between centres, or 0 if there is one centre."""
    levels, level = np.unique(place, return_inverse=True)
    steps = np.diff(levels)
    real = steps[steps > 3e-7 * np.abs(levels).max()]  # beyond single precision's noise
    if not len(real):
        return np.zeros(len(place), np.int64), 0.0
    real = np.sort(real)
    usual = float(real[(real.searchsorted(real * (1 + 2 * NEAR), "right") - np.arange(len(real))).argmax()])
    count = np.append(0, np.rint(steps / usual).cumsum())
    side = float(np.ptp(levels) / count[-1])
    miss = (levels - count * side)[level]
    if (off := np.abs(miss - np.median(miss)) > NEAR * side).any():
        apart = np.abs(np.sin(np.pi * (place - levels[np.bincount(level).argmax()]) / usual)) > np.pi * NEAR
        cause = f"it is on no regular grid (the usual step is {usual:.6g}). For sub-blocks, set mine.cell; a rotated"
        raise OffGrid(int((apart if apart.any() else off).argmax()), axis, f"{cause} model needs its own axes")
    return count[level].astype(np.int64), side


def _within(place: Floats, side: float, size: Floats | None, mass: Floats, axis: int) -> Integers:
    """Cells of this side along one axis. No file gives the grid's origin, so each likely one is tried."""
    levels = np.unique(place)
    origins = [place[(mass if size is None else size).argmax()] - side / 2]
    if size is not None:
        origins.append((place - size / 2).min())
    elif len(levels) > 1:
        by_edge = [levels[0] - side / (2 * parts) for parts in range(1, MOST_PARTS + 1)]
        finest = levels[0] - np.diff(levels).min() / 2
        is_even = np.ptp(np.diff(levels)) < NEAR * side and np.diff(levels).min() < 0.75 * side
        origins = (
            [finest, *origins, *by_edge] if is_even and mass.min() > 0.6 * mass.max() else [*origins, finest, *by_edge]
        )
    phase = np.rint((place - place[0]) / side / NEAR).astype(np.int64) % round(1 / NEAR)
    if size is None and (usual := phase == np.bincount(phase).argmax()).mean() > 0.9:
        origins = [place[usual.argmax()] - side / 2]
    worst = None
    for origin in origins:
        cell, inside = np.divmod((place - origin) / side, 1)
        if size is not None:
            off = np.abs(inside - 0.5) + size / side / 2 > 0.5 + NEAR
        else:  # the centre of some equal part of the cell
            share, which = np.unique(inside, return_inverse=True)
            parts = np.arange(1, MOST_PARTS + 1)[:, None]
            off = ~(np.abs(share * parts % 1 - 0.5) < np.minimum(NEAR, 0.002 * parts**2 + NEAR * (parts == 1))).any(
                axis=0
            )[which]
            centred = np.abs(inside - 0.5) < NEAR
            if centred.mean() > 0.9:  # one as heavy as a whole cell is a stray, not a sub-block
                off |= ~centred & (mass > 0.9 * np.median(mass[centred]))
        if not off.any():
            return cell.astype(np.int64)
        worst = off if worst is None or off.sum() < worst.sum() else worst
    assert worst is not None
    raise OffGrid(int(worst.argmax()), axis, f"it is on no grid of cells of side {side:g}, nor of their sub-blocks")
