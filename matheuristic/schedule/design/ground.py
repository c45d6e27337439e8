"""The ground on which pushbacks are laid out, and what makes a layout fit to design: its width, sizes and bodies."""

import numpy as np

from instances.instance import Instance
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.rules import NO_RULE
from matheuristic.schedule.model import Model
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.search.cover import AIR, NARROW, Layout, layout_for, new_cover
from toolkit.arrays import Flags, Integers
from toolkit.compiling import kernel

LEAST_SHARE = 0.05  # of the tonnes, for each pushback
SAFE_SHARE = 1.04 * LEAST_SHARE  # which a run keeps, as the last repairs may take a little
LEAST_PIT = 0.02  # of the largest pit's tonnes: a smaller one that is apart from it is left out
NO_BODY = -1


class Ground:
    def __init__(self, mine: Mine, width: tuple[int, int], count: int) -> None:
        """It has the units of the `mine`, which has no shapes, and a period for each of so many pushbacks."""
        barren = Instance(
            mine.mass, np.zeros(mine.blocks, int), np.zeros((mine.blocks, 1)), np.ones(1), np.ones((1, 1)), 1
        )
        problem = problem_of(mine)
        is_barred, is_forced = problem.earliest[mine.unit] >= mine.periods, problem.latest[mine.unit] < mine.periods
        ground = Mine(
            [barren],
            mine.precedence,
            count,
            discount_rate=0.0,
            together=mine.unit,
            cell=mine.cell,
            width=width,
            not_before=np.where(is_barred, count, NO_RULE),
            not_after=np.where(is_forced, count - 1, NO_RULE),
        )
        self.count, self.problem = count, problem_of(ground)
        self.model, self.grid = Model(self.problem), layout_for(self.problem, width)
        self.mass = self.model.rules.amount[:, 0]

    def pushbacks(self, layout: Integers) -> Integers:
        """Return each block's, counted from 1; or 0."""
        return np.where(layout < self.count, layout + 1, 0).astype(np.int64)[self.problem.unit]

    def nested(self, layout: Integers, may_go_sooner: bool = True) -> Integers:
        """Return a layout near this one that keeps the slopes, and that has the forced units and no barred one."""
        rules, layout = self.model.rules, np.minimum(layout, self.model.rules.latest)
        layout = self.problem.brought_forward(layout) if may_go_sooner else layout
        return self.problem.put_back(np.maximum(layout, rules.earliest))

    def slid(self, layout: Integers, step: int) -> Integers:
        """Return for each unit the pushback of its neighbour, so many places on in the grid; its own, beside air."""
        grid = self.grid
        neighbour = grid.unit.take(grid.homes.head[grid.homes.first[:-1]] + step, mode="clip")  # its ends are air
        return np.where(neighbour == AIR, layout, layout[neighbour])

    def narrow_share(self, layout: Integers) -> float:
        """Return the share of the pit's units that are too narrow."""
        cover = new_cover(self.grid, layout, np.append(np.ones(self.count), 0.0))
        return int(cover.sizes[NARROW]) / (int(np.count_nonzero(layout < self.count)) or 1)

    def strays(self, layout: Integers) -> Flags:
        """Return the units of tiny pits, and those that are not in the largest body of their pushback in their pit."""
        is_dug, pit, body = layout < self.count, self._bodies(layout // self.count * self.count), self._bodies(layout)
        pit_mass, body_mass = (np.bincount(own[is_dug], self.mass[is_dug], len(layout)) for own in (pit, body))
        bodies = np.flatnonzero(body == np.arange(len(layout)))
        bodies = bodies[np.argsort(-body_mass[bodies], kind="stable")]
        largest = bodies[np.unique(pit[bodies] * self.count + layout[bodies], return_index=True)[1]]
        is_tiny = pit_mass[pit] < LEAST_PIT * pit_mass.max(initial=0.0)
        is_forced = self.model.rules.latest < self.count
        return is_dug & (~np.isin(body, largest) | (is_tiny & ~np.isin(pit, pit[is_forced])))

    def finished(self, layout: Integers) -> Integers | None:
        """Return it with strays and narrow cells put off, and with each small pushback joined to another.

        None if that would put a forced unit out of the pit.
        """
        while (layout := repaired(self.model, layout)) is not None:  # type: ignore[assignment]
            mass = np.bincount(layout, self.mass, self.count + 1)[:-1]
            used = np.unique(layout[layout < self.count])
            small = used[mass[used] < LEAST_SHARE * mass.sum()]
            if (is_stray := self.strays(layout)).any():
                layout = self.problem.put_back(layout + is_stray)
                if (layout > self.model.rules.latest).any():
                    return None
            elif len(small):
                layout = self._joined(layout, used, int(small[0]))
            else:
                return np.where(layout < self.count, np.searchsorted(used, layout), layout).astype(layout.dtype)
        return None

    def _joined(self, layout: Integers, used: Integers, small: int) -> Integers:
        """Join a small pushback to the next. The last takes in the one before it, so that none ever goes sooner."""
        earlier, later = (small, used[used > small][0]) if small < used[-1] else (used[-2], small)
        return np.where(layout == earlier, later, layout).astype(layout.dtype)

    def _bodies(self, layout: Integers) -> Integers:
        body = np.full(len(layout), NO_BODY)
        _find_bodies(self.grid, layout.astype(np.int16), self.count, np.empty(len(layout), np.int64), body)
        return body


@kernel
def _find_bodies(grid: Layout, layout: Integers, count: int, waiting: Integers, body: Integers) -> None:
    """Give each unit of a pushback the first unit of its body. Cells join along a face or an edge."""
    for first in range(len(layout)):
        if body[first] != NO_BODY or layout[first] == count:
            continue
        waiting[0], body[first], left = first, first, 1
        while left:
            left -= 1
            home = grid.homes.head[grid.homes.first[waiting[left]]]
            for step in grid.touching:
                other = grid.unit[home + step] if 0 <= home + step < len(grid.unit) else AIR
                if other != AIR and body[other] == NO_BODY and layout[other] == layout[first]:
                    waiting[left], body[other] = other, first
                    left += 1
