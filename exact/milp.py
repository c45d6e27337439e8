"""`milp`: the mine schedule in PuLP, with a binary variable for each node, solved by HiGHS. The reference."""

import time
from typing import Any

import highspy
import numpy as np
import pulp

from exact.pulp_model import InterruptibleHiGHS, add_plant, sense
from instances.lp import Units, solver_units, worth_per_tonne
from instances.mines.mine import Mine
from instances.mines.schedule import NOT_DUG, Schedule, money_scale
from toolkit.errors import InputError, SolverError

MOST_VARIABLES = 5_000_000  # PuLP takes about a kilobyte for each
NOTE = "The bound and the status are HiGHS's word. `check` computes a bound that needs no trust."


def formulate(mine: Mine, units: Units) -> tuple[Any, list[list[Any]], list[Any]]:
    """The problem, its variables z[t][unit] for "dug by the end of t", and each scenario's NPV."""
    if (size := mine.blocks * mine.periods * (1 + len(mine.scenarios) * mine.scenarios[0].modes)) > MOST_VARIABLES:
        raise InputError(f"the MILP would have {size:,} variables, which is over the limit of {MOST_VARIABLES:,}")
    problem, count = pulp.LpProblem("mine_schedule", pulp.LpMaximize), range(mine.units)
    z = [
        [problem.add_variable(f"dug_{unit}_by_{t}", 0, 1, pulp.LpInteger) for unit in count]
        for t in range(mine.periods)
    ]
    mass, cost = (mine.by_unit(amount) / units.tonnes for amount in (mine.mass, mine.cost / units.worth))
    arcs = list(zip(mine.graph.above.tail.tolist(), mine.graph.above.head.tolist(), strict=True))
    cash: list[list[Any]] = [[] for _ in mine.scenarios]
    for t, discount in enumerate(mine.discount.tolist()):
        y = [z[t][unit] - (z[t - 1][unit] if t else 0) for unit in count]
        for unit, above in arcs:
            problem += z[t][unit] <= z[t][above], f"slope_{unit}_{above}_{t}"
        for unit in count if t else ():
            problem += y[unit] >= 0, f"once_{unit}_{t}"
        if mine.capacity[t] < np.inf and mass.any():
            dug = pulp.lpSum(tonnes * own for tonnes, own in zip(mass.tolist(), y, strict=True))
            problem += dug <= float(mine.capacity[t]) / units.tonnes, f"capacity_{t}"
        spent = pulp.lpSum(money * own for money, own in zip(cost.tolist(), y, strict=True))
        for s, own in enumerate(cash):
            plant = add_plant(problem, mine.plant(s, t), units, f"_s{s}_t{t}", [y[unit] for unit in mine.unit.tolist()])
            own.append(discount * (plant.value - spent))
    npv = [pulp.lpSum(own) for own in cash]
    problem += pulp.lpSum(npv) * (1 / len(npv)), "expected_npv"
    return problem, z, npv


def milp(mine: Mine, *, time_limit: float = np.inf, gap: float = 0.0, seed: int = 0) -> Schedule:
    started, first = time.perf_counter(), mine.scenarios[0]
    units = solver_units(first, worth_per_tonne(first))
    problem, z, npv = formulate(mine, units)
    left = max(time_limit - (time.perf_counter() - started), 0.0)
    settings = {"mip_rel_gap": gap, "random_seed": seed % 2**31, "mip_feasibility_tolerance": 1e-8}
    problem.solve(InterruptibleHiGHS(msg=False, time_limit=left, **settings))
    highs, money = problem.solverModel, units.tonnes * units.worth
    ending, period, worth = highs.getModelStatus(), np.full(mine.units, NOT_DUG), np.zeros(len(npv))
    if ending not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise SolverError(f"HiGHS stopped with no schedule: {highs.modelStatusToString(ending)}")
    if highs.getSolution().value_valid:
        for t in reversed(range(mine.periods)):
            period[[(variable.varValue or 0.0) > 0.5 for variable in z[t]]] = t
        worth = np.array([pulp.value(own) or 0.0 for own in npv]) * money
    bound = sense(highs) * highs.getInfo().mip_dual_bound * money if mine.units else 0.0
    status = "time_limit" if ending == highspy.HighsModelStatus.kTimeLimit else "feasible" if gap else "optimal"
    known = bound if 0 <= bound + 1e-9 * money < np.inf and (bound > 0 or status != "time_limit") else None
    return Schedule(period[mine.unit], worth, known, status, None, "milp", notes=(NOTE,), scale=money_scale(mine))
