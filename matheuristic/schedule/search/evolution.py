"""Many short runs, each from a crossover or mutation of the best individuals. A child that beats a parent replaces it.

Ever fewer individuals have children as the time goes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.parameters import MEMETIC, OPERATORS, RUN
from matheuristic.schedule.search.chain import Estimated, Run
from matheuristic.schedule.search.cooling import drawn
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.population import Individual, best_first
from matheuristic.schedule.search.variations import Variations


class _Trial(NamedTuple):
    parents: tuple[int, int]  # their places in the population
    run: Run


class Evolution:
    def __init__(self, executor: Executor, rng: np.random.Generator) -> None:
        self.executor, self.rng, self.problem = executor, rng, executor.annealer.model.problem
        self.makers = Variations(self.problem, rng).operators()
        self.spent = dict.fromkeys(self.makers, 0.0)  # steps, by operator
        self.population: list[Individual] = []

    def run(self, population: list[Individual], steps: float, seconds: float) -> Individual:
        """Evolve for at most so many steps in all, and return the best."""
        self.population = list(population)
        for trial, found in self.executor.results(self._trials(steps, seconds)):
            if found is not None:
                self._admit(trial, found)
        return best_first(self.population)[0]

    def _trials(self, steps: float, seconds: float) -> Iterator[tuple[_Trial, Run]]:
        criterion = self.executor.criterion
        end = criterion.seconds + seconds
        spent = 0.0
        while spent < steps and (time_left := end - criterion.seconds) > 0:
            share_left = min(1 - spent / steps, time_left / seconds if seconds < np.inf else 1.0)
            trial = self._trial(share_left, min(time_left, MEMETIC.longest_run * seconds))
            spent += trial.run.steps + MEMETIC.overhead_steps
            yield trial, trial.run

    def _trial(self, share_left: float, seconds: float) -> _Trial:
        name = min(self.spent, key=lambda name: self.spent[name] / OPERATORS[name].share)  # the furthest behind
        operator = OPERATORS[name]
        ranked = np.argsort([-one.estimate for one in self.population], kind="stable")
        chosen = self.rng.permutation(ranked[: max(2, int(1.5 + share_left**MEMETIC.thinning * len(ranked)))])
        parents = int(chosen[0]), int(chosen[-1 if name == "crossover" else 0])
        one, other = (self.population[place] for place in parents)
        start = self.makers[name](one.when, other.when)
        in_focus = np.bincount(one.when, minlength=self.problem.periods + 1)[:-1][start.focus].sum()
        steps = operator.steps * (RUN.least_size + in_focus + self.executor.annealer.size * MEMETIC.unfocused_size)
        self.spent[name] += steps + MEMETIC.overhead_steps
        cooling = drawn(operator.coolings, 1, self.rng)[0]
        seed, rival = int(self.rng.integers(2**63)), min(one.estimate, other.estimate)
        run = Run(start.when, cooling, seed, steps, seconds, rival=rival, duals=one.duals, focus=start.focus)
        return _Trial(parents, run)

    def _admit(self, trial: _Trial, child: Estimated) -> None:
        """A better child takes the place of the parent that it is most like, which keeps the population varied."""
        population = self.population
        place = min(trial.parents, key=lambda place: np.count_nonzero(population[place].when != child.when))
        parent = population[place]
        if child.estimate <= parent.estimate:  # the cuts flattered it, so the parent learns those that do not
            if child.duals is not None:
                duals = (parent.duals or child.duals)._replace(lanes=child.duals.lanes)
                population[place] = parent._replace(duals=duals)
            return
        population[place] = Individual(child.when, child.estimate, trial.run.cooling, child.duals)
        self.executor.score_if_due(best_first(population)[0])
