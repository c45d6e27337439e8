"""A schedule without what it digs for nothing: stray waste, bodies that lose as a whole, and a late sliver."""

import numpy as np

from instances.mines import shapes
from instances.mines.graph import as_arcs
from instances.mines.problem import Problem
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.model import Model
from toolkit.arrays import Floats, Integers

ESTIMATE_ERROR = 2e-6  # relative; the exact score has the last word


def without_losses(model: Model, when: Integers, plant_price: Floats) -> Integers:
    """Each body keeps its period or stays in the ground. Those that are kept are the heaviest closed set."""
    problem, gain = model.problem, model.gains(plant_price)
    is_dug, body = when < problem.periods, _bodies(problem, when)
    weight = np.bincount(body, gain[when, np.arange(problem.units)], problem.units).astype(float)
    weight[body[problem.latest < problem.periods]] = 2 * np.abs(weight).sum() + 1
    lower = np.append(problem.graph.above.tail, problem.lags.tail)
    upper = np.append(problem.graph.above.head, problem.lags.head)
    lower, upper = body[lower[is_dug[lower]]], body[upper[is_dug[lower]]]
    closure = Closure(as_arcs(lower[lower != upper], upper[lower != upper], problem.units))
    closure.solve(weight)
    return np.where(closure.closed()[body], when, problem.periods).astype(when.dtype)


def without_late_sliver(model: Model, when: Integers, plant_price: Floats) -> Integers:
    """Join the last period that digs to the one before, for as long as that is feasible and loses nothing."""
    value = model.estimate(when, plant_price)
    while last := when.max(where=when < model.problem.periods, initial=0):
        sooner = when - (when == last).astype(when.dtype)
        if not model.is_feasible(sooner):
            break
        new_value = model.estimate(sooner, plant_price)
        if new_value < value - ESTIMATE_ERROR * abs(value):
            break
        when, value = sooner, new_value
    return when


def _bodies(problem: Problem, when: Integers) -> Integers:
    """Return a label for each unit. With a mining width, neighbours of one period need each other, and are one body."""
    if not problem.width:
        return np.arange(problem.units)
    blocks = np.flatnonzero(when[problem.unit] < problem.periods)
    pairs = np.hstack([blocks[shapes.touching(problem.cell[blocks])], _across_air(problem, blocks)])
    one, other = problem.unit[pairs]
    is_joined = when[one] == when[other]
    return shapes.joined(problem.units, one[is_joined], other[is_joined])


def _across_air(problem: Problem, blocks: Integers) -> Integers:
    """Return the (2, pairs) of these blocks that lie beside air and could share a rectangle without touching."""
    sides = np.zeros(problem.blocks, int)
    for step in ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)):
        sides[shapes.neighbours(problem.cell, step)[0]] += 1
    beside_air = blocks[sides[blocks] < 4]
    cell, (x, y) = problem.cell[beside_air], problem.width
    steps = [(dx, dy, 0) for dx in range(x) for dy in range(1 - y, y)]
    return beside_air[np.hstack([shapes.neighbours(cell, step) for step in steps])]
