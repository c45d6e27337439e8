"""The kinds of move, and how often each is drawn. Each only starts a move, which the rules then complete."""

import math
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search.cover import AIR, NARROW, Cover
from matheuristic.schedule.search.frontier import EARLIER, Frontier
from matheuristic.schedule.search.move import (
    Move,
    any_below,
    begin,
    drag,
    neighbours,
    note,
    period_of,
    uniform,
    weigh,
)
from toolkit.arrays import Floats
from toolkit.compiling import inlined

STEP, DRAG, LEAP, GIVE_UP_CONE, JOIN_CONE, JOIN_NEIGHBOUR, PUSH_PATCH, SPREAD_PATCH, MEND = range(9)
SHARES = {  # with no mining width, and with one
    STEP: (0.41, 0.026),
    DRAG: (0.05, 0.0),
    LEAP: (0.003, 0.0),
    GIVE_UP_CONE: (0.16, 0.04),
    JOIN_CONE: (0.377, 0.067),
    JOIN_NEIGHBOUR: (0.0, 0.089),
    PUSH_PATCH: (0.0, 0.078),
    SPREAD_PATCH: (0.0, 0.1),
    MEND: (0.0, 0.6),
}
TRADES = 0.12, 0.07  # likewise, how often a second move goes the other way between the same periods
MOST_MOVES = 4  # that follow the first, to trade with it or make room for it
DEEPER = 0.4  # the chance that a drag starts one more unit away from the frontier
FEW_NARROW = 0.007  # of the frontier: while fewer cells are narrow, they are mended less often
NO_UNIT = -1


class Neighbourhoods(NamedTuple):
    kinds: Any  # to draw from, each as often as its share says
    eager: Any  # (periods, units) whether the unit gains by not waiting a further period, at the bound's prices
    trade: float
    focus: Floats  # (periods,) the chance that a move is tried from the border between each and the next


def neighbourhoods_of(has_width: bool, gain: Floats) -> Neighbourhoods:
    counts = [round(1000 * shares[has_width]) for shares in SHARES.values()]
    return Neighbourhoods(
        np.repeat(list(SHARES), counts).astype(np.int8), gain[:-1] > gain[1:], TRADES[has_width], np.ones(len(gain) - 1)
    )


@inlined
def draw(
    rules: Rules, frontier: Frontier, cover: Cover, neighbourhoods: Neighbourhoods, move: Move, makes_room: bool
) -> int:
    """Move a move, and return its kind; or -1 if it fails. The load shows it only if it does not."""
    begin(move)
    first_kind = kind = _any_kind(neighbourhoods, frontier, cover, move)
    unit, way = _entry_in_focus(frontier, neighbourhoods, move)
    has_width, weighed = len(cover.inside) > 0, 0
    for turn in range(1 + MOST_MOVES):
        keeps_slopes = _start(rules, cover, neighbourhoods, move, kind, unit, way) and turn == 0
        if move.size[0] == weighed or not drag(rules, move, weighed, keeps_slopes):
            break
        weigh(rules, move, weighed, 1.0)
        weighed, first = move.size[0], move.steps[0]
        if turn == 0 and uniform(move) < neighbourhoods.trade:
            period, wanted = first.new, -1 if first.new > first.old else 1
        else:
            period, wanted = _overfilled(rules, move) if makes_room else -1, 0
        if period < 0:
            return first_kind
        unit, way = _entry_of(rules, frontier, move, period, wanted)
        kind = PUSH_PATCH if has_width and uniform(move) < 0.5 else STEP
        if unit == NO_UNIT:
            break
    size, move.size[0] = move.size[0], weighed
    weigh(rules, move, 0, -1.0)
    move.size[0] = size
    return -1


@inlined
def _start(
    rules: Rules, cover: Cover, neighbourhoods: Neighbourhoods, move: Move, kind: int, unit: int, way: int
) -> bool:
    """From a unit of the frontier, and the way that it is free to go. Returns whether the slopes are surely kept."""
    pays_on_a_floor = way > 0 and neighbourhoods.eager[min(move.when[unit], rules.periods - 1), unit]
    if kind == GIVE_UP_CONE and pays_on_a_floor:
        _give_up_cone(rules, neighbourhoods, move, unit)
        return True
    if kind == JOIN_CONE and pays_on_a_floor:
        _join_cone(rules, move, unit)
    elif kind == DRAG or kind == LEAP:  # noqa: SIM109
        _drag_from_within(rules, move, unit, way, kind == LEAP)
    elif kind == JOIN_NEIGHBOUR:
        _join_neighbour(cover, move, _home(cover, unit))
    elif kind == PUSH_PATCH:
        _move_patch(cover, move, _home(cover, unit), period_of(move, unit) + way)
    elif kind == SPREAD_PATCH:
        _spread_patch(cover, move, _home(cover, unit))
    elif kind == MEND:
        _mend(cover, move)
    else:
        note(move, unit, period_of(move, unit) + way)
        return True
    return False


@inlined
def _give_up_cone(rules: Rules, neighbourhoods: Neighbourhoods, move: Move, unit: int) -> None:
    """A paying unit waits a period, and so does the waste that was dug only for it."""
    old, index = period_of(move, unit), 0
    note(move, unit, old + 1)
    while index < move.size[0]:
        for other in neighbours(rules.above, move.steps[index].unit):
            if move.when[other] == old and not neighbourhoods.eager[old, other]:
                for lower in neighbours(rules.below, other):
                    if move.when[lower] == old:
                        break
                else:
                    note(move, np.int64(other).item(), old + 1)
        index += 1


