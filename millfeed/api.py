"""The public functions. Each imports what it needs when it is called."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from numpy.typing import ArrayLike

from instances import checker
from instances.checker import TOLERANCE, Check
from instances.instance import Instance, non_negative
from instances.method import Solver, takes
from instances.mines.air import without_air
from instances.mines.checker import ScheduleCheck
from instances.mines.mine import Mine
from instances.mines.parts import in_parts
from instances.mines.schedule import Schedule
from instances.plan import Plan
from instances.setups import ModeLeaf
from millfeed.methods import DEFAULT, find_method, find_solver
from millfeed.scheduling import TIME_LIMIT, check_mine
from toolkit import clock
from toolkit.doubts import noticing
from toolkit.errors import InputError
from toolkit.settings import as_settings
from toolkit.writer import Writer

BORROWED_PROOF = (
    "The solver gives no proof of a MILP that can be checked, so the bound is from the tree of `certified`."
)


def solve(
    instance: Instance,
    method: str | Solver = DEFAULT,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Plan:
    """Solve Eqs. 5-9 with one of `METHODS`, a `"module:function"`, or a function from an `Instance` to a `Plan`.

    `time_limit` is in seconds; the greedy, which has none, runs to its end. `gap` lets `certified` stop at that
    proven gap. Other options go to the method: `start=` for `certified`, `solver=` for `highs` and `pulp`,
    and `benefit=`, your own rule in place of Algorithm 2's, for `greedy`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {type(instance).__name__}; read_instance reads one from a file")
    solver = find_solver(method)
    if gap is not None:
        options["gap"] = gap
    if time_limit is not None:
        time_limit = non_negative("time_limit", time_limit)
        options |= {"time_limit": time_limit} if takes(solver, "time_limit") else {}
    for option in options:
        if not takes(solver, option):
            raise InputError(f"method {method!r} has no option {option!r}")
    plan = solver(instance, **options)
    if not isinstance(plan, Plan):
        raise InputError(f"method {method!r} returned {type(plan).__name__}, not a Plan; see Plan.from_tonnes")
    if instance.has_setups and isinstance(method, str) and find_method(method).is_reference:
        plan = _with_a_proof(instance, plan)
    if plan.instance is None or not plan.method:
        return replace(plan, instance=instance, method=plan.method or str(getattr(method, "__name__", method)))
    return plan


def _with_a_proof(instance: Instance, plan: Plan) -> Plan:
    """A solver's answer to a MILP has no proof that the checker can read, so it borrows the tree of `certified`."""
    if plan.status == "time_limit":
        return plan
    started, tree = clock.now(), solve(instance).tree
    found = checker.check(instance, plan.tonnes, tree=tree)
    return replace(
        plan,
        status="optimal" if found.optimal else plan.status,
        bound=found.bound,
        tree=tree,
        notes=(*plan.notes, BORROWED_PROOF),
        check_seconds=plan.check_seconds + clock.now() - started,
    )


@overload
def check(
    instance: Mine, plan: Schedule | ArrayLike, *, time_limit: float | None = ..., workers: int | None = None
) -> ScheduleCheck: ...
@overload
def check(
    instance: Instance,
    plan: Plan | ArrayLike,
    cutoff: ArrayLike | None = None,
    *,
    tolerance: float = TOLERANCE,
    limit_price: ArrayLike | None = None,
    tree: Sequence[ModeLeaf] | None = None,
) -> Check: ...
def check(
    instance: Any,
    plan: Any,
    cutoff: ArrayLike | None = None,
    *,
    tolerance: float = TOLERANCE,
    limit_price: ArrayLike | None = None,
    tree: Sequence[ModeLeaf] | None = None,
    time_limit: float | None = TIME_LIMIT,
    workers: int | None = None,
) -> Check | ScheduleCheck:
    """Judge a plan or bare tonnes against an `Instance`; or a schedule or bare periods against a `Mine`.

    A plan is proved from its own cut-offs, or from any `cutoff` and `limit_price`; with set-ups, from its own or any
    `tree`. A schedule is proved from its own proof; for one with none, the scheduler's bound supplies one, on
    the `workers` and within the `time_limit`.
    """
    if not isinstance(instance, Mine):
        return checker.check(instance, plan, cutoff, tolerance=tolerance, limit_price=limit_price, tree=tree)
    if cutoff is not None or limit_price is not None or tree is not None or tolerance != TOLERANCE:
        raise InputError("cutoff, limit_price, tree and tolerance are for a plan, not a schedule")
    return check_mine(instance, plan, time_limit=time_limit, workers=workers)


def prove(instance: Instance, plan: Plan | ArrayLike, *, tolerance: float = TOLERANCE) -> Check:
    """`check` with the optimal cut-offs, which gives any plan its true gap. The checker still computes the bound."""
    best = solve(instance)
    return check(instance, plan, best.cutoff, tolerance=tolerance, limit_price=best.limit_price, tree=best.tree)


def read_instance(plant: str | os.PathLike[str], blocks: Any = None, *, set: Any = None) -> Instance:
    """Read a plant file and its block table. `blocks`, a path or a pandas DataFrame, replaces the table it names.

    `set` has values in place of the file's, such as `{"metals.gold.price": 1800}`, or texts as `--set` takes them.
    """
    from instances.files.keys.plant import read_plant
    from instances.files.model.feed import read_feed_model

    with noticing():
        return read_feed_model(read_plant(Path(plant), as_settings(set)), blocks).instance


def write_instance(instance: Instance, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Write `plant.toml` and `blocks.csv` in this folder, and return the plant file's path.

    Files of those names that millfeed did not write are replaced only with `force`.
    """
    from instances.files import write

    return write.write_instance(instance, Path(folder), is_generated=False, force=force)


def write_mine(mine: Mine, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
    """The twin of `write_instance`. It also writes `blocks.prec`, and a table for each of several scenarios."""
    from instances.files import write_mine as writing

    if not isinstance(mine, Mine):
        raise InputError(f"write_mine needs a Mine, not {type(mine).__name__}; write_instance writes an Instance")
    return writing.write_mine(mine, Path(folder), force)


def export_model(instance: Instance | Mine, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write a plant's model, or a mine's, as an `.lp` or `.mps` file. `force` is as for `write_instance`."""
    from exact import export

    problem = without_air(in_parts(instance)) if isinstance(instance, Mine) else instance
    export.export_model(problem, Path(path), Writer(force=force))


def greedy_trace(instance: Instance, *, hourly: bool = False) -> list[Any]:
    """The greedy's iterations, each with `mode`, `benefit`, `feed`, `hours_left`, `value` and the `blocks` fed."""
    from matheuristic.greedy.algorithms import trace

    return list(trace(instance, hourly=hourly))
