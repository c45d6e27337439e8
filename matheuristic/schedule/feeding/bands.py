"""Bands for a mine that states none: those within which the stocked ore is most alike."""

from itertools import combinations

import numpy as np

from instances.mines.stockpile import MOST_CHOSEN_EDGES
from toolkit.arrays import Floats

CANDIDATE_EDGES = 40  # for bands that the mine does not state, at even shares of the stock


def choose_bands(figure: Floats, weight: Floats) -> Floats:
    """Return the edges that leave the least weighted variance of the figure within the bands."""
    is_stocked = (weight > 0) & np.isfinite(figure)
    levels, level = np.unique(figure[is_stocked], return_inverse=True)
    if len(levels) < 2:
        return np.zeros(0)
    at_level = np.bincount(level, weight[is_stocked])
    below = np.append(0.0, at_level.cumsum())
    moment = np.append(0.0, (at_level * levels).cumsum())
    even = np.searchsorted(below, np.linspace(0, below[-1], CANDIDATE_EDGES))
    places = np.unique(even.clip(1, len(levels) - 1))  # each edge lies under this level
    ends = np.array([(0, *some, len(levels)) for some in combinations(places, min(MOST_CHOSEN_EDGES, len(places)))])
    tonnes, total = np.diff(below[ends]), np.diff(moment[ends])
    explained = np.divide(total**2, tonnes, out=np.zeros(tonnes.shape), where=tonnes > 0).sum(axis=1)
    spread = (levels[places[-1]] - levels[places[0]]) / CANDIDATE_EDGES
    best = ends[explained.argmax(), 1:-1]
    return np.unique([_round_between(float(levels[place - 1]), float(levels[place]), spread) for place in best])


def _round_between(low: float, high: float, leeway: float) -> float:
    """Return a number of few digits, as a planner would set, that parts the two or misses by at most the leeway."""
    middle = low / 2 + high / 2
    for digits in range(1, 17):
        edge = float(f"{middle:.{digits}g}")
        if low - leeway < edge < high + leeway:
            return edge
    return high
