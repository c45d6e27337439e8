"""The lives that a mine may have: what each costs, and the rows on digging that it must keep.

A life is the number of periods for which the mine is open. Its rows are the resources that each period takes, and
then, with a `max_change`, the tonnes by which each period's digging is above the one before.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from instances.mines.rules import SLACK
from toolkit.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from instances.mines.mine import Mine


class Lives(NamedTuple):
    """From the shortest to the longest. A life of 0 is never among them, as it is worth just 0."""

    length: Integers  # (lives,)
    cost: Floats  # (lives,) the discounted overheads
    lower: Floats  # (lives, rows, periods)
    upper: Floats

    @classmethod
    def of(cls, mine: Mine) -> Lives:
        """A mine that does not choose its life is open in every period."""
        most = np.array([one.most for one in mine.resources])
        if mine.chooses_life or mine.never_closes:
            most = np.minimum(most, [[2 * one.amount.sum()] for one in mine.resources])  # a row needs finite ends
        if not mine.chooses_life:
            return cls(np.array([mine.periods]), np.zeros(1), mine.minimums[None], most[None])
        length, period = np.arange(1, mine.periods + 1), np.arange(mine.periods)
        is_open, is_before_the_last = period < length[:, None], period < length[:, None] - 1
        lower, upper = mine.minimums * is_before_the_last[:, None], most * is_open[:, None]
        if mine.max_change is not None:
            dug_before = np.pad(upper[:, 0, :-1], ((0, 0), (1, 0)))
            fall = np.where(is_before_the_last, np.minimum(dug_before, mine.max_change), dug_before)
            no_limit = 2 * upper[:, 0]  # the capacity's own row is tighter
            rise = np.where(period > 0, np.minimum(no_limit, mine.max_change), no_limit)
            lower, upper = np.hstack([lower, -fall[:, None]]), np.hstack([upper, rise[:, None]])
        return cls(length, np.array([overhead_cost(mine, life) for life in length.tolist()]), lower, upper)

    @property
    def is_open(self) -> Flags:
        """(lives, periods)"""
        return np.arange(self.upper.shape[2]) < self.length[:, None]

    def where(self, chosen: Flags) -> Lives:
        return Lives(self.length[chosen], self.cost[chosen], self.lower[chosen], self.upper[chosen])

    def within(self, most: Floats) -> Lives:
        """Return them with no more of each resource than this, which is (resources, periods)."""
        upper = self.upper.copy()
        upper[:, : len(most)] = np.minimum(upper[:, : len(most)], most)
        return self._replace(upper=upper)

    def rent(self, price: Floats) -> Floats:
        """Return the most that each life's rows can come to at these (rows, periods) prices, of either sign."""
        is_up, is_down = price > 0, price < 0
        ends = zip(self.lower, self.upper, strict=True)
        return np.array([price[is_up] @ upper[is_up] + price[is_down] @ lower[is_down] for lower, upper in ends])


def on_resources(mine: Mine, by_row: Floats) -> Floats:
    """Return the (resources, periods) charges on digging that (rows, periods) prices come to."""
    if mine.max_change is None:
        return by_row
    charge, change = by_row[:-1].copy(), by_row[-1]
    charge[0] += change - np.append(change[1:], 0.0)
    return charge


def overheads(mine: Mine, life: int | None) -> dict[str, Floats]:
    """Return the `fixed_cost` and the `closure_cost` that each period pays, not discounted."""
    period = np.arange(mine.periods)
    life = mine.periods if life is None else life
    return {"fixed_cost": mine.fixed_cost * (period < life), "closure_cost": mine.closure_cost * (period == life - 1)}


def charges(mine: Mine, life: int | None) -> dict[str, Floats]:
    """Return those and the `capital`: all that is paid whatever is dug."""
    return overheads(mine, life) | {"capital": mine.capital_by_period}


def overhead_cost(mine: Mine, life: int | None) -> float:
    return float(np.sum(list(overheads(mine, life).values()), axis=0) @ mine.discount)


def pays_to_idle(mine: Mine) -> bool:
    """Return whether the mine may stay open for a period that costs less than putting off the closure saves."""
    if not mine.closure_cost:
        return False
    may_idle = ~mine.minimums[:, :-1].any(axis=0)  # in the period before
    return bool(((np.diff(mine.lives.cost) < -SLACK * mine.closure_cost) & may_idle).any())


def are_possible(mine: Mine) -> Flags:
    """Return for each life from 0 whether it may have room for its minimums, and for the blocks that must be dug."""
    lives = mine.lives.within(mine.usable)
    is_possible = np.append(True, (lives.lower * (1 - SLACK) <= lives.upper * (1 + SLACK)).all(axis=(1, 2)))
    if (is_forced := mine.latest < mine.periods).any():
        needed = [one.amount[is_forced[mine.unit]].sum() for one in mine.resources]
        is_possible &= np.append(False, (needed <= mine.so_far).all(axis=1))
        is_possible[: mine.earliest[is_forced].max() + 1] = False
    return is_possible
