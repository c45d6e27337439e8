"""The prices at which an allocation's rows balance: Newton's method on its dual, with ever less smoothing.

Any prices give a true cut, so a search that stops short costs accuracy, and never a proof.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from matheuristic.schedule.feeding.allocation import Allocation, find_used_rows
from matheuristic.schedule.feeding.dual import Derivatives, Tally, evaluate, new_tally
from matheuristic.schedule.feeding.screening import forget_screening
from toolkit.arrays import Flags, Floats, Integers, record
from toolkit.compiling import inlined, inner, kernel, vectorised

# The first four are shares of a typical tonne's worth.
FIRST_SMOOTHING = 1e-3
LEAST_SMOOTHING = 1e-11
FIRST_RADIUS = 0.1  # of the trust region
PRICE_ERROR = 0.05  # how far a row that is out of balance is taken to be from its right price
SHARPENING = 6.0  # the smoothing falls by this factor whenever the prices have settled
RADIUS_FACTOR = 3.0  # the radius grows by it after a step that fell short, and shrinks after one that failed
LEAST_DAMPING = 0.01  # of the steepest row's, for any row
MOST_SOLVES = 4  # for one step, as prices that it would take below their least are pinned there
MOST_PASSES = 600
WORK_A_CALL = 5e7  # about so many multiplications, between looks at the clock
PROGRESS = record(
    [
        *((name, "f8") for name in ("smoothing", "radius", "smooth", "true", "loss", "typical")),
        ("error", "f8"),  # about how far the true cut is above the optimum
        ("work", "f8"),  # that is left in this call
        *((name, "i8") for name in ("lots", "passes", "now", "plants_done")),
        ("is_fresh", "?"),  # the smoothing has changed since the last pass
    ],
    align=True,
)


class Accuracy(NamedTuple):
    worth: float  # of a typical tonne of ore
    goal: float  # the relative error allowed in the value
    needs_plan: bool = False  # the shares must then keep the rows as nearly
    most_passes: int = MOST_PASSES


class Workspace(NamedTuple):
    """The state of a search, from which a later call can resume it."""

    progress: Any  # (1,) PROGRESS
    tally: Tally
    derivatives: tuple[Derivatives, Derivatives]  # at the present prices and at the trial ones, in either order
    pull: Floats  # (rows,) on each price, as are the next two
    trial: Floats
    is_pinned: Flags  # to its least
    free: Integers  # (rows,) the rows that are not pinned. The next two are for them alone
    factor: Floats  # (rows, rows)
    step: Floats  # (rows,)


def new_workspace(allocation: Allocation) -> Workspace:
    rows = len(allocation.upper)
    now, tried = (Derivatives(np.empty(rows), np.empty(rows), np.empty((rows, rows))) for _ in range(2))
    pull, step, trial = np.empty((3, rows))
    return Workspace(
        progress=np.zeros(1, PROGRESS),
        tally=new_tally(allocation),
        derivatives=(now, tried),
        pull=pull,
        trial=trial,
        is_pinned=np.empty(rows, bool),
        free=np.empty(rows, np.uint64),
        factor=np.empty((rows, rows)),
        step=step,
    )


@kernel
def start(allocation: Allocation, lots: int, price: Floats, accuracy: Accuracy, workspace: Workspace) -> None:
    """Begin a search for the first so many lots, from these prices."""
    forget_screening(workspace.tally.lots)
    find_used_rows(allocation, workspace.tally.used_rows)
    at = workspace.progress[0]
    at.lots, at.passes, at.is_fresh, at.typical = lots, 0, True, 0.0
    at.smoothing, at.radius = FIRST_SMOOTHING * accuracy.worth, FIRST_RADIUS * accuracy.worth
    for number in range(lots):
        at.typical += allocation.lots[number].tonnes
    at.typical /= max(lots, 1)
    for row in range(len(price)):
        workspace.trial[row] = max(price[row] if lots else 0.0, allocation.least_price[row])


@kernel
def resume(allocation: Allocation, price: Floats, accuracy: Accuracy, workspace: Workspace) -> bool:
    """Move the prices while there is work left, and return whether the search has ended."""
    at = workspace.progress[0]
    while at.work > 0:
        at.work -= at.lots * allocation.worth.shape[1] + allocation.use.size + len(price) ** 3
        if _make_a_pass(allocation, price, accuracy, workspace) or at.passes >= accuracy.most_passes:
            return True
    return False


@inner
def _make_a_pass(allocation: Allocation, price: Floats, accuracy: Accuracy, workspace: Workspace) -> bool:
    """Try the trial prices and propose the next. Return whether the search has converged, or is stuck."""
    at, trial = workspace.progress[0], workspace.trial
    now, tried = workspace.derivatives[at.now], workspace.derivatives[1 - at.now]
    found = evaluate(allocation, at.lots, trial, at.smoothing, workspace.tally, tried)
    at.passes += 1
    is_better = at.is_fresh
    if not at.is_fresh:
        is_better, at.radius = _judge(price, trial, now.gradient, tried.gradient, at.smooth, found[0], at.radius)
    if is_better:
        at.smooth, at.true, at.loss = found
        at.now, now = 1 - at.now, tried
        for row in range(len(price)):
            price[row] = trial[row]
    size = accuracy.worth  # of a price; after a start from far off, they may be much larger
    for row in range(len(price)):
        size = max(size, abs(price[row] - max(allocation.least_price[row], 0.0)))
    doubt = size * _propose(allocation, price, now, 0.0, at.radius, workspace)
    at.error = at.loss + PRICE_ERROR * doubt
    allowed = accuracy.goal * max(abs(at.true), 1e-3 * accuracy.worth * at.typical)
    is_sharp = at.loss <= allowed or at.smoothing <= LEAST_SMOOTHING * accuracy.worth
    is_settled = PRICE_ERROR * doubt <= at.smooth - at.true + at.smoothing * at.typical
    is_balanced = doubt * (1.0 if accuracy.needs_plan else PRICE_ERROR) <= allowed
    is_stuck = at.radius < 1e-4 * at.smoothing
    at.is_fresh = not is_sharp and (is_settled or is_stuck) and at.passes < accuracy.most_passes - 1
    if at.is_fresh:
        _propose(allocation, price, now, 1 / SHARPENING - 1, 10 * at.smoothing, workspace)
        at.radius = at.smoothing
        at.smoothing /= SHARPENING
    return bool(is_sharp and (is_balanced or is_stuck))


def finish(
    kernel_call: Callable[[Accuracy], bool], accuracy: Accuracy, workspace: Workspace, stop: Callable[[], bool]
) -> None:
    """Call a kernel that resumes until it has ended. After `stop`, each search that is left makes one pass."""
    while True:
        workspace.progress["work"] = WORK_A_CALL
        if kernel_call(accuracy):
            return
        if stop():
            accuracy = accuracy._replace(most_passes=1)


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
        return False, min(radius, moved) / RADIUS_FACTOR
    if new_slope > -slope / 2:  # it overshot
        return True, min(radius, moved)
    return True, max(radius, RADIUS_FACTOR * moved) if new_slope < slope / 4 else radius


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
    for _ in range(MOST_SOLVES):
        size = _set_system(allocation, price, at.hessian, steepest, radius, workspace)
        _solve(workspace.factor, step, size)
        for row in range(len(price)):
            workspace.trial[row] = allocation.least_price[row]
        has_crossed = False
        for place in range(size):
            row = workspace.free[place]
            is_pinned[row] = price[row] + step[place] < allocation.least_price[row]
            workspace.trial[row] = max(price[row] + step[place], allocation.least_price[row])
            has_crossed |= is_pinned[row]
        if not has_crossed:
            break
    return unbalanced


@inlined
def _set_system(
    allocation: Allocation, price: Floats, hessian: Floats, steepest: float, radius: float, workspace: Workspace
) -> int:
    """Set the equations for the prices that are not pinned, given that the others go to their least.

    Return their number. Most prices are pinned, as most limits are slack in most periods.
    """
    factor, step, free, size = workspace.factor, workspace.step, workspace.free, 0
    for row in range(len(price)):
        if not workspace.is_pinned[row]:
            free[size], step[size] = row, workspace.pull[row]
            for before in range(size):
                factor[size, before] = hessian[row, free[before]]
            damping = (abs(step[size]) + LEAST_DAMPING * steepest) / radius
            factor[size, size] = hessian[row, row] * (1 + 1e-12) + damping + 1e-300
            size += 1
    for pinned in range(len(price)):
        if workspace.is_pinned[pinned] and price[pinned] > allocation.least_price[pinned]:
            fall = price[pinned] - allocation.least_price[pinned]
            for place in range(size):
                own = free[place]
                step[place] += (hessian[own, pinned] if own > pinned else hessian[pinned, own]) * fall
    return size


@vectorised
def _solve(matrix: Floats, vector: Floats, size: int) -> None:
    """Solve the first so many equations in place, by Cholesky's method, from the lower triangle."""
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
