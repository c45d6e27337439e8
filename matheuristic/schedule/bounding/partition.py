"""The parts of the Bienstock-Zuckerberg method: sets of nodes that the small LP moves as one.

A part is the nodes of one period that had the same fraction in the last LP, and that each recent closed set took or
left alike. A part may have no more than any part that leads it in all of these, which keeps every slope.
"""

from typing import Any

import numpy as np

from instances.mines.graph import Arcs
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel

NEVER, ALWAYS = 0, 1  # parts of nodes that every recent solution left, or took; their fractions are fixed
MOST_PARTS = 350  # and a quarter more for each closed set remembered; beyond this, older ones are forgotten
SAME = 1e-9  # fractions that differ by less are one


class Partition:
    def __init__(self, latest: Integers, periods: int) -> None:
        self.part = np.where(np.arange(periods)[:, None] >= latest, ALWAYS, NEVER).astype(np.int32)
        self.traits = np.array([[0, 0], [periods, 1]])  # of each part: its period, rank of fraction, and closed sets

    @property
    def parts(self) -> int:
        return len(self.traits)

    def refine(self, fraction: Floats, closed: Any, memory: int) -> None:
        """Merge the parts by their fractions and their last `memory` closed sets, then split them by this one."""
        periods = len(self.part)
        seen = np.zeros((self.parts, periods, 2), np.int32)
        _mark(self.part, closed, seen)
        old, period, taken = np.nonzero(seen)
        levels = np.unique(np.rint(fraction / SAME), return_inverse=True)[1]
        for kept in range(min(memory, self.traits.shape[1] - 2), -1, -1):
            traits = np.column_stack([period, levels[old], taken, self.traits[old, 2 : 2 + kept]])
            ends = np.array([[0] * traits.shape[1], [periods, levels[ALWAYS], *[1] * (1 + kept)]])
            for end in ends:
                traits[(traits[:, 1:] == end[1:]).all(axis=1)] = end
            distinct, new = np.unique(np.vstack([ends, traits]), axis=0, return_inverse=True)
            if len(distinct) <= MOST_PARTS * (1 + memory / 4):
                break
        order = np.array([0, len(distinct) - 1, *range(1, len(distinct) - 1)])
        seen[old, period, taken] = np.argsort(order)[new.ravel()[2:]]
        _renumber(self.part, closed, seen)
        self.traits = distinct[order]

    def arcs(self, lags: Arcs) -> tuple[Integers, Integers]:
        """(led, leader) among the parts that are not fixed, with none that follows from the others; and the lags'."""
        leads = np.ones((self.parts - 2, self.parts - 2), bool)
        for trait in self.traits[2:].T:
            leads &= trait[:, None] <= trait
        np.fill_diagonal(leads, False)
        steps = leads.astype(np.float32)
        led, leader = np.nonzero(leads & (steps @ steps == 0))
        requires = np.zeros((self.parts, self.parts), bool)
        _mark_lags(self.part, lags, requires)
        requires[NEVER] = requires[:, ALWAYS] = False
        np.fill_diagonal(requires, False)
        requires[led + 2, leader + 2] = True
        led, leader = np.nonzero(requires)
        return led, leader


@kernel
def _mark(part: Integers, closed: Any, seen: Integers) -> None:
    for t in range(len(part)):
        for unit in range(part.shape[1]):
            seen[part[t, unit], t, 1 if closed[t, unit] else 0] = 1


@kernel
def _mark_lags(part: Integers, lags: Arcs, requires: Any) -> None:
    for t in range(1, len(part) if len(lags.head) else 0):
        for unit in range(part.shape[1]):
            for above in lags.head[lags.first[unit] : lags.first[unit + 1]]:
                requires[part[t, unit], part[t - 1, above]] = True


@kernel
def _renumber(part: Integers, closed: Any, new: Integers) -> None:
    for t in range(len(part)):
        for unit in range(part.shape[1]):
            part[t, unit] = new[part[t, unit], t, 1 if closed[t, unit] else 0]
