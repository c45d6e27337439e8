"""A flow kept small: only the forest of requirements that it runs along. Its amounts follow from the nodes' weights.

link  a node's way to its parent: n for the nth node that it requires, -n for the nth that requires it, and 0 for none
"""

import zlib
from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from instances.mines.problem import Problem
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import inlined, kernel
from toolkit.errors import InputError

NO_PARENT = -1
DAMAGED = "a leaf's flow runs along no precedence of this mine"


class Forest(NamedTuple):
    parent: Integers  # (nodes,)
    requires: Flags  # (nodes,) its parent; otherwise its parent requires it

    def flow(self, weight: Floats) -> tuple[Integers, Integers, Floats]:
        """Sources, targets and amounts, which gather each tree's weight towards its root."""
        amount, children = np.zeros(len(weight)), np.bincount(self.parent + 1, minlength=len(weight) + 1)[1:]
        _gather(self, weight.copy(), children, amount)
        child = np.flatnonzero(amount)
        parent, requires = self.parent[child], self.requires[child]
        return np.where(requires, child, parent), np.where(requires, parent, child), amount[child]


class Links:
    """Packs and unpacks the forests of one mine."""

    def __init__(self, problem: Problem) -> None:
        units, slopes, lags = np.arange(problem.units), problem.graph.above, problem.lags
        tail = np.concatenate([units, slopes.tail, lags.tail])
        head = np.concatenate([units, slopes.head, lags.head])
        wait = np.repeat([1, 0, -1], [problem.units, len(slopes.head), len(lags.head)])
        self.required = _steps(tail, head, wait, problem.units)
        self.requiring = _steps(head, tail, -wait, problem.units)
        most = max(np.diff(arcs.first).max(initial=0) for arcs in (self.required, self.requiring))
        self.nodes, self.stored = problem.periods * problem.units, np.dtype("i1" if most < 128 else "<i4")

    def pack(self, forest: Forest) -> bytes:
        link = np.zeros(self.nodes, np.int32)
        _to_links(self.required, self.requiring, forest, link)
        return zlib.compress(link.astype(self.stored).tobytes(), 1)

    def unpack(self, packed: bytes) -> Forest:
        size = self.nodes * self.stored.itemsize
        try:
            content = zlib.decompressobj().decompress(packed, size + 1)
        except zlib.error:
            raise InputError(DAMAGED) from None
        if len(content) != size:
            raise InputError(DAMAGED)
        link = np.frombuffer(content, self.stored).astype(np.int64)
        forest = Forest(np.full(self.nodes, NO_PARENT, np.int32), link > 0)
        if not _to_parents(self.required, self.requiring, link, forest.parent):
            raise InputError(DAMAGED)
        return forest


def _steps(tail: Integers, head: Integers, wait: Integers, units: int) -> Arcs:
    """For each unit, what is added to the number of one of its nodes to reach each neighbour, `wait` periods on."""
    order = np.argsort(tail, kind="stable")
    return Arcs(
        np.searchsorted(tail[order], np.arange(units + 1)), (head - tail + wait * units)[order].astype(np.int32)
    )


@inlined
def _place(steps: Arcs, unit: int, step: int) -> int:
    """From 1; or 0 if it is not one of the unit's."""
    for index in range(steps.first[unit], steps.first[unit + 1]):
        if steps.head[index] == step:
            return index - steps.first[unit] + 1
    return 0


@kernel
def _to_links(required: Arcs, requiring: Arcs, forest: Forest, link: Integers) -> None:
    for node in range(len(link)):
        if forest.parent[node] != NO_PARENT:
            unit, step = node % (len(required.first) - 1), forest.parent[node] - node
            link[node] = _place(required, unit, step) if forest.requires[node] else -_place(requiring, unit, step)


@kernel
def _to_parents(required: Arcs, requiring: Arcs, link: Integers, parent: Integers) -> bool:
    """False if a link leads nowhere."""
    for node in range(len(link)):
        if link[node]:
            steps, unit = required if link[node] > 0 else requiring, node % (len(required.first) - 1)
            index = steps.first[unit] + abs(link[node]) - 1
            if index >= steps.first[unit + 1] or not 0 <= node + steps.head[index] < len(link):
                return False
            parent[node] = node + steps.head[index]
    return True


@kernel
def _gather(forest: Forest, total: Floats, children: Integers, amount: Floats) -> None:
    """From the tips inwards. Nothing flows against a requirement, or round a cycle."""
    for start in range(len(total)):
        node = start
        while children[node] == 0 and forest.parent[node] != NO_PARENT:
            parent = forest.parent[node]
            children[node] = -1  # it is done
            children[parent] -= 1
            if total[node] > 0 if forest.requires[node] else total[node] < 0:
                total[parent] += total[node]
                amount[node] = abs(total[node])
            node = parent
