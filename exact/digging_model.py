"""A mine's rules of digging in PuLP, as rows on z[t][unit]: the share of the unit that is dug by the end of t."""

from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pulp

from instances.lp import Units
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.rules import Resource

OPEN = "open_in_"  # how the names of the life's variables begin

Nodes = list[list[Any]]  # variables or sums of them, by period and unit


class Digging(NamedTuple):
    y: Nodes  # the share that is dug in each period
    is_open: list[Any]  # a binary variable for each period, where the mine chooses its life


def whole_nodes(problem: Any, mine: Mine) -> Nodes:
    """Return a binary variable for each node, with the rows of the arcs between them."""
    z = [
        [problem.add_variable(f"dug_{unit}_by_{t}", 0, 1, pulp.LpInteger) for unit in range(mine.units)]
        for t in range(mine.periods)
    ]
    _add_precedences(problem, mine, z)
    return z


def add_digging(problem: Any, mine: Mine, z: Nodes, units: Units) -> Digging:
    """Add every rule that is no arc."""
    y = [[own - (z[t - 1][unit] if t else 0) for unit, own in enumerate(z[t])] for t in range(mine.periods)]
    _add_resources(problem, mine, y, units)
    _add_windows(problem, mine, z)
    if mine.has_width:
        _add_width(problem, mine, y)
    is_open = _add_life(problem, mine, y, units) if mine.chooses_life else []
    if mine.never_closes:
        _add_minimums(problem, mine, y, units, [1] * mine.periods)
    return Digging(y, is_open)


def _add_precedences(problem: Any, mine: Mine, z: Nodes) -> None:
    slopes, lags = (
        np.column_stack([arcs.tail, arcs.head]).tolist() for arcs in (mine.graph.above, problem_of(mine).lags)
    )
    for t, (own, before) in enumerate(zip(z, mine.years.last_before.tolist(), strict=False)):
        for unit, above in slopes:
            problem += own[unit] <= own[above], f"slope_{unit}_{above}_{t}"
        for unit in range(mine.units) if t else ():
            problem += own[unit] >= z[t - 1][unit], f"once_{unit}_{t}"
        for unit, above in lags:
            problem += own[unit] <= (z[before][above] if before >= 0 else 0), f"sinking_{unit}_{above}_{t}"


def _size_of(resource: Resource, units: Units) -> float:
    """Return what its rows are divided by."""
    return units.tonnes if resource.name is None or units == Units() else float(resource.amount.max(initial=0.0)) or 1.0


def _add_resources(problem: Any, mine: Mine, y: Nodes, units: Units) -> None:
    for number, resource in enumerate(mine.resources):
        (name, amount, most), size = resource, _size_of(resource, units)
        taken = (mine.by_unit(amount) / size).tolist()
        for t in np.flatnonzero(most < np.inf) if amount.any() else ():
            label = f"capacity_{t}" if name is None else f"digging_limit_{number}_{t}"
            problem += pulp.lpDot(taken, y[t]) <= float(most[t]) / size, label


def _add_minimums(problem: Any, mine: Mine, y: Nodes, units: Units, holds: list[Any]) -> None:
    """`holds` has a number or a binary variable for each of the first periods."""
    for number, (resource, least) in enumerate(zip(mine.resources, mine.minimums, strict=True)):
        size = _size_of(resource, units)
        taken = (mine.by_unit(resource.amount) / size).tolist()
        for t in np.flatnonzero(least[: len(holds)]).tolist():
            problem += pulp.lpDot(taken, y[t]) >= float(least[t]) / size * holds[t], f"least_{number}_{t}"


def _add_life(problem: Any, mine: Mine, y: Nodes, units: Units) -> list[Any]:
    """Return a binary variable for each period, which says that the mine is open."""
    is_open = [problem.add_variable(f"{OPEN}{t}", 0, 1, pulp.LpInteger) for t in range(mine.periods)]
    years = mine.years
    stays_open = [[*is_open, 0][later] for later in years.first_after[:-1]]  # after each period's year
    for t, dug in enumerate(y):
        problem += stays_open[t] <= is_open[t], f"closed_for_good_{t}"
        if t not in years.first:
            problem += is_open[t] == is_open[t - 1], f"whole_year_{t}"
        for unit, own in enumerate(dug):
            problem += own <= is_open[t], f"dug_while_open_{unit}_{t}"
    _add_minimums(problem, mine, y, units, stays_open[: years.before_the_last(mine.periods)])
    if mine.max_change is not None and mine.mass.any():
        mass, change = (mine.by_unit(mine.mass) / units.tonnes).tolist(), mine.max_change / units.tonnes
        rate = [pulp.lpDot(mass, dug) * times for dug, times in zip(y, years.per_year.tolist(), strict=True)]
        for t in range(1, mine.periods):
            rise = rate[t] - rate[t - 1]
            problem += rise <= change, f"rise_{t}"
            problem += -rise <= change + max(years.parts) * sum(mass) * (1 - stays_open[t]), f"fall_{t}"
    return is_open


def _add_windows(problem: Any, mine: Mine, z: Nodes) -> None:
    for unit in np.unique(mine.unit[~mine.is_planned]).tolist():
        problem += z[-1][unit] == 0, "in_no_pushback"
    for block, first in enumerate([] if mine.not_before is None else mine.not_before.tolist()):
        if first > 0:
            problem += z[min(first, mine.periods) - 1][mine.unit[block]] == 0, f"not_before_{block}"
    for block, last in enumerate([] if mine.not_after is None else mine.not_after.tolist()):
        if 0 <= last < mine.periods:
            problem += z[last][mine.unit[block]] == 1, f"not_after_{block}"


def _add_width(problem: Any, mine: Mine, y: Nodes) -> None:
    """A rectangle counts in a period only if all its blocks are dug then, and each dug block needs one that counts."""
    steps = list(product(*map(range, mine.width)))
    cells = list(map(tuple, mine.cell.tolist()))
    members: dict[tuple[int, ...], set[int]] = defaultdict(set)  # by corner
    for (x, north, bench), unit in zip(cells, mine.unit.tolist(), strict=True):
        for i, j in steps:
            members[x - i, north - j, bench].add(unit)
    distinct = list(dict.fromkeys(map(frozenset, members.values())))
    for t, dug in enumerate(y):
        counts = {units: problem.add_variable(f"rectangle_{n}_{t}", 0, 1) for n, units in enumerate(distinct)}
        for number, units in enumerate(distinct):
            for unit in units:
                problem += counts[units] <= dug[unit], f"rectangle_{number}_{unit}_{t}"
        for block, (x, north, bench) in enumerate(cells):
            around = {frozenset(members[x - i, north - j, bench]) for i, j in steps}
            problem += dug[mine.unit[block]] <= pulp.lpSum(counts[units] for units in around), f"width_{block}_{t}"
