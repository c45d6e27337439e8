"""The small LP: a fraction for each part, under the capacities and Benders cuts on each plant's value.

Columns: the parts, then the value of each period's plant in each scenario. Rows: resources, parts' arcs, then cuts.
Where blocks are forced out, the first parts may not fit. Last come columns that then buy more of each resource, dearly.
"""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from instances.mines.mine import Mine
from matheuristic.schedule.bounding.partition import ALWAYS, NEVER, Partition
from matheuristic.schedule.plants import Cut, Plants, add_cut_profits
from toolkit.arrays import Floats, Integers
from toolkit.highs import new_highs

Cuts = list[list[list[Cut]]]  # by period and scenario
MOST_PASSES = 12  # of new cuts, for one partition
OVERDRAFT = 1e4  # times a period's money, for a period's share of a resource


class Period(NamedTuple):
    """The blocks that a period may dig. Those of one group are dug in the share fraction[now] - fraction[before]."""

    blocks: Integers
    group: Integers
    now: Integers  # (groups,) parts
    before: Integers

    def by_part(self, by_group: Floats, parts: int) -> Floats:
        out = np.zeros((parts, *by_group.shape[1:]))
        np.add.at(out, self.now, by_group)
        np.subtract.at(out, self.before, by_group)
        return out

    def total(self, amount: Floats, parts: int) -> Floats:
        """(parts,) what each adds to the period's sum of this amount."""
        return self.by_part(np.bincount(self.group, amount[self.blocks], len(self.now)).astype(float), parts)


class Solution(NamedTuple):
    fraction: Floats  # (parts,)
    value: float  # true, and so a lower bound on the relaxation
    price: Floats  # (resources, periods)
    mean_cuts: list[list[Cut]]  # each plant's cuts, averaged by their duals
    cuts: Cuts  # those worth keeping


