"""Which node to branch on. In each period, the one with the largest product of what it would force and forbid.

Between periods, that product is scaled by how much earlier branches in each took off the bound.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.cones import CANDIDATES, weigh_cones
from matheuristic.schedule.rounding.pits import are_fractions
from toolkit.arrays import Floats

FAINT = 1e-3  # of a mean, added to each unit's amounts so that no product is 0


class Candidate(NamedTuple):
    node: int
    period: int
    forced: float  # the share of the period's tonnes that its dug child would add to the relaxation's
    forbidden: float  # the money that its other child would take from it


def candidates(relaxation: Relaxation, rng: np.random.Generator) -> list[Candidate]:
    """Return one for each period that has fractions."""
    problem, fraction, found = relaxation.problem, relaxation.fraction, []
    is_fractional, tuning = are_fractions(fraction), relaxation.model.tuning.tree
    if not is_fractional.any():
        return []
    mass, order = relaxation.model.rules.amount[:, 0], problem.graph.order
    mass = mass + (FAINT * mass.mean() or 1.0)
    gain = (
        np.maximum(relaxation.weights(), 0.0)
        + tuning.ore_share * relaxation.plants.earnings(relaxation.plant_price)[:-1]
    )
    gain += FAINT * gain.mean() or 1.0
    for t in np.flatnonzero(is_fractional.any(axis=1)).tolist():
        units = order[is_fractional[t, order]]
        upward, downward = (1 - fraction[t]) * mass / (fraction[t] @ mass), fraction[t] * gain[t]
        # Units are drawn without replacement, with odds that follow their gains.
        lots = rng.exponential(size=len(units)) / np.sqrt(downward[units])
        drawn = units[np.argsort(lots)[: tuning.candidate_batches * CANDIDATES]]
        batches = [
            weigh_cones(problem.graph.above, units, drawn[start : start + CANDIDATES], upward, downward)
            for start in range(0, len(drawn), CANDIDATES)
        ]
        forced = np.concatenate([one.above for one in batches])
        forbidden = np.concatenate([one.below for one in batches])
        best = int(np.argmax(forced * forbidden))
        found.append(Candidate(t * problem.units + int(drawn[best]), t, forced[best], forbidden[best]))
    return found


class Pseudocosts:
    """For each period and child, how far the bound has fallen for each unit of a candidate's amount."""

    def __init__(self, periods: int, lateness: float) -> None:
        self.lateness = lateness
        self.fallen, self.amount = np.zeros((periods, 2)), np.zeros((periods, 2))

    def best(self, among: list[Candidate]) -> Candidate:
        """A period that has not been tried is taken to be like the mean, but the later the less so."""
        if not self.amount.any():
            return max(among, key=lambda one: one.forced * one.forbidden / (1 + one.period) ** 2)
        usual = self.fallen.sum(axis=0) / self.amount.sum(axis=0)

        def promise(candidate: Candidate) -> float:
            amount = np.array([candidate.forced, candidate.forbidden])
            prior = usual / (1 + candidate.period) ** self.lateness
            rate = (self.fallen[candidate.period] + prior * amount) / (self.amount[candidate.period] + amount)
            return float(np.prod(rate * amount + 1e-300))

        return max(among, key=promise)

    def learn(self, candidate: Candidate, fallen: Floats) -> None:
        self.fallen[candidate.period] += fallen
        self.amount[candidate.period] += candidate.forced, candidate.forbidden
