"""`certified` for every period and scenario of a schedule, kept warm from move to move.

Taking a block out of a cell, or putting one in at the cell's prices, leaves the bound true and only unbalances the
blends and hours. A few pivots of the dual simplex method restore them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.instance import Instance
from instances.lp import useful_hours
from instances.plan import ZERO_BOUND
from matheuristic.certified.method import certified
from matheuristic.certified.setting import LIFT, PROOF, typical_worth
from matheuristic.simplex.heaps import NONE
from matheuristic.simplex.state import Cell, lay_out, new_blocks, new_cell
from matheuristic.stage.cells import PRICES, VALUE, resolve, restart
from toolkit.arrays import Floats, Integers, frozen


def _repeated(array: Any, *shape: int) -> Any:
    return np.broadcast_to(array, (*shape, *array.shape)).copy()


class WarmStage:
    def __init__(self, scenarios: Sequence[Instance], period: Integers) -> None:
        first = scenarios[0]
        self.scenarios, self.placed = scenarios, period.copy()
        self.plant = lay_out(first.rate, first.blend, useful_hours(first))
        rock, value = np.stack([one.rock for one in scenarios]), np.stack([one.value for one in scenarios])
        scale = typical_worth(first.mass, first.value)
        # A poor period's value can be far below the deposit's scale, so ties are broken more gently than in one solve.
        one = new_blocks(first.mass, first.rock, first.value, LIFT / 10, scale)
        choice, nodes = (_repeated(array, len(scenarios)) for array in (one.choice, one.nodes))
        self.blocks = one._replace(rock=frozen(rock), value=frozen(value), choice=choice, nodes=nodes)
        self.cells = self._new_cells(0)
        self.noise = ZERO_BOUND * np.array([one.top_value for one in scenarios])
        self.undone: list[Integers] = []  # blocks whose period was put back, and which the cells have yet to follow

    def _new_cells(self, periods: int) -> Cell:
        return Cell._make(_repeated(array, periods, len(self.scenarios)) for array in new_cell(self.plant))

    def extend(self, results: Floats) -> None:
        """Add and solve the periods that `results` has beyond the present ones."""
        known = len(self.cells.age)
        more = self._new_cells(len(results) - known)
        self.cells = Cell._make(map(np.concatenate, zip(self.cells, more, strict=True)))
        for t in range(known, len(results)):
            for s in range(len(self.scenarios)):
                self._solve_afresh(t, s, results)
        self._resolve(np.zeros(0, np.int64), self.placed, np.arange(known, len(results)), results)

    def update(self, moved: Integers, period: Integers, touched: Integers, results: Floats) -> None:
        if self.undone:
            moved, self.undone = np.concatenate([*self.undone, moved]), []
        self._resolve(moved, period, touched, results)

    def _resolve(self, moved: Integers, period: Integers, touched: Integers, results: Floats) -> None:
        if resolve(
            self.plant, self.blocks, self.cells, moved, period, self.placed, touched, PROOF, self.noise, results
        ):
            for t, s in np.argwhere(np.isnan(results[:, :, VALUE])).tolist():
                self._solve_afresh(t, s, results)

    def undo(self, moved: Integers) -> None:
        self.undone.append(moved)

    def _solve_afresh(self, t: int, s: int, results: Floats) -> None:
        members = np.flatnonzero(self.placed == t)
        plan = certified(self.scenarios[s].subset(members))
        assert plan.cutoff is not None
        results[t, s] = [plan.value, plan.bound, *plan.cutoff[self.scenarios[s].blend > 0]]
        self.cells.slots[t, s], self.cells.roots[t, s] = 0, NONE
        restart(self.plant, self.blocks, self.cells, t, s, members, results[t, s, PRICES:])
