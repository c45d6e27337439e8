"""A variable neighbourhood descent with any plant method inside, through the public API alone.

It follows the design that the paper was written for, but it is not the authors' program. Run it with
`python -m millfeed.examples.descent`.
"""

from collections.abc import Iterator
from graphlib import TopologicalSorter

import numpy as np

import millfeed
from toolkit import clock

CONES = 2000  # under the richest blocks, from which the first schedule is built
FRUITLESS = 50  # rounds of all three neighbourhoods before it gives up; each round pairs the swaps anew

Move = tuple[list[int], list[int]]  # blocks, and their new periods


def neighbours(blocks: int, tails: np.ndarray, heads: np.ndarray) -> list[list[int]]:
    order = np.argsort(tails, kind="stable")
    return [part.tolist() for part in np.split(heads[order], np.searchsorted(tails[order], np.arange(1, blocks)))]


def by_cones(mine: millfeed.Mine) -> np.ndarray:
    """Dig the cone that pays most a tonne, again and again, and end where the NPV is highest."""
    above = neighbours(mine.blocks, *mine.precedence)
    order = np.array(list(TopologicalSorter(dict(enumerate(above))).static_order()))
    worth = np.mean([one.value.max(axis=1).clip(0) for one in mine.scenarios], axis=0)[: mine.blocks] - mine.cost
    tips = np.argsort(-worth)[: min(CONES, np.count_nonzero(worth > 0))]
    inside = np.zeros((mine.blocks, len(tips)), bool)
    inside[tips, np.arange(len(tips))] = True
    for block in order[::-1]:
        inside[above[block]] |= inside[block]
    amounts, left, dug = np.stack([worth, mine.mass]), np.ones(mine.blocks, bool), []
    totals = np.einsum("ab,bc->ac", amounts, inside)
    while left[tips].any() and mine.mass[~left].sum() < mine.capacity.sum():
        best = np.where(left[tips], totals[0] / np.maximum(totals[1], 1e-9), -np.inf).argmax()
        cone = order[(inside[:, best] & left)[order]]
        totals -= amounts[:, cone] @ inside[cone]
        left[cone] = False
        dug += cone.tolist()
    period, now, used, npv = np.full(mine.blocks, -1), 0, 0.0, [0.0]
    for block in dug:
        while now < mine.periods and used + mine.mass[block] > mine.capacity[now]:
            now, used = now + 1, 0.0
        if now == mine.periods:
            break
        period[block], used = now, used + mine.mass[block]
        npv.append(npv[-1] + worth[block] / (1 + mine.discount_rate) ** now)
    period[dug[int(np.argmax(npv)) :]] = -1
    return period


class Descent:
    """When each block is dug. The period after the last stands for never."""

    def __init__(self, mine: millfeed.Mine, start: np.ndarray, method: str) -> None:
        plants = [mine.plant(scenario, 0) for scenario in range(len(mine.scenarios))]
        self.stage = millfeed.SecondStage(
            plants, start, mine.discount_rate, method=method, periods=mine.periods, history=1
        )
        self.mine, self.never, self.period = mine, mine.periods, np.where(start < 0, mine.periods, start)
        block, above = mine.precedence
        self.linked = {-1: neighbours(mine.blocks, block, above), 1: neighbours(mine.blocks, above, block)}
        self.dug, self.cost = (np.bincount(self.period, each, self.never + 1) for each in (mine.mass, mine.cost))
        self.value = self._value(self.cost)

    def _value(self, cost: np.ndarray) -> float:
        return float(self.stage.npv.mean() - self.stage.discount @ cost[:-1])

    def carried(self, block: int, step: int, most: int) -> list[int]:
        """The block, with those of its period that must go with it a period earlier or later. Empty if too many."""
        period, found = self.period[block], [block]
        for one in found:
            found += [other for other in self.linked[step][one] if self.period[other] == period and other not in found]
            if len(found) > most:
                return []
        return found if 0 <= period + step <= self.never else []

    def shifts(self, step: int, order: list[int], most: int = 20) -> Iterator[Move]:
        for block in order:
            if blocks := self.carried(block, step, most):
                yield blocks, [int(self.period[block]) + step] * len(blocks)

    def swaps(self, order: list[int]) -> Iterator[Move]:
        """Each block that can wait a period, with one from that period that can come forward in its place."""
        eager: dict[int, list[int]] = {}
        for (block,), (period,) in self.shifts(-1, order, 1):
            eager.setdefault(period, []).append(block)
        for (block,), (period,) in self.shifts(1, order, 1):
            if eager.get(period - 1):
                other = eager[period - 1].pop()
                if self.period[other] == period and block not in self.linked[-1][other] and self.carried(other, -1, 1):
                    yield [block, other], [period, period - 1]

    def improved_by(self, blocks: list[int], periods: list[int]) -> bool:
        """Make the move if it fits the mining capacity and pays."""
        dug, cost = self.dug.copy(), self.cost.copy()
        for block, period in zip(blocks, periods, strict=True):
            for total, amount in ((dug, self.mine.mass[block]), (cost, self.mine.cost[block])):
                total[self.period[block]] -= amount
                total[period] += amount
        if (dug[:-1] > self.mine.capacity).any():
            return False
        self.stage.move(blocks, [-1 if period == self.never else period for period in periods])
        if (value := self._value(cost)) <= self.value + 1e-9 * abs(self.value):
            self.stage.undo()
            return False
        self.period[blocks], self.dug, self.cost, self.value = periods, dug, cost, value
        return True

    def run(self, deadline: float, seed: int) -> int:
        """Returns the moves tried. A neighbourhood that pays sends the search back to the first."""
        rng, level, tried = np.random.default_rng(seed), 0, 0
        while level < 3 * FRUITLESS and clock.now() < deadline:
            order, improved = rng.permutation(self.mine.blocks).tolist(), False
            for move in (self.swaps(order), self.shifts(-1, order), self.shifts(1, order))[level % 3]:
                improved |= self.improved_by(*move)
                tried += 1
                if clock.now() >= deadline:
                    break
            level = 0 if improved else level + 1
        return tried


def descent(mine: millfeed.Mine, time_limit: float = 5.0, seed: int = 0, inside: str = "certified") -> np.ndarray:
    """Each block's period. This is all that `schedule` and `bench` ask of a method."""
    deadline = clock.now() + time_limit
    if mine.units < mine.blocks or len(set(mine.plant_hours)) > 1:
        raise millfeed.MethodUnavailable("the descent needs blocks that are dug singly, and equal hours in each period")
    search = Descent(mine, by_cones(mine), inside)
    search.run(deadline, seed)
    return search.stage.period


if __name__ == "__main__":
    example = millfeed.generate_porphyry(blocks=3000)
    for method in (by_cones, descent, "certified"):
        print(millfeed.schedule(example, time_limit=5, method=method).summary())
