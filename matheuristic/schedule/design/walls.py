"""The kernel that anneals pushbacks. A move shifts a wall or a face, and is valued by the periods that it changes.

The scheduler's kernel, which moves only periods, would not do: four pushbacks were then worth 11% less on a porphyry of
6,000 blocks, and 14% less on marvin (means of four seeds, at 5,000,000 steps).
"""

import math
from typing import NamedTuple

from matheuristic.schedule import cooling
from matheuristic.schedule.cooling import Stage
from matheuristic.schedule.design.faces import NOWHERE, Faces, may_stand, move_a_face, period_in
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.search import cover as covering
from matheuristic.schedule.search.annealing import Setting, State, Stretch, begin_stage, find_periods, mining_gain
from matheuristic.schedule.search.cover import Cover
from matheuristic.schedule.search.cut_pool import keep_trial, plant_ceiling, plant_rise
from matheuristic.schedule.search.frontier import Frontier, update_frontier
from matheuristic.schedule.search.move import Move, add_shift, add_to_load, rewind, uniform
from matheuristic.schedule.search.neighbourhoods import FAILED, MEND, Neighbourhoods, draw
from matheuristic.schedule.search.penalty import update_multipliers
from toolkit.arrays import Floats
from toolkit.compiling import inlined, inner, kernel


class Walls(NamedTuple):
    """The layout, and what moves it. The `State` beside it is that of its schedule."""

    rules: Rules  # of the ground
    neighbourhoods: Neighbourhoods
    frontier: Frontier
    cover: Cover
    move: Move  # its `when` is the layout
    weight: Floats  # (pushbacks + 1,) about the discount at each one's time, for temperatures, fines and perimeters
    stray: Floats  # (pushbacks + 1, units) the fine on a unit for being in a pushback, over that on a narrow cell
    least_share: float  # of the tonnes, for each pushback
    smoothness: float  # multiplies the cost of the perimeters
    face_share: float  # of the moves
    face_units: int  # a face stops at the first strip by which it has passed up to so many


@kernel
def anneal_walls(rules: Rules, state: State, walls: Walls, faces: Faces, setting: Setting, stretch: Stretch) -> None:
    for number in range(stretch.stages):
        done = stretch.done + number * stretch.share
        stage = cooling.with_width(setting.cooling, done)
        begin_stage(state.neighbourhoods, state.penalty, setting, stage, done >= setting.cooling.exact_from)
        for _ in range(stretch.steps):
            state.move.size[0], state.move.room[0] = 0, len(state.move.shifts)
            if uniform(state.move) < walls.face_share or not walls.frontier.size[0]:
                _try_a_face(rules, state, walls, faces, setting)
            else:
                _try_a_wall(rules, state, walls, faces, setting, stage)
            update_multipliers(rules, state.penalty, state.move, setting.cooling.drift)
        growth, kept = math.exp(stage.fine_growth * stretch.share), math.exp(-stage.fine_decay * stretch.share)
        covering.raise_fines(walls.cover, growth, kept, walls.weight)


@inlined
def _try_a_face(rules: Rules, state: State, walls: Walls, faces: Faces, setting: Setting) -> None:
    pushback, t, place = move_a_face(faces, walls.move.when, state.move, walls.face_units)
    allowed_loss = -setting.temperature[t] * math.log(1 - uniform(state.move))
    may_pay = place != NOWHERE and may_stand(faces, pushback, t, place)
    if may_pay and allowed_loss + _ceiling(rules, state, setting) >= 0 and _pays(rules, state, setting, allowed_loss):
        faces.end[pushback, t] = place
    else:
        rewind(state.move)


@inlined
def _try_a_wall(rules: Rules, state: State, walls: Walls, faces: Faces, setting: Setting, stage: Stage) -> None:
    move, cover, is_made = walls.move, walls.cover, False
    kind = draw(walls.rules, walls.frontier, cover, walls.neighbourhoods, move, False)
    if kind != FAILED:
        if _keeps_sizes(walls):
            weight = walls.weight[min(move.shifts[0].old, move.shifts[0].new)]
            margin = -stage.temperature * weight * math.log(1 - uniform(move))
            margin -= walls.smoothness * stage.perimeter_cost * covering.perimeter_rise(cover, move, walls.weight)
            for shift in move.shifts[: move.size[0]]:
                add_shift(state.move, shift.unit, period_in(faces, shift.new, shift.unit))
                margin -= (
                    stage.fine * weight * (walls.stray[shift.new, shift.unit] - walls.stray[shift.old, shift.unit])
                )
            ceiling = _ceiling(rules, state, setting)
            if kind == MEND or setting.money * margin + ceiling >= 0:
                allowed_loss = setting.money * (margin - stage.fine * covering.fine_rise(cover, move, walls.weight))
                is_made = allowed_loss + ceiling >= 0 and _pays(rules, state, setting, allowed_loss)
                if is_made:
                    covering.keep(cover)
                else:
                    covering.take_back_fines(cover, move)
            if not is_made:
                covering.take_back_periods(cover, move)
                rewind(state.move)
        if not is_made:
            add_to_load(walls.rules, move, 0, -1.0)
    rewind(move)
    if is_made:
        for shift in move.shifts[: move.size[0]]:
            move.when[shift.unit] = shift.new
            update_frontier(walls.rules, walls.frontier, move.when, shift.unit, shift.old)


@inlined
def _keeps_sizes(walls: Walls) -> bool:
    """Return whether no pushback that the move takes from is left too small."""
    load, count, total, keeps = walls.move.load, walls.rules.periods, 0.0, True
    for own in range(count):
        total += load[own, 0]
    for shift in walls.move.shifts[: walls.move.size[0]]:
        keeps &= shift.old == count or load[shift.old, 0] >= walls.least_share * total
    return keeps


@inner
def _ceiling(rules: Rules, state: State, setting: Setting) -> float:
    """Return the most that the schedule's move can gain."""
    move = state.move
    touched = setting.touched[: find_periods(move, setting.touched)]
    add_to_load(rules, move, 0, 1.0)
    ceiling = mining_gain(rules, move, state.penalty, touched)
    add_to_load(rules, move, 0, -1.0)
    for t in touched:
        ceiling += setting.discount[t] * plant_ceiling(state.cuts, move, t)
    return ceiling


@inner
def _pays(rules: Rules, state: State, setting: Setting, margin: float) -> bool:
    """Return whether the schedule's move keeps the windows and loses no more than the margin; then it is made."""
    move = state.move
    for shift in move.shifts[: move.size[0]]:
        is_too_soon = shift.new < min(shift.old, rules.earliest[shift.unit])
        if is_too_soon or shift.new > max(shift.old, rules.latest[shift.unit]):
            return False
    touched = setting.touched[: find_periods(move, setting.touched)]
    add_to_load(rules, move, 0, 1.0)
    margin += mining_gain(rules, move, state.penalty, touched)
    for t in touched:
        margin += setting.discount[t] * plant_rise(state.cuts, move, t)
    if margin < 0:
        add_to_load(rules, move, 0, -1.0)
        return False
    for t in touched:
        keep_trial(state.cuts, t)
    return True
