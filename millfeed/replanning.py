"""Planning again: a mine that keeps a schedule's first periods, and an NPV that counts only from some period on."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.periods import period_key
from instances.files.results.proof import stored_decisions
from instances.mines.checker import ScheduleCheck
from instances.mines.choices import chosen
from instances.mines.feed import Feed, Past
from instances.mines.kept import first_periods, past_of
from instances.mines.mine import Mine
from instances.mines.options import Choice
from instances.mines.piles import offers, stock_problems
from instances.mines.schedule import Schedule, unvalued
from instances.mines.stockpile import Stock
from instances.plan import relative_gap
from millfeed.scheduling import best_plan, choice_of, decisions_of, feasible_choices
from toolkit.arrays import Integers
from toolkit.doubts import note
from toolkit.errors import InputError

WITH_FORESIGHT = "its stock decisions have no policy, so they may rest on ore that was dug later"


def periods_named(mine: Mine, name: str, flag: str) -> range:
    """Return the periods that a name means: one, or all those of a divided year."""
    names = mine.period_names
    found = {str(mine.first_period + year): mine.years.span(year) for year in range(mine.years.count)}
    found |= {period_key(str(own)): slice(period, period + 1) for period, own in enumerate(names)}
    if period_key(name) not in found:
        raise InputError(f"{flag} must be one of the mine's periods, {names[0]} to {names[-1]}, not {name[:40]}")
    return range(mine.periods)[found[period_key(name)]]


def kept_through(
    model: MineModel, path: Path, period: Integers, count: int, needs_a_past: bool
) -> tuple[MineModel, Schedule | None]:
    """Return the model that keeps so many periods of the schedule in this file, and as much as is a feasible start.

    Their feed and stock are kept too, if they are stored beside the file. If not, and it `needs_a_past`, the best that
    the whole schedule allows are kept.
    """
    stored = stored_decisions(path, model.mine, period, count, model.ore_digest)
    choice = stored.options if stored.options and model.mine.options else choice_of(model.mine, period)
    try:
        kept = model.keeping(period, count, choice)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    mine, cause = chosen(kept.mine, _open_choice(kept.mine, choice)), stored.cause
    for past in _pasts(mine, period, count, stored.stock, stored.feed):
        try:
            kept = model.keeping(period, count, choice, past)
            break
        except InputError as error:
            cause = cause or str(error)
    if cause:
        what = "What was fed in its kept periods is" if kept.mine.past else "Its kept periods' feed and stock are"
        note(f"{path}: {what} decided afresh, as the stored decisions do not fit this mine: {cause}")
    elif stored.stock and stored.stock.may_use_foresight:
        note(f"{path}: {WITH_FORESIGHT}")
    if needs_a_past and kept.mine.past is None:
        stock = decisions_of(mine, period, period)[1]
        kept = model.keeping(period, count, choice, _with_best_feed(mine, period, count, stock))
    for start in (period, first_periods(period, count)):
        if feasible := feasible_choices(kept.mine, start):
            return kept, unvalued(start, options=choice if choice in feasible else feasible[0])
    return kept, None


def _open_choice(mine: Mine, choice: Choice | None) -> Choice:
    """Return that choice, as far as the mine still has it."""
    wanted = choice or {}
    return {
        name: wanted[name] if wanted.get(name, -1) in one.starts else one.starts[-1]
        for name, one in mine.options.items()
    }


def _pasts(mine: Mine, period: Integers, count: int, stock: Stock | None, feed: Feed | None) -> Iterator[Past]:
    """Yield all that is stored, and then only the stock."""
    if feed is not None:
        yield past_of(period, count, stock, feed)
    if stock is not None and mine.has_stock:
        past = past_of(period, count, stock, Feed.nothing())
        is_broken = past.stock is not None and stock_problems(mine, past.period, past.stock)
        yield past if is_broken else _with_best_feed(mine, period, count, stock)


def _with_best_feed(mine: Mine, period: Integers, count: int, stock: Stock | None) -> Past:
    past = past_of(period, count, stock, Feed.nothing())
    due = (offer for offer in offers(mine, past.period, past.stock) if offer.period < count)
    return past._replace(feed=Feed.joined(Feed.of(offer, best_plan(offer)) for offer in due))


def valued_from(mine: Mine, found: ScheduleCheck, best: Schedule, first: int) -> tuple[ScheduleCheck, Schedule]:
    """Return both with the cash from this period on, discounted to its start. The mine must keep all that is before.

    Every schedule that is open in that period has the same cash before it, so the bound moves as the value does.
    """
    ledger, is_past = found.ledger, np.arange(mine.periods) < first
    factor = (1 + mine.discount_rate) ** mine.years.start[first]
    later = replace(ledger, discount=np.where(is_past, 0.0, factor * ledger.discount))
    overheads = ledger.costs["closure_cost"] + ledger.costs["fixed_cost"] - mine.fixed_cost  # beyond an open mine's
    before = float((ledger.cash + overheads).mean(axis=0) @ (ledger.discount * is_past))
    value, capital = float(later.npv.mean()), float(later.costs["capital"][0] @ later.discount)
    may_have_closed = mine.chooses_life and (mine.past.period < first).all()

    least_capital = 0.0 if found.options else capital  # that a mine which has closed still pays

    def moved(figure: float | None) -> float | None:
        return None if figure is None else factor * (figure - before)

    def moved_bound(bound: float | None) -> float | None:
        own = moved(bound)
        return own if own is None or not may_have_closed else max(own, -least_capital, value)

    bound, bounds = moved_bound(found.bound), found.choice_bounds
    gap = None if bound is None else relative_gap(value + capital, bound + capital, mine.money_scale)
    stock = found.stock and replace(found.stock, ceiling=moved(found.stock.ceiling))
    found = replace(found, value=value, npv=later.npv, ledger=later, bound=bound, gap=gap, stock=stock)
    found = replace(found, bound_without_pushbacks=moved_bound(found.bound_without_pushbacks))
    found = replace(found, choice_bounds=None if bounds is None else np.array(list(map(moved_bound, bounds))))
    choices = tuple(
        one._replace(expected_npv=moved(one.expected_npv), bound=moved_bound(one.bound)) for one in best.choices
    )
    return found, replace(best, npv=later.npv, bound=moved_bound(best.bound), capital=capital, choices=choices)
