"""The independent judge of a schedule: rules, value and bound, from the mine alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances.checker import TOLERANCE, check
from instances.instance import FORBIDDEN
from instances.mines.breaches import broken_rules, shortest_life
from instances.mines.choices import chosen
from instances.mines.ledger import Entry, Ledger
from instances.mines.life import overhead_cost
from instances.mines.mine import Mine
from instances.mines.options import Choice
from instances.mines.piles import Offer, offers, stock_problems
from instances.mines.policy import policy_problems
from instances.mines.remainder import remainder_of, with_the_past
from instances.mines.schedule import NOT_DUG, STATUSES, Proof, Schedule, as_life, as_periods, gap_to
from instances.mines.stockpile import Stock
from instances.plan import ZERO_BOUND, Plan
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, SolverError

PLAN_GAP = 1e-9  # each plant's plan is optimal to this share of its value, before mining cost

OnPlan = Callable[[Offer, Plan], None]  # is shown each plan that has passed, period by period


@dataclass(frozen=True, eq=False)
class StockCheck:
    """The piles, as the checker replayed them.

    decisions  those that it replayed
    stocked    (scenarios, periods, piles) tonnes, as are `reclaimed` and `held`, which is at each period's end
    ceiling    no stock decisions give this schedule a higher expected NPV; None if they came with no prices
    may_use_foresight  they are for several scenarios and came with no policy, so they may depend on later ore
    """

    decisions: Stock
    stocked: Floats
    reclaimed: Floats
    held: Floats
    ceiling: float | None
    may_use_foresight: bool = False


@dataclass(frozen=True, eq=False)
class ScheduleCheck:
    """The checker's findings.

    feasible  the slopes, the horizon, the capacities, the rules of digging and those of the piles are kept
    value     the expected NPV; `npv` has it by scenario
    dug       (periods,) tonnes
    plant     (scenarios, periods) the processing value of each checked plan, before rehandling and not discounted
    feed      (scenarios, periods, modes) tonnes, as `hours` is hours
    limit_price  (scenarios, periods, rows) of those plans
    bound     from a proof, as is `gap`, which is relative to the bound before capital; None without one
    problems  each broken rule, and each claim of the schedule that the checker could not confirm
    stock     the piles; None without stock decisions
    setup_hours  (scenarios, periods) those of the modes that run, as is `setup_cost`; `plant` is after that cost
    life      the periods for which the mine is open, where it chooses that; otherwise None
    bound_without_pushbacks  no schedule is worth more, even with no pushbacks and no width; None without its proof
    options   each one's start, where the mine has options; `choice_bounds` then has a bound for every choice of them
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
    stock: StockCheck | None = field(default=None, kw_only=True)
    setup_hours: Any = field(default=None, kw_only=True)
    setup_cost: Any = field(default=None, kw_only=True)
    life: int | None = field(default=None, kw_only=True)
    bound_without_pushbacks: float | None = field(default=None, kw_only=True)
    ledger: Any = field(default=None, kw_only=True)  # the `Ledger` that these figures are from
    options: Choice | None = field(default=None, kw_only=True)
    choice_bounds: Floats | None = field(default=None, kw_only=True)

    @property
    def after_tax(self) -> float:
        """The expected NPV after any tax."""
        return float((self.ledger.cash_after_tax @ self.ledger.discount).mean())

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def optimal(self) -> bool:
        return self.feasible and self.gap is not None and self.gap <= TOLERANCE

    def __bool__(self) -> bool:
        return self.ok


