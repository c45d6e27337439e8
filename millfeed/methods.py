"""The method table."""

from collections.abc import Mapping

from instances.method import Method, Solver
from toolkit.errors import InputError
from toolkit.names import nearest

DEFAULT = "certified"
TABLE = {
    method.name: method
    for method in (
        Method("certified", "matheuristic.certified.method:certified", compiled=True),
        Method("greedy", "matheuristic.greedy.algorithms:greedy", compiled=True),
        Method("greedy-hourly", "matheuristic.greedy.algorithms:greedy_hourly", compiled=True),
        Method("dantzig-wolfe", "exact.dantzig_wolfe:dantzig_wolfe", compiled=True),
        Method("highs", "exact.highs:highs"),
        Method("highs-simplex", "exact.highs:highs", {"solver": "simplex"}),
        Method("pulp", "exact.pulp_model:solve_with_pulp"),
        Method("gurobi", "exact.gurobi:gurobi"),
    )
}
METHODS = tuple(TABLE)
SCHEDULERS = {
    "certified": Method("certified", "matheuristic.schedule.method:schedule", compiled=True),
    "milp": Method("milp", "exact.milp:milp"),
}


def find_method(name: str, table: Mapping[str, Method] = TABLE) -> Method:
    """One of the table, or a user's own `module:function`."""
    if not isinstance(name, str):
        raise InputError(f"method must be a name or a function, not {name!r}")
    if name in table:
        return table[name]
    if ":" in name:
        return Method(name, name)
    hint = f"did you mean {close!r}? " if (close := nearest(name, table)) else ""
    raise InputError(f"unknown method {name!r}; {hint}The methods are {', '.join(table)}, or your own module:function")


def find_solver(method: str | Solver) -> Solver:
    return method if callable(method) else find_method(method).load()
