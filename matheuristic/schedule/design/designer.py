"""The design's main loop: screen fresh layouts, anneal the best, and let ever fewer of them evolve."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.pushbacks import NO_PUSHBACK
from instances.mines.schedule import NOT_DUG
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.design.faces import periods_of, unmoved_faces
from matheuristic.schedule.design.ground import Ground
from matheuristic.schedule.design.layouts import Layouts
from matheuristic.schedule.design.run import Design, improved
from matheuristic.schedule.design.sequence import Sequencer
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import BUDGET, DESIGN, FIRST_WALLS, LATER_WALLS, RUN, CoolingRange
from matheuristic.schedule.rounding.order import Rounding, worth_of
from matheuristic.schedule.search.chain import Annealer
from matheuristic.schedule.search.cooling import drawn
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed


class Designer:
    """Its budget is the criterion's time, or else its steps. With steps, neither the clock nor the cores count."""

    def __init__(self, mine: Mine, count: int, rules: Mapping[str, Any], criterion: Criterion, seed: int) -> None:
        self.mine, self.rules, self.criterion, self.steps = mine.unshaped(), rules, criterion, criterion.steps
        self.rng, self.steps_used = np.random.default_rng(seed), 0.0
        self.ground = Ground(self.mine, mine.width or (1, 1), count)
        self.layouts = Layouts(Model(problem_of(self.mine)), self.ground)
        self.population: list[Design] = []  # best first

    def best(self) -> tuple[Integers, Integers] | None:
        """Return each block's pushback in the best design so far, and about its period; None if no design is fit."""
        if not len(self.layouts.targets):
            return np.full(self.mine.blocks, NO_PUSHBACK), np.full(self.mine.blocks, NOT_DUG)
        if not (self.population and (best := self.population[0]).is_fit):
            return None
        return self.ground.pushbacks(best.layout), self.annealer.model.period_of(periods_of(best.faces, best.layout))

    def run(self, threads: Pool, show: Callable[[float], None]) -> None:
        """`show` is told of each rise in the best estimate."""
        if not len(self.layouts.targets):
            return
        self._price()
        self.chains = threads.width() if self.steps is None else BUDGET.chains
        self.began = self.criterion.seconds
        starts = self._screened(threads)
        calls = self._calls(starts)
        for parent, future in completed(threads, improved, calls, in_order=self.steps is not None, most=self.chains):
            child, record = future.result(), self.population[0].rank if self.population else (False, -np.inf)
            family = [one for one in self.population if one.family == parent]
            if not family or child.rank > family[0].rank:
                others = [one for one in self.population if one.family != parent]
                self.population = sorted([*others, child], key=lambda one: one.rank, reverse=True)
            if child.rank > record and child.estimate > -np.inf:
                show(child.estimate - self.charges)

    def _price(self) -> None:
        """Bound one fresh layout's schedule. That gives the first prices, the scale of money and the mine's life."""
        layout = self.layouts.fresh(self.rng)
        planned = self.mine.with_pushbacks(self.ground.pushbacks(layout), self.rules)
        relaxation = Relaxation(Model(problem_of(planned), shortest_life=1 if planned.chooses_life else None))

        def is_late() -> bool:
            return (
                relaxation.rounds > DESIGN.least_rounds
                and self.criterion.seconds > DESIGN.pricing_share * self.criterion.limit
            )

        while not (relaxation.done or (relaxation.rounds > 1 and relaxation.is_within(DESIGN.tolerance)) or is_late()):
            relaxation.advance(is_late)
        life = int(np.ceil(relaxation.life_share @ relaxation.lives.length - DESIGN.life_rounding))
        model = Model(problem_of(self.mine).shortened(life))
        priced = Relaxation(model)
        priced.take_prices(relaxation)
        when = np.empty(self.mine.units, np.int16)
        when[self.mine.unit] = Rounding(relaxation, worth_of(relaxation.model)).plain[planned.unit].clip(max=life)
        self.charges = self.mine.discounted_capital + model.problem.cost_of_life(life)
        self.annealer = Annealer(priced, when)
        unmoved = unmoved_faces(planned, model.problem.unit_cell, self.ground.count, life)
        self.sequencer = Sequencer(model.problem, unmoved, relaxation)
        self.size = RUN.least_size + np.count_nonzero(layout < self.ground.count)

    @property
    def _done(self) -> float:
        """The share of the budget that is spent."""
        if self.steps is not None:
            return self.steps_used / max(self.steps, 1)
        return (self.criterion.seconds - self.began) / max(self.criterion.limit - self.began, 1e-9)

    def _screened(self, threads: Pool) -> list[Design]:
        """Return fresh layouts, in the order of their promise. No two have pits of about the same sizes."""

        def calls() -> Iterator[tuple[None, tuple[Any, ...]]]:
            most = DESIGN.most_screened if self.steps is None else 1 + self.steps // DESIGN.steps_a_screening
            for number in range(min(most, DESIGN.most_screened)):
                done = number / most if self.steps is not None else self._done / DESIGN.screening_share
                if number and done > 1:
                    return
                crosses = done >= DESIGN.crossing_from and len(best) > 0
                parent = list(best.values())[self.rng.integers(len(best))][1] if crosses else None
                yield None, (self.rng.spawn(1)[0], parent)

        best: dict[bytes, tuple[float, Design]] = {}
        for _, future in completed(threads, self._candidate, calls(), in_order=True, most=2 * self.chains):
            tonnes = np.bincount(future.result()[1].layout, self.ground.mass, self.ground.count + 1)[:-1].cumsum()
            sizes = np.floor(DESIGN.size_classes * tonnes / (tonnes[-1] or 1.0)).tobytes()
            best[sizes] = max(best.get(sizes, future.result()), future.result(), key=lambda one: one[0])
            best = dict(sorted(best.items(), key=lambda one: -one[1][0])[: DESIGN.most_first_runs])
        return [design for _, design in best.values()]

    def _candidate(self, rng: np.random.Generator, parent: Design | None) -> tuple[float, Design]:
        """Return a fresh layout, or a parent's crossed with one, after its promise."""
        layout = self.layouts.fresh(rng) if parent is None else self.layouts.crossed(parent.layout, rng)
        value, faces = self.sequencer.schedule(layout)
        promise = value - DESIGN.narrow_loss * self.ground.narrow_share(layout) * abs(value)
        return promise, Design(layout, faces, parent.family if parent else 0)

    def _calls(self, starts: list[Design]) -> Iterator[tuple[int, tuple[Any, ...]]]:
        for family, start in enumerate(starts):
            if family >= self.chains and self._done >= DESIGN.first_share:
                break
            yield self._call(start._replace(family=family), FIRST_WALLS, DESIGN.first_steps)
        while self._done < 1 and self.steps_used < DESIGN.ample_steps * self.size and self.criterion.left > 0:
            left = (1 - self._done) / (1 - DESIGN.first_share)
            parents = self.population[: int(np.ceil(DESIGN.most_parents * min(left, 1.0) ** DESIGN.thinning))] or starts
            parent = parents[self.rng.integers(len(parents))]
            if self.rng.random() < DESIGN.mutations:
                parent = parent._replace(layout=self.layouts.mutated(parent.layout, self.rng))
            if self.rng.random() < DESIGN.fresh_faces:
                parent = parent._replace(faces=self.sequencer.schedule(parent.layout)[1])
            yield self._call(parent, LATER_WALLS, DESIGN.later_steps)

    def _call(self, start: Design, coolings: CoolingRange, steps_a_unit: float) -> tuple[int, tuple[Any, ...]]:
        """Return the key and the arguments of a run."""
        share = DESIGN.longest_run
        steps, seconds = max(steps_a_unit * self.size, DESIGN.least_steps), np.inf
        if self.steps is None:
            seconds = max(min(share * self.criterion.limit, self.criterion.left) / RUN.overtime, 1e-3)
        else:
            steps = max(min(steps, share * self.steps), 1)
        self.steps_used += steps
        cooling, seed = drawn(coolings, 1, self.rng)[0], int(self.rng.integers(2**63))
        budget = steps, seconds
        return start.family, (
            self.annealer,
            self.ground,
            start,
            cooling,
            seed,
            budget,
            lambda: self.criterion.is_stopped,
        )
