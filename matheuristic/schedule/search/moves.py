"""The kinds of move, and how often each is drawn. Each only starts a draft, which the rules then complete."""

import math
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search.cover import AIR, NARROW, Cover
from matheuristic.schedule.search.draft import (
    Draft,
    any_below,
    begin,
    drag,
    neighbours,
    note,
    period_of,
    uniform,
    weigh,
)
from matheuristic.schedule.search.frontier import EARLIER, Frontier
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


class Menu(NamedTuple):
    kinds: Any  # to draw from, each as often as its share says
    eager: Any  # (periods, units) whether the unit gains by not waiting a further period, at the bound's prices
    trade: float
    focus: Floats  # (periods,) the chance that a move is tried from the border between each and the next


def menu_of(has_width: bool, gain: Floats) -> Menu:
    counts = [round(1000 * shares[has_width]) for shares in SHARES.values()]
    return Menu(
        np.repeat(list(SHARES), counts).astype(np.int8), gain[:-1] > gain[1:], TRADES[has_width], np.ones(len(gain) - 1)
    )


@inlined
def draw(rules: Rules, frontier: Frontier, cover: Cover, menu: Menu, draft: Draft, makes_room: bool) -> int:
    """Draft a move, and return its kind; or -1 if it fails. The load shows it only if it does not."""
    begin(draft)
    first_kind = kind = _any_kind(menu, frontier, cover, draft)
    unit, way = _entry_in_focus(frontier, menu, draft)
    has_width, weighed = len(cover.inside) > 0, 0
    for turn in range(1 + MOST_MOVES):
        keeps_slopes = _start(rules, cover, menu, draft, kind, unit, way) and turn == 0
        if draft.size[0] == weighed or not drag(rules, draft, weighed, keeps_slopes):
            break
        weigh(rules, draft, weighed, 1.0)
        weighed, first = draft.size[0], draft.steps[0]
        if turn == 0 and uniform(draft) < menu.trade:
            period, wanted = first.new, -1 if first.new > first.old else 1
        else:
            period, wanted = _overfilled(rules, draft) if makes_room else -1, 0
        if period < 0:
            return first_kind
        unit, way = _entry_of(rules, frontier, draft, period, wanted)
        kind = PUSH_PATCH if has_width and uniform(draft) < 0.5 else STEP
        if unit == NO_UNIT:
            break
    size, draft.size[0] = draft.size[0], weighed
    weigh(rules, draft, 0, -1.0)
    draft.size[0] = size
    return -1


@inlined
def _start(rules: Rules, cover: Cover, menu: Menu, draft: Draft, kind: int, unit: int, way: int) -> bool:
    """From a unit of the frontier, and the way that it is free to go. Returns whether the slopes are surely kept."""
    pays_on_a_floor = way > 0 and menu.eager[min(draft.when[unit], rules.periods - 1), unit]
    if kind == GIVE_UP_CONE and pays_on_a_floor:
        _give_up_cone(rules, menu, draft, unit)
        return True
    if kind == JOIN_CONE and pays_on_a_floor:
        _join_cone(rules, draft, unit)
    elif kind == DRAG or kind == LEAP:  # noqa: SIM109
        _drag_from_within(rules, draft, unit, way, kind == LEAP)
    elif kind == JOIN_NEIGHBOUR:
        _join_neighbour(cover, draft, _home(cover, unit))
    elif kind == PUSH_PATCH:
        _move_patch(cover, draft, _home(cover, unit), period_of(draft, unit) + way)
    elif kind == SPREAD_PATCH:
        _spread_patch(cover, draft, _home(cover, unit))
    elif kind == MEND:
        _mend(cover, draft)
    else:
        note(draft, unit, period_of(draft, unit) + way)
        return True
    return False


@inlined
def _give_up_cone(rules: Rules, menu: Menu, draft: Draft, unit: int) -> None:
    """A paying unit waits a period, and so does the waste that was dug only for it."""
    old, index = period_of(draft, unit), 0
    note(draft, unit, old + 1)
    while index < draft.size[0]:
        for other in neighbours(rules.above, draft.steps[index].unit):
            if draft.when[other] == old and not menu.eager[old, other]:
                for lower in neighbours(rules.below, other):
                    if draft.when[lower] == old:
                        break
                else:
                    note(draft, np.int64(other).item(), old + 1)
        index += 1


@inlined
def _join_cone(rules: Rules, draft: Draft, unit: int) -> None:
    """A unit beside a paying one, or now and then under it, comes forward to its period."""
    upper = _any_neighbour(rules.above, draft, unit) if uniform(draft) < 5 / 6 else unit
    other = _any_neighbour(rules.below, draft, upper)
    if draft.when[other] > draft.when[unit]:
        note(draft, other, period_of(draft, unit))


@inlined
def _drag_from_within(rules: Rules, draft: Draft, unit: int, way: int, leaps: bool) -> None:
    """A unit some way behind the frontier goes to the next period or, if it `leaps`, to any beyond."""
    old, inward = period_of(draft, unit), rules.above if way > 0 else rules.below
    for _ in range(1 + int(math.log(1 - uniform(draft)) / math.log(DEEPER))):
        other = _any_neighbour(inward, draft, unit)
        unit = other if draft.when[other] == old else unit
    further = any_below(draft, rules.periods - old if way > 0 else old) if leaps else 0
    note(draft, unit, old + way * (1 + further))


