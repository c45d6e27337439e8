"""A flow kept small: only the forest of requirements that it runs along. Its amounts follow from the nodes' weights.

link  a node's way to its parent: n for the nth node that it requires, -n for the nth that requires it, and 0 for none
"""

import zlib
from typing import NamedTuple

import numpy as np

from instances.mines.problem import Problem
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import inlined, kernel
from toolkit.errors import InputError

NO_PARENT = -1
STAYS_DUG, SLOPE, LAG = range(3)  # the kinds of requirement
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


class _Steps(NamedTuple):
    """Unit u's neighbours are those from first[u] to first[u + 1]."""

    first: Integers
    unit: Integers
    kind: Integers
    wait: Integers  # (periods, kinds) from a node's period to its neighbour's


class Links:
    """Packs and unpacks the forests of one mine."""

    def __init__(self, problem: Problem) -> None:
        units, slopes, lags = np.arange(problem.units), problem.graph.above, problem.lags
        tail = np.concatenate([units, slopes.tail, lags.tail])
        head = np.concatenate([units, slopes.head, lags.head])
        kind = np.repeat([STAYS_DUG, SLOPE, LAG], [problem.units, len(slopes.head), len(lags.head)])
        back, period = problem.years.lag, np.arange(problem.periods)
        ahead = np.full(problem.periods, problem.periods)  # from a node that no lag leads to, this leads nowhere
        ahead[(period - back)[period >= back]] = back[period >= back]
        self.required = _steps(tail, head, kind, np.column_stack(np.broadcast_arrays(1, 0, -back)), problem.units)
        self.requiring = _steps(head, tail, kind, np.column_stack(np.broadcast_arrays(-1, 0, ahead)), problem.units)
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


def _steps(tail: Integers, head: Integers, kind: Integers, wait: Integers, units: int) -> _Steps:
    order = np.argsort(tail, kind="stable")
    first = np.searchsorted(tail[order], np.arange(units + 1))
    return _Steps(first, head[order].astype(np.int32), kind[order].astype(np.int8), wait)


@inlined
def _neighbour(steps: _Steps, period: int, index: int) -> int:
    return (period + steps.wait[period, steps.kind[index]]) * (len(steps.first) - 1) + steps.unit[index]


@inlined
def _place(steps: _Steps, node: int, neighbour: int) -> int:
    """From 1; or 0 if it is not one of the node's."""
    period, unit = divmod(node, len(steps.first) - 1)
    for index in range(steps.first[unit], steps.first[unit + 1]):
        if _neighbour(steps, period, index) == neighbour:
            return index - steps.first[unit] + 1
    return 0


@kernel
def _to_links(required: _Steps, requiring: _Steps, forest: Forest, link: Integers) -> None:
    for node, parent in enumerate(forest.parent):
        if parent != NO_PARENT:
            link[node] = _place(required, node, parent) if forest.requires[node] else -_place(requiring, node, parent)


@kernel
def _to_parents(required: _Steps, requiring: _Steps, link: Integers, parent: Integers) -> bool:
    """False if a link leads nowhere."""
    for node in range(len(link)):
        if link[node]:
            steps = required if link[node] > 0 else requiring
            period, unit = divmod(node, len(steps.first) - 1)
            index = steps.first[unit] + abs(link[node]) - 1
            if index >= steps.first[unit + 1] or not 0 <= _neighbour(steps, period, index) < len(link):
                return False
            parent[node] = _neighbour(steps, period, index)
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