@inlined
def _join_cone(rules: Rules, move: Move, unit: int) -> None:
    """A unit beside a paying one, or now and then under it, comes forward to its period."""
    upper = _any_neighbour(rules.above, move, unit) if uniform(move) < 5 / 6 else unit
    other = _any_neighbour(rules.below, move, upper)
    if move.when[other] > move.when[unit]:
        note(move, other, period_of(move, unit))


@inlined
def _drag_from_within(rules: Rules, move: Move, unit: int, way: int, leaps: bool) -> None:
    """A unit some way behind the frontier goes to the next period or, if it `leaps`, to any beyond."""
    old, inward = period_of(move, unit), rules.above if way > 0 else rules.below
    for _ in range(1 + int(math.log(1 - uniform(move)) / math.log(DEEPER))):
        other = _any_neighbour(inward, move, unit)
        unit = other if move.when[other] == old else unit
    further = any_below(move, rules.periods - old if way > 0 else old) if leaps else 0
    note(move, unit, old + way * (1 + further))


@inlined
def _join_neighbour(cover: Cover, move: Move, home: int) -> None:
    """A cell takes the period of one beside it, or gives it its own."""
    unit, other = cover.cells[home].unit, cover.cells[_unlike_neighbour(cover, move, home)].unit
    if uniform(move) < 0.5:
        unit, other = other, unit
    if unit != other:
        note(move, np.int64(unit).item(), period_of(move, other))


@inlined
def _spread_patch(cover: Cover, move: Move, home: int) -> None:
    """At a border, one side's period takes a patch that reaches over to the other."""
    other = _unlike_neighbour(cover, move, home)
    if uniform(move) < 0.5:
        home, other = other, home
    _move_patch(cover, move, other, period_of(move, cover.cells[home].unit))


@inlined
def _mend(cover: Cover, move: Move) -> None:
    """A narrow cell gets a patch of its own period or of a neighbour's, or just joins the neighbour."""
    home = np.int64(cover.narrow[any_below(move, cover.sizes[NARROW])]).item()
    choice = uniform(move)
    giver = home if choice < 0.4 else _unlike_neighbour(cover, move, home)
    period = period_of(move, cover.cells[giver].unit)
    if choice < 0.8:
        _move_patch(cover, move, home, period)
    elif giver != home:
        note(move, np.int64(cover.cells[home].unit).item(), period)


@inlined
def _move_patch(cover: Cover, move: Move, home: int, period: int) -> None:
    """Of two rectangles around a cell, the one that is nearer to this period already goes to it."""
    corner, least = home, 1e30
    for _ in range(2):
        other = home - cover.inside[any_below(move, len(cover.inside))]
        rectangle = cover.cells[other]
        distance = rectangle.squares - 2.0 * period * rectangle.total + rectangle.blocks * period * period
        if distance < least:
            corner, least = other, distance
    move.room[0] = min(move.room[0] + len(cover.inside), len(move.steps))
    for step in cover.inside:
        unit = np.int64(cover.cells[corner + step].unit).item()
        if unit != AIR and move.when[unit] != period:
            note(move, unit, period)


@inlined
def _unlike_neighbour(cover: Cover, move: Move, home: int) -> int:
    """A cell beside this one that is of another period; or itself."""
    first = any_below(move, 4)
    for turn in range(4):
        other = home + cover.beside[(first + turn) & 3]
        if cover.cells[other].when != AIR and cover.cells[other].when != cover.cells[home].when:
            return other
    return home


@inlined
def _home(cover: Cover, unit: int) -> int:
    return np.int64(cover.homes.head[cover.homes.first[unit]]).item()


@inlined
def _any_kind(neighbourhoods: Neighbourhoods, frontier: Frontier, cover: Cover, move: Move) -> int:
    kind = np.int64(neighbourhoods.kinds[any_below(move, len(neighbourhoods.kinds))]).item()
    if kind == MEND and uniform(move) * FEW_NARROW * frontier.size[0] >= cover.sizes[NARROW]:
        return SPREAD_PATCH
    return kind


@inlined
def _any_neighbour(arcs: Arcs, move: Move, unit: int) -> int:
    count = arcs.first[unit + 1] - arcs.first[unit]
    return np.int64(arcs.head[arcs.first[unit] + any_below(move, count)]).item() if count else unit


@inlined
def _any_entry(frontier: Frontier, move: Move) -> tuple[int, int]:
    """A free unit, and -1 or 1 for its way."""
    entry = np.int64(frontier.entries[any_below(move, frontier.size[0])]).item()
    return entry >> 1, -1 if entry & 1 == EARLIER else 1


@inlined
def _entry_in_focus(frontier: Frontier, neighbourhoods: Neighbourhoods, move: Move) -> tuple[int, int]:
    while True:
        unit, way = _any_entry(frontier, move)
        chance = neighbourhoods.focus[period_of(move, unit) + min(way, 0)]
        if chance == 1 or uniform(move) < chance:
            return unit, way


@inlined
def _entry_of(rules: Rules, frontier: Frontier, move: Move, period: int, wanted: int) -> tuple[int, int]:
    """One that can leave this period: the wanted way, or either if that is 0."""
    for _ in range(8 * rules.periods):
        unit, way = _any_entry(frontier, move)
        is_open = way != -wanted and 0 <= period + way <= rules.periods
        if move.when[unit] == period and is_open and unit != move.steps[0].unit:
            return unit, way
    return NO_UNIT, 0


@inlined
def _overfilled(rules: Rules, move: Move) -> int:
    """The last period that the move adds to and that is over a limit, or -1."""
    for index in range(move.size[0] - 1, -1, -1):
        period = move.steps[index].new
        for resource in range(move.load.shape[1]):
            if move.load[period, resource] > rules.most[period, resource]:
                return period
    return -1
