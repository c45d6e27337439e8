"""The plant in each period and scenario, as the scheduler sees it: solved by `certified`, and kept as cuts."""

from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.lp import worth_per_tonne
from instances.mines.mine import Mine
from instances.prices import Prices, as_prices
from matheuristic.certified.method import certified
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel


class Deposit(NamedTuple):
    """Every scenario's blocks. A block's data lie together, as kernels take all scenarios of one block at once."""

    mass: Floats  # (blocks, scenarios)
    rock: Integers  # (blocks, scenarios)
    value: Floats  # (blocks, scenarios, modes)
    column: Floats  # (blocks, scenarios, columns) of a real plant's rows


class Cut(NamedTuple):
    """The plant is worth at most `rent`, plus each block's profit above these charges."""

    prices: Prices
    cutoff: Floats  # (rocks, modes) with as many rocks as any scenario has
    slope: Floats  # (modes, columns) likewise
    rent: float


class Plants:
    def __init__(self, mine: Mine) -> None:
        scenarios = mine.scenarios
        self.plant = [[mine.plant(s, t) for s in range(len(scenarios))] for t in range(mine.periods)]
        self.hours = [[plant.finite_hours for plant in row] for row in self.plant]
        self.rocks = max(one.rocks for one in scenarios)
        self.lowest = [_lowest_cutoff(one) for one in scenarios]
        column = np.zeros((mine.blocks, len(scenarios), max(one.rows.column.shape[1] for one in scenarios)))
        for s, one in enumerate(scenarios):
            column[:, s, : one.rows.column.shape[1]] = one.rows.column
        mass, rock, value = (np.stack([getattr(one, name) for one in scenarios], 1) for name in Deposit._fields[:3])
        value[mass == 0] = 0.0
        self.deposit = Deposit(mass, rock, value, column)

    def cut(self, t: int, s: int, cutoff: Floats | None = None, limit_price: Floats | None = None) -> Cut:
        """From any prices; by default, from none."""
        plant = self.plant[t][s]
        prices = as_prices(plant, np.zeros(plant.blend.shape) if cutoff is None else cutoff, limit_price)
        padded, slope = (
            np.full((self.rocks, plant.modes), np.inf),
            np.zeros((plant.modes, self.deposit.column.shape[2])),
        )
        padded[: plant.rocks] = prices.cutoff.T
        if columns := plant.rows.column.shape[1]:
            slope[:, :columns] = plant.rows.slope(prices.hour, prices.limit)
        return Cut(prices, padded, slope, prices.rent(plant, self.hours[t][s]))

    def solve(
        self, t: int, s: int, blocks: Integers, fraction: Floats | None = None, near: Cut | None = None
    ) -> tuple[float, Cut]:
        """The plant's best value on these blocks, and a cut that is exact there."""
        start = None if near is None or not self.plant[t][s].is_plain else near.prices.cutoff
        plan = certified(self.plant[t][s].subset(blocks, fraction), start=start)
        assert plan.cutoff is not None
        return plan.value, self.cut(t, s, np.maximum(plan.cutoff, self.lowest[s]), plan.limit_price)


def _lowest_cutoff(scenario: Instance) -> Floats:
    """(modes, rocks) no tonne is worth more than this to a blend. A rock that is absent can get any lower cut-off."""
    with np.errstate(divide="ignore"):
        lowest = -2 * worth_per_tonne(scenario).max(initial=0.0) / np.maximum(scenario.blend, 1e-9)
    return lowest if not scenario.limits else np.full(lowest.shape, -np.inf)


@inlined
def profit(deposit: Deposit, block: int, s: int, cutoff: Floats, slope: Floats) -> float:
    best = 0.0
    for mode in range(len(slope)):
        charge = cutoff[deposit.rock[block, s], mode]
        for column in range(slope.shape[1]):
            charge += slope[mode, column] * deposit.column[block, s, column]
        gain = deposit.value[block, s, mode] - deposit.mass[block, s] * charge
        best = gain if gain > best else best
    return best


@kernel
def add_profits(deposit: Deposit, cutoff: Floats, slope: Floats, unit: Integers, out: Floats) -> None:
    """Add to (periods, units) each block's profits at the (periods, scenarios, ...) cuts."""
    for block in range(len(unit)):
        for t in range(len(cutoff)):
            total = 0.0
            for s in range(cutoff.shape[1]):
                total += profit(deposit, block, s, cutoff[t, s], slope[t, s])
            out[t, unit[block]] += total


@kernel
def add_cut_profits(
    deposit: Deposit, blocks: Integers, group: Integers, scenario: Integers, cutoff: Floats, slope: Floats, out: Floats
) -> None:
    """Add to (groups, cuts) the profit of each of these blocks, by its group, at each cut."""
    for row in range(len(blocks)):
        for cut in range(len(scenario)):
            out[group[row], cut] += profit(deposit, blocks[row], scenario[cut], cutoff[cut], slope[cut])
