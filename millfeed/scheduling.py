"""The public functions for a mine: `schedule`, and the part of `check` that hands the checker its plans."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.checker import TOLERANCE
from instances.instance import as_limit, non_negative
from instances.method import takes
from instances.mines import air
from instances.mines.breaches import broken_rules, lives_kept
from instances.mines.checker import OnPlan, ScheduleCheck, check_schedule
from instances.mines.choices import choices_of, chosen, is_a_choice
from instances.mines.life import overhead_cost
from instances.mines.mine import Mine
from instances.mines.options import Choice
from instances.mines.parts import in_parts
from instances.mines.piles import Offer
from instances.mines.remainder import remainder_of, with_the_past
from instances.mines.schedule import (
    NOT_DUG,
    Progress,
    Proof,
    Schedule,
    as_life,
    as_periods,
    gap_to,
    out_of_memory,
    unvalued,
)
from instances.mines.stockpile import Stock
from instances.plan import Plan
from millfeed.methods import DEFAULT, SCHEDULERS, find_method, find_solver
from toolkit.arrays import Integers, whole_numbers
from toolkit.doubts import note, noticing
from toolkit.errors import InputError, SolverError
from toolkit.settings import as_settings

TIME_LIMIT = 60.0
MOST_VALUED = 3  # of the choices of options, for a schedule that names none; a quick estimate ranks them
SHORT_OF_TIME = "The time limit cut the fresh bound short. It holds, but more time may lower it."


def schedule(
    mine: Mine,
    time_limit: float | None = TIME_LIMIT,
    gap: float | None = None,
    seed: int = 0,
    start: Schedule | ArrayLike | None = None,
    method: str | Callable[..., Any] = DEFAULT,
    **options: Any,
) -> Schedule:
    """The best schedule found until its proven gap is at most `gap`, or for `time_limit` seconds.

    `start` is a feasible schedule to improve; any proof that it has is kept, unless a better one is found.
    `method` is "certified", "milp", a "module:function" or a function from a `Mine` to each block's period.
    `certified` also takes budgets of `steps` and `branches`, with which a seed gives the same schedule again;
    `workers` or a Dask `scheduler`; and `progress`, which is told of each improvement.
    """
    if not isinstance(mine, Mine):
        raise InputError(f"schedule needs a Mine, not {type(mine).__name__}; read_mine reads one from a file")
    mine = in_parts(mine)
    solver = method if callable(method) else find_method(method, SCHEDULERS).load()
    if mine.air is not None:
        is_built_in = isinstance(method, str) and method in SCHEDULERS
        first = None if start is None else _without_air(mine, start)
        own = method if is_built_in else _given_air(mine, solver, str(getattr(method, "__name__", method)))
        return air.schedule_among_air(
            mine.air, schedule(air.without_air(mine), time_limit, gap, seed, first, own, **options)
        )
    options = {name: given for name, given in options.items() if given is not None}
    for name, least in (("steps", 0), ("branches", 0), ("workers", 1)):
        if name in options:
            options[name] = int(whole_numbers(name, [options[name]], least, 2**62)[0])
    if gap is not None:
        options["gap"] = non_negative("gap", gap)
    for option in [*options, *["start"] * (start is not None)]:
        if not takes(solver, option):
            raise InputError(f"method {method!r} has no option {option!r}")
    if start is not None and not feasible_choices(mine, period := _periods_of(mine, start)):
        broken = broken_rules(chosen(mine, choice_of(mine, start)), period)
        raise InputError(f"start must be a feasible schedule. {broken[0]}")
    limit = np.inf if time_limit is None else as_limit("time_limit", time_limit)
    run = _Run(method, solver, int(whole_numbers("seed", [seed], 0, 2**63)[0]))
    known = start if isinstance(start, Schedule) or start is None else unvalued(_periods_of(mine, start))
    return run.choosing(mine, limit, known, options) if mine.options else run.remainder(mine, limit, known, options)


class _Run(NamedTuple):
    """Each step hands the next a simpler mine: with no options, and then with no past."""

    method: str | Callable[..., Any]
    solver: Callable[..., Any]
    seed: int

    def choosing(self, mine: Mine, limit: float, start: Schedule | None, options: dict[str, Any]) -> Schedule:
        from millfeed.choosing import Chooser

        chooser = Chooser(mine, self.remainder, partial(_valued, name=DEFAULT), limit, options)
        if self.method != DEFAULT:
            return chooser.by_another_method()
        return chooser.run(start and replace(start, options=choice_of(mine, start)))

    def remainder(self, mine: Mine, limit: float, start: Schedule | None, options: dict[str, Any]) -> Schedule:
        if mine.past is None:
            return self.plain(mine, limit, start, options)
        rest, cash = remainder_of(mine)
        offset = float(cash.mean())

        def whole(now: Progress) -> Progress:
            value, bound = now.value + offset, now.bound + offset
            return Progress(now.seconds, value, bound, gap_to(mine, value, bound))

        own = options | {name: options[name] - offset for name in ("known_bound", "rival") if name in options}
        own |= {"progress": lambda now: options["progress"](whole(now))} if "progress" in options else {}
        found = self.plain(rest, limit, start and replace(start, stock=None), own)
        life = None if found.life is None else max(found.life, mine.years.whole_life(mine.past.periods_fed))
        found = replace(
            found, stock=with_the_past(mine, found.stock), life=life, history=tuple(map(whole, found.history))
        )
        found = replace(found, npv=found.npv + cash, bound=None if found.bound is None else found.bound + offset)
        return _valued(mine, found, found.method)

    def plain(self, mine: Mine, limit: float, start: Schedule | None, options: dict[str, Any]) -> Schedule:
        from instances.mines.impossible import refuse_impossible

        refuse_impossible(mine)
        known_bound = _proven(mine, None if start is None else start.proof)
        options = options | ({} if start is None else {"start": _periods_of(mine, start)})
        if self.method == DEFAULT:
            options["known_bound"] = min(known_bound, options.get("known_bound", np.inf))
            options["prices"] = start and start.prices
        offered = {name: own for name, own in (("time_limit", limit), ("seed", self.seed)) if takes(self.solver, name)}
        try:
            found = self.solver(mine, **options, **offered)
        except MemoryError:
            raise MemoryError(out_of_memory(mine)) from None
        if not (isinstance(found, Schedule) and found.proof is not None):
            found = _valued(mine, found, str(getattr(self.method, "__name__", self.method)))
        return found if start is None else _keeping(mine, found, start, known_bound)


def _proven(mine: Mine, proof: Proof | None) -> float:
    """Return the bound that a proof gives this mine, whichever it was made for; infinity if it gives none."""
    from instances.mines.bounds import bound_of

    with suppress(InputError):
        if proof is not None:
            return bound_of(mine, proof)
    return np.inf


def _keeping(mine: Mine, found: Schedule, start: Schedule, start_bound: float) -> Schedule:
    """Return what was found, but with the start's stock decisions and proofs wherever those are better."""
    if start.stock is not None and not start.stock.may_use_foresight and start.expected_npv > found.expected_npv:
        with suppress(InputError):  # they may be for another mine
            found = better_of(found, start.period, check_mine(mine, replace(start, proof=None), fresh=False))
    if start.proof is None or start_bound == np.inf:
        return found
    proofs = [one.proof.unshaped for one in (found, start) if one.proof and one.proof.unshaped and mine.strips]
    bounds = [_proven(mine.unshaped(), proof) for proof in proofs]
    unshaped = proofs[int(np.argmin(bounds))] if min(bounds, default=np.inf) < np.inf else None
    if found.bound is None or start_bound <= found.bound:
        found = replace(
            found, bound=max(start_bound, found.expected_npv), proof=start.proof._replace(others=(), holder=None)
        )
    is_optimal = found.gap is not None and found.gap <= TOLERANCE
    proof = found.proof and found.proof._replace(unshaped=unshaped)
    return replace(found, proof=proof, status="optimal" if is_optimal else found.status)


