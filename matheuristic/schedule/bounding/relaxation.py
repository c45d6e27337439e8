"""The bound: the method of Bienstock and Zuckerberg, with Benders cuts for the plant.

Each round, the closure at the small LP's prices gives a true bound, and splits the LP's parts.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.mines.certificate import proven_bound
from instances.mines.graph import Arcs
from instances.mines.mine import Mine
from instances.mines.schedule import Proof, money_scale
from instances.mines.windows import CONE_WORK, Windows
from instances.plan import ZERO_BOUND
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.bounding.master import Cuts, Master, joined, one_each
from matheuristic.schedule.bounding.partition import Partition
from matheuristic.schedule.feeding.plants import Plants
from toolkit.arrays import Flags, Floats, Integers

TIGHT = 2e-5  # the bound is done when it is this near, relatively, to the value of some fractional schedule
TIGHTEST = 1e-8  # likewise, where there may be a whole optimum to prove
CUT_SHARE = 0.2  # of what is left between them, that the small LP's cuts may still be out by
MEMORY = 8  # closed sets that the parts remember; more while the LP stalls
MOST_MEMORY = 20
MOST_ROUNDS = 200
NUDGE = 0.02  # a rise in all prices, which shows what each unit pays
NEARLY_NOTHING = 1e-5  # of the nodes' positive weight: a bound above this dwarfs the rounding that the checker adds
MARGIN = 1e-13  # likewise: more than the rounding at any one node


class DualSolution(NamedTuple):
    """What gave a bound."""

    price: Floats  # (resources, periods)
    plant_price: Floats
    trees: tuple[Integers, Flags]  # of the closure
    flow: tuple[Integers, Integers, Floats] | None  # at the root; a leaf's follows from its trees


class WarmStart(NamedTuple):
    """Where one relaxation ended, for a narrower one to start from."""

    partition: Partition
    cuts: Cuts
    price: Floats  # those of its bound, as are the next two
    plant_price: Floats
    trees: tuple[Integers, Flags]


class Relaxation:
    """The schedule with blocks dug in fractions. `value` is of one such schedule, and none is above `bound`.

    A round replaces its arrays and changes none, but for the closure's. So a shallow copy keeps that round's state.
    """

    def __init__(self, mine: Mine, plants: Plants) -> None:
        self.mine, self.plants, self.arcs = mine, plants, _layered_arcs(mine)
        self.amount = np.array([mine.by_unit(one.amount) for one in mine.resources])
        self.cost, self.most = mine.by_unit(mine.cost), np.array([one.most for one in mine.resources])
        self.lowest = -float(self.cost.sum(where=self.cost > 0))  # no schedule is worth less
        self.tight, self.noise = TIGHTEST if plants.is_small else TIGHT, ZERO_BOUND * money_scale(mine)
        self._begin(Windows.of(mine))
        self.is_root = True
        self.partition = Partition.first(self.is_forced)
        self.price, self.plant_price = np.zeros((len(self.amount), mine.periods)), plants.no_price()
        self.cuts = one_each(self.plant_price)

    def _begin(self, windows: Windows) -> None:
        periods = self.mine.periods
        self.windows, self.is_forced, self.is_free = windows, windows.is_forced(periods), windows.is_free(periods)
        self.closure = Closure(self.arcs, periods)
        self.value, self.bound = -np.inf if self.is_forced.any() else 0.0, np.inf
        self.rounds, self.memory, self.stuck = 0, MEMORY, False
        self.dual_solution: DualSolution | None = None

    def within(self, windows: Windows, warm_start: WarmStart) -> "Relaxation":
        """A new one, of the schedules that keep narrower windows. Its first bound is no higher than its start's."""
        narrower = copy.copy(self)
        narrower._begin(windows)
        narrower.closure.plant(*warm_start.trees)
        narrower.partition = warm_start.partition.narrowed(narrower.is_forced, narrower.is_forced | narrower.is_free)
        narrower.price, narrower.plant_price, narrower.cuts = warm_start.price, warm_start.plant_price, warm_start.cuts
        narrower.most, narrower.tight, narrower.is_root = self.mine.usable, TIGHTEST, False
        return narrower

    def suggest(self, price: Floats, plant_price: Floats, when: Integers) -> None:
        """Before the first round: prices to start from, and a schedule for the small LP to have."""
        self.price, self.plant_price, self.cuts = price, plant_price, joined(self.cuts, one_each(plant_price))
        self.partition = self.partition.refined(np.arange(self.mine.periods)[:, None] >= when, self.memory)

    @property
    def done(self) -> bool:
        is_tight = self.bound < np.inf and self.slack <= self.noise + self.tight * abs(self.bound)
        return self.stuck or self.rounds >= MOST_ROUNDS or is_tight or self.has_no_schedule

    @property
    def slack(self) -> float:
        """The most that further rounds could take off the bound."""
        return self.bound - self.value

    @property
    def has_no_schedule(self) -> bool:
        """The bound is below what even the worst schedule would be worth."""
        return self.bound < 2 * self.lowest - self.noise - 1e-9

    @property
    def fraction(self) -> Floats:
        """(periods, units) how much of each is dug by the end of each period."""
        return self.partition.fraction[self.partition.part]

    def gains(self, dearness: float = 1.0) -> Floats:
        """(periods + 1, units) g_bt at so many times the present prices, and 0 for never."""
        gain = self.plants.earnings(dearness * self.plant_price)
        for own, discount, charge in zip(gain, self.mine.discount, self.price.T, strict=False):
            own -= discount * self.cost + dearness * charge @ self.amount
        return gain

    def payments(self) -> Floats:
        """(periods, units) what each would pay at the present prices, for the resources and the plant that it uses."""
        paid = self.gains() - self.gains(1 + NUDGE)
        return np.maximum(paid[:-1] / NUDGE, 0.0)

    def weights(self) -> Floats:
        """(periods, units) of the nodes."""
        gain = self.gains()
        for t in range(self.mine.periods):
            gain[t] -= gain[t + 1]
        return gain[:-1]

    def advance(self, stop: Callable[[], bool], is_enough: Callable[[], bool] = lambda: False) -> None:
        """One round, or only its closure if the bound then `is_enough`. If `stop` cuts it short, the bound is true."""
        self.rounds += 1
        if self._close(stop) and not (self.done or is_enough()):
            self._reprice(stop)

    def _close(self, stop: Callable[[], bool]) -> bool:
        """Whether it ended. Nodes that are not free weigh nothing in the closure."""
        weight = self.weights()
        fixed = self._rent() + float(weight.sum(where=self.is_forced))
        weight *= self.is_free
        ended = self.closure.solve(weight.ravel(), stop)
        if (bound := fixed + self.closure.ceiling()) < self.bound:
            self.bound, self.dual_solution = bound, self._dual_solution()
            if self.is_root and abs(bound) <= NEARLY_NOTHING * (positive := float(np.maximum(weight, 0.0).sum())):
                self._prove_nearly_nothing(weight.ravel(), MARGIN * positive, stop)
        return ended

    def _reprice(self, stop: Callable[[], bool]) -> None:
        closed = self.closure.closed().reshape(self.is_free.shape) & self.is_free | self.is_forced
        partition = self.partition.refined(closed, self.memory)

        def slack(hoped: float) -> float:
            return np.inf if stop() else CUT_SHARE * max(self.bound - hoped, self.tight * abs(self.bound))

        forced_cost = np.abs(self.cost).sum(where=self.is_forced[-1])
        money = max(abs(self.bound), forced_cost, self.noise) / self.mine.periods or 1.0
        master = Master(self.plants, partition, self.most, money, may_overdraw=bool(self.is_forced[-1].any()))
        found = master.solve(self.cuts, self.plant_price, slack, stop)
        if found is None or self.memory > MOST_MEMORY:
            self.stuck = not stop()
            return
        self.memory = MEMORY if found.value > self.value + 1e-9 * abs(self.bound) else self.memory + 1
        self.partition, self.value = partition._replace(fraction=found.fraction), max(self.value, found.value)
        self.price, self.plant_price, self.cuts = found.price, found.plant_price, found.cuts

    def _rent(self) -> float:
        plants = self.plants.weight @ self.plants.rent(self.plant_price)
        return float(plants + self.price[self.price > 0] @ self.most[self.price > 0])

    def _dual_solution(self) -> DualSolution:
        return DualSolution(
            self.price, self.plant_price, self.closure.trees(), self.closure.flow() if self.is_root else None
        )

    def proof(self, dual_solution: DualSolution) -> Proof:
        assert dual_solution.flow is not None
        cutoff, limit_price, room_price = self.plants.for_checker(dual_solution.plant_price)
        capacity_price, digging_price = dual_solution.price[0], dual_solution.price[1:].ravel()
        return Proof(
            cutoff, limit_price, capacity_price, *dual_solution.flow, digging_price, room_price, None, CONE_WORK
        )

    def _prove_nearly_nothing(self, weight: Floats, margin: float, stop: Callable[[], bool]) -> None:
        """Beside so small a bound the flow's rounding counts. A flow for heavier nodes leaves room for it."""
        both = [self._dual_solution()]
        self.closure.solve(weight + margin * self.is_free.ravel(), stop)
        both.append(self._dual_solution())
        self.closure.solve(weight, stop)
        bounds = [proven_bound(self.mine, self.proof(one)) for one in both]
        self.bound, self.dual_solution = min(bounds), both[int(np.argmin(bounds))]


def _layered_arcs(mine: Mine) -> Arcs:
    """A lag leads to the layer before. No node of the first layer that has one is possible, so none is followed."""
    slopes, lags = mine.graph.above, mine.lags
    if not len(lags.head):
        return slopes
    order = np.argsort(np.append(slopes.tail, lags.tail), kind="stable")
    return Arcs(slopes.first + lags.first, np.append(slopes.head, lags.head - np.int32(mine.units))[order])
