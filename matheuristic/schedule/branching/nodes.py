"""One side of a branch: its windows, its bound with the proof of that, and how it may be split in turn."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from instances.mines.forests import Forest, Links
from instances.mines.schedule import Leaf, MinePrices
from instances.mines.windows import Windows
from matheuristic.schedule.bounding.master import Cuts
from matheuristic.schedule.bounding.partition import Partition
from matheuristic.schedule.bounding.relaxation import Relaxation, WarmStart
from matheuristic.schedule.branching.choice import Candidate, are_fractions, options
from matheuristic.schedule.branching.fixing import is_empty, out_of_reach
from matheuristic.schedule.rounding.order import Rounding, Worth
from matheuristic.schedule.rounding.pits import WHOLE
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.scoring import estimate
from matheuristic.schedule.search.chain import Estimated
from toolkit.arrays import Floats, Integers

# A side's relaxation is left while its slack is within these shares of how far the bound has fallen, or has yet to.
OF_THE_FALL, OF_THE_GAP = 1.0, 0.03
MOST_OF_THE_GAP = 1.0


class Packed(NamedTuple):
    """What a leaf's own sides will start from. There may be many thousands, so the large arrays are packed."""

    windows_and_parts: bytes
    partition: Partition  # with no `part`
    cuts: Cuts
    plant_price: Floats


@dataclass(eq=False)
class TreeNode:
    bound: float
    ruled_out: Integers  # nodes that its branch put out of reach
    leaf: Leaf | None  # until it is split, as is the next
    shelved: Packed | None
    options: list[Candidate]
    node: int = -1  # that it is split on
    sides: list["TreeNode | None"] = field(default_factory=list)  # dug, and not; None for one that holds no schedule


class Child(NamedTuple):
    fork: TreeNode | None
    rounded: Estimated | None = None  # it keeps the slopes, the sinking rate and the mine's windows


class NodeSolver:
    """It changes nothing, so several threads may use it."""

    def __init__(self, root: Relaxation, rules: Rules, worth: Worth) -> None:
        self.root, self.rules, self.worth, self.mine, self.links = root, rules, worth, root.mine, Links(root.mine)

    def solve(
        self, parent: TreeNode, node: int, is_dug: bool, floor: float, seed: int, stop: Callable[[], bool]
    ) -> Child:
        """A bound of `floor` is low enough. The result is of no use if `stop` is true by then."""
        mine, (windows, warm_start) = self.mine, self._unshelve(parent)
        windows = windows.with_node(mine, node) if is_dug else windows.without(mine, np.array([node]))
        if is_empty(mine, self.rules, windows):
            return Child(None)
        is_wanted = (warm_start.partition.fraction > WHOLE)[warm_start.partition.part[-1]]
        ruled_out = out_of_reach(mine, self.rules, windows, is_wanted)
        relaxation = self.root.within(windows.without(mine, ruled_out) if len(ruled_out) else windows, warm_start)

        def is_enough() -> bool:
            fall, gap = parent.bound - relaxation.bound, relaxation.bound - floor
            allowed = min(max(OF_THE_FALL * fall, OF_THE_GAP * gap), MOST_OF_THE_GAP * gap)
            can_be_split = bool(are_fractions(relaxation.partition.fraction).any())
            return gap <= 0 or (relaxation.rounds > 1 and relaxation.slack <= allowed and can_be_split)

        while not (relaxation.done or is_enough() or stop()):
            relaxation.advance(stop, is_enough)
        if stop():
            return Child(None)
        is_open = relaxation.bound > floor
        fork = self.fork(relaxation, ruled_out, np.random.default_rng(seed) if is_open else None)
        is_worth_rounding = relaxation.value > floor and (is_dug or not fork.options)
        return Child(fork, self._rounded(relaxation) if is_worth_rounding else None)

    def _rounded(self, relaxation: Relaxation) -> Estimated:
        when = Rounding(relaxation, self.rules, self.worth).plain
        return Estimated(when, estimate(relaxation.plants, when, relaxation.plant_price.copy()))

    def fork(self, relaxation: Relaxation, ruled_out: Integers, rng: np.random.Generator | None) -> TreeNode:
        """With no `rng`, one that will never be split."""
        dual_solution = relaxation.dual_solution
        assert dual_solution is not None
        prices = MinePrices(relaxation.plants.for_checker(dual_solution.plant_price), dual_solution.price)
        leaf = Leaf(prices, self.links.pack(Forest(*dual_solution.trees)))
        found = [] if rng is None else options(relaxation, rng)
        if not found:
            return TreeNode(relaxation.bound, ruled_out, leaf, None, [])
        partition = relaxation.partition
        packed = zlib.compress(np.vstack([*relaxation.windows, partition.part], dtype=np.int32).tobytes(), 1)
        shelved = Packed(
            packed, partition._replace(part=np.zeros(0, np.int32)), relaxation.cuts, dual_solution.plant_price
        )
        return TreeNode(relaxation.bound, ruled_out, leaf, shelved, found)

    def _unshelve(self, fork: TreeNode) -> tuple[Windows, WarmStart]:
        shelved, leaf = fork.shelved, fork.leaf
        assert shelved is not None and leaf is not None
        rows = np.frombuffer(zlib.decompress(shelved.windows_and_parts), np.int32).reshape(-1, self.mine.units)
        partition, trees = shelved.partition._replace(part=rows[2:]), self.links.unpack(leaf.forest)
        warm_start = WarmStart(partition, shelved.cuts, leaf.prices.resources, shelved.plant_price, trees)
        return Windows(*rows[:2].astype(np.int16)), warm_start


def compile_sides(root: Relaxation, rules: Rules) -> None:
    """On a mine that forces a unit out."""
    links = Links(root.mine)
    forest = links.unpack(links.pack(Forest(*root.closure.trees())))
    root.within(root.windows, WarmStart(root.partition, root.cuts, root.price, root.plant_price, forest))
    out_of_reach(root.mine, rules, root.windows, np.ones(root.mine.units, bool))
