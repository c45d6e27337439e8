"""The ground at the end of each period, in the user's coordinates: a point for each column of cells, and triangles."""

from collections.abc import Iterator

import numpy as np

from instances.mines.grid import Grid
from instances.mines.schedule import blocks_by_period
from toolkit.arrays import Flags, Floats, Integers

CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])  # of a column, anticlockwise from above


class Surfaces:
    """A level counts the benches below the ground in a column. Columns with no row are left out."""

    def __init__(self, grid: Grid, cell: Integers, is_rock: Flags, top: Floats) -> None:
        """For each row: its cell, whether it is one of the mine's blocks, and the level of its rock's top."""
        self.grid, self.bench, self.is_rock, self.top = grid, cell[:, 2], is_rock, top
        places, self.column = np.unique(
            np.ravel_multi_index(tuple(cell[:, :2].T), grid.counts[:2]), return_inverse=True
        )
        self.places = np.column_stack(np.unravel_index(places, grid.counts[:2]))
        self.corners = self.places[:, None] + CORNERS
        self.corner = np.ravel_multi_index(tuple(self.corners.T), np.add(grid.counts[:2], 1)).T  # (columns, 4)

    def before_mining(self) -> Floats:
        """The top of each column's rock; where its rows are all air, their floor."""
        level = np.full(len(self.places), float(self.grid.counts[2]))
        np.minimum.at(level, self.column, self.bench)
        np.maximum.at(level, self.column[self.is_rock], self.top[self.is_rock])
        return level

    def after_each(self, period: Integers, periods: int) -> Iterator[Floats]:
        """The floor of the lowest rock that has been dug. `period` is of the mine's blocks."""
        level, column, bench = self.before_mining(), self.column[self.is_rock], self.bench[self.is_rock]
        for blocks in blocks_by_period(period, periods):
            level = level.copy()
            np.minimum.at(level, column[blocks], bench[blocks])
            yield level

    def points(self, level: Floats) -> Floats:
        """(columns, 3) the middle of each column, on the ground."""
        return self.grid.coordinates(np.column_stack([self.places + 0.5, level]))

    def triangles(self, level: Floats) -> Floats:
        """(columns * 4, 3, 3) from each column's point to its corners, which are at the mean level of their columns.

        So no face is vertical, which a terrain model forbids; and yet the volume under them is exactly the columns'.
        """
        corner = self.corner.ravel()
        mean = np.bincount(corner, np.repeat(level, len(CORNERS)))[corner] / np.bincount(corner)[corner]
        corners = self.grid.coordinates(np.column_stack([self.corners.reshape(-1, 2), mean])).reshape(
            -1, len(CORNERS), 3
        )
        middles = np.broadcast_to(self.points(level)[:, None], corners.shape)
        return np.stack([middles, corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 3, 3)
