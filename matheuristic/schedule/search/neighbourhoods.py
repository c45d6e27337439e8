"""The kinds of move, and how often each is drawn. Each only starts a move, and the rules complete it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from matheuristic.schedule.rules import Rules, neighbours, period_fits
from matheuristic.schedule.search.cover import AIR, NARROW, Cover
from matheuristic.schedule.search.frontier import EARLIER, Frontier
from matheuristic.schedule.search.move import (
    Move,
    add_shift,
    add_to_load,
    begin,
    drag,
    period_of,
    random_index,
    uniform,
)
from toolkit.arrays import Floats
from toolkit.compiling import inlined

MOST_FOLLOWERS = 4  # moves that follow the first, to swap with it or to make room for it
PATCH_FOLLOWS = 0.5  # with a width, the chance that such a move is of a patch
TRIES_A_PERIOD = 8  # draws, for each period of the mine, to find a unit of the wanted period
DEEPER = 0.4  # the chance that a drag starts one more unit away from the frontier
BESIDE = 5 / 6  # the chance that the unit which joins a cone is beside its apex, and not under it
FEW_NARROW = 0.007  # of the frontier: while fewer cells are narrow, they are mended less often
MEND_WITH_OWN = 0.4  # the chance that a narrow cell gets a patch of its own period
MEND_WITH_PATCH = 0.8  # the chance that it gets any patch; otherwise it only joins a neighbour
KINDS = "shift", "drag", "leap", "give_up_cone", "join_cone", "join_neighbour", "push_patch", "spread_patch", "mend"
SHIFT, DRAG, LEAP, GIVE_UP_CONE, JOIN_CONE, JOIN_NEIGHBOUR, PUSH_PATCH, SPREAD_PATCH, MEND = range(len(KINDS))
NO_UNIT = NO_PERIOD = FAILED = -1


class Neighbourhoods(NamedTuple):
    kinds: Any  # to draw from, each as often as its share says
    loses_by_waiting: Any  # (periods, units) whether the unit would gain less in the next period, at the bound's prices
    swap_chance: float
    focus: Floats  # (periods,) the chance that a move is tried at each border


def neighbourhoods_of(shares: Mapping[str, float], swap_chance: float, gain: Floats) -> Neighbourhoods:
    counts = [round(1000 * shares.get(kind, 0.0)) for kind in KINDS]
    kinds = np.arange(len(KINDS), dtype=np.int8).repeat(counts)
    return Neighbourhoods(kinds, gain[:-1] > gain[1:], swap_chance, np.ones(len(gain) - 1))


@inlined
def draw(rules: Rules, frontier: Frontier, cover: Cover, kinds: Neighbourhoods, move: Move, must_fit: bool) -> int:
    """Draw a move, and return its kind; or FAILED. The load shows it only if it has not failed."""
    begin(move)
    first_kind = kind = _any_kind(kinds, frontier, cover, move)
    unit, way = _entry_in_focus(frontier, kinds, move)
    loaded = 0  # the shifts that the load shows
    for part in range(1 + MOST_FOLLOWERS):
        keeps_slopes = _start(rules, cover, kinds, move, kind, unit, way) and part == 0
        if move.size[0] == loaded or not drag(rules, move, loaded, keeps_slopes):
            break
        add_to_load(rules, move, loaded, 1.0)
        loaded, first = move.size[0], move.shifts[0]
        if part == 0 and uniform(move) < kinds.swap_chance:
            period, wanted = first.new, -1 if first.new > first.old else 1
        else:
            period, wanted = _period_that_does_not_fit(rules, move) if must_fit else NO_PERIOD, 0
        if period == NO_PERIOD:
            return first_kind
        unit, way = _entry_of(rules, frontier, move, period, wanted)
        kind = PUSH_PATCH if len(cover.inside) > 0 and uniform(move) < PATCH_FOLLOWS else SHIFT
        if unit == NO_UNIT:
            break
    size, move.size[0] = move.size[0], loaded
    add_to_load(rules, move, 0, -1.0)
    move.size[0] = size
    return FAILED


@inlined
def _start(rules: Rules, cover: Cover, kinds: Neighbourhoods, move: Move, kind: int, unit: int, way: int) -> bool:
    """Start a move at a unit of the frontier, which is free to go this way. Return whether it keeps the slopes."""
    pays_on_a_floor = way > 0 and kinds.loses_by_waiting[min(move.when[unit], rules.periods - 1), unit]
    if kind == GIVE_UP_CONE and pays_on_a_floor:
        _give_up_cone(rules, kinds, move, unit)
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
        add_shift(move, unit, period_of(move, unit) + way)
        return True
    return False


@inlined
def _give_up_cone(rules: Rules, kinds: Neighbourhoods, move: Move, unit: int) -> None:
    """A paying unit waits a period, and so does the waste that was dug only for it."""
    old, index = period_of(move, unit), 0
    add_shift(move, unit, old + 1)
    while index < move.size[0]:
        for other in neighbours(rules.above, move.shifts[index].unit):
            if move.when[other] == old and not kinds.loses_by_waiting[old, other]:
                for lower in neighbours(rules.below, other):
                    if move.when[lower] == old:
                        break
                else:
                    add_shift(move, np.int64(other).item(), old + 1)
        index += 1


@inlined
def _join_cone(rules: Rules, move: Move, unit: int) -> None:
    """A unit beside a paying one, or now and then under it, comes forward to its period."""
    upper = _any_neighbour(rules.above, move, unit) if uniform(move) < BESIDE else unit
    other = _any_neighbour(rules.below, move, upper)
    if move.when[other] > move.when[unit]:
        add_shift(move, other, period_of(move, unit))


@inlined
def _drag_from_within(rules: Rules, move: Move, unit: int, way: int, leaps: bool) -> None:
    """A unit some way behind the frontier goes to the next period or, if it `leaps`, to any beyond."""
    old, inward = period_of(move, unit), rules.above if way > 0 else rules.below
    for _ in range(1 + int(math.log(1 - uniform(move)) / math.log(DEEPER))):
        other = _any_neighbour(inward, move, unit)
        unit = other if move.when[other] == old else unit
    further = random_index(move, rules.periods - old if way > 0 else old) if leaps else 0
    add_shift(move, unit, old + way * (1 + further))


@inlined
def _join_neighbour(cover: Cover, move: Move, home: int) -> None:
    """A cell takes the period of one beside it, or gives it its own."""
    unit, other = cover.cells[home].unit, cover.cells[_unlike_neighbour(cover, move, home)].unit
    if uniform(move) < 0.5:
        unit, other = other, unit
    if unit != other:
        add_shift(move, np.int64(unit).item(), period_of(move, other))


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
    home = np.int64(cover.narrow[random_index(move, cover.sizes[NARROW])]).item()
    choice = uniform(move)
    giver = home if choice < MEND_WITH_OWN else _unlike_neighbour(cover, move, home)
    period = period_of(move, cover.cells[giver].unit)
    if choice < MEND_WITH_PATCH:
        _move_patch(cover, move, home, period)
    elif giver != home:
        add_shift(move, np.int64(cover.cells[home].unit).item(), period)


@inlined
def _move_patch(cover: Cover, move: Move, home: int, period: int) -> None:
    """Of two rectangles around a cell, the one that is nearer to this period already goes to it."""
    corner, least = home, 1e30
    for _ in range(2):
        other = home - cover.inside[random_index(move, len(cover.inside))]
        rectangle = cover.cells[other]
        distance = rectangle.squares - 2.0 * period * rectangle.total + rectangle.blocks * period * period
        if distance < least:
            corner, least = other, distance
    move.room[0] = min(move.room[0] + len(cover.inside), len(move.shifts))
    for step in cover.inside:
        unit = np.int64(cover.cells[corner + step].unit).item()
        if unit != AIR and move.when[unit] != period:
            add_shift(move, unit, period)


@inlined
def _unlike_neighbour(cover: Cover, move: Move, home: int) -> int:
    """Return a cell beside this one that is of another period; or itself."""
    first = random_index(move, 4)
    for turn in range(4):
        other = home + cover.beside[(first + turn) & 3]
        if cover.cells[other].when != AIR and cover.cells[other].when != cover.cells[home].when:
            return other
    return home


@inlined
def _home(cover: Cover, unit: int) -> int:
    return np.int64(cover.homes.head[cover.homes.first[unit]]).item()


@inlined
def _any_kind(kinds: Neighbourhoods, frontier: Frontier, cover: Cover, move: Move) -> int:
    kind = np.int64(kinds.kinds[random_index(move, len(kinds.kinds))]).item()
    if kind == MEND and uniform(move) * FEW_NARROW * frontier.size[0] >= cover.sizes[NARROW]:
        return SPREAD_PATCH
    return kind


@inlined
def _any_neighbour(arcs: Arcs, move: Move, unit: int) -> int:
    count = arcs.first[unit + 1] - arcs.first[unit]
    return np.int64(arcs.head[arcs.first[unit] + random_index(move, count)]).item() if count else unit


@inlined
def _any_entry(frontier: Frontier, move: Move) -> tuple[int, int]:
    """Draw a unit of the frontier, and -1 or 1 for its way."""
    entry = np.int64(frontier.entries[random_index(move, frontier.size[0])]).item()
    return entry >> 1, -1 if entry & 1 == EARLIER else 1


@inlined
def _entry_in_focus(frontier: Frontier, kinds: Neighbourhoods, move: Move) -> tuple[int, int]:
    while True:
        unit, way = _any_entry(frontier, move)
        chance = kinds.focus[period_of(move, unit) + min(way, 0)]
        if chance == 1 or uniform(move) < chance:
            return unit, way


@inlined
def _entry_of(rules: Rules, frontier: Frontier, move: Move, period: int, wanted: int) -> tuple[int, int]:
    """Draw a unit that can leave this period: the wanted way, or either if that is 0."""
    for _ in range(TRIES_A_PERIOD * rules.periods):
        unit, way = _any_entry(frontier, move)
        is_open = way != -wanted and 0 <= period + way <= rules.periods
        if move.when[unit] == period and is_open and unit != move.shifts[0].unit:
            return unit, way
    return NO_UNIT, 0


@inlined
def _period_that_does_not_fit(rules: Rules, move: Move) -> int:
    """Return the last such period that the move adds to, or NO_PERIOD."""
    for index in range(move.size[0] - 1, -1, -1):
        if not period_fits(rules, move.load, move.shifts[index].new):
            return move.shifts[index].new
    return NO_PERIOD
