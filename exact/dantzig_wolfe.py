"""`dantzig-wolfe`: column generation, the method that the paper sets out to replace.

The master keeps Eqs. 6 and 8 and mixes proposals; Eq. 7 is the subproblem, one for each rock. It is built to be a fair
opponent: pricing is compiled, the master stays warm in HiGHS, and prices are smoothed towards the best bound so far
(Wentges), which cuts the tailing off.
"""

from typing import Any

import highspy
import numpy as np

from exact.pricing import add_proposals, price_blocks
from instances.instance import Instance, non_negative
from instances.lp import as_cutoff, solver_plan, solver_units, useful_hours, worth_per_tonne
from instances.plan import Plan, plan_gap
from instances.prices import hour_price
from toolkit import clock
from toolkit.arrays import Floats
from toolkit.highs import new_highs, outcome

GOAL = 1e-8  # a tenth of the checker's tolerance; the master's own precision allows little better
SMOOTHING = 0.5  # the weight of the best prices so far; among 0 to 0.9, about the fastest on general deposits
MASTER = {
    "presolve": "off",
    "simplex_strategy": 4,  # primal: new columns leave the last basis feasible
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


class Master:
    """Rows: Eq. 8, Eq. 6, then a convexity row for each rock. Columns: the feeds, then the proposals."""

    def __init__(self, instance: Instance, worth_unit: float) -> None:
        self.instance, self.takes = instance, instance.blend > 0
        self.shares = int(self.takes.sum())
        self.row = (self.takes.cumsum().reshape(self.takes.shape) - 1).astype(np.int32)
        capacity = useful_hours(instance) * instance.rate.max()
        self.tonne, self.worth = min(capacity, instance.mass.sum()) or 1.0, 100 * worth_unit
        self.highs = new_highs(MASTER)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        upper = np.concatenate([np.zeros(self.shares), [capacity / self.tonne], np.ones(instance.rocks)])
        lower = np.where(np.arange(len(upper)) < self.shares, 0.0, -np.inf)
        self.highs.addRows(len(upper), lower, upper, 0, [], [], [])
        for mode, takes in enumerate(self.takes):
            pace = instance.rate.max() / instance.rate[mode]
            self._add(0.0, [*self.row[mode, takes], self.shares], [*-instance.blend[mode, takes], pace])

    def _add(self, cost: float, rows: list[int], entries: list[float]) -> None:
        self.highs.addCol(cost, 0.0, np.inf, len(rows), np.array(rows, np.int32), np.array(entries))

    def propose(self, rock: int, feed: Floats, value: float) -> None:
        used = feed > 0
        rows = [*self.row[used, rock], self.shares + 1 + rock]
        self._add(value / (self.tonne * self.worth), rows, [*feed[used] / self.tonne, 1.0])

    def solve(self) -> tuple[float, Floats, Floats, Floats]:
        """The value, the proposals' weights, the price of each share, and what each rock's proposal must beat."""
        self.highs.run()
        columns, duals, _ = outcome(self.highs)
        money = self.tonne * self.worth
        weights, hurdle = columns[self.instance.modes :], duals[self.shares + 1 :] * money
        return self.highs.getObjectiveValue() * money, weights, duals[: self.shares] * self.worth, hurdle


def dantzig_wolfe(instance: Instance, *, time_limit: float | None = None) -> Plan:
    instance.require_plain("dantzig-wolfe")
    started = clock.now()
    deadline = np.inf if time_limit is None else started + non_negative("time_limit", time_limit)
    worth, takes = worth_per_tonne(instance), instance.blend > 0
    master = Master(instance, solver_units(instance, worth).worth)
    built = clock.now()

    offers: list[Floats] = []  # the (rocks, modes) prices of each round
    proposals: dict[tuple[int, bytes], tuple[int, int]] = {}  # round and rock, by content, in the master's order
    value, weights, duals, hurdle = 0.0, np.zeros(0), np.zeros(master.shares), np.zeros(instance.rocks)
    bound, best, smoothing = np.inf, duals, 0.0
    while True:
        prices = smoothing * best + (1 - smoothing) * duals
        cutoff = as_cutoff(instance, prices)
        offers.append(np.ascontiguousarray(cutoff.T))
        feed, worths = np.zeros(offers[-1].shape), np.zeros(instance.rocks)
        price_blocks(instance.mass, instance.rock, worth, offers[-1], feed, worths)
        found = hour_price(instance, cutoff) * instance.finite_hours + worths.sum() - feed.T[takes] @ cutoff[takes]
        if found < bound:
            bound, best = found, prices
        timed_out = clock.now() >= deadline
        if timed_out or plan_gap(instance, value, bound) <= GOAL:
            break
        charged = np.zeros(takes.shape)
        charged[takes] = duals
        known = len(proposals)
        for rock in np.flatnonzero(worths - (feed * charged.T).sum(axis=1) > hurdle).tolist():
            content = (rock, feed[rock].tobytes() + worths[rock].tobytes())
            if content not in proposals:
                proposals[content] = (len(offers) - 1, rock)
                master.propose(rock, feed[rock], worths[rock])
        if len(proposals) > known:
            value, weights, duals, hurdle = master.solve()
            smoothing = SMOOTHING
        elif smoothing > 0:
            smoothing = 0.0  # the smoothed prices missed: try the master's own
        else:
            break

    tonnes, mix = np.zeros(instance.value.shape), np.zeros((len(offers), instance.rocks))
    for place, weight in zip(proposals.values(), weights, strict=True):
        mix[place] = weight
    for offer in np.flatnonzero(mix.any(axis=1)):
        add_proposals(instance.mass, instance.rock, worth, offers[offer], mix[offer], tonnes)
    times: dict[str, Any] = {"build_seconds": built - started, "solve_seconds": clock.now() - built}
    return solver_plan(
        instance, tonnes, as_cutoff(instance, best), timed_out=timed_out, method="dantzig-wolfe", **times
    )
