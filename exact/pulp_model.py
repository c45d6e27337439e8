"""`pulp`: Eqs. 5-9 written out in PuLP and solved by HiGHS. The reference: it is meant to be read, not to be fast."""

import time
from typing import Any

import highspy
import numpy as np
import pulp

from exact.highs import options
from instances.instance import Instance
from instances.lp import Units, as_cutoff, solver_plan, solver_units, useful_hours, worth_per_tonne
from instances.plan import Plan
from toolkit.highs import outcome, run_interruptibly


class InterruptibleHiGHS(pulp.HiGHS):
    def callSolver(self, lp: Any, **_: Any) -> None:
        run_interruptibly(lp.solverModel)


def formulate(instance: Instance, units: Units) -> tuple[Any, dict[tuple[int, int], Any]]:
    """The problem and its variables x[b, o], with tonnes and money a tonne counted in `units`."""
    m, u = (instance.mass / units.tonnes).tolist(), (worth_per_tonne(instance) / units.worth).tolist()
    p, w = instance.rock.tolist(), instance.blend.tolist()
    r, q = (instance.rate / instance.rate.max()).tolist(), useful_hours(instance) * instance.rate.max() / units.tonnes
    blocks, modes, rocks = range(instance.blocks), range(instance.modes), range(instance.rocks)

    problem = pulp.LpProblem("mill_feed", pulp.LpMaximize)
    # Eq. 9. A mode has no variable for a rock that it refuses, which is Eq. 8 for a share of 0.
    x = {(b, o): problem.add_variable(f"x_{b}_{o}", 0) for b in blocks for o in modes if w[o][p[b]] > 0 and m[b] > 0}
    feed = [problem.add_variable(f"feed_{o}", 0) for o in modes]

    problem += pulp.lpSum(u[b][o] * x[b, o] for b, o in x) + 0 * feed[0], "value"  # Eq. 5
    for o in modes:
        for rock in rocks:
            if w[o][rock] > 0:
                tonnes = pulp.lpSum(x[b, o] for b in blocks if p[b] == rock and (b, o) in x)
                problem += tonnes - w[o][rock] * feed[o] == 0, f"blend_{o}_{rock}"  # Eq. 8
    problem += pulp.lpSum(feed[o] * (1 / r[o]) for o in modes) <= float(q), "hours"  # Eq. 6
    for b in blocks:
        if parts := [x[b, o] for o in modes if (b, o) in x]:
            problem += pulp.lpSum(parts) <= m[b], f"mass_{b}"  # Eq. 7
    return problem, x


def solve_with_pulp(instance: Instance, *, time_limit: float | None = None, solver: str = "ipm") -> Plan:
    started = time.perf_counter()
    settings = options(solver, time_limit)
    units = solver_units(instance, worth_per_tonne(instance))
    problem, x = formulate(instance, units)
    problem.solve(InterruptibleHiGHS(msg=False, **settings))

    # PuLP 3 calls a time-out optimal, and PuLP 3 and 4 pass the objective with opposite signs: ask HiGHS.
    highs = problem.solverModel
    _, duals, timed_out = outcome(highs)
    sign = 1 if highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize else -1
    cutoff = as_cutoff(instance, sign * duals[: np.count_nonzero(instance.blend)] * units.worth)
    tonnes = np.zeros(instance.value.shape)
    for place, variable in x.items():
        tonnes[place] = (variable.varValue or 0.0) * units.tonnes
    solving = highs.getRunTime()
    times = {"build_seconds": time.perf_counter() - started - solving, "solve_seconds": solving}
    return solver_plan(instance, tonnes, cutoff, timed_out=timed_out, method="pulp", **times)
