"""Stock decisions without foresight: what a `Policy` does, one period at a time.

The policy puts a worth on each dug block and each pile, from its contents. The plant feeds whatever earns most above
that worth. A block that is left is stocked if it has a worth, and those with the most a tonne get the room first.
After the policy's last period, nothing is stocked or reclaimed.

Each choice is made from the piles and the period's own blocks, so no later ore can change it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.instance import MAX_NUMBER
from instances.mines.mine import Mine
from instances.mines.piles import Offer, Piles, as_plant, contents_of, pile_of, unused_stock
from instances.mines.processing import Processing
from instances.mines.rules import SLACK
from instances.mines.schedule import blocks_by_period
from instances.mines.stockpile import Stock
from instances.plan import Plan, plan_value
from toolkit.arrays import Floats, Integers
from toolkit.names import label_key

AGREE = 1e-6  # of what a scenario digs and has in stock: decisions that differ by less are the same


class Followed(NamedTuple):
    stock: Stock
    cash: Floats  # (scenarios, periods) what the plant earned in making the choices, less rehandling


def follow(mine: Processing, members: list[Integers], stock: Stock, plan_for: Callable[[Offer], Plan]) -> Followed:
    """Return the decisions that the `stock`'s policy makes in this mine, from each period's blocks. Any past stands."""
    decided = unused_stock(mine, stock.bands)._replace(prices=stock.prices, policy=stock.policy)
    cash = np.zeros((len(mine.scenarios), mine.periods))
    if mine.past is not None:
        decided = decided._replace(stocked=mine.past.stock.stocked.copy(), reclaimed=mine.past.stock.reclaimed.copy())
    for s in range(len(mine.scenarios)):
        piles = Piles(mine, s, stock.bands)
        for t, worth in enumerate(_worth_by_pile(mine, s, stock)):
            if mine.past is not None and t < mine.past.periods:
                dug, pile = contents_of(mine, s, members[t]), pile_of(mine, s, members[t], stock.bands)
                piles.move(dug, pile, decided.stocked[s, members[t]], decided.reclaimed[s, t])
                continue
            lots = _Lots(mine, s, t, members[t], piles, stock.bands, worth)
            plan = plan_for(lots.offer())
            cash[s, t] = lots.cash(plan)
            decided.stocked[s, members[t]], decided.reclaimed[s, t] = lots.carry_out(plan)
    return Followed(decided, cash)


def _worth_by_pile(mine: Processing, s: int, stock: Stock) -> Floats:
    """Return the (periods, piles, contents) worth in a scenario's own order. A rock that the policy lacks has none."""
    assert stock.policy is not None
    worth, place = stock.policy.worth, {label_key(name): rock for rock, name in enumerate(stock.policy.rocks)}
    names = mine.scenarios[s].rock_names
    own = np.zeros((len(worth), len(names), *worth.shape[2:]))
    for rock, name in enumerate(map(label_key, names)):
        if name in place:
            own[:, rock] = worth[:, place[name]]
    return own.reshape(len(worth), len(names) * worth.shape[2], worth.shape[3])


