"""The annealing kernel: draw a move, value it, and make it or take it back."""

import math
from typing import NamedTuple

from matheuristic.schedule import cooling
from matheuristic.schedule.cooling import Cooling, Stage
from matheuristic.schedule.rules import Rules, all_fit
from matheuristic.schedule.search import cover as covering
from matheuristic.schedule.search.cover import Cover
from matheuristic.schedule.search.cut_pool import CutPool, keep_trial, plant_ceiling, plant_rise
from matheuristic.schedule.search.frontier import Frontier, update_frontier
from matheuristic.schedule.search.move import Move, add_to_load, rewind, uniform
from matheuristic.schedule.search.neighbourhoods import FAILED, MEND, Neighbourhoods, draw
from matheuristic.schedule.search.penalty import (
    Penalty,
    change_penalty_rise,
    is_exact,
    penalty_rise,
    set_penalty,
    update_multipliers,
)
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import inlined, kernel

OUTSIDE_FOCUS = 0.15  # the chance that a move is tried at a border that is out of focus
OUTSIDE_FOCUS_WHEN_EXACT = 0.4  # likewise, under the exact penalty


class State(NamedTuple):
    """All that a run changes as it goes."""

    neighbourhoods: Neighbourhoods
    frontier: Frontier
    cover: Cover
    move: Move
    cuts: CutPool
    penalty: Penalty


class Setting(NamedTuple):
    """What stays the same in a run. Money is that of period 0, and is discounted like any other."""

    discount: Floats  # (periods + 1,) with 0 for never
    weight: Floats  # likewise, but never so small that it is lost; for temperatures, fines and perimeters
    money: float  # what a typical unit gains or loses by waiting a period, which a stage's figures are over
    cooling: Cooling
    focus: Flags  # (periods,) the borders that it heats
    temperature: Floats  # (periods,) scratch: in money, at each border
    touched: Integers  # (periods,) scratch


class Stretch(NamedTuple):
    """Some stages of a run, which one call of the kernel makes."""

    done: float  # the share of the run that is done at its start
    share: float  # of the run, for each stage
    stages: int
    steps: int  # in each


@kernel
def anneal(rules: Rules, state: State, setting: Setting, stretch: Stretch) -> None:
    penalty, move, has_width = state.penalty, state.move, len(state.cover.inside) > 0
    for number in range(stretch.stages):
        done = stretch.done + number * stretch.share
        stage = cooling.with_width(setting.cooling, done) if has_width else cooling.plain(setting.cooling, done)
        begin_stage(state.neighbourhoods, penalty, setting, stage, done >= setting.cooling.exact_from)
        must_fit = is_exact(penalty) and all_fit(rules, move.load)  # until then, an excess may be passed on
        for _ in range(stretch.steps if state.frontier.size[0] else 0):
            if _step(rules, state, setting, stage, must_fit):
                must_fit = must_fit or (is_exact(penalty) and all_fit(rules, move.load))
            update_multipliers(rules, penalty, move, setting.cooling.drift)
        if has_width:
            growth, kept = math.exp(stage.fine_growth * stretch.share), math.exp(-stage.fine_decay * stretch.share)
            covering.raise_fines(state.cover, growth, kept, setting.weight)


@inlined
def begin_stage(kinds: Neighbourhoods, penalty: Penalty, setting: Setting, stage: Stage, as_exact: bool) -> None:
    outside_focus = OUTSIDE_FOCUS_WHEN_EXACT if as_exact else OUTSIDE_FOCUS
    for t, is_in_focus in enumerate(setting.focus):
        money = setting.money * setting.weight[t]
        temperature = stage.temperature if is_in_focus else min(stage.temperature, setting.cooling.last)
        setting.temperature[t] = 0.0 if stage.is_descent else money * temperature
        kinds.focus[t] = 1.0 if is_in_focus else outside_focus
        set_penalty(penalty, t, money * stage.temperature, money * stage.stiffness, as_exact)


@inlined
def _step(rules: Rules, state: State, setting: Setting, stage: Stage, must_fit: bool) -> bool:
    """Try one move, and return whether it is made."""
    move, is_made = state.move, False
    kind = draw(rules, state.frontier, state.cover, state.neighbourhoods, move, must_fit)
    if kind != FAILED:
        touched = setting.touched[: find_periods(move, setting.touched)]
        allowed_loss = -_temperature(state.neighbourhoods, move, setting) * math.log(1 - uniform(move))
        margin = allowed_loss + mining_gain(rules, move, state.penalty, touched)
        is_made = _pays(state, setting, stage, touched, margin, kind == MEND)
        if is_made:
            for t in touched:
                keep_trial(state.cuts, t)
        else:
            add_to_load(rules, move, 0, -1.0)
    rewind(move)
    if is_made:
        for shift in move.shifts[: move.size[0]]:
            move.when[shift.unit] = shift.new
            update_frontier(rules, state.frontier, move.when, shift.unit, shift.old)
    return is_made


@inlined
def _temperature(kinds: Neighbourhoods, move: Move, setting: Setting) -> float:
    """Return the temperature of the border at which the move starts."""
    first, moves_ore = move.shifts[0], False
    for shift in move.shifts[: move.size[0]]:
        moves_ore |= kinds.loses_by_waiting[min(shift.old, shift.new), shift.unit]
    return setting.temperature[min(first.old, first.new)] * (1.0 if moves_ore else setting.cooling.waste)


@inlined
def find_periods(move: Move, touched: Integers) -> int:
    """List the periods that the move touches, but for never, and return their number."""
    count = 0
    for shift in move.shifts[: move.size[0]]:
        for t in (shift.old, shift.new):
            is_known = t == len(touched)
            for index in range(count):
                is_known |= touched[index] == t
            if not is_known:
                touched[count] = t
                count += 1
    return count


@inlined
def mining_gain(rules: Rules, move: Move, penalty: Penalty, touched: Integers) -> float:
    gain = 0.0
    for shift in move.shifts[: move.size[0]]:
        for part in range(rules.cost.shape[1]):
            saved = rules.cost_weight[shift.old, part] - rules.cost_weight[shift.new, part]
            gain += rules.cost[shift.unit, part] * saved
    for t in touched:
        gain -= penalty_rise(rules, penalty, move, t)
    return gain - change_penalty_rise(rules, penalty, move, touched)


@inlined
def _pays(state: State, setting: Setting, stage: Stage, touched: Integers, margin: float, mends: bool) -> bool:
    """Return whether the margin and the plant's gain cover the move's perimeter and fines; then the cover keeps it.

    The dearer sums come later, and only for a move that may yet pay. Only one that `mends` is likely to lower a fine.
    """
    cover, move, cuts = state.cover, state.move, state.cuts
    has_width, ceiling = len(cover.inside) > 0, 0.0
    for t in touched:
        ceiling += setting.discount[t] * plant_ceiling(cuts, move, t)
    if has_width:
        margin -= setting.money * stage.perimeter_cost * covering.perimeter_rise(cover, move, setting.weight)
    is_fined = has_width and (margin + ceiling >= 0 or mends)
    if is_fined:
        margin -= setting.money * stage.fine * covering.fine_rise(cover, move, setting.weight)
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
