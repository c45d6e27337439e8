"""Air among a mine's blocks. No solver and no checker sees it: they are given the mine without it.

It stays among the blocks only so that a schedule has an entry for each row of the user's table.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.schedule import NOT_DUG, Schedule
from instances.mines.stockpile import Stock, WithOpening
from toolkit.arrays import Flags, Floats, Integers, LazyNames

Arcs = tuple[Integers, Integers]  # (block, above)


def without_air(mine: Mine) -> Mine:
    if mine.air is None:
        return mine
    rock = np.flatnonzero(~mine.air)
    names = _NamesOf(mine.scenarios[0], rock)
    return _gathered(mine, rock, None, names, precedence=arcs_without(mine.air, mine.precedence))


def with_air(mine: Mine, air: Flags, names: Sequence[str], position: Floats | None) -> Mine:
    """The mine's blocks, in the places that `air` does not mark."""
    rock = np.flatnonzero(~air)
    nearest_block = (np.cumsum(~air) - 1).clip(min=0)  # air takes that block's figures, scaled to nothing
    arcs = rock[mine.precedence[0]], rock[mine.precedence[1]]
    return _gathered(mine, nearest_block, air, names, precedence=arcs, position=position)


def _gathered(mine: Mine, blocks: Integers, air: Flags | None, names: Sequence[str], **changes: Any) -> Mine:
    """A mine of these blocks of this one, and of its opening stock."""
    times = np.ones(len(blocks)) if air is None else np.where(air, 0.0, 1.0)
    ore, ore_times = np.append(blocks, mine.opening), np.append(times, np.ones(len(mine.opening)))
    names = WithOpening(names.__getitem__, len(blocks), len(mine.opening)) if mine.has_opening else names

    pile = mine.stockpile
    return replace(
        mine,
        scenarios=[one.scaled(ore, ore_times).with_block_names(names) for one in mine.scenarios],
        limits={name: (amount[blocks] * times, most) for name, (amount, most) in mine.limits.items()},
        prices={
            name: (one.recovered[..., ore, :] * ore_times[:, None], one.price) for name, one in mine.prices.items()
        },
        stockpile=pile if pile is None or pile.by is None else replace(pile, by=pile.by[..., ore]),
        air=air,
        **mine.of_blocks(blocks, times == 0) | changes,
    )


class _NamesOf(LazyNames):
    """Those of some of an instance's blocks."""

    def __init__(self, instance: Instance, blocks: Integers) -> None:
        self.instance, self.blocks = instance, blocks

    def __len__(self) -> int:
        return len(self.blocks)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self.instance.block_name(block) for block in self.blocks[index].tolist()]
        return self.instance.block_name(int(self.blocks[index]))


def arcs_without(air: Flags, arcs: Arcs) -> Arcs:
    """The precedences among the other blocks, which are numbered anew. Air passes a requirement on."""
    if not air.any():
        return arcs
    block, above = (side.astype(np.int64) for side in arcs)
    onward = _onward(air, block, above)
    found = [np.zeros((0, 2), np.int64)]
    front: Any = np.column_stack([block, above])[~air[block]]
    seen = np.zeros(0, np.int64)
    while len(front):
        found.append(front[~air[front[:, 1]]])
        waiting = np.setdiff1d(front[air[front[:, 1]]] @ [len(air), 1], seen)
        seen = np.append(seen, waiting)
        front = _followed(*np.divmod(waiting, len(air)), onward)
    number = np.cumsum(~air) - 1
    pairs = np.concatenate(found)
    return number[pairs[:, 0]], number[pairs[:, 1]]


def _onward(air: Flags, block: Integers, above: Integers) -> Arcs:
    """The arcs from air along which some rock can be reached, in the order of their blocks."""
    block, above = block[air[block]], above[air[block]]
    leads_to_rock = ~air
    while not leads_to_rock[sources := block[leads_to_rock[above]]].all():
        leads_to_rock[sources] = True
    useful = np.flatnonzero(leads_to_rock[above])
    useful = useful[np.argsort(block[useful])]
    return block[useful], above[useful]


def _followed(block: Integers, through: Integers, onward: Arcs) -> Integers:
    """(arcs, 2) from each block to all that are one step on from its air."""
    first, end = (np.searchsorted(onward[0], through, side) for side in ("left", "right"))
    count = end - first
    arc = np.repeat(first - (count.cumsum() - count), count) + np.arange(count.sum())
    return np.column_stack([np.repeat(block, count), onward[1][arc]])


def among_air(air: Flags, own: Any, filling: float) -> Any:
    """An array with an entry for each block along its last axis, with this entry added for each that is air."""
    whole = np.full((*own.shape[:-1], len(air)), filling, own.dtype)
    whole[..., ~air] = own
    return whole


def stock_among_air(air: Flags, stock: Stock) -> Stock:
    return stock._replace(stocked=among_air(air, stock.stocked, 0.0))


def schedule_among_air(air: Flags, schedule: Schedule) -> Schedule:
    """Air is not dug. The proof stays that of the mine without it."""
    stock = schedule.stock and stock_among_air(air, schedule.stock)
    return replace(schedule, period=among_air(air, schedule.period, NOT_DUG), stock=stock)


def schedule_without_air(air: Flags, schedule: Schedule) -> Schedule:
    """Stock decisions of the wrong shape are left for the checker to name."""
    stock = schedule.stock
    if stock is not None and np.shape(stock.stocked)[1:] == air.shape:
        stock = stock._replace(stocked=np.asarray(stock.stocked)[:, ~air])
    return replace(schedule, period=np.asarray(schedule.period)[~air], stock=stock)
