"""The public function that schedules several cases of a mine, and proves how far they differ."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from instances.checker import TOLERANCE
from instances.mines import air
from instances.mines.breaches import broken_rules
from instances.mines.checker import OnPlan, ScheduleCheck
from instances.mines.choices import choices_of, chosen, is_a_choice
from instances.mines.mine import Mine
from instances.mines.parts import in_first_parts, in_parts
from instances.mines.schedule import NOT_DUG, NoScheduleExists, Schedule, unvalued
from instances.mines.years import Years
from millfeed.batches import Batches, Effort, Job, open_batches
from millfeed.gaps import gap_words
from millfeed.scheduling import TIME_LIMIT, better_of, check_mine, choice_of, feasible_choices, schedule
from toolkit.arrays import Flags, Floats, Integers
from toolkit.errors import InputError, SolverError, log
from toolkit.pages.document import figure
from toolkit.signals import uninterrupted

OPENING_SHARE = 0.1  # of the first case's time, which it has alone, so that the others have a schedule to start from
VARIANTS_TIME = 3.0  # times the limit, on all cores, for all the variants of the first case together
MOST_CHECKED = 5  # of the other cases' schedules, in each case
INTERRUPTED, FAILED = "interrupted", "failed"
BETTER, WORSE, SAME, UNPROVED = "better", "worse", "same", "not proved"
OTHER_BLOCKS = "The two cases have different blocks"
OTHER_PARTS = "The two cases divide their years differently"
Valuer = Callable[[Integers], ScheduleCheck]


@dataclass(frozen=True, eq=False)
class Case:
    """One case, against the first. What cannot be known is None.

    status          its schedule's; or "failed" or "interrupted", and then it has none
    check           the checker's findings, whose value and bound the next four figures come from
    difference      its expected NPV minus the first's
    at_least        its value minus the first's bound: its best schedule beats the first's best by at least this
    at_most         its bound minus the first's value
    sign            "better", "worse" or "same" where that range proves it; otherwise "not proved"
    by_scenario     (scenarios,) the difference in each, if the two cases have equally many
    started_from    the case whose schedule its search started from
    first_schedule  the expected NPV of the first case's digging in this case, with the plant and the stock run afresh
    problem         why it failed; or else why the first case's schedule has no value in it
    taken_from      the case whose schedule beat this one's own, and took its place
    is_infeasible   it failed because it is proved to have no schedule
    """

    name: str
    status: str = INTERRUPTED
    schedule: Schedule | None = None
    check: ScheduleCheck | None = None
    difference: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    sign: str | None = None
    by_scenario: Floats | None = None
    started_from: str | None = None
    first_schedule: float | None = None
    problem: str | None = None
    taken_from: str | None = None
    is_infeasible: bool = False


def compare(
    mines: Mapping[str, Mine],
    time_limit: float | None = TIME_LIMIT,
    gap: float | None = None,
    seed: int = 0,
    *,
    steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_plan: Mapping[str, OnPlan] | None = None,
    are_variants: bool = False,
) -> list[Case]:
    """Schedule each named mine, and set it against the first. The limits are as for `schedule`, and are for each case.

    The cases share the `workers`, or a Dask `scheduler`. After Ctrl-C, it returns those that are finished.
    `on_plan` has, by name, any function that is to be shown each period's checked plan.
    If the others `are_variants` of the first, it is scheduled alone, and they then share three times its time limit.
    """
    if not (isinstance(mines, Mapping) and len(mines) > 1 and all(isinstance(one, Mine) for one in mines.values())):
        raise InputError("compare needs two or more mines, as {name: Mine}")
    mines = {name: in_parts(mine) for name, mine in mines.items()}
    search = _Search(mines, Effort.of(time_limit, gap, seed, steps, workers), are_variants)
    try:
        with open_batches(scheduler, search.effort) as batches:
            search.run(batches)
    except (KeyboardInterrupt, SolverError) as error:  # a cluster may be lost
        if not any(one.schedule for one in search.cases):
            raise
        if isinstance(error, SolverError):
            log.info(str(error))
            search.fail_the_rest(str(error))
    cases: list[Case] = []
    try:
        with uninterrupted("Checking the finished cases first; press Ctrl-C again to lose them."):
            cases = _judged(list(mines.values()), search.cases, on_plan or {}, are_variants)
    except KeyboardInterrupt:
        if not cases:
            raise
    return cases


class _Search:
    def __init__(self, mines: Mapping[str, Mine], effort: Effort, are_variants: bool) -> None:
        self.mines, self.effort, self.are_variants = list(mines.values()), effort, are_variants
        self.cases = [Case(str(name)) for name in mines]
        self.found: dict[int, Schedule] = {}  # the best schedule so far, by the number of its case

    def run(self, batches: Batches) -> None:
        limit, others = self.effort.time_limit, range(1, len(self.mines))
        if self.are_variants:
            self._run(batches, {0: limit})
            rounds = math.ceil(len(others) / batches.pool.width())
            self._run(batches, dict.fromkeys(others, limit * min(VARIANTS_TIME / rounds, 1.0)))
        else:
            self._open()
            self._run(batches, {0: (1 - OPENING_SHARE) * limit} | dict.fromkeys(others, limit))

    def _run(self, batches: Batches, limits: dict[int, float]) -> None:
        """`limits` has the time for each case that is to run, by its number."""
        for place, future in batches.run([partial(self._job, *own) for own in limits.items()]):
            number = list(limits)[place]
            case = self.cases[number]
            try:
                found = future.result()
            except (InputError, SolverError, MemoryError) as error:
                is_infeasible = isinstance(error, NoScheduleExists)
                self.cases[number] = replace(case, status=FAILED, problem=str(error), is_infeasible=is_infeasible)
                log.info(f"Case {number + 1} of {len(self.cases)}, {case.name}: {error}")
                continue
            if found.status == INTERRUPTED:
                raise KeyboardInterrupt
            self.cases[number] = replace(case, status=found.status, schedule=found)
            self.found[number] = found
            gap = ""
            if found.gap is not None and found.bound is not None:
                gap = f", gap {gap_words(found.gap, found.bound - found.expected_npv, found.capital > 0)}"
            log.info(f"Case {number + 1} of {len(self.cases)}, {case.name}: value {figure(found.expected_npv)}{gap}")

    def fail_the_rest(self, cause: str) -> None:
        self.cases = [
            replace(one, status=FAILED, problem=cause) if one.status == INTERRUPTED else one for one in self.cases
        ]

    def _open(self) -> None:
        """Find a first schedule of the first case. If that case has none, its own run will say why."""
        effort = self.effort
        options: dict[str, Any] = effort.options | {
            "steps": effort.steps and round(OPENING_SHARE * effort.steps),
            "workers": effort.workers,
        }
        try:
            found = schedule(self.mines[0], OPENING_SHARE * effort.time_limit, bounds_their_cost=False, **options)
        except (InputError, SolverError):
            return
        if found.status == INTERRUPTED:
            raise KeyboardInterrupt
        self.found[0] = found

    def _job(self, number: int, time_limit: float) -> Job:
        return Job(self.mines[number], time_limit, self._start(number))

    def _start(self, number: int) -> Schedule | None:
        """Return the schedule of the nearest case that has one, made feasible in this case, with its prices."""
        from matheuristic.schedule.method import start_near

        mine, nearest = self.mines[number], 0 if self.are_variants else number
        for other in sorted(self.found, key=lambda other: abs(other - nearest)):
            if _have_same_blocks(mine, self.mines[other]):
                is_air, found, years = ~_rock(mine), self.found[other], self.mines[other].years
                period = found.period[~is_air]
                period = period if _are_divided_alike(mine.years, years) else in_first_parts(period, years, mine.years)
                choice = found.options if is_a_choice(mine, found.options) else choices_of(mine)[-1]
                if (start := start_near(chosen(air.without_air(mine), choice), period)) is not None:
                    neighbour = None if other == number else self.cases[other].name
                    self.cases[number] = replace(self.cases[number], started_from=neighbour)
                    shared: dict[str, Any] = {"proof": found.proof, "prices": found.prices, "options": choice}
                    return unvalued(air.among_air(is_air, start, NOT_DUG), **shared)
        return None


def _have_same_blocks(mine: Mine, other: Mine) -> bool:
    if mine.blocks != other.blocks:
        return False
    if mine.position is not None and other.position is not None:
        return np.array_equal(mine.position, other.position)
    one, another = mine.scenarios[0], other.scenarios[0]
    return all(one.block_name(block) == another.block_name(block) for block in range(mine.blocks))


def _are_divided_alike(years: Years, others: Years) -> bool:
    return all(own == other for own, other in zip(years.parts, others.parts, strict=False))


def _judged(mines: list[Mine], cases: list[Case], on_plan: Mapping[str, OnPlan], are_variants: bool) -> list[Case]:
    found = [(mine, case) for mine, case in zip(mines, cases, strict=True) if case.schedule]
    judged: list[Case] = []
    for mine, case in zip(mines, cases, strict=True):
        value = _valuer(mine)
        if judged and judged[0].schedule and case.schedule:
            case = _with_first_schedule(mine, case, mines[0], judged[0], value)
        if case.schedule and not (are_variants and judged):  # a variant has had the first case's, which is nearest
            case = _with_best_schedule(mine, case, [one for one in found if one[1].name != case.name], value)
        judged.append(_checked(mine, case, on_plan.get(case.name)))
    return [_against(case, judged[0]) for case in judged]


def _valuer(mine: Mine) -> Valuer:
    """Return the check of a schedule in this mine. The first case's may be asked for twice, but is made once."""
    found: dict[bytes, ScheduleCheck] = {}

    def value(period: Integers) -> ScheduleCheck:
        if (key := period.tobytes()) not in found:
            found[key] = check_mine(mine, period, fresh=False)
        return found[key]

    return value