def better_of(own: Schedule, period: Integers, checked: ScheduleCheck) -> Schedule:
    """Return a schedule with its own proof, but with these periods if their check shows that they are better."""
    if not (checked.feasible and checked.value > own.expected_npv):
        return own
    stock = checked.stock.decisions if checked.stock else None
    bound = None if own.bound is None else max(own.bound, checked.value)
    choices = tuple(
        one._replace(expected_npv=checked.value) if one.options == checked.options else one for one in own.choices
    )
    decisions: dict[str, Any] = {"stock": stock, "life": checked.life, "options": checked.options}
    capital = float(checked.ledger.costs["capital"][0] @ checked.ledger.discount)
    return replace(own, period=period, npv=checked.npv, bound=bound, choices=choices, capital=capital, **decisions)


def _periods_of(mine: Mine, given: Schedule | ArrayLike) -> Integers:
    return as_periods(mine, given.period if isinstance(given, Schedule) else given)


def _without_air(mine: Mine, given: Schedule | ArrayLike) -> Schedule | Integers:
    period = _periods_of(mine, given)
    return air.schedule_without_air(mine.air, given) if isinstance(given, Schedule) else period[~mine.air]


def _given_air(mine: Mine, solver: Callable[..., Any], name: str) -> Callable[..., Any]:
    """A user's method as one for the mine without its air. It is still given the mine that the user passed."""

    @wraps(solver)
    def method(_: Mine, **options: Any) -> Schedule | Integers:
        if "start" in options:
            options["start"] = air.among_air(mine.air, options["start"], NOT_DUG)
        return _without_air(mine, solver(mine, **options))

    method.__name__ = name
    return method


