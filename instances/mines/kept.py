"""A mine whose first periods must be dug exactly as in a given schedule."""

from dataclasses import replace

import numpy as np

from instances.mines.breaches import broken_rules
from instances.mines.choices import chosen, is_a_choice, still_open
from instances.mines.feed import Feed, Past
from instances.mines.mine import Mine
from instances.mines.options import NEVER, Choice
from instances.mines.piles import stock_problems
from instances.mines.remainder import remainder_of
from instances.mines.rules import NO_RULE
from instances.mines.schedule import NOT_DUG
from instances.mines.stockpile import Stock
from toolkit.arrays import Integers
from toolkit.errors import InputError


def first_periods(period: Integers, count: int) -> Integers:
    """Return the schedule that digs only what this one does in its first `count` periods."""
    return np.where(period < count, period, NOT_DUG)


def past_of(period: Integers, count: int, stock: Stock | None, feed: Feed) -> Past:
    """Return what a schedule did in so many first periods."""
    kept = first_periods(period, count)
    if stock is not None:
        is_past = np.arange(stock.reclaimed.shape[1])[:, None] < count
        stock = Stock(stock.bands, stock.stocked * (kept != NOT_DUG), stock.reclaimed * is_past)
    return Past(count, kept, stock, feed.before(count))


def keeping(mine: Mine, period: Integers, count: int, choice: Choice | None = None, past: Past | None = None) -> Mine:
    """Return the mine with windows that keep so many periods of the schedule. Those must break none of its rules.

    An option that the `choice` began in them stays taken. With a `past`, they also keep their feed and their stock.
    """
    choice = choice if choice and is_a_choice(mine, choice) else dict.fromkeys(mine.options, NEVER)
    _refuse_broken(chosen(mine, choice), kept := first_periods(period, count), count)
    is_kept, (not_before, not_after) = kept != NOT_DUG, _windows(mine)
    narrower = replace(
        mine,
        not_before=np.where(is_kept, kept, np.maximum(not_before, count)),
        not_after=np.where(is_kept, kept, not_after),
        options=still_open(mine, choice, count),
        past=past,
    )
    if past is not None:
        _refuse_past(chosen(narrower, choice), past)
    return narrower


def _windows(mine: Mine) -> list[Integers]:
    return [np.full(mine.blocks, NO_RULE) if own is None else own for own in (mine.not_before, mine.not_after)]


def _refuse_broken(mine: Mine, kept: Integers, count: int) -> None:
    not_after = _windows(mine)[1]
    is_due = (np.arange(mine.periods) < count) | (not mine.never_closes)  # a mine that may close does so after them
    least, *others = mine.minimums * is_due
    minimums = {"least": least, "limit_min": dict(zip(mine.limits, others, strict=True))}
    so_far = replace(mine, not_after=np.where(not_after < count, not_after, NO_RULE), **minimums)
    if broken := broken_rules(so_far, kept):
        raise InputError(f"the periods that are kept must be feasible. {broken[0]}")


def _refuse_past(mine: Mine, past: Past) -> None:
    if past.stock is None and mine.has_stock:
        raise InputError("it has no stock decisions, and this mine has a stockpile")
    if past.stock is not None and (problems := stock_problems(mine, past.period, past.stock)):
        raise InputError(problems[0])
    remainder_of(mine)
