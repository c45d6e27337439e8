"""The grid of a block model: where its cells are, in the user's own coordinates."""

from dataclasses import dataclass

import numpy as np

from toolkit.arrays import Floats, Integers

MAX_CELLS = 400_000_000  # air included


@dataclass(frozen=True)
class Grid:
    """Cell (0, 0, 0) is on the lowest bench, and benches count upward.

    origin    the outer corner of that cell
    sides     of a cell, as lengths
    counts    of cells along each axis
    rotation  degrees clockwise from north to the grid's y axis
    z_down    whether the user's z grows with depth
    counted   for each axis, whether the user's coordinate counts cells
    """

    origin: tuple[float, ...]
    sides: tuple[float, ...]
    counts: tuple[int, ...]
    rotation: float = 0.0
    z_down: bool = False
    counted: tuple[bool, ...] = (False, False, False)

    @property
    def steps(self) -> Floats:
        """How much each of the user's coordinates changes from cell to cell."""
        return np.where(self.counted, 1.0, self.sides)

    @property
    def top(self) -> float:
        """The z of the highest bench's centre."""
        return float(self.centres(np.array([[0, 0, self.counts[2] - 1]]))[0, 2])

    def centres(self, cell: Integers) -> Floats:
        """(cells, 3) in the user's coordinates."""
        return self.coordinates(cell.astype(float) + 0.5)

    def coordinates(self, place: Floats) -> Floats:
        """(places, 3) the user's, of places that are measured in cells from the origin."""
        return self.origin + (place * self.steps) @ directions(self.rotation, self.z_down, self.counted)

    def places(self, coordinates: Floats) -> Floats:
        """(places, 3) measured in cells from the origin, of the user's coordinates."""
        return (coordinates - self.origin) @ directions(self.rotation, self.z_down, self.counted).T / self.steps

    def holes(self, cell: Integers) -> int:
        """How many absent cells are under a block."""
        present = self.occupied(cell)
        under_a_block = np.logical_or.accumulate(present[:, :, ::-1], axis=2)
        return int(np.count_nonzero(under_a_block) - np.count_nonzero(present))

    def occupied(self, cell: Integers) -> np.ndarray:
        present = np.zeros(self.counts, bool)
        present[tuple(cell.T)] = True
        return present

    def touches_edge(self, cell: Integers) -> bool:
        """Whether any of these cells is in an outermost column. A section has no edge along its one-cell axis."""
        return any(
            bool(np.isin(cell[:, axis], (0, count - 1)).any())
            for axis, count in enumerate(self.counts[:2])
            if count > 1
        )


def directions(rotation: float, z_down: bool, counted: tuple[bool, ...] = ()) -> Floats:
    """(3, 3) each row is one of the grid's axes, in the user's coordinates. Counted cells are on those axes already."""
    turn = 0.0 if any(counted[:2]) else np.radians(rotation)
    return np.array(
        [[np.cos(turn), -np.sin(turn), 0.0], [np.sin(turn), np.cos(turn), 0.0], [0.0, 0.0, -1.0 if z_down else 1.0]]
    )
