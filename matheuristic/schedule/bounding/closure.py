"""The heaviest closed set of a layered graph, and the flow that proves it: Hochbaum's pseudoflow method.

Node layer * count + v requires the same layer's nodes of v's arcs, and v in the next layer; so arcs are stored once for
all layers. A head less `count` is a lag's, and lies some layers back.

Flow runs only along the arcs of a forest, and a tree's weight gathers at its root. A *strong* tree, of
positive weight, that requires a node of another is hung from it. When none does, the strong trees are the closed set.
The forest is kept, so new weights start from the last answer.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from toolkit.arrays import Flags, Floats, Integers, record
from toolkit.compiling import inlined, kernel

NONE = -1
ONE_LAYER = np.ones(1, np.int64)
ROOTS_A_CALL = 100_000  # between looks at the clock
NODE = record(
    [
        ("flow", "f8"),  # on the arc to its parent; at a root, the tree's weight
        *((name, "i4") for name in ("parent", "child", "after", "before")),  # `after` also links a root in its queue
        ("scan", "i4"),  # scratch
        ("arc", "i2"),  # the arc to look at next, or an earlier one
        ("requires", "?"),  # its parent; otherwise its parent requires it
    ],
    align=True,
)


class Forest(NamedTuple):
    nodes: Any
    label: Integers  # at most the number of steps from the node to a root of no positive weight
    queue: Integers  # (labels, 2) the first and last strong root with each label
    census: Integers  # (labels,) nodes with each label
    lowest: Integers  # (1,) no strong root has a lower label
    lag_shift: Integers  # (layers,) what is added to a lag's head, beside the start of its tail's layer


class Closure:
    def __init__(self, arcs: Arcs, back: Integers = ONE_LAYER) -> None:
        """`back` has, for each layer, how many layers back its lags lead."""
        self.arcs, size = arcs, (len(arcs.first) - 1) * len(back)
        lag_shift = (1 - back) * (len(arcs.first) - 1)
        nodes, levels = np.zeros(size, NODE), size + 3
        nodes["parent"] = nodes["child"] = NONE
        queue, count = np.zeros((levels, 2), np.int32), np.zeros(levels, np.int32)
        self.forest = Forest(nodes, np.zeros(size, np.int32), queue, count, np.zeros(1, np.int64), lag_shift)

    def solve(self, weight: Floats, stop: Callable[[], bool] = lambda: False) -> bool:
        """Return whether it ended before `stop`. Either way, `ceiling` and `flow` hold."""
        _reweigh(self.forest, weight)
        while not _grow(self.forest, self.arcs, ROOTS_A_CALL):
            if stop():
                return False
        return True

    def nested(self, weights: Iterable[Callable[[Integers], Floats]], among: Integers) -> Iterator[Integers]:
        """Yield the nodes that join the closed set at each of these weights, which never fall: the parametric method.

        Each gives the weights of the nodes that it is asked for. Only those `among` a closed set are looked at.
        """
        self.solve(np.full(len(self.forest.label), -1.0))
        joined = among[:0]
        for weight_of in weights:
            _raise(self.forest, joined, among, weight_of(among))
            while not _grow(self.forest, self.arcs, ROOTS_A_CALL):
                pass
            is_closed = self.forest.label[among] >= self.forest.lowest[0]
            joined, among = among[is_closed], among[~is_closed]
            yield joined

    def closed(self) -> Any:
        """Return whether each node is in the heaviest closed set."""
        return self.forest.label >= self.forest.lowest[0]

    def ceiling(self) -> float:
        """Return a weight that no closed set is above."""
        nodes = self.forest.nodes
        return float(np.maximum(nodes["flow"][nodes["parent"] == NONE], 0.0).sum())

    def flow(self) -> tuple[Integers, Integers, Floats]:
        """Return the sources, targets and amounts."""
        nodes = self.forest.nodes
        child = np.flatnonzero((nodes["parent"] != NONE) & (nodes["flow"] > 0)).astype(np.int32)
        parent, up = nodes["parent"][child], nodes["requires"][child]
        return np.where(up, child, parent), np.where(up, parent, child), nodes["flow"][child]

    def trees(self) -> tuple[Integers, Flags]:
        """Return each node's parent, and whether it requires that."""
        return self.forest.nodes["parent"].copy(), self.forest.nodes["requires"].copy()

    def plant(self, parent: Integers, requires: Flags) -> None:
        """Start from another's `trees`. It must have none of its own yet."""
        _plant(self.forest.nodes, parent, requires)


