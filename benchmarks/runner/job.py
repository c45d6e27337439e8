"""One run: a method on an instance. It is all that a worker needs, on this machine or another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.sweep import Limits
from instances.checker import Check
from instances.method import Method, takes
from instances.mines.checker import ScheduleCheck
from toolkit.modules import Files

FINISHED = ("optimal", "feasible")  # the statuses of a run that gave a checked plan within its limits
PATIENCE = 900.0  # seconds for a step that is not timed: reading, compiling, checking

Row = dict[str, Any]  # of results.csv


@dataclass(frozen=True)
class Job:
    """Its paths are text: a Windows path cannot be unpickled on Linux."""

    plant: str
    table: str  # empty for a mine, or with a recipe
    instance_hash: str
    method: Method
    reference: Method  # supplies the cut-offs for an instance's bound; for a mine, it is the checker
    limits: Limits
    code: str  # the hash of millfeed's source, which the worker's must equal
    source: str  # the hash of the source of all users' methods in the sweep
    folder: str  # the working directory
    files: Files = ()  # for a worker with no shared disk: the instance's, by the names in `plant` and `table`
    recipe: Recipe | None = None  # for a run that is not timed, whose worker writes the instance's files itself

    def within_limits(self, row: Row, is_late: bool, peak_mb: float) -> Row:
        """The row, with the status of any limit that its run went over."""
        if peak_mb > self.limits.memory_limit_mb:
            return row | {"status": "memory_limit", "note": f"the worker reached {peak_mb:,.0f} MB"}
        if is_late and row["status"] in FINISHED:
            return row | {"status": "time_limit", "note": "it finished, but after the limit"}
        return row

    def limited(self, solver: Callable[..., Any]) -> Callable[..., Any]:
        """With the time limit, if it takes one."""
        return partial(solver, time_limit=self.limits.time_limit) if takes(solver, "time_limit") else solver


def failed_check(found: Check | ScheduleCheck) -> Row:
    return {"status": "rejected" if found.feasible else "infeasible", "note": "; ".join(found.problems)}
