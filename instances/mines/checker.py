"""The independent judge of a schedule: rules, value and bound, from the mine alone."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instances.checker import TOLERANCE, check
from instances.mines.breaches import broken_rules
from instances.mines.certificate import proven_bound
from instances.mines.mine import Mine
from instances.mines.schedule import STATUSES, Proof, Schedule, as_periods, blocks_by_period, money_scale
from instances.plan import ZERO_BOUND, Plan, relative_gap
from toolkit.arrays import Floats
from toolkit.errors import InputError, SolverError

PLAN_GAP = 1e-9  # each plant's plan is optimal to this share of its value, before mining cost


@dataclass(frozen=True, eq=False)
class ScheduleCheck:
    """The checker's findings.

    feasible  the slopes, the horizon, the capacities and the rules of digging are kept
    value     the expected NPV; `npv` has it by scenario
    dug       (periods,) tonnes
    plant     (scenarios, periods) the processing value of each checked plan, not discounted
    feed      (scenarios, periods, modes) tonnes, as `hours` is hours
    limit_price  (scenarios, periods, rows) of those plans
    bound     from a proof, as is `gap`; None without one
    problems  each broken rule, and each claim of the schedule that the checker could not confirm
    """

    feasible: bool
    value: float
    npv: Floats
    dug: Floats
    plant: Floats
    feed: Floats
    hours: Floats
    limit_price: Floats
    bound: float | None
    gap: float | None
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def optimal(self) -> bool:
        return self.feasible and self.gap is not None and self.gap <= TOLERANCE

    def __bool__(self) -> bool:
        return self.ok


def check_schedule(
    mine: Mine, schedule: Schedule | ArrayLike, plans: Iterable[Plan], proof: Proof | None
) -> ScheduleCheck:
    """`plans` are the plant's, from any source: period by period, each scenario's on that period's blocks in order."""
    period = as_periods(mine, schedule.period if isinstance(schedule, Schedule) else schedule)
    members, problems = blocks_by_period(period, mine.periods), broken_rules(mine, period)
    feasible, shape, given = not problems, (len(mine.scenarios), mine.periods), iter(plans)
    plant, feed, hours = np.zeros(shape), *np.zeros((2, *shape, mine.scenarios[0].modes))
    prices = np.zeros((*shape, len(mine.scenarios[0].rows.names)))
    for t, s in np.ndindex(shape[::-1]):
        instance, plan = mine.plant(s, t).subset(members[t]), next(given)
        if not (found := check(instance, plan)).ok:
            raise SolverError(f"the plan for period {t} of scenario {s} failed the check: {'; '.join(found.problems)}")
        plant[s, t], feed[s, t], hours[s, t] = found.value, found.feed.sum(axis=1), instance.mode_hours(plan.tonnes)
        prices[s, t] = 0.0 if plan.limit_price is None else plan.limit_price
    npv = (plant - [mine.cost[blocks].sum() for blocks in members]) @ mine.discount
    value, bound = float(npv.mean()), None
    try:
        bound = None if proof is None else proven_bound(mine, proof)
    except InputError as error:
        problems.append(f"The proof is not valid: {error}")
    gap = None if bound is None else relative_gap(value, bound, money_scale(mine))
    if isinstance(schedule, Schedule):
        turnover = float(np.abs(plant).sum(axis=1).max() + np.abs(mine.cost[period >= 0]).sum())
        noise = PLAN_GAP * turnover + ZERO_BOUND * money_scale(mine)
        problems += _false_claims(schedule, npv, bound, gap, noise)
    dug = np.array([mine.mass[blocks].sum() for blocks in members])
    return ScheduleCheck(feasible, value, npv, dug, plant, feed, hours, prices, bound, gap, tuple(problems))


def _false_claims(schedule: Schedule, npv: Floats, bound: float | None, gap: float | None, noise: float) -> list[str]:
    def differ(claimed: ArrayLike, found: ArrayLike) -> bool:
        return np.shape(claimed) != np.shape(found) or not np.allclose(claimed, found, rtol=TOLERANCE, atol=noise)

    problems = []
    if schedule.status not in STATUSES:
        problems.append(f"The schedule's status is {schedule.status!r}, not one of {', '.join(STATUSES)}")
    if differ(schedule.npv, npv):
        problems.append(
            f"Value: the schedule says {schedule.expected_npv:,.10g}, but its plans give {npv.mean():,.10g}"
        )
    least = float(npv.mean()) if bound is None or schedule.proof is None else bound
    if schedule.bound is not None and not schedule.bound >= least and differ(schedule.bound, least):
        problems.append(f"Bound: the schedule says {schedule.bound:,.10g}, but nothing below {least:,.10g} is proved")
    if schedule.status == "optimal" and schedule.proof is not None and gap is not None and gap > TOLERANCE:
        problems.append(f"The schedule says that it is optimal, but its proven gap is {gap:.3g}")
    return problems