def _with_first_schedule(mine: Mine, case: Case, first_mine: Mine, first: Case, value: Valuer) -> Case:
    """Value the first case's schedule in this case. If it beats the case's own, it takes that one's place."""
    if isinstance(period := _carried_over(mine, first_mine, first), str):
        return replace(case, problem=period)
    found = value(period)
    return replace(_taking(case, first.name, period, found), first_schedule=found.value)


def _with_best_schedule(mine: Mine, case: Case, others: list[tuple[Mine, Case]], value: Valuer) -> Case:
    """Take another case's schedule if it is feasible in this one, and better. Only the most promising are checked."""
    from matheuristic.schedule.method import ceilings

    assert case.schedule is not None
    offered: dict[bytes, tuple[str, Integers]] = {}  # each distinct schedule
    for other_mine, other in others:
        if not isinstance(period := _carried_over(mine, other_mine, other), str):
            offered.setdefault(period.tobytes(), (other.name, period))
    offered.pop(case.schedule.period.tobytes(), None)
    own = chosen(air.without_air(mine), case.schedule.options)
    most = ceilings(own, [period[_rock(mine)] for _, period in offered.values()]) if offered else []
    ranked = sorted(zip(most, offered.values(), strict=True), key=lambda one: -one[0])
    for ceiling, (name, period) in ranked[:MOST_CHECKED]:
        if case.schedule and ceiling > case.schedule.expected_npv:
            case = _taking(case, name, period, value(period))
    return case


