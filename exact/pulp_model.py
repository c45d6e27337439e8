"""`pulp`: Eqs. 5-9 written out in PuLP and solved by HiGHS. The reference: it is meant to be read, not to be fast."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from exact.highs import options
from instances.instance import Instance
from instances.lp import Units, as_cutoff, solver_plan, solver_units, useful_hours, worth_per_tonne
from instances.plan import Plan
from toolkit.arrays import Floats
from toolkit.highs import outcome, run_interruptibly


class InterruptibleHiGHS(pulp.HiGHS):
    def callSolver(self, lp: Any, **_: Any) -> None:
        run_interruptibly(lp.solverModel)


class Plant(NamedTuple):
    """One plant's part of a problem."""

    x: dict[tuple[int, int], Any]  # by block and mode
    value: Any
    rows: list[tuple[str, Any]]  # what each stands for, in the order in which they were added


def add_plant(problem: Any, instance: Instance, units: Units, tag: str = "", dug: Sequence[Any] | None = None) -> Plant:
    """Eqs. 6-9 and the limits, with tonnes and money a tonne in `units`. Block b can give dug[b] of its mass."""
    m, u = (instance.mass / units.tonnes).tolist(), (worth_per_tonne(instance) / units.worth).tolist()
    p, takes, top = instance.rock.tolist(), instance.takes.tolist(), float(instance.top_rate.max())
    pace = np.broadcast_to(top / instance.rate, instance.value.shape).tolist()  # hours, in tonnes at the top rate
    blocks, modes = range(instance.blocks), range(instance.modes)
    rows: list[tuple[str, Any]] = []

    def add(constraint: Any, name: str, kind: str, about: Any = None) -> None:
        nonlocal problem
        problem += constraint, name + tag
        rows.append((kind, about))

    # Eq. 9. A mode has no variable for a rock that it refuses, which is Eq. 8 for a share of 0.
    x = {
        (b, o): problem.add_variable(f"x_{b}_{o}{tag}", 0) for b in blocks for o in modes if takes[o][p[b]] and m[b] > 0
    }
    feed = [problem.add_variable(f"feed_{o}{tag}", 0) for o in modes]
    for o, rock in np.argwhere(instance.takes).tolist():  # Eq. 8
        least, most = float(instance.blend[o, rock]), float(instance.most_share[o, rock])
        tonnes = pulp.lpSum(x[b, o] for b in blocks if p[b] == rock and (b, o) in x)
        if least == most:
            add(tonnes - least * feed[o] == 0, f"blend_{o}_{rock}", "share", (o, rock))
        else:
            add(tonnes - least * feed[o] >= 0, f"least_{o}_{rock}", "share", (o, rock))
            add(tonnes - most * feed[o] <= 0, f"most_{o}_{rock}", "share", (o, rock))
    for o in modes:
        if (instance.blend[o] != instance.most_share[o]).any():
            add(
                pulp.lpSum(x[b, o] for b in blocks if (b, o) in x) - feed[o] == 0,
                f"whole_{o}",
                "share",
                (o, slice(None)),
            )
    hours = pulp.lpSum(pace[b][o] * x[b, o] for b, o in x) if instance.rate.ndim == 2 else 0
    hours += pulp.lpSum(float(top / instance.top_rate[o]) * (instance.rate.ndim == 1) * feed[o] for o in modes)
    add(hours <= useful_hours(instance) * top / units.tonnes, "hours", "hours")  # Eq. 6
    for number, row in enumerate(instance.rows.names):
        limit, size = instance.limits[row.limit], float(np.abs(instance.limits[row.limit].amount).max(initial=0)) or 1.0
        end, sign = (limit.max, 1.0) if row.end == "max" else (limit.min, -1.0)
        assert end is not None
        amount = {
            o: (sign / size * (limit.in_mode(o) - (0.0 if row.mode is None else end))).tolist() for o in limit.positions
        }
        used = pulp.lpSum(amount[o][b] * x[b, o] for b, o in x if o in amount and row.mode in (None, o)) + 0 * feed[0]
        add(used <= (end / size / units.tonnes if row.mode is None else 0), f"limit_{number}", "limit", (number, size))
    for b in blocks:
        if parts := [x[b, o] for o in modes if (b, o) in x]:
            add(pulp.lpSum(parts) <= (m[b] if dug is None else m[b] * dug[b]), f"mass_{b}", "mass")  # Eq. 7
    return Plant(x, pulp.lpSum(u[b][o] * x[b, o] for b, o in x) + 0 * feed[0], rows)  # Eq. 5


def _prices(instance: Instance, plant: Plant, duals: Floats) -> tuple[Floats, Floats]:
    """Cut-offs and the limits' prices, from duals in money a tonne."""
    cutoff, limit_price = np.zeros(instance.blend.shape), np.zeros(len(instance.rows.names))
    hour_price = None
    for (kind, about), dual in zip(plant.rows, duals.tolist(), strict=False):
        if kind == "share":
            cutoff[about] += dual
        elif kind == "hours":
            hour_price = max(dual, 0.0) * float(instance.top_rate.max())
        elif kind == "limit":
            limit_price[about[0]] = dual / about[1]
    return as_cutoff(instance, cutoff[instance.takes], hour_price), limit_price


def solve_with_pulp(instance: Instance, *, time_limit: float | None = None, solver: str = "ipm") -> Plan:
    started = time.perf_counter()
    settings = options(solver, time_limit)
    units, problem = solver_units(instance, worth_per_tonne(instance)), pulp.LpProblem("mill_feed", pulp.LpMaximize)
    plant = add_plant(problem, instance, units)
    problem += plant.value, "value"
    problem.solve(InterruptibleHiGHS(msg=False, **settings))

    # PuLP 3 calls a time-out optimal: ask HiGHS.
    highs = problem.solverModel
    _, duals, timed_out = outcome(highs)
    cutoff, limit_price = _prices(instance, plant, sense(highs) * duals * units.worth)
    tonnes = np.zeros(instance.value.shape)
    for place, variable in plant.x.items():
        tonnes[place] = (variable.varValue or 0.0) * units.tonnes
    solving = highs.getRunTime()
    times = {"build_seconds": time.perf_counter() - started - solving, "solve_seconds": solving}
    return solver_plan(instance, tonnes, cutoff, limit_price, timed_out=timed_out, method="pulp", **times)


def sense(highs: Any) -> int:
    """PuLP 3 and 4 pass a maximisation to HiGHS with opposite signs."""
    return 1 if highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize else -1
