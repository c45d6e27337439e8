"""The bound: the method of Bienstock and Zuckerberg, with Benders cuts for the plant.

Each round, the closure at the small LP's prices gives a true bound, and splits the LP's parts.
"""

import copy
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.mines.certificate import life_bounds
from instances.mines.graph import Arcs
from instances.mines.lives import Lives
from instances.mines.problem import Problem
from instances.mines.schedule import MOST_CONE_WORK, Proof
from instances.mines.windows import CONE_WORK, Windows
from instances.plan import ZERO_BOUND
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.bounding.master import Cuts, Master, joined, one_each
from matheuristic.schedule.bounding.partition import Partition
from matheuristic.schedule.model import Model
from toolkit.arrays import Flags, Floats, Integers

EXACT_TOLERANCE = 1e-8  # the relative slack at which it is done, where there may be a whole optimum to prove
MOST_ROUNDS, MOST_MEMORY = 200, 20
NUDGE = 0.02  # a rise in all prices, which shows what each unit pays
NEARLY_NOTHING = 1e-5  # of the nodes' positive weight: a bound above this dwarfs the rounding that the checker adds
MARGIN = 1e-13  # likewise: more than the rounding at any one node


class DualSolution(NamedTuple):
    """The prices and the flow that gave a bound."""

    price: Floats  # (rows, periods)
    plant_price: Floats
    trees: tuple[Integers, Flags]  # of the closure
    flow: tuple[Integers, Integers, Floats] | None  # at the root; a leaf's follows from its trees
    life_bounds: Floats  # for each of the mine's lives, after its overheads


class WarmStart(NamedTuple):
    """Where one relaxation ended, for a narrower one to start from."""

    partition: Partition
    cuts: Cuts
    price: Floats  # those of its bound, as are the next two
    plant_price: Floats
    trees: tuple[Integers, Flags]


class Prices(NamedTuple):
    """What a relaxation can start from: the parts, the cuts and the best prices of another, with the same units."""

    partition: Partition
    cuts: Cuts
    price: Floats
    plant_price: Floats
    arcs: int  # a checksum of those that the parts keep


