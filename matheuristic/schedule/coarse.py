"""A coarser mine, for one that is too large to bound early in its time. Its answer is only a start for the true one's.

It has one unit for each cube of cells, which stands for them all, and periods that are several of the true ones long.
It has no rules of digging and no stock. Its blocks are scaled so that a period has one true period's capacity.
"""

import math

import numpy as np

from instances.mines.graph import Arcs, Graph
from instances.mines.lives import Lives
from instances.mines.problem import Cost, Problem
from instances.mines.rules import Resource
from instances.mines.years import Years
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.parameters import Coarsening
from toolkit.arrays import Floats, Integers, frozen
from toolkit.compiling import kernel

SIDE = 2  # of a cube, in cells. Each wall of its pits is then within a cell or so of its place
CUBES_ABOVE = 2  # how far up a unit looks for those that it requires
MOST_ARCS = 100  # from one unit
LEAST_RATIO = 1e-6  # of a period's discount to the one before; at this, no period but the first counts
NONE = -1


def is_large(problem: Problem, tuning: Coarsening) -> bool:
    """Return whether annealing would move its walls too slowly, so that a coarser mine must place them."""
    return problem.units >= tuning.large_units and problem.cell is not None and problem.chain is None


def has_slow_bound(problem: Problem, tuning: Coarsening, seconds: float) -> bool:
    """Return whether the bound would take too much of this time, and a coarser mine can be made."""
    bound_seconds = tuning.bound_seconds * problem.units * problem.periods**2 * (3 + len(problem.scenarios))
    return (
        bound_seconds > tuning.slow_bound_share * seconds
        and max(_side(problem, tuning), _stride(problem, tuning)) > 1
        and problem.chain is None
    )


def _side(problem: Problem, tuning: Coarsening) -> int:
    """Return a cube's side, in cells."""
    is_too_fine = problem.cell is not None and problem.units >= tuning.least_units
    return SIDE if is_too_fine else 1


def _stride(problem: Problem, tuning: Coarsening) -> int:
    """Return the number of true periods in a coarse one."""
    return math.ceil(problem.periods / tuning.most_periods)