class Master:
    def __init__(self, mine: Mine, plants: Plants, partition: Partition, money: float) -> None:
        self.mine, self.plants, self.parts, self.money = mine, plants, partition.parts, money
        self.periods = [self._period(partition, t) for t in range(mine.periods)]
        self.weight = mine.discount / len(mine.scenarios)
        self.cost = mine.discount @ [period.total(mine.cost, self.parts) for period in self.periods]
        self.rows: list[tuple[int, int, Cut]] = []
        self.highs = highs = new_highs({"presolve": "off", "small_matrix_value": 1e-12})
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        gain = np.append(-self.cost / money, self.weight.repeat(len(mine.scenarios)))
        lower, upper = np.zeros(len(gain)), np.ones(len(gain))
        lower[self.parts :], upper[self.parts :], lower[ALWAYS], upper[NEVER] = -np.inf, np.inf, 1.0, 0.0
        highs.addCols(len(gain), gain, lower, upper, 0, [], [], [])
        self.hopes = slice(self.parts, len(gain))
        self.sizes = np.array([[one.amount.sum() / mine.periods or 1.0] for one in mine.resources])
        for resource, size in zip(mine.resources, self.sizes, strict=True):
            taken = np.array([period.total(resource.amount, self.parts) for period in self.periods])
            self._add_rows(taken / size, resource.most / size)
        if (mine.latest < mine.periods).any():
            self._add_overdrafts(len(self.sizes) * mine.periods)
        led, leader = partition.arcs(mine.lags)
        index, count = np.column_stack([led, leader]).ravel().astype(np.int32), len(led)
        starts, signs = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        highs.addRows(count, np.full(count, -np.inf), np.zeros(count), 2 * count, starts, index, signs)

    def _add_overdrafts(self, rows: int) -> None:
        index = np.arange(rows, dtype=np.int32)
        bounds = np.zeros(rows), np.full(rows, np.inf)
        self.highs.addCols(rows, np.full(rows, -OVERDRAFT), *bounds, rows, index, index, np.full(rows, -1.0))

    def _period(self, partition: Partition, t: int) -> Period:
        now = partition.part[t]
        before = partition.part[t - 1] if t else np.full_like(now, NEVER)
        blocks = np.flatnonzero((now != before)[self.mine.unit])
        pair = now[self.mine.unit[blocks]] * np.int64(self.parts) + before[self.mine.unit[blocks]]
        present = np.bincount(pair, minlength=1) > 0
        return Period(blocks, (present.cumsum() - 1)[pair], *np.divmod(np.flatnonzero(present), self.parts))

    def _add_rows(self, matrix: Floats, upper: Floats) -> None:
        row, column = np.nonzero(matrix)
        starts, lower = np.searchsorted(row, np.arange(len(upper))).astype(np.int32), np.full(len(upper), -np.inf)
        self.highs.addRows(len(upper), lower, upper, len(row), starts, column.astype(np.int32), matrix[row, column])

    def _add_cuts(self, t: int, cuts: list[tuple[int, Cut]]) -> None:
        period, scenario = self.periods[t], np.array([s for s, _ in cuts])
        cutoff, slope = np.array([cut.cutoff for _, cut in cuts]), np.array([cut.slope for _, cut in cuts])
        profits = np.zeros((len(period.now), len(cuts)))
        add_cut_profits(self.plants.deposit, period.blocks, period.group, scenario, cutoff, slope, profits)
        matrix = np.zeros((len(cuts), self.highs.getNumCol()))
        matrix[:, : self.parts] = -period.by_part(profits, self.parts).T / self.money
        matrix[np.arange(len(cuts)), self.parts + t * len(self.mine.scenarios) + scenario] = 1.0
        self._add_rows(matrix, np.array([cut.rent for _, cut in cuts]) / self.money)
        self.rows += [(t, s, cut) for s, cut in cuts]

    def solve(self, cuts: Cuts, close: Callable[[float, float], bool]) -> Solution | None:
        """Add cuts until the true value and the LP's are `close`. None if HiGHS fails."""
        fresh = [[(s, cut) for s, own in enumerate(row) for cut in own] for row in cuts]
        for _ in range(MOST_PASSES):
            for t, new in enumerate(fresh):
                if new:
                    self._add_cuts(t, new)
            if not self._run():
                return None
            solution = self.highs.getSolution()
            columns, duals = np.array(solution.col_value), np.maximum(solution.row_dual, 0.0)
            fraction = columns[: self.parts].clip(0, 1)
            hoped = columns[self.hopes].reshape(len(cuts), -1) * self.money
            value = -float(self.cost @ fraction + OVERDRAFT * self.money * columns[self.hopes.stop :].sum())
            fresh = []
            for t, period in enumerate(self.periods):
                share = (fraction[period.now] - fraction[period.before])[period.group]
                blocks, share = period.blocks[share > 1e-9], share[share > 1e-9]
                found = [self.plants.solve(t, s, blocks, share) for s in range(len(cuts[t]))]
                value += self.weight[t] * sum(true for true, _ in found)
                fresh.append(
                    [(s, cut) for s, (true, cut) in enumerate(found) if hoped[t, s] - true > 1e-9 * self.money]
                )
            if not any(fresh) or close(value, self.highs.getObjectiveValue() * self.money):
                break
        binds = np.isfinite([one.most for one in self.mine.resources])
        charge = np.where(binds, duals[: binds.size].reshape(binds.shape), 0.0) * self.money / self.sizes
        return Solution(fraction, value, charge, *self._weigh(duals[-len(self.rows) :], fresh))

    def _run(self) -> bool:
        for _ in range(2):
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self.highs.clearSolver()
            self.highs.setOptionValue("presolve", "on")
        return False

    def _weigh(self, duals: Floats, fresh: list[list[tuple[int, Cut]]]) -> tuple[list[list[Cut]], Cuts]:
        used: list[list[list[tuple[float, Cut]]]] = [[[] for _ in self.mine.scenarios] for _ in self.periods]
        for dual, (t, s, cut) in zip(duals.tolist(), self.rows, strict=True):
            if dual > 0:
                used[t][s].append((dual, cut))
        means = [[self._mean(t, s, own) for s, own in enumerate(row)] for t, row in enumerate(used)]
        kept = [[[cut for _, cut in own] for own in row] for row in used]
        for t, row in enumerate(kept):
            for s, own in enumerate(row):
                own += [means[t][s]] * (len(own) != 1) + [cut for other, cut in fresh[t] if other == s]
        return means, kept

    def _mean(self, t: int, s: int, used: list[tuple[float, Cut]]) -> Cut:
        if len(used) < 2:
            return used[0][1] if used else self.plants.cut(t, s)
        total = sum(dual for dual, _ in used)
        cutoff = np.sum([dual / total * cut.prices.cutoff for dual, cut in used], axis=0)
        return self.plants.cut(t, s, cutoff, np.sum([dual / total * cut.prices.limit for dual, cut in used], axis=0))
