"""The annealing kernel: draw a move, value it, and make it or take it back."""

import math
from typing import NamedTuple

from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search import cooling
from matheuristic.schedule.search import cover as covering
from matheuristic.schedule.search.cooling import Cooling, Stage
from matheuristic.schedule.search.cover import Cover
from matheuristic.schedule.search.cut_pool import CutPool, keep_trial, plant_ceiling, plant_rise
from matheuristic.schedule.search.frontier import Frontier, settle
from matheuristic.schedule.search.move import Move, rewind, uniform, weigh
from matheuristic.schedule.search.neighbourhoods import MEND, Neighbourhoods, draw
from matheuristic.schedule.search.penalty import (
    Penalty,
    follow_overloads,
    is_exact,
    is_overfilled,
    penalty_rise,
    set_penalty,
)
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import inlined, kernel

ASIDE, ASIDE_AT_THE_WALL = 0.15, 0.4  # the chance that a move is tried from a border that is out of focus


class Setting(NamedTuple):
    """Of a run. Money is that of period 0, and is discounted like any other."""

    cost: Floats  # (units,)
    discount: Floats  # (periods + 1,) with 0 for never
    weight: Floats  # likewise, but never so small that it is lost; for temperature, fines and borders
    money: float  # a typical node's weight, which a stage's figures are over
    cooling: Cooling
    focus: Flags  # (periods,) the borders that it melts, each between a period and the next
    temperature: Floats  # (periods,) scratch: in money, at each border
    touched: Integers  # (periods,) scratch


class Stretch(NamedTuple):
    """Of a run: some stages, in each of which the stage stays the same."""

    done: float  # the share of the run that is done at its start
    share: float  # of the run, for each stage
    stages: int
    steps: int  # in each


@kernel
def anneal(
    rules: Rules,
    neighbourhoods: Neighbourhoods,
    frontier: Frontier,
    cover: Cover,
    move: Move,
    cuts: CutPool,
    penalty: Penalty,
    setting: Setting,
    stretch: Stretch,
) -> None:
    has_width = len(cover.inside) > 0
    for stage in range(stretch.stages):
        done = stretch.done + stage * stretch.share
        now = cooling.with_width(setting.cooling, done) if has_width else cooling.plain(setting.cooling, done)
        _set_stage(neighbourhoods, penalty, setting, now, done >= setting.cooling.wall)
        stays_within = is_exact(penalty) and not is_overfilled(rules, move)  # until then, an overload may be passed on
        for _ in range(stretch.steps if frontier.size[0] else 0):
            if _step(rules, neighbourhoods, frontier, cover, move, cuts, penalty, setting, now, stays_within):
                stays_within = stays_within or (is_exact(penalty) and not is_overfilled(rules, move))
            follow_overloads(rules, penalty, move, setting.cooling.drift)
        if has_width:
            growth, memory = math.exp(now.growth * stretch.share), math.exp(-now.forgetting * stretch.share)
            covering.raise_fines(cover, growth, memory, setting.weight)


@inlined
def _set_stage(
    neighbourhoods: Neighbourhoods, penalty: Penalty, setting: Setting, now: Stage, is_exact_now: bool
) -> None:
    for t in range(len(setting.focus)):
        money, is_in_focus = setting.money * setting.weight[t], setting.focus[t]
        temperature = now.temperature if is_in_focus else min(now.temperature, setting.cooling.cold)
        setting.temperature[t] = 0.0 if now.is_descent else money * temperature
        neighbourhoods.focus[t] = 1.0 if is_in_focus else ASIDE_AT_THE_WALL if is_exact_now else ASIDE
        set_penalty(penalty, t, money * now.temperature, money * now.stiffness, is_exact_now)


@inlined
def _step(
    rules: Rules,
    neighbourhoods: Neighbourhoods,
    frontier: Frontier,
    cover: Cover,
    move: Move,
    cuts: CutPool,
    penalty: Penalty,
    setting: Setting,
    now: Stage,
    stays_within: bool,
) -> bool:
    """Whether the move is made."""
    kind, is_made = draw(rules, frontier, cover, neighbourhoods, move, stays_within), False
    if kind >= 0:
        touched = setting.touched[: _find_periods(move, setting.touched)]
        luck = -_temperature(neighbourhoods, move, setting) * math.log(1 - uniform(move))
        margin = luck + _mining_gain(rules, move, penalty, setting, touched)
        is_made = _pays(cover, move, cuts, setting, now, touched, margin, kind == MEND)
        if is_made:
            for t in touched:
                keep_trial(cuts, t)
        else:
            weigh(rules, move, 0, -1.0)
    rewind(move)
    if is_made:
        for step in move.steps[: move.size[0]]:
            move.when[step.unit] = step.new
            settle(rules, frontier, move.when, step.unit, step.old)
    return is_made


@inlined
def _temperature(neighbourhoods: Neighbourhoods, move: Move, setting: Setting) -> float:
    """Of the border at which the move starts."""
    first, moves_ore = move.steps[0], False
    for step in move.steps[: move.size[0]]:
        moves_ore |= neighbourhoods.eager[min(step.old, step.new), step.unit]
    return setting.temperature[min(first.old, first.new)] * (1.0 if moves_ore else setting.cooling.chill)


@inlined
def _find_periods(move: Move, touched: Integers) -> int:
    """Those that the move touches, but for never."""
    count = 0
    for step in move.steps[: move.size[0]]:
        for t in (step.old, step.new):
            is_known = t == len(touched)
            for index in range(count):
                is_known |= touched[index] == t
            if not is_known:
                touched[count] = t
                count += 1
    return count


@inlined
def _mining_gain(rules: Rules, move: Move, penalty: Penalty, setting: Setting, touched: Integers) -> float:
    gain = 0.0
    for step in move.steps[: move.size[0]]:
        gain += setting.cost[step.unit] * (setting.discount[step.old] - setting.discount[step.new])
    for t in touched:
        gain -= penalty_rise(rules, penalty, move, t)
    return gain


@inlined
def _pays(
    cover: Cover,
    move: Move,
    cuts: CutPool,
    setting: Setting,
    now: Stage,
    touched: Integers,
    margin: float,
    mends: bool,
) -> bool:
    """Whether the margin and the plant's gain cover the move's borders and fines; then the cover keeps it.

    The dearer sums come later, and only for a move that may yet pay. Only one that `mends` is likely to lower a fine.
    """
    has_width, ceiling = len(cover.inside) > 0, 0.0
    for t in touched:
        ceiling += setting.discount[t] * plant_ceiling(cuts, move, t)
    if has_width:
        margin -= setting.money * now.tension * covering.border_rise(cover, move, setting.weight)
    is_fined = has_width and (margin + ceiling >= 0 or mends)
    if is_fined:
        margin -= setting.money * now.fine * covering.fine_rise(cover, move, setting.weight)
    if margin + ceiling >= 0:
        for t in touched:
            margin += setting.discount[t] * plant_rise(cuts, move, t)
        if margin >= 0:
            covering.keep(cover)
            return True
    if is_fined:
        covering.take_back_fines(cover, move)
    if has_width:
        covering.take_back_periods(cover, move)
    return False
