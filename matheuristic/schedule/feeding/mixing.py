"""Stock decisions for piles that mix, for a given schedule in one scenario. They are good, if not the best.

Once the share of each pile that goes to each mode in each period is fixed, stocking is one more linear choice for a
block. The shares start as those of the block-by-block optimum. Each round then frees a part of every pile, to choose
again like a block, and the shares move by what it chooses. The freed part shrinks to nothing.

outflow  (piles, periods, modes) those shares
heap     the freed part of a pile in one period

A lot of opening stock is stocked in the period BEFORE, which is the last of any axis that has it.
"""

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from instances.mines.piles import pile_count, pile_of
from instances.mines.stockpile import Stock
from matheuristic.schedule.feeding.allocation import LOT, Allocation
from matheuristic.schedule.feeding.deposit import Supply
from matheuristic.schedule.feeding.dual import find_shares
from matheuristic.schedule.feeding.lots import new_allocation, set_lots, set_outlets
from matheuristic.schedule.feeding.newton import finish, new_workspace, resume, start
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.feeding.rows import FIRST_LIMIT
from toolkit.arrays import Floats, Integers

FREED = (1.0, 0.3, 0.1, 0.03, 0.01)  # the share of each pile that each round lets choose again
ROUND_GOAL = 20.0  # times the plants' goal: the rounds need less accuracy than the last plan
LEAST_OUTFLOW = 3e-3  # of a pile, so that none is left to trickle on for years
STOCKING_FEE = 3e-5  # on each tonne that is stocked, so that none is stocked for nothing
MARGIN = 1e-4  # on an average: a pile that is fed alone is lost whole if it misses its limit by a hair
CRUMB = 1e-6  # of a block: a share this near to 0 or 1 is that
BEFORE = -1
FINE = 10.0  # typical tonnes' worth, at which opening stock may leave its pile, so that a plan always exists


class Alone(NamedTuple):
    """A scenario's optimum with each block reclaimed alone."""

    allocation: Allocation
    price: Floats  # flat
    later: Floats  # (items, periods, modes) tonnes fed from stock


def decide(plants: Plants, supply: Supply, alone: Alone, bands: Floats, stop: Callable[[], bool]) -> Stock:
    """Return decisions for the first scenario, which use all of its ore."""
    problem = plants.problem
    stocked = np.zeros((1, problem.blocks))
    reclaimed = np.zeros((1, problem.periods, pile_count(problem, bands)))
    is_dug = supply.block < problem.blocks
    period = np.where(is_dug, supply.period, BEFORE)
    stockpiles = _Piles(plants, alone, period, pile_of(problem, 0, supply.block, bands))
    for freed in takewhile(lambda _: not stop(), (*FREED, 0.0)):
        stockpiles.improve(freed, stop)
    by_item, reclaimed[0][:, stockpiles.piles] = stockpiles.decisions(problem.stockpile.room)
    stocked[0, supply.block[is_dug]] = by_item[is_dug]
    return Stock(bands, stocked, reclaimed)


def solve_alone(plants: Plants, supply: Supply, price: Floats, s: int, stop: Callable[[], bool]) -> Alone:
    """`price` is a start for the scenario's block-by-block prices, and becomes them."""
    allocation = new_allocation(plants.data, len(supply.block))
    periods, modes = plants.span, plants.deposit.value.shape[2]
    set_outlets(plants.data, s, allocation)
    set_lots(plants.data, supply, plants.no_boost()[s], s, 0, np.zeros(0, np.int64), allocation)
    share = _shares(plants, allocation, price.reshape(-1), plants.accuracy.goal, stop)
    later = share.reshape(-1, periods, 1 + modes)[:, :, 1:] * allocation.lots["tonnes"][:, None, None]
    dug = np.flatnonzero(supply.block < plants.problem.blocks)
    later[dug, supply.period[dug]] = 0.0
    later[later < CRUMB * allocation.lots["tonnes"][:, None, None]] = 0.0
    return Alone(allocation, price.flatten(), later)


def _shares(plants: Plants, allocation: Allocation, price: Floats, goal: float, stop: Callable[[], bool]) -> Floats:
    """Return the (lots, choices) shares at the allocation's balance, to which it moves the prices."""
    workspace, share = new_workspace(allocation), np.zeros(allocation.worth.shape)
    accuracy = plants.accuracy._replace(goal=goal, needs_plan=True)
    start(allocation, len(allocation.lots), price, accuracy, workspace)
    finish(lambda accuracy: resume(allocation, price, accuracy, workspace), accuracy, workspace, stop)
    find_shares(allocation, price, workspace.progress["smoothing"][0], workspace.tally, share)
    return share


