"""The method table."""

from collections.abc import Mapping

from instances.method import HOME, Method, Solver
from toolkit.errors import InputError
from toolkit.names import nearest

DEFAULT = "certified"
AT_ONCE_WITH_STEPS = 2  # schedules, on any machine, so that each has the same start again
TABLE = {
    method.name: method
    for method in (
        Method("certified", "matheuristic.certified.method:certified", compiled=True),
        Method("greedy", "matheuristic.greedy.own_rule:greedy", compiled=True),
        Method("greedy-hourly", "matheuristic.greedy.algorithms:greedy_hourly", compiled=True),
        Method("greedy-priced", "matheuristic.greedy.priced:greedy_priced", compiled=True),
        Method("greedy-exchange", "matheuristic.greedy.exchange:greedy_exchange", compiled=True),
        Method("greedy-setups", "matheuristic.greedy.setups:greedy_setups", compiled=True, is_for_setups=True),
        Method("dantzig-wolfe", "exact.dantzig_wolfe:dantzig_wolfe", compiled=True),
        Method("highs", "exact.highs:highs"),
        Method("highs-simplex", "exact.highs:highs", {"solver": "simplex"}),
        Method("pulp", "exact.pulp_solver:solve_with_pulp"),
        Method("gurobi", "exact.gurobi:gurobi"),
    )
}
METHODS = tuple(TABLE)
SCHEDULERS = {
    "certified": Method("certified", "matheuristic.schedule.method:schedule", compiled=True),
    "milp": Method("milp", "exact.mine_milp:milp"),
}
_OWN = "millfeed.".removeprefix(HOME)  # this package, as a method's target names it
# What `bench` measures the scheduler against.
RIVALS = SCHEDULERS | {
    method.name: method
    for method in (
        *(
            Method(f"descent-{inside}", f"{_OWN}examples.descent:descent", {"inside": inside}, compiled=True)
            for inside in ("certified", "greedy", "dantzig-wolfe")
        ),
        Method("mean-scenario", f"{_OWN}baselines:mean_scenario", compiled=True),
        Method("single-mode", f"{_OWN}baselines:single_mode", compiled=True),
        Method("oreblocks", "benchmarks.studies.oreblocks_peer:oreblocks"),
    )
}
MINE_CHECKER = Method("check", f"{_OWN}scheduling:check_mine")


def find_method(name: str, table: Mapping[str, Method] = TABLE) -> Method:
    """One of the table, or a user's own `module:function`."""
    if not isinstance(name, str):
        raise InputError(f"method must be a name or a function, not {name!r}")
    if name in table:
        return table[name]
    if ":" in name:
        return Method(name, name, is_users=True)
    hint = f"did you mean {close!r}? " if (close := nearest(name, table)) else ""
    raise InputError(f"unknown method {name!r}; {hint}The methods are {', '.join(table)}, or your own module:function")


def find_rival(name: str) -> Method:
    return find_method(name, RIVALS)


def find_solver(method: str | Solver) -> Solver:
    return method if callable(method) else find_method(method).load()
