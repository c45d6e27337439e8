"""The first individuals of a search: the schedules from which its first runs start, each with a cooling."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import NamedTuple, TypeVar

import numpy as np

from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import BROAD, HOT, ROUNDING, VARIED_ROUNDINGS, Allowance, Cooling, CoolingRange
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.search.chain import Annealer, Duals, Estimated
from matheuristic.schedule.search.cooling import drawn
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed


class Individual(NamedTuple):
    when: Integers
    estimate: float  # -inf while it breaks a rule
    cooling: Cooling
    duals: Duals | None = None


Ranked = TypeVar("Ranked", Individual, Estimated)


def best_first(schedules: list[Ranked]) -> list[Ranked]:
    return sorted(schedules, key=lambda one: -one.estimate)


def distinct(schedules: list[Ranked]) -> list[Ranked]:
    return list({one.when.tobytes(): one for one in schedules}.values())


def hot_coolings(model: Model) -> CoolingRange:
    """Return the range for a run with no width that starts from a rounding, and so must melt it."""
    problem = model.problem
    has_rules = len(problem.lags.head) > 0 or problem.chain is not None or len(problem.resources) > 1
    return BROAD if has_rules or model.plants.is_small else HOT


class Seeding:
    """It makes roundings on the local threads, within a search's budget of `steps` and `seconds`."""

    def __init__(self, annealer: Annealer, rounding: Rounding, incumbent: Incumbent, threads: Pool, seed: int) -> None:
        self.annealer, self.rounding, self.incumbent, self.threads = annealer, rounding, incumbent, threads
        self.rng = np.random.default_rng(seed)
        self.makes_roundings = True

    def varied(self, steps: float, seconds: float) -> list[Estimated]:
        return self.rounded(lambda rng, _: self.rounding.varied(rng), VARIED_ROUNDINGS, steps, seconds)

    def rounded(
        self, make: Callable[..., Integers], allowance: Allowance, steps: float, seconds: float
    ) -> list[Estimated]:
        """`make` takes a generator, and a function that says when to stop."""
        criterion = self.incumbent.criterion
        began = criterion.seconds

        def is_late(times: float) -> bool:
            return criterion.seconds - began > times * allowance.time_share * seconds or criterion.is_met()

        def one(rng: np.random.Generator) -> Estimated | None:
            return None if is_late(1.0) else self.annealer.estimate(make(rng, partial(is_late, ROUNDING.overrun)))

        is_wanted = self.makes_roundings and seconds >= allowance.least_seconds
        count = int(min(allowance.most, steps / allowance.steps)) if is_wanted else 0
        calls = ((None, (rng,)) for rng in self.rng.spawn(count))
        return [found for _, future in completed(self.threads, one, calls, in_order=True) if (found := future.result())]

    def individuals(self, starts: list[Estimated], count: int, coolings: CoolingRange) -> list[Individual]:
        """Return so many, from the starts in turn."""
        is_feasible = self.annealer.model.is_feasible
        return [
            Individual(start.when, start.estimate if is_feasible(start.when) else -np.inf, cooling)
            for start, cooling in zip(cycle(starts), drawn(coolings, count, self.rng), strict=False)
        ]