@inlined
def _hang(nodes: Any, node: int, parent: int) -> None:
    first = nodes[parent].child
    nodes[node].parent, nodes[node].after, nodes[node].before, nodes[parent].child = parent, first, NONE, node
    if first != NONE:
        nodes[first].before = node


@kernel
def _plant(nodes: Any, parent: Integers, requires: Flags) -> None:
    for node in range(len(nodes)):
        if parent[node] != NONE:
            _hang(nodes, node, parent[node])
            nodes[node].requires = requires[node]


@inlined
def _cut(nodes: Any, node: int) -> None:
    before, after = nodes[node].before, nodes[node].after
    if before == NONE:
        nodes[nodes[node].parent].child = after
    else:
        nodes[before].after = after
    if after != NONE:
        nodes[after].before = before
    nodes[node].parent = NONE


@inlined
def _enqueue(forest: Forest, root: int) -> None:
    """The queues count nodes from 1, so that one that was never touched is empty."""
    if forest.label[root] == 0:
        forest.label[root], forest.nodes[root].arc = 1, 0
        forest.census[0] -= 1
        forest.census[1] += 1
    level = forest.label[root]
    forest.nodes[root].after = NONE
    if forest.queue[level, 0]:
        forest.nodes[forest.queue[level, 1] - 1].after = root
    else:
        forest.queue[level, 0] = root + 1
    forest.queue[level, 1] = root + 1
    forest.lowest[0] = min(forest.lowest[0], level)


@inlined
def _gather_from(nodes: Any, node: int) -> None:
    """Pass a node's weight up its tree, for as long as all the children of the next have been gathered."""
    while nodes[node].scan == 0 and nodes[node].parent != NONE:
        parent, total = nodes[node].parent, nodes[node].flow
        nodes[node].scan = NONE
        nodes[parent].scan -= 1
        if total > 0 if nodes[node].requires else total <= 0:
            nodes[parent].flow += total
            nodes[node].flow = abs(total)
        else:
            _cut(nodes, node)
        node = parent


@kernel
def _raise(forest: Forest, closed: Integers, others: Integers, weight: Floats) -> None:
    """Set the `closed` nodes aside, and give the others these weights, which are no lower. The labels stay valid."""
    nodes = forest.nodes
    for node in closed:
        forest.census[forest.label[node]] = forest.queue[forest.label[node], 0] = 0
        forest.label[node] = len(forest.census) - 1
    for place, node in enumerate(others):
        nodes[node].flow, nodes[node].scan = weight[place], 0
    for node in others:
        if nodes[node].parent != NONE:
            nodes[nodes[node].parent].scan += 1
    for node in others:
        _gather_from(nodes, node)
    for node in others:
        if nodes[node].parent == NONE and nodes[node].flow > 0:
            _enqueue(forest, node)


@kernel
def _reweigh(forest: Forest, weight: Floats) -> None:
    """Gather the new weights up each tree, and cut it wherever a flow would run against its arc."""
    nodes, top = forest.nodes, 0
    for node in range(len(nodes)):
        top = max(top, forest.label[node])
        nodes[node].flow, nodes[node].scan, nodes[node].arc = weight[node], 0, 0
    for level in range(top + 2):
        forest.queue[level, 0] = forest.census[level] = 0
    for node in range(len(nodes)):  # for now, `scan` counts the children that have yet to be gathered
        if nodes[node].parent != NONE:
            nodes[nodes[node].parent].scan += 1
    for start in range(len(nodes)):
        _gather_from(nodes, start)
    forest.lowest[0] = 1
    for node in range(len(nodes)):
        is_root = nodes[node].parent == NONE
        forest.label[node] = not is_root
        forest.census[forest.label[node]] += 1
        if is_root and nodes[node].flow > 0:
            _enqueue(forest, node)


