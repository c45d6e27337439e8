"""The mining width, kept up to date as moves are tried: which rectangles are of one period, and which cells they cover.

The grid is flat, with a margin of air. A rectangle is known by its first cell.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs, as_arcs
from instances.mines.problem import Problem
from matheuristic.schedule.rules import neighbours
from matheuristic.schedule.search.move import Move
from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import inlined, inner, kernel

AIR = ABSENT = -1
CELL = record(
    [
        ("squares", "i4"),  # of the periods of its rectangle's blocks, summed
        ("total", "i4"),  # of those periods
        ("unit", "i4"),  # or AIR
        ("place", "i4"),  # among the narrow cells, or ABSENT
        ("weight", "f4"),  # of its fine, which grows while it stays narrow
        ("fine", "f4"),  # its weight, discounted, while it is narrow; otherwise 0
        ("when", "i2"),  # or AIR
        ("blocks", "i2"),  # in its rectangle
        ("covers", "i2"),  # the rectangles around it that are whole
        ("is_whole", "?"),  # its rectangle's blocks are all dug in one period
    ],
    align=True,
)
NARROW, FLIPPED, FINED = range(3)  # places in `Cover.sizes`


class Layout(NamedTuple):
    """The grid, which all runs share."""

    unit: Integers  # of each cell
    homes: Arcs  # each unit's cells
    inside: Integers  # the steps from a rectangle's first cell to each of its cells; none if there is no width
    beside: Integers  # the steps to a cell's four neighbours
    touching: Integers  # those to the cells that share a face or an edge with it


class Cover(NamedTuple):
    cells: Any  # CELL
    homes: Arcs
    inside: Integers
    beside: Integers
    narrow: Integers
    flipped: Integers  # rectangles that the move on trial has made or broken
    fined: Integers  # cells whose fine it has changed
    old_fine: Floats  # of those
    sizes: Integers  # of those lists


def layout_of(problem: Problem) -> Layout:
    if not (problem.width and problem.blocks):
        none = np.zeros(0, np.int64)
        return Layout(none, as_arcs(none, none, 0), none, none, none)
    return layout_for(problem, problem.width)


def layout_for(problem: Problem, width: tuple[int, int]) -> Layout:
    cell = (problem.cell - problem.cell.min(axis=0))[:, [2, 0, 1]]
    sides = np.minimum((1, *width), cell.max(axis=0) + 1)
    margin = sides * (0, 1, 1)
    shape = cell.max(axis=0) + 1 + 2 * margin
    flat = np.ravel_multi_index(tuple((cell + margin).T), shape)
    unit = np.full(shape.prod(), AIR, np.int64)
    unit[flat] = problem.unit
    flat = np.flatnonzero(unit != AIR)
    flat = flat[np.argsort(unit[flat], kind="stable")]
    homes = Arcs(np.searchsorted(unit[flat], np.arange(problem.units + 1)), flat.astype(np.int32))
    inside = np.add.outer(np.arange(sides[1]) * shape[2], np.arange(sides[2])).ravel()
    steps = np.array([step for step in np.ndindex(3, 3, 3) if 0 < step.count(1) < 3]) - 1
    touching = steps @ [shape[1] * shape[2], shape[2], 1]
    return Layout(unit, homes, inside, np.array([1, -1, shape[2], -shape[2]]), touching)


def new_cover(layout: Layout, when: Integers, discount: Floats) -> Cover:
    """`discount` ends with 0, for never."""
    cells = np.zeros(len(layout.unit), CELL)
    cells["unit"], cells["place"], cells["weight"], cells["when"] = layout.unit, ABSENT, 1.0, AIR
    blocks = len(layout.homes.head)
    lists = np.zeros(blocks, np.int32), np.zeros(len(cells), np.int32), np.zeros(blocks, np.int32), np.zeros(blocks)
    cover = Cover(cells, layout.homes, layout.inside, layout.beside, *lists, np.zeros(3, np.int64))
    _fill(cover, when, discount)
    return cover


@kernel
def _fill(cover: Cover, when: Integers, discount: Floats) -> None:
    cells, never = cover.cells, len(discount) - 1
    for home in cover.homes.head:
        cells[home].when = when[cells[home].unit]
        _add_to_rectangles(cover, home, 0, cells[home].when)
        for step in cover.inside:
            cells[home - step].blocks += 1
    for home in cover.homes.head:
        _judge_rectangles(cover, home, never)
    for home in cover.homes.head:
        _refine(cover, home, discount)
    keep(cover)


@inlined
def _add_to_rectangles(cover: Cover, home: int, old: int, new: int) -> None:
    for step in cover.inside:
        rectangle = cover.cells[np.uint64(home - step)]
        rectangle.total += new - old
        rectangle.squares += new * new - old * old


@inlined
def _flip(cover: Cover, corner: int) -> None:
    cover.cells[corner].is_whole = not cover.cells[corner].is_whole
    change = 1 if cover.cells[corner].is_whole else -1
    for step in cover.inside:
        cover.cells[np.uint64(corner + step)].covers += change


@inlined
def _judge_rectangles(cover: Cover, home: int, never: int) -> None:
    """Mark which rectangles around a cell are whole. Periods are all alike just when they have no variance."""
    for step in cover.inside:
        rectangle = cover.cells[np.uint64(home - step)]
        total, blocks = np.int64(rectangle.total), np.int64(rectangle.blocks)
        is_whole = (blocks * rectangle.squares == total * total) & (total != blocks * never)
        if is_whole != rectangle.is_whole:
            _flip(cover, home - step)
            cover.flipped[cover.sizes[FLIPPED]] = home - step
            cover.sizes[FLIPPED] += 1


@inlined
def _refine(cover: Cover, home: int, discount: Floats) -> float:
    """Bring a cell's fine up to date, and return its rise."""
    cell = cover.cells[np.uint64(home)]
    fine = np.float32(cell.weight * discount[cell.when] if cell.covers == 0 else 0.0)  # air's is the last, as never's
    if fine == cell.fine:
        return 0.0
    cover.fined[cover.sizes[FINED]], cover.old_fine[cover.sizes[FINED]] = home, cell.fine
    cover.sizes[FINED] += 1
    rise = np.float64(fine) - np.float64(cell.fine)
    cell.fine = fine
    return rise


