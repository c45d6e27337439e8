"""What a move is worth, with no plant solved: each plant's value is taken to be the least of a few cuts."""

from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs, as_arcs
from instances.mines.mine import Mine
from matheuristic.schedule.plants import Cut, Deposit, Plants, add_cut_profits
from matheuristic.schedule.search.draft import Draft, neighbours
from matheuristic.schedule.search.lanes import LANES, add_profits, least
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined

NOW, ON_TRIAL = 0, 1


class Books(NamedTuple):
    """The cuts of every plant, LANES of them side by side, and what each comes to on the present schedule."""

    cutoff: Floats  # (periods, scenarios, rocks, modes, LANES)
    slope: Floats  # (periods, scenarios, modes, columns, LANES)
    level: Floats  # (periods, scenarios, LANES)
    trial: Floats  # likewise, on the move being tried
    worth: Floats  # (2, periods) the sum of the scenarios' least levels: now, and on trial
    is_fed: Integers  # (periods,) whether the move on trial changes what the plant gets
    ore: Arcs  # each unit's blocks, but for those that no plant would take at any prices


def ore_of(mine: Mine) -> Arcs:
    """A block that loses in every mode can still earn by completing a blend, or by diluting."""
    has_one_rock = all(one.rocks == 1 and not one.limits for one in mine.scenarios)
    pays = np.any([(one.value > 0).any(axis=1) for one in mine.scenarios], axis=0)
    blocks = np.flatnonzero(pays | (not has_one_rock))
    return as_arcs(mine.unit[blocks], blocks, mine.blocks)


def new_books(mine: Mine, plants: Plants, ore: Arcs) -> Books:
    cells = mine.periods, len(mine.scenarios)
    modes, columns = plants.cut(0, 0).slope.shape
    return Books(
        cutoff=np.zeros((*cells, plants.rocks, modes, LANES)),
        slope=np.zeros((*cells, modes, columns, LANES)),
        level=np.zeros((*cells, LANES)),
        trial=np.zeros((*cells, LANES)),
        worth=np.zeros((2, mine.periods)),
        is_fed=np.zeros(mine.periods, np.int8),
        ore=ore,
    )


def enter(books: Books, deposit: Deposit, t: int, blocks: Integers, cuts: list[list[Cut]], lanes: Integers) -> None:
    """Put each scenario's cuts into these lanes of a period, by turns."""
    cutoff = np.array([[cut.cutoff for cut in own] for own in cuts])
    slope = np.array([[cut.slope for cut in own] for own in cuts])
    level = np.array([[cut.rent for cut in own] for own in cuts])
    scenario = np.arange(len(cuts)).repeat(level.shape[1])
    cutoffs, slopes = (one.reshape(level.size, *one.shape[2:]) for one in (cutoff, slope))
    add_cut_profits(deposit, blocks, np.zeros_like(blocks), scenario, cutoffs, slopes, level.reshape(1, -1))
    which = np.arange(len(lanes)) % level.shape[1]
    for book, new in ((books.cutoff, cutoff), (books.slope, slope), (books.level, level)):
        book[t][..., lanes] = np.moveaxis(new[:, which], 1, -1)
    books.worth[NOW, t] = books.level[t].min(axis=1).sum()


@inlined
def plant_rise(deposit: Deposit, books: Books, draft: Draft, t: int) -> float:
    """What the move adds to a period's plant, in the mean over the scenarios."""
    scenarios, source = books.level.shape[1], books.level
    books.is_fed[t] = False
    for step in draft.steps[: draft.size[0]]:
        sign = float((step.new == t) - (step.old == t))
        if sign:
            for block in neighbours(books.ore, step.unit):
                _add_block(deposit, books, block, t, sign, source)
                source, books.is_fed[t] = books.trial, True
    if not books.is_fed[t]:
        return 0.0
    total = 0.0
    for s in range(scenarios):
        total += least(books.trial, t * scenarios + s)
    books.worth[ON_TRIAL, t] = total
    return (total - books.worth[NOW, t]) / scenarios


@inlined
def keep_trial(books: Books, t: int) -> None:
    if books.is_fed[t]:
        books.worth[NOW, t] = books.worth[ON_TRIAL, t]
        for s in range(books.level.shape[1]):
            for lane in range(LANES):
                books.level[t, s, lane] = books.trial[t, s, lane]


@inlined
def _add_block(deposit: Deposit, books: Books, block: int, t: int, sign: float, source: Floats) -> None:
    _, scenarios, rocks, modes, _ = books.cutoff.shape
    columns = deposit.column.shape[2]
    for s in range(scenarios):
        cell, own = t * scenarios + s, block * scenarios + s
        cutoff = (cell * rocks + deposit.rock[block, s]) * modes
        add_profits(
            books.trial,
            source,
            cell,
            sign,
            deposit.mass[block, s],
            deposit.value,
            own,
            modes,
            books.cutoff,
            cutoff,
            deposit.column,
            columns,
            books.slope,
        )
