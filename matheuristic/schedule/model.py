"""The one model that every step asks what a schedule is worth, and whether it is feasible.

Values and bounds in this package are before capital, which no schedule can change. A model's are also before
the overheads of its longest life, which is the one that its schedules have.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.mines.problem import Problem
from instances.mines.schedule import NOT_DUG, blocks_by_period
from instances.mines.shapes import too_narrow
from instances.mines.stockpile import Stock
from matheuristic.schedule.criterion import never
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.feeding.stocking import followed, plant_values, process
from matheuristic.schedule.parameters import TUNED, Tuning
from matheuristic.schedule.rules import all_fit, ends_of, keeps_arcs_and_windows, rules_of
from toolkit.arrays import Floats, Integers


class Scored(NamedTuple):
    """A schedule with its exact value."""

    when: Integers
    npv: Floats  # (scenarios,)
    stock: Stock | None = None
    life: int | None = None

    @property
    def value(self) -> float:
        return float(self.npv.mean())


class Model:
    def __init__(
        self,
        problem: Problem,
        stop: Callable[[], bool] = never,
        shortest_life: int | None = None,
        tuning: Tuning = TUNED,
    ) -> None:
        """After `stop`, estimates and stock decisions are hurried. Its bound holds from the `shortest_life` up."""
        lives = problem.lives.where(problem.lives.length >= (shortest_life or problem.periods))
        self.lives = lives._replace(cost=lives.cost - lives.cost[-1])
        self.problem, self.plants, self.rules = problem, Plants(problem, stop), rules_of(problem)
        self.tuning = tuning
        self.rounds_well = not problem.width  # a repaired rounding is a good schedule, and not only a start for a run
        self.has_strips = problem.chain is not None and not self.plants.is_small  # a few are searched like blocks

    def of(self, problem: Problem, shortest_life: int | None = None) -> "Model":
        """Return the model of another problem in the same run."""
        model = Model(problem, self.plants.stop, shortest_life, self.tuning)
        if problem.scenarios is self.problem.scenarios:
            model.plants.classes = self.plants.classes
        return model

    def plant_price_from(self, longer: Floats | None) -> Floats:
        """Return the part of a longer life's prices that is for this one; with none, prices of 0."""
        price = self.plants.no_price()
        return price if longer is None else longer[tuple(map(slice, price.shape))].copy()

    def when_of(self, period: Integers) -> Integers:
        """Return each unit's period, from each block's."""
        when = np.empty(self.problem.units, np.int16)
        when[self.problem.unit] = np.where(period == NOT_DUG, self.problem.periods, period)
        return when

    def period_of(self, when: Integers) -> Integers:
        """Return each block's period, or NOT_DUG, from each unit's."""
        return np.where(when < self.problem.periods, when, NOT_DUG).astype(np.int64)[self.problem.unit]

    def ended_after(self, life: int, when: Integers) -> Integers:
        """Return a schedule with nothing dug after so many periods."""
        return np.where(when < life, when, self.problem.periods).astype(when.dtype)

    def is_feasible(self, when: Integers) -> bool:
        problem, rules = self.problem, self.rules
        if not (all_fit(rules, rules.load(when)) and keeps_arcs_and_windows(rules, when)):
            return False
        return not (problem.width and too_narrow(problem.cell, self.period_of(when), problem.width).any())

    def keeps_rows_of(self, life: int, when: Integers) -> bool:
        """Return whether the first periods of a schedule keep the rows of that life."""
        level = self.rules.load(when)[:life].T
        if self.problem.max_step is not None:
            level = np.vstack([level, self.problem.years.rise(level[0])])
        least, most = ends_of(self.problem, life)
        return bool(((least <= level) & (level <= most)).all())

    def mining_cost(self, when: Integers) -> float:
        return float(np.vdot(self.rules.cost_weight.take(when, axis=0), self.rules.cost))

    def lowest_value(self) -> float:
        """Return a value that no schedule is below."""
        digging = self.rules.cost_weight.max() * self.rules.cost.sum(where=self.rules.cost > 0)
        return -float(digging + self.lives.cost.max())

    def gains(self, plant_price: Floats, row_price: Floats | None = None) -> Floats:
        """Return what each unit adds to the NPV at these prices if it is dug in each period; 0 for never."""
        gain, rules = self.plants.earnings(plant_price), self.rules
        resource_price = None if row_price is None else self.problem.on_resources(row_price)
        for t in range(rules.periods):
            charge = 0.0 if resource_price is None else rules.amount @ resource_price[:, t]
            gain[t] -= np.einsum("up,p->u", rules.cost, rules.cost_weight[t]) + charge
        return gain

    def estimate(self, when: Integers, price: Floats) -> float:
        """Return the expected NPV from above, with each stocked block reclaimed alone, which is quick.

        The plants' prices start at `price`, which becomes the schedule's own.
        """
        plants = self.plants
        earned = float(plants.weight @ plants.balance(plants.dug(when[self.problem.unit]), price))
        return earned - self.mining_cost(when)

    def score(self, when: Integers, price: Floats, stop: Callable[[], bool] = never) -> Scored:
        """Return the exact value. The search for stock decisions starts at `price`, and `stop` hurries it."""
        processed, stock = process(self.plants, when[self.problem.unit], price, lambda: stop() or self.plants.stop())
        return Scored(when.copy(), processed - self.mining_cost(when), stock)

    def rescore(self, scored: Scored, when: Integers, price: Floats) -> Scored:
        """Score a schedule that is nearly the same. If it moves nothing that was stocked, the decisions stand."""
        problem, period = self.problem, when[self.problem.unit]
        if scored.stock is None or scored.stock.stocked[:, period != scored.when[problem.unit]].any():
            return self.score(when, price)
        members = blocks_by_period(period, problem.periods)
        stock = followed(problem, members, scored.stock) if len(problem.scenarios) > 1 else scored.stock
        return Scored(when, plant_values(problem, members, stock) - self.mining_cost(when), stock)
