"""A dual simplex method for a few hundred groups under a few dozen dense rows.

It is the method of simplex/pivots.py for any rows. The problem is so small that each pivot works everything out afresh,
which leaves no rounding error to build up.
"""

from typing import NamedTuple

import numpy as np

from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, inner, kernel, vectorised

SLACK, ANCHOR = -1, -2  # in place of a group, for a basic column that has none
ROUNDING = 1e-12  # tonnes this small, beside the sums that they came from, are none
CANCELLED = 1e-13  # an entry of the inverse this small beside its row is a zero that rounding has blurred
PARALLEL = 1e-10  # on a step of length 1, two profits whose slopes differ by less move together
LEVEL = 1e-9  # a step ends when this share of its slope is left


class Small(NamedTuple):
    """Maximise the worth of the tonnes in each group's choices, waste last, with usage @ tonnes <= upper."""

    mass: Floats  # (groups,)
    worth: Floats  # (groups, choices) money a tonne; -inf where the choice is closed
    usage: Floats  # (groups, choices, rows)
    upper: Floats


class _Work(NamedTuple):
    by_row: Floats  # (rows, groups * choices) the usage
    price: Floats  # (rows,)
    key: Integers  # (groups,) where the bulk of each goes
    profit: Floats  # (groups, choices)
    slope: Floats  # likewise, along a step
    due: Floats  # (groups,) how far along the step each first changes its choice
    towards: Integers
    column: Floats  # (rows, rows) the basis, a column in each row
    cost: Floats
    group: Integers  # (rows,) of each basic column
    choice: Integers
    inverse: Floats  # (rows, 2 * rows) the right half is the inverse
    tonnes: Floats  # (3, rows) of each basic column; then the right-hand side, and the size of its terms


def solve_small(small: Small, start: Floats) -> tuple[Floats, Floats] | None:
    """(groups, choices) tonnes at a vertex, and the rows' prices; None if it lost its way."""
    (groups, choices), rows = small.worth.shape, len(small.upper)
    work = _Work(
        small.usage.reshape(-1, rows).T.copy(),
        start.copy(),
        np.zeros(groups, np.int64),
        np.empty((groups, choices)),
        np.empty((groups, choices)),
        np.empty(groups),
        np.empty(groups, np.int64),
        np.eye(rows),
        start.copy(),
        np.where(start > 0, ANCHOR, SLACK),
        np.zeros(rows, np.int64),
        np.empty((rows, 2 * rows)),
        np.empty((3, rows)),
    )
    tonnes = np.zeros((groups, choices))
    return (tonnes, np.maximum(work.price, 0.0)) if _solve(small, work, tonnes) else None


@vectorised
def _charge(by_row: Floats, price: Floats, out: Floats) -> None:
    """Most rows have no price, and are passed over."""
    for place in range(out.size):
        out.flat[place] = 0.0
    for row in range(len(price)):
        own = price[row]
        for place in range(out.size if own else 0):
            out.flat[place] -= by_row[row, place] * own


@inner
def _set_profits(small: Small, work: _Work) -> None:
    _charge(work.by_row, work.price, work.profit)
    for place in range(work.profit.size):
        work.profit.flat[place] += small.worth.flat[place]


@vectorised
def _subtract(line: Floats, factor: float, other: Floats) -> None:
    for place in range(len(line)):
        line[place] -= factor * other[place]


@inner
def _invert(work: _Work) -> bool:
    rows, table = len(work.cost), work.inverse
    for i in range(rows):
        for j in range(rows):
            table[i, j], table[i, rows + j] = work.column[j, i], i == j
    for j in range(rows):
        best = j
        for i in range(j, rows):
            best = i if abs(table[i, j]) > abs(table[best, j]) else best
        if abs(table[best, j]) < 1e-14:
            return False
        scale = 1 / table[best, j]
        for k in range(2 * rows):
            table[best, k], table[j, k] = table[j, k], table[best, k] * scale
        for i in range(rows):
            if i != j and table[i, j] != 0:
                _subtract(table[i, j:], table[i, j], table[j, j:])
    return True


@vectorised
def _take_bulks(usage: Floats, mass: Floats, key: Integers, side: Floats, size: Floats) -> None:
    for group in range(len(mass)):
        choice, tonnes = np.uint64(key[group]), mass[group]
        for row in range(len(side) if choice < usage.shape[1] - 1 else 0):  # waste takes nothing
            side[row] -= tonnes * usage[group, choice, row]
            size[row] += tonnes * abs(usage[group, choice, row])


