"""The rules of a mine's life, as rows and constants: its minimums, its steady fleet and its overheads."""

import numpy as np

from instances.mines.lives import Lives
from instances.mines.mine import Mine
from instances.mines.rules import SLACK
from toolkit.arrays import Floats


def lives_of(mine: Mine) -> Lives:
    most = np.array([one.most for one in mine.resources])
    if mine.chooses_life or mine.never_closes:
        most = np.minimum(most, [[2 * one.amount.sum()] for one in mine.resources])  # a row needs finite ends
    if not mine.chooses_life:
        return Lives.only(mine.minimums, most)
    years, length, period = mine.years, mine.years.lives, np.arange(mine.periods)
    is_open, is_before_the_last = period < length[:, None], period < years.first[:-1, None]
    lower, upper = mine.minimums * is_before_the_last[:, None], most * is_open[:, None]
    if mine.max_change is not None:
        rate = upper[:, 0] * years.per_year
        rate_before = np.pad(rate[:, :-1], ((0, 0), (1, 0)))
        fall = np.where(is_before_the_last, np.minimum(rate_before, mine.max_change), rate_before)
        no_limit = 2 * rate  # the capacity's own row is tighter
        rise = np.where(period > 0, np.minimum(no_limit, mine.max_change), no_limit)
        lower, upper = np.hstack([lower, -fall[:, None]]), np.hstack([upper, rise[:, None]])
    return Lives(length, np.array([overhead_cost(mine, life) for life in length.tolist()]), lower, upper)


def overheads(mine: Mine, life: int | None) -> dict[str, Floats]:
    """Return the `fixed_cost` and the `closure_cost` that each period pays, not discounted."""
    period = np.arange(mine.periods)
    life = mine.periods if life is None else life
    return {"fixed_cost": mine.fixed_cost * (period < life), "closure_cost": mine.closure_cost * (period == life - 1)}


def charges(mine: Mine, life: int | None) -> dict[str, Floats]:
    """Return those and the `capital`: all that is paid whatever is dug."""
    return overheads(mine, life) | {"capital": mine.capital_by_period}


def overhead_cost(mine: Mine, life: int | None) -> float:
    return float(np.sum(list(overheads(mine, life).values()), axis=0) @ mine.discount)


def pays_to_idle(mine: Mine) -> bool:
    """Return whether the mine may stay open for a year that costs less than putting off the closure saves."""
    if not mine.closure_cost:
        return False
    may_idle = mine.years.totals(mine.minimums.sum(axis=0))[:-1] == 0  # in the year before
    return bool(((np.diff(lives_of(mine).cost) < -SLACK * mine.closure_cost) & may_idle).any())
