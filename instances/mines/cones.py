"""A slope's cone on a grid: the few steps from which it follows, and the wall that those steps really keep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError

Slope = float | Mapping[float, float]  # degrees from the horizontal, or a table of them by azimuth

MAX_REACH = 100  # cells across, from a cone's axis to its rim
ON_CONE = 1e-9  # relative; a centre that is on the cone but for rounding is on it
USUAL_BENCHES, MOST_BENCHES = 8, 400  # that a cone is drawn up by default, unless the model is higher still
TOO_STEEP = 2.0  # degrees beyond the slope asked for
BEARINGS = np.radians(np.arange(0, 360, 0.5))  # from the grid's y axis; the wall is measured along each
NO_WITNESS = -1


class Wall(NamedTuple):
    """What cones drawn so many benches up leave of a high wall."""

    benches: int
    steepest: float  # degrees
    excess: float  # the most that it is steeper than asked, on any bearing


@dataclass(frozen=True, eq=False)
class Cone:
    slope: Slope
    sides: Floats
    counts: Integers
    rotation: float = 0.0

    def angle(self, bearing: Floats) -> Floats:
        """Degrees, on bearings in radians from the grid's y axis. Between the azimuths given, it is interpolated."""
        by_azimuth = self.slope if isinstance(self.slope, Mapping) else {0.0: self.slope}
        return np.interp(np.degrees(bearing) + self.rotation, list(by_azimuth), list(by_azimuth.values()), period=360)

    def reach(self, benches: int) -> Integers:
        """Cells along x and y from the axis to the rim, so many benches up."""
        flattest = min(self.slope.values()) if isinstance(self.slope, Mapping) else self.slope
        rim = benches * self.sides[2] / np.tan(np.radians(flattest)) * (1 + ON_CONE)
        return np.minimum(rim // self.sides[:2], 2**31).astype(int)

    def least_bench(self, east: Integers, north: Integers) -> Floats:
        """How many benches up the cone first holds the centres at these offsets."""
        x, y = east * self.sides[0], north * self.sides[1]
        rise = np.hypot(x, y) * np.tan(np.radians(self.angle(np.arctan2(x, y))))
        return rise / (self.sides[2] * (1 + ON_CONE))

    def holds_just_nine(self) -> bool:
        """Whether, one bench up, it holds the cell straight above and the eight around that, and no other."""
        east, north = _offsets(np.array([2, 2]))
        return np.array_equal(self.least_bench(east, north) <= 1, np.maximum(np.abs(east), np.abs(north)) <= 1)

    def steps(self, benches: int, steepest: "Cone") -> Integers:
        """(steps, 4) the offsets in cells from which the whole cone follows, each with a witness.

        An offset is left out if it follows from an earlier step even where the block there has the `steepest` cone. Its
        witness is an earlier step from which it follows if that block's cone is no steeper than this one.
        """
        benches = max(min(benches, int(self.counts[2]) - 1), 0)
        across = np.minimum(self.reach(benches), self.counts[:2] - 1)
        if across.max() > MAX_REACH:
            raise InputError(
                f"the cone is over {MAX_REACH} cells wide on each side; use fewer benches, or check the cell"
            )
        east, north = _offsets(across)
        own, narrow = self.least_bench(east, north), steepest.least_bench(east, north)
        steps: list[tuple[int, int, int, int]] = []
        for bench in range(1, benches + 1):
            follows = np.zeros(np.add(east.shape, 2 * across), bool)  # with a margin, into which offsets can move
            witness = np.full(follows.shape, NO_WITNESS)
            for number, (i, j, k, _) in enumerate(steps):
                onward = (east * i >= 0) & (north * j >= 0)  # so that no path leaves the model
                moved = _window(across, i, j)
                follows[moved] |= onward & (narrow <= bench - k)
                if steepest is not self:
                    witness[moved][onward & (own <= bench - k) & (witness[moved] == NO_WITNESS)] = number
            here = _window(across, 0, 0)
            new = (own <= bench) & ~follows[here]
            steps += [(i, j, bench, by) for i, j, by in zip(east[new], north[new], witness[here][new], strict=True)]
        return np.array(steps, np.int64).reshape(-1, 4)

    def wall(self, benches: int | None = None) -> Wall:
        """With cones so many benches high; by default, with the fewest that keep it near the slope asked for."""
        height = int(self.counts[2]) - 1
        if benches is not None and benches < height:
            return next(self._walls(benches))
        for wall in self._walls(USUAL_BENCHES):  # cones as high as the model are whole: higher ones add nothing
            if wall.excess <= TOO_STEEP or wall.benches >= max(MOST_BENCHES, height):
                break
        return wall if benches is None else wall._replace(benches=benches)

    def _walls(self, first: int) -> Iterator[Wall]:
        """For ever more benches. A high wall is the convex hull of the steps, each taken for one bench of its rise."""
        is_wide = self.counts[:2] > 1
        compass = np.column_stack([np.sin(BEARINGS), np.cos(BEARINGS)])
        in_model = (np.abs(compass[:, ~is_wide]) < 1e-9).all(axis=1)  # a section has only two bearings
        compass, asked = compass[in_model], self.angle(BEARINGS[in_model])
        if not len(compass):
            yield Wall(first, float(self.angle(BEARINGS).max()), 0.0)
        cosine = compass @ compass.T
        furthest, bench = np.zeros(len(compass)), 0  # that any step goes along each bearing, for a bench
        while True:
            bench += 1
            furthest = np.maximum(furthest, (compass @ self._rim(bench, is_wide)).max(axis=1) / bench)
            if bench >= first:
                run = np.divide(furthest, cosine, out=np.full(cosine.shape, np.inf), where=cosine > 1e-9).min(axis=1)
                kept = np.degrees(np.arctan2(self.sides[2], run))
                yield Wall(bench, float(kept.max()), float((kept - asked).max()))

    def _rim(self, bench: int, is_wide: np.ndarray) -> Floats:
        """(2, cells) x and y of the cone's outermost centres on this bench."""
        east, north = _offsets(np.minimum(self.reach(bench), MAX_REACH) * is_wide)
        inside = self.least_bench(east, north) <= bench
        padded = np.pad(inside, 1)
        rim = inside & ~(padded[2:, 1:-1] & padded[:-2, 1:-1] & padded[1:-1, 2:] & padded[1:-1, :-2])
        return np.array([east[rim] * self.sides[0], north[rim] * self.sides[1]])


def _offsets(across: Integers) -> Integers:
    return np.mgrid[-across[0] : across[0] + 1, -across[1] : across[1] + 1]


def _window(across: Integers, i: int, j: int) -> tuple[slice, slice]:
    """Where the offsets lie, in an array with a margin, once they are moved by (i, j)."""
    return slice(across[0] + i, 3 * across[0] + i + 1), slice(across[1] + j, 3 * across[1] + j + 1)
