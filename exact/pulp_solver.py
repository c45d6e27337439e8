"""`pulp`, the reference method: the PuLP model of a plant, solved by HiGHS. paper_model.py has its equations."""

import time
from typing import Any

import highspy
import numpy as np
import pulp

from exact.highs import options
from exact.pulp_plant import add_plant, prices
from instances.instance import Instance
from instances.lp import solver_plan, solver_units, worth_per_tonne
from instances.plan import Plan
from toolkit.highs import outcome, run_interruptibly


class InterruptibleHiGHS(pulp.HiGHS):
    def callSolver(self, lp: Any, **_: Any) -> None:
        run_interruptibly(lp.solverModel)


def solve_with_pulp(instance: Instance, *, time_limit: float | None = None, solver: str = "ipm") -> Plan:
    started = time.perf_counter()
    settings = options(instance, solver, time_limit)
    units, problem = solver_units(instance, worth_per_tonne(instance)), pulp.LpProblem("mill_feed", pulp.LpMaximize)
    plant = add_plant(problem, instance, units)
    problem += plant.value, "value"
    problem.solve(InterruptibleHiGHS(msg=False, **settings))

    # PuLP 3 calls a time-out optimal: ask HiGHS.
    highs = problem.solverModel
    _, duals, timed_out = outcome(highs)
    cutoff, limit_price = prices(instance, plant, sense(highs) * duals * units.worth)
    tonnes = np.zeros(instance.value.shape)
    for place, variable in plant.x.items():
        tonnes[place] = (variable.varValue or 0.0) * units.tonnes
    tonnes[:, [mode for mode, runs in plant.z.items() if (runs.varValue or 0.0) < 0.5]] = 0.0
    solving = highs.getRunTime()
    times = {"build_seconds": time.perf_counter() - started - solving, "solve_seconds": solving}
    return solver_plan(instance, tonnes, cutoff, limit_price, timed_out=timed_out, method="pulp", **times)


def sense(highs: Any) -> int:
    """PuLP 3 and 4 pass a maximisation to HiGHS with opposite signs."""
    return 1 if highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize else -1