def _valued(mine: Mine, found: Schedule | ArrayLike, name: str) -> Schedule:
    """Another method's schedule, with the plant run at its best, and with piles that mix."""
    period = _periods_of(mine, found)
    life, stock = decisions_of(mine, found, period)
    judged = check_schedule(mine, period, best_plan, None, stock, life=life)
    if not judged.feasible:
        raise SolverError(f"the schedule from {name} failed the check: {'; '.join(judged.problems)}")
    capital = mine.discounted_capital
    if not isinstance(found, Schedule):
        scale = mine.money_scale
        return Schedule(period, judged.npv, method=name, scale=scale, stock=stock, capital=capital, life=life)
    bound = None if found.bound is None else max(found.bound, judged.value)
    loss = gap_to(mine, judged.value, found.expected_npv)
    loses_by_mixing = mine.has_stock and loss > TOLERANCE
    status = "feasible" if loses_by_mixing and found.status == "optimal" else found.status
    return replace(found, npv=judged.npv, bound=bound, status=status, stock=stock, capital=capital, life=life)


def feasible_choices(mine: Mine, period: Integers) -> list[Choice]:
    """Return those whose rules the schedule keeps. A mine with no options has one choice, which is empty."""
    return [choice for choice in choices_of(mine) if not broken_rules(chosen(mine, choice), period)]


def choice_of(mine: Mine, given: Schedule | ArrayLike) -> Choice | None:
    """Return a schedule's own choice of options; or else the best for it. None for a mine that has no options."""
    if not mine.options:
        return None
    if isinstance(given, Schedule) and is_a_choice(mine, given.options):
        return given.options
    from matheuristic.schedule.method import ceilings

    period = _periods_of(mine, given)
    if not (feasible := feasible_choices(mine, period)):
        return min(choices_of(mine), key=lambda choice: len(broken_rules(chosen(mine, choice), period)))
    if len(feasible) > MOST_VALUED:
        feasible.sort(key=lambda choice: -ceilings(chosen(mine, choice), [period])[0])
    return max(feasible[:MOST_VALUED], key=lambda choice: _valued(chosen(mine, choice), period, "").expected_npv)


