"""The best schedule and bound so far, and whether to go on. Every step, on any thread, offers its schedules here."""

import threading
from collections.abc import Callable

import numpy as np

from instances.mines.piles import unused_stock
from instances.plan import relative_gap
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.model import Model, Scored
from toolkit.arrays import Floats, Integers

OF_THE_GOAL = 0.9  # a bound aims this near to the best value, so that rounding cannot leave the gap above its goal


class Incumbent:
    def __init__(
        self,
        model: Model,
        criterion: Criterion,
        on_change: Callable[["Incumbent"], None] = lambda _: None,
        rival: Callable[[], float] = lambda: -np.inf,
    ) -> None:
        """`on_change` is told of each improvement, one at a time. No bound up to the `rival` is worth going on with."""
        self.model, self.criterion, self.on_change, self.rival = model, criterion, on_change, rival
        problem = model.problem
        idle = np.full(problem.units, problem.periods, np.int16)
        npv = np.full(len(problem.scenarios), 0.0 if model.is_feasible(idle) else -np.inf)
        self.best = Scored(idle, npv, unused_stock(problem) if problem.has_opening else None)
        self.bound = np.inf
        self.lock = threading.Lock()

    @property
    def value(self) -> float:
        return self.best.value

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound, self.model.problem.money_scale)

    @property
    def has_schedule(self) -> bool:
        """With forced blocks, there may be no feasible schedule yet."""
        return self.value > -np.inf

    @property
    def cutoff(self) -> float:
        """A bound that is no higher than this meets the goal."""
        own = self.value + OF_THE_GOAL * self.criterion.goal * abs(self.value) if self.has_schedule else -np.inf
        return max(own, self.rival())

    def consider(self, when: Integers | None, price: Floats, stock_seconds: float = np.inf) -> None:
        """Score a schedule if it is feasible, and offer it. Its stock decisions get at most so long."""
        if when is not None and self.model.is_feasible(when) and self._may_be_better(when, price):
            began = self.criterion.seconds
            scored = self.model.score(when, price, lambda: self.criterion.seconds >= began + stock_seconds)
            self.criterion.note_a_score(self.criterion.seconds - began)
            self.offer(scored)

    def _may_be_better(self, when: Integers, price: Floats) -> bool:
        """With stock, an estimate takes a tenth as long as a score."""
        if not (self.model.plants.has_classes and self.has_schedule):
            return True
        return not np.array_equal(when, self.best.when) and self.model.estimate(when, price.copy()) > self.value

    def offer(self, scored: Scored) -> None:
        """Keep a schedule only if it is feasible and better."""
        if self._is_better(scored) and self.model.is_feasible(scored.when):
            self.keep_if_better(scored)

    def keep_if_better(self, scored: Scored) -> None:
        """The schedule must be feasible."""
        with self.lock:
            if self._is_better(scored) and not self.criterion.is_stopped:
                has_risen, self.best = scored.value > self.value, scored
                if has_risen:
                    self._changed()

    def _is_better(self, scored: Scored) -> bool:
        """Equal values are told apart by their schedules, so that the order in which threads end does not count."""
        best = self.best
        return (scored.value, scored.when.tobytes()) > (best.value, best.when.tobytes())

    def prove(self, bound: float) -> None:
        with self.lock:
            if bound < self.bound:
                self.bound = bound
                self._changed()

    def _changed(self) -> None:
        self.on_change(self)
        self.criterion.is_at_its_goal = self.gap <= self.criterion.goal or self.bound <= self.rival()
