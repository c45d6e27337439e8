"""The roundings from which the first runs of a search start."""

from collections.abc import Callable
from functools import partial

import numpy as np

from matheuristic.schedule.cooling import CoolingRange
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import Allowance
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.search.chain import Annealer, Estimated
from toolkit.arrays import Integers
from toolkit.executors import Pool, completed


def distinct(schedules: list[Estimated]) -> list[Estimated]:
    return list({one.when.tobytes(): one for one in schedules}.values())


def hot_coolings(model: Model) -> CoolingRange:
    """Return the range for a run with no width that starts from a rounding, and so must melt it."""
    problem = model.problem
    if model.has_strips:
        return model.tuning.coolings.for_strips
    has_rules = len(problem.lags.head) > 0 or len(problem.resources) > 1
    return model.tuning.coolings.broad if has_rules or model.plants.is_small else model.tuning.coolings.hot


class Seeding:
    """It makes roundings on the local threads, within a search's budget of `steps` and `seconds`."""

    def __init__(self, annealer: Annealer, rounding: Rounding, incumbent: Incumbent, threads: Pool, seed: int) -> None:
        self.annealer, self.rounding, self.incumbent, self.threads = annealer, rounding, incumbent, threads
        self.rng, self.tuning = np.random.default_rng(seed), annealer.model.tuning.roundings
        self.makes_roundings = True

    def varied(self, steps: float, seconds: float) -> list[Estimated]:
        return self.rounded(lambda rng, _: self.rounding.varied(rng), self.tuning.varied, steps, seconds)

    def rounded(
        self, make: Callable[..., Integers], allowance: Allowance, steps: float, seconds: float
    ) -> list[Estimated]:
        """`make` takes a generator, and a function that says when to stop."""
        criterion = self.incumbent.criterion
        began = criterion.seconds

        def is_late(times: float) -> bool:
            return criterion.seconds - began > times * allowance.time_share * seconds or criterion.is_met()

        def one(rng: np.random.Generator) -> Estimated | None:
            return None if is_late(1.0) else self.annealer.estimate(make(rng, partial(is_late, self.tuning.overrun)))

        is_wanted = self.makes_roundings and seconds >= allowance.least_seconds
        count = int(min(allowance.most, steps / allowance.steps)) if is_wanted else 0
        calls = ((None, (rng,)) for rng in self.rng.spawn(count))
        return [found for _, future in completed(self.threads, one, calls, in_order=True) if (found := future.result())]
