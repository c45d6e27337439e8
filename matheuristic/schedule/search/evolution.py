"""Many short runs, each from a variation of one of the best schedules, which it replaces if it beats it.

The population thins out as the time goes. Kinds of variation that have gained more get more of the steps.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.search.chain import Estimated, Run
from matheuristic.schedule.search.cooling import drawn
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.population import Individual, best_first
from matheuristic.schedule.search.variations import Variations, kinds_for

STEPS_A_START = 3000  # starting and ending a run takes as long as so many steps
LONGEST_RUN = 0.2  # of the time
EVEN_SHARE = 0.5  # of the steps, which are shared whatever the gains
FADING = 0.97  # of all earlier gains, at each new one
THINNING = 1.5  # the share of the population that is bred is this power of the share of the budget that is left
ASIDE = 1 / 6  # of all the units that are dug, which count towards a run's length beside those in focus


class _Trial(NamedTuple):
    kind: int
    parents: tuple[int, int]  # their places in the population
    run: Run


class Evolution:
    def __init__(self, executor: Executor, rng: np.random.Generator) -> None:
        self.executor, self.rng, self.mine = executor, rng, executor.search.mine
        self.variations, self.kinds = Variations(self.mine, rng), kinds_for(self.mine)
        self.spent, self.gained = np.zeros((2, len(self.kinds)))
        self.population: list[Individual] = []

    def run(self, population: list[Individual], steps: float, seconds: float) -> list[Individual]:
        """For at most so many steps in all. Returns the population, best first."""
        self.population = list(population)
        for trial, found in self.executor.results(self._trials(steps, seconds)):
            if found is not None:
                self._admit(trial, found)
        return best_first(self.population)

    def _trials(self, steps: float, seconds: float) -> Iterator[tuple[_Trial, Run]]:
        incumbent, spent = self.executor.incumbent, 0.0
        end = incumbent.seconds + seconds
        while spent < steps and (time_left := end - incumbent.seconds) > 0:
            left = min(1 - spent / steps, time_left / seconds if seconds < np.inf else 1.0)
            trial = self._trial(left, min(time_left, LONGEST_RUN * seconds))
            spent += trial.run.steps + STEPS_A_START
            yield trial, trial.run

    def _trial(self, left: float, seconds: float) -> _Trial:
        """With this share of the budget left."""
        rng, number = self.rng, self._kind()
        ranked = np.argsort([-one.estimate for one in self.population], kind="stable")
        chosen = rng.permutation(ranked[: max(2, int(1.5 + left**THINNING * len(ranked)))])
        kind, parents = self.kinds[number], (int(chosen[0]), int(chosen[-1]))
        if kind.make is not Variations.joined:
            parents = parents[0], parents[0]
        one, other = (self.population[place] for place in parents)
        start = kind.make(self.variations, one.when, other.when)
        dug = np.bincount(one.when, minlength=self.mine.periods + 1)[:-1]
        steps = kind.steps * (20 + dug[start.focus].sum() + self.executor.search.size * ASIDE)
        self.spent[number] += steps + STEPS_A_START
        cooling, rival = drawn(kind.coolings, 1, rng)[0], min(one.estimate, other.estimate)
        seed = int(rng.integers(2**63))
        run = Run(start.when, cooling, seed, steps, seconds, rival=rival, memory=one.memory, focus=start.focus)
        return _Trial(number, parents, run)

    def _kind(self) -> int:
        """The one that is furthest behind its share of the steps."""
        share = np.array([kind.share for kind in self.kinds])
        share /= share.sum()
        if self.gained.any():
            rate = self.gained / (self.spent + 0.02 * self.spent.sum())
            share = EVEN_SHARE * share + (1 - EVEN_SHARE) * rate / rate.sum()
        return int(np.argmin(self.spent / share))

    def _admit(self, trial: _Trial, found: Estimated) -> None:
        """In place of the parent that it is most like, which keeps the population varied."""
        place = min(trial.parents, key=lambda place: np.count_nonzero(self.population[place].when != found.when))
        parent = self.population[place]
        if found.estimate <= parent.estimate:  # the cuts flattered it, so the parent learns those that do not
            if found.memory is not None:
                memory = (parent.memory or found.memory)._replace(lanes=found.memory.lanes)
                self.population[place] = parent._replace(memory=memory)
            return
        gain = found.estimate - max(self.population[place].estimate for place in trial.parents)
        if 0 < gain < np.inf:
            self.gained *= FADING
            self.spent *= FADING
            self.gained[trial.kind] += gain
        self.population[place] = Individual(found.when, found.estimate, trial.run.cooling, found.memory)
        self.executor.score_if_due(max(self.population, key=lambda one: one.estimate))