class _Lots:
    """One period's lots: its dug blocks, and then each pile that holds anything."""

    def __init__(
        self, mine: Processing, s: int, t: int, blocks: Integers, piles: Piles, bands: Floats, worth: Floats
    ) -> None:
        self.mine, self.s, self.t, self.blocks, self.piles = mine, s, t, blocks, piles
        self.dug, self.pile = contents_of(mine, s, blocks), pile_of(mine, s, blocks, bands)
        self.used = np.flatnonzero(piles.held[:, 0] > 0)
        contents, pile = np.vstack([self.dug, piles.held[self.used]]), np.append(self.pile, self.used)
        self.plant = as_plant(mine, s, t, pile // (len(bands) + 1), contents)
        self.worth = np.einsum("lc,lc->l", contents, worth[pile]).clip(0.0, MAX_NUMBER)  # of each whole lot

    def offer(self) -> Offer:
        """Return the lots, each valued at what feeding it adds to keeping it."""
        forgone, held = self.worth.copy(), self.piles.held[:, 0]
        forgone[len(self.blocks) :] += self.mine.rehandle * held[self.used]
        plant = self.plant.with_value(self.plant.value - forgone[:, None])
        return Offer(self.t, self.s, plant, np.zeros(len(held)), held, np.zeros(len(held)), self.blocks)

    def cash(self, plan: Plan) -> float:
        return plan_value(self.plant, plan.tonnes) - self.mine.rehandle * plan.tonnes[len(self.blocks) :].sum()

    def carry_out(self, plan: Plan) -> tuple[Floats, Floats]:
        """Move the piles on. Return the tonnes stocked of each block, and those reclaimed of each pile."""
        fed, fed_from_piles = np.split(plan.tonnes.sum(axis=1).clip(0.0, self.plant.mass), [len(self.blocks)])
        reclaimed = np.zeros(len(self.piles.held))
        reclaimed[self.used] = fed_from_piles
        mass, worth = self.dug[:, 0], self.worth[: len(self.blocks)]
        stocked = np.where((worth > 0) & (mass - fed > SLACK * mass), mass - fed, 0.0)
        room = self.mine.stockpile.room - (self.piles.held[:, 0] - reclaimed).sum()
        if stocked.sum() > room:
            order = np.flatnonzero(stocked)
            order = order[np.argsort(-worth[order] / mass[order], kind="stable")]
            before = stocked[order].cumsum() - stocked[order]
            stocked[order] = np.clip(room - before, 0.0, stocked[order])
        self.piles.move(self.dug, self.pile, stocked, reclaimed)
        return stocked, reclaimed


def misfit(mine: Processing, stock: Stock) -> str | None:
    """Return why this mine cannot follow the `stock`'s policy, if it cannot."""
    assert stock.policy is not None
    worth, stated = stock.policy.worth, mine.stockpile.bands
    shape = len(stock.policy.rocks), len(stock.bands) + 1, contents_of(mine, 0, mine.opening).shape[1]
    if np.shape(worth)[1:] != shape or len(worth) > mine.periods:
        return "its policy is for other periods, modes, prices or limits"
    if stated is not None and not np.array_equal(stock.bands, stated):
        return "its policy is for other bands"
    return None if (np.abs(worth) <= MAX_NUMBER).all() else "its policy has a figure that is not finite"


def policy_problems(mine: Mine, period: Integers, stock: Stock, plan_for: Callable[[Offer], Plan]) -> list[str]:
    """Return the first place where decisions for several scenarios leave their policy, if they have one."""
    if stock.policy is None or len(mine.scenarios) == 1:
        return []
    if cause := misfit(mine, stock):
        return [f"Stock: {cause}"]
    members = blocks_by_period(period, mine.periods)
    due = follow(mine, members, stock, plan_for).stock
    for s in range(len(mine.scenarios)):
        if (t := _first_difference(mine, members, s, stock, due)) is not None:
            return [f"Stock: the decisions in period {mine.period_name(t)} of scenario {s} are not its policy's"]
    return []


def _first_difference(mine: Mine, members: list[Integers], s: int, stock: Stock, other: Stock) -> int | None:
    """Decisions are compared by what they move to and from each pile, as either of two like blocks may be stocked."""
    if np.array_equal(stock.stocked[s], other.stocked[s]) and np.array_equal(stock.reclaimed[s], other.reclaimed[s]):
        return None
    both = [(Piles(mine, s, stock.bands), own) for own in (stock, other)]
    size = np.abs(both[0][0].held).sum(axis=0)
    for t, blocks in enumerate(members):
        dug, pile = contents_of(mine, s, blocks), pile_of(mine, s, blocks, stock.bands)
        size += np.abs(dug).sum(axis=0)
        one, another = (piles.move(dug, pile, own.stocked[s, blocks], own.reclaimed[s, t])[1:] for piles, own in both)
        if (np.abs(np.subtract(one, another)) > AGREE * size).any():
            return t
    return None