def check_schedule(
    mine: Mine,
    schedule: Schedule | ArrayLike,
    plan_for: Callable[[Offer], Plan],
    proof: Proof | None,
    stock: Stock | None = None,
    on_plan: OnPlan | None = None,
    life: int | None = None,
    given_within: float | None = None,
    choice: Choice | None = None,
) -> ScheduleCheck:
    """`plan_for` gives the plant's plans, by any means: none is trusted. Broken `stock` decisions count as none.

    A mine that chooses its life has the `life` that is given, or else the shortest. One with options has
    the `choice`, and its bound is the highest of any choice. Plans that follow a file's
    destinations are `given_within` a tolerance, and their breaches are the schedule's. Any other's is a solver's fault.
    """
    from instances.mines.bounds import bound_of, bounds_of  # they load numba

    undecided, mine = mine, chosen(mine, choice)
    period = as_periods(mine, schedule.period if isinstance(schedule, Schedule) else schedule)
    life = as_life(mine, shortest_life(mine, period) if life is None else life)
    problems = broken_rules(mine, period, life)
    if stock is not None and (broken := stock_problems(mine, period, stock)):
        problems, stock = problems + broken, None
    if mine.past is not None and not _keeps_the_past(mine, period, stock):
        raise InputError("the schedule does not dig and stock as the periods that are kept did")
    entries: list[list[Entry]] = [[] for _ in mine.scenarios]
    for offer in offers(mine.closed_after(life), period, stock):
        is_past = mine.past is not None and offer.period < mine.past.periods
        plan = mine.past.feed.plan_for(offer) if is_past else plan_for(offer)
        found = check(offer.plant, plan, tolerance=given_within or TOLERANCE)
        if given_within:
            problems += _of_destinations(mine, offer, plan, found.problems)
        elif not found.ok:
            which = f"period {offer.period} of scenario {offer.scenario}"
            raise SolverError(f"the plan for {which} failed the check: {'; '.join(found.problems)}")
        if on_plan is not None:
            on_plan(offer, plan)
        entries[offer.scenario].append(Entry.of(offer, plan, found.value))
    feasible, ledger, capital = not problems, Ledger.of(mine, period, life, entries), mine.discounted_capital
    value, bound, bounds, without_pushbacks = float(ledger.npv.mean()), None, None, None
    piles = None if stock is None else StockCheck(stock, ledger.stocked, ledger.reclaimed, ledger.held, None)
    if stock is not None:
        problems += policy_problems(mine.closed_after(life), period, stock, plan_for)
    try:
        bounds = None if proof is None else bounds_of(undecided, proof)
        bound = None if bounds is None else float(bounds.max())
        if proof is not None and proof.unshaped is not None:
            without_pushbacks = bound_of(mine.unshaped(), proof.unshaped)
        piles = None if stock is None else stock_check(mine, period, life, stock, ledger)
    except InputError as error:
        problems.append(f"The proof is not valid: {error}")
    gap = None if bound is None else gap_to(mine, value, bound)
    plant = ledger.plant_value
    if isinstance(schedule, Schedule):
        turnover = float(np.abs(plant).sum(axis=1).max() + np.abs(mine.cost[period >= 0]).sum())
        turnover += capital + overhead_cost(mine, life)
        problems += _false_claims(schedule, ledger.npv, bound, gap, PLAN_GAP * turnover + ZERO_BOUND * mine.money_scale)
    return ScheduleCheck(
        feasible=feasible,
        value=value,
        npv=ledger.npv,
        dug=ledger.dug,
        plant=plant,
        feed=ledger.feed,
        hours=ledger.hours,
        limit_price=ledger.limit_price,
        bound=bound,
        gap=gap,
        problems=tuple(problems),
        stock=piles,
        setup_hours=ledger.setup_hours.sum(axis=2),
        setup_cost=ledger.costs["setup_cost"],
        life=life,
        bound_without_pushbacks=without_pushbacks,
        ledger=ledger,
        options=choice if undecided.options else None,
        choice_bounds=bounds if undecided.options else None,
    )


def _keeps_the_past(mine: Mine, period: Integers, stock: Stock | None) -> bool:
    past = mine.past
    if not np.array_equal(np.where(period < past.periods, period, NOT_DUG), past.period):
        return False
    if past.stock is None or stock is None:
        return past.stock is stock
    done = with_the_past(mine, stock)
    return done is not None and all(map(np.array_equal, (past.stock.bands, *done[1:3]), stock[:3]))


def stock_check(mine: Mine, period: Integers, life: int | None, stock: Stock, ledger: Ledger) -> StockCheck:
    """The `ledger` is of these decisions."""
    from instances.mines.certificate import proven_ceiling
    from instances.mines.formulation import problem_of

    ceiling = None
    if stock.prices is not None:
        rest, past_cash = remainder_of(mine)
        charged = overhead_cost(mine, life) + mine.discounted_capital - float(past_cash.mean())
        proven = proven_ceiling(problem_of(rest).closed_after(life), period, stock.prices)
        ceiling = max(proven - charged, float(ledger.npv.mean()))
    return StockCheck(stock, ledger.stocked, ledger.reclaimed, ledger.held, ceiling, stock.may_use_foresight)


def _of_destinations(mine: Mine, offer: Offer, plan: Plan, breaches: tuple[str, ...]) -> list[str]:
    """Return what is wrong with one plan, with its period and scenario."""
    causes, plant = list(breaches), offer.plant
    is_closed = (plan.tonnes > 0) & (plant.value <= FORBIDDEN / 2)
    for place, mode in np.argwhere(is_closed[: len(offer.blocks)])[:1]:
        block = mine.scenarios[0].block_name(int(offer.blocks[place]))
        causes.append(f"block {block!r} may not go to {plant.mode_names[mode]!r}")
    scenario = f" of scenario {offer.scenario + 1}" if len(mine.scenarios) > 1 else ""
    return [f"Destinations in period {mine.period_name(offer.period)}{scenario}: {cause}" for cause in causes]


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
