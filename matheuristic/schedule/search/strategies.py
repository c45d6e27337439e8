"""How a search spends its budget: on first runs from roundings, and then on the children of ever fewer of the best."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice

import numpy as np

from matheuristic.schedule.cooling import Cooling, drawn
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.search.chain import LEAST_SIZE, Estimated, Run
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.population import Parents, Population, best_first
from matheuristic.schedule.search.seeding import Seeding, distinct, hot_coolings
from matheuristic.schedule.search.variations import Variations
from toolkit.arrays import Integers

SPEED = 1e6  # steps a second with no width, roughly; it sets only how many runs there are

Earlier = Callable[[], list[Estimated]]  # gives schedules that have had a run, and may wait for them
Schedules = Population[Estimated, Run]


class Search(ABC):
    speed: float  # steps a second, roughly
    ample_steps: float  # a longer search finds nothing new

    def __init__(self, executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> None:
        self.executor, self.seeding, self.earlier = executor, seeding, earlier
        self.annealer, self.criterion = executor.annealer, executor.criterion
        self.tuning, self.rng = self.annealer.model.tuning, np.random.default_rng([seed, 1])

    @property
    def chains(self) -> int:
        return self.executor.chains

    def run(self, starts: list[Integers], steps: float, seconds: float) -> None:
        """Search for at most so many steps in all, and offer the best to the incumbent."""
        likely_steps = min(steps, seconds * self.speed * self.chains)
        best = self._search(starts, self.criterion.part(seconds, steps), likely_steps).best
        self.executor.score(best)
        self.earlier = lambda: [best]

    def fits_in(self, seconds: float) -> bool:
        """Return whether to start again in the seconds that are left, after a search that the limit cut short."""
        return False

    def gives_way(self, gain: float) -> bool:
        """Return whether branching has a turn after a search that gained so much."""
        return True

    @abstractmethod
    def _search(self, starts: list[Integers], budget: Criterion, likely_steps: float) -> Schedules:
        """The `likely_steps` are those of the budget that will fit in its time."""

    def _population(self, starts: Sequence[Estimated]) -> Schedules:
        """A start that breaks a rule is worse than any child."""
        is_feasible = self.annealer.model.is_feasible
        members = [one if is_feasible(one.when) else one._replace(estimate=-np.inf) for one in starts]
        return Population(members, self.executor.results, self.executor.score_if_due)

    def _side_by_side(
        self, population: Schedules, places: Sequence[int], coolings: Sequence[Cooling], steps: float, seconds: float
    ) -> None:
        """Give each of these members a run. The runs share the steps and the time equally."""
        own_steps = max(steps / max(len(places), 1), 1)
        own_seconds = seconds / max(-(-len(places) // self.chains), 1)
        parents = [population.members[place] for place in places]
        population.evolve(
            ((place,), Run(one.when, cooling, self._seed(), own_steps, own_seconds, duals=one.duals))
            for place, one, cooling in zip(places, parents, coolings, strict=False)
        )

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))


def search_for(executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> Search:
    model = executor.annealer.model
    kind = _Memetic if model.rounds_well and not model.has_strips else _Restarts
    return kind(executor, seeding, earlier, seed)


def _in_turn(starts: list[Estimated], count: int) -> list[Estimated]:
    return list(islice(cycle(starts), count))


class _Memetic(Search):
    """Runs from many roundings find where the pit should start. The best then evolve, and the winner is polished."""

    def __init__(self, executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> None:
        super().__init__(executor, seeding, earlier, seed)
        size, tuning = self.annealer.size, self.tuning.memetic
        self.speed = SPEED
        self.makers = Variations(self.annealer.model.problem, self.rng, self.tuning.variation).operators()
        self.spent = dict.fromkeys(self.makers, 0.0)  # steps, by operator
        self.do_pits_lead = False  # whether the best start so far came from nested pits
        if size < tuning.small_pit:
            self.first_share, self.first_steps = tuning.small_first_share, tuning.small_first_steps * size
            self.ample_steps = tuning.small_ample_steps * size
        else:
            self.first_share, self.first_steps = tuning.first_share, tuning.first_steps * size
            self.ample_steps = tuning.ample_steps * size**1.5

    def _search(self, starts: list[Integers], budget: Criterion, likely_steps: float) -> Schedules:
        tuning, chains = self.tuning.memetic, self.chains
        wanted = int(np.clip(self.first_share * likely_steps / self.first_steps, chains, tuning.most_first_runs))
        first, coolings = self._first_starts(starts, wanted, likely_steps, budget.limit)
        population = self._population(first)
        self.executor.score_if_due(population.best)
        earlier = self.earlier()
        population.members += earlier
        fresh = wanted if self.do_pits_lead else max(wanted - len(earlier), 0)
        fresh *= self.seeding.makes_roundings  # otherwise they would all melt the one start that has had its run
        share = self.first_share * fresh / wanted
        self._side_by_side(population, range(fresh), coolings, share * likely_steps, share * budget.limit)

        room = likely_steps / (tuning.individual_steps * self.annealer.size)
        population.keep_best(int(np.clip(1.5 + room, 2, tuning.most_individuals)))
        steps = budget.most_steps * (1 - share - tuning.last_share)
        population.evolve(self._children(population, budget.part(budget.left * (1 - tuning.last_share), steps)))

        population.keep_best(1)
        coolings = drawn(self.tuning.coolings.cool, self.chains, self.rng)
        self._side_by_side(
            population, [0] * len(coolings), coolings, budget.most_steps * tuning.last_share, budget.left
        )
        return population

    def _first_starts(
        self, starts: list[Integers], count: int, steps: float, seconds: float
    ) -> tuple[list[Estimated], list[Cooling]]:
        """Return so many, and a cooling for each."""
        seeding = self.seeding
        given = list(map(self.annealer.estimate, starts))
        by_pits = seeding.rounded(seeding.rounding.by_pits, self.tuning.roundings.nested_pits, steps, seconds)
        ranked = best_first(distinct([*given, *by_pits, *seeding.varied(steps, seconds)]))
        from_pits = [*by_pits, *given] if self.do_pits_lead else by_pits
        self.do_pits_lead = any(one.estimate >= ranked[0].estimate for one in from_pits)
        cool = (count + 1) // 2 if self.do_pits_lead else 0  # a hot run would lose what the pits found
        coolings = drawn(self.tuning.coolings.cool, cool, self.rng)
        coolings += drawn(hot_coolings(self.annealer.model), count - cool, self.rng)
        return [*_in_turn(best_first(distinct(from_pits)), cool), *_in_turn(ranked, count - cool)], coolings

    def _children(self, population: Schedules, budget: Criterion) -> Iterator[tuple[Parents, Run]]:
        """Yield many short runs, each from a crossover or a mutation."""
        tuning, periods = self.tuning.variation, self.annealer.model.problem.periods
        while (share_left := budget.share_left) > 0:
            name = min(self.spent, key=lambda name: self.spent[name] / tuning.operators[name].share)  # furthest behind
            operator, chosen = tuning.operators[name], self.rng.permutation(population.leaders(share_left, least=2))
            parents = int(chosen[0]), int(chosen[-1 if name == "crossover" else 0])
            one, other = (population.members[place] for place in parents)
            start = self.makers[name](one.when, other.when)
            in_focus = np.bincount(one.when, minlength=periods + 1)[:-1][start.focus].sum()
            steps = operator.steps * (LEAST_SIZE + in_focus + self.annealer.size * tuning.unfocused_size)
            self.spent[name] += steps + tuning.overhead_steps
            budget.steps_used += steps + tuning.overhead_steps
            (cooling,) = drawn(operator.coolings, 1, self.rng)
            run = Run(start.when, cooling, self._seed(), steps, min(budget.left, tuning.longest_run * budget.limit))
            yield parents, run._replace(rival=min(one.estimate, other.estimate), duals=one.duals, focus=start.focus)


class _Restarts(Search):
    """With a width or strips, a run's shapes freeze by chance, so it is better to melt and freeze them many times."""

    def __init__(self, executor: Executor, seeding: Seeding, earlier: Earlier, seed: int) -> None:
        super().__init__(executor, seeding, earlier, seed)
        tuning = self.tuning.restarts
        self.width = self.annealer.model.problem.width
        if self.width:
            log_steps = np.interp(np.log(self.annealer.size), np.log(tuning.sizes), np.log(tuning.freezing_steps))
            self.speed, self.freezing_steps = SPEED / (tuning.slowness * np.mean(self.width)), float(np.exp(log_steps))
            self.most_runs, self.coolings = tuning.most_runs, self.tuning.coolings.for_width
        else:
            self.speed, self.freezing_steps = SPEED / tuning.strip_slowness, self.annealer.first_steps
            self.most_runs, self.coolings = tuning.strip_runs, self.tuning.coolings.for_strips
        self.ample_steps = self.most_runs * self.freezing_steps * self.chains

    def fits_in(self, seconds: float) -> bool:
        """A run that ends long before its shapes freeze is lost."""
        return seconds * self.speed >= self.freezing_steps / 2

    def gives_way(self, gain: float) -> bool:
        """The bound ignores the width, so the search keeps the time while it gains."""
        return not (self.width and gain > 0)

    def _search(self, starts: list[Integers], budget: Criterion, likely_steps: float) -> Schedules:
        """In a round, each chain has one run."""
        tuning, chains, coolings = self.tuning.restarts, self.chains, self.coolings
        budget = budget.part((1 - tuning.spare_share) * budget.limit, budget.most_steps)
        rounds = int(np.clip(likely_steps / chains / self.freezing_steps, 1, self.most_runs))
        first_rounds = max(int(tuning.first_share * rounds), 1)
        given = list(map(self.annealer.estimate, [*(one.when for one in self.earlier()), *starts]))
        ranked = best_first(distinct([*given, *self.seeding.varied(likely_steps, budget.left)]))
        # The given schedules come first, as the estimate of a narrow rounding flatters it.
        population = self._population(_in_turn([*given, *ranked], first_rounds * chains))
        count, share = len(population.members), first_rounds / rounds
        self._side_by_side(
            population, range(count), drawn(coolings, count, self.rng), share * budget.most_steps, share * budget.left
        )
        for left in range(rounds - first_rounds, 0, -1):
            leaders = self.rng.permutation(population.leaders(left / rounds))
            places, steps = np.resize(leaders, chains).tolist(), budget.most_steps / rounds
            self._side_by_side(population, places, drawn(coolings, chains, self.rng), steps, budget.left / left)
        return population
