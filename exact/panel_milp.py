"""The MILP that planning tools solve for given pushbacks, in HiGHS: the benchmark's peer on a study.

A panel is dug in any fractions, with its ore spread evenly through it, and a binary variable says when it is finished.
Its ore is a few lots of like blocks. A second MILP then moves each face to a whole strip, so that the checker can judge
the schedule. The first one's bound is not one of the true mine.
"""

import time
from typing import Any

import numpy as np
import pulp
from scipy.cluster.vq import kmeans, vq
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from exact.digging_model import OPEN, Nodes, add_digging, whole_nodes
from exact.mine_milp import Lots, add_cash, periods_from
from exact.pulp_solver import InterruptibleHiGHS
from instances.lp import Units, solver_units, worth_per_tonne
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.pushbacks import Strips
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, SolverError

ROUNDING_SECONDS = 20.0  # for the second MILP, outside the time limit
REACH = 3  # strips, by which it may move a face
WHOLE = 1e-6  # a share this near to 0 or 1 is no fraction


def panel_milp(mine: Mine, time_limit: float, lots: int, seed: int = 0) -> Integers:
    """Return each block's period. A panel has at most so many `lots` of each rock. Building counts as time."""
    if mine.strips is None:
        raise InputError("the panel MILP needs pushbacks")
    started, first = time.perf_counter(), mine.scenarios[0]
    units, panel = solver_units(first, worth_per_tonne(first)), _panels(mine.strips, mine.units)
    problem = pulp.LpProblem("panel_schedule", pulp.LpMaximize)
    z = _shared_nodes(problem, mine, panel)
    ore = [_lots(mine, scenario, panel, lots) for scenario in range(len(mine.scenarios))]
    problem += pulp.lpSum(add_cash(problem, mine, add_digging(problem, mine, z, units), units, ore)), "npv"
    _solved(problem, time_limit=max(time_limit - (time.perf_counter() - started), 0.0), random_seed=seed)
    life = [round(one.varValue or 0.0) for one in problem.variables() if one.name.startswith(OPEN)]
    return _in_whole_strips(mine, panel, _values(z), sum(life), units)


def _panels(strips: Strips, units: int) -> Integers:
    """Return each unit's, numbered in the units' order. The blocks of no pushback are one more."""
    is_first = np.append(True, (np.diff(strips.pushback) != 0) | (np.diff(strips.bench) != 0))
    return np.append(is_first.cumsum() - 1, [is_first.sum()] * (units - len(is_first))).astype(int)


def _shared_nodes(problem: Any, mine: Mine, panel: Integers) -> Nodes:
    """Return nodes in which a panel's strips share one variable. A panel waits until those above are finished."""
    periods, panels = range(mine.periods), range(panel.max() + 1)
    dug = [[problem.add_variable(f"share_{own}_by_{t}", 0, 1) for own in panels] for t in periods]
    done = [[problem.add_variable(f"done_{own}_by_{t}", 0, 1, pulp.LpInteger) for own in panels] for t in periods]
    slopes = np.unique(panel[[mine.graph.above.tail, mine.graph.above.head]], axis=1).T.tolist()
    lags = np.unique(panel[list(problem_of(mine).given_lags)], axis=1).T.tolist()
    for t, year_before in zip(periods, mine.years.last_before.tolist(), strict=False):
        for own in panels:
            problem += done[t][own] <= dug[t][own]
        for own in panels if t else ():
            problem += dug[t - 1][own] <= dug[t][own]
            problem += done[t - 1][own] <= done[t][own]
        for own, above in slopes:
            if own != above:
                problem += dug[t][own] <= done[t][above]
        for own, above in lags:
            problem += dug[t][own] <= (done[year_before][above] if year_before >= 0 else 0)
    return [[dug[t][own] for own in panel.tolist()] for t in periods]


def _lots(mine: Mine, scenario: int, panel: Integers, most: int) -> Lots:
    """Cluster the paying blocks of each panel and rock by their worth. The block nearest each mean stands for all."""
    plant = mine.scenarios[scenario]
    worth, opening = worth_per_tonne(plant), np.arange(mine.blocks, plant.blocks)
    ore = np.flatnonzero((worth[: mine.blocks].max(axis=1) > 0) & (plant.mass[: mine.blocks] > 0) & mine.is_planned)
    kind = panel[mine.unit[ore]] * plant.rocks + plant.rock[ore]
    blocks, times = [], []
    for members in (ore[kind == own] for own in np.unique(kind)):
        lot, distance = vq(worth[members], kmeans(worth[members], min(most, len(members)), seed=0)[0])
        for is_in in (lot == own for own in np.unique(lot)):
            blocks.append(members[is_in][distance[is_in].argmin()])
            times.append(plant.mass[members[is_in]].sum() / plant.mass[blocks[-1]])
    return Lots(np.append(blocks, opening).astype(int), np.append(times, np.ones(len(opening))))


def _in_whole_strips(mine: Mine, panel: Integers, share: Floats, life: int, units: Units) -> Integers:
    """Return the periods that keep every rule and the life, and move the fewest tonnes from these shares of panels."""
    mass = mine.by_unit(mine.mass) / units.tonnes
    total = np.bincount(panel, mass)
    middle = mass.cumsum() - mass / 2 - (total.cumsum() - total)[panel]  # the tonnes of its panel before that point
    is_wanted = np.where(share > 1 - WHOLE, True, share * total[panel] > middle)
    problem = pulp.LpProblem("whole_strips", pulp.LpMaximize)
    z = whole_nodes(problem, mine)
    for t, is_open in enumerate(add_digging(problem, mine, z, units).is_open):
        problem += is_open == int(t < life)
    is_any, are_all = (near(is_wanted, 2 * REACH + 1, mode="constant") for near in (maximum_filter1d, minimum_filter1d))
    for t, unit in np.argwhere(is_any == are_all).tolist():  # far from any face
        problem += z[t][unit] == int(is_wanted[t, unit])
    problem += pulp.lpSum(
        mass[unit] * (z[t][unit] - 1 if wanted else -z[t][unit]) for (t, unit), wanted in np.ndenumerate(is_wanted)
    )
    _solved(problem, time_limit=ROUNDING_SECONDS, mip_rel_gap=0.0)
    return periods_from(mine, _values(z).tolist())


def _solved(problem: Any, **settings: float) -> None:
    problem.solve(InterruptibleHiGHS(msg=False, **settings))
    if not problem.solverModel.getSolution().value_valid:
        raise SolverError(f"HiGHS found no {problem.name.replace('_', ' ')} in its time")


def _values(z: Nodes) -> Floats:
    return np.array([[node.varValue or 0.0 for node in own] for own in z])
