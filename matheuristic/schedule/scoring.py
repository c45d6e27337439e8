"""A schedule's value: a quick estimate, and the exact value that is reported."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from instances.mines.piles import Offer, replay
from instances.mines.schedule import NOT_DUG, blocks_by_period
from instances.mines.stockpile import Stock
from matheuristic.certified.method import certified
from matheuristic.schedule.feeding.mixing import decide
from matheuristic.schedule.feeding.plants import Plants
from toolkit.arrays import Floats, Integers


class Scored(NamedTuple):
    when: Integers
    npv: Floats  # (scenarios,)
    stock: Stock | None = None

    @property
    def value(self) -> float:
        return float(self.npv.mean())


def by_unit(mine: Mine, period: Integers) -> Integers:
    """A schedule's `when`."""
    when = np.empty(mine.units, np.int16)
    when[mine.unit] = np.where(period == NOT_DUG, mine.periods, period)
    return when


def mining_cost(mine: Mine, when: Integers) -> float:
    return float(np.append(mine.discount, 0.0)[when[mine.unit]] @ mine.cost)


def estimate(plants: Plants, when: Integers, price: Floats) -> float:
    """The expected NPV from above, with each stocked block reclaimed alone. It moves the prices to the schedule's."""
    return float(plants.weight @ plants.balance(plants.dug(when[plants.mine.unit]), price)) - mining_cost(
        plants.mine, when
    )


def score(plants: Plants, when: Integers, price: Floats, stop: Callable[[], bool] = lambda: False) -> Scored:
    """`price` is where the search for stock decisions starts, and `stop` hurries it."""
    processed, stock = process(plants, when[plants.mine.unit], price, stop)
    return Scored(when.copy(), processed - mining_cost(plants.mine, when), stock)


def rescore(plants: Plants, scored: Scored, when: Integers, price: Floats) -> Scored:
    """For a schedule that is nearly the same. If it moves nothing that was stocked, the decisions stand."""
    mine, period = plants.mine, when[plants.mine.unit]
    if scored.stock is None or scored.stock.stocked[:, period != scored.when[mine.unit]].any():
        return score(plants, when, price)
    processed = _worths(mine, blocks_by_period(period, mine.periods), scored.stock)
    return Scored(when, processed - mining_cost(mine, when), scored.stock)


def process(plants: Plants, period: Integers, price: Floats, stop: Callable[[], bool]) -> tuple[Floats, Stock | None]:
    """(scenarios,) the plant's discounted value less rehandling, and the stock decisions that give it.

    A scenario in which those that were found do not pay stocks nothing.
    """
    mine, members = plants.mine, blocks_by_period(period, plants.mine.periods)
    unstocked = _worths(mine, members, None)
    if not mine.has_stock:
        return unstocked, None
    stock = decide(plants, plants.dug(period), price.copy(), stop)
    stocked = _worths(mine, members, stock)
    stock.stocked[stocked <= unstocked] = stock.reclaimed[stocked <= unstocked] = 0.0
    return np.maximum(stocked, unstocked), stock


def stock_for(mine: Mine, period: Integers) -> Stock | None:
    """Good decisions for any schedule, feasible or not."""
    plants = Plants(mine)
    return process(plants, period, plants.no_price(), lambda: False)[1]


def _worths(mine: Mine, members: list[Integers], stock: Stock | None) -> Floats:
    def cash(offer: Offer) -> float:
        return certified(offer.plant).value - mine.rehandle * float(offer.reclaimed.sum())

    return (
        np.array([list(map(cash, replay(mine, members, stock, s))) for s in range(len(mine.scenarios))]) @ mine.discount
    )