class _Piles:
    """One scenario's piles. In its allocations, a lot's choices are the dump, each mode, and the pile."""

    def __init__(self, plants: Plants, alone: Alone, period: Integers, pile: Integers) -> None:
        self.plants, self.alone, self.price, self.period = plants, alone.allocation, alone.price, period
        self.piles, first_of_pile, self.pile = np.unique(pile, return_index=True, return_inverse=True)
        self.tonnes, (_, self.periods, self.modes) = alone.allocation.lots["tonnes"], alone.later.shape
        self.is_opening = period == BEFORE
        self.stocked = np.where(self.is_opening, self.tonnes, alone.later.sum(axis=(1, 2)))  # tonnes of each item
        choices = alone.allocation.worth.shape[1]
        worth = alone.allocation.worth.reshape(-1, self.periods, 1 + self.modes)[:, :, 1:]
        is_open = (np.arange(self.periods) >= period[:, None])[:, :, None]
        self.worth = np.where(is_open, worth, 0.0).clip(min=-1e100)  # (items, periods, modes) finite, to be averaged
        outlets = alone.allocation.lots["shift"][first_of_pile, None] + np.arange(choices)
        use = alone.allocation.use[outlets]
        self.use = use.reshape(len(self.piles), self.periods, 1 + self.modes, *use.shape[2:])
        self.outflow = self._first_outflow(alone.later)

    def _first_outflow(self, later: Floats) -> Floats:
        fed = np.zeros((len(self.piles), self.periods, self.modes))
        np.add.at(fed, self.pile, later)
        inflow = self._inflow(np.ones((len(later), 1)))[:, :, 0]
        change = inflow[:, :BEFORE] - fed.sum(axis=2)
        held = (change.cumsum(axis=1) - change + inflow[:, BEFORE, None])[:, :, None]
        outflow = np.divide(fed, held, out=np.zeros(fed.shape), where=fed > 0)
        return _tidied(outflow)

    def _inflow(self, amounts: Floats) -> Floats:
        """Return the (piles, periods + 1, columns) totals of these amounts a tonne, in what is stocked."""
        inflow, some = np.zeros((len(self.piles), self.periods + 1, amounts.shape[1])), self.stocked > 0
        np.add.at(inflow, (self.pile[some], self.period[some]), amounts[some] * self.stocked[some, None])
        return inflow

    def _held(self, amounts: Floats) -> Floats:
        """Return the same totals in each pile at each period's start."""
        inflow, kept = self._inflow(amounts), np.maximum(1 - self.outflow.sum(axis=2), 0.0)
        held = np.zeros(inflow[:, :BEFORE].shape)
        held[:, 0] = inflow[:, BEFORE]
        for t in range(1, self.periods):
            held[:, t] = held[:, t - 1] * kept[:, t - 1, None] + inflow[:, t - 1]
        return held

    def _spread(self) -> Floats:
        """Return what each later period and mode feeds of a tonne that is in a pile at one period's end."""
        spread = np.zeros((len(self.piles), self.periods + 1, self.periods, self.modes))
        for t in range(self.periods - 2, BEFORE - 1, -1):
            kept = np.maximum(1 - self.outflow[:, t + 1].sum(axis=1), 0.0)
            spread[:, t] = kept[:, None, None] * spread[:, t + 1]
            spread[:, t, t + 1] = self.outflow[:, t + 1]
        return spread

    def _outlets(self, spread: Floats) -> Floats:
        """Return the use by (piles, periods + 1, choices, traits, rows). What is never fed takes room to the end."""
        piles, periods, _, traits, rows = self.use.shape
        feeds = self.use[:, :, 1:].copy()
        feeds[:, :, :, 0] += self._margin()
        feeds = feeds.reshape(piles, periods * self.modes, traits * rows)
        stocking = spread.reshape(piles, periods + 1, periods * self.modes) @ feeds
        stocking = stocking.reshape(piles, periods + 1, 1, traits, rows)
        is_room = np.arange(rows // periods) == self.plants.rows.room
        never_fed = 1 - spread.sum(axis=(2, 3))
        stocking[:, :, 0, 0] += never_fed[:, :, None] * np.outer(self.plants.calendar.weight, is_room).ravel()
        return np.concatenate([self.use[:, [*range(periods), 0]], stocking], axis=2)

    def _margin(self) -> Floats:
        """Return what a reclaimed tonne is taken to add to the limits on averages, to be safe."""
        margin = np.zeros((self.modes, self.plants.rows.upper.shape[2]))
        for row, limit in enumerate(self.plants.problem.scenarios[0].rows.names, FIRST_LIMIT):
            if limit.mode is not None:
                margin[limit.mode, row] = MARGIN
        in_own_period = np.einsum("tu,mr->tmur", np.diag(self.plants.calendar.weight), margin)
        return in_own_period.reshape(self.periods, self.modes, -1)

    def improve(self, freed: float, stop: Callable[[], bool]) -> None:
        """Make one round, with this share of each pile freed from each outflow and from its rest."""
        items, traits = self.alone.trait.shape
        present = np.concatenate([self.outflow, np.maximum(1 - self.outflow.sum(axis=2, keepdims=True), 0.0)], axis=2)
        held = self._held(np.hstack([self.alone.trait, self.worth.reshape(items, self.periods * self.modes)]))
        heaps = np.nonzero(held[:, :, 0] * freed)  # their piles and periods
        loose = np.minimum(present[heaps], freed)  # (heaps, modes + 1)
        pile_tonnes, mean = held[heaps][:, :1], held[heaps] / held[heaps][:, :1]
        allocation = self._allocation(
            pile=np.append(self.pile, heaps[0]),
            period=np.append(self.period, heaps[1]),
            tonnes=np.append(self.tonnes, pile_tonnes[:, 0] * loose.sum(axis=1)),
            trait=np.vstack([self.alone.trait, mean[:, :traits]]),
            worth=np.concatenate([self.worth, mean[:, traits:].reshape(-1, self.periods, self.modes)]),
        )
        allocation.worth[:items, -1] -= STOCKING_FEE * self.plants.accuracy.worth
        opening = np.flatnonzero(self.is_opening)
        allocation.worth[opening, 0], allocation.worth[opening, 1:-1] = -FINE * self.plants.accuracy.worth, -np.inf
        allocation.worth[items:, 0] = -np.inf  # a heap is fed or kept
        outlets = allocation.lots["shift"][items:, None] + 1 + np.arange(self.modes + 1)
        allocation.upper[:] += np.einsum(
            "hc,ht,hctr->r", pile_tonnes * loose, allocation.trait[items:], allocation.use[outlets]
        )
        goal = self.plants.accuracy.goal * (ROUND_GOAL if freed else 1.0)
        share = _shares(self.plants, allocation, self.price, goal, stop)
        stocked_share = np.where(self.is_opening, 1.0, share[:items, -1])
        self.stocked = self.tonnes * np.where(stocked_share > CRUMB, stocked_share, 0.0)
        moved = present[heaps] - loose + loose.sum(axis=1, keepdims=True) * share[items:, 1:]
        self.outflow[heaps] = _tidied(moved[:, :-1])

    def _allocation(self, pile: Integers, period: Integers, tonnes: Floats, trait: Floats, worth: Floats) -> Allocation:
        spread, choices = self._spread(), self.modes + 2
        lots = np.zeros(len(pile), LOT)
        lots["tonnes"], lots["last"] = tonnes, choices
        lots["shift"] = (pile * (self.periods + 1) + period % (self.periods + 1)) * choices
        stocking = np.einsum("itm,itm->i", spread[pile, period], worth)
        by_choice = np.column_stack([np.zeros(len(pile)), worth[np.arange(len(pile)), period], stocking])
        use = self._outlets(spread).reshape(-1, *self.use.shape[3:])
        return Allocation(lots, by_choice, trait, use, self.alone.upper.copy(), self.alone.least_price)

    def decisions(self, room: float) -> tuple[Floats, Floats]:
        """Return the tonnes stocked of each item, and those reclaimed by (periods, piles). They keep the capacity."""
        stocked, outflow = self._without_leftovers()
        held = self._inflow(np.ones((len(stocked), 1)))[:, BEFORE, 0]
        reclaimed = np.zeros((self.periods, len(self.piles)))
        for t in range(self.periods):
            reclaimed[t] = held * outflow[:, t]
            held -= reclaimed[t]
            own, spare = self.period == t, max(room - held.sum(), 0.0)
            if stocked[own].sum() > spare:
                stocked[own] *= spare / stocked[own].sum()
            held += np.bincount(self.pile[own], stocked[own], len(held))
        return stocked, reclaimed

    def _without_leftovers(self) -> tuple[Floats, Floats]:
        """Return the tonnes stocked of each item, and the (piles, periods) shares reclaimed, with nothing left over.

        All that is in a pile loses the same share to the leftovers. So without that share, each period still reclaims
        the same tonnes of the same mix. Opening stock cannot shrink, so a pile keeps its leftovers while it has any.
        """
        outflow = np.minimum(self.outflow.sum(axis=2), 1.0)
        used = np.zeros((len(self.piles), self.periods + 1))  # of what each pile holds at each period's start
        used[:, :-1] = 1 - np.cumprod(1 - outflow[:, ::-1], axis=1)[:, ::-1]
        has_opening = np.zeros(used.shape, bool)
        has_opening[self.pile[self.is_opening]] = True
        has_opening[:, 1:] &= np.cumprod(1 - outflow, axis=1) > 0
        used[has_opening & (used > 0)] = 1.0
        stocked = np.where(self.stocked > (1 - CRUMB) * self.tonnes, self.tonnes, self.stocked)
        stocked *= used[self.pile, self.period + 1]
        return stocked, np.minimum(np.divide(outflow, used[:, :-1], out=outflow, where=outflow > 0), 1.0)


def _tidied(outflow: Floats) -> Floats:
    """Return the outflow without trickles, and never more than the whole pile."""
    outflow = np.where(outflow > LEAST_OUTFLOW, outflow, 0.0)
    total = outflow.sum(axis=-1, keepdims=True)
    return np.divide(outflow, total, out=outflow, where=total > 1 - LEAST_OUTFLOW)
