"""Kernels for the basis: a dense inverse of order (non-zero shares + 1), whatever the block count."""

from matheuristic.simplex.state import ANCHOR, FEED, IDLE, SPLIT, Cell, Plant
from toolkit.arrays import Floats
from toolkit.compiling import inlined, inner, vectorised

CANCELLED = 1e-13  # a difference this small beside its terms is an exact zero that rounding has blurred
STALE = 1 << 30  # an age that forces a fresh inverse


@inner
def anchor_prices(plant: Plant, cell: Cell) -> None:
    """A basis that holds the slots' prices as they are, with the lowest hour price that those allow."""
    hours_row, waste = len(plant.share), len(plant.modes)
    for row in range(hours_row):
        column = cell.basis[row]
        column.kind, column.cost = ANCHOR, cell.slots[row].price
        column.source, column.target = plant.slot[plant.rock[row], waste], row
    last, highest = cell.basis[hours_row], 0.0
    last.kind, last.cost = IDLE, 0.0
    for mode in range(waste):
        earned = -plant.modes[mode].cost / plant.modes[mode].pace
        for row in range(hours_row):
            if plant.choice[row] == mode:
                earned += plant.share[row] * cell.slots[row].price / plant.modes[mode].pace
        if earned > highest:
            last.kind, last.owner, last.cost, highest = FEED, mode, -plant.modes[mode].cost, earned
    cell.age[0] = STALE


@inlined
def times_column(plant: Plant, cell: Cell, vector: Floats, position: int) -> float:
    """A row vector times the basic column at this position."""
    column, hours_row = cell.basis[position], len(plant.share)
    if column.kind == IDLE:
        return vector[hours_row]
    if column.kind == FEED:
        total = size = plant.modes[column.owner].pace * vector[hours_row]
        for row in plant.slot[:, column.owner]:
            if row >= 0:
                total -= plant.share[row] * vector[row]
                size = max(abs(size), abs(plant.share[row] * vector[row]))
    else:
        size = vector[column.target] if column.target < hours_row else 0.0
        total = size - (vector[column.source] if column.source < hours_row else 0.0)
    return total if abs(total) > CANCELLED * abs(size) else 0.0


@inner
def pivot(plant: Plant, cell: Cell, row: int) -> None:
    """Update the inverse for a new column at this position of the basis."""
    inverse, rows = cell.inverse, len(cell.basis)
    scale = 1.0 / times_column(plant, cell, inverse[row], row)
    for j in range(rows):
        inverse[row, j] *= scale
    for i in range(rows):
        factor = 0.0 if i == row else times_column(plant, cell, inverse[i], row)
        if factor != 0.0:
            for j in range(rows):
                new = inverse[i, j] - factor * inverse[row, j]
                inverse[i, j] = new if abs(new) > CANCELLED * abs(inverse[i, j]) else 0.0
    cell.age[0] += 1


@inner
def invert(plant: Plant, cell: Cell) -> bool:
    """The inverse afresh, by Gauss-Jordan with partial pivoting. False if the basis is singular."""
    inverse, rows = cell.inverse, len(cell.basis)
    for i in range(rows):
        for j in range(rows):
            inverse[i, j] = 1.0 if i == j else 0.0
    # Columns of +1 and -1 go first, as they eliminate without rounding. That needs them first in the basis.
    done = 0
    for position in range(rows):
        if cell.basis[position].kind in (SPLIT, ANCHOR):
            one, other = cell.basis[position], cell.basis[done]
            one.kind, other.kind, one.owner, other.owner = other.kind, one.kind, other.owner, one.owner
            one.source, other.source, one.target, other.target = other.source, one.source, other.target, one.target
            one.cost, other.cost = other.cost, one.cost
            done += 1
    for position in range(rows):
        best, largest = position, 0.0
        for i in range(position, rows):
            size = abs(times_column(plant, cell, inverse[i], position))
            if size > largest:
                best, largest = i, size
        if largest == 0.0:
            return False
        for j in range(rows):
            inverse[position, j], inverse[best, j] = inverse[best, j], inverse[position, j]
        pivot(plant, cell, position)
    cell.age[0] = 0
    return True


@vectorised
def solve_prices(cell: Cell) -> None:
    """Set each row's price: the basic costs times the inverse."""
    rows = len(cell.basis)
    prices = cell.inverse[rows]
    for j in range(rows):
        prices[j] = 0.0
    for i in range(rows):
        cost = cell.basis[i].cost
        for j in range(rows):
            prices[j] += cost * cell.inverse[i, j]
    for j in range(rows):
        cell.slots[j].price = prices[j]


@vectorised
def solve_tonnes(plant: Plant, cell: Cell) -> None:
    """Set each basic column's tonnes, and the length of its row of the inverse, which is cleared of noise."""
    rows = len(cell.basis)
    sides = cell.inverse[rows]
    for j in range(rows - 1):
        sides[j] = plant.share[j] * plant.modes[plant.choice[j]].least_feed - (
            cell.slots[j].mass + cell.slots[j].mass_error
        )
    sides[rows - 1] = plant.capacity
    for i in range(rows):
        row, column = cell.inverse[i], cell.basis[i]
        tonnes = size = length = 0.0
        for j in range(rows):
            length += row[j] * row[j]
        length = length**0.5
        for j in range(rows):
            entry = row[j] if abs(row[j]) > CANCELLED * length else 0.0
            row[j] = entry
            tonnes += entry * sides[j]
            size += abs(entry * sides[j])
        column.tonnes, column.length = tonnes if abs(tonnes) > CANCELLED * size else 0.0, length
