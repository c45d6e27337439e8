"""The loop for a mine that chooses its life: bound ranges of lives, then schedule the most promising ones in turn.

Each life is scheduled as a shorter mine, by the main loop. Values and bounds here are after the overheads.
"""

from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from instances.mines.schedule import Proof
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model, Scored
from matheuristic.schedule.root import NoScheduleExists
from matheuristic.schedule.rounding.order import richest_first, worth_of
from matheuristic.schedule.rounding.tidy import without_losses
from matheuristic.schedule.solver import Solver
from toolkit.arrays import Floats, Integers
from toolkit.executors import Pool

NO_LIFE = "No schedule exists: the minimums cannot be kept for long enough to dig the blocks of not_after"


class _Proved(NamedTuple):
    proof: Proof
    bounds: Floats  # for each life from 0; infinite beyond its own periods


class LifeSolver:
    def __init__(self, incumbent: Incumbent, threads: Pool, seed: int, starts: list[Integers]) -> None:
        self.incumbent, self.model, self.criterion = incumbent, incumbent.model, incumbent.criterion
        self.threads, self.seed, self.starts, self.tuning = threads, seed, starts, self.model.tuning.lives
        self.bounds = np.where(self.model.problem.possible_lives, np.inf, -np.inf)  # for each life from 0
        self.bounds[0] = min(self.bounds[0], 0.0)
        incumbent.best = incumbent.best._replace(npv=np.full_like(incumbent.best.npv, self.bounds[0]), life=0)
        self.proved: list[_Proved] = []  # the first has the longest possible life
        self.ranges: list[Relaxation] = []  # each possible life is in just one
        self.tolerance = self.tuning.strip_tolerance if self.model.problem.chain is not None else self.tuning.tolerance
        self.scheduled: list[int] = []  # the life of each turn so far
        self.cut_short: set[int] = set()  # the lives whose last turn ran out of time

    @property
    def is_out_of_time(self) -> bool:
        return bool(self.cut_short) or self.criterion.left <= 0

    def solve(self, cluster: Pool | None) -> None:
        """With budgets of work, each life that may beat the best schedule gets the whole of them."""
        criterion = self.criterion
        stopgaps = [self.threads.executor.submit(self._consider_a_stopgap)] if criterion.is_timed else []
        self._bound()
        for stopgap in stopgaps:
            stopgap.result()
        while not criterion.is_met() and (life := self._next_life()):
            if not criterion.allows_search and self.incumbent.has_schedule and self.bounds.argmax() in self.scheduled:
                return
            is_last = criterion.left < criterion.share(self.tuning.last_share) or not criterion.is_timed
            self._take_turn(life, criterion.left * (1.0 if is_last else self.tuning.turn_share), cluster)
            if is_last and life in self.cut_short:
                return
            loose = [one for one in self.ranges if criterion.is_timed and self._is_loose(one)]
            self._advance_all(loose, criterion.seconds + self.tuning.turn_share * criterion.left)

    def proof(self) -> Proof | None:
        """Return the proof of the best bound, which the incumbent then has. It keeps the parts that some life needs."""
        if not self.proved:
            return None
        self.incumbent.bound = float(self.bounds.max())
        lowest = np.argmin([one.bounds for one in self.proved], axis=0)
        is_needed = self.proved[0].bounds > self.bounds.max()
        shorter = tuple(self.proved[place].proof for place in np.unique(lowest[1:][is_needed[1:]]) if place)
        return self.proved[0].proof._replace(shorter=shorter)

    def _bound(self) -> None:
        """A range's relaxation may mix its lives. Split the highest range, until its relaxation takes just one."""
        self._score_the_starts()
        lengths: Integers = np.flatnonzero(self.bounds[1:] > -np.inf) + 1
        if not len(lengths):
            raise NoScheduleExists(NO_LIFE)
        self._relax([lengths], None, self.criterion.share(self.tuning.first_share))
        end = self.criterion.share(self.tuning.bound_share)
        while self.criterion.seconds < end and not self.criterion.is_met():
            top = max(self.ranges, key=self._bound_of)
            lengths = top.lives.length
            if top.life_share.max() > 1 - self.tuning.least_share:
                return
            self.ranges.remove(top)
            is_short = lengths <= np.clip(top.life_share @ lengths, lengths[0], lengths[-2])
            self._relax([lengths[is_short], lengths[~is_short]], top, end)

    def _shortest_life(self, when: Integers) -> int:
        problem = self.model.problem
        return problem.years.whole_life(int(when.max(where=when < problem.periods, initial=-1)) + 1)

    def _lives(self, shortest: int, longest: int) -> list[int]:
        """Return those of whole years in this range, which may start at 0."""
        return [life for life in self.model.problem.years.first.tolist() if shortest <= life <= longest]

    def _score_the_starts(self) -> None:
        for when in self.starts:
            shortest = self._shortest_life(when)
            longer = self._lives(shortest + 1, self.model.problem.periods)
            kept = takewhile(partial(self.model.keeps_rows_of, when=when), longer)
            for life in {shortest, max(kept, default=shortest)} - {0}:
                self._consider(when, life, np.inf)

    def _consider_a_stopgap(self) -> None:
        """Dig the pit that pays at full capacity, which is steady, and close the mine where that breaks a rule."""
        model, problem, worth = self.model, self.model.problem, worth_of(self.model)
        pit = without_losses(model, richest_first(model, worth, worth.pays), model.plants.no_price()) < problem.periods
        when = richest_first(model, worth, pit)
        for life in reversed(self._lives(1, self._shortest_life(when))):
            if model.keeps_rows_of(life, when):
                self._consider(when, life, self.criterion.share(self.model.tuning.timing.scoring_share))
                return

    def _consider(self, when: Integers, life: int, stock_seconds: float) -> None:
        """Score the part of a schedule that is within this life."""
        if self.bounds[life] > -np.inf:
            model = self.model.of(self.model.problem.shortened(life))
            incumbent = self._incumbent_for(model, np.inf)
            incumbent.consider(np.minimum(when, life), model.plants.no_price(), stock_seconds)
            self.criterion.scoring_seconds = incumbent.criterion.scoring_seconds

    def _incumbent_for(self, model: Model, seconds: float) -> Incumbent:
        """Return that of one life. Its figures are before the overheads, which are a constant to it."""
        cost = self.model.problem.cost_of_life(model.problem.periods)
        return Incumbent(model, self.criterion.turn(seconds), self._take_from, lambda: self.incumbent.cutoff + cost)

    def _take_from(self, one_life: Incumbent) -> None:
        life, bounds = one_life.model.problem.periods, self.bounds.copy()
        if one_life.has_schedule:
            self.incumbent.keep_if_better(self._lengthened(one_life.best, life))
        bounds[life] = min(bounds[life], one_life.bound - self.model.problem.cost_of_life(life))
        self.incumbent.prove(float(bounds.max()))

    def _lengthened(self, scored: Scored, life: int) -> Scored:
        """Return a schedule of this life as one of the whole problem. It closes as soon as that costs no more."""
        problem = self.model.problem
        when = np.where(scored.when < life, scored.when, problem.periods).astype(scored.when.dtype)
        shortest = max(self._shortest_life(when), scored.stock.periods_used if scored.stock else 0)
        cost, best_life = min((problem.cost_of_life(own), own) for own in self._lives(shortest, life))
        return Scored(when, scored.npv - cost, scored.stock and scored.stock.lengthened(problem.periods), best_life)

    def _relax(self, ranges: list[Integers], wider: Relaxation | None, end: float) -> None:
        relaxations = [self._relaxation(lengths, wider) for lengths in ranges]
        self.ranges += relaxations
        self._advance_all(relaxations, end)

    def _bound_of(self, one: Relaxation) -> float:
        """Return the bound of the highest life in its range."""
        return float(self.bounds[one.lives.length].max())

    def _is_loose(self, one: Relaxation) -> bool:
        """Return whether further rounds of this range could close over half of the gap."""
        halfway = (self.incumbent.value + self.incumbent.bound) / 2
        lowest = one.value - self.model.problem.cost_of_life(one.problem.periods)
        is_settled = one.done or one.is_within(self.tolerance)
        return self._bound_of(one) > halfway > lowest and not (is_settled or self.criterion.is_met())

    def _advance_all(self, relaxations: list[Relaxation], end: float) -> None:
        """Advance them side by side. Where they outnumber the cores, they share the time equally."""
        seconds = (end - self.criterion.seconds) / max(len(relaxations) / self.threads.width(), 1)
        futures = [self.threads.executor.submit(self._advance, one, seconds) for one in relaxations]
        try:
            for future in futures:
                future.result()
        finally:
            for relaxation in relaxations:
                self._keep(relaxation)

    def _advance(self, relaxation: Relaxation, seconds: float) -> None:
        end, cost = self.criterion.seconds + seconds, self.model.problem.cost_of_life(relaxation.problem.periods)

        def stop() -> bool:
            return self.criterion.is_met() or (self.criterion.seconds >= end and relaxation.rounds > 1)

        while True:
            relaxation.advance(stop)
            is_near_enough = seconds < np.inf and relaxation.is_within(self.tolerance)
            if relaxation.done or stop() or is_near_enough or relaxation.bound - cost <= self.incumbent.cutoff:
                return

    def _relaxation(self, lengths: Integers, wider: Relaxation | None) -> Relaxation:
        problem = self.model.problem.shortened(int(lengths[-1]))
        relaxation = Relaxation(self.model.of(problem, shortest_life=int(lengths[0])))
        if wider is not None:
            relaxation.start_from(wider)
        return relaxation

    def _keep(self, relaxation: Relaxation, solver: Solver | None = None) -> None:
        if (dual_solution := relaxation.dual_solution) is None:
            return
        life, bounds = relaxation.problem.periods, np.full(len(self.bounds), np.inf)
        bounds[relaxation.problem.lives.length] = dual_solution.life_bounds
        proof = relaxation.proof(dual_solution)
        if solver is not None and solver.branching is not None and (tree := solver.branching.tree()):
            proof = proof._replace(tree=tree)
            bounds[life] = min(bounds[life], solver.branching.bound - self.model.problem.cost_of_life(life))
        self.proved.append(_Proved(proof, bounds))
        self.bounds = np.minimum(self.bounds, bounds)
        self.incumbent.prove(float(self.bounds.max()))

    def _next_life(self) -> int:
        """Return the most promising life that has had no turn; or else the best one, if it needs another; or 0.

        Many lives may share a range's bound, so the one that its relaxation takes most of goes first.
        """
        promise = self.bounds - self.tuning.doubt * np.abs(self.bounds.clip(-1e300, 1e300))
        for one in self.ranges:
            favourite = one.lives.length[one.life_share.argmax()]
            promise[favourite] = self.bounds[favourite]
        may_be_better = self.bounds > self.incumbent.cutoff
        best_life = self.incumbent.best.life or 0
        waiting = [life for life in np.flatnonzero(may_be_better).tolist() if life and life not in self.scheduled]
        if waiting:
            return int(max(waiting, key=lambda life: promise[life]))
        return best_life if best_life in self.cut_short and may_be_better[best_life] else 0

    def _take_turn(self, life: int, seconds: float, cluster: Pool | None) -> None:
        wider = next(one for one in self.ranges if life in one.lives.length)
        relaxation, best = self._relaxation(np.array([life]), wider), np.minimum(self.incumbent.best.when, life)
        starts = [best] if (best < life).any() and (best <= relaxation.problem.latest).all() else []
        incumbent = self._incumbent_for(relaxation.model, seconds)
        solver = Solver(incumbent, self.threads, self.seed + len(self.scheduled), starts, relaxation)
        self.scheduled.append(life)
        try:
            with solver.criterion:
                solver.solve(cluster)
        except NoScheduleExists:
            pass  # its bound proves that, and other lives may yet have a schedule
        finally:
            self._keep(solver.root.relaxation, solver)
        self.cut_short = self.cut_short | {life} if solver.is_out_of_time else self.cut_short - {life}
