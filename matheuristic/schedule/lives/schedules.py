"""The best schedule of each life. The best of all is the incumbent's, as a schedule of the whole horizon."""

from functools import lru_cache, partial
from itertools import takewhile

import numpy as np

from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model, Scored
from toolkit.arrays import Floats, Integers

MODELS_KEPT = 3


class Schedules:
    def __init__(self, incumbent: Incumbent, may_stay_shut: bool) -> None:
        self.incumbent, self.model, self.problem = incumbent, incumbent.model, incumbent.model.problem
        idle = np.full_like(incumbent.best.npv, 0.0 if may_stay_shut else -np.inf)
        incumbent.best = incumbent.best._replace(npv=idle, life=0)
        self.best: dict[int, Scored] = {}  # by life, each in its own shorter mine
        self.is_possible = self.problem.possible_lives
        self.model_of = lru_cache(MODELS_KEPT)(self._model_of)

    def _model_of(self, life: int) -> Model:
        return self.model.of(self.problem.shortened(life))

    def incumbent_for(self, model: Model, seconds: float = np.inf) -> Incumbent:
        """Return that of one life, for a turn of so long. What it is offered also comes here."""
        life, whole = model.problem.periods, self.incumbent
        cost = self.problem.cost_of_life(life)
        own = Incumbent(model, whole.criterion.turn(seconds), self._take_from, lambda: whole.cutoff + cost)
        own.best = self.best.get(life, own.best)
        return own

    def consider(self, when: Integers, life: int, price: Floats | None = None, stock_seconds: float = np.inf) -> None:
        """Score the part of a schedule that is within this life."""
        if life and self.is_possible[life] and self.model.keeps_rows_of(life, when):
            own = self.incumbent_for(model := self.model_of(life))
            own.consider(np.minimum(when, life), model.plant_price_from(price), stock_seconds)

    def consider_with_any_life(self, when: Integers, longest: int, price: Floats | None = None) -> None:
        """Score it with the shortest life that digs it, and with the longest up to this whose rules it keeps."""
        shortest = self.problem.shortest_life(when)
        kept = takewhile(partial(self.model.keeps_rows_of, when=when), self._lives(shortest + 1, longest))
        for life in sorted({shortest, max(kept, default=shortest)}):
            self.consider(when, life, price)

    def _lives(self, shortest: int, longest: int) -> list[int]:
        return [life for life in self.problem.years.first.tolist() if shortest <= life <= longest]

    def _take_from(self, own: Incumbent) -> None:
        life = own.model.problem.periods
        if own.has_schedule:
            self.best[life] = max(self.best.get(life, own.best), own.best, key=lambda one: one.value)
            self.incumbent.keep_if_better(self._lengthened(own.best, life))

    def _lengthened(self, scored: Scored, life: int) -> Scored:
        """Return a schedule of this life as one of the whole problem. It closes as soon as that costs no more."""
        problem = self.problem
        when = self.model.ended_after(life, scored.when)
        shortest = max(problem.shortest_life(when), scored.stock.periods_used if scored.stock else 0)
        cost, best_life = min((problem.cost_of_life(own), own) for own in self._lives(shortest, life))
        return Scored(when, scored.npv - cost, scored.stock and scored.stock.lengthened(problem.periods), best_life)
