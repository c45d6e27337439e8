"""A cell's sides, from the steps between the blocks' centres."""

from typing import NamedTuple

import numpy as np

from instances.files.grid.survey import MOST_DECIMALS, NEAR, Ruler, Survey
from toolkit.arrays import Floats

ROUND = 0.25  # blocks are mostly designed in multiples of this
OFF_GRID = "Sub-blocks need blocks.size or mine.cell, and a rotated model may need mine.rotation"


class Spacing(NamedTuple):
    """The levels along one axis, each with its count of cells from the first."""

    ruler: Ruler
    cell: Floats

    @property
    def side(self) -> float:
        """By least squares."""
        count = self.cell - self.cell.mean()
        return float(count @ (self.ruler.levels - self.ruler.levels[0]) / (count @ count))

    @property
    def is_exact(self) -> bool:
        return self.spread(self.side) <= self.ruler.noise

    def spread(self, side: float) -> float:
        """Of the levels about their places in cells of this side."""
        return float(np.ptp(self.ruler.levels - self.cell * side))

    def allows(self, side: float) -> bool:
        """Whether rounding can account for the levels' spread; or else such noise as they have at best."""
        rounding, best = 2 * self.ruler.error, self.spread(self.side)
        return self.spread(side) <= (rounding if best <= rounding else 2 * best) + self.ruler.noise


def measure(survey: Survey, ruler: Ruler, axis: int) -> Spacing:
    """For an axis with several levels."""
    steps = np.diff(ruler.levels)
    ordered = np.sort(steps)
    alike_up_to = ordered * (1 + 2 * NEAR) + np.minimum(2 * ruler.error, ordered / 2)
    ends = ordered.searchsorted(alike_up_to, "right")
    first = int((ends - np.arange(len(ends))).argmax())
    usual = float(ordered[first : ends[first]].mean())
    spacing = Spacing(ruler, np.append(0, np.rint(steps / usual).cumsum()))
    if spacing.spread(spacing.side) > 2 * ruler.slack(usual):
        distinct, blocks = np.unique(ruler.at, return_counts=True)
        off = np.abs(np.sin(np.pi * (ruler.at - distinct[blocks.argmax()]) / usual))
        cause = f"it is on no regular grid (the usual step is {usual:.6g}). {OFF_GRID}"
        raise survey.error(int(off.argmax()), axis, cause)
    return spacing


def measured_sides(survey: Survey, rulers: dict[int, Ruler]) -> dict[int, float]:
    """By axis, for those with several levels. The longest are measured best, and may settle the others."""
    spacings = {axis: measure(survey, ruler, axis) for axis, ruler in rulers.items() if len(ruler.levels) > 1}
    sides: dict[int, float] = {}
    for axis in sorted(spacings, key=lambda axis: spacings[axis].ruler.error / spacings[axis].cell[-1]):
        rounded_sides = [side for other, side in sides.items() if not spacings[other].is_exact]
        likely = _likely_sides(spacings[axis], rounded_sides)
        if len(likely) > 1:
            cause = f"the centres are so rounded that a cell's side could be {likely[0]:g} or {likely[-1]:g}"
            raise survey.error(int(rulers[axis].at.argmax()), axis, f"{cause}; set mine.cell")
        sides[axis] = likely[0]
    return sides


def is_round(side: float) -> bool:
    return side % ROUND == 0


def _likely_sides(spacing: Spacing, others: list[float]) -> list[float]:
    """Rounded centres give a side only roughly, and a hair's error would drop the blocks that lie on a cone."""
    nearest = round(spacing.side / ROUND) * ROUND
    if nearest > 0 and spacing.spread(nearest) <= spacing.ruler.noise:
        likely = [nearest]
    else:
        likely = [side for side in (nearest - ROUND, nearest, nearest + ROUND) if side > 0 and spacing.allows(side)]
    shared = [side for side in others if spacing.allows(side)][:1]
    if shared and shared[0] in likely:
        return shared
    if likely or shared:
        return sorted(likely + shared)
    parts = (10, 8, 3, 6, *(10**decimals for decimals in range(2, MOST_DECIMALS)))
    simple = (round(spacing.side * part) / part for part in parts)
    return [next((side for side in simple if side > 0 and spacing.allows(side)), spacing.side)]
