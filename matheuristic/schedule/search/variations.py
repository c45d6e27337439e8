"""Crossover and mutation: they give a short run a start that annealing would not reach.

A pit's walls are flat, and one moves only if a whole row of cones does. So walls are slid, a few borders are
polished, or the early pits of one schedule are joined to the late ones of another.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.mines.problem import Problem
from instances.mines.shapes import neighbours
from matheuristic.schedule.parameters import Variation
from toolkit.arrays import Flags, Integers


class Start(NamedTuple):
    when: Integers
    focus: Flags  # (periods,) the borders that its run should heat


class Variations:
    def __init__(self, problem: Problem, rng: np.random.Generator, tuning: Variation) -> None:
        self.problem, self.rng, self.tuning = problem, rng, tuning

    def operators(self) -> dict[str, Callable[[Integers, Integers], Start]]:
        """Return those that suit the mine, by their names among the parameters. Each takes two parents."""
        operators = {"polish": self.same, "crossover": self.joined}
        has_cells = self.problem.cell is not None and self.problem.units > 0
        return operators | {"slide": self.slid} if has_cells else operators

    def same(self, when: Integers, _: Integers) -> Start:
        return Start(when, self._focus(*self._borders(when)))

    def joined(self, early: Integers, late: Integers) -> Start:
        first, last = self._borders(early)
        border = (first + last) // 2
        when = np.where(early <= border, early, np.maximum(late, border + 1))
        return Start(self._within_rules(when), self._focus(min(first, border - 1), max(last, border + 2)))

    def slid(self, when: Integers, _: Integers) -> Start:
        """Move some borders by a cell: all of each, or only the walls on one side."""
        rng, (first, last) = self.rng, self._borders(when)
        pit = np.flatnonzero(when <= max(first, when.min()))
        middle, axis, way = self.problem.unit_cell[pit].mean(axis=0), int(rng.integers(2)), int(rng.choice([-1, 1]))
        moved = self._shifted(when, middle, axis, int(rng.integers(-1, 2)), way)
        moved = moved.clip(first, last + 1)
        is_untouched = ((when < first) & (moved == first)) | ((when > last + 1) & (moved == last + 1))
        return Start(self._within_rules(np.where(is_untouched, when, moved)), self._focus(first, last))

    @cached_property
    def behind(self) -> dict[tuple[int, int], Integers]:
        """For each axis and way, the unit one cell back from each; or itself, where there is none."""
        behind: dict[tuple[int, int], Integers] = {}
        for axis, way in ((0, -1), (0, 1), (1, -1), (1, 1)):
            unit, other = neighbours(self.problem.unit_cell, (-way * (axis == 0), -way * (axis == 1), 0))
            behind[axis, way] = np.arange(self.problem.units)
            behind[axis, way][unit] = other
        return behind

    def _shifted(self, when: Integers, middle: Integers, axis: int, side: int, way: int) -> Integers:
        """Shift the periods by a cell on one side of the middle, or with a `side` of 0 on both."""
        return np.where(
            (self.problem.unit_cell[:, axis] - middle[axis]) * side >= 0, when[self.behind[axis, way]], when
        )

    def _borders(self, when: Integers) -> tuple[int, int]:
        """Draw the first and last of a few borders in a row. Those of the periods that weigh most are drawn most."""
        periods, rng = self.problem.periods, self.rng
        odds = np.sqrt(self.problem.discount * np.bincount(when, minlength=periods + 1)[:-1]) + 1e-9
        if rng.random() < self.tuning.whole_mine:
            return 0, periods - 1
        count = int((1 + self.tuning.most_borders * periods) ** rng.random())
        first = int(rng.choice(periods, p=odds / odds.sum()) - rng.integers(count))
        return max(first, 0), min(first + count, periods) - 1

    def _focus(self, first: int, last: int) -> Flags:
        border = np.arange(self.problem.periods)
        return (first <= border) & (border <= last)

    def _within_rules(self, when: Integers) -> Integers:
        """Make a schedule keep the arcs and the windows, by bringing units forward or by putting them back."""
        problem = self.problem
        if self.rng.random() < 0.5:
            return np.maximum(problem.brought_forward(np.minimum(when, problem.latest)), problem.earliest).astype(
                np.int16
            )
        return np.minimum(problem.put_back(np.maximum(when, problem.earliest)), problem.latest).astype(np.int16)