@inlined
def _join_neighbour(cover: Cover, draft: Draft, home: int) -> None:
    """A cell takes the period of one beside it, or gives it its own."""
    unit, other = cover.cells[home].unit, cover.cells[_unlike_neighbour(cover, draft, home)].unit
    if uniform(draft) < 0.5:
        unit, other = other, unit
    if unit != other:
        note(draft, np.int64(unit).item(), period_of(draft, other))


@inlined
def _spread_patch(cover: Cover, draft: Draft, home: int) -> None:
    """At a border, one side's period takes a patch that reaches over to the other."""
    other = _unlike_neighbour(cover, draft, home)
    if uniform(draft) < 0.5:
        home, other = other, home
    _move_patch(cover, draft, other, period_of(draft, cover.cells[home].unit))


@inlined
def _mend(cover: Cover, draft: Draft) -> None:
    """A narrow cell gets a patch of its own period or of a neighbour's, or just joins the neighbour."""
    home = np.int64(cover.narrow[any_below(draft, cover.sizes[NARROW])]).item()
    choice = uniform(draft)
    giver = home if choice < 0.4 else _unlike_neighbour(cover, draft, home)
    period = period_of(draft, cover.cells[giver].unit)
    if choice < 0.8:
        _move_patch(cover, draft, home, period)
    elif giver != home:
        note(draft, np.int64(cover.cells[home].unit).item(), period)


@inlined
def _move_patch(cover: Cover, draft: Draft, home: int, period: int) -> None:
    """Of two rectangles around a cell, the one that is nearer to this period already goes to it."""
    corner, least = home, 1e30
    for _ in range(2):
        other = home - cover.inside[any_below(draft, len(cover.inside))]
        rectangle = cover.cells[other]
        distance = rectangle.squares - 2.0 * period * rectangle.total + rectangle.blocks * period * period
        if distance < least:
            corner, least = other, distance
    draft.room[0] = min(draft.room[0] + len(cover.inside), len(draft.steps))
    for step in cover.inside:
        unit = np.int64(cover.cells[corner + step].unit).item()
        if unit != AIR and draft.when[unit] != period:
            note(draft, unit, period)


@inlined
def _unlike_neighbour(cover: Cover, draft: Draft, home: int) -> int:
    """A cell beside this one that is of another period; or itself."""
    first = any_below(draft, 4)
    for turn in range(4):
        other = home + cover.beside[(first + turn) & 3]
        if cover.cells[other].when != AIR and cover.cells[other].when != cover.cells[home].when:
            return other
    return home


@inlined
def _home(cover: Cover, unit: int) -> int:
    return np.int64(cover.homes.head[cover.homes.first[unit]]).item()


@inlined
def _any_kind(menu: Menu, frontier: Frontier, cover: Cover, draft: Draft) -> int:
    kind = np.int64(menu.kinds[any_below(draft, len(menu.kinds))]).item()
    if kind == MEND and uniform(draft) * FEW_NARROW * frontier.size[0] >= cover.sizes[NARROW]:
        return SPREAD_PATCH
    return kind


@inlined
def _any_neighbour(arcs: Arcs, draft: Draft, unit: int) -> int:
    count = arcs.first[unit + 1] - arcs.first[unit]
    return np.int64(arcs.head[arcs.first[unit] + any_below(draft, count)]).item() if count else unit


@inlined
def _any_entry(frontier: Frontier, draft: Draft) -> tuple[int, int]:
    """A free unit, and -1 or 1 for its way."""
    entry = np.int64(frontier.entries[any_below(draft, frontier.size[0])]).item()
    return entry >> 1, -1 if entry & 1 == EARLIER else 1


@inlined
def _entry_in_focus(frontier: Frontier, menu: Menu, draft: Draft) -> tuple[int, int]:
    while True:
        unit, way = _any_entry(frontier, draft)
        chance = menu.focus[period_of(draft, unit) + min(way, 0)]
        if chance == 1 or uniform(draft) < chance:
            return unit, way


@inlined
def _entry_of(rules: Rules, frontier: Frontier, draft: Draft, period: int, wanted: int) -> tuple[int, int]:
    """One that can leave this period: the wanted way, or either if that is 0."""
    for _ in range(8 * rules.periods):
        unit, way = _any_entry(frontier, draft)
        is_open = way != -wanted and 0 <= period + way <= rules.periods
        if draft.when[unit] == period and is_open and unit != draft.steps[0].unit:
            return unit, way
    return NO_UNIT, 0


@inlined
def _overfilled(rules: Rules, draft: Draft) -> int:
    """The last period that the move adds to and that is over a limit, or -1."""
    for index in range(draft.size[0] - 1, -1, -1):
        period = draft.steps[index].new
        for resource in range(draft.load.shape[1]):
            if draft.load[period, resource] > rules.most[period, resource]:
                return period
    return -1
