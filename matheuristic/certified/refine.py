"""The safe path of `certified`: aggregate and refine, in plain NumPy, with HiGHS on the small LP.

Blocks are kept in groups of one rock. The LP on the groups gives a feasible plan and cut-offs; each group is then
split by its blocks' best choices at those cut-offs. When no group splits, the plan is optimal.
"""

import time

import numpy as np

from instances.instance import Instance
from instances.lp import build_matrix, read_solution, solver_plan, worth_per_tonne
from instances.plan import Plan, plan_value, relative_gap
from instances.prices import certificate
from toolkit.arrays import Floats, Integers
from toolkit.highs import new_highs

WHOLE = 1e-12  # a group with all but this share in one choice goes there whole


def refine(instance: Instance, gap: float, deadline: float) -> Plan:
    worth = worth_per_tonne(instance)
    group = np.unique(instance.rock, return_inverse=True)[1]
    while True:
        groups = _aggregate(instance, worth, group)
        tonnes, cutoff = _solve(groups)
        profit = np.column_stack([np.zeros(instance.blocks), worth - cutoff.T[instance.rock]])
        kinds, finer = np.unique(group * (instance.modes + 1) + profit.argmax(axis=1), return_inverse=True)
        timed_out = time.perf_counter() >= deadline
        last = timed_out or len(kinds) == groups.blocks
        if (
            last
            or relative_gap(plan_value(groups, tonnes), certificate(instance, cutoff)[0], instance.top_value) <= gap
        ):
            plan = solver_plan(instance, _fill(instance, group, groups.mass, tonnes), cutoff, timed_out=timed_out)
            if last or (plan.gap is not None and plan.gap <= gap):
                return plan
        group = finer


def _aggregate(instance: Instance, worth: Floats, group: Integers) -> Instance:
    mass = np.bincount(group, instance.mass).astype(float)
    rock = np.zeros(len(mass), int)
    rock[group] = instance.rock
    value = np.column_stack([np.bincount(group, instance.mass * column) for column in worth.T]).astype(float)
    return Instance(mass, rock, value, instance.rate, instance.blend, instance.hours)


def _solve(groups: Instance) -> tuple[Floats, Floats]:
    """Tonnes at a vertex, and cut-offs. Whatever HiGHS returns is judged later, by the checker."""
    matrix = build_matrix(groups)
    highs = new_highs(dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), 1e-10))
    highs.passModel(*matrix.for_highs())
    highs.run()
    solution = highs.getSolution()
    columns = np.array(solution.col_value) if solution.value_valid else np.zeros(len(matrix.cost))
    duals = np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(matrix.upper))
    return read_solution(groups, matrix, columns, duals)[:2]


def _fill(instance: Instance, group: Integers, mass: Floats, shared: Floats) -> Floats:
    """Each group's tonnes laid over its blocks in order, so that few blocks are split."""
    shared = np.maximum(shared, 0.0)
    whole = shared >= (1 - WHOLE) * mass[:, None]
    tonnes = whole[group] * instance.mass[:, None]
    for split in np.flatnonzero(shared.any(axis=1) & ~whole.any(axis=1)):
        members = np.flatnonzero(group == split)
        own = instance.mass[members, None]
        start, edges = own.cumsum(axis=0) - own, np.append(0.0, shared[split].cumsum())
        tonnes[members] = np.diff(np.clip(edges - start, 0.0, own), axis=1)
    return tonnes
