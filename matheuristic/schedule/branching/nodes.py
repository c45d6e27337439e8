"""One child of a branch: its windows, its bound with the proof of that, and how it may be split in turn."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from instances.mines.forests import Forest, Links
from instances.mines.problem import Problem
from instances.mines.schedule import Leaf, MinePrices
from instances.mines.windows import Windows
from matheuristic.schedule.bounding.master import Cuts
from matheuristic.schedule.bounding.partition import Partition
from matheuristic.schedule.bounding.relaxation import Relaxation, WarmStart
from matheuristic.schedule.branching.choice import Candidate, candidates
from matheuristic.schedule.branching.fixing import is_empty, out_of_reach
from matheuristic.schedule.rounding.order import Rounding, Worth
from matheuristic.schedule.rounding.pits import WHOLE, are_fractions
from matheuristic.schedule.search.chain import Estimated
from toolkit.arrays import Floats, Integers


class Packed(NamedTuple):
    """What a leaf's own children will start from. There may be many thousands, so the large arrays are packed."""

    windows_and_parts: bytes
    partition: Partition  # with no `part`
    cuts: Cuts
    plant_price: Floats


@dataclass(eq=False)
class TreeNode:
    bound: float
    ruled_out: Integers  # nodes that its branch put out of reach
    proof: Leaf | None  # until it is split, as is the next
    packed_start: Packed | None
    candidates: list[Candidate]
    node: int = -1  # that it is split on
    children: list["TreeNode | None"] = field(default_factory=list)  # dug, and not; None for one that holds no schedule


class Child(NamedTuple):
    tree_node: TreeNode | None
    rounded: Estimated | None = None  # it keeps the slopes, the sinking rate and the mine's windows


class NodeSolver:
    """It changes nothing, so several threads may use it."""

    def __init__(self, root: Relaxation, worth: Worth) -> None:
        self.root, self.worth, self.links = root, worth, Links(root.problem)
        self.problem, self.rules, self.tuning = root.problem, root.model.rules, root.model.tuning.tree

    def solve(
        self, parent: TreeNode, node: int, is_dug: bool, cutoff: float, seed: int, stop: Callable[[], bool]
    ) -> Child:
        """A bound of `cutoff` is low enough. The result is of no use if `stop` is true by then."""
        problem, (windows, warm_start) = self.problem, self._unpack(parent)
        windows = _with_node(problem, windows, node) if is_dug else _without(problem, windows, np.array([node]))
        if is_empty(problem, self.rules, windows):
            return Child(None)
        is_wanted = (warm_start.partition.fraction > WHOLE)[warm_start.partition.part[-1]]
        ruled_out = out_of_reach(problem, self.rules, windows, is_wanted)
        relaxation = self.root.within(_without(problem, windows, ruled_out) if len(ruled_out) else windows, warm_start)

        def is_enough() -> bool:
            fall, gap = parent.bound - relaxation.bound, relaxation.bound - cutoff
            allowed = min(max(self.tuning.slack_of_fall * fall, self.tuning.slack_of_gap * gap, self.root.slack), gap)
            can_be_split = bool(are_fractions(relaxation.partition.fraction).any())
            return gap <= 0 or (relaxation.rounds > 1 and relaxation.slack <= allowed and can_be_split)

        while not (relaxation.done or is_enough() or stop()):
            relaxation.advance(stop, is_enough)
        if stop():
            return Child(None)
        is_open = relaxation.bound > cutoff
        tree_node = self.tree_node(relaxation, ruled_out, np.random.default_rng(seed) if is_open else None)
        is_worth_rounding = relaxation.value > cutoff and (is_dug or not tree_node.candidates)
        return Child(tree_node, self._rounded(relaxation) if is_worth_rounding else None)

    def _rounded(self, relaxation: Relaxation) -> Estimated:
        when = Rounding(relaxation, self.worth).plain
        return Estimated(when, relaxation.model.estimate(when, relaxation.plant_price.copy()))

    def tree_node(self, relaxation: Relaxation, ruled_out: Integers, rng: np.random.Generator | None) -> TreeNode:
        """Return the leaf of a solved relaxation. With no `rng`, it will never be split."""
        dual_solution = relaxation.dual_solution
        assert dual_solution is not None
        prices = MinePrices(relaxation.plants.for_checker(dual_solution.plant_price), dual_solution.price)
        leaf = Leaf(prices, self.links.pack(Forest(*dual_solution.trees)))
        found = [] if rng is None else candidates(relaxation, rng)
        if not found:
            return TreeNode(relaxation.bound, ruled_out, leaf, None, [])
        partition = relaxation.partition
        packed = zlib.compress(np.vstack([*relaxation.windows, partition.part], dtype=np.int32).tobytes(), 1)
        packed_start = Packed(
            packed, partition._replace(part=np.zeros(0, np.int32)), relaxation.cuts, dual_solution.plant_price
        )
        return TreeNode(relaxation.bound, ruled_out, leaf, packed_start, found)

    def _unpack(self, tree_node: TreeNode) -> tuple[Windows, WarmStart]:
        packed_start, leaf = tree_node.packed_start, tree_node.proof
        assert packed_start is not None and leaf is not None
        rows = np.frombuffer(zlib.decompress(packed_start.windows_and_parts), np.int32).reshape(-1, self.problem.units)
        partition, trees = packed_start.partition._replace(part=rows[2:]), self.links.unpack(leaf.forest)
        warm_start = WarmStart(partition, packed_start.cuts, leaf.prices.resources, packed_start.plant_price, trees)
        return Windows(*rows[:2].astype(np.int16)), warm_start


def compile_nodes(root: Relaxation) -> None:
    """Compile the kernels on a mine that forces a unit out."""
    links = Links(root.problem)
    forest = links.unpack(links.pack(Forest(*root.closure.trees())))
    root.within(root.windows, WarmStart(root.partition, root.cuts, root.price, root.plant_price, forest))
    out_of_reach(root.problem, root.model.rules, root.windows, np.ones(root.problem.units, bool))


def _with_node(problem: Problem, windows: Windows, node: int) -> Windows:
    period, unit = divmod(node, problem.units)
    last = windows.latest.copy()
    last[unit] = min(last[unit], period)
    return windows._replace(latest=problem.brought_forward(last))


def _without(problem: Problem, windows: Windows, nodes: Integers) -> Windows:
    first = windows.earliest.copy()
    np.maximum.at(first, nodes % problem.units, (nodes // problem.units + 1).astype(np.int16))
    return windows._replace(earliest=problem.put_back(first))
