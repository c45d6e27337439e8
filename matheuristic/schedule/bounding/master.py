"""The small LP: a fraction for each part, under the capacities and Benders cuts on each plant's value.

Columns: the parts, the value of each plant, and the share of each life but the longest, which has the rest.
Rows: the upper ends of the mine's rows, any lower ends, the lives' shares, the parts' arcs, then cuts.
Where the mine may not idle, the first parts may not fit. Last come columns that then move each end, dearly.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np

from instances.mines.lives import Lives
from instances.mines.problem import Problem
from matheuristic.schedule.bounding.partition import ALWAYS, NEVER, Partition
from matheuristic.schedule.feeding.deposit import add_cut_earnings, add_stocked_cut_earnings
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.model import Model
from toolkit.arrays import Flags, Floats, Integers
from toolkit.highs import new_highs

PIVOTS_A_CALL, MOST_CALLS = 2000, 500  # between looks at the clock; and for one solve
MOST_PASSES = 12  # of new cuts, for one partition
MOST_PASSES_BY_CLASS = 4  # in a large mine with stock, where a pass costs far more than a closure
IDLE_CUTS = 6  # for each of its plants: so many of the latest are kept, though the LP did not use them
ROUGHEST_GOAL = 0.005  # the relative error in a plant's value that is allowed while the slack is large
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
    price: Floats  # (rows, periods)
    plant_price: Floats  # each plant's cuts, averaged by their duals
    cuts: Cuts  # those worth keeping
    life_share: Floats  # (lives,)


class Master:
    """An item is a block that some period may dig: in the share of its first end, a part, less that of its second."""

    def __init__(self, model: Model, partition: Partition, lives: Lives, money: float, may_overdraw: bool) -> None:
        problem, plants = model.problem, model.plants
        self.plants, self.parts, self.lives, self.money = plants, partition.parts, lives, money
        period, block, ends = _items(problem, partition)
        is_ore = plants.is_ore[block]
        self.supply = plants.supply(block[is_ore], period[is_ore])
        self.ends = np.vstack([np.full((len(problem.opening), 2), (ALWAYS, NEVER), ends.dtype), ends[is_ore]])

        def total(amount: Floats) -> Floats:
            """Return what each part adds to each period's sum of this amount."""
            now, before = (
                np.bincount(period * self.parts + end, amount[block], problem.periods * self.parts) for end in ends.T
            )
            return (now - before).astype(float).reshape(problem.periods, self.parts)

        self.cost = np.sum([(problem.discount * factor) @ total(cost) for cost, factor in problem.costs], axis=0)
        self.cuts = Cuts(np.zeros(0, np.int64), plants.no_price()[:0])
        self.highs = highs = new_highs({"small_matrix_value": 1e-12})
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        gain = np.append(-self.cost / money, plants.weight)
        lower, upper = np.zeros(len(gain)), np.ones(len(gain))
        lower[self.parts :], upper[self.parts :], lower[ALWAYS], upper[NEVER] = -np.inf, np.inf, 1.0, 0.0
        highs.addCols(len(gain), gain, lower, upper, 0, [], [], [])
        self.plant_columns = slice(self.parts, len(gain))
        shorter = len(lives.length) - 1
        self.life_columns = slice(len(gain), len(gain) + shorter)
        highs.addCols(shorter, -lives.cost[:-1] / money, np.zeros(shorter), np.ones(shorter), 0, [], [], [])
        levels = [total(one.amount) for one in problem.resources]
        sizes = [one.amount.sum() / problem.periods or 1.0 for one in problem.resources]
        if problem.max_step is not None:
            levels, sizes = [*levels, problem.years.rise(levels[0])], [*sizes, sizes[0]]
        self.sizes, self.has_lower = np.array(sizes)[:, None], (lives.lower != 0).any(axis=0)
        self._add_ends(np.array(levels) / self.sizes[:, :, None])
        if may_overdraw:
            self._add_overdrafts(highs.getNumRow())
        if shorter:
            self._add_rows(self._with_lives(np.zeros((1, self.parts)), np.ones((1, shorter))), np.ones(1))
        led, leader = partition.arcs(problem.lags, problem.years.lag)
        index, count = np.column_stack([led, leader]).ravel().astype(np.int32), len(led)
        starts, signs = np.arange(0, 2 * count, 2, dtype=np.int32), np.tile([1.0, -1.0], count)
        highs.addRows(count, np.full(count, -np.inf), np.zeros(count), 2 * count, starts, index, signs)

    @cached_property
    def by_block(self) -> Integers:
        return np.argsort(self.supply.block, kind="stable")[::-1].copy()

    def _add_ends(self, levels: Floats) -> None:
        """Hold the (rows, periods, parts) levels between the ends that the lives' shares give them."""
        upper, lower = self.lives.upper / self.sizes, self.lives.lower / self.sizes
        matrix = np.vstack([levels.reshape(-1, self.parts), -levels[self.has_lower]])
        ends = np.hstack([upper.reshape(len(upper), -1), -lower[:, self.has_lower]])
        self._add_rows(self._with_lives(matrix, (ends[-1] - ends[:-1]).T), ends[-1])

    def _with_lives(self, matrix: Floats, by_life: Floats) -> Floats:
        between = np.zeros((len(matrix), self.life_columns.start - matrix.shape[1]))
        return np.hstack([matrix, between, by_life]) if by_life.size else matrix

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
        arguments = plants.deposit, plants.calendar, tariff, cuts.plant, self.supply, self.ends
        if plants.span > 1:
            add_stocked_cut_earnings(*arguments, self.by_block, earned)
        else:
            add_cut_earnings(*arguments, earned)
        matrix = -earned.T / self.money
        matrix[np.arange(len(matrix)), self.parts + cuts.plant] = 1.0
        lost_rent = plants.rent_by_period(cuts.price, cuts.plant) @ ~self.lives.is_open[:-1].T / self.money
        self._add_rows(self._with_lives(matrix, lost_rent), plants.rent(cuts.price, cuts.plant) / self.money)
        self.cuts = joined(self.cuts, cuts)

    def solve(
        self, fresh: Cuts, start: Floats, slack: Callable[[float], float], stop: Callable[[], bool]
    ) -> Solution | None:
        """Add cuts until the true value is within the `slack` of the LP's. Return None if HiGHS fails or is stopped.

        Each plant's prices are sought from this `start`.
        """
        plants, plant_price = self.plants, start.copy()
        for _ in range(MOST_PASSES_BY_CLASS if plants.has_classes else MOST_PASSES):
            self._add_cuts(fresh)
            if not self._run(stop):
                return None
            solution, objective = self.highs.getSolution(), self.highs.getObjectiveValue() * self.money
            columns, duals = np.array(solution.col_value), np.maximum(solution.row_dual, 0.0)
            fraction = columns[: self.parts].clip(0, 1)
            share = fraction[self.ends[:, 0]] - fraction[self.ends[:, 1]]
            supply = self.supply._replace(share=np.where(share > 1e-9, share, 0.0))
            processed = plants.weight @ np.abs(columns[self.plant_columns]) * self.money
            goal = min(slack(objective) / 2 / (processed or 1.0), ROUGHEST_GOAL)
            life_share = np.append(columns[self.life_columns], 1 - columns[self.life_columns].sum())
            true, error = self._plants_for(life_share).values_and_errors(supply, plant_price, goal, None, stop)
            overdrawn = OVERDRAFT * self.money * columns[self.life_columns.stop :].sum()
            value = float(
                plants.weight @ np.minimum(true, columns[self.plant_columns] * self.money)
                - self.cost @ fraction
                - overdrawn
                - self.lives.cost @ life_share
            )
            fresh = one_each(plant_price).where(columns[self.plant_columns] - true / self.money > 1e-9)
            if not len(fresh.plant) or objective - value <= slack(objective):
                break
        binds = np.isfinite(self.lives.upper[-1])
        charge = np.where(binds, duals[: binds.size].reshape(binds.shape), 0.0)
        charge[self.has_lower] -= duals[binds.size :][: self.has_lower.sum()]
        charge = charge * self.money / self.sizes
        least_value = value - max(2 * goal * processed, plants.weight @ error)  # the plants are valued from above
        mean_price, cuts = self._average_cuts(duals[-len(self.cuts.plant) :], fresh)
        return Solution(fraction, least_value, charge, mean_price, cuts, life_share)

    def _plants_for(self, life_share: Floats) -> Plants:
        if len(life_share) == 1:
            return self.plants
        return self.plants.open_for(life_share @ self.lives.is_open)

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
        """Return each plant's mean prices; and some idle cuts, those that are used, their means, and the fresh ones."""
        most_idle = IDLE_CUTS * len(self.plants.weight) if self.plants.has_classes else 0
        idle = self.cuts.where(np.flatnonzero(duals <= 0)[::-1][:most_idle][::-1])
        used, duals, mean = self.cuts.where(duals > 0), duals[duals > 0], self.plants.no_price()
        share = duals / np.bincount(used.plant, duals)[used.plant]
        np.add.at(mean, used.plant, share[:, None, None] * used.price)
        is_new = np.bincount(used.plant, minlength=len(mean)) != 1
        return mean, joined(idle, used, one_each(mean).where(is_new), fresh)


def _items(problem: Problem, partition: Partition) -> tuple[Integers, Integers, Integers]:
    """Return the items' periods, in order; their blocks; and (items, 2) their ends."""
    period, block, ends = [], [], []
    for t, now in enumerate(partition.part):
        before = partition.part[t - 1] if t else np.full_like(now, NEVER)
        block.append(np.flatnonzero((now != before)[problem.unit]))
        period.append(np.full(len(block[-1]), t))
        ends.append(np.column_stack([now[problem.unit[block[-1]]], before[problem.unit[block[-1]]]]))
    return np.concatenate(period), np.concatenate(block), np.concatenate(ends)
