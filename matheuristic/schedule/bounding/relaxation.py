"""The bound: the method of Bienstock and Zuckerberg, with Benders cuts for the plant.

Each round, the closure at the small LP's prices gives a true bound, and splits the LP's parts.
"""

from collections.abc import Callable

import numpy as np

from instances.mines.certificate import proven_bound
from instances.mines.graph import Arcs
from instances.mines.mine import Mine
from instances.mines.schedule import Proof, money_scale
from instances.plan import ZERO_BOUND
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.bounding.master import Master, one_each
from matheuristic.schedule.bounding.partition import Partition
from matheuristic.schedule.feeding.plants import Plants
from toolkit.arrays import Floats

TIGHT = 2e-5  # the bound is done when it is this near, relatively, to the value of some fractional schedule
CUT_SHARE = 0.2  # of what is left between them, that the small LP's cuts may still be out by
MEMORY = 4  # closed sets that the parts remember; more while the LP stalls
MOST_ROUNDS = 200
NUDGE = 0.02  # a rise in all prices, which shows what each unit pays
NEARLY_NOTHING = 1e-5  # of the nodes' positive weight: a bound above this dwarfs the rounding that the checker adds
MARGIN = 1e-13  # likewise: more than the rounding at any one node


class Relaxation:
    """The schedule with blocks dug in fractions. `value` is of one such schedule, and none is above `bound`."""

    def __init__(self, mine: Mine, plants: Plants) -> None:
        self.mine, self.plants = mine, plants
        self.closure, self.partition = Closure(_layered_arcs(mine), mine.periods), Partition(mine.latest, mine.periods)
        self.amount = np.array([mine.by_unit(one.amount) for one in mine.resources])
        self.cost = mine.by_unit(mine.cost)
        self.is_forced = np.arange(mine.periods)[:, None] >= mine.latest
        self.plant_price = plants.no_price()
        self.cuts = one_each(self.plant_price)
        self.price = np.zeros((len(self.amount), mine.periods))  # of each resource
        self.part_fraction = np.array([0.0, 1.0])
        self.value, self.bound = -np.inf if self.is_forced.any() else 0.0, np.inf
        self.rounds, self.memory, self.stuck = 0, MEMORY, False
        self.lowest = -float(self.cost.sum(where=self.cost > 0))  # no schedule is worth less
        self.tight, self.noise = 1e-8 if plants.is_small else TIGHT, ZERO_BOUND * money_scale(mine)
        self.proof: Callable[[], Proof | None] = lambda: None  # of the bound; it is put together only if asked for
        self.part = self.partition.part  # as it was for `part_fraction`

    @property
    def done(self) -> bool:
        is_tight = self.bound < np.inf and self.value + self.noise >= self.bound - self.tight * abs(self.bound)
        return self.stuck or self.rounds >= MOST_ROUNDS or is_tight or self.has_no_schedule

    @property
    def has_no_schedule(self) -> bool:
        """The bound is below what even the worst schedule would be worth."""
        return self.bound < 2 * self.lowest - self.noise - 1e-9

    @property
    def fraction(self) -> Floats:
        """(periods, units) how much of each is dug by the end of each period."""
        return self.part_fraction[self.part]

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
        """(periods, units) of the nodes. Those that no schedule can have weigh nothing, and no other requires them."""
        gain = self.gains()
        for t in range(self.mine.periods):
            gain[t] -= gain[t + 1]
            gain[t, self.mine.earliest > t] = 0.0
        return gain[:-1]

    def advance(self, stop: Callable[[], bool]) -> None:
        """One round. If `stop` cuts it short, the bound is still true."""
        mine, self.rounds = self.mine, self.rounds + 1
        weight = self.weights().ravel()
        fixed = self._rent() + float(weight.sum(where=self.is_forced.ravel()))
        weight[self.is_forced.ravel()] = 0.0
        ended = self.closure.solve(weight, stop)
        if (bound := fixed + self.closure.ceiling()) < self.bound:
            self.bound, self.proof = bound, self._proof()
            if abs(bound) <= NEARLY_NOTHING * (positive := float(weight.sum(where=weight > 0))):
                self._prove_nearly_nothing(weight, MARGIN * positive, stop)
        if not ended or self.done:
            return
        self.part = self.partition.part.copy()
        closed = self.closure.closed().reshape(self.part.shape) | self.is_forced
        self.partition.refine(self.part_fraction, closed, self.memory)

        def slack(hoped: float) -> float:
            return np.inf if stop() else CUT_SHARE * max(self.bound - hoped, self.tight * abs(self.bound))

        forced_cost = np.abs(self.cost).sum(where=self.is_forced[-1])
        money = max(abs(self.bound), forced_cost, self.noise) / mine.periods or 1.0
        found = Master(mine, self.plants, self.partition, money).solve(self.cuts, self.plant_price, slack)
        if found is None or self.memory > 4 * MEMORY:
            self.stuck = True
            return
        self.memory = MEMORY if found.value > self.value + 1e-9 * abs(self.bound) else self.memory + 1
        self.part, self.part_fraction, self.value = self.partition.part, found.fraction, max(self.value, found.value)
        self.price, self.plant_price, self.cuts = found.price, found.plant_price, found.cuts

    def _rent(self) -> float:
        most = np.array([one.most for one in self.mine.resources])
        plants = self.plants.weight @ self.plants.rent(self.plant_price)
        return float(plants + self.price[self.price > 0] @ most[self.price > 0])

    def _proof(self) -> Callable[[], Proof]:
        price, plant_price, flow = self.price, self.plant_price, self.closure.flow()

        def proof() -> Proof:
            cutoff, limit_price, room_price = self.plants.for_checker(plant_price)
            return Proof(cutoff, limit_price, price[0], *flow, price[1:].ravel(), room_price)

        return proof

    def _prove_nearly_nothing(self, weight: Floats, margin: float, stop: Callable[[], bool]) -> None:
        """Beside so small a bound the flow's rounding counts. A flow for heavier nodes leaves room for it."""
        proofs = [self._proof()]
        is_possible = (np.arange(self.mine.periods)[:, None] >= self.mine.earliest) & ~self.is_forced
        self.closure.solve(weight + margin * is_possible.ravel(), stop)
        proofs.append(self._proof())
        self.closure.solve(weight, stop)
        bounds = [proven_bound(self.mine, proof()) for proof in proofs]
        self.bound, self.proof = min(bounds), proofs[int(np.argmin(bounds))]


def _layered_arcs(mine: Mine) -> Arcs:
    """A lag leads to the layer before. No node of the first layer that has one is possible, so none is followed."""
    slopes, lags = mine.graph.above, mine.lags
    if not len(lags.head):
        return slopes
    order = np.argsort(np.append(slopes.tail, lags.tail), kind="stable")
    return Arcs(slopes.first + lags.first, np.append(slopes.head, lags.head - np.int32(mine.units))[order])