@inlined
def _find_lower(forest: Forest, arcs: Arcs, node: int, level: int) -> int:
    """Return a node that this one requires, with a label one below its own."""
    count = len(arcs.first) - 1
    number, own = np.uint32(node) // np.uint32(count), np.uint32(node) % np.uint32(count)
    layer, first = node - own, arcs.first[own]
    for arc in range(first + forest.nodes[node].arc, arcs.first[own + 1]):
        head = arcs.head[np.uint64(arc)]
        other = layer + head if head >= 0 else layer + head + forest.lag_shift[number]
        if forest.label[np.uint64(other)] == level - 1:
            forest.nodes[node].arc = min(arc - first, 30_000)
            return other
    forest.nodes[node].arc = min(arcs.first[own + 1] - first, 30_000)
    return node + count if node + count < len(forest.label) and forest.label[node + count] == level - 1 else NONE


@inlined
def _merge(forest: Forest, root: int, node: int, lower: int) -> None:
    """Hang the root's tree from the lower node, by `node`, and push its weight towards the other root."""
    nodes, excess = forest.nodes, forest.nodes[root].flow
    parent, flow, requires = lower, 0.0, True
    while node != NONE:  # the path from the node to the root turns over
        above, old_flow, old_requires = nodes[node].parent, nodes[node].flow, nodes[node].requires
        if above != NONE:
            _cut(nodes, node)
        _hang(nodes, node, parent)
        nodes[node].flow, nodes[node].requires = flow, requires
        parent, flow, requires, node = node, old_flow, not old_requires, above
    node = root
    while excess > 0 and nodes[node].parent != NONE:
        parent = nodes[node].parent
        if nodes[node].requires:
            nodes[node].flow += excess
        elif nodes[node].flow >= excess:
            nodes[node].flow -= excess
        else:  # the arc's flow is used up: what is left stays here, as a strong tree
            nodes[node].flow, excess = excess - nodes[node].flow, nodes[node].flow
            _cut(nodes, node)
            _enqueue(forest, node)
        node = parent
    if excess > 0:
        was_weak = nodes[node].flow <= 0
        nodes[node].flow += excess
        if was_weak and nodes[node].flow > 0:
            _enqueue(forest, node)


@inlined
def _process(forest: Forest, arcs: Arcs, root: int) -> None:
    """Search the root's nodes of its own label for an arc to a lower one. Those that have none go up a label."""
    nodes, level, node = forest.nodes, forest.label[root], root
    while True:
        lower = _find_lower(forest, arcs, node, level)
        if lower != NONE:
            _merge(forest, root, node, lower)
            return
        child = nodes[node].child
        while True:
            while child != NONE and forest.label[child] != level:
                child = nodes[child].after
            if child != NONE:
                node = child
                break
            forest.label[node], nodes[node].arc = level + 1, 0
            forest.census[level] -= 1
            forest.census[level + 1] += 1
            if node == root:
                _enqueue(forest, root)
                return
            node, child = nodes[node].parent, nodes[node].after


@kernel
def _grow(forest: Forest, arcs: Arcs, roots: int) -> bool:
    """Process up to so many strong roots, lowest label first. It is done when no node has the label below theirs."""
    for _ in range(roots):
        while not forest.queue[forest.lowest[0], 0] and forest.census[forest.lowest[0]]:
            forest.lowest[0] += 1
        level = forest.lowest[0]
        if not forest.queue[level, 0] or not forest.census[level - 1]:
            return True
        root = forest.queue[level, 0] - 1
        forest.queue[level, 0] = forest.nodes[root].after + 1
        _process(forest, arcs, root)
    return False
