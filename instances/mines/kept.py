"""A mine whose first periods must be dug exactly as in a given schedule."""

from dataclasses import replace

import numpy as np

from instances.mines.breaches import broken_rules
from instances.mines.mine import Mine
from instances.mines.rules import NO_RULE
from instances.mines.schedule import NOT_DUG
from toolkit.arrays import Integers
from toolkit.errors import InputError


def first_periods(period: Integers, count: int) -> Integers:
    """Return the schedule that digs only what this one does in its first `count` periods."""
    return np.where(period < count, period, NOT_DUG)


def keeping(mine: Mine, period: Integers, count: int) -> Mine:
    """Return the mine with windows that keep so many periods of the schedule. Those must break none of its rules."""
    kept, no_rule = first_periods(period, count), np.full(mine.blocks, NO_RULE)
    not_before, not_after = (no_rule if own is None else own for own in (mine.not_before, mine.not_after))
    is_due = (np.arange(mine.periods) < count) | (not mine.never_closes)  # a mine that may close does so after them
    least, *others = mine.minimums * is_due
    minimums = {"least": least, "limit_min": dict(zip(mine.limits, others, strict=True))}
    so_far = replace(mine, not_after=np.where(not_after < count, not_after, NO_RULE), **minimums)
    if broken := broken_rules(so_far, kept):
        raise InputError(f"the periods that are kept must be feasible. {broken[0]}")
    is_kept = kept != NOT_DUG
    return replace(
        mine,
        not_before=np.where(is_kept, kept, np.maximum(not_before, count)),
        not_after=np.where(is_kept, kept, not_after),
    )
