"""The lives that a problem may have: what each costs, and the two ends of its rows.

A life is the number of periods for which the mine is open, in whole years. The rows are the resources that each period
takes. There may be one more, the *step*: the tonnes a year by which each period's digging is above the one before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from toolkit.arrays import Flags, Floats, Integers


class Lives(NamedTuple):
    """From the shortest to the longest. A life of 0 is never among them, as it is worth just 0."""

    length: Integers  # (lives,)
    cost: Floats  # (lives,) the discounted constant of each
    lower: Floats  # (lives, rows, periods)
    upper: Floats

    @classmethod
    def only(cls, lower: Floats, upper: Floats) -> Lives:
        """Return the one life of a mine that is open in every period, from its (rows, periods) ends."""
        return cls(np.array([upper.shape[1]]), np.zeros(1), lower[None], upper[None])

    @property
    def is_open(self) -> Flags:
        """(lives, periods)"""
        return np.arange(self.upper.shape[2]) < self.length[:, None]

    def where(self, chosen: Flags) -> Lives:
        return Lives(self.length[chosen], self.cost[chosen], self.lower[chosen], self.upper[chosen])

    def up_to(self, periods: int) -> Lives:
        """Return those that fit in so many periods."""
        kept = self.where(self.length <= periods)
        return kept._replace(lower=kept.lower[:, :, :periods].copy(), upper=kept.upper[:, :, :periods].copy())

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
