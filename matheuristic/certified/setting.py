"""What the steps of the sieve share, and hand to each other."""

from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.lp import useful_hours
from matheuristic.certified.ore import Ore
from matheuristic.simplex.state import Plant, lay_out
from toolkit import clock
from toolkit.arrays import Floats
from toolkit.compiling import kernel

PROOF = 1e-9  # the relative gap, and the relative error in blends and hours, below which a plan is called optimal
LIFT = 1e-11  # the most that tie-breaking raises a value, relatively: far above rounding, and far below PROOF


class Setting:
    """All that stays the same through one solve."""

    def __init__(
        self, instance: Instance, lift: float, deadline: float, ties: tuple[Ore, ...] = (), plant: Plant | None = None
    ) -> None:
        """A `plant` takes the place of the instance's own."""
        self.instance, self.lift, self.deadline = instance, lift, deadline
        self.ties = ties  # lumps of alike blocks, which are in every problem that is pivoted
        self.plant = plant or lay_out(instance.rate, instance.blend, useful_hours(instance))
        self.rows = len(self.plant.share) + 1
        self.scale = typical_worth(instance.mass, instance.value)

    def prices(self, cutoff: Floats | float) -> Floats:
        """(rocks, choices), from (modes, rocks) cut-offs or one for all."""
        price = np.zeros(self.plant.slot.shape)
        price[:, :-1] = np.where(self.instance.blend, cutoff, np.inf).T
        return price

    def is_late(self) -> bool:
        return clock.now() >= self.deadline


class Problem(NamedTuple):
    """Blocks to plan, and the lumps that stand in for all that earlier sievings have settled."""

    blocks: Ore
    lumps: tuple[Ore, ...] = ()


class Estimate(NamedTuple):
    price: Floats
    sample: Ore | None = None  # for which the prices are optimal
    before: Floats | None = None  # prices at which each slot of the sample has its true mass


class Tally(NamedTuple):
    """Prices, and what some blocks add up to at them."""

    price: Floats
    value: float = 0.0
    profit: float = 0.0  # their part of the bound
    feed: Floats | float = 0.0  # (rocks, modes)
    tied: Floats | None = None  # the plan of the setting's ties, which the other fields include

    def plus(self, value: float, profit: float, feed: Floats) -> "Tally":
        return self._replace(value=self.value + value, profit=self.profit + profit, feed=self.feed + feed)


class Stopped(Exception):
    """Time ran out, or the simplex method could not go on. The prices reached are still of use."""

    def __init__(self, price: Floats) -> None:
        self.price = price


@kernel
def typical_worth(mass: Floats, value: Floats) -> float:
    """Money a tonne of paying ore, from a few hundred blocks if any of them pays."""
    for step in (len(mass) // 256 | 1, 1):
        gains = tonnes = 0.0
        for block in range(0, len(mass), step):
            tonnes += mass[block]
            for mode in range(value.shape[1]):
                gains += max(value[block, mode], 0.0)
        if gains > 0 and tonnes > 0:
            return gains / (value.shape[1] * tonnes)
    return 0.0


@kernel
def keeps_to(rate: Floats, blend: Floats, hours: float, feed: Floats) -> bool:
    """Eqs. 6 and 8, for a (rocks, modes) feed."""
    all_fed = used = excess = 0.0
    for mode in range(len(rate)):
        fed = 0.0
        for tonnes in feed[:, mode]:
            fed += tonnes
        for rock in range(len(feed)):
            excess = max(excess, abs(feed[rock, mode] - blend[mode, rock] * fed))
        all_fed, used = all_fed + fed, used + fed / rate[mode]
    return excess <= PROOF * all_fed and used <= hours * (1 + PROOF)
