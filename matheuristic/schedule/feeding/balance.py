"""The prices at which a market's rows balance: Newton's method on its smooth cut, while that is made ever sharper.

Any prices give a true cut, so a search that stops short costs accuracy, and never a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.feeding.market import Market
from matheuristic.schedule.feeding.settling import unsettle
from matheuristic.schedule.feeding.weighing import Slopes, Tally, new_tally, weigh
from toolkit.arrays import Flags, Floats
from toolkit.compiling import inlined, inner, kernel

# These three are shares of a typical tonne's worth.
FIRST_SOFTNESS, LEAST_SOFTNESS = 1e-3, 1e-11
FIRST_REACH = 0.1  # how far a price may move in the first step
DRIFT = 0.05  # how far a row that is out of balance is taken to be from its right price

SHARPENING = 6.0  # the softness falls by this factor whenever the prices have settled
STRETCH = 3.0  # the reach grows by this factor after a step that fell short, and shrinks by it after one that failed
LEAST_DAMPING = 0.01  # of the steepest row's, for any row
MOST_SOLVES = 4  # for one step, as prices that it would take below their least are pinned there
MOST_PASSES = 600


class Aim(NamedTuple):
    worth: float  # of a typical tonne of ore
    goal: float  # the relative error allowed in the value
    needs_plan: bool = False  # the shares must then keep the rows as nearly


class Desk(NamedTuple):
    """The scratch of a search."""

    tally: Tally
    now: Slopes
    tried: Slopes
    factor: Floats  # (rows, rows)
    pull: Floats  # (rows,) on each price, as are the next three
    step: Floats
    trial: Floats
    is_pinned: Flags  # to its least


def new_desk(market: Market) -> Desk:
    rows = len(market.upper)
    now, tried = (Slopes(np.empty(rows), np.empty(rows), np.empty((rows, rows))) for _ in range(2))
    pull, step, trial = np.empty((3, rows))
    return Desk(new_tally(market), now, tried, np.empty((rows, rows)), pull, step, trial, np.empty(rows, bool))


@kernel
def balance(market: Market, count: int, price: Floats, aim: Aim, desk: Desk) -> tuple[float, float]:
    """For the first so many lots, from these prices, which it changes. Returns the true cut and the last softness."""
    now, tried, trial = desk.now, desk.tried, desk.trial
    unsettle(desk.tally.lots)
    typical = 0.0  # a lot's tonnes
    for number in range(count):
        typical += market.lots[number].tonnes
    typical /= max(count, 1)
    for row in range(len(price)):
        trial[row] = price[row] if count else 0.0
    softness, reach, is_fresh = FIRST_SOFTNESS * aim.worth, FIRST_REACH * aim.worth, True
    smooth = true = loss = 0.0
    for passes in range(MOST_PASSES):
        found = weigh(market, count, trial, softness, desk.tally, tried)
        is_better = is_fresh
        if not is_fresh:
            is_better, reach = _judge(price, trial, now.gradient, tried.gradient, smooth, found[0], reach)
        if is_better:
            smooth, true, loss = found
            now, tried = tried, now
            for row in range(len(price)):
                price[row] = trial[row]
        size = aim.worth  # of a price; after a start from far off, they may be much larger
        for row in range(len(price)):
            size = max(size, abs(price[row]))
        doubt = size * _propose(market, price, now, 0.0, reach, desk)
        allowed = aim.goal * max(abs(true), 1e-3 * aim.worth * typical)
        is_sharp = loss <= allowed or softness <= LEAST_SOFTNESS * aim.worth
        is_settled = DRIFT * doubt <= smooth - true + softness * typical
        is_balanced = doubt * (1.0 if aim.needs_plan else DRIFT) <= allowed
        is_stuck = reach < 1e-4 * softness
        if is_sharp and (is_balanced or is_stuck):
            break
        is_fresh = not is_sharp and (is_settled or is_stuck) and passes < MOST_PASSES - 2
        if is_fresh:
            _propose(market, price, now, 1 / SHARPENING - 1, 10 * softness, desk)
            reach = softness
            softness /= SHARPENING
    return true, softness


@inlined
def _judge(
    price: Floats, trial: Floats, gradient: Floats, new_gradient: Floats, cut: float, new_cut: float, reach: float
) -> tuple[bool, float]:
    """Whether the trial prices are better, and how far the next may go."""
    slope = new_slope = moved = 0.0
    for row in range(len(price)):
        change = trial[row] - price[row]
        slope += gradient[row] * change
        new_slope += new_gradient[row] * change
        moved = max(moved, abs(change))
    is_lost_in_rounding = -slope <= 1e-12 * abs(cut)
    has_fallen = new_slope <= -slope / 2 if is_lost_in_rounding else new_cut <= cut + 0.01 * slope
    if not (slope < 0 and has_fallen):
        return False, min(reach, moved) / STRETCH
    if new_slope > -slope / 2:  # it overshot
        return True, min(reach, moved)
    return True, max(reach, STRETCH * moved) if new_slope < slope / 4 else reach


@inner
def _propose(market: Market, price: Floats, at: Slopes, softening: float, reach: float, desk: Desk) -> float:
    """Trial prices, by a Newton step that is damped to go about as far as `reach` where the cut is flat.

    The step allows for a relative change in the softness. Returns how far the rows are from balance, in tonnes.
    """
    pull, step, is_pinned = desk.pull, desk.step, desk.is_pinned
    unbalanced = steepest = 0.0
    for row in range(len(price)):
        pull[row] = -at.gradient[row] - softening * at.drift[row]
        is_pinned[row] = price[row] <= market.least_price[row] and pull[row] <= 0
        if not is_pinned[row]:
            unbalanced += abs(pull[row])
            steepest = max(steepest, abs(pull[row]))
    for _ in range(MOST_SOLVES):
        _set_system(market, price, at.hessian, steepest, reach, desk)
        _solve(desk.factor, step)
        has_crossed = False
        for row in range(len(price)):
            desk.trial[row] = price[row] + step[row]
            if is_pinned[row] or desk.trial[row] < market.least_price[row]:
                has_crossed |= not is_pinned[row]
                desk.trial[row], is_pinned[row] = market.least_price[row], True
        if not has_crossed:
            break
    return unbalanced


@inlined
def _set_system(market: Market, price: Floats, hessian: Floats, steepest: float, reach: float, desk: Desk) -> None:
    """For the prices that are not pinned, given that the others go to their least."""
    factor, step, is_pinned = desk.factor, desk.step, desk.is_pinned
    for row in range(len(price)):
        step[row] = 0.0 if is_pinned[row] else desk.pull[row]
        for column in range(row):
            factor[row, column] = 0.0 if is_pinned[row] or is_pinned[column] else hessian[row, column]
        damping = (abs(step[row]) + LEAST_DAMPING * steepest) / reach
        factor[row, row] = hessian[row, row] * (1 + 1e-12) + damping + 1e-300
    for pinned in range(len(price)):
        if is_pinned[pinned] and price[pinned] > market.least_price[pinned]:
            fall = price[pinned] - market.least_price[pinned]
            for row in range(len(price)):
                step[row] += 0.0 if is_pinned[row] else hessian[max(row, pinned), min(row, pinned)] * fall


@inlined
def _solve(matrix: Floats, vector: Floats) -> None:
    """In place, by Cholesky's method, from the lower triangle."""
    size = len(vector)
    for row in range(size):
        least_pivot = 1e-14 * matrix[row, row]
        for column in range(row + 1):
            entry = matrix[row, column]
            for other in range(column):
                entry -= matrix[row, other] * matrix[column, other]
            matrix[row, column] = (
                math.sqrt(max(entry, least_pivot)) if column == row else entry / matrix[column, column]
            )
        for other in range(row):
            vector[row] -= matrix[row, other] * vector[other]
        vector[row] /= matrix[row, row]
    for row in range(size - 1, -1, -1):
        vector[row] /= matrix[row, row]
        for other in range(row):
            vector[other] -= matrix[row, other] * vector[row]
