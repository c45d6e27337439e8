"""The shapes that a schedule digs, from each block's cell and period alone. A cell with no block is air."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from toolkit.arrays import Integers

AIR = -2  # beside the periods, and -1 for not dug


def straight_above(cell: Integers, benches: int) -> tuple[Integers, Integers]:
    """(block, above) for each block that has one so many benches straight above it."""
    return neighbours(cell, (0, 0, benches))


def too_narrow(cell: Integers, period: Integers, width: tuple[int, int]) -> NDArray[np.bool_]:
    """Whether each block is dug, yet lies in no rectangle of its bench whose cells are all air or dug in its period."""
    narrow, order = np.zeros(len(cell), bool), np.argsort(cell[:, 2], kind="stable")
    for blocks in np.split(order, np.flatnonzero(np.diff(cell[order, 2])) + 1):
        if not (period[blocks] >= 0).any():
            continue
        place = cell[blocks, :2] - cell[blocks, :2].min(axis=0)
        sides = np.minimum(width, place.max(axis=0) + 1)  # a wider rectangle only adds air
        at = tuple((place + sides - 1).T)
        bench = np.full(place.max(axis=0) + 2 * sides - 1, AIR, np.int32)
        bench[at] = period[blocks]
        lowest = _over_rectangles(np.minimum, np.where(bench == AIR, np.iinfo(np.int32).max, bench), sides)
        is_uniform = lowest == _over_rectangles(np.maximum, bench, sides)
        is_covered = _over_rectangles(np.logical_or, is_uniform, sides)[tuple(place.T)]
        narrow[blocks] = ~is_covered & (period[blocks] >= 0)
    return narrow


def fastest_sinking(cell: Integers, period: Integers) -> int:
    """The most benches that any column of cells goes down in one period."""
    dug = period >= 0
    if not dug.any():
        return 0
    columns = np.column_stack([cell[dug, :2], period[dug]])
    column = np.unique(_numbered(columns, columns)[0], return_inverse=True)[1]
    top, bottom = np.full(column.max() + 1, cell[:, 2].min()), np.full(column.max() + 1, cell[:, 2].max())
    np.maximum.at(top, column, cell[dug, 2])
    np.minimum.at(bottom, column, cell[dug, 2])
    return int((top - bottom).max()) + 1


def pieces(cell: Integers, period: Integers, periods: int) -> Integers:
    """(periods,) into how many separate bodies each period's digging falls."""
    return np.bincount(bodies(cell, period)[0], minlength=periods)[:periods]


def bodies(cell: Integers, period: Integers) -> tuple[Integers, Integers]:
    """The period of each separate body that is dug in one, and the benches that it spans."""
    cell, first = np.unique(cell[period >= 0], axis=0, return_index=True)
    period = period[period >= 0][first]
    block, other = touching(cell)
    is_joined = period[block] == period[other]
    label = joined(len(cell), block[is_joined], other[is_joined])
    top, bottom, is_first = cell[:, 2].copy(), cell[:, 2].copy(), label == np.arange(len(cell))
    np.maximum.at(top, label, cell[:, 2])
    np.minimum.at(bottom, label, cell[:, 2])
    return period[is_first], (top - bottom + 1)[is_first]


def touching(cell: Integers) -> Integers:
    """(2, pairs) the blocks whose cells share a face or an edge."""
    steps = [step for step in np.ndindex(3, 3, 3) if step > (1, 1, 1) and 1 in step]
    return np.hstack([neighbours(cell, np.subtract(step, 1)) for step in steps])


def joined(count: int, one: Integers, other: Integers) -> Integers:
    """For each of so many things, the first that these pairs join it to."""
    label = np.arange(count)
    while (label[one] != label[other]).any():
        ends = label[one], label[other]
        np.minimum.at(label, np.maximum(*ends), np.minimum(*ends))
        while (label[label] != label).any():
            label = label[label]
    return label


def neighbours(cell: Integers, step: Any) -> tuple[Integers, Integers]:
    """Each block with one at this step from it, and that one."""
    if not len(cell):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    own, wanted = _numbered(cell, cell + step)
    order = np.argsort(own)
    found = order[np.searchsorted(own, wanted, sorter=order).clip(max=len(own) - 1)]
    blocks = np.flatnonzero(own[found] == wanted)
    return blocks, found[blocks]


def _numbered(cell: Integers, others: Integers) -> tuple[Integers, Integers]:
    """A number for each cell, and -1 for any of the others that is outside their box."""
    lowest, counts = cell.min(axis=0), np.ptp(cell, axis=0) + 1
    is_inside = ((others >= lowest) & (others < lowest + counts)).all(axis=1)
    own, theirs = (np.ravel_multi_index(tuple((one - lowest).T), counts, mode="clip") for one in (cell, others))
    return own, np.where(is_inside, theirs, -1)


def _over_rectangles(combine: np.ufunc, cells: Any, sides: Integers) -> Any:
    """For each rectangle of these sides that fits, by its first corner."""
    for axis, side in enumerate(sides):
        cells = combine.reduce(np.lib.stride_tricks.sliding_window_view(cells, side, axis), axis=-1)
    return cells
