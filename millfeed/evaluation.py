"""One fixed schedule, valued in every scenario with any plant method. The scenarios run side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.checker import confirmed
from instances.method import Method
from instances.mines.breaches import broken_rules
from instances.mines.checker import StockCheck, stock_check
from instances.mines.feed import Past
from instances.mines.ledger import Entry, Ledger
from instances.mines.mine import Mine
from instances.mines.piles import Offer, replay
from instances.mines.schedule import Schedule, blocks_by_period
from millfeed.api import solve
from millfeed.scheduling import decisions_of
from toolkit.arrays import Floats, Integers
from toolkit.executors import Pool, completed


class Evaluation(NamedTuple):
    ledger: Ledger
    life: int | None
    stock: StockCheck | None
    problems: list[str]  # the mine's rules that the schedule breaks
    status: list[list[str]]  # of each scenario's plans, period by period
    gap: Floats  # (scenarios, periods) of those plans; NaN where the method proves nothing


class _Solved(NamedTuple):
    entry: Entry
    status: str
    gap: float | None


def evaluate(mine: Mine, period: Integers, stored: Schedule | Integers, method: Method, pool: Pool) -> Evaluation:
    """The life and the stock decisions are those that are `stored`, or else fresh ones."""
    from tqdm import tqdm

    life, stock = decisions_of(mine, stored, period)
    closed, members, count = mine.closed_after(life), blocks_by_period(period, mine.periods), len(mine.scenarios)
    calls = ((s, (list(replay(closed, members, stock, s)), method, mine.past)) for s in range(count))
    done = tqdm(completed(pool, _solve_each, calls), "Scenarios", count, leave=False, disable=None)
    by_number = {number: future.result() for number, future in done}
    solved = [by_number[number] for number in range(count)]
    ledger = Ledger.of(mine, period, life, [[one.entry for one in own] for own in solved])
    piles = None if stock is None else stock_check(mine, period, life, stock, ledger)
    status, gap = [[one.status for one in own] for own in solved], [[one.gap for one in own] for own in solved]
    return Evaluation(ledger, life, piles, broken_rules(mine, period), status, np.array(gap, float))


def _solve_each(offers: Sequence[Offer], method: Method, past: Past | None) -> list[_Solved]:
    solver, solved = method.load(), []
    for offer in offers:
        if past is not None and offer.period < past.periods:
            plan = past.feed.plan_for(offer)
        else:
            plan = solve(offer.plant, method.name if method.is_reference else solver)  # by name, it is given a proof
        found = confirmed(offer.plant, plan)
        solved.append(_Solved(Entry.of(offer, plan, found.value), plan.status, found.gap))
    return solved
