"""Blocks in a few classes of like ore. With stock, a plant's prices are found far sooner from the classes' means.

What the means can earn, the blocks can too. So such a value is a little low, and any prices give a true cut.
"""

import heapq
import math

import numpy as np

from matheuristic.schedule.feeding.deposit import Deposit, Supply
from toolkit.arrays import Floats, Integers

COLUMN_WEIGHT = 0.1  # of a column's spread, beside that of the values over a typical tonne's
ALIKE = 1e-9  # relative: a column that varies by less is the same for every block
REFUSED = 1e6  # typical tonnes' worth: a block that loses more in a mode is kept apart from those that do not


def classes_of(deposit: Deposit, blocks: Integers, worth: float, most: int) -> Integers:
    """Return the (blocks, scenarios) class of these blocks, of so many in each scenario."""
    classes = np.zeros(deposit.mass.shape, np.int64)
    for s in range(deposit.value.shape[1]):
        mass = deposit.mass[blocks, s]
        value = deposit.value[blocks, s] / np.where(mass > 0, mass, np.inf)[:, None] / worth
        kinds = np.column_stack([deposit.rock[blocks, s], value < -REFUSED])
        column = deposit.column[blocks, s]
        varying = column[:, np.ptp(column, axis=0) > ALIKE * np.abs(column).max(axis=0)]
        traits = np.hstack([np.arcsinh(value.clip(min=-1)), COLUMN_WEIGHT * varying / varying.std(axis=0)])
        classes[blocks, s] = _split(traits, mass, np.unique(kinds, axis=0, return_inverse=True)[1].ravel(), most)
    return classes


def _split(traits: Floats, mass: Floats, first: Integers, most: int) -> Integers:
    """Starting from the `first` classes, halve the one with the widest spread until there are enough."""
    found, count = first.copy(), int(first.max(initial=-1)) + 1
    widest: list[tuple[float, int, Integers, Integers]] = []  # a heap

    def measure(members: Integers) -> None:
        if len(members) > 1 and (tonnes := mass[members].sum()) > 0:
            deviation = traits[members] - mass[members] @ traits[members] / tonnes
            spread = mass[members] @ deviation**2
            is_high = deviation[:, spread.argmax()] > 0
            if 0 < is_high.sum() < len(members):
                heapq.heappush(widest, (-spread.sum(), members[0], members[is_high], members[~is_high]))

    for own in range(count):
        measure(np.flatnonzero(first == own))
    while widest and count < most:
        *_, high, low = heapq.heappop(widest)
        found[high], count = count, count + 1
        measure(high)
        measure(low)
    return found


def by_class(deposit: Deposit, classes: Integers, supply: Supply, periods: int) -> tuple[Deposit, Supply]:
    """Return a deposit with a block for each period and class, and its whole supply, which is of one span."""
    count, scenarios = int(classes.max()) + 1, classes.shape[1]
    is_dug = supply.share > 0
    block, share = supply.block[is_dug], supply.share[is_dug]
    lot = ((supply.period[is_dug] * count)[:, None] + classes[block]) * scenarios + np.arange(scenarios)

    def total(amount: Floats) -> Floats:
        """`amount` is (items, scenarios, ...)."""
        flat = (amount.T * share).T.reshape(lot.size, math.prod(amount.shape[2:]))
        sums = np.zeros((periods * count * scenarios, flat.shape[1]))
        for place, own in enumerate(flat.T):
            sums[:, place] = np.bincount(lot.ravel(), own, len(sums))
        return sums.reshape(periods * count, *amount.shape[1:])

    mass = total(deposit.mass[block])
    column = (
        total(deposit.column[block] * deposit.mass[block][:, :, None]) / np.where(mass > 0, mass, np.inf)[:, :, None]
    )
    rock, rehandle = np.zeros(mass.shape, deposit.rock.dtype), np.full(len(mass), deposit.rehandle.max())
    rock.ravel()[lot] = deposit.rock[block]
    means = Deposit(mass, rock, total(deposit.value[block]), total(deposit.recovered[block]), column, rehandle)
    lots = np.arange(len(mass))
    return means, Supply(lots, lots // count, np.ones(len(lots)), np.array([0, len(lots)]))
