"""The design's main loop: screen fresh layouts, anneal the best, and let ever fewer of them evolve."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.pushbacks import NO_PUSHBACK
from instances.mines.schedule import NOT_DUG
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.cooling import CoolingRange, drawn
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.design.faces import periods_of, unmoved_faces
from matheuristic.schedule.design.ground import Ground
from matheuristic.schedule.design.layouts import Layouts
from matheuristic.schedule.design.parameters import DesignTuning
from matheuristic.schedule.design.run import Design, WallRun, improved
from matheuristic.schedule.design.sequence import Sequencer
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import CHAINS
from matheuristic.schedule.rounding.order import Rounding, worth_of
from matheuristic.schedule.search.chain import LEAST_SIZE, OVERTIME, Annealer
from matheuristic.schedule.search.population import Parents, Population, Trials
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed

Designs = Population[Design, WallRun]


class Designer:
    """Its budget is the criterion's time, or else its steps. With steps, neither the clock nor the cores count."""

    def __init__(
        self, mine: Mine, count: int, rules: Mapping[str, Any], criterion: Criterion, seed: int, tuning: DesignTuning
    ) -> None:
        self.mine, self.rules, self.criterion, self.tuning = mine.unshaped(), rules, criterion, tuning
        self.rng = np.random.default_rng(seed)
        self.ground = Ground(self.mine, mine.width or (1, 1), count)
        self.layouts = Layouts(Model(problem_of(self.mine)), self.ground, tuning.layouts)
        self.record: Design | None = None  # the best so far

    def best(self) -> tuple[Integers, Integers] | None:
        """Return each block's pushback in the best design so far, and about its period; None if no design is fit."""
        if not len(self.layouts.targets):
            return np.full(self.mine.blocks, NO_PUSHBACK), np.full(self.mine.blocks, NOT_DUG)
        if (best := self.record) is None or not best.is_fit:
            return None
        return self.ground.pushbacks(best.layout), self.annealer.model.period_of(periods_of(best.faces, best.layout))

    def run(self, threads: Pool, show: Callable[[float], None]) -> None:
        """`show` is told of each rise in the best estimate."""
        if not len(self.layouts.targets):
            return
        self._price()
        criterion = self.criterion
        self.chains = threads.width() if criterion.is_timed else CHAINS
        self.budget = criterion.part(criterion.left if criterion.is_timed else np.inf, criterion.steps or np.inf)
        run = partial(improved, self.annealer, self.ground, self.tuning.runs, lambda: criterion.is_stopped)

        def run_all(trials: Trials[WallRun]) -> Iterator[tuple[Parents, Design]]:
            calls = ((parents, (own,)) for parents, own in trials)
            for parents, future in completed(threads, run, calls, in_order=not criterion.is_timed, most=self.chains):
                yield parents, future.result()

        def keep(best: Design) -> None:
            has_risen, self.record = self.record is None or best.rank > self.record.rank, best
            if has_risen and best.estimate > -np.inf:
                show(best.estimate - self.charges)

        population = Population(self._screened(threads), run_all, keep)
        population.evolve(chain(self._first_runs(population), self._later_runs(population)))

    def _price(self) -> None:
        """Bound one fresh layout's schedule. That gives the first prices, the scale of money and the mine's life."""
        layout, tuning = self.layouts.fresh(self.rng), self.tuning.pricing
        planned = self.mine.with_pushbacks(self.ground.pushbacks(layout), self.rules)
        relaxation = Relaxation(Model(problem_of(planned), shortest_life=1 if planned.chooses_life else None))

        def is_late() -> bool:
            return (
                relaxation.rounds > tuning.least_rounds
                and self.criterion.seconds > tuning.time_share * self.criterion.limit
            )

        while not (relaxation.done or (relaxation.rounds > 1 and relaxation.is_within(tuning.tolerance)) or is_late()):
            relaxation.advance(is_late)
        life = int(np.ceil(relaxation.mean_life - tuning.life_rounding))
        model = Model(problem_of(self.mine).shortened(life))
        priced = Relaxation(model)
        priced.take_prices(relaxation)
        when = np.empty(self.mine.units, np.int16)
        when[self.mine.unit] = Rounding(relaxation, worth_of(relaxation.model)).plain[planned.unit].clip(max=life)
        self.charges = self.mine.discounted_capital + model.problem.cost_of_life(life)
        self.annealer = Annealer.of(priced, when)
        unmoved = unmoved_faces(planned, model.problem.unit_cell, self.ground.count, life)
        self.sequencer = Sequencer(model.problem, unmoved, relaxation)
        self.size = LEAST_SIZE + np.count_nonzero(layout < self.ground.count)

    def _screened(self, threads: Pool) -> list[Design]:
        """Return fresh layouts, in the order of their promise. No two have pits of about the same sizes."""

        tuning, steps = self.tuning.screening, self.criterion.steps

        def calls() -> Iterator[tuple[None, tuple[Any, ...]]]:
            most = tuning.most if steps is None else 1 + steps // tuning.steps
            for number in range(min(most, tuning.most)):
                done = (1 - self.budget.share_left) / tuning.share if steps is None else number / most
                if number and done > 1:
                    return
                yield None, (self.rng.spawn(1)[0],)

        best: dict[bytes, tuple[float, Design]] = {}
        for _, future in completed(threads, self._candidate, calls(), in_order=True, most=2 * self.chains):
            tonnes = np.bincount(future.result()[1].layout, self.ground.mass, self.ground.count + 1)[:-1].cumsum()
            sizes = np.floor(tuning.size_classes * tonnes / (tonnes[-1] or 1.0)).tobytes()
            best[sizes] = max(best.get(sizes, future.result()), future.result(), key=lambda one: one[0])
            best = dict(sorted(best.items(), key=lambda one: -one[1][0])[: tuning.most_chosen])
        return [design for _, design in best.values()]

    def _candidate(self, rng: np.random.Generator) -> tuple[float, Design]:
        """Return a fresh layout, after its promise."""
        layout = self.layouts.fresh(rng)
        value, faces = self.sequencer.schedule(layout)
        promise = value - self.tuning.screening.narrow_loss * self.ground.narrow_share(layout) * abs(value)
        return promise, Design(layout, faces)

    def _first_runs(self, population: Designs) -> Iterator[tuple[Parents, WallRun]]:
        tuning = self.tuning.evolving
        for place, start in enumerate(population.members):
            if place >= self.chains and self.budget.share_left <= 1 - tuning.first_share:
                return
            yield (place,), self._run(start, tuning.first_coolings, tuning.first_steps)

    def _later_runs(self, population: Designs) -> Iterator[tuple[Parents, WallRun]]:
        tuning, budget = self.tuning.evolving, self.budget
        while budget.share_left > 0 and budget.steps_used < tuning.ample_steps * self.size and self.criterion.left > 0:
            share_left = min(budget.share_left / (1 - tuning.first_share), 1.0)
            place = int(self.rng.choice(population.leaders(share_left, among=tuning.most_parents)))
            start = population.members[place]
            if self.rng.random() < tuning.mutations:
                start = start._replace(layout=self.layouts.mutated(start.layout, self.rng))
            yield (place,), self._run(start, tuning.later_coolings, tuning.later_steps)

    def _run(self, start: Design, coolings: CoolingRange, steps_a_unit: float) -> WallRun:
        tuning, budget = self.tuning.evolving, self.budget
        steps = max(steps_a_unit * self.size, tuning.least_steps)
        steps = max(min(steps, tuning.longest_run * budget.most_steps), 1)
        seconds = max(min(tuning.longest_run * self.criterion.limit, budget.left) / OVERTIME, 1e-3)
        budget.steps_used += steps
        (cooling,) = drawn(coolings, 1, self.rng)
        return WallRun(start, cooling, int(self.rng.integers(2**63)), steps, seconds if budget.is_timed else np.inf)
