"""The public function that tests a schedule on unseen scenarios, and bounds what drilling is worth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from instances.mines.air import without_air
from instances.mines.checker import ScheduleCheck, check_schedule
from instances.mines.mine import Mine
from instances.mines.parts import in_parts
from instances.mines.scenarios import mean_model, with_scenarios
from instances.mines.schedule import Schedule, unvalued
from millfeed.batches import Batches, Effort, Job, open_batches
from millfeed.gaps import gap_percent
from millfeed.scheduling import best_plan, carried_to, check_mine
from toolkit.arrays import Floats, Integers, whole_numbers
from toolkit.errors import InputError, SolverError, log
from toolkit.intervals import Estimate, estimate
from toolkit.names import counted
from toolkit.pages.document import figure

FOLDS = 5
TIME_LIMIT = 20.0  # for each of many schedules


class Range(NamedTuple):
    at_least: float
    at_most: float


class ByScenario(NamedTuple):
    """Each scenario's NPV under the schedule for all, for the other folds, for their mean, and for itself alone."""

    fold: Integers
    in_sample: Floats
    out_of_sample: Floats
    mean_model: Floats
    known: Floats
    known_bound: Floats  # no schedule for that scenario alone is worth more


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Every value is of a checked schedule, and every bound is the checker's.

    in_sample            the expected NPV of the schedule that is made for all scenarios; `bound` is its bound
    out_of_sample        the mean NPV of each scenario under a schedule that was made without its fold
    mean_model           likewise, for a schedule that was made on the mean of the other folds
    gain                 the last two's paired difference, with its 95% interval
    perfect_information  the proven range of what knowing the scenario before digging would add
    widest_gap           of any of the schedules, each in the mine that it was made for
    """

    by_scenario: ByScenario
    bound: float
    widest_gap: float

    @property
    def in_sample(self) -> float:
        return float(self.by_scenario.in_sample.mean())

    @property
    def out_of_sample(self) -> float:
        return float(self.by_scenario.out_of_sample.mean())

    @property
    def mean_model(self) -> float:
        return float(self.by_scenario.mean_model.mean())

    @property
    def gain(self) -> Estimate:
        return estimate(self.by_scenario.out_of_sample - self.by_scenario.mean_model)

    @property
    def perfect_information(self) -> Range:
        at_least = max(float(self.by_scenario.known.mean()) - self.bound, 0.0)
        return Range(at_least, max(float(self.by_scenario.known_bound.mean()) - self.in_sample, at_least))


def uncertainty(
    mine: Mine,
    folds: int = FOLDS,
    time_limit: float | None = TIME_LIMIT,
    gap: float | None = None,
    seed: int = 0,
    *,
    steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Uncertainty:
    """Schedule a mine for parts of its scenarios, and value each schedule in the others.

    Scenario s is in fold s % `folds`. The limits are as for `schedule`, and are for each schedule: two for each fold,
    one for each scenario, and one for all. They share the `workers`, or a Dask `scheduler`.
    """
    if not isinstance(mine, Mine):
        raise InputError(f"uncertainty needs a Mine, not {type(mine).__name__}; read_mine reads one from a file")
    folds, effort = check_folds(mine, folds), Effort.of(time_limit, gap, seed, steps, workers)
    with open_batches(scheduler, effort, bounds_their_cost=False) as batches:
        return _Study(without_air(in_parts(mine)), folds, batches, effort.time_limit).run()


def check_folds(mine: Mine, folds: int) -> int:
    count, scenarios = int(whole_numbers("folds", [folds], 2, 2**62)[0]), len(mine.scenarios)
    if scenarios < count:
        advice = "give more scenarios" + f", or at most {scenarios} folds" * (scenarios > 1)
        raise InputError(f"the mine has {counted(scenarios, 'scenario')}, too few for {count:,} folds; {advice}")
    return count


class _Study:
    """A schedule starts only from one that saw no scenario which it may not see itself.

    The two schedules of a fold both start from nothing, or the gain would include the one's longer search.
    """

    def __init__(self, mine: Mine, folds: int, batches: Batches, time_limit: float) -> None:
        self.mine, self.batches, self.time_limit = mine, batches, time_limit
        self.fold = np.arange(len(mine.scenarios)) % folds
        self.others = [np.flatnonzero(self.fold != fold).tolist() for fold in range(folds)]
        self.count, self.gaps = 2 * folds + 1 + len(self.fold), list[float]()

    def run(self) -> Uncertainty:
        means = self._schedules("the mean without fold", [partial(self._mean_model, own) for own in self.others])
        of_folds = [partial(with_scenarios, self.mine, own) for own in self.others]
        without = self._schedules("the scenarios without fold", of_folds)
        start = max((found for found, _ in without), key=lambda found: self._value_in(self.mine, found))
        ((best, checked),) = self._schedules("all scenarios", [lambda: self.mine], [start])
        alone = [partial(with_scenarios, self.mine, [s]) for s in range(len(self.fold))]
        known = [own for _, own in self._schedules("scenario", alone, [best] * len(alone))]
        values = []
        for make, fold in zip(alone, self.fold, strict=True):
            mine = make()
            values.append([self._value_in(mine, found) for found in (best, without[fold][0], means[fold][0])])
        of_known = np.maximum(np.transpose([(own.value, _bound(own)) for own in known]), np.max(values, axis=1))
        return Uncertainty(ByScenario(self.fold, *np.transpose(values), *of_known), _bound(checked), max(self.gaps))

    def _mean_model(self, scenarios: list[int]) -> Mine:
        return mean_model(with_scenarios(self.mine, scenarios))

    def _schedules(
        self, name: str, mines: Sequence[Callable[[], Mine]], starts: Sequence[Schedule] = ()
    ) -> list[tuple[Schedule, ScheduleCheck]]:
        """Each mine is made when it is needed, as they may be large."""
        made: dict[int, Mine] = {}

        def job(number: int) -> Job:
            made[number] = mines[number]()
            return Job(made[number], self.time_limit, _digging_of(starts[number]) if starts else None)

        found = {}
        for number, future in self.batches.run([partial(job, number) for number in range(len(mines))]):
            if (own := future.result()).status == "interrupted":
                raise KeyboardInterrupt
            checked = _passed(check_mine(made.pop(number), own, fresh=False))
            found[number] = own, checked
            self.gaps.append(np.inf if checked.gap is None else checked.gap)
            which = f"{name} {number + 1}" if len(mines) > 1 else name
            gap = "" if checked.gap is None else f", gap {gap_percent(checked.gap)}"
            log.info(f"Schedule {len(self.gaps)} of {self.count}, for {which}: value {figure(checked.value)}{gap}")
        return [found[number] for number in range(len(mines))]

    def _value_in(self, mine: Mine, found: Schedule) -> float:
        """Return the value of its digging, its life and its stock policy, in scenarios that it may not have seen."""
        carried = carried_to(mine, found)
        decided: dict[str, Any] = {"life": carried.life, "choice": carried.options}
        return _passed(check_schedule(mine, carried.period, best_plan, None, carried.stock, **decided)).value


def _digging_of(found: Schedule) -> Schedule:
    return unvalued(found.period, options=found.options)


def _passed(checked: ScheduleCheck) -> ScheduleCheck:
    if not checked.ok:
        raise SolverError(f"a schedule failed the check: {'; '.join(checked.problems)}")
    return checked


def _bound(checked: ScheduleCheck) -> float:
    return np.inf if checked.bound is None else max(checked.bound, checked.value)
