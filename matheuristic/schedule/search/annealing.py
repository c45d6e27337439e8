"""The annealing kernel: draw a move, value it, and make it or take it back."""

import math
from typing import NamedTuple

from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search import cover as covering
from matheuristic.schedule.search.books import Books, keep_trial, plant_ceiling, plant_rise
from matheuristic.schedule.search.cover import Cover
from matheuristic.schedule.search.draft import Draft, rewind, uniform, weigh
from matheuristic.schedule.search.frontier import Frontier, settle
from matheuristic.schedule.search.moves import MEND, Menu, draw
from matheuristic.schedule.search.toll import Toll, follow_overloads, is_overfilled, toll_rise
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel


class Setting(NamedTuple):
    """What stays the same while a kernel runs. Money is that of period 0, and is discounted like any other."""

    cost: Floats  # (units,)
    discount: Floats  # (periods + 1,) with 0 for never
    weight: Floats  # likewise, but never so small that it is lost; for heat, fines and borders
    touched: Integers  # (periods,) scratch
    heat: float
    fine: float  # for a narrow cell
    tension: float  # for a cell's side of border between two periods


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
    steps: int,
) -> int:
    """Try so many moves, and return how many were made."""
    made, sweep = 0, 0
    stays_within = toll.is_wall and not is_overfilled(rules, draft)  # until then, an overload may be passed on
    for _ in range(steps):
        if not frontier.size[0]:
            break
        kind = draw(rules, frontier, cover, menu, draft, stays_within)
        is_made = False
        if kind >= 0:
            touched = setting.touched[: _find_periods(draft, setting.touched)]
            first = draft.steps[0]
            luck = -setting.heat * setting.weight[min(first.old, first.new)] * math.log(1 - uniform(draft))
            margin = luck + _mining_gain(rules, draft, toll, setting, touched)
            is_made = _pays(cover, draft, books, setting, touched, margin, kind == MEND)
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
            made += 1
            stays_within = stays_within or (toll.is_wall and not is_overfilled(rules, draft))
        sweep += 1
        if sweep >= frontier.size[0] and not toll.is_wall:
            follow_overloads(rules, toll, draft)
            sweep = 0
    return made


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
    cover: Cover, draft: Draft, books: Books, setting: Setting, touched: Integers, margin: float, mends: bool
) -> bool:
    """Whether the margin and the plant's gain cover the move's borders and fines; then the cover keeps it.

    The dearer sums come later, and only for a move that may yet pay. Only one that `mends` is likely to lower a fine.
    """
    has_width, ceiling = len(cover.inside) > 0, 0.0
    for t in touched:
        ceiling += setting.discount[t] * plant_ceiling(books, draft, t)
    if has_width:
        margin -= setting.tension * covering.border_rise(cover, draft, setting.weight)
    is_fined = has_width and (margin + ceiling >= 0 or mends)
    if is_fined:
        margin -= setting.fine * covering.fine_rise(cover, draft, setting.weight)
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
