"""The tree, grown best first. Its bound is that of its highest leaf."""

import heapq
from collections.abc import Callable
from functools import partial
from itertools import count
from operator import call

import numpy as np

from instances.mines.schedule import EMPTY, PRICED, Leaf, Tree
from matheuristic.schedule.branching.choice import Candidate, Pseudocosts
from matheuristic.schedule.branching.nodes import Child, NodeSolver, TreeNode
from matheuristic.schedule.search.chain import Estimated
from toolkit.executors import Pool
from toolkit.signals import uninterrupted

MOST_BYTES = 32 << 20  # of the leaves' proofs; the tree then grows no more
STEP_BYTES = 8  # for a node that is ruled out


class Branching:
    def __init__(self, solver: NodeSolver, seed: int) -> None:
        self.solver, self.rng = solver, np.random.default_rng(seed)
        self.root = solver.tree_node(solver.root, np.zeros(0, np.int64), self.rng)
        self.pseudocosts = Pseudocosts(solver.problem.periods, solver.tuning.lateness)
        self.leaves: list[tuple[float, int, TreeNode]] = []  # a heap
        self.ages, self.bytes, self.branches = count(), 0, 0
        self._add(self.root)

    @property
    def bound(self) -> float:
        return self.leaves[0][2].bound if self.leaves else -np.inf

    @property
    def can_grow(self) -> bool:
        """It cannot once the highest leaf digs only whole blocks, or the proof is as large as it may be."""
        return bool(self.leaves) and bool(self.leaves[0][2].candidates) and self.bytes < MOST_BYTES

    def grow(
        self, pool: Pool, chains: int, most_branches: float, cutoff: float, stop: Callable[[], bool]
    ) -> list[Estimated]:
        """Split a few of the highest leaves that are above the `cutoff`. Return schedules rounded from them.

        If it is stopped or interrupted, the tree stays as it was.
        """
        problem = self.solver.problem
        nodes = problem.units * problem.periods * len(problem.scenarios)
        is_large = nodes >= self.solver.tuning.threaded_nodes or self.solver.root.plants.has_classes
        # With more children than threads, few wait for the slowest; but a young tree must choose with care.
        most = int(min(2 * chains if is_large else 1, 1 + self.branches // 4, most_branches))
        near_the_top = heapq.nsmallest(most, self.leaves[: 2**most])
        highest = [leaf for _, _, leaf in near_the_top if leaf.packed_start and leaf.bound > cutoff]
        chosen = [(leaf, self.pseudocosts.best(leaf.candidates)) for leaf in highest]
        calls = [
            partial(self.solver.solve, leaf, candidate.node, is_dug, cutoff, self._seed(), stop)
            for leaf, candidate in chosen
            for is_dug in (True, False)
        ]
        children = list((pool.executor.map if is_large else map)(call, calls))
        solved = [children[place : place + 2] for place in range(0, len(children), 2)]
        if stop():
            return []
        with uninterrupted():
            for (leaf, candidate), pair in zip(chosen, solved, strict=True):
                self._split(leaf, candidate, pair, cutoff)
            while self.leaves and self.leaves[0][2].children:
                heapq.heappop(self.leaves)
        return [child.rounded for pair in solved for child in pair if child.rounded is not None]

    def tree(self) -> Tree | None:
        if not self.root.children or not self.leaves:
            return None
        steps: list[int] = []
        leaves: list[Leaf] = []
        waiting: list[TreeNode | None] = [self.root]
        while waiting:
            if (tree_node := waiting.pop()) is None:
                steps.append(EMPTY)
                continue
            steps += [step for node in tree_node.ruled_out.tolist() for step in (node, EMPTY)]
            steps.append(tree_node.node if tree_node.children else PRICED)
            leaves += [] if tree_node.proof is None else [tree_node.proof]
            waiting += tree_node.children[::-1]
        return Tree(np.array(steps), tuple(leaves))

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _add(self, leaf: TreeNode) -> None:
        heapq.heappush(self.leaves, (-leaf.bound, next(self.ages), leaf))
        self.bytes += _size(leaf) + STEP_BYTES * len(leaf.ruled_out)

    def _split(self, leaf: TreeNode, candidate: Candidate, pair: list[Child], cutoff: float) -> None:
        bounds = np.array([-np.inf if child.tree_node is None else child.tree_node.bound for child in pair])
        self.pseudocosts.learn(candidate, leaf.bound - bounds.clip(max(cutoff, min(leaf.bound, 0.0)), leaf.bound))
        self.bytes -= _size(leaf)
        leaf.node, leaf.children, leaf.proof, leaf.packed_start = (
            candidate.node,
            [child.tree_node for child in pair],
            None,
            None,
        )
        for child in filter(None, leaf.children):
            self._add(child)
        self.branches += 1


def _size(leaf: TreeNode) -> int:
    if leaf.proof is None:
        return 0
    plants, resources = leaf.proof.prices
    return len(leaf.proof.forest) + resources.nbytes + sum(own.nbytes for own in plants)
