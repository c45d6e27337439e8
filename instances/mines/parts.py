"""`periods_in_year`: from a mine whose figures are by year, to the same mine with a period for each part of a year."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances.mines.mine import Mine
from instances.mines.options import Option, nested
from instances.mines.rules import NO_RULE
from instances.mines.years import Years
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError

RATES = ("cost_index", "prices", "rate_index")  # a part of a year has the whole of these


def years_of(mine: Mine) -> Years:
    """Return those that its schedules have, whether or not it is in parts yet."""
    if np.all(mine.periods_in_year == 1):
        return mine.years
    return Years(tuple(np.broadcast_to(mine.periods_in_year, mine.periods).tolist()))


def in_parts(mine: Mine) -> Mine:
    """Return the mine that is scheduled and checked. One with no year to divide is returned as it is."""
    if (years := years_of(mine)) == mine.years:
        return mine

    def repeated(figure: Any) -> Floats:
        return np.broadcast_to(figure, years.count)[years.year]

    def divided(figure: Any) -> Floats:
        return repeated(figure) / years.per_year

    def in_its_parts(option: Option) -> Option:
        own = {key: (repeated if key[0] in RATES else divided)(figure) for key, figure in option.figures.items()}
        return replace(option, set=nested(own))

    return replace(
        mine,
        options={name: in_its_parts(one) for name, one in mine.options.items()},
        periods=years.periods,
        periods_in_year=1,
        parts=years.parts,
        capacity=divided(mine.capacity),
        hours=divided(mine.hours),
        limits={name: (amount, divided(most)) for name, (amount, most) in mine.limits.items()},
        feed_max={name: divided(most) for name, most in _totals(mine).items()},
        least=divided(mine.least),
        limit_min={name: divided(least) for name, least in mine.limit_min.items()},
        fixed_cost=divided(mine.fixed_cost),
        capital=np.bincount(years.first[:-1], mine.capital_by_period, years.periods),
        cost_index=repeated(mine.cost_index),
        rate_index={name: repeated(index) for name, index in mine.rate_index.items()},
        prices={name: (metal.recovered, repeated(metal.price)) for name, metal in mine.prices.items()},
        not_before=_window(mine.not_before, np.append(years.first[:-1], years.periods)),
        not_after=_window(mine.not_after, np.append(years.lives - 1, years.periods)),
    )


def in_first_parts(period: Integers, given: Years, wanted: Years) -> Integers:
    """Return a schedule in other years, with each block in the first part of its own. Any past them is not dug."""
    year = given.year_of(period)
    return np.append(wanted.first[:-1], NO_RULE)[np.where(year < wanted.count, year, NO_RULE)]


def _totals(mine: Mine) -> dict[str, Any]:
    """Return the max of every limit on a total of the feed."""
    found = dict(mine.feed_max)
    for own in zip(*(one.limits for one in mine.scenarios), strict=True):
        if own[0].average is None and own[0].name not in found:
            if len({limit.max for limit in own}) > 1:
                raise InputError(f"periods_in_year: the scenarios differ in the max of the limit {own[0].name!r}")
            found[own[0].name] = own[0].max
    return found


def _window(year: Integers | None, period_of: Integers) -> Integers | None:
    """`period_of` has the period for each year, and then that for any past the horizon."""
    return None if year is None else np.where(year == NO_RULE, NO_RULE, period_of.take(year, mode="clip"))
