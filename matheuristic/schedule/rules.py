"""The model as kernels take it: by unit, with one more period that stands for never."""

from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs, as_arcs
from instances.mines.problem import Problem
from instances.mines.rules import SLACK
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel, spliced


class Rules(NamedTuple):
    above: Arcs  # of the slopes
    below: Arcs
    lags_above: Arcs  # of the sinking rate: the head is dug in an earlier year than the tail
    lags_below: Arcs
    last_before: Integers  # (periods + 1,) as `Years` has it, and the next two
    first_after: Integers
    per_year: Floats
    earliest: Integers  # (units,)
    latest: Integers
    amount: Floats  # (units, resources)
    least: Floats  # (periods + 1, rows) the lower end of each: of a period's load of each resource, then of any change
    most: Floats  # its upper end
    cost: Floats  # (units, parts) there is a second part where an index leaves some of the cost alone
    cost_weight: Floats  # (periods + 1, parts) digging a unit in a period takes its cost @ this off the NPV
    periods: int

    def load(self, when: Integers) -> Floats:
        """Return what a schedule takes of each resource, as (periods + 1, resources)."""
        return np.column_stack([np.bincount(when, own, self.periods + 1) for own in self.amount.T]).astype(float)


def ends_of(problem: Problem, life: int) -> tuple[Floats, Floats]:
    """Return the (rows, life) lower and upper ends of a life's rows, with room for rounding errors."""
    place = int(np.searchsorted(problem.lives.length, life))
    lower, upper = problem.lives.lower[place, :, :life], problem.lives.upper[place, :, :life]
    least, most = np.where(lower > 0, lower * (1 - SLACK / 2), -np.inf), upper * (1 + SLACK / 2)
    if problem.max_step is not None:
        allowed = problem.max_step + SLACK / 2 * problem.mass.sum()
        least[-1, 1 : problem.years.before_the_last(life)], most[-1, 1:], most[-1, 0] = -allowed, allowed, np.inf
    return least, most


def rules_of(problem: Problem) -> Rules:
    """Return those of the longest life."""
    least, most = ends_of(problem, problem.periods)
    return Rules(
        above=problem.graph.above,
        below=problem.graph.below,
        lags_above=problem.lags,
        lags_below=as_arcs(problem.lags.head, problem.lags.tail, problem.units),
        last_before=problem.years.last_before,
        first_after=problem.years.first_after,
        per_year=np.append(problem.years.per_year, 1.0),
        earliest=problem.earliest.astype(np.int16),
        latest=problem.latest.astype(np.int16),
        amount=np.column_stack([problem.by_unit(one.amount * problem.is_planned) for one in problem.resources]),
        least=np.vstack([least.T, np.full(len(least), -np.inf)]).copy(),
        most=np.vstack([most.T, np.full(len(most), np.inf)]).copy(),
        cost=np.column_stack([problem.by_unit(one.amount) for one in problem.costs]),
        cost_weight=np.column_stack([np.append(problem.discount * one.factor, 0.0) for one in problem.costs]),
        periods=problem.periods,
    )


@spliced
def neighbours(arcs: Arcs, unit: int) -> Integers:
    return arcs.head[arcs.first[unit] : arcs.first[unit + 1]]


@inlined
def level(rules: Rules, load: Floats, t: int, row: int) -> float:
    """Return a period's load of a resource; or, for the row after the resources, how far its rate has risen."""
    if row < load.shape[1]:
        return load[t, row]
    return load[t, 0] * rules.per_year[t] - load[t - 1, 0] * rules.per_year[t - 1]


@inlined
def excess(rules: Rules, t: int, row: int, found: float) -> float:
    """Return how far a row's level is beyond its nearer end. It is negative between the ends."""
    return max(found - rules.most[t, row], rules.least[t, row] - found)


@inlined
def period_fits(rules: Rules, load: Floats, t: int) -> bool:
    fits = True
    for row in range(rules.most.shape[1]):
        fits &= excess(rules, t, row, level(rules, load, t, row)) <= 0
    return fits


@kernel
def all_fit(rules: Rules, load: Floats) -> bool:
    fits = True
    for t in range(rules.periods):
        fits &= period_fits(rules, load, t)
    return fits


@inlined
def can_dig(rules: Rules, when: Integers, unit: int, t: int) -> bool:
    """Return whether the unit's window has opened by period t, and all that it requires is dug in time."""
    can = rules.earliest[unit] <= t
    for above in neighbours(rules.above, unit):
        can &= when[above] <= t
    for above in neighbours(rules.lags_above, unit):
        can &= when[above] <= rules.last_before[t]
    return can


@kernel
def keeps_arcs_and_windows(rules: Rules, when: Integers) -> bool:
    for unit, t in enumerate(when):
        if t > rules.latest[unit] or (t < rules.periods and not can_dig(rules, when, unit, t)):
            return False
    return True
