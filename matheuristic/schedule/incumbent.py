"""The best schedule and bound so far, and whether to go on. Every step, on any thread, offers its schedules here."""

import threading
from collections.abc import Callable

import numpy as np

from instances.mines.piles import unused_stock
from instances.mines.schedule import Progress
from instances.plan import relative_gap
from matheuristic.schedule.clock import Clock
from matheuristic.schedule.model import Model, Scored
from toolkit.arrays import Floats, Integers

OF_THE_GOAL = 0.9  # a bound aims this near to the best value, so that rounding cannot leave the gap above its goal


class Incumbent:
    def __init__(self, model: Model, clock: Clock, goal: float, show: Callable[[Progress], None] | None = None) -> None:
        """The run ends when the gap is at most the `goal`. `show` is told of each improvement, one at a time."""
        self.model, self.clock, self.goal, self.show = model, clock, goal, show
        problem = model.problem
        idle = np.full(problem.units, problem.periods, np.int16)
        npv = np.full(len(problem.scenarios), 0.0 if model.is_feasible(idle) else -np.inf)
        self.best = Scored(idle, npv, unused_stock(problem) if problem.has_opening else None)
        self.bound = np.inf
        self.scale = problem.money_scale
        self.history: list[Progress] = []
        self.lock = threading.Lock()

    @property
    def value(self) -> float:
        return self.best.value

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound, self.scale)

    @property
    def has_schedule(self) -> bool:
        """With forced blocks, there may be no feasible schedule yet."""
        return self.value > -np.inf

    @property
    def cutoff(self) -> float:
        """A bound that is no higher than this meets the goal."""
        return self.value + OF_THE_GOAL * self.goal * abs(self.value) if self.has_schedule else -np.inf

    def should_stop(self) -> bool:
        return self.clock.is_stopped or self.gap <= self.goal or self.clock.left <= 0

    def is_feasible(self, scored: Scored) -> bool:
        return self.model.is_feasible(scored.when)

    def consider(self, when: Integers | None, price: Floats, stock_seconds: float = np.inf) -> None:
        """Score a schedule if it is feasible, and offer it. Its stock decisions get at most so long."""
        if when is not None and self.model.is_feasible(when):
            began = self.clock.seconds
            scored = self.model.score(when, price, lambda: self.clock.seconds >= began + stock_seconds)
            self.clock.scoring_seconds = self.clock.seconds - began
            self.offer(scored)

    def offer(self, scored: Scored) -> None:
        """Keep a schedule only if it is feasible and better."""
        with self.lock:
            # Equal values are told apart by their schedules, so that the order in which threads end does not count.
            is_better = (scored.value, scored.when.tobytes()) > (self.value, self.best.when.tobytes())
            if is_better and not self.clock.is_stopped and self.is_feasible(scored):
                has_risen = scored.value > self.value
                self.best = scored
                if has_risen:
                    self._record()

    def prove(self, bound: float) -> None:
        with self.lock:
            if bound < self.bound:
                self.bound = bound
                self._record()

    def _record(self) -> None:
        if self.has_schedule:
            self.history.append(Progress(self.clock.seconds, self.value, self.bound, self.gap))
            if self.show:
                self.show(self.history[-1])
