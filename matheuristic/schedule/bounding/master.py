"""The small LP: a fraction for each part, under the capacities and Benders cuts on each plant's value.

Columns: the parts, then the value of each plant. Rows: resources, parts' arcs, then cuts.
Where blocks are forced out, the first parts may not fit. Last come columns that then buy more of each resource, dearly.
"""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from instances.mines.mine import Mine
from matheuristic.schedule.bounding.partition import ALWAYS, NEVER, Partition
from matheuristic.schedule.feeding.deposit import add_cut_earnings
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import BOUND
from matheuristic.schedule.rules import cost_parts
from toolkit.arrays import Flags, Floats, Integers
from toolkit.highs import new_highs

PIVOTS_A_CALL, MOST_CALLS = 2000, 500  # between looks at the clock; and for one solve
OVERDRAFT = 1e4  # times a period's money, for a period's share of a resource


class Cuts(NamedTuple):
    plant: Integers
    price: Floats  # (cuts, span, rows)

    def where(self, chosen: Flags | Integers) -> "Cuts":
        return Cuts(self.plant[chosen], self.price[chosen])


def one_each(price: Floats) -> Cuts:
    return Cuts(np.arange(len(price)), price.copy())


def joined(*several: Cuts) -> Cuts:
    return Cuts(*map(np.concatenate, zip(*several, strict=True)))


class Solution(NamedTuple):
    fraction: Floats  # (parts,)
    value: float  # at least, and so a lower bound on the relaxation
    price: Floats  # (resources, periods)
    plant_price: Floats  # each plant's cuts, averaged by their duals
    cuts: Cuts  # those worth keeping


