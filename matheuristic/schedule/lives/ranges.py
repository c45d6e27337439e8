"""A bound for every life. The lives are in ranges, each with a relaxation that may mix them, and a tree under that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from instances.mines.schedule import Proof
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.branching.nodes import NodeSolver
from matheuristic.schedule.branching.tree import Branching
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.rounding.order import worth_of
from toolkit.arrays import Floats, Integers


@dataclass(eq=False)
class Range:
    relaxation: Relaxation
    overheads: float  # of its longest life, which its relaxation's figures are before
    tree: Branching | None = None
    is_spent: bool = False  # nothing more can be done for it

    @property
    def lengths(self) -> Integers:
        return self.relaxation.lives.length

    @property
    def mean_life(self) -> float:
        return self.relaxation.mean_life

    @property
    def spread(self) -> float:
        """The standard deviation of the lives that the relaxation mixes, over their mean."""
        return float(np.abs(self.relaxation.life_share @ (self.lengths / self.mean_life - 1) ** 2) ** 0.5)

    def bounds(self, periods: int) -> Floats:
        """Return what it proves of each life from 0 to so many periods; infinite where it proves nothing."""
        bounds, relaxation = np.full(periods + 1, np.inf), self.relaxation
        if relaxation.dual_solution is not None:
            bounds[relaxation.problem.lives.length] = relaxation.dual_solution.life_bounds
        if self.tree is not None and self.tree.leaves:
            bounds[self.lengths] = np.minimum(bounds[self.lengths], self.tree.bound - self.overheads)
        return bounds

    def proof(self) -> Proof:
        assert self.relaxation.dual_solution is not None
        tree = None if self.tree is None else self.tree.tree()
        return self.relaxation.proof(self.relaxation.dual_solution)._replace(tree=tree)


class Ranges:
    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self.incumbent, self.model, self.criterion = incumbent, incumbent.model, incumbent.criterion
        self.seed, self.tuning = seed, self.model.tuning.lives
        self.tolerance = self.model.tuning.bounding.strip_tolerance if self.model.has_strips else self.tuning.tolerance
        self.possible = np.where(self.model.problem.possible_lives, np.inf, -np.inf)  # for each life from 0
        self.possible[0] = min(self.possible[0], 0.0)
        self.bounds = self.possible.copy()
        self.open: list[Range] = []  # each possible life is in just one
        self.closed: list[tuple[Proof, Floats]] = []  # what other ranges proved

    def begin(self) -> Range | None:
        """Open one range of all the possible lives, if there are any."""
        if len(lengths := np.flatnonzero(self.possible[1:] > -np.inf) + 1):
            self.open.append(self.new(lengths, None))
        return next(iter(self.open), None)

    def new(self, lengths: Integers, wider: Range | None) -> Range:
        problem, longest = self.model.problem, int(lengths[-1])
        relaxation = Relaxation(self.model.of(problem.shortened(longest), shortest_life=int(lengths[0])))
        if relaxation.plants.has_classes:  # the last of its slack is slow to go, and the piles lose far more by mixing
            relaxation.tolerance = self.tolerance
        if wider is not None:
            relaxation.start_from(wider.relaxation.prices)
        return Range(relaxation, problem.cost_of_life(longest))

    def close(self, one: Range) -> None:
        """Keep only what it has proved."""
        if one.relaxation.dual_solution is not None:
            self.closed.append((one.proof(), self._take_bounds(one)))

    def holding(self, life: int) -> Range:
        return next(one for one in self.open if life in one.lengths)

    def are_within(self, slack: float) -> bool:
        """Return whether the highest range's relaxation is within this relative slack."""
        top = self._top(self.open)
        return top is not None and top.relaxation.is_within(slack)

    def promise(self) -> Floats:
        """Return each life's bound, but lower the further it is from the mean life of its range."""
        promise = self.bounds.copy()
        for one in self.open:
            doubt = self.tuning.doubt * np.abs(self.bounds[one.lengths].clip(-1e300, 1e300))
            promise[one.lengths] -= doubt * np.abs(one.lengths - one.mean_life)
        return promise

    def tighten(
        self,
        seconds: float,
        on_round: Callable[[Relaxation], None] = lambda _: None,
        grow: Callable[[Range, Branching], None] | None = None,
    ) -> bool:
        """Lower the highest bound for so long, and return whether more time could lower it further.

        The highest range gets further rounds. It is split if it mixes very different lives, and otherwise its tree may
        `grow`. A tree that can grow no more may still mix lives, so its range is then split too. Once that is of one
        life, the next highest goes on, as its leaves may hold a better schedule.
        """
        end = self.criterion.seconds + seconds
        while not (self.criterion.is_met() and self.bounds.max() < np.inf):  # there is always time for one round
            top = self._top([one for one in self.open if not one.is_spent])
            if top is None or (self.bounds[top.lengths].max() <= self.incumbent.cutoff and top.relaxation.rounds):
                return False
            if self.criterion.seconds >= end and self.bounds.max() < np.inf:
                return True
            if not self._is_settled(top.relaxation):
                self._advance(top, end)
                on_round(top.relaxation)
            elif top.spread > self.tuning.widest_spread:
                self._split(top)
            elif grow is None:
                return False
            elif not self._has_grown(top, grow):
                top.is_spent = len(top.lengths) == 1
                if not (top.is_spent or self.criterion.is_met()):
                    self._split(top)
        return True

    def proof(self) -> Proof | None:
        """Return the proof of the best bound, which the incumbent then has. It keeps the parts that some life needs."""
        periods = self.model.problem.periods
        parts = [(one.proof(), one.bounds(periods)) for one in self.open if one.relaxation.dual_solution is not None]
        parts = sorted([*self.closed, *parts], key=lambda part: -len(part[0].capacity_price))
        if not parts:
            return None
        bounds = np.array([own for _, own in parts])
        self.incumbent.bound = float(np.minimum(bounds.min(axis=0), self.possible).max())
        needed = np.unique(bounds.argmin(axis=0)[bounds[0] > self.incumbent.bound])
        return parts[0][0]._replace(shorter=tuple(parts[place][0] for place in needed if place))

    def _top(self, ranges: list[Range]) -> Range | None:
        return max(ranges, key=lambda one: self.bounds[one.lengths].max(), default=None)

    def _is_settled(self, relaxation: Relaxation) -> bool:
        may_leave_slack = self.criterion.is_timed and not relaxation.plants.is_small
        return relaxation.done or (may_leave_slack and relaxation.rounds > 1 and relaxation.is_within(self.tolerance))

    def _advance(self, one: Range, end: float) -> None:
        relaxation, criterion = one.relaxation, self.criterion
        try:
            relaxation.advance(lambda: criterion.is_met() or (criterion.seconds >= end and relaxation.rounds > 1))
        finally:
            self._take_bounds(one)

    def _split(self, one: Range) -> None:
        is_short = one.lengths <= np.clip(one.mean_life, one.lengths[0], one.lengths[-2])
        is_possible = self.possible[one.lengths] > -np.inf
        halves = [
            self.new(own, one) for own in (one.lengths[is_short & is_possible], one.lengths[~is_short & is_possible])
        ]
        self.close(one)
        self.open = [*(other for other in self.open if other is not one), *halves]

    def _has_grown(self, one: Range, grow: Callable[[Range, Branching], None]) -> bool:
        if one.relaxation.dual_solution is None:
            return False
        one.tree = one.tree or Branching(NodeSolver(one.relaxation, worth_of(one.relaxation.model)), self.seed)
        branches = one.tree.branches
        if one.tree.can_grow:
            grow(one, one.tree)
            self._take_bounds(one)
        return one.tree.branches > branches

    def _take_bounds(self, one: Range) -> Floats:
        self.bounds = np.minimum(self.bounds, own := one.bounds(self.model.problem.periods))
        self.incumbent.prove(float(self.bounds.max()))
        return own
