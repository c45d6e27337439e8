"""The bound: the method of Bienstock and Zuckerberg, with Benders cuts for the plant.

Each round, the closure at the small LP's prices gives a true bound, and splits the LP's parts.
"""

from collections.abc import Callable

import numpy as np

from instances.mines.certificate import proven_bound
from instances.mines.mine import Mine
from instances.mines.schedule import Proof, money_scale
from instances.plan import ZERO_BOUND
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.bounding.master import Master
from matheuristic.schedule.bounding.partition import Partition
from matheuristic.schedule.plants import Plants, add_profits
from toolkit.arrays import Floats

TIGHT = 2e-5  # the bound is done when it is this near, relatively, to the value of some fractional schedule
FEW_UNITS = 300  # so small a mine is solved much more tightly, as it may have a whole optimum to prove
CUT_SHARE = 0.2  # of what is left between them, that the small LP's cuts may still be out by
MEMORY = 4  # closed sets that the parts remember; more while the LP stalls
MOST_ROUNDS = 200
NEARLY_NOTHING = 1e-5  # of the nodes' positive weight: a bound above this dwarfs the rounding that the checker adds
MARGIN = 1e-13  # likewise: more than the rounding at any one node


class Relaxation:
    """The schedule with blocks dug in fractions. `value` is of one such schedule, and none is above `bound`."""

    def __init__(self, mine: Mine, plants: Plants) -> None:
        self.mine, self.plants = mine, plants
        self.closure, self.partition = Closure(mine.graph.above, mine.periods), Partition(mine.periods, mine.units)
        self.mass, self.cost = mine.by_unit(mine.mass), mine.by_unit(mine.cost)
        self.mean_cuts = [[plants.cut(t, s) for s in range(len(mine.scenarios))] for t in range(mine.periods)]
        self.cuts = [[[cut] for cut in row] for row in self.mean_cuts]
        self.capacity_price, self.part_fraction = np.zeros(mine.periods), np.array([0.0, 1.0])
        self.value, self.bound, self.rounds, self.memory, self.stuck = 0.0, np.inf, 0, MEMORY, False
        self.tight, self.noise = TIGHT if mine.units > FEW_UNITS else 1e-8, ZERO_BOUND * money_scale(mine)
        self.proof: Proof | None = None
        self.part = self.partition.part  # as it was for `part_fraction`

    @property
    def done(self) -> bool:
        return self.stuck or self.rounds >= MOST_ROUNDS or self.value + self.noise >= (1 - self.tight) * self.bound

    @property
    def fraction(self) -> Floats:
        """(periods, units) how much of each is dug by the end of each period."""
        return self.part_fraction[self.part]

    def gains(self) -> Floats:
        """(periods + 1, units) g_bt at the present prices, and 0 for never."""
        mine, gain = self.mine, np.zeros((self.mine.periods + 1, self.mine.units))
        cutoff = np.array([[cut.cutoff for cut in row] for row in self.mean_cuts])
        slope = np.array([[cut.slope for cut in row] for row in self.mean_cuts])
        add_profits(self.plants.deposit, cutoff, slope, mine.unit, gain)
        for own, discount, charge in zip(gain, mine.discount, self.capacity_price, strict=False):
            own *= discount / len(mine.scenarios)
            own -= discount * self.cost + charge * self.mass
        return gain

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
        ended = self.closure.solve(weight, stop)
        rent = mine.discount @ [np.mean([cut.rent for cut in row]) for row in self.mean_cuts]
        rent += self.capacity_price @ np.where(self.capacity_price > 0, mine.capacity, 0.0)
        if (bound := float(rent) + self.closure.ceiling()) < self.bound:
            self.bound, self.proof = bound, self._proof()
            if bound <= NEARLY_NOTHING * (positive := float(weight.sum(where=weight > 0))):
                self._prove_nearly_nothing(weight, MARGIN * positive, stop)
        if not ended or self.done:
            return
        self.part = self.partition.part.copy()
        self.partition.refine(self.part_fraction, self.closure.closed().reshape(self.part.shape), self.memory)

        def close(value: float, hoped: float) -> bool:
            return hoped - value <= CUT_SHARE * max(self.bound - hoped, self.tight * self.bound) or stop()

        found = Master(mine, self.plants, self.partition, self.bound / mine.periods).solve(self.cuts, close)
        if found is None or self.memory > 4 * MEMORY:
            self.stuck = True
            return
        self.memory = MEMORY if found.value > self.value + 1e-9 * self.bound else self.memory + 1
        self.part, self.part_fraction, self.value = self.partition.part, found.fraction, max(self.value, found.value)
        self.capacity_price, self.mean_cuts, self.cuts = found.capacity_price, found.mean_cuts, found.cuts

    def _proof(self) -> Proof:
        cutoff = np.array([[cut.cutoff.T for cut in row] for row in self.mean_cuts])
        limit_price = np.array([[cut.prices.limit for cut in row] for row in self.mean_cuts])
        return Proof(cutoff.swapaxes(0, 1), limit_price.swapaxes(0, 1), self.capacity_price, *self.closure.flow())

    def _prove_nearly_nothing(self, weight: Floats, margin: float, stop: Callable[[], bool]) -> None:
        """Beside so small a bound the flow's rounding counts. A flow for heavier nodes leaves room for it."""
        proofs = [self._proof()]
        is_possible = np.arange(self.mine.periods)[:, None] >= self.mine.earliest
        self.closure.solve(weight + margin * is_possible.ravel(), stop)
        proofs.append(self._proof())
        self.closure.solve(weight, stop)
        bounds = [proven_bound(self.mine, proof) for proof in proofs]
        self.bound, self.proof = min(bounds), proofs[int(np.argmin(bounds))]
