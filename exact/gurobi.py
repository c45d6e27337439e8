"""`gurobi`: the same matrix as `highs`, in the solver that the paper compares with. An optional extra."""

import threading
import time
from typing import Any

import numpy as np

from instances.instance import Instance, non_negative
from instances.lp import build_matrix, read_solution, solver_plan
from instances.plan import Plan
from toolkit.errors import MethodUnavailable, SolverError

_own = threading.local()


def _environment() -> Any:
    """One for each thread, as Gurobi forbids sharing. It is kept, so that the licence is read outside later timings."""
    import gurobipy

    if not hasattr(_own, "environment"):
        _own.environment = gurobipy.Env(params={"OutputFlag": 0})
    return _own.environment


def gurobi(instance: Instance, *, time_limit: float | None = None) -> Plan:
    try:
        import gurobipy
        from scipy.sparse import csc_matrix
    except ImportError as error:
        raise MethodUnavailable(f"{error.name} is not installed; it comes with millfeed's `gurobi` extra") from None

    started = time.perf_counter()
    matrix = build_matrix(instance)
    rows = csc_matrix((matrix.entry, matrix.index, matrix.start), shape=(len(matrix.upper), len(matrix.cost)))
    senses = np.where(matrix.upper == np.inf, ">", np.where(matrix.lower == 0, "=", "<"))
    try:
        with gurobipy.Model(env=_environment()) as model:
            if time_limit is not None:
                model.Params.TimeLimit = non_negative("time_limit", time_limit)
            x = model.addMVar(len(matrix.cost), obj=matrix.cost, vtype=np.where(matrix.is_binary, "B", "C"))
            model.Params.MIPGap, model.Params.MIPGapAbs, model.Params.IntFeasTol = 1e-8, 0.0, 1e-9
            model.ModelSense = gurobipy.GRB.MAXIMIZE
            constraints = model.addMConstr(rows, x, senses, np.where(senses == ">", 0.0, matrix.upper))
            model.update()
            built = time.perf_counter()
            model.optimize()
            times: dict[str, Any] = {"build_seconds": built - started, "solve_seconds": time.perf_counter() - built}
            timed_out = model.Status == gurobipy.GRB.TIME_LIMIT
            if not timed_out and model.Status != gurobipy.GRB.OPTIMAL:
                raise SolverError(f"Gurobi stopped with status {model.Status}")
            columns = x.X if model.SolCount else np.zeros(len(matrix.cost))
            duals = np.full(len(matrix.upper), np.nan) if timed_out or model.IsMIP else constraints.Pi
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            size = f"{len(matrix.cost):,} variables and {len(matrix.upper):,} constraints"
            raise MethodUnavailable(f"the Gurobi licence here does not cover {size}. Gurobi says: {error}") from None
        if error.errno == gurobipy.GRB.Error.NO_LICENSE or not hasattr(_own, "environment"):
            raise MethodUnavailable(f"Gurobi has no usable licence here. Gurobi says: {error}") from None
        raise SolverError(f"Gurobi failed: {error}") from None
    answer = read_solution(instance, matrix, columns, duals)
    return solver_plan(instance, *answer, timed_out=timed_out, method="gurobi", **times)
