"""The prices at which an allocation's rows balance: Newton's method on its dual, with ever less smoothing.

Any prices give a true cut, so a search that stops short costs accuracy, and never a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.feeding.allocation import Allocation
from matheuristic.schedule.feeding.dual import Derivatives, Tally, evaluate, new_tally
from matheuristic.schedule.feeding.screening import forget_screening
from matheuristic.schedule.parameters import NEWTON
from toolkit.arrays import Flags, Floats
from toolkit.compiling import inlined, inner, kernel


class Accuracy(NamedTuple):
    worth: float  # of a typical tonne of ore
    goal: float  # the relative error allowed in the value
    needs_plan: bool = False  # the shares must then keep the rows as nearly


class Workspace(NamedTuple):
    """The scratch of a search."""

    tally: Tally
    now: Derivatives
    tried: Derivatives
    factor: Floats  # (rows, rows)
    pull: Floats  # (rows,) on each price, as are the next three
    step: Floats
    trial: Floats
    is_pinned: Flags  # to its least


def new_workspace(allocation: Allocation) -> Workspace:
    rows = len(allocation.upper)
    now, tried = (Derivatives(np.empty(rows), np.empty(rows), np.empty((rows, rows))) for _ in range(2))
    pull, step, trial = np.empty((3, rows))
    return Workspace(new_tally(allocation), now, tried, np.empty((rows, rows)), pull, step, trial, np.empty(rows, bool))


@kernel
def balance(
    allocation: Allocation, count: int, price: Floats, accuracy: Accuracy, workspace: Workspace
) -> tuple[float, float]:
    """Move the prices to balance the first so many lots. Return the true cut and the last smoothing."""
    now, tried, trial = workspace.now, workspace.tried, workspace.trial
    forget_screening(workspace.tally.lots)
    typical = 0.0  # a lot's tonnes
    for number in range(count):
        typical += allocation.lots[number].tonnes
    typical /= max(count, 1)
    for row in range(len(price)):
        trial[row] = price[row] if count else 0.0
    smoothing, radius, is_fresh = NEWTON.first_smoothing * accuracy.worth, NEWTON.first_radius * accuracy.worth, True
    smooth = true = loss = 0.0
    for passes in range(NEWTON.most_passes):
        found = evaluate(allocation, count, trial, smoothing, workspace.tally, tried)
        is_better = is_fresh
        if not is_fresh:
            is_better, radius = _judge(price, trial, now.gradient, tried.gradient, smooth, found[0], radius)
        if is_better:
            smooth, true, loss = found
            now, tried = tried, now
            for row in range(len(price)):
                price[row] = trial[row]
        size = accuracy.worth  # of a price; after a start from far off, they may be much larger
        for row in range(len(price)):
            size = max(size, abs(price[row]))
        doubt = size * _propose(allocation, price, now, 0.0, radius, workspace)
        allowed = accuracy.goal * max(abs(true), 1e-3 * accuracy.worth * typical)
        is_sharp = loss <= allowed or smoothing <= NEWTON.least_smoothing * accuracy.worth
        is_settled = NEWTON.price_error * doubt <= smooth - true + smoothing * typical
        is_balanced = doubt * (1.0 if accuracy.needs_plan else NEWTON.price_error) <= allowed
        is_stuck = radius < 1e-4 * smoothing
        if is_sharp and (is_balanced or is_stuck):
            break
        is_fresh = not is_sharp and (is_settled or is_stuck) and passes < NEWTON.most_passes - 2
        if is_fresh:
            _propose(allocation, price, now, 1 / NEWTON.sharpening - 1, 10 * smoothing, workspace)
            radius = smoothing
            smoothing /= NEWTON.sharpening
    return true, smoothing


@inlined
def _judge(
    price: Floats, trial: Floats, gradient: Floats, new_gradient: Floats, cut: float, new_cut: float, radius: float
) -> tuple[bool, float]:
    """Return whether the trial prices are better, and how far the next may go."""
    slope = new_slope = moved = 0.0
    for row in range(len(price)):
        change = trial[row] - price[row]
        slope += gradient[row] * change
        new_slope += new_gradient[row] * change
        moved = max(moved, abs(change))
    is_lost_in_rounding = -slope <= 1e-12 * abs(cut)
    has_fallen = new_slope <= -slope / 2 if is_lost_in_rounding else new_cut <= cut + 0.01 * slope
    if not (slope < 0 and has_fallen):
        return False, min(radius, moved) / NEWTON.radius_factor
    if new_slope > -slope / 2:  # it overshot
        return True, min(radius, moved)
    return True, max(radius, NEWTON.radius_factor * moved) if new_slope < slope / 4 else radius


@inner
def _propose(
    allocation: Allocation, price: Floats, at: Derivatives, softening: float, radius: float, workspace: Workspace
) -> float:
    """Find trial prices, by a Newton step that is damped to go about as far as `radius` where the cut is flat.

    The step allows for a relative change in the smoothing. Return how far the rows are from balance, in tonnes.
    """
    pull, step, is_pinned = workspace.pull, workspace.step, workspace.is_pinned
    unbalanced = steepest = 0.0
    for row in range(len(price)):
        pull[row] = -at.gradient[row] - softening * at.drift[row]
        is_pinned[row] = price[row] <= allocation.least_price[row] and pull[row] <= 0
        if not is_pinned[row]:
            unbalanced += abs(pull[row])
            steepest = max(steepest, abs(pull[row]))
    for _ in range(NEWTON.most_solves):
        _set_system(allocation, price, at.hessian, steepest, radius, workspace)
        _solve(workspace.factor, step)
        has_crossed = False
        for row in range(len(price)):
            workspace.trial[row] = price[row] + step[row]
            if is_pinned[row] or workspace.trial[row] < allocation.least_price[row]:
                has_crossed |= not is_pinned[row]
                workspace.trial[row], is_pinned[row] = allocation.least_price[row], True
        if not has_crossed:
            break
    return unbalanced


@inlined
def _set_system(
    allocation: Allocation, price: Floats, hessian: Floats, steepest: float, radius: float, workspace: Workspace
) -> None:
    """Set the equations for the prices that are not pinned, given that the others go to their least."""
    factor, step, is_pinned = workspace.factor, workspace.step, workspace.is_pinned
    for row in range(len(price)):
        step[row] = 0.0 if is_pinned[row] else workspace.pull[row]
        for column in range(row):
            factor[row, column] = 0.0 if is_pinned[row] or is_pinned[column] else hessian[row, column]
        damping = (abs(step[row]) + NEWTON.least_damping * steepest) / radius
        factor[row, row] = hessian[row, row] * (1 + 1e-12) + damping + 1e-300
    for pinned in range(len(price)):
        if is_pinned[pinned] and price[pinned] > allocation.least_price[pinned]:
            fall = price[pinned] - allocation.least_price[pinned]
            for row in range(len(price)):
                step[row] += 0.0 if is_pinned[row] else hessian[max(row, pinned), min(row, pinned)] * fall


@inlined
def _solve(matrix: Floats, vector: Floats) -> None:
    """Solve in place, by Cholesky's method, from the lower triangle."""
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