def decisions_of(mine: Mine, given: Schedule | ArrayLike, period: Integers) -> tuple[int | None, Stock | None]:
    """A schedule's own life and stock decisions. Where it lacks them, the best life and good decisions."""
    own = given if isinstance(given, Schedule) else unvalued(period)
    lives: Sequence[int | None] = [None]
    if mine.chooses_life:
        lives = lives_kept(mine, period) if own.life is None else [as_life(mine, own.life)]
    if mine.has_stock and own.stock is None:
        from instances.mines.formulation import problem_of
        from matheuristic.schedule.feeding.stocking import stock_for

        life, stock = stock_for(problem_of(remainder_of(mine).mine), period, lives)
        return life, with_the_past(mine, stock)
    stock = own.stock if mine.has_stock else None
    if stock is not None and np.ndim(stock.reclaimed) == 3:
        lives = [life for life in lives if life is None or life >= stock.periods_used] or lives[-1:]
    return min(lives, key=lambda life: overhead_cost(mine, life)), stock


def carried_to(mine: Mine, found: Schedule) -> Schedule:
    """Return a schedule that was made for other scenarios, with its life, and what its policy decides in these."""
    from instances.mines.formulation import problem_of
    from matheuristic.schedule.feeding.stocking import applied

    mine = chosen(mine, found.options)
    life = found.life if mine.chooses_life else None
    stock = found.stock and applied(problem_of(mine).closed_after(life), found.period, found.stock)
    return unvalued(found.period, stock=stock, life=life, options=found.options)


def best_plan(offer: Offer) -> Plan:
    return find_solver(DEFAULT)(offer.plant)


def fresh_proof(
    mine: Mine, feasible: Integers | None, time_limit: float | None = TIME_LIMIT, workers: int | None = None
) -> Proof | None:
    """Of the bound, with no search. A `feasible` schedule saves looking for one that digs any forced blocks."""
    may_idle = mine.not_after is None and not mine.never_closes
    found = schedule(mine, time_limit, steps=0, start=None if may_idle else feasible, workers=workers)
    if found.status == "time_limit":
        note(SHORT_OF_TIME)
    if found.status == "interrupted":
        raise KeyboardInterrupt
    return found.proof


def check_mine(
    mine: Mine,
    given: Schedule | ArrayLike,
    proof: Proof | None = None,
    *,
    fresh: bool = True,
    on_plan: OnPlan | None = None,
    time_limit: float | None = TIME_LIMIT,
    workers: int | None = None,
    choice: Choice | None = None,
) -> ScheduleCheck:
    """A feasible schedule with no proof gets a `fresh` one, within the time limit."""
    mine = in_parts(mine)
    if mine.air is not None:
        rock, of_rock = air.without_air(mine), _without_air(mine, given)
        found = check_mine(rock, of_rock, proof, fresh=fresh, on_plan=on_plan, time_limit=time_limit, workers=workers)
        piles = found.stock and replace(found.stock, decisions=air.stock_among_air(mine.air, found.stock.decisions))
        return replace(found, stock=piles)
    period = _periods_of(mine, given)
    proof = proof or (given.proof if isinstance(given, Schedule) else None)
    own = chosen(mine, choice := choice or choice_of(mine, given))
    if proof is None and fresh and not broken_rules(own, period):
        proof = fresh_proof(mine, period, time_limit, workers)
    life, stock = decisions_of(own, given, period)
    return check_schedule(mine, given, best_plan, proof, stock, on_plan, life, choice=choice)


def read_mine(plant: str | os.PathLike[str], scenarios: Any = (), blocks: Any = None, *, set: Any = None) -> Mine:
    """Read a plant file that has a [mine] table, or a MineLib .pcpsp file with its .prec beside it.

    `scenarios` are tables in place of those that the plant file names, as `blocks` is in place of its block table.
    The mine has a block for each row, and `air` marks those that count as absent. `set` is as for `read_instance`.
    """
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.model.mine import read_mine_model

    several = [scenarios] if isinstance(scenarios, str | os.PathLike) else scenarios
    with noticing():
        source = read_unless_minelib(Path(plant), as_settings(set)) or Path(plant)
        return read_mine_model(source, several, blocks).mine_by_row()
