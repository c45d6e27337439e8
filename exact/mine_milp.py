"""`milp`: the mine schedule in PuLP, with a binary variable for each node, solved by HiGHS. The reference.

Its stock is kept block by block, so with a stockpile its optimum is a bound, and not a value that piles can reach.
"""

import math
import time
from collections import defaultdict
from itertools import product
from typing import Any

import highspy
import numpy as np
import pulp

from exact.pulp_plant import add_plant
from exact.pulp_solver import InterruptibleHiGHS, sense
from instances.lp import Units, solver_units, worth_per_tonne
from instances.mines.formulation import problem_of
from instances.mines.life import overhead_cost
from instances.mines.mine import Mine
from instances.mines.rules import Resource
from instances.mines.schedule import NONE_FOUND, NOT_DUG, Schedule
from toolkit.arrays import Integers
from toolkit.errors import InputError, SolverError

MOST_VARIABLES = 5_000_000  # PuLP takes about a kilobyte for each
OPEN = "open_in_"  # how the names of the life's variables begin
NOTE = "The bound and the status are HiGHS's word. `check` computes a bound that needs no trust."
STOCK_NOTE = "The MILP reclaims each stocked block alone. The NPV is that of its schedule with piles that mix."


def formulate(mine: Mine, units: Units, with_capital: bool = True) -> tuple[Any, list[list[Any]], list[Any]]:
    """The problem, its variables z[t][unit] for "dug by the end of t", and each scenario's NPV."""
    by_scenario = mine.scenarios[0].modes + 3 * mine.has_stock
    size = mine.blocks * mine.periods * (1 + mine.has_width + len(mine.scenarios) * by_scenario)
    if size > MOST_VARIABLES:
        raise InputError(f"the MILP would have {size:,} variables, which is over the limit of {MOST_VARIABLES:,}")
    problem = pulp.LpProblem("mine_schedule", pulp.LpMaximize)
    z = [[_node(problem, unit, t) for unit in range(mine.units)] for t in range(mine.periods)]
    y = [[own - (z[t - 1][unit] if t else 0) for unit, own in enumerate(z[t])] for t in range(mine.periods)]
    _add_precedences(problem, mine, z)
    _add_resources(problem, mine, y, units)
    _add_windows(problem, mine, z)
    if mine.has_width:
        _add_width(problem, mine, y)
    money = units.worth * units.tonnes
    is_open = _add_life(problem, mine, y, units) if mine.chooses_life else []
    if mine.never_closes:
        _add_minimums(problem, mine, y, units, [1] * mine.periods)
    cash: list[list[Any]] = [[] for _ in mine.scenarios]
    held: list[list[Any]] = [[0] * mine.blocks + [1] * len(mine.opening) for _ in mine.scenarios]
    for t, discount in enumerate(mine.discount.tolist()):
        cost = (mine.by_unit(mine.cost_in(t)) / money).tolist()
        spent, dug = pulp.lpDot(cost, y[t]), [y[t][unit] for unit in mine.unit.tolist()]
        for s, own in enumerate(cash):
            tag, offered, rehandling = f"_s{s}_t{t}", dug, 0
            if mine.has_stock:
                offered, held[s], rehandling = _add_stock(problem, mine, s, dug, held[s], units, tag)
                for b, share in enumerate(offered if is_open else ()):
                    problem += share <= is_open[t], f"fed_while_open_{b}{tag}"
            own.append(
                discount * (add_plant(problem, mine.plant(s, t), units, tag, offered).value - spent - rehandling)
            )
    npv = [pulp.lpSum(own) for own in cash]
    if is_open:
        overheads = [overhead_cost(mine, life + 1) for life in range(mine.periods)]
        extra_cost = np.diff(overheads, prepend=0.0) / money  # of being open for one more period
        npv = [own - pulp.lpDot(extra_cost.tolist(), is_open) for own in npv]
    if with_capital and mine.discounted_capital:  # a file of the model cannot hold a constant
        is_paid = problem.add_variable("capital_is_paid", 1, 1)
        npv = [own - mine.discounted_capital / money * is_paid for own in npv]
    problem += pulp.lpSum(npv) * (1 / len(npv)), "expected_npv"
    return problem, z, npv


def _node(problem: Any, unit: int, t: int) -> Any:
    return problem.add_variable(f"dug_{unit}_by_{t}", 0, 1, pulp.LpInteger)


def _add_stock(
    problem: Any, mine: Mine, s: int, dug: list[Any], before: list[Any], units: Units, tag: str
) -> tuple[list[Any], list[Any], Any]:
    """One period's stock, block by block, in shares of each. Returns those offered, those held, and the rehandling."""
    dug = dug + [0] * len(mine.opening)
    blocks, mass = range(len(dug)), (mine.scenarios[s].mass / units.tonnes).tolist()
    stocked, reclaimed, held = (
        [problem.add_variable(f"{name}_{b}{tag}", 0, 1) for b in blocks] for name in ("stocked", "reclaimed", "held")
    )
    for b in blocks:
        problem += stocked[b] <= dug[b], f"stock_{b}{tag}"
        problem += reclaimed[b] <= before[b], f"reclaim_{b}{tag}"
        problem += held[b] == before[b] - reclaimed[b] + stocked[b], f"hold_{b}{tag}"
    if mine.stockpile.capacity is not None and any(mass):
        problem += pulp.lpDot(mass, held) <= mine.stockpile.capacity / units.tonnes, f"room{tag}"
    offered = [dug[b] - stocked[b] + reclaimed[b] for b in blocks]
    return offered, held, mine.rehandle / units.worth * pulp.lpDot(mass, reclaimed)


