"""How a search spends its time: in *generations* of runs, from ever fewer of the best schedules."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from matheuristic.schedule.parameters import COOL, FOR_WIDTH, MEMETIC, NESTED_PITS, RESTARTS, WITH_WIDTH, Cooling
from matheuristic.schedule.search.chain import Run
from matheuristic.schedule.search.cooling import drawn
from matheuristic.schedule.search.evolution import Evolution
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.population import Individual, Seeding, best_first, distinct, hot_coolings
from toolkit.arrays import Integers

Earlier = Callable[[], list[Individual]]  # gives individuals that have had a run, and may wait for them
COOLING_SPREAD = 0.3  # of the logarithms of an individual's parameters, from one run to the next


class Search(ABC):
    speed: float  # steps a second, roughly
    ample_steps: float  # a longer search finds nothing new

    def __init__(self, executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> None:
        self.executor, self.seeding, self.earlier = executor, seeding, earlier
        self.annealer, self.criterion = executor.annealer, executor.criterion
        self.rng = np.random.default_rng([seed, 1])

    @property
    def chains(self) -> int:
        return self.executor.chains

    def run(self, starts: list[Integers], steps: float, seconds: float) -> None:
        """Search for at most so many steps in all, and offer the best to the incumbent."""
        budget = min(steps, seconds * self.speed * self.chains)
        best = self._search(starts, steps, budget, self.criterion.seconds + seconds)[0]
        self.executor.score(best)
        self.earlier = lambda: [best]

    def fits_in(self, seconds: float) -> bool:
        """Return whether to start again in the seconds that are left, after a search that the limit cut short."""
        return False

    def gives_way(self, gain: float) -> bool:
        """Return whether branching has a turn after a search that gained so much."""
        return True

    @abstractmethod
    def _search(self, starts: list[Integers], steps: float, budget: float, end: float) -> list[Individual]:
        """Return the last population, best first. The `budget` is the steps that are likely to fit before the `end`."""

    def _generation(self, population: list[Individual], steps: float, seconds: float) -> list[Individual]:
        """Give each individual a run, sharing the steps and the time. Return the population, best first."""
        own_steps = max(steps / max(len(population), 1), 1)
        own_seconds = seconds / max(-(-len(population) // self.chains), 1)
        runs = [
            Run(
                one.when,
                self._near(one.cooling),
                int(self.rng.integers(2**63)),
                own_steps,
                own_seconds,
                duals=one.duals,
            )
            for one in population
        ]
        for place, found in self.executor.results(enumerate(runs)):
            if found and found.estimate > population[place].estimate:
                population[place] = Individual(found.when, found.estimate, runs[place].cooling, found.duals)
        return best_first(population)

    def _near(self, cooling: Cooling) -> Cooling:
        near = Cooling(*np.multiply(cooling, self.rng.lognormal(0, COOLING_SPREAD, len(cooling))).tolist())
        return near._replace(exact_from=cooling.exact_from, waste=cooling.waste, last=cooling.last)


def search_for(executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> Search:
    kind = _Restarts if executor.annealer.model.strategy == WITH_WIDTH else _Memetic
    return kind(executor, seeding, earlier, seed)


class _Memetic(Search):
    """Runs from many roundings find where the pit should start. The best then evolve, and the winner is polished."""

    def __init__(self, executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> None:
        super().__init__(executor, seeding, earlier, seed)
        size = self.annealer.size
        self.speed, self.evolution = MEMETIC.speed, Evolution(executor, self.rng)
        self.do_pits_lead = False  # whether the best start so far came from nested pits
        if size < MEMETIC.small_pit:
            self.first_share, self.first_steps = MEMETIC.small_first_share, MEMETIC.small_first_steps * size
            self.ample_steps = MEMETIC.small_ample_steps * size
        else:
            self.first_share, self.first_steps = MEMETIC.first_share, MEMETIC.first_steps * size
            self.ample_steps = MEMETIC.ample_steps * size**1.5

    def _search(self, starts: list[Integers], steps: float, budget: float, end: float) -> list[Individual]:
        seconds = end - self.criterion.seconds
        wanted = int(np.clip(self.first_share * budget / self.first_steps, self.chains, MEMETIC.most_first_runs))
        population = self._first_population(starts, wanted, budget, seconds)
        self.executor.score_if_due(best_first(population)[0])
        earlier = self.earlier()
        fresh = wanted if self.do_pits_lead else max(wanted - len(earlier), 0)
        share = self.first_share * fresh / wanted
        annealed = self._generation(population[:fresh], share * budget, share * seconds)
        population = distinct(best_first([*earlier, *annealed, *population[fresh:]]))
        self.executor.score_if_due(population[0])

        room = budget / (MEMETIC.individual_steps * self.annealer.size)
        parents = population[: int(np.clip(1.5 + room, 2, MEMETIC.most_individuals))]
        seconds = (end - self.criterion.seconds) * (1 - MEMETIC.last_share)
        best = self.evolution.run(parents, steps * (1 - share - MEMETIC.last_share), seconds)
        finalists = [best._replace(cooling=cooling) for cooling in drawn(COOL, self.chains, self.rng)]
        return self._generation(finalists, steps * MEMETIC.last_share, end - self.criterion.seconds)

    def _first_population(self, starts: list[Integers], count: int, steps: float, seconds: float) -> list[Individual]:
        seeding = self.seeding
        given = list(map(self.annealer.estimate, starts))
        by_pits = seeding.rounded(seeding.rounding.by_pits, NESTED_PITS, steps, seconds)
        ranked = best_first(distinct([*given, *by_pits, *seeding.varied(steps, seconds)]))
        from_pits = [*by_pits, *given] if self.do_pits_lead else by_pits
        self.do_pits_lead = any(one.estimate >= ranked[0].estimate for one in from_pits)
        cool = (count + 1) // 2 if self.do_pits_lead else 0  # a hot run would lose what the pits found
        hot = seeding.individuals(ranked, count - cool, hot_coolings(self.annealer.model))
        return [*seeding.individuals(best_first(distinct(from_pits)), cool, COOL), *hot]


class _Restarts(Search):
    """With a width, a run's shapes freeze by chance, so it is better to melt and freeze them many times."""

    def __init__(self, executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> None:
        super().__init__(executor, seeding, earlier, seed)
        self.speed = MEMETIC.speed / (RESTARTS.slowness * np.mean(self.annealer.model.problem.width))
        log_steps = np.interp(np.log(self.annealer.size), np.log(RESTARTS.sizes), np.log(RESTARTS.freezing_steps))
        self.freezing_steps = float(np.exp(log_steps))
        self.ample_steps = RESTARTS.most_runs * self.freezing_steps * self.chains

    def fits_in(self, seconds: float) -> bool:
        """A run that ends long before its shapes freeze is lost."""
        return seconds * self.speed >= self.freezing_steps / 2

    def gives_way(self, gain: float) -> bool:
        """The bound ignores the width, so the search keeps the time while it gains."""
        return not gain > 0

    def _search(self, starts: list[Integers], steps: float, budget: float, end: float) -> list[Individual]:
        """Each generation has a quarter of the runs that are left."""
        end -= RESTARTS.spare_share * (end - self.criterion.seconds) if end < np.inf else 0.0
        total = left = int(np.clip(budget / self.chains / self.freezing_steps, 1, RESTARTS.most_runs))
        given = list(map(self.annealer.estimate, [*(one.when for one in self.earlier()), *starts]))
        ranked = best_first(distinct([*given, *self.seeding.varied(budget, end - self.criterion.seconds)]))
        # The given schedules come first, as the estimate of a narrow rounding flatters it.
        population = self.seeding.individuals([*given, *ranked], max(total // 4, 1) * self.chains, FOR_WIDTH)
        while left:
            runs = max(left // 4, 1)
            population = [population[place % len(population)] for place in range(runs * self.chains)]
            population = self._generation(
                population, steps * runs / total, (end - self.criterion.seconds) * runs / left
            )
            self.executor.score_if_due(population[0])
            population = population[:1] if runs == 1 else population
            left -= runs
        return population
