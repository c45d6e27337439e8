"""`highs`: Eqs. 5-9 and any set-ups as a matrix, passed straight to HiGHS. The fair peer for speed."""

import time
from typing import Any

from instances.instance import Instance, non_negative
from instances.lp import build_matrix, read_solution, solver_plan
from instances.plan import Plan
from toolkit.errors import InputError
from toolkit.highs import new_highs, outcome, run_interruptibly

# The speed benchmark times all of these, and quotes ratios against the fastest.
SETTINGS: dict[str, dict[str, Any]] = {
    "ipm": {"solver": "ipm", "presolve": "off"},
    "ipm-presolve": {"solver": "ipm"},
    "ipm-no-crossover": {"solver": "ipm", "presolve": "off", "run_crossover": "off"},  # splits nearly every block
    "simplex": {"solver": "simplex", "presolve": "off", "simplex_strategy": 4},  # primal
    "dual-simplex": {"solver": "simplex", "presolve": "off"},
}
# Likewise for the MILP of a plant with set-ups. HiGHS's own heuristics mostly cost time there.
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rens", "rins", "root_reduced_cost")
}
MILP_SETTINGS: dict[str, dict[str, Any]] = {
    "ipm": {"mip_lp_solver": "ipm", "presolve": "off"} | _NO_HEURISTICS,
    "ipm-presolve": {"mip_lp_solver": "ipm"} | _NO_HEURISTICS,
    "simplex": {"mip_lp_solver": "simplex", "presolve": "off"} | _NO_HEURISTICS,
    "simplex-presolve": {"mip_lp_solver": "simplex"} | _NO_HEURISTICS,
    "defaults": {},
}
MILP_ACCURACY = {"mip_rel_gap": 1e-8, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-8}


def options(instance: Instance, solver: str, time_limit: float | None) -> dict[str, Any]:
    settings, accuracy = (MILP_SETTINGS, MILP_ACCURACY) if instance.has_setups else (SETTINGS, {})
    if solver not in settings:
        raise InputError(f"solver must be one of {', '.join(settings)}, not {solver!r}")
    limit = {} if time_limit is None else {"time_limit": non_negative("time_limit", time_limit)}
    return settings[solver] | accuracy | limit


def highs(instance: Instance, *, time_limit: float | None = None, solver: str = "ipm") -> Plan:
    """Solve by interior point (`"ipm"`), the faster on all but tiny instances, or on another setting."""
    started = time.perf_counter()
    model, matrix = new_highs(options(instance, solver, time_limit)), build_matrix(instance)
    model.passModel(*matrix.for_highs())
    built = time.perf_counter()
    run_interruptibly(model)
    times: dict[str, Any] = {"build_seconds": built - started, "solve_seconds": time.perf_counter() - built}
    columns, duals, timed_out = outcome(model)
    answer = read_solution(instance, matrix, columns, duals)
    name = "highs" if solver == "ipm" else f"highs-{solver}"
    return solver_plan(instance, *answer, timed_out=timed_out, method=name, **times)