class Relaxation:
    """The schedule with blocks dug in fractions. `value` is of one such schedule, and none is above `bound`.

    A round replaces its arrays and changes none, but for the closure's. So a shallow copy keeps that round's state.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.plants, self.tuning = model, model.plants, model.tuning.bounding
        self.problem = problem = model.problem
        self.arcs, self.lives = _layered_arcs(problem), model.lives
        self.life_share = (self.lives.length == problem.periods).astype(float)  # of each, in the small LP
        self.lowest = model.lowest_value()
        self.tolerance = EXACT_TOLERANCE if self.plants.is_small else self.tuning.tolerance
        self.noise = ZERO_BOUND * problem.money_scale
        self.cone_work = CONE_WORK
        self._begin(problem.windows())
        self.is_root = True
        self.partition = Partition.first(self.is_forced)
        self.price, self.plant_price = np.zeros(self.lives.upper.shape[1:]), self.plants.no_price()
        self.cuts = one_each(self.plant_price)

    def _begin(self, windows: Windows) -> None:
        periods = self.problem.periods
        self.windows, self.is_forced, self.is_free = windows, windows.is_forced(periods), windows.is_free(periods)
        self.closure = Closure(self.arcs, self.problem.years.lag)
        self.may_idle = not (self.is_forced.any() or (self.lives.lower[0] > 0).any())
        self.value, self.bound = -self.lives.cost[0] + 0.0 if self.may_idle else -np.inf, np.inf
        self.rounds, self.memory, self.is_stuck = 0, self.tuning.memory, False
        self.dual_solution: DualSolution | None = None

    def within(self, windows: Windows, warm_start: WarmStart) -> "Relaxation":
        """Return the relaxation of narrower windows. Its first bound is no higher than its warm start's."""
        narrower = copy.copy(self)
        narrower._begin(windows)
        narrower.closure.plant(*warm_start.trees)
        narrower.partition = warm_start.partition.narrowed(narrower.is_forced, narrower.is_forced | narrower.is_free)
        narrower.price, narrower.plant_price, narrower.cuts = warm_start.price, warm_start.plant_price, warm_start.cuts
        narrower.lives = self.lives.within(self.problem.usable)
        narrower.tolerance, narrower.is_root = EXACT_TOLERANCE, False
        return narrower

    @property
    def prices(self) -> Prices:
        best = self.dual_solution or self
        return Prices(self.partition, self.cuts, best.price, best.plant_price, self._checksum())

    def _checksum(self) -> int:
        return zlib.crc32(self.arcs.head.tobytes(), zlib.crc32(self.arcs.first.tobytes()))

    def can_start_from(self, other: Prices) -> bool:
        """Return whether they are of a mine with the same units, periods and rows."""
        shapes = other.partition.part.shape, other.price.shape, other.plant_price.shape
        return shapes == (self.is_free.shape, self.price.shape, self.plant_price.shape)

    def start_from(self, wider: Prices) -> None:
        """Before the first round, take over from a relaxation of a like mine, which may have more periods."""
        periods, (plants, span, rows) = self.problem.periods, self.plant_price.shape
        partition = wider.partition._replace(part=wider.partition.part[:periods])
        if wider.arcs == self._checksum() or periods < len(wider.partition.part):  # the second is of this very mine
            self.partition = partition.narrowed(self.is_forced, self.is_forced | self.is_free)
        self.price = wider.price[:, :periods] * np.isfinite(self.lives.upper[-1])  # a row with no end has no price
        self.plant_price = self.model.plant_price_from(wider.plant_price)
        cuts = wider.cuts.where(wider.cuts.plant < plants)
        self.cuts = cuts._replace(price=cuts.price[:, :span, :rows].copy())

    def take_prices(self, other: "Relaxation") -> None:
        """Start from the best prices of a mine that differs only in its shapes, or in having more periods."""
        best = other.dual_solution or other
        self.price = best.price[:, : self.problem.periods].copy()
        self.plant_price = self.model.plant_price_from(best.plant_price)

    def weigh_cones(self, work: float) -> None:
        """Before the first round, allow so much work for the cones, which rule out nodes that are too deep."""
        self.cone_work = float(np.clip(work, CONE_WORK, MOST_CONE_WORK))
        self._begin(self.problem.windows(self.cone_work))

    def suggest(self, price: Floats, plant_price: Floats, when: Integers) -> None:
        """Before the first round, give prices to start from, and a schedule for the small LP to have."""
        self.price, self.plant_price, self.cuts = price, plant_price, joined(self.cuts, one_each(plant_price))
        self.partition = self.partition.refined(np.arange(self.problem.periods)[:, None] >= when, self.memory)

    @property
    def done(self) -> bool:
        is_tight = self.bound < np.inf and self.slack <= self.noise + self.tolerance * abs(self.bound)
        return self.is_stuck or self.rounds >= MOST_ROUNDS or is_tight or self.has_no_schedule

    @property
    def slack(self) -> float:
        """The most that further rounds could take off the bound."""
        return self.bound - self.value

    @property
    def mean_life(self) -> float:
        """Of the lives that its fractional schedule mixes."""
        return float(self.life_share @ self.lives.length)

    def is_within(self, share: float) -> bool:
        return self.slack <= share * abs(self.bound)

    @property
    def has_no_schedule(self) -> bool:
        """The bound is below what even the worst schedule would be worth."""
        return self.bound < 2 * self.lowest - self.noise - 1e-9

    @property
    def fraction(self) -> Floats:
        """How much of each unit is dug by the end of each period, as (periods, units)."""
        return self.partition.fraction[self.partition.part]

    def gains(self, factor: float = 1.0) -> Floats:
        """Return the model's gains at so many times the present prices."""
        return self.model.gains(factor * self.plant_price, factor * self.price)

    def payments(self) -> Floats:
        """Return what each unit would pay in each period for the resources and the plant that it uses."""
        paid = self.gains() - self.gains(1 + NUDGE)
        return np.maximum(paid[:-1] / NUDGE, 0.0)

    def weights(self) -> Floats:
        """Return the nodes' weights, as (periods, units)."""
        gain = self.gains()
        for t in range(self.problem.periods):
            gain[t] -= gain[t + 1]
        return gain[:-1]

    def advance(self, stop: Callable[[], bool], is_enough: Callable[[], bool] = lambda: False) -> None:
        """Make a round, or only its closure if the bound then `is_enough`. The bound stays true if it is stopped."""
        self.rounds += 1
        if self._close(stop) and not (self.done or is_enough()):
            self._reprice(stop)

    def _close(self, stop: Callable[[], bool]) -> bool:
        """Solve the closure, and return whether it ended. Nodes that are not free weigh nothing."""
        weight = self.weights()
        rent = float(self._rent(self.lives).max())
        fixed = rent + float(weight.sum(where=self.is_forced))
        weight *= self.is_free
        ended = self.closure.solve(weight.ravel(), stop)
        if (bound := fixed + self.closure.ceiling()) < self.bound:
            self.bound, self.dual_solution = bound, self._dual_solution(bound - rent)
            if self.is_root and abs(bound) <= NEARLY_NOTHING * (positive := float(np.maximum(weight, 0.0).sum())):
                self._prove_nearly_nothing(weight.ravel(), MARGIN * positive, bound - rent, stop)
        return ended

    def _reprice(self, stop: Callable[[], bool]) -> None:
        closed = self.closure.closed().reshape(self.is_free.shape) & self.is_free | self.is_forced
        partition = self.partition.refined(closed, self.memory)

        def slack(hoped: float) -> float:
            return (
                np.inf if stop() else self.tuning.cut_share * max(self.bound - hoped, self.tolerance * abs(self.bound))
            )

        forced_cost = np.abs(self.model.rules.cost).sum(where=self.is_forced[-1][:, None])
        money = max(abs(self.bound), forced_cost, self.noise) / self.problem.periods or 1.0
        master = Master(self.model, partition, self.lives, money, may_overdraw=not self.may_idle)
        found = master.solve(self.cuts, self.plant_price, slack, stop)
        if found is None or self.memory > MOST_MEMORY:
            self.is_stuck = not stop()
            return
        self.memory = self.tuning.memory if found.value > self.value + 1e-9 * abs(self.bound) else self.memory + 1
        self.partition, self.value = partition._replace(fraction=found.fraction), max(self.value, found.value)
        self.price, self.plant_price, self.cuts = found.price, found.plant_price, found.cuts
        self.life_share = found.life_share

    def _rent(self, lives: Lives) -> Floats:
        """Return each life's rent at the present prices, less its cost."""
        plants = self.plants
        closed = ~lives.is_open @ (plants.weight @ plants.rent_by_period(self.plant_price))
        of_plants = plants.weight @ plants.rent(self.plant_price) + plants.opening_earnings(self.plant_price)
        return of_plants + lives.rent(self.price) - closed - lives.cost

    def _dual_solution(self, closure: float) -> DualSolution:
        """`closure` is the part of the bound that is no rent."""
        flow = self.closure.flow() if self.is_root else None
        bounds = closure + self._rent(self.problem.lives)
        return DualSolution(self.price, self.plant_price, self.closure.trees(), flow, bounds)

    def proof(self, dual_solution: DualSolution) -> Proof:
        assert dual_solution.flow is not None
        cutoff, limit_price, room_price = self.plants.for_checker(dual_solution.plant_price)
        capacity_price, digging_price = dual_solution.price[0], dual_solution.price[1:].ravel()
        return Proof(
            cutoff, limit_price, capacity_price, *dual_solution.flow, digging_price, room_price, None, self.cone_work
        )

    def _prove_nearly_nothing(self, weight: Floats, margin: float, closure: float, stop: Callable[[], bool]) -> None:
        """Beside so small a bound the flow's rounding counts. A flow for heavier nodes leaves room for it."""
        both = [self._dual_solution(closure)]
        self.closure.solve(weight + margin * self.is_free.ravel(), stop)
        both.append(self._dual_solution(closure))
        self.closure.solve(weight, stop)
        bounds = [float(life_bounds(self.problem, self.proof(one), self.lives).max()) for one in both]
        self.bound, self.dual_solution = min(bounds), both[int(np.argmin(bounds))]


def _layered_arcs(problem: Problem) -> Arcs:
    """A lag leads to an earlier layer. No node of the first year that has one is possible, so none is followed."""
    slopes, lags = problem.graph.above, problem.lags
    if not len(lags.head):
        return slopes
    order = np.argsort(np.append(slopes.tail, lags.tail), kind="stable")
    return Arcs(slopes.first + lags.first, np.append(slopes.head, lags.head - np.int32(problem.units))[order])
