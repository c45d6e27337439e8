"""A quick schedule for any layout: its panels are dug in one sequence, which a dynamic program cuts into periods.

A period's feed is valued by the least of a few cuts, at multiples of one set of prices. Nothing is stocked.
"""

import numpy as np

from instances.mines.problem import Problem
from instances.prices import as_prices, block_profit, proven_rent
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.design.faces import UNLIMITED, Faces, faces_at, unit_depths
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel

PRICE_MULTIPLES = (0, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.5, 0.62, 0.75, 1, 1.5, 3, 100)
CUTS_A_PERIOD = 30  # places at which a period may end, in a period's tonnes
FEWEST_PERIODS = 4  # that the pit is taken to last, where there is no capacity


class Sequencer:
    def __init__(self, problem: Problem, unmoved: Faces, relaxation: Relaxation) -> None:
        """The `problem` has no shapes. The prices come from a `relaxation` of it with any pushbacks."""
        self.problem, self.unmoved = problem, unmoved
        self.earned, self.rent = _cuts(problem, relaxation)
        self.amount = np.column_stack([problem.by_unit(one.amount) for one in problem.resources])
        self.most = np.column_stack([one.most for one in problem.resources])
        if problem.max_step is not None:  # the program knows no such rule, so it stays near a schedule that keeps it
            steady = np.diff(relaxation.fraction @ relaxation.model.rules.amount[:, 0], prepend=0.0)
            self.most[:, 0] = np.minimum(self.most[:, 0], steady[: problem.periods] + problem.max_step / 2)
        self.depth = unit_depths(unmoved)

    def schedule(self, layout: Integers) -> tuple[float, Faces]:
        """Return about what the layout is worth, and faces that reach that."""
        units, panel = self._in_order(layout)
        used = np.vstack([np.zeros(self.amount.shape[1]), self.amount[units].cumsum(axis=0)])
        earned = np.vstack([np.zeros(self.earned.shape[1]), self.earned[units].cumsum(axis=0)])
        a_period = min(self.most[:, 0].max(), used[-1, 0] / min(FEWEST_PERIODS, self.problem.periods))
        periods = min(used[-1, 0] / a_period if a_period else 0.0, self.problem.periods)
        tonnes = np.linspace(0, periods * a_period, round(periods * CUTS_A_PERIOD) + 2)
        cuts = np.unique(np.searchsorted(used[:, 0], tonnes).clip(max=len(units)))
        first = np.maximum(
            np.arange(len(cuts)) - 2 * CUTS_A_PERIOD,
            np.searchsorted(cuts, self._soonest(layout[units], panel)[cuts]),
        )
        best, start = (
            np.full((self.problem.periods + 1, len(cuts)), -np.inf),
            np.zeros((self.problem.periods, len(cuts)), np.int64),
        )
        _cut_into_periods(used[cuts], earned[cuts], first, self.most, self.rent, self.problem.discount, best, start)
        ends = [int(best[-1].argmax())]
        for own in start[:0:-1]:
            ends.append(own[ends[-1]])
        when = np.full(len(layout), self.problem.periods)
        when[units] = np.searchsorted(cuts[ends[::-1]], np.arange(len(units)), side="right")
        return float(best[-1].max()), faces_at(self.unmoved, layout, when)

    def _in_order(self, layout: Integers) -> tuple[Integers, Integers]:
        """Return the units in sequence, and a number for each one's panel that rises with it.

        Each pushback is as far ahead of the next as the rules allow.
        """
        faces, count = self.unmoved, len(self.unmoved.order)
        units = np.concatenate([order[layout[order] == own] for own, order in enumerate(faces.order)])
        pushback = layout[units].astype(np.int64)
        panel = (self.depth[units] + pushback * faces.max_lead) * count - pushback
        order = np.argsort(panel, kind="stable")
        return units[order], panel[order]

    def _soonest(self, pushback: Integers, panel: Integers) -> Integers:
        """Return for each place in the sequence where a period that ends there may start, by its benches."""
        soonest, most = np.zeros(len(panel) + 1, np.int64), self.unmoved.benches
        starts = np.flatnonzero(np.diff(panel, prepend=panel[:1] - 1))
        ends = np.append(starts[1:], len(panel))
        for own in np.unique(pushback[starts]) if most < UNLIMITED else ():
            panels = np.flatnonzero(pushback[starts] == own)
            soonest[starts[panels[most:]] + 1] = ends[panels[:-most]]
        return np.maximum.accumulate(soonest)


def _cuts(problem: Problem, relaxation: Relaxation) -> tuple[Floats, Floats]:
    """Return the units' earnings after mining, and the periods' rents, at multiples of the dearest period's prices."""
    plants, scenarios = relaxation.plants, len(problem.scenarios)
    prices, spread = plants.for_checker(relaxation.plant_price), problem.with_setups_spread()
    rents = plants.rent_by_period(relaxation.plant_price).sum(axis=0)[: problem.periods]
    dearest, multiples = int(rents.argmax()), PRICE_MULTIPLES
    earned, rent = np.zeros((len(multiples), problem.blocks)), np.zeros((problem.periods, len(multiples)))
    for s in range(scenarios):
        by_period = [spread.plant(s, t) for t in range(problem.periods)]
        plant = by_period[dearest]
        cutoff = np.where(plant.takes, prices.cutoff[s, dearest, :, : plant.rocks], 0.0)
        for place, multiple in enumerate(multiples):
            own = as_prices(plant, multiple * cutoff, multiple * prices.limit_price[s, dearest])
            earned[place] += block_profit(plant, own)[: problem.blocks] / scenarios
            rent[:, place] += [proven_rent(one, own) / scenarios for one in by_period]
    return np.column_stack([problem.by_unit(own - problem.cost_in(dearest)) for own in earned]), rent


@kernel
def _cut_into_periods(
    used: Floats,
    earned: Floats,
    first: Integers,
    most: Floats,
    rent: Floats,
    discount: Floats,
    best: Floats,
    start: Integers,
) -> None:
    """Fill in the best value up to each period's end and each cut, and the cut at which that period then starts."""
    best[0, 0] = 0.0
    for t in range(len(discount)):
        for end in range(len(used)):
            best[t + 1, end], start[t, end] = best[t, end], end
            for before in range(end - 1, first[end] - 1, -1):
                fits, cash = True, np.inf
                for resource in range(used.shape[1]):
                    fits &= used[end, resource] - used[before, resource] <= most[t, resource]
                if not fits:
                    break
                for cut in range(earned.shape[1]):
                    cash = min(cash, rent[t, cut] + earned[end, cut] - earned[before, cut])
                if best[t, before] + discount[t] * cash > best[t + 1, end]:
                    best[t + 1, end], start[t, end] = best[t, before] + discount[t] * cash, before
