"""How the search spends its time: a race, in which ever fewer of the best schedules get further runs.

Runs from many roundings find where the pit should start. Without a mining width, the best are then bred, and the
winner is polished. With one, a run's shapes set by chance, so it is better to melt and set them many times.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.search.chain import Run
from matheuristic.schedule.search.cooling import Cooling, drawn
from matheuristic.schedule.search.evolution import Evolution
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.population import FIRST_STEPS, POLISHING, Individual, Seeding, best_first
from toolkit.arrays import Integers


class FirstLap(NamedTuple):
    share: float  # of a race with no mining width; most of the rest is for evolution
    steps: float  # in each run, for each unit that is dug


# In a small pit one block is much of a period, so a run must cool far more slowly to find where the pit should start.
USUAL_LAP, SMALL_PITS_LAP = FirstLap(0.2, FIRST_STEPS), FirstLap(0.6, 1500)
SMALL_PIT, SMALL_PITS_STEPS = 400, 10_000  # units that are dug; and the steps for each of them in a race
LAST_LAP = 0.05  # of a race
MOST_FIRST_RUNS = 40
STEPS_A_MEMBER = 1400  # for each unit that is dug; as many schedules are bred as the budget has room for
MOST_MEMBERS = 8
AMPLE_STEPS = 170  # times the number of those units to the power of 1.5, in a race
STEPS_A_SECOND = 1e6  # roughly; it sets only how many runs a lap has

SETTING_STEPS = (1, 2500, 8000, 1e8), (2e4, 1e6, 1.04e6, 1.3e10)  # units dug, and steps for their shapes to set
MOST_WIDTH_RUNS = 45  # for each chain
WIDTH_SLOWNESS = 0.8  # a step takes so many times as long, for each cell of the width
SPARE = 0.02  # of the time, for the last runs to go over


class Race:
    def __init__(self, executor: Executor, entries: Seeding, seed: int) -> None:
        self.executor, self.entries, self.incumbent, self.chains = (
            executor,
            entries,
            executor.incumbent,
            executor.chains,
        )
        self.rng, self.size, mine = np.random.default_rng([seed, 1]), executor.search.size, executor.search.mine
        self.has_width, self.evolution = mine.has_width, Evolution(executor, self.rng)
        self.pace = STEPS_A_SECOND / (WIDTH_SLOWNESS * np.mean(mine.width) if self.has_width else 1.0)
        self.setting_steps = float(np.exp(np.interp(np.log(self.size), *np.log(SETTING_STEPS))))
        self.is_small = self.size < SMALL_PIT
        self.first_lap = SMALL_PITS_LAP if self.is_small else USUAL_LAP

    @property
    def ample(self) -> float:
        """The steps of a race beyond which more find nothing new."""
        if self.has_width:
            return MOST_WIDTH_RUNS * self.setting_steps * self.chains
        return SMALL_PITS_STEPS * self.size if self.is_small else AMPLE_STEPS * self.size**1.5

    def run(
        self, starts: list[Integers], individuals: Callable[[], list[Individual]], steps: float, seconds: float
    ) -> Individual:
        """Search for at most so many steps, and return the best. It asks for `individuals` that have had a run."""
        end = self.incumbent.seconds + seconds
        budget = min(steps, seconds * self.pace * self.chains)
        race = self._with_width if self.has_width else self._without_width
        winner = race(starts, individuals, steps, budget, end)[0]
        self.executor.score(winner)
        return winner

    def is_too_short(self, seconds: float) -> bool:
        """For a further race: with a mining width, a run that ends before its shapes set is lost."""
        return self.has_width and seconds * self.pace < self.setting_steps / 2

    def _without_width(
        self,
        starts: list[Integers],
        individuals: Callable[[], list[Individual]],
        steps: float,
        budget: float,
        end: float,
    ) -> list[Individual]:
        seconds, lap = end - self.incumbent.seconds, self.first_lap
        wanted = int(np.clip(lap.share * budget / (lap.steps * self.size), self.chains, MOST_FIRST_RUNS))
        population = self.entries.population(starts, wanted, budget, seconds)
        self.executor.score_if_due(max(population, key=lambda one: one.estimate))
        ready = individuals()
        fresh = wanted if self.entries.pits_lead else max(wanted - len(ready), 0)
        share = lap.share * fresh / wanted
        population = best_first(
            [*ready, *self._lap(population[:fresh], share * budget, share * seconds), *population[fresh:]]
        )
        population = list({one.when.tobytes(): one for one in population}.values())
        self.executor.score_if_due(population[0])
        members = int(np.clip(1.5 + budget / (STEPS_A_MEMBER * self.size), 2, MOST_MEMBERS))
        seconds = end - self.incumbent.seconds
        population = self.evolution.run(population[:members], steps * (1 - share - LAST_LAP), seconds * (1 - LAST_LAP))
        finalists = [population[0]._replace(cooling=cooling) for cooling in drawn(POLISHING, self.chains, self.rng)]
        return self._lap(finalists, steps * LAST_LAP, end - self.incumbent.seconds)

    def _with_width(
        self,
        starts: list[Integers],
        individuals: Callable[[], list[Individual]],
        steps: float,
        budget: float,
        end: float,
    ) -> list[Individual]:
        """Each lap has a quarter of the runs that are left."""
        end -= SPARE * (end - self.incumbent.seconds) if end < np.inf else 0.0
        total = left = int(np.clip(budget / self.chains / self.setting_steps, 1, MOST_WIDTH_RUNS))
        given = [*(one.when for one in individuals()), *starts]
        population = self.entries.population(
            given, max(total // 4, 1) * self.chains, budget, end - self.incumbent.seconds
        )
        while left:
            runs = max(left // 4, 1)
            population = [population[place % len(population)] for place in range(runs * self.chains)]
            population = self._lap(population, steps * runs / total, (end - self.incumbent.seconds) * runs / left)
            self.executor.score_if_due(population[0])
            population = population[:1] if runs == 1 else population
            left -= runs
        return population

    def _lap(self, population: list[Individual], steps: float, seconds: float) -> list[Individual]:
        """A run from each, sharing the steps and the time. Returns the population, best first."""
        own_steps, own_seconds = (
            max(steps / max(len(population), 1), 1),
            seconds / max(-(-len(population) // self.chains), 1),
        )
        runs = [
            Run(
                one.when,
                self._near(one.cooling),
                int(self.rng.integers(2**63)),
                own_steps,
                own_seconds,
                memory=one.memory,
            )
            for one in population
        ]
        for place, found in self.executor.results(enumerate(runs)):
            if found and found.estimate > population[place].estimate:
                population[place] = Individual(found.when, found.estimate, runs[place].cooling, found.memory)
        return best_first(population)

    def _near(self, cooling: Cooling) -> Cooling:
        near = Cooling(*np.multiply(cooling, self.rng.lognormal(0, 0.3, len(cooling))).tolist())
        return near._replace(wall=cooling.wall, chill=cooling.chill, cold=cooling.cold)
