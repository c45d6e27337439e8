"""A schedule's exact value."""

from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from instances.mines.schedule import blocks_by_period
from matheuristic.schedule.plants import Cut, Plants
from toolkit.arrays import Floats, Integers


class Scored(NamedTuple):
    when: Integers
    npv: Floats  # (scenarios,)

    @property
    def value(self) -> float:
        return float(self.npv.mean())


def score(mine: Mine, plants: Plants, when: Integers) -> tuple[Scored, list[Integers], list[list[Cut]]]:
    """Also each period's blocks, and each plant's cut."""
    members = blocks_by_period(when[mine.unit], mine.periods)
    found = [[plants.solve(t, s, own) for s in range(len(mine.scenarios))] for t, own in enumerate(members)]
    cash = np.array([[value for value, _ in row] for row in found]) - [[mine.cost[own].sum()] for own in members]
    return Scored(when.copy(), mine.discount @ cash), members, [[cut for _, cut in row] for row in found]
