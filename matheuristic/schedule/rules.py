"""A mine's rules as kernels take them: by unit, with one more period that stands for never."""

from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs, as_arcs
from instances.mines.mine import Mine
from instances.mines.rules import SLACK
from toolkit.arrays import Floats, Integers


class Rules(NamedTuple):
    above: Arcs
    below: Arcs
    lags_above: Arcs
    lags_below: Arcs
    earliest: Integers
    latest: Integers
    amount: Floats  # (units, resources)
    most: Floats  # (periods + 1, resources)
    periods: int

    def load(self, when: Integers) -> Floats:
        """(periods + 1, resources)"""
        return np.column_stack([np.bincount(when, own, self.periods + 1) for own in self.amount.T]).astype(float)


def rules_of(mine: Mine) -> Rules:
    amount = np.column_stack([mine.by_unit(one.amount) for one in mine.resources])
    most = np.column_stack([np.append(one.most * (1 + SLACK / 2), np.inf) for one in mine.resources])
    lags_below = as_arcs(mine.lags.head, mine.lags.tail, mine.units)
    windows = mine.earliest.astype(np.int16), mine.latest.astype(np.int16)
    return Rules(mine.graph.above, mine.graph.below, mine.lags, lags_below, *windows, amount, most, mine.periods)