def _carried_over(mine: Mine, other_mine: Mine, other: Case) -> Integers | str:
    """Return another case's periods as a feasible schedule of this mine; or else why they are not one."""
    assert other.schedule is not None
    if not _have_same_blocks(mine, other_mine):
        return OTHER_BLOCKS
    if not _are_divided_alike(mine.years, other_mine.years):
        return OTHER_PARTS
    rock, period = air.without_air(mine), other.schedule.period[_rock(mine)]
    if not feasible_choices(rock, period):
        return broken_rules(chosen(rock, choice_of(rock, period)), period)[0]
    return np.where(_rock(mine), other.schedule.period, NOT_DUG)


def _rock(mine: Mine) -> Flags:
    return np.ones(mine.blocks, bool) if mine.air is None else ~mine.air


def _taking(case: Case, name: str, period: Integers, found: ScheduleCheck) -> Case:
    assert case.schedule is not None
    better = better_of(case.schedule, period, found)
    return case if better is case.schedule else replace(case, schedule=better, taken_from=name)


def _checked(mine: Mine, case: Case, on_plan: OnPlan | None) -> Case:
    if case.schedule is None:
        return case
    found = check_mine(mine, case.schedule, on_plan=on_plan)
    if not found.ok:
        return Case(case.name, FAILED, problem=f"its schedule failed the check: {'; '.join(found.problems)}")
    return replace(case, check=found)


def _against(case: Case, first: Case) -> Case:
    own, base = case.check, first.check
    if own is None or base is None:
        return case
    own_bound, base_bound = (np.inf if one.bound is None else max(one.bound, one.value) for one in (own, base))
    at_least, at_most = own.value - base_bound, own_bound - base.value
    noise = TOLERANCE * max(abs(own.value), abs(base.value))
    sign = UNPROVED
    if case is first or max(-at_least, at_most) <= noise:
        sign = SAME
    elif at_least > noise or at_most < -noise:
        sign = BETTER if at_least > noise else WORSE
    return replace(
        case,
        difference=own.value - base.value,
        at_least=at_least,
        at_most=at_most,
        sign=sign,
        by_scenario=own.npv - base.npv if len(own.npv) == len(base.npv) else None,
        first_schedule=base.value if case is first else case.first_schedule,
    )
