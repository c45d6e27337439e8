"""The tree, grown best first. Its bound is that of its highest leaf."""

import heapq
from collections.abc import Callable
from itertools import count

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
    def __init__(self, sides: NodeSolver, seed: int) -> None:
        self.sides, self.rng = sides, np.random.default_rng(seed)
        self.root = sides.fork(sides.root, np.zeros(0, np.int64), self.rng)
        self.pseudocosts = Pseudocosts(sides.mine.periods)
        self.leaves: list[tuple[float, int, TreeNode]] = []  # a heap
        self.ages, self.bytes, self.branches = count(), 0, 0
        self._add(self.root)

    @property
    def bound(self) -> float:
        return self.leaves[0][2].bound if self.leaves else -np.inf

    @property
    def can_grow(self) -> bool:
        """Not once the highest leaf's relaxation digs only whole blocks, or the proof is as large as it may be."""
        return bool(self.leaves) and bool(self.leaves[0][2].options) and self.bytes < MOST_BYTES

    def grow(self, pool: Pool, most: int, floor: float, stop: Callable[[], bool]) -> list[Estimated]:
        """Split up to so many of the highest leaves that are above the `floor`. Returns schedules rounded from them.

        If it is stopped or interrupted, the tree stays as it was.
        """
        near_the_top = heapq.nsmallest(most, self.leaves[: 2**most])
        highest = [fork for _, _, fork in near_the_top if fork.shelved and fork.bound > floor]
        chosen = [(fork, self.pseudocosts.best(fork.options)) for fork in highest]
        futures = [
            [
                pool.executor.submit(self.sides.solve, fork, option.node, is_dug, floor, self._seed(), stop)
                for is_dug in (True, False)
            ]
            for fork, option in chosen
        ]
        solved = [[future.result() for future in pair] for pair in futures]
        if stop():
            return []
        with uninterrupted():
            for (fork, option), pair in zip(chosen, solved, strict=True):
                self._split(fork, option, pair, floor)
            while self.leaves and self.leaves[0][2].sides:
                heapq.heappop(self.leaves)
        return [side.rounded for pair in solved for side in pair if side.rounded is not None]

    def tree(self) -> Tree | None:
        if not self.root.sides or not self.leaves:
            return None
        steps: list[int] = []
        leaves: list[Leaf] = []
        waiting: list[TreeNode | None] = [self.root]
        while waiting:
            if (fork := waiting.pop()) is None:
                steps.append(EMPTY)
                continue
            steps += [step for node in fork.ruled_out.tolist() for step in (node, EMPTY)]
            steps.append(fork.node if fork.sides else PRICED)
            leaves += [] if fork.leaf is None else [fork.leaf]
            waiting += fork.sides[::-1]
        return Tree(np.array(steps), tuple(leaves))

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _add(self, fork: TreeNode) -> None:
        heapq.heappush(self.leaves, (-fork.bound, next(self.ages), fork))
        self.bytes += _size(fork) + STEP_BYTES * len(fork.ruled_out)

    def _split(self, fork: TreeNode, option: Candidate, pair: list[Child], floor: float) -> None:
        bounds = np.array([-np.inf if side.fork is None else side.fork.bound for side in pair])
        self.pseudocosts.learn(option, fork.bound - bounds.clip(max(floor, min(fork.bound, 0.0)), fork.bound))
        self.bytes -= _size(fork)
        fork.node, fork.sides, fork.leaf, fork.shelved = option.node, [side.fork for side in pair], None, None
        for side in filter(None, fork.sides):
            self._add(side)
        self.branches += 1


def _size(fork: TreeNode) -> int:
    if fork.leaf is None:
        return 0
    plants, resources = fork.leaf.prices
    return len(fork.leaf.forest) + resources.nbytes + sum(own.nbytes for own in plants)