class Master:
    """An item is a block that some period may dig: in the share of its first end, a part, less that of its second."""

    def __init__(self, model: Model, partition: Partition, most: Floats, money: float, may_overdraw: bool) -> None:
        mine, plants = model.mine, model.plants
        self.plants, self.parts, self.most, self.money = plants, partition.parts, most, money
        period, block, ends = _items(mine, partition)
        is_ore = plants.is_ore[block]
        self.supply, self.ends = plants.supply(block[is_ore], period[is_ore]), ends[is_ore]

        def total(amount: Floats) -> Floats:
            """Return what each part adds to each period's sum of this amount."""
            now, before = (
                np.bincount(period * self.parts + end, amount[block], mine.periods * self.parts) for end in ends.T
            )
            return (now - before).astype(float).reshape(mine.periods, self.parts)

        self.cost = np.sum([weight @ total(cost) for cost, weight in cost_parts(mine)], axis=0)
        self.cuts = Cuts(np.zeros(0, np.int64), plants.no_price()[:0])
        self.highs = highs = new_highs({"small_matrix_value": 1e-12})
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        gain = np.append(-self.cost / money, plants.weight)
        lower, upper = np.zeros(len(gain)), np.ones(len(gain))
        lower[self.parts :], upper[self.parts :], lower[ALWAYS], upper[NEVER] = -np.inf, np.inf, 1.0, 0.0
        highs.addCols(len(gain), gain, lower, upper, 0, [], [], [])
        self.plant_columns = slice(self.parts, len(gain))
        self.sizes = np.array([[one.amount.sum() / mine.periods or 1.0] for one in mine.resources])
        for resource, own_most, size in zip(mine.resources, most, self.sizes, strict=True):
            self._add_rows(total(resource.amount) / size, own_most / size)
        if may_overdraw:
            self._add_overdrafts(len(self.sizes) * mine.periods)
        led, leader = partition.arcs(mine.lags)
        index, count = np.column_stack([led, leader]).ravel().astype(np.int32), len(led)
        starts, signs = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        highs.addRows(count, np.full(count, -np.inf), np.zeros(count), 2 * count, starts, index, signs)

    def _add_overdrafts(self, rows: int) -> None:
        index = np.arange(rows, dtype=np.int32)
        bounds = np.zeros(rows), np.full(rows, np.inf)
        self.highs.addCols(rows, np.full(rows, -OVERDRAFT), *bounds, rows, index, index, np.full(rows, -1.0))

    def _add_rows(self, matrix: Floats, upper: Floats) -> None:
        row, column = np.nonzero(matrix)
        starts, lower = np.searchsorted(row, np.arange(len(upper))).astype(np.int32), np.full(len(upper), -np.inf)
        self.highs.addRows(len(upper), lower, upper, len(row), starts, column.astype(np.int32), matrix[row, column])

    def _add_cuts(self, cuts: Cuts) -> None:
        plants, cuts = self.plants, cuts.where(np.argsort(cuts.plant, kind="stable"))
        earned = np.zeros((self.plant_columns.stop, len(cuts.plant)))
        tariff = plants.tariff(cuts.price, cuts.plant)
        add_cut_earnings(plants.deposit, plants.calendar, tariff, cuts.plant, self.supply, self.ends, earned)
        matrix = -earned.T / self.money
        matrix[np.arange(len(matrix)), self.parts + cuts.plant] = 1.0
        self._add_rows(matrix, plants.rent(cuts.price, cuts.plant) / self.money)
        self.cuts = joined(self.cuts, cuts)

    def solve(
        self, fresh: Cuts, start: Floats, slack: Callable[[float], float], stop: Callable[[], bool]
    ) -> Solution | None:
        """Add cuts until the true value is within the `slack` of the LP's. Return None if HiGHS fails or is stopped.

        Each plant's prices are sought from this `start`.
        """
        plants, plant_price = self.plants, start.copy()
        for _ in range(BOUND.most_passes):
            self._add_cuts(fresh)
            if not self._run(stop):
                return None
            solution, objective = self.highs.getSolution(), self.highs.getObjectiveValue() * self.money
            columns, duals = np.array(solution.col_value), np.maximum(solution.row_dual, 0.0)
            fraction = columns[: self.parts].clip(0, 1)
            share = fraction[self.ends[:, 0]] - fraction[self.ends[:, 1]]
            supply = self.supply._replace(share=np.where(share > 1e-9, share, 0.0))
            processed = plants.weight @ np.abs(columns[self.plant_columns]) * self.money
            goal = min(slack(objective) / 2 / (processed or 1.0), BOUND.roughest_goal)
            true, error = plants.values_and_errors(supply, plant_price, goal, None, stop)
            overdrawn = OVERDRAFT * self.money * columns[self.plant_columns.stop :].sum()
            value = float(
                plants.weight @ np.minimum(true, columns[self.plant_columns] * self.money)
                - self.cost @ fraction
                - overdrawn
            )
            fresh = one_each(plant_price).where(columns[self.plant_columns] - true / self.money > 1e-9)
            if not len(fresh.plant) or objective - value <= slack(objective):
                break
        binds = np.isfinite(self.most)
        charge = np.where(binds, duals[: binds.size].reshape(binds.shape), 0.0) * self.money / self.sizes
        least_value = value - max(2 * goal * processed, plants.weight @ error)  # the plants are valued from above
        return Solution(fraction, least_value, charge, *self._average_cuts(duals[-len(self.cuts.plant) :], fresh))

    def _run(self, stop: Callable[[], bool]) -> bool:
        """If the simplex method fails, it starts again with presolve. That cannot resume, so its limit doubles."""
        for presolve, growth in (("off", 1), ("on", 2)):
            self.highs.setOptionValue("presolve", presolve)
            for call in range(MOST_CALLS):
                self.highs.setOptionValue("simplex_iteration_limit", min(PIVOTS_A_CALL * growth**call, 2**30))
                self.highs.run()
                if self.highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                    break
                if stop():
                    return False
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self.highs.clearSolver()
        return False

    def _average_cuts(self, duals: Floats, fresh: Cuts) -> tuple[Floats, Cuts]:
        """Return each plant's mean prices; and the cuts that are used, their means, and the fresh ones."""
        used, duals, mean = self.cuts.where(duals > 0), duals[duals > 0], self.plants.no_price()
        share = duals / np.bincount(used.plant, duals)[used.plant]
        np.add.at(mean, used.plant, share[:, None, None] * used.price)
        is_new = np.bincount(used.plant, minlength=len(mean)) != 1
        return mean, joined(used, one_each(mean).where(is_new), fresh)


def _items(mine: Mine, partition: Partition) -> tuple[Integers, Integers, Integers]:
    """Return the items' periods, in order; their blocks; and (items, 2) their ends."""
    period, block, ends = [], [], []
    for t, now in enumerate(partition.part):
        before = partition.part[t - 1] if t else np.full_like(now, NEVER)
        block.append(np.flatnonzero((now != before)[mine.unit]))
        period.append(np.full(len(block[-1]), t))
        ends.append(np.column_stack([now[mine.unit[block[-1]]], before[mine.unit[block[-1]]]]))
    return np.concatenate(period), np.concatenate(block), np.concatenate(ends)
