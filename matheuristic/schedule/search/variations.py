"""The ways in which a good schedule is changed, to give a short run a start that annealing would not reach.

A pit's walls are flat, and one moves only if a whole row of cones does. So walls are slid, a few borders are melted
again, or the early pits of one schedule are joined to the late ones of another.

border  between one period and the next: the surface of the pit at that period's end
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from instances.mines.shapes import neighbours
from instances.mines.windows import brought_forward, put_back
from matheuristic.schedule.search.cooling import COLD, Cooling
from toolkit.arrays import Flags, Integers

WHOLE_MINE = 0.15  # the chance that a change is to all the borders
DEEP = 0.3  # the chance that a slide is only of the lower benches
TURN = 0.3  # the chance that a wall is slid in as another is slid out


class Start(NamedTuple):
    when: Integers
    focus: Flags  # (periods,) the borders that its run should melt


class Variations:
    def __init__(self, mine: Mine, rng: np.random.Generator) -> None:
        self.mine, self.rng = mine, rng

    def same(self, when: Integers, _: Integers) -> Start:
        return Start(when, self._focus(*self._borders(when)))

    def joined(self, early: Integers, late: Integers) -> Start:
        first, last = self._borders(early)
        border = (first + last) // 2
        when = np.where(early <= border, early, np.maximum(late, border + 1))
        return Start(self._within_rules(when), self._focus(min(first, border - 1), max(last, border + 2)))

    def slid(self, when: Integers, _: Integers) -> Start:
        """Some borders move by a cell: all of each, or only the walls on one side."""
        rng, (first, last) = self.rng, self._borders(when)
        pit = np.flatnonzero(when <= max(first, when.min()))
        middle, axis, way = self.mine.unit_cell[pit].mean(axis=0), int(rng.integers(2)), int(rng.choice([-1, 1]))
        if rng.random() < TURN:
            side = int(rng.choice([-1, 1]))
            moved = self._shifted(self._shifted(when, middle, axis, way, way), middle, 1 - axis, side, -side)
        else:
            moved = self._shifted(when, middle, axis, int(rng.integers(-1, 2)), way)
        if rng.random() < DEEP:
            benches = self.mine.unit_cell[when <= max(last, when.min()), 2]
            moved = np.where(self.mine.unit_cell[:, 2] <= rng.integers(benches.min(), benches.max() + 1), moved, when)
        moved = moved.clip(first, last + 1)
        is_untouched = ((when < first) & (moved == first)) | ((when > last + 1) & (moved == last + 1))
        return Start(self._within_rules(np.where(is_untouched, when, moved)), self._focus(first, last))

    @cached_property
    def behind(self) -> dict[tuple[int, int], Integers]:
        """For each axis and way, the unit one cell back from each; or itself, where there is none."""
        behind: dict[tuple[int, int], Integers] = {}
        for axis, way in ((0, -1), (0, 1), (1, -1), (1, 1)):
            unit, other = neighbours(self.mine.unit_cell, (-way * (axis == 0), -way * (axis == 1), 0))
            behind[axis, way] = np.arange(self.mine.units)
            behind[axis, way][unit] = other
        return behind

    def _shifted(self, when: Integers, middle: Integers, axis: int, side: int, way: int) -> Integers:
        """On one side of the middle, or with a `side` of 0 on both."""
        return np.where((self.mine.unit_cell[:, axis] - middle[axis]) * side >= 0, when[self.behind[axis, way]], when)

    def _borders(self, when: Integers) -> tuple[int, int]:
        """The first and last of a few in a row. Those of the periods that weigh most are drawn most."""
        periods, rng = self.mine.periods, self.rng
        odds = np.sqrt(self.mine.discount * np.bincount(when, minlength=periods + 1)[:-1]) + 1e-9
        if rng.random() < WHOLE_MINE:
            return 0, periods - 1
        count = int((1 + 0.6 * periods) ** rng.random())
        first = int(rng.choice(periods, p=odds / odds.sum()) - rng.integers(count))
        return max(first, 0), min(first + count, periods) - 1

    def _focus(self, first: int, last: int) -> Flags:
        border = np.arange(self.mine.periods)
        return (first <= border) & (border <= last)

    def _within_rules(self, when: Integers) -> Integers:
        """Of the slopes, the sinking rate and the windows."""
        mine = self.mine
        if self.rng.random() < 0.5:
            return np.maximum(brought_forward(mine, np.minimum(when, mine.latest)), mine.earliest).astype(np.int16)
        return np.minimum(put_back(mine, np.maximum(when, mine.earliest)), mine.latest).astype(np.int16)


class Kind(NamedTuple):
    make: Callable[[Variations, Integers, Integers], Start]
    share: float  # of the steps, until some kinds have proved better than others
    steps: float  # for each unit beside the borders in focus
    coolings: tuple[Cooling, Cooling]


MELTING = Kind(
    Variations.same,
    0.25,
    20,
    (Cooling(2.0, 0.015, 20, 0.75, 0.15, 0.15, 0.05), Cooling(5, 0.04, 60, 0.75, 0.3, 0.3, 0.1)),
)
POLISHING = Kind(
    Variations.same,
    0.1,
    40,
    (Cooling(0.08, 0.05, 10, 0.1, 0.004, 0.5, COLD), Cooling(1, 1.0, 100, 0.7, 0.1, 1.0, COLD)),
)
JOINING = Kind(
    Variations.joined, 0.25, 8, (Cooling(0.3, 0.1, 10, 0.6, 0.1, 0.2, 0.02), Cooling(1.5, 0.3, 30, 0.7, 0.3, 0.3, 0.08))
)
SLIDING = Kind(
    Variations.slid, 0.4, 9, (Cooling(0.8, 0.04, 6, 0.6, 0.15, 0.2, 0.06), Cooling(2.5, 0.08, 12, 0.6, 0.3, 0.3, 0.1))
)


def kinds_for(mine: Mine) -> list[Kind]:
    return [MELTING, POLISHING, JOINING] + [SLIDING] * (mine.cell is not None and mine.units > 0)
