"""`milp`: the mine schedule in PuLP, with a binary variable for each node, solved by HiGHS. The reference.

Its stock is kept block by block, so with a stockpile its optimum is a bound, and not a value that piles can reach.
"""

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from exact.digging_model import OPEN, Digging, Nodes, add_digging, whole_nodes
from exact.pulp_plant import add_plant
from exact.pulp_solver import InterruptibleHiGHS, sense
from instances.lp import Units, solver_units, worth_per_tonne
from instances.mines.formulation import problem_of
from instances.mines.life import overhead_cost
from instances.mines.mine import Mine
from instances.mines.schedule import NONE_FOUND, NOT_DUG, NoScheduleExists, Schedule
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, SolverError

MOST_VARIABLES = 5_000_000  # PuLP takes about a kilobyte for each
NOTE = "The bound and the status are HiGHS's word. `check` computes a bound that needs no trust."
STOCK_NOTE = "The MILP reclaims each stocked block alone. The NPV is that of its schedule with piles that mix."


class Lots(NamedTuple):
    """The blocks that a scenario's plants see, with any opening stock."""

    blocks: Integers
    times: Floats | None  # how many times its own mass each stands for


def formulate(mine: Mine, units: Units, with_capital: bool = True) -> tuple[Any, Nodes, list[Any]]:
    """The problem, its variables z[t][unit] for "dug by the end of t", and each scenario's NPV."""
    by_scenario = mine.scenarios[0].modes + 3 * mine.has_stock
    size = mine.blocks * mine.periods * (1 + mine.has_width + len(mine.scenarios) * by_scenario)
    if size > MOST_VARIABLES:
        raise InputError(f"the MILP would have {size:,} variables, which is over the limit of {MOST_VARIABLES:,}")
    problem = pulp.LpProblem("mine_schedule", pulp.LpMaximize)
    z = whole_nodes(problem, mine)
    every_block = [Lots(np.arange(one.blocks), None) for one in mine.scenarios]
    npv = add_cash(problem, mine, add_digging(problem, mine, z, units), units, every_block)
    if with_capital and mine.discounted_capital:  # a file of the model cannot hold a constant
        is_paid = problem.add_variable("capital_is_paid", 1, 1)
        npv = [own - mine.discounted_capital / (units.worth * units.tonnes) * is_paid for own in npv]
    problem += pulp.lpSum(npv) * (1 / len(npv)), "expected_npv"
    return problem, z, npv


def add_cash(problem: Any, mine: Mine, digging: Digging, units: Units, lots: list[Lots]) -> list[Any]:
    """Add the plants and the stock, on each scenario's `lots`. Return each scenario's NPV before capital."""
    money, (y, is_open) = units.worth * units.tonnes, digging
    cash: list[list[Any]] = [[] for _ in mine.scenarios]
    held: list[list[Any]] = [(own.blocks >= mine.blocks).astype(int).tolist() for own in lots]
    for t, discount in enumerate(mine.discount.tolist()):
        spent = pulp.lpDot((mine.by_unit(mine.cost_in(t)) / money).tolist(), y[t])
        for s, (blocks, times) in enumerate(lots):
            plant, tag, rehandling = mine.plant(s, t).scaled(blocks, times), f"_s{s}_t{t}", 0
            offered = [y[t][mine.unit[block]] if block < mine.blocks else 0 for block in blocks.tolist()]
            if mine.has_stock:
                offered, held[s], rehandling = _add_stock(problem, mine, plant.mass, offered, held[s], units, tag)
                for b, share in enumerate(offered if is_open else ()):
                    problem += share <= is_open[t], f"fed_while_open_{b}{tag}"
            cash[s].append(discount * (add_plant(problem, plant, units, tag, offered).value - spent - rehandling))
    npv = [pulp.lpSum(own) for own in cash]
    if not is_open:
        return npv
    overheads = [overhead_cost(mine, life + 1) for life in range(mine.periods)]
    extra_cost = np.diff(overheads, prepend=0.0) / money  # of being open for one more period
    return [own - pulp.lpDot(extra_cost.tolist(), is_open) for own in npv]


def _add_stock(
    problem: Any, mine: Mine, tonnes: Floats, dug: list[Any], before: list[Any], units: Units, tag: str
) -> tuple[list[Any], list[Any], Any]:
    """One period's stock, block by block, in shares of each. Returns those offered, those held, and the rehandling."""
    blocks, mass = range(len(dug)), (tonnes / units.tonnes).tolist()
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
        period = periods_from(mine, [[found.get(node.name, 0.0) for node in own] for own in z])
        return Schedule(period, np.zeros(len(npv)), None, "interrupted", None, "milp", scale=scale)
    highs, money = problem.solverModel, units.tonnes * units.worth
    ending, period, worth = highs.getModelStatus(), np.full(mine.blocks, NOT_DUG), np.zeros(len(npv))
    if ending == highspy.HighsModelStatus.kInfeasible:
        raise NoScheduleExists(
            "No schedule exists: HiGHS finds that the blocks of not_after, or the minimums, cannot keep the rules"
        )
    if ending not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise SolverError(f"HiGHS stopped with no schedule: {highs.modelStatusToString(ending)}")
    if highs.getSolution().value_valid:
        period = periods_from(mine, [[node.varValue or 0.0 for node in own] for own in z])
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


def periods_from(mine: Mine, z: list[list[float]]) -> Integers:
    """Each block's, from the nodes' values."""
    is_dug = np.reshape(z, (mine.periods, mine.units)) > 0.5
    return np.where(is_dug.any(axis=0), is_dug.argmax(axis=0), NOT_DUG)[mine.unit]
