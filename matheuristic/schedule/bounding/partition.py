"""The parts of the Bienstock-Zuckerberg method: sets of nodes that the small LP moves as one.

A part is the nodes of one period that had the same fraction in the last LP, and that each recent closed set took or
left alike. A part may have no more than any part that leads it in all of these, which keeps every slope.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import kernel

NEVER, ALWAYS = 0, 1  # parts of nodes that every recent solution left, or took; their fractions are fixed
MOST_PARTS = 350  # and an eighth more for each closed set remembered; beyond this, older ones are forgotten
SAME = 1e-9  # fractions that differ by less are one


class Partition(NamedTuple):
    part: Integers  # (periods, units)
    traits: Integers  # of each part: its period, the rank of its fraction, and the closed sets that took it
    fraction: Floats  # of each part

    @classmethod
    def first(cls, is_forced: Flags) -> "Partition":
        part = np.where(is_forced, ALWAYS, NEVER).astype(np.int32)
        return cls(part, np.array([[0, 0], [len(part), 1]]), np.array([0.0, 1.0]))

    @property
    def parts(self) -> int:
        return len(self.traits)

    def narrowed(self, is_forced: Flags, is_possible: Flags) -> "Partition":
        """The nodes that were always taken are set free, to make room for those that are now forced."""
        periods = len(self.part)
        freed = self.parts + np.arange(periods, dtype=np.int32)
        part = np.where(self.part == ALWAYS, freed[:, None], self.part)
        part[is_forced], part[~is_possible] = ALWAYS, NEVER
        traits = np.vstack([self.traits, np.tile(self.traits[ALWAYS], (periods, 1))])
        traits[freed, 0] = np.arange(periods)
        traits = np.insert(traits, 2, np.arange(len(traits)) == ALWAYS, axis=1)
        return Partition(part, traits, np.append(self.fraction, np.ones(periods)))

    def refined(self, closed: Flags, memory: int) -> "Partition":
        """Merge the parts by their fractions and their last `memory` closed sets, then split them by this one."""
        periods = len(self.part)
        seen = np.zeros((self.parts, periods, 2), np.int32)
        _mark(self.part, closed, seen)
        old, period, taken = np.nonzero(seen)
        levels = np.unique(np.rint(self.fraction / SAME), return_inverse=True)[1]
        for kept in range(min(memory, self.traits.shape[1] - 2), -1, -1):
            traits = np.column_stack([period, levels[old], taken, self.traits[old, 2 : 2 + kept]])
            ends = np.array([[0] * traits.shape[1], [periods, levels[ALWAYS], *[1] * (1 + kept)]])
            for end in ends:
                traits[(traits[:, 1:] == end[1:]).all(axis=1)] = end
            distinct, new = _distinct_rows(np.vstack([ends, traits]))
            if len(distinct) <= MOST_PARTS * (1 + memory / 8):
                break
        order = np.array([0, len(distinct) - 1, *range(1, len(distinct) - 1)])
        seen[old, period, taken] = np.argsort(order)[new[2:]]
        part, fraction = self.part.copy(), np.zeros(len(distinct))
        _renumber(part, closed, seen)
        fraction[seen[old, period, taken]], fraction[ALWAYS] = self.fraction[old], 1.0
        return Partition(part, distinct[order], fraction)

    def arcs(self, lags: Arcs, back: Integers) -> tuple[Integers, Integers]:
        """Return the (led, leader) pairs that no others imply, among the parts that are not fixed; and the lags'."""
        leads = np.ones((self.parts - 2, self.parts - 2), bool)
        for trait in self.traits[2:].T:
            leads &= trait[:, None] <= trait
        np.fill_diagonal(leads, False)
        steps = leads.astype(np.float32)
        led, leader = np.nonzero(leads & (steps @ steps == 0))
        requires = np.zeros((self.parts, self.parts), bool)
        _mark_lags(self.part, lags, back, requires)
        requires[NEVER] = requires[:, ALWAYS] = False
        np.fill_diagonal(requires, False)
        requires[led + 2, leader + 2] = True
        led, leader = np.nonzero(requires)
        return led, leader


def _distinct_rows(rows: Integers) -> tuple[Integers, Integers]:
    """Return the distinct rows in order, and each row's place among them. `np.unique` has more overhead."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    place = np.empty(len(rows), np.int64)
    place[order] = is_new.cumsum() - 1
    return rows[order[is_new]], place


@kernel
def _mark(part: Integers, closed: Any, seen: Integers) -> None:
    for t in range(len(part)):
        for unit in range(part.shape[1]):
            seen[part[t, unit], t, 1 if closed[t, unit] else 0] = 1


@kernel
def _mark_lags(part: Integers, lags: Arcs, back: Integers, requires: Any) -> None:
    for t in range(len(part) if len(lags.head) else 0):
        for unit in range(part.shape[1] if t >= back[t] else 0):
            for above in lags.head[lags.first[unit] : lags.first[unit + 1]]:
                requires[part[t, unit], part[t - back[t], above]] = True


@kernel
def _renumber(part: Integers, closed: Any, new: Integers) -> None:
    for t in range(len(part)):
        for unit in range(part.shape[1]):
            part[t, unit] = new[part[t, unit], t, 1 if closed[t, unit] else 0]