@inlined
def perimeter_rise(cover: Cover, move: Move, discount: Floats) -> float:
    """Show the move in the cells' periods, and return how much longer it makes the perimeters, each discounted."""
    rise = 0.0
    for shift in move.shifts[: move.size[0]]:
        for home in neighbours(cover.homes, shift.unit):
            cover.cells[home].when = shift.new
            for way in cover.beside:
                there = cover.cells[np.uint64(home + way)].when
                if there != AIR:
                    rise += discount[min(there, shift.new)] * (there != shift.new)
                    rise -= discount[min(there, shift.old)] * (there != shift.old)
    return rise


@inlined
def take_back_periods(cover: Cover, move: Move) -> None:
    for index in range(move.size[0] - 1, -1, -1):
        for home in neighbours(cover.homes, move.shifts[index].unit):
            cover.cells[home].when = move.shifts[index].old


@inlined
def fine_rise(cover: Cover, move: Move, discount: Floats) -> float:
    """After `perimeter_rise`: show the move in the rectangles too, and return how much it raises the fines."""
    shifts, rise = move.shifts[: move.size[0]], 0.0
    for shift in shifts:
        for home in neighbours(cover.homes, shift.unit):
            _add_to_rectangles(cover, home, shift.old, shift.new)
    for shift in shifts:
        for home in neighbours(cover.homes, shift.unit):
            _judge_rectangles(cover, home, len(discount) - 1)
    for shift in shifts:
        for home in neighbours(cover.homes, shift.unit):
            rise += _refine(cover, home, discount)
    for corner in cover.flipped[: cover.sizes[FLIPPED]]:
        for way in cover.inside:
            rise += _refine(cover, corner + way, discount)
    return rise


@inlined
def take_back_fines(cover: Cover, move: Move) -> None:
    for shift in move.shifts[: move.size[0]]:
        for home in neighbours(cover.homes, shift.unit):
            _add_to_rectangles(cover, home, shift.new, shift.old)
    for corner in cover.flipped[: cover.sizes[FLIPPED]]:
        _flip(cover, corner)
    for index in range(cover.sizes[FINED]):
        cover.cells[cover.fined[index]].fine = cover.old_fine[index]
    cover.sizes[FLIPPED] = cover.sizes[FINED] = 0


@inlined
def keep(cover: Cover) -> None:
    """The move is made: bring the list of narrow cells up to date."""
    for home in cover.fined[: cover.sizes[FINED]]:
        cell = cover.cells[home]
        if cell.fine > 0 and cell.place == ABSENT:
            cover.narrow[cover.sizes[NARROW]], cell.place = home, cover.sizes[NARROW]
            cover.sizes[NARROW] += 1
        elif cell.fine == 0 and cell.place != ABSENT:
            cover.sizes[NARROW] -= 1
            last = cover.narrow[cover.sizes[NARROW]]
            cover.narrow[cell.place], cover.cells[last].place = last, cell.place
            cell.place = ABSENT
    cover.sizes[FLIPPED] = cover.sizes[FINED] = 0


@inner
def raise_fines(cover: Cover, growth: float, kept: float, discount: Floats) -> None:
    """The fines of the narrow cells grow. Every other cell keeps only a share of what its own has grown by."""
    for home in cover.homes.head:
        cell = cover.cells[home]
        if cell.place != ABSENT:
            cell.weight = min(cell.weight * growth, 1e9)
            cell.fine = cell.weight * discount[cell.when]
        else:
            cell.weight = 1 + (cell.weight - 1) * kept
