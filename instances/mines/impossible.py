"""Why no schedule can dig the blocks of `not_after`, in the words of the mine's own keys."""

import numpy as np

from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.schedule import NoScheduleExists
from instances.mines.windows import CONE_WORK


def refuse_impossible(mine: Mine) -> None:
    """Raise, with the cause, if the forced blocks alone show that no schedule keeps the rules."""
    problem = problem_of(mine)  # this refuses a mine that is too large, with or without forced blocks
    if mine.not_after is None or mine.options:  # each choice is tried in its turn
        return
    is_forced = (mine.not_after >= 0) & (mine.not_after < mine.periods)
    is_late = is_forced & (problem.earliest[mine.unit] > mine.not_after)
    if is_late.any():
        block = int(is_late.argmax())
        last = mine.period_name(mine.not_after[block])
        forced = f"block {mine.scenarios[0].block_name(block)!r} must be dug by period {last}"
        raise NoScheduleExists(f"No schedule exists: {forced}, but {_why_not(mine, block)}")
    for resource in mine.resources:
        needed = np.bincount(problem.latest, mine.by_unit(resource.amount), mine.periods + 1)[:-1].cumsum()
        if (is_over := needed > resource.so_far).any():
            t = int(is_over.argmax())
            raise NoScheduleExists(
                f"No schedule exists: the blocks that must be dug by period {mine.period_name(t)}, with all above "
                f"them, take {needed[t]:,.10g} of {resource.title}, which allows "
                f"{resource.most[: t + 1].sum():,.10g} by then"
            )


def _why_not(mine: Mine, block: int) -> str:
    problem, unit, last = problem_of(mine), mine.unit[block], mine.not_after[block]
    if not mine.is_planned[block]:
        return "it is in no pushback"
    for resource, first in zip(mine.resources, problem.by_cones(CONE_WORK), strict=True):
        if first[unit] > last:
            cone = mine.graph.cone_mass(mine.by_unit(resource.amount))[unit]
            allowed = resource.most[: last + 1].sum()
            return f"its cone takes {cone:,.10g} of {resource.title}, which allows {allowed:,.10g} by then"
    needs = np.full(mine.units, mine.periods)
    needs[unit] = last
    needs = problem.brought_forward(needs)
    if mine.not_before is not None:
        needed_by = needs[mine.unit]
        is_barred = (needed_by < mine.periods) & (mine.not_before > needed_by.clip(min=0))
        if is_barred.any():
            other = int(is_barred.argmax())
            name = "it" if other == block else f"block {mine.scenarios[0].block_name(other)!r}, which it needs,"
            return f"{name} may not be dug before period {mine.period_name(mine.not_before[other])}"
    rates = {"a sinking rate": mine.sinking_rate, "benches_per_period": mine.benches_per_period}
    return " with ".join(f"{name} of {rate}" for name, rate in rates.items() if rate) + " does not reach it by then"