def _add_precedences(problem: Any, mine: Mine, z: list[list[Any]]) -> None:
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


def _add_resources(problem: Any, mine: Mine, y: list[list[Any]], units: Units) -> None:
    for number, resource in enumerate(mine.resources):
        (name, amount, most), size = resource, _size_of(resource, units)
        taken = (mine.by_unit(amount) / size).tolist()
        for t in np.flatnonzero(most < np.inf) if amount.any() else ():
            label = f"capacity_{t}" if name is None else f"digging_limit_{number}_{t}"
            problem += pulp.lpDot(taken, y[t]) <= float(most[t]) / size, label


def _add_minimums(problem: Any, mine: Mine, y: list[list[Any]], units: Units, holds: list[Any]) -> None:
    """`holds` has a number or a binary variable for each of the first periods."""
    for number, (resource, least) in enumerate(zip(mine.resources, mine.minimums, strict=True)):
        size = _size_of(resource, units)
        taken = (mine.by_unit(resource.amount) / size).tolist()
        for t in np.flatnonzero(least[: len(holds)]).tolist():
            problem += pulp.lpDot(taken, y[t]) >= float(least[t]) / size * holds[t], f"least_{number}_{t}"


def _add_life(problem: Any, mine: Mine, y: list[list[Any]], units: Units) -> list[Any]:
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


def _add_windows(problem: Any, mine: Mine, z: list[list[Any]]) -> None:
    for unit in np.unique(mine.unit[~mine.is_planned]).tolist():
        problem += z[-1][unit] == 0, "in_no_pushback"
    for block, first in enumerate([] if mine.not_before is None else mine.not_before.tolist()):
        if first > 0:
            problem += z[min(first, mine.periods) - 1][mine.unit[block]] == 0, f"not_before_{block}"
    for block, last in enumerate([] if mine.not_after is None else mine.not_after.tolist()):
        if 0 <= last < mine.periods:
            problem += z[last][mine.unit[block]] == 1, f"not_after_{block}"


def _add_width(problem: Any, mine: Mine, y: list[list[Any]]) -> None:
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


class _WatchedHiGHS(InterruptibleHiGHS):
    """It keeps each better solution as it is found, for HiGHS may not stop at Ctrl-C to give its best."""

    best: list[float] | None = None

    def callSolver(self, lp: Any, **_: Any) -> None:
        def keep(event: Any) -> None:
            self.best = list(event.data_out.mip_solution)

        lp.solverModel.cbMipImprovingSolution.subscribe(keep)
        super().callSolver(lp)


def milp(mine: Mine, *, time_limit: float = np.inf, gap: float = 0.0, seed: int = 0) -> Schedule:
    started, first = time.perf_counter(), mine.scenarios[0]
    units = solver_units(first, worth_per_tonne(first))
    problem, z, npv = formulate(mine, units, with_capital=False)  # so that the gap is of the bound before it
    left = max(time_limit - (time.perf_counter() - started), 0.0)
    settings = {"mip_rel_gap": gap, "random_seed": seed % 2**31, "mip_feasibility_tolerance": 1e-8}
    solver, scale = _WatchedHiGHS(msg=False, time_limit=left, **settings), mine.money_scale
    try:
        problem.solve(solver)
    except KeyboardInterrupt:
        if solver.best is None:
            raise
        found = dict(zip((variable.name for variable in problem.variables()), solver.best, strict=True))
        period = _periods(mine, [[found.get(node.name, 0.0) for node in own] for own in z])
        return Schedule(period, np.zeros(len(npv)), None, "interrupted", None, "milp", scale=scale)
    highs, money = problem.solverModel, units.tonnes * units.worth
    ending, period, worth = highs.getModelStatus(), np.full(mine.blocks, NOT_DUG), np.zeros(len(npv))
    if ending == highspy.HighsModelStatus.kInfeasible:
        raise InputError(
            "No schedule exists: HiGHS finds that the blocks of not_after, or the minimums, cannot keep the rules"
        )
    if ending not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise SolverError(f"HiGHS stopped with no schedule: {highs.modelStatusToString(ending)}")
    if highs.getSolution().value_valid:
        period = _periods(mine, [[node.varValue or 0.0 for node in own] for own in z])
        worth = np.array([pulp.value(own) or 0.0 for own in npv]) * money
    elif mine.never_closes or (problem_of(mine).latest < mine.periods).any():
        raise SolverError(NONE_FOUND)
    bound = sense(highs) * highs.getInfo().mip_dual_bound * money if mine.units else 0.0
    status = "time_limit" if ending == highspy.HighsModelStatus.kTimeLimit else "feasible" if gap else "optimal"
    noise = 1e-7 * max(money, abs(worth.mean()))
    is_known = math.isfinite(bound) and bound + noise >= worth.mean() and (bound != 0 or status != "time_limit")
    notes = (NOTE, STOCK_NOTE) if mine.has_stock else (NOTE,)
    capital, life = mine.discounted_capital, None
    if mine.chooses_life and highs.getSolution().value_valid:
        life = round(sum(one.varValue or 0.0 for one in problem.variables() if one.name.startswith(OPEN)))
    known_bound = bound - capital if is_known else None
    return Schedule(
        period, worth - capital, known_bound, status, None, "milp", notes=notes, scale=scale, capital=capital, life=life
    )


def _periods(mine: Mine, z: list[list[float]]) -> Integers:
    """Each block's, from the nodes' values."""
    is_dug = np.reshape(z, (mine.periods, mine.units)) > 0.5
    return np.where(is_dug.any(axis=0), is_dug.argmax(axis=0), NOT_DUG)[mine.unit]
