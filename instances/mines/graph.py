"""Precedences between units, laid out for kernels, and what follows from them alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel
from toolkit.threads import PIECE, in_threads

WORDS = 8
SWEEP = 64 * WORDS  # units, whose place in every cone is traced at once
SHARES = 8  # of the sweeps, at most, which threads take in turn


class Arcs(NamedTuple):
    """The neighbours of unit u are head[first[u] : first[u + 1]]."""

    first: Integers
    head: Integers

    @property
    def tail(self) -> Integers:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def has(self, tail: Integers, head: Integers) -> NDArray[np.bool_]:
        """Whether each of these is an arc."""
        count = len(self.first) - 1
        keys = np.append(self.tail * count + self.head, count**2)  # in order
        wanted = tail * count + head
        return keys[keys.searchsorted(wanted)] == wanted


def as_arcs(tail: Integers, head: Integers, count: int) -> Arcs:
    """Each arc once, in order of tail and then head."""
    keys = np.sort(tail.astype(np.int64) * max(count, 1) + head)
    keys = keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]
    return Arcs(np.searchsorted(keys, np.arange(count + 1) * count), (keys % max(count, 1)).astype(np.int32))


class Graph(NamedTuple):
    above: Arcs
    below: Arcs
    order: Integers  # every unit comes after those above it; units on or under a cycle are left out

    @classmethod
    def of(cls, unit: Integers, above: Integers, count: int) -> "Graph":
        up, down, order = as_arcs(unit, above, count), as_arcs(above, unit, count), np.empty(count, np.int32)
        return cls(up, down, order[: _sort(down, np.diff(up.first), order)])

    def cycle(self) -> list[int]:
        """Units that each wait for the next, and the last for the first; empty if there are none."""
        stuck = np.ones(len(self.above.first) - 1, bool)
        stuck[self.order] = False
        if not stuck.any():
            return []
        path, unit = dict[int, int](), int(stuck.argmax())
        while unit not in path:
            path[unit] = len(path)
            heads = self.above.head[self.above.first[unit] : self.above.first[unit + 1]]
            unit = int(heads[stuck[heads]][0])
        return list(path)[path[unit] :]

    def cone_mass(self, mass: Floats) -> Floats:
        """(units,) the tonnes of each unit and all that must be dug no later."""
        count, rank = len(mass), np.argsort(self.order)
        below = as_arcs(rank[self.below.tail], rank[self.below.head], count)
        ordered, starts = np.append(mass[self.order], np.zeros(SWEEP)), range(0, count, SWEEP)
        bits = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(float)

        def weigh(own_starts: range) -> Floats:
            cone, member, reached = np.zeros(count), np.zeros((count, WORDS), np.uint64), np.zeros(count, bool)
            for start in own_starts:
                _add_to_cones(below, start, ordered[start : start + SWEEP].reshape(-1, 8) @ bits, member, reached, cone)
            return cone

        shares = min(SHARES, 1 + count // PIECE)
        return np.sum(in_threads(weigh, [starts[share::shares] for share in range(shares)], least=1), axis=0)[rank]


@kernel
def _sort(below: Arcs, waiting: Integers, order: Integers) -> int:
    count = 0
    for unit in range(len(waiting)):
        if waiting[unit] == 0:
            order[count], count = unit, count + 1
    done = 0
    while done < count:
        for lower in below.head[below.first[order[done]] : below.first[order[done] + 1]]:
            waiting[lower] -= 1
            if waiting[lower] == 0:
                order[count], count = lower, count + 1
        done += 1
    return count


@kernel
def _add_to_cones(
    below: Arcs, start: int, byte_mass: Floats, member: Integers, reached: Integers, cone: Floats
) -> None:
    """Add the mass of the units from `start` to each cone that they are in. Members are passed down as bits."""
    for unit in range(start, min(start + SWEEP, len(cone))):
        member[unit, (unit - start) >> 6] = np.uint64(1) << np.uint64((unit - start) & 63)
        reached[unit] = True
    for unit in range(start, len(cone)):
        if reached[unit]:
            for lower in below.head[below.first[unit] : below.first[unit + 1]]:
                reached[lower] = True
                for word in range(WORDS):
                    member[lower, word] |= member[unit, word]
            for word in range(WORDS):
                for byte in range(8 if member[unit, word] else 0):
                    cone[unit] += byte_mass[8 * word + byte, member[unit, word] >> np.uint64(8 * byte) & np.uint64(255)]
                member[unit, word] = 0
            reached[unit] = False
