"""The annealing kernel: draw a move, value it, and make it or take it back."""

import math
from typing import NamedTuple

from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search import cooling
from matheuristic.schedule.search import cover as covering
from matheuristic.schedule.search.books import Books, keep_trial, plant_ceiling, plant_rise
from matheuristic.schedule.search.cooling import Climate, Temper
from matheuristic.schedule.search.cover import Cover
from matheuristic.schedule.search.draft import Draft, rewind, uniform, weigh
from matheuristic.schedule.search.frontier import Frontier, settle
from matheuristic.schedule.search.moves import MEND, Menu, draw
from matheuristic.schedule.search.toll import Toll, follow_overloads, is_overfilled, is_wall, set_toll, toll_rise
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import inlined, kernel

ASIDE, ASIDE_AT_THE_WALL = 0.15, 0.4  # the chance that a move is tried from a border that is out of focus


class Setting(NamedTuple):
    """Of a run. Money is that of period 0, and is discounted like any other."""

    cost: Floats  # (units,)
    discount: Floats  # (periods + 1,) with 0 for never
    weight: Floats  # likewise, but never so small that it is lost; for heat, fines and borders
    money: float  # a typical node's weight, which a climate's figures are over
    temper: Temper
    focus: Flags  # (periods,) the borders that it melts, each between a period and the next
    heat: Floats  # (periods,) scratch: in money, at each border
    touched: Integers  # (periods,) scratch


class Stretch(NamedTuple):
    """Of a run: some stages, in each of which the climate stays the same."""

    done: float  # the share of the run that is done at its start
    share: float  # of the run, for each stage
    stages: int
    steps: int  # in each


@kernel
def anneal(
    rules: Rules,
    menu: Menu,
    frontier: Frontier,
    cover: Cover,
    draft: Draft,
    books: Books,
    toll: Toll,
    setting: Setting,
    stretch: Stretch,
) -> None:
    has_width = len(cover.inside) > 0
    for stage in range(stretch.stages):
        done = stretch.done + stage * stretch.share
        now = cooling.with_width(setting.temper, done) if has_width else cooling.plain(setting.temper, done)
        _set_climate(menu, toll, setting, now, done >= setting.temper.wall)
        stays_within = is_wall(toll) and not is_overfilled(rules, draft)  # until then, an overload may be passed on
        for _ in range(stretch.steps if frontier.size[0] else 0):
            if _step(rules, menu, frontier, cover, draft, books, toll, setting, now, stays_within):
                stays_within = stays_within or (is_wall(toll) and not is_overfilled(rules, draft))
            follow_overloads(rules, toll, draft, setting.temper.drift)
        if has_width:
            growth, memory = math.exp(now.growth * stretch.share), math.exp(-now.forgetting * stretch.share)
            covering.raise_fines(cover, growth, memory, setting.weight)


@inlined
def _set_climate(menu: Menu, toll: Toll, setting: Setting, now: Climate, has_wall: bool) -> None:
    for t in range(len(setting.focus)):
        money, is_in_focus = setting.money * setting.weight[t], setting.focus[t]
        heat = now.heat if is_in_focus else min(now.heat, setting.temper.cold)
        setting.heat[t] = 0.0 if now.is_descent else money * heat
        menu.focus[t] = 1.0 if is_in_focus else ASIDE_AT_THE_WALL if has_wall else ASIDE
        set_toll(toll, t, money * now.heat, money * now.stiffness, has_wall)


@inlined
def _step(
    rules: Rules,
    menu: Menu,
    frontier: Frontier,
    cover: Cover,
    draft: Draft,
    books: Books,
    toll: Toll,
    setting: Setting,
    now: Climate,
    stays_within: bool,
) -> bool:
    """Whether the move is made."""
    kind, is_made = draw(rules, frontier, cover, menu, draft, stays_within), False
    if kind >= 0:
        touched = setting.touched[: _find_periods(draft, setting.touched)]
        luck = -_heat(menu, draft, setting) * math.log(1 - uniform(draft))
        margin = luck + _mining_gain(rules, draft, toll, setting, touched)
        is_made = _pays(cover, draft, books, setting, now, touched, margin, kind == MEND)
        if is_made:
            for t in touched:
                keep_trial(books, t)
        else:
            weigh(rules, draft, 0, -1.0)
    rewind(draft)
    if is_made:
        for step in draft.steps[: draft.size[0]]:
            draft.when[step.unit] = step.new
            settle(rules, frontier, draft.when, step.unit, step.old)
    return is_made


@inlined
def _heat(menu: Menu, draft: Draft, setting: Setting) -> float:
    """Of the border at which the move starts."""
    first, moves_ore = draft.steps[0], False
    for step in draft.steps[: draft.size[0]]:
        moves_ore |= menu.eager[min(step.old, step.new), step.unit]
    return setting.heat[min(first.old, first.new)] * (1.0 if moves_ore else setting.temper.chill)


@inlined
def _find_periods(draft: Draft, touched: Integers) -> int:
    """Those that the move touches, but for never."""
    count = 0
    for step in draft.steps[: draft.size[0]]:
        for t in (step.old, step.new):
            is_known = t == len(touched)
            for index in range(count):
                is_known |= touched[index] == t
            if not is_known:
                touched[count] = t
                count += 1
    return count


@inlined
def _mining_gain(rules: Rules, draft: Draft, toll: Toll, setting: Setting, touched: Integers) -> float:
    gain = 0.0
    for step in draft.steps[: draft.size[0]]:
        gain += setting.cost[step.unit] * (setting.discount[step.old] - setting.discount[step.new])
    for t in touched:
        gain -= toll_rise(rules, toll, draft, t)
    return gain


@inlined
def _pays(
    cover: Cover,
    draft: Draft,
    books: Books,
    setting: Setting,
    now: Climate,
    touched: Integers,
    margin: float,
    mends: bool,
) -> bool:
    """Whether the margin and the plant's gain cover the move's borders and fines; then the cover keeps it.

    The dearer sums come later, and only for a move that may yet pay. Only one that `mends` is likely to lower a fine.
    """
    has_width, ceiling = len(cover.inside) > 0, 0.0
    for t in touched:
        ceiling += setting.discount[t] * plant_ceiling(books, draft, t)
    if has_width:
        margin -= setting.money * now.tension * covering.border_rise(cover, draft, setting.weight)
    is_fined = has_width and (margin + ceiling >= 0 or mends)
    if is_fined:
        margin -= setting.money * now.fine * covering.fine_rise(cover, draft, setting.weight)
    if margin + ceiling >= 0:
        for t in touched:
            margin += setting.discount[t] * plant_rise(books, draft, t)
        if margin >= 0:
            covering.keep(cover)
            return True
    if is_fined:
        covering.take_back_fines(cover, draft)
    if has_width:
        covering.take_back_periods(cover, draft)
    return False