@inner
def _solve_basis(small: Small, work: _Work) -> int:
    """Set the prices and the basic tonnes. Returns the position that is most infeasible, or -1."""
    rows, side, size = len(work.cost), work.tonnes[1], work.tonnes[2]
    for row in range(rows):
        side[row], size[row], work.price[row] = small.upper[row], 0.0, 0.0
    _take_bulks(small.usage, small.mass, work.key, side, size)
    worst, steepest = -1, 0.0
    for position in range(rows):
        tonnes = noise = length = 0.0
        for entry in work.inverse[position, rows:]:
            length += entry**2
        for row in range(rows):
            entry = work.inverse[position, rows + row]
            entry = work.inverse[position, rows + row] = entry if entry**2 > CANCELLED**2 * length else 0.0
            work.price[row] += work.cost[position] * entry
            tonnes, noise = tonnes + entry * side[row], noise + abs(entry) * size[row]
        work.tonnes[0, position] = tonnes = tonnes if abs(tonnes) > ROUNDING * noise else 0.0
        excess = (abs(tonnes) if work.group[position] == ANCHOR else -tonnes) / length**0.5
        if excess > steepest:
            worst, steepest = position, excess
    return worst


@inner
def _enter(small: Small, work: _Work, position: int, group: int, choice: int) -> None:
    key, work.group[position], work.choice[position] = work.key[group], group, choice
    work.cost[position] = small.worth[group, choice] - small.worth[group, key]
    for row in range(len(work.cost)):
        work.column[position, row] = small.usage[group, choice, row] - small.usage[group, key, row]


@inner
def _rekey(small: Small, work: _Work) -> bool:
    """Where a group's splits exceed its mass, the largest becomes its bulk, so that the excess shows as negative."""
    for position, group in enumerate(work.group):
        if group >= 0:
            total, largest = 0.0, position
            for other in range(len(work.group)):
                if work.group[other] == group:
                    total += work.tonnes[0, other]
                    largest = other if work.tonnes[0, other] > work.tonnes[0, largest] else largest
            if total > small.mass[group] * (1 + 1e-11):
                work.key[group], work.choice[largest] = work.choice[largest], work.key[group]
                for other in range(len(work.group)):
                    if work.group[other] == group:
                        _enter(small, work, other, group, work.choice[other])
                return True
    return False


@inlined
def _schedule(work: _Work, group: int) -> None:
    key, work.due[group] = work.key[group], np.inf
    for choice in range(work.profit.shape[1]):
        closing = work.slope[group, choice] - work.slope[group, key]
        if closing > PARALLEL:
            due = (work.profit[group, key] - work.profit[group, choice]) / closing
            if due < work.due[group]:
                work.due[group], work.towards[group] = due, choice


@inner
def _step(small: Small, work: _Work, position: int) -> bool:
    """Move the prices while the bound falls, and put the column that stops them in this position."""
    rows, tonnes = len(work.cost), work.tonnes[0, position]
    way, length, wall, blocked = work.inverse[position, rows:], 0.0, np.inf, -1
    for entry in way:
        length += entry**2
    for row in range(rows):
        way[row] /= length**0.5 * (1 if tonnes < 0 else -1)
        if way[row] < -PARALLEL and work.price[row] / -way[row] < wall:
            wall, blocked = work.price[row] / -way[row], row
    falling, work.group[position] = abs(tonnes) / length**0.5 * (1 - LEVEL), ANCHOR
    _set_profits(small, work)
    _charge(work.by_row, way, work.slope)
    for group in range(len(small.mass)):
        _schedule(work, group)
    while True:
        first, due = -1, wall
        for group in range(len(small.mass)):
            if work.due[group] < due:
                first, due = group, work.due[group]
        if first < 0:
            work.group[position], work.cost[position] = SLACK, 0.0
            for row in range(rows):
                work.column[position, row] = row == blocked
            return blocked >= 0
        choice = work.towards[first]
        falling -= small.mass[first] * (work.slope[first, choice] - work.slope[first, work.key[first]])
        if falling <= 0:
            _enter(small, work, position, first, choice)
            return True
        for other in range(rows):
            work.group[other] = ANCHOR if work.group[other] == first else work.group[other]
        work.key[first] = choice
        _schedule(work, first)


@kernel
def _solve(small: Small, work: _Work, tonnes: Floats) -> bool:
    _set_profits(small, work)
    for group in range(len(small.mass)):
        key = small.worth.shape[1] - 1
        for choice in range(key):
            key = choice if work.profit[group, choice] > work.profit[group, key] else key
        work.key[group] = key
    for _ in range(100 * len(work.cost) + 100):
        if not _invert(work):
            return False
        position = _solve_basis(small, work)
        if _rekey(small, work):
            continue
        if position < 0:
            for group in range(len(small.mass)):
                tonnes[group, work.key[group]] = small.mass[group]
            for split, group in enumerate(work.group):
                if group >= 0:
                    tonnes[group, work.choice[split]] += work.tonnes[0, split]
                    tonnes[group, work.key[group]] -= work.tonnes[0, split]
            return True
        if not _step(small, work, position):
            return False
    return False