class Coarse:
    def __init__(self, fine: Problem, tuning: Coarsening, side: int | None = None) -> None:
        self.fine, self.side, self.stride = fine, side or _side(fine, tuning), _stride(fine, tuning)
        samples, self.cube, (lower, upper) = self._sampled()
        place = np.full(fine.units, NONE)
        place[samples] = np.arange(len(samples))
        blocks = np.flatnonzero(place[fine.unit] != NONE)
        unit = place[fine.unit[blocks]]
        times, firsts = np.bincount(self.cube)[unit] / self.stride, np.arange(0, fine.periods, self.stride)

        def pooled(amount: Floats) -> Floats:
            return np.add.reduceat(amount, firsts) / self.stride

        capacity, least_discount = pooled(fine.resources[0].most), LEAST_RATIO ** np.arange(len(firsts))
        self.problem = Problem(
            scenarios=[one.scaled(blocks, times) for one in fine.scenarios],
            periods=len(firsts),
            years=Years.whole(len(firsts)),
            hours=pooled(fine.plant_hours),
            feed_max={name: pooled(most) for name, most in fine.most_fed.items()},
            discount=np.maximum(fine.discount[firsts] / fine.discount[0], least_discount),
            costs=[Cost(fine.cost[blocks] * times, np.ones(len(firsts)))],
            unit=frozen(unit),
            graph=Graph.of(lower, upper, len(samples)),
            resources=[Resource(None, fine.mass[blocks] * times, capacity)],
            lives=Lives.only(np.zeros((1, len(firsts))), capacity[None]),
            cell=None if fine.cell is None else (fine.cell[blocks] - fine.cell.min(axis=0)) // self.side,
        )

    def order(self, when: Integers) -> Floats:
        """Return for each true unit its mean period in the two true schedules that lie next to a coarse one."""
        period = np.where(when < self.problem.periods, when * self.stride, self.fine.periods)[self.cube]
        return (self.fine.brought_forward(period) + self.fine.put_back(period)) / 2

    def tonnes(self, when: Integers) -> Floats:
        """Return the tonnes that a coarse schedule digs by the end of each true period."""
        dug = np.bincount(when, self.problem.by_unit(self.problem.mass), self.problem.periods + 1)[:-1] * self.stride
        ends = np.minimum(np.arange(self.problem.periods + 1) * self.stride, self.fine.periods)
        return np.interp(np.arange(1, self.fine.periods + 1), ends, np.append(0, dug.cumsum()))

    def prices(self, relaxation: Relaxation, plants: Plants) -> tuple[Floats, Floats]:
        """Return the prices of its relaxation, for the true mine's resources and `plants`."""
        fine, own = self.fine, np.arange(self.fine.periods) // self.stride
        price = np.zeros((len(fine.resources), fine.periods))
        price[0] = relaxation.price[0, own] * fine.discount / np.maximum(self.problem.discount[own], 1e-300)
        coarse = relaxation.plants.by_period(relaxation.plant_price)[own].swapaxes(0, 1)
        plant_price = np.zeros(plants.rows.upper.shape)
        plant_price[:, :, : coarse.shape[2]] = coarse
        is_capped = np.isfinite([one.most for one in fine.resources])
        return np.where(is_capped, price, 0.0), plants.by_plant(plant_price).copy()

    def _sampled(self) -> tuple[Integers, Integers, tuple[Integers, Integers]]:
        """Return the unit whose rock stands for each cube; each unit's cube; and the arcs between the cubes.

        The arcs are those of the units nearest the middles. The rock is drawn by lot, as that of one corner would move
        the whole deposit by half a cell.
        """
        fine, side = self.fine, self.side
        if side == 1:
            return np.arange(fine.units), np.arange(fine.units), (fine.graph.above.tail, fine.graph.above.head)
        cell = fine.unit_cell
        cubes, within = np.divmod(cell - cell.min(axis=0), side)
        cube = np.ravel_multi_index(tuple(cubes.T), cubes.max(axis=0) + 1)
        order = np.argsort(cube * 3 * side + np.abs(within - side // 2).sum(axis=1), kind="stable")
        numbers, first = np.unique(cube[order], return_index=True)
        samples, place = order[first], np.full(fine.units, NONE)
        place[samples] = np.arange(len(samples))
        above = np.full((len(samples), MOST_ARCS), NONE)
        waiting, seen_by = np.full((2, fine.units), NONE)
        _find_above(fine.graph.above, cell[:, 2].copy(), samples, place, CUBES_ABOVE * side, waiting, seen_by, above)
        _drop_implied(above.copy(), np.full(len(samples), NONE), above)
        lower, which = np.nonzero(above != NONE)
        drawn = np.random.default_rng(0).integers(first, np.append(first[1:], fine.units))
        return order[drawn], numbers.searchsorted(cube), (lower, above[lower, which])


@kernel
def _find_above(
    arcs: Arcs,
    bench: Integers,
    samples: Integers,
    place: Integers,
    reach: int,
    waiting: Integers,
    seen_by: Integers,
    out: Integers,
) -> None:
    """List the nearest samples in each one's cone, up to `reach` benches above it."""
    for own, sample in enumerate(samples):
        waiting[0], done, size, found = sample, 0, 1, 0
        while done < size:
            unit = waiting[done]
            done += 1
            for above in arcs.head[arcs.first[unit] : arcs.first[unit + 1]]:
                if seen_by[above] == own or bench[above] > bench[sample] + reach:
                    continue
                seen_by[above] = own
                if place[above] == NONE:
                    waiting[size] = above
                    size += 1
                elif found < out.shape[1]:
                    out[own, found] = place[above]
                    found += 1


@kernel
def _drop_implied(above: Integers, implied_for: Integers, out: Integers) -> None:
    """Drop the arcs that follow from two others."""
    for own in range(len(above)):
        for middle in above[own]:
            for which in range(above.shape[1] if middle != NONE else 0):
                if above[middle, which] != NONE:
                    implied_for[above[middle, which]] = own
        for which in range(above.shape[1]):
            if above[own, which] != NONE and implied_for[above[own, which]] == own:
                out[own, which] = NONE
