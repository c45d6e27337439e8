"""The walk through a proof's tree, which confirms that its leaves cover every schedule.

Each branch splits the schedules in two: those that have a node, and those that do not. So a tree with both sides of
every branch leaves none out. The walk works out each leaf's windows from the branches above it alone.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs, Graph, as_arcs
from instances.mines.problem import Problem
from instances.mines.schedule import EMPTY, PRICED
from instances.mines.windows import Windows
from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import inlined, kernel
from toolkit.errors import InputError

CHANGE = record([("unit", "i4"), ("earliest", "i2"), ("latest", "i2")])  # a window, as it was before
FORK = record([("node", "i8"), ("changes", "i8"), ("is_clash", "?")])  # and how things stood before it
WALKER = record([("forks", "i8"), ("changes", "i8"), ("is_clash", "?")])  # a clash is a window that is shut
NOT_EMPTY = -1


class _Ground(NamedTuple):
    graph: Graph
    lags_above: Arcs
    lags_below: Arcs
    last_before: Integers  # as `Years` has it, and the next
    first_after: Integers
    amount: Floats  # (units, resources)
    so_far: Floats  # (periods, resources)


class _Walk(NamedTuple):
    windows: Windows
    changes: Any  # CHANGE
    forks: Any  # FORK: the branches whose second side is still to come
    due: Floats  # (forks + 1, periods + 1, resources) what the units take that must be out by just that period
    at: Any  # (1,) WALKER


def priced_windows(problem: Problem, root: Windows, steps: Integers) -> Iterator[Windows]:
    """Those of each priced leaf in turn, until the next is asked for. Raises if the steps leave a schedule out."""
    forks = _check_shape(problem, steps)
    amount = np.column_stack([problem.by_unit(one.amount) for one in problem.resources])
    lags_below = as_arcs(problem.lags.head, problem.lags.tail, problem.units)
    years = problem.years
    ground = _Ground(
        problem.graph, problem.lags, lags_below, years.last_before, years.first_after, amount, problem.so_far
    )
    windows = Windows(root.earliest.copy(), root.latest.copy())
    changes = np.empty(2 * problem.units * (problem.periods + 1), CHANGE)
    due = np.zeros((forks + 1, problem.periods + 1, amount.shape[1]))
    np.add.at(due[0], problem.latest.clip(min=0), amount)
    walk, place = _Walk(windows, changes, np.zeros(forks, FORK), due, np.zeros(1, WALKER)), 0
    while (place := _to_next_priced(ground, walk, steps, place)) < len(steps):
        if place == NOT_EMPTY:
            raise InputError("a leaf has no prices, though it may hold a schedule")
        yield windows
        place += 1


def _check_shape(problem: Problem, steps: Integers) -> int:
    """Returns the most branches that wait for their second side at once."""
    if steps.ndim != 1 or steps.dtype.kind != "i" or not len(steps):
        raise InputError("its tree must be a list of whole numbers")
    if steps.min() < min(EMPTY, PRICED) or steps.max() >= problem.periods * problem.units:
        raise InputError("a branch is on a block or a period that the mine does not have")
    waiting = np.where(steps >= 0, 1, -1).cumsum()
    if waiting[-1] != -1 or (waiting[:-1] < 0).any():
        raise InputError("its leaves do not cover every schedule, as a branch must have two sides")
    return int(max(waiting.max(), 0))


@kernel
def _to_next_priced(ground: _Ground, walk: _Walk, steps: Integers, start: int) -> int:
    """Its place in the steps, from `start` on; or their number, if there is no other; or NOT_EMPTY."""
    for place in range(start, len(steps)):
        if place > 0 and steps[place - 1] < 0:
            _take_second_side(ground, walk)
        if steps[place] == PRICED:
            return place
        if steps[place] >= 0:
            _take_first_side(ground, walk, steps[place])
        elif not _is_empty(ground, walk):
            return NOT_EMPTY
    return len(steps)


@inlined
def _take_first_side(ground: _Ground, walk: _Walk, node: int) -> None:
    """The node is dug, and so is all that it requires."""
    at, latest = walk.at[0], walk.windows.latest
    fork = walk.forks[at.forks]
    fork.node, fork.changes, fork.is_clash = node, at.changes, at.is_clash
    at.forks += 1
    for t in range(walk.due.shape[1]):
        for resource in range(walk.due.shape[2]):
            walk.due[at.forks, t, resource] = walk.due[at.forks - 1, t, resource]
    done = at.changes
    _narrow(ground, walk, node % len(latest), 0, node // len(latest))
    while done < at.changes and not at.is_clash:
        unit = np.int64(walk.changes[done].unit)
        for lag, arcs in enumerate((ground.graph.above, ground.lags_above)):
            last = ground.last_before[latest[unit]] if lag else np.int64(latest[unit]).item()
            for other in arcs.head[arcs.first[unit] : arcs.first[unit + 1]]:
                _narrow(ground, walk, np.int64(other).item(), 0, last)
        done += 1


@inlined
def _take_second_side(ground: _Ground, walk: _Walk) -> None:
    """Back to the last branch. Its node is not dug, and nor is any that requires it."""
    at, (earliest, latest), never = walk.at[0], walk.windows, len(ground.so_far)
    at.forks -= 1
    fork = walk.forks[at.forks]
    while at.changes > fork.changes:
        at.changes -= 1
        change = walk.changes[at.changes]
        earliest[change.unit], latest[change.unit] = change.earliest, change.latest
    at.is_clash, done = fork.is_clash, at.changes
    _narrow(ground, walk, fork.node % len(latest), fork.node // len(latest) + 1, never)
    while done < at.changes and not at.is_clash:
        unit = np.int64(walk.changes[done].unit)
        for lag, arcs in enumerate((ground.graph.below, ground.lags_below)):
            first = ground.first_after[earliest[unit]] if lag else np.int64(earliest[unit]).item()
            for other in arcs.head[arcs.first[unit] : arcs.first[unit + 1]]:
                _narrow(ground, walk, np.int64(other).item(), first, never)
        done += 1


@inlined
def _narrow(ground: _Ground, walk: _Walk, unit: int, first: int, last: int) -> None:
    at, (earliest, latest) = walk.at[0], walk.windows
    first, last = max(first, earliest[unit]), min(last, latest[unit])
    if first > last:
        at.is_clash = True
    elif first > earliest[unit] or last < latest[unit]:
        change = walk.changes[at.changes]
        change.unit, change.earliest, change.latest = unit, earliest[unit], latest[unit]
        at.changes += 1
        for resource in range(ground.amount.shape[1] if last < latest[unit] else 0):
            walk.due[at.forks, latest[unit], resource] -= ground.amount[unit, resource]
            walk.due[at.forks, last, resource] += ground.amount[unit, resource]
        earliest[unit], latest[unit] = first, last


@inlined
def _is_empty(ground: _Ground, walk: _Walk) -> bool:
    """A window is shut, or what must be out by some period takes more than there is by then."""
    at = walk.at[0]
    for resource in range(ground.so_far.shape[1]):
        needed = 0.0
        for t in range(len(ground.so_far)):
            needed += walk.due[at.forks, t, resource]
            if needed > ground.so_far[t, resource]:
                return True
    return bool(at.is_clash)
